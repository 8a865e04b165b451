#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What lispd asks of its host: no dump for an event, no lookup for a request, no wait for a disk.

    ITR, ETR -- server -- up0, up1      veths whose peers are in the same namespace
"""

import re
import signal
from pathlib import Path

from common import ACME, etr, itr, network, summary
from lib import SERVER, Background, defer, eq, ge, le, main, test, wait_for
from lib.alt import need_tun
from lib.daemon import Lispd
from lib.ktap import PATIENCE
from lib.message import DROP, NATIVE, record
from lib.process import require, temp_dir

MS = SERVER[4]
RESOLVER = "alt alt0 { table = 100 settle-time = 0 resolver = true itr-rate = 10000 }\n"


def ip(*commands):
    network().server.ip(*commands)


def uplinks():
    need_tun()
    network().server.forward()
    for n in 0, 1:
        ip(f"link add up{n} up type veth peer name down{n}", f"link set down{n} up",
           f"address add 172.18.{n}.1/24 dev up{n}")
        defer(lambda n=n: network().server.ip(f"link del up{n}", status=None))
    network().server.wait_up("up0", "up1")
    ip("rule add iif alt0 lookup 100", "route add 172.20.0.0/16 dev lo table 100")
    defer(ip, "rule del iif alt0", "route flush table 100")


class Traced(Lispd):
    """lispd, with a record of its rtnetlink requests"""

    def __init__(self, config):
        require("strace")
        self.trace, self.seen = Path(temp_dir(), "trace"), 0
        super().__init__(network().server, config,
                         prefix=["strace", "-D", "-e", "trace=sendto,sendmsg", "-o", self.trace])

    def requests(self):
        """Those since the last call"""
        lines = re.findall(r"^.*RTM_GET.*\n", self.trace.read_text(), re.M)
        lines, self.seen = lines[self.seen:], len(lines)
        return lines


def wait_routes(server, count):
    def state():
        alt = server.status()["alts"][0]
        return alt["routes"], alt["complete"]
    wait_for(lambda: state() == (count, True), f"{count} routes")


def answer(eid):
    return summary(itr().resolve(MS, eid))[0]


@test
def a_link_event_reads_only_the_routes_of_that_link():
    uplinks()
    ip("route add 10.2.0.0/16 dev up0 table 100", "route add 10.3.0.0/16 dev up1 table 100")
    server = Traced(RESOLVER)
    wait_routes(server, 3)
    server.requests()

    ip("link set up0 down")
    wait_routes(server, 2)
    eq(answer("10.2.0.1"), ("10.2.0.0/16", 15, NATIVE))
    requests = server.requests()
    ge(len(requests), 2, "dumps")
    eq([each for each in requests if not re.search(r'RTA_OIF}, if_nametoindex\("up0"\)|RTA_OIF}, '
                                                   + str(network().server.ifindex("up0")), each)],
       [], "other dumps")


@test
def a_multipath_route_goes_with_either_interface():
    uplinks()
    ip("route add 10.2.0.0/16 table 100 nexthop via 172.18.0.2 nexthop via 172.18.1.2")
    server = Lispd(network().server, RESOLVER)
    ip("link set down0 down", "link set down1 down")
    asker = itr()
    wait_for(lambda: asker.ask(MS, "10.2.0.1") and [("10.2.0.0/16", 1, DROP)] in
             [summary(each.records) for each in asker.pending()], "a route with no carrier")
    ip("link del up0")
    wait_routes(server, 1)


@test
def a_route_goes_with_a_source_that_another_interface_had():
    uplinks()
    server = Lispd(network().server, RESOLVER)
    ip("route add 10.2.0.0/16 dev up0 table 100", "address add 172.17.0.1/32 dev up1")
    wait_routes(server, 2)
    ip("route add 10.3.0.0/16 dev up0 src 172.17.0.1 table 100")
    wait_routes(server, 3)
    ip("address del 172.17.0.1/32 dev up1")
    # Whether the kernel removes a route outside the main table depends on its version.
    wait_routes(server, len(network().server.ip_json("-4 route show table 100")))


@test
def requests_share_one_route_lookup():
    uplinks()
    ip("route add 10.2.0.0/16 dev up0 table 100")
    server, asker = Traced(RESOLVER), itr()
    for n in range(200):
        asker.ask(MS, f"10.2.0.{n}")
        server.wait_counter("tx_alt", n + 1)
    # The interfaces still cause a few events, and each is a reason to look again.
    le(len([each for each in server.requests() if "RTA_IIF" in each]), 20, "lookups")


@test
def addresses_are_known_after_events_were_lost():
    uplinks()
    server = Lispd(network().server, ACME % "")
    etr().register(MS, "secret", record("10.1.0.0/24", "172.18.0.77"))

    def is_local():
        """A Map-Server does not forward a request to an address of its own."""
        before = server.counter("drop_not_our_eid"), server.counter("rx_map_request")
        itr().ask(MS, "10.1.0.1")
        wait_for(lambda: server.counter("rx_map_request") > before[1], "the request")
        return server.counter("drop_not_our_eid") > before[0]

    for verb, local in ("add", True), ("del", False):
        overruns = server.counter("netlink_overruns")
        server.process.send_signal(signal.SIGSTOP)
        ip(*(f"link set up1 mtu {1400 + n % 2}" for n in range(8000)),
           f"address {verb} 172.18.0.77/32 dev up0")
        server.process.send_signal(signal.SIGCONT)
        wait_for(lambda: is_local() == local, f"the address to be {verb}ed")
        ge(server.counter("netlink_overruns"), overruns + 1, "overruns")


@test
def a_write_that_hangs_delays_no_answer():
    require("strace")
    server, router = Lispd(network().server, ACME % "proxy-reply = true"), etr()
    delayer = Background(["strace", "-f", "-p", server.process.pid, "-e", "trace=fsync,fdatasync",
                          "-e", f"inject=fsync,fdatasync:delay_enter={10 * PATIENCE}s"])
    delayer.wait_output("attached")
    router.register(MS, "secret", record("10.1.0.0/24", router.address), nonce=5)
    delayer.wait_output("sync(")
    router.register(MS, "secret", record("10.1.0.0/24", router.address), nonce=6)
    server.reload(ACME % "proxy-reply = true")
    eq(answer("10.1.0.1")[2], [router.address])
    delayer.stop(signal.SIGKILL)

    server.stop()
    server.start()
    router.send_register(MS, "secret", record("10.1.0.0/24", router.address), nonce=6)
    server.wait_counter("drop_replay", 1)


main()
