#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispd and the kernel's table on the ALT. A veth stands in for the tunnel (RFC 6836 4).

    scripted ITR and ETR -- core -- server (lispd) -- up ======== down -- neighbour
"""

import signal
from pathlib import Path

from common import ACME, etr, itr, network
from lib import (FAMILIES, SERVER, Capture, Namespace, defer, eq, inject_link, is_in, main, message,
                 packet, shared, temp_dir, test, wait_for)
from lib.alt import Bird, datagram, is_datagram, need_tun, routes, summary
from lib.daemon import Lispd
from lib.message import DROP, NATIVE, record

UP_MAC = bytes([2, 0, 0, 0, 1, 1])
VIA = {4: "172.16.1.2", 6: "fe80::2"}
REMOTE = {4: "10.2.0.0/16", 6: "2001:db8:2::/48"}
THERE = {4: "10.2.0.7", 6: "2001:db8:2::7"}
HERE = {4: "10.1.0.7", 6: "2001:db8:1::7"}
OURS = {4: "10.1.0.0/24", 6: "2001:db8:1::/48"}
RESOLVER = "alt alt0 { table = 100 settle-time = 0 resolver = true }\n"
AGGREGATES = "alt alt0 { table = 100 aggregate 10.1.0.0/16 {} aggregate 2001:db8::/44 {} }\n"


def rules(verb, dev):
    for family in FAMILIES:
        ip(f"-{family} rule {verb} iif {dev} lookup 100")


@shared
def neighbour():
    need_tun()
    server, ns = network().server, Namespace("neighbour")
    server.forward()
    server.ip(f"link add up0 index 30 address {UP_MAC.hex(':')} up type veth "
              f"peer name down0 index 31 netns {ns}", "address add 172.16.1.1/24 dev up0",
              "address add fe80::1/64 dev up0")
    rules("add", "up0")
    rules("add", "alt0")
    ns.ip("link set down0 up", "address add 172.16.1.2/24 dev down0",
          "address add fe80::2/64 dev down0")
    server.wait_up("up0")
    return ns


def ip(*commands):
    network().server.ip(*commands)


def start(config, *prefixes):
    """lispd, with routes for the prefixes as if from BGP"""
    neighbour()
    Capture(network().server, "wan", "out", save=True)
    for family in FAMILIES:
        defer(lambda family=family: network().server.ip(f"-{family} route flush table 100",
                                                        status=None))
    for prefix in prefixes:
        ip(f"route add {prefix} via {VIA[packet.family_of(prefix)]} dev up0 table 100")
    return Lispd(network().server, config)


def on_the_alt():
    return Capture(neighbour(), "down0", "in", save=True)


def arrives(*packets):
    inject_link(neighbour(), "down0", *packets, to=UP_MAC)


def wait_originated(*prefixes):
    wait_for(lambda: routes(network().server, "proto 68") == dict.fromkeys(prefixes, "alt0"),
             f"our routes to be {prefixes}")


def state(server):
    return server.status()["alts"][0]


def wait_routes(server, count):
    wait_for(lambda: (state(server)["routes"], state(server)["complete"]) == (count, True),
             f"{count} routes")


@test(eid=FAMILIES)
def a_resolver_sends_the_request_itself_from_the_itr_to_the_eid(eid):
    start(RESOLVER, *REMOTE.values())
    asker, alt = itr(), on_the_alt()
    rlocs = network().b.rloc
    request = message.request(7, [THERE[eid]], list(rlocs.values()), source=HERE[eid])
    asker.send(message.ecm(request, HERE[eid], THERE[eid], asker.port), SERVER[4])
    sent = alt.next(is_datagram)
    eq((sent.src, sent.dst, sent.ttl, sent.udp.sport, sent.udp.dport, sent.udp.payload),
       (rlocs[eid], THERE[eid], 63, asker.port, 4342, request))
    eq(sent.udp.checksum_ok, True)


@test
def an_itr_needs_no_rloc_of_the_eids_family():
    start(RESOLVER, *REMOTE.values())
    alt = on_the_alt()
    for family, other, unspecified in (4, 6, "0.0.0.0"), (6, 4, "::"):
        asker = itr(other)
        request = message.request(7, [THERE[family]], [asker.address])
        for inner, source in (HERE[family], HERE[family]), (unspecified, THERE[family]):
            asker.send(message.ecm(request, inner, THERE[family], asker.port), SERVER[other])
            eq(alt.next(is_datagram).src, source)


@test(eid=FAMILIES)
def a_map_server_forwards_or_answers_what_comes_over_the_alt(eid):
    start(AGGREGATES + ACME % "")
    site, asker, alt = etr(), itr(eid), on_the_alt()
    site.register(SERVER[4], "secret", record(OURS[eid], site.address))
    request = datagram(asker, HERE[eid], nonce=5)
    arrives(request)
    passed = site.receive()
    eq((passed.data, passed.ecm.source, passed.ecm.destination, passed.ecm.sport),
       (request.udp.payload, asker.address, HERE[eid], asker.port), "what the ETR gets")

    site.register(SERVER[4], "secret", record(OURS[eid], site.address), flags="P")
    arrives(request)
    reply = asker.receive()
    eq((reply.nonce, reply.sender, summary(reply.records)),
       (5, SERVER[eid], [(OURS[eid], 10, [site.address])]))
    eq(alt.drain(is_datagram), [], "replies on the ALT")


@test
def routes_go_on_expiry_and_on_shutdown():
    server = start("registration-timeout = 1\n" + AGGREGATES + ACME % "")
    site, aggregates = etr(), ("10.1.0.0/16", "2001:db8::/44")
    site.register(SERVER[4], "secret", record(OURS[4], site.address), flags="T")
    site.register(SERVER[4], "secret", record(OURS[6], site.address), flags="T")
    wait_originated(*aggregates, *OURS.values())
    site.register(SERVER[4], "secret", record(OURS[6], site.address))
    wait_originated(*aggregates, OURS[4])
    is_in("ALT on alt0: table 100, instance 0\n    routes 0, originated 3\n"
          "    aggregate 10.1.0.0/16 originated\n", network().server.lispctl("status").stdout)
    server.stop()
    wait_originated()


@test(persistent=(False, True))
def a_crash_leaves_nothing_behind(persistent):
    if persistent:
        ip("tuntap add alt0 mode tun")
        defer(ip, "link del alt0")
    server = start(AGGREGATES, REMOTE[4])
    wait_originated("10.1.0.0/16", "2001:db8::/44")
    server.stop(signal.SIGKILL)
    eq(len(routes(network().server, "proto 68")), 2 if persistent else 0, "routes after the crash")

    server.write("alt alt0 { table = 100 aggregate 10.5.0.0/16 {} }")
    server.start()
    wait_originated("10.5.0.0/16")
    server.stop()
    eq(routes(network().server), {REMOTE[4]: "up0"}, "routes after the end")


@test
def our_routes_and_device_come_back():
    server = start(AGGREGATES)
    for damage in (["route del 10.1.0.0/16 table 100", "route del 2001:db8::/44 table 100"],
                   ["route add 10.6.0.0/16 dev alt0 proto 68 table 100"], ["link del alt0"]):
        wait_originated("10.1.0.0/16", "2001:db8::/44")
        ip(*damage)
    wait_originated("10.1.0.0/16", "2001:db8::/44")
    ip("link set alt0 down")
    wait_for(lambda: "cannot originate" in state(server).get("originate_error", ""))
    ip("link set alt0 up")
    wait_originated("10.1.0.0/16", "2001:db8::/44")


@test
def the_table_is_followed_through_every_kind_of_change():
    server = start(RESOLVER, "172.20.0.0/16")
    asker, alt = itr(), on_the_alt()

    def after(commands, count, eid, answer):
        """One more route follows the change, and so shows that lispd has seen it."""
        ip(*commands, "route add 172.21.0.0/16 dev lo table 100")
        wait_routes(server, count + 2)
        ip("route del 172.21.0.0/16 table 100")
        wait_routes(server, count + 1)
        if answer:
            eq(summary(asker.resolve(SERVER[4], eid)), [answer], str(commands))
        else:
            asker.ask(SERVER[4], eid)
            eq(alt.next(is_datagram).dst, eid)

    def soon(answer):
        wait_for(lambda: asker.ask(SERVER[4], THERE[4]) and
                 [answer] in [summary(each.records) for each in asker.pending()], str(answer))

    four, six = (f"{prefix} table 100" for prefix in REMOTE.values())
    after([f"route add {six} nexthop via fe80::2 dev up0 nexthop via fe80::3 dev up0",
           f"route del {six} via fe80::3 dev up0"], 1, THERE[6], None)
    after([f"route replace unreachable {six}"], 1, THERE[6], (REMOTE[6], 1, DROP))
    after([f"route del {six}", "route add unreachable ::/0 table 100",
           "route add 2001:db8:2::/48 dev lo table 101"], 0, THERE[6], ("::/0", 1, NATIVE))
    after([f"route add blackhole {four} metric 9", f"route add {four} via {VIA[4]} metric 20"],
          1, THERE[4], (REMOTE[4], 1, DROP))
    after([f"route del {four} metric 9"], 1, THERE[4], None)

    # The kernel does not announce these.
    hole = ("0.0.0.0/1", 15, NATIVE)
    after([f"nexthop add id 1 via {VIA[4]} dev up0", f"route replace {four} nhid 1 metric 20",
           "nexthop del id 1"], 0, THERE[4], hole)
    ip("link add spare up type veth peer name spare1", "link set spare1 up",
       f"route add {four} dev spare", "link set spare1 down")
    soon((REMOTE[4], 1, DROP))
    ip("link del spare")
    soon(hole)


@test
def lost_events_are_made_up_for():
    server = start(RESOLVER)
    server.process.send_signal(signal.SIGSTOP)
    ip(*(f"route add 10.{n >> 8}.{n & 255}.0/24 via {VIA[4]} table 100" for n in range(20000)))
    server.process.send_signal(signal.SIGCONT)
    wait_routes(server, 20000)
    eq(server.counter("netlink_overruns"), 1)


@test
def forwarding_failures_get_a_negative_reply():
    server = start(RESOLVER, REMOTE[4])
    asker = itr()
    request = message.request(7, [THERE[4]], [asker.address])
    asker.send(message.ecm(request, HERE[4], THERE[4], asker.port, hop_limit=1), SERVER[4])
    eq(summary(asker.receive().records), [(REMOTE[4], 1, DROP)])

    ip("route add default dev alt0 table 100")
    arrives(datagram(asker, "10.3.0.1"))
    eq(summary(asker.receive().records), [("10.3.0.0/16", 15, NATIVE)])
    eq(state(server)["routes"], 1)


@test(eid=FAMILIES)
def a_datagram_never_leaves_by_the_underlay(eid):
    server = start(RESOLVER, *REMOTE.values())
    underlay, asker = Capture(network().server, "wan", "out"), itr(eid)

    def fails_with(text):
        errors = server.counter("tx_errors")
        asker.ask(SERVER[eid], THERE[eid])
        server.wait_counter("tx_errors", errors + 1)
        is_in(text, state(server)["send_error"])

    for name, bad, good, text in {
            4: [("net.ipv4.ip_forward", 0, 1, "IPv4 forwarding is off"),
                ("net.ipv4.conf.all.rp_filter", 1, 0, "rp_filter must be 0")],
            6: [("net.ipv6.conf.all.forwarding", 0, 1, "IPv6 forwarding is off")]}[eid]:
        network().server.sysctl({name: bad})
        try:
            fails_with(text)
        finally:
            network().server.sysctl({name: good})
    rules("del", "alt0")
    defer(rules, "add", "alt0")
    fails_with(f"ip -{eid} rule add iif alt0 lookup 100")
    eq(underlay.drain(is_datagram), [])


@test
def a_map_resolver_refuses_data_probes():
    server = start(RESOLVER.replace("}", "accept-data-probes = true }"), REMOTE[4])
    asker, alt = itr(), on_the_alt()
    probe = packet.LISP(packet.IP(HERE[4], THERE[4], packet.ICMP.echo(4)), nonce=9)
    asker.send(bytes([0x80, 0, 0, 0]) +
               bytes(packet.IP(asker.address, THERE[4], packet.UDP(asker.port, 4341, probe))),
               SERVER[4])
    nonce = asker.ask(SERVER[4], THERE[4])
    eq(message.decode(alt.next(is_datagram).udp.payload).nonce, nonce, "the first datagram")
    eq((server.counter("tx_alt"), asker.pending()), (1, []))


@test
def a_bad_reload_changes_nothing():
    server = start(AGGREGATES)
    for config, reason in (
            (AGGREGATES.replace("100", "101"), "cannot change while lispd runs"),
            ("alt alt1 { table = 101 }\nalt wan { table = 102 instance = 2 }",
             ":2: alt wan: an interface of that name is in other use"),
            ("alt alt1 { vrf = wan }", "there is no VRF named wan")):
        server.reload(config, reason)
        eq([link["ifname"] for link in network().server.ip_json("link show type tun")], ["alt0"])
        wait_originated("10.1.0.0/16", "2001:db8::/44")

    server.reload(AGGREGATES.replace("alt0", "alt1"))
    wait_for(lambda: list(routes(network().server).values()) == ["alt1"] * 2, "the new device")
    server.reload(ACME % "")
    eq((routes(network().server), "alts" in server.status()), ({}, False))


@test
def each_instance_has_its_own_alt():
    start(AGGREGATES + "alt red { table = 101 instance = 7 resolver = true settle-time = 0 }")
    ip(f"route add {REMOTE[4]} via {VIA[4]} table 101", "rule add iif red lookup 101")
    defer(ip, "route flush table 101", "rule del iif red")
    asker, alt = itr(), on_the_alt()
    wait_for(lambda: asker.ask(SERVER[4], THERE[4], instance=7) and alt.drain(is_datagram))
    eq(summary(asker.resolve(SERVER[4], HERE[4], instance=7)), [("10.0.0.0/15", 15, NATIVE)])
    eq(summary(asker.resolve(SERVER[4], HERE[4])), [("10.1.0.0/16", 15, NATIVE)])


@test
def without_the_capability_it_says_so():
    path = Path(temp_dir(), "lispd.conf")
    path.write_text(RESOLVER)
    done = Namespace().run(f"setpriv --bounding-set -net_admin lispd -c {path}", status=1)
    is_in("lispd.conf:1: alt needs CAP_NET_ADMIN", done.stderr)


BIRD = """router id %d; protocol device {}
protocol bgp { local 172.16.1.%d as %d; neighbor 172.16.1.%d as %d; connect delay time 1;
               ipv4 { import all; export all; }; }
