#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispd keeps a flow alive when a locator fails, and forgeries cannot lead it astray.

The network is that of lib/uplinks.py.
"""

import signal
import socket
import time

from lib import FAMILIES, Counters, defer, eq, ge, le, main, message, test, wait_for
from lib.daemon import Peer
from lib.dataplane import between, encapsulated, from_core, sink, states
from lib.packet import ICMP, IP, LISP
from lib.routers import PATIENT, router
from lib.uplinks import SECOND, Stream, both_rlocs, config, mapping, network, start

FAST = "probe-interval = 100ms"


def wait_states(net, want, table="map"):
    site = net.b if table == "db" else net.a
    wait_for(lambda: states(site.xtr, net.b.eid[4], table) == want, f"the states {want}")


def wait_unreachable(net, *want):
    def cleared():
        locators = mapping(net.a, net.b.prefix[4])["locators"]
        return locators and tuple(each["address"] for each in locators
                                  if not each["reachable"]) == want
    wait_for(cleared, f"clear R bits for just {want}")


def cut(net, kind, address):
    """Have the core drop what is for an address. Returns the remedy."""
    def mend():
        net.core.ip(f"route del {kind} {address}", status=None)
    net.core.ip(f"route add {kind} {address}")
    defer(mend)
    return mend


@test(rloc=FAMILIES)
def probes_find_a_silent_death_and_the_recovery(rloc):
    net = network()
    a, _ = start(net, rloc, device=FAST)
    stream, first = Stream(net.a, net.b), net.b.rloc[rloc]
    mend = cut(net, "blackhole", first)
    wait_states(net, {first: "down probe", SECOND[rloc]: "up probe"})
    stream.goes_on()
    mend()
    wait_for(lambda: all(each.get("rtt_us") for each in
                         mapping(net.a, net.b.prefix[4])["locators"]), "round-trip times")
    a.stop()
    eq(states(net.a.xtr, net.b.eid[4]), {}, "verdicts, with nobody probing")


@test
def a_proxy_etr_is_probed_and_a_restart_resets_the_verdicts():
    net = network()
    text = (f"device lisp0 {{ %s map-cache 0.0.0.0/0 {{ action = native }}\n"
            f"use-proxy-etr 10.0.0.0/8 {{ {both_rlocs(net, 4)} }} }}")
    router(net.b, f"device lisp0 {{ {PATIENT} proxy-etr = true proxy-source = 10.1.0.0/24 }}")
    a = router(net.a, text % FAST)
    stream = Stream(net.a, net.b)
    cut(net, "blackhole", net.b.rloc[4])
    wait_states(net, {net.b.rloc[4]: "down probe", SECOND[4]: "up probe"}, "proxy-etr")
    stream.goes_on()
    a.stop(signal.SIGKILL)
    a.write(text % "probe-interval = off")
    a.start()
    wait_states(net, {}, "proxy-etr")


@test(rloc=FAMILIES)
def an_icmp_error_counts_only_if_a_probe_bears_it_out(rloc):
    net = network()
    a, _ = start(net, rloc, device="probe-interval = off")
    stream, first, began = Stream(net.a, net.b), net.b.rloc[rloc], time.monotonic()
    quote = bytes(encapsulated(net.a, net.b, rloc, between(net.a, net.b, 4)))
    forged = IP(net.a.gateway[rloc], net.a.rloc[rloc], ICMP({4: 3, 6: 1}[rloc], 0, quote))
    wait_for(lambda: from_core(net, net.a, *[forged] * 20) or a.counter("rx_probe_reply"))
    le(a.counter("tx_probe"), (time.monotonic() - began) / 0.75 + 1, "probes")
    wait_states(net, {})
    eq(stream.lost(), 0)

    cut(net, "unreachable", first)
    wait_states(net, {first: "down probe"})
    stream.goes_on()


@test(rloc=FAMILIES)
def a_lost_carrier_clears_the_r_bit_and_the_status_bit(rloc):
    net = network()
    start(net, rloc, device="status-bits = true")
    first = net.b.rloc[rloc]
    if rloc == 6:
        net.b.xtr.lispctl(f"db replace {net.b.prefix[4]} rloc {first} rloc {SECOND[6]} priority 2")
    streams = Stream(net.a, net.b), Stream(net.b, net.a)
    arriving = net.a.xtr.socket(rloc, socket.SOCK_RAW, socket.IPPROTO_UDP)
    defer(net.core.ip, "link set site2 up")
    net.core.ip("link set site2 down")
    wait_states(net, {first: "down local"}, "db")
    wait_unreachable(net, first)
    for stream in streams:
        stream.goes_on()

    def status_bits():
        udp = arriving.recv(2048)[20 * (rloc == 4):]
        return udp[2:4] == (4341).to_bytes(2, "big") and udp[8] & LISP.L and udp[15]
    wait_for(lambda: any(status_bits() == 0b10 for _ in range(50)), "a cleared status bit")
    net.core.ip("link set site2 up")
    wait_unreachable(net)


@test
def an_etr_that_loses_its_site_says_so():
    net = network()
    _, b = start(net)
    stream = Stream(net.a, net.b)
    net.b.xtr.lispctl(f"db add {net.b.prefix[6]} rloc {SECOND[6]}")
    b.wait_registered(2)
    restore = [f"route replace {prefix} dev lan" for prefix in net.b.prefix.values()]
    defer(net.b.xtr.ip, *restore)
    net.b.xtr.ip(*(f"route del {prefix}" for prefix in net.b.prefix.values()))
    wait_unreachable(net, net.b.rloc[4], SECOND[4])
    wait_for(lambda: states(net.b.xtr, net.b.eid[6], "db") == {SECOND[6]: "down local"})
    net.b.xtr.ip(*restore)
    wait_unreachable(net)
    wait_for(lambda: not states(net.b.xtr, net.b.eid[6], "db"))
    stream.goes_on()


@test
def any_routed_part_of_a_prefix_is_a_way_to_it_in_a_database_of_any_size():
    net = network()
    _, b = start(net)
    xtr, part = net.b.xtr, "10.77.0.4/30 dev lan"
    xtr.ip("route add 10.77.0.0/16 dev lan")
    defer(lambda: xtr.ip("route flush root 10.77.0.0/16", status=None))
    xtr.lispctl(*(f"db add 10.77.{n >> 3}.{n << 5 & 255}/27 rloc {SECOND[4]}" for n in range(1100)))
    wait_for(lambda: b.device()["etr"]["database"] > 1100)
    xtr.ip(f"route add {part}", "route del 10.77.0.0/16")
    wait_for(lambda: states(xtr, "10.77.137.97", "db") == {SECOND[4]: "down local"})
    eq(states(xtr, "10.77.0.1", "db"), {})
    xtr.ip(f"route del {part}")
    wait_for(lambda: states(xtr, "10.77.0.1", "db") == {SECOND[4]: "down local"})


@test
def a_table_that_a_rule_leads_to_can_have_the_way_to_a_prefix():
    net = network()
    start(net, device="site-route = required")
    xtr, eid, down = net.b.xtr, "10.78.0.0/24", {SECOND[4]: "down local"}
    xtr.ip(f"route add {eid} dev lan table 78", "rule add fwmark 9 lookup 78 priority 78")
    defer(xtr.ip, "route flush table 78", "rule del priority 78")
    xtr.lispctl(f"db add {eid} rloc {SECOND[4]}")
    wait_for(lambda: states(xtr, eid, "db") == down, "no way, with a rule for marked packets")
    xtr.ip("rule add to 10.78.0.0/16 lookup 78 priority 79")
    wait_for(lambda: states(xtr, eid, "db") == {}, "a way")
    xtr.ip("rule del priority 79")
    wait_for(lambda: states(xtr, eid, "db") == down, "no way again")


@test
def echo_nonces_are_advertised_and_empty_slots_kept():
    net = network()
    body = f"rloc {SECOND[4]} {{ priority = 2 }} rloc empty {{}} rloc {net.b.rloc[4]} {{}}"
    # An answered probe would be the reason that is shown.
    _, b = start(net, body=body, device="echo-nonce = true probe-interval = off")
    streams = Stream(net.a, net.b), Stream(net.b, net.a)
    wait_for(lambda: states(net.a.xtr, net.b.eid[4]).get(net.b.rloc[4]) == "up echo-nonce")
    eq([each.get("address") for each in mapping(net.a, net.b.prefix[4])["locators"]],
       [SECOND[4], None, net.b.rloc[4]])

    b.reload(config(net.b, 4, body.replace("= 2", "= 3"), "echo-nonce = false"))
    wait_for(lambda: not mapping(net.a, net.b.prefix[4]).get("echo_nonce"), "the E bit to go")
    eq([stream.lost() for stream in streams], [0, 0])


@test(forgery=("status-bits", "version", "smr"))
def a_forgery_causes_only_a_limited_verification(forgery):
    net = network()
    rloc = 6 if forgery == "version" else 4
    a, _ = start(net, rloc, f"version = 7 {both_rlocs(net, rloc)}", first="version = 1",
                 device="status-bits = true map-versioning = true")
    sink(net.a.host)
    streams, began = (Stream(net.a, net.b), Stream(net.b, net.a)), time.monotonic()
    counters, forger = Counters(net.a.xtr), Peer(net.core, net.a.gateway[4])

    def locators():
        return [(each["address"], each["priority"], each["weight"], each["reachable"],
                 each.get("state") == "down")
                for each in mapping(net.a, net.b.prefix[4])["locators"]]
    before, asked = locators(), a.counter("tx_map_request")
    header = {"lsb": 0b10} if forgery == "status-bits" else {"versions": (99, 1)}
    data = encapsulated(net.b, net.a, rloc, LISP(between(net.b, net.a, 4), **header))
    smr = message.request(1, [net.a.prefix[4]], [forger.address], "S", net.b.eid[4],
                          piggyback=message.record(net.b.prefix[4], forger.address))

    def forge():
        for _ in range(30):
            if forgery == "smr":
                forger.send(smr, net.a.rloc[4])
            else:
                from_core(net, net.a, data)
        return a.counter("verifications")
    wait_for(forge, "a verification")
    forge()
    wait_for(lambda: a.counter("rx_map_reply") > asked, "its answer")
    le(a.counter("verifications"), time.monotonic() - began + (5 if forgery == "smr" else 1))
    if forgery == "status-bits":
        ge(counters.changes()["rx_status_changes"], 1)
    wait_for(lambda: locators() == before)
    eq(mapping(net.a, net.b.prefix[4])["version"], 7)
    for stream in streams:
        stream.goes_on()
        eq(stream.lost(), 0)
    eq(forger.pending(), [])


main()