"""


@test
def the_example_of_section_4_2():
    parts = [f"10.1.{n}.0/24" for n in (0, 64, 128, 192)]
    server = start("alt alt0 { table = 100 aggregate 10.1.0.0/16 { eid = { %s } } }"
                   % ", ".join(parts))
    Bird(network().server, text=BIRD % (1, 1, 65001, 2, 65002) +
         "protocol kernel { kernel table 100; learn; ipv4 { import all; export all; }; }")
    etrs = Bird(neighbour(), text=BIRD % (2, 2, 65002, 1, 65001) + "".join(
        f"protocol static etr{n} {{ ipv4; route {part} blackhole; }}\n"
        for n, part in enumerate(parts)))
    wait_routes(server, 4)
    wait_for(lambda: "10.1.0.0/16" in etrs.ask("show route"), "BGP to carry the aggregate")
    asker, alt = itr(), on_the_alt()

    arrives(datagram(asker, "10.1.77.88"))
    eq(summary(asker.receive().records), [("10.1.72.0/21", 15, NATIVE)])
    arrives(datagram(asker, "10.1.128.199"))
    eq(alt.next(is_datagram).dst, "10.1.128.199")

    etrs.ask("disable etr2")
    wait_routes(server, 3)
    arrives(datagram(asker, "10.1.128.199"))
    eq(summary(asker.receive().records), [("10.1.128.0/24", 1, DROP)])


main()
