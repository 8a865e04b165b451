#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Mappings with no locators (RFC 9301 5.4), and the default route on lisp0.

    host1 -- xtr1 -- core -- xtr2 -- host2
                      \\- server                  not a LISP site
"""

from lib import (FAMILIES, SERVER, Capture, Counters, Network, defer, eq, genl, inject, main, ping,
                 shared, tcp_transfer, test)
from lib.dataplane import (DEFAULT, NO_HOST, PROHIBITED, between, datagram, devices, expect_error,
                           is_data, is_error, outer_of, take)
from lib.packet import UNREACHABLE


@test(eid=FAMILIES)
def drop_actions_tell_the_sender_and_none_does_not(eid):
    net = devices(4, mappings=False)
    counters, back, inner = Counters(net.a.xtr), net.a.delivered(), between(net.a, net.b, eid)
    for action, code in (("none", None), ("drop", NO_HOST), ("drop-policy", PROHIBITED),
                         ("drop-auth", PROHIBITED)):
        net.a.xtr.lispctl(f"map replace {net.b.prefix[eid]} action {action}")
        inject(net.a.host, inner)
        counters.expect(tx_drop_negative=1, tx_packets=0, misses=0)
        if code:
            expect_error(back, inner, UNREACHABLE[eid], code[eid])
        eq(back.drain(is_error), [])


@test(eid=FAMILIES)
def request_makes_a_hole_in_a_wider_mapping(eid):
    net = devices(4, "resolve-timeout 60000", mappings=False)
    net.a.xtr.lispctl(f"map add {DEFAULT[eid]} rloc 172.31.0.1",
                      f"map add {net.b.prefix[eid]} action request")
    events, counters = genl.Client(net.a.xtr).join("resolve"), Counters(net.a.xtr)
    delivered = net.b.delivered()
    inject(net.a.host, between(net.a, net.b, eid))
    eq(events.event().prefix(genl.EID).split("/")[0], net.b.eid[eid])
    net.a.xtr.lispctl(f"map replace {net.b.prefix[eid]} action request")
    counters.expect(misses=1, tx_held=1, tx_packets=0)
    net.a.xtr.lispctl(f"map add {net.b.eid[eid]} rloc {net.b.rloc[4]}")
    delivered.next(is_data)

    # Closing the hole releases a packet too.
    sent = net.a.sent()
    inject(net.a.host, datagram(net.a.eid[eid], net.b.lan[eid]))
    events.event()
    net.a.xtr.lispctl(f"map del {net.b.prefix[eid]}")
    eq(sent.next(lambda ip: ip.inner and ip.inner.dst == net.b.lan[eid]).dst, "172.31.0.1")


@shared
def default_route(selector):
    """xtr1 routes everything into lisp0. The core routes site 1's EIDs natively."""
    net = Network(server=True).add_tunnels(4)
    site = net.a
    net.core.ip(*(f"route add {site.prefix[f]} via {site.rloc[f]}" for f in FAMILIES))
    site.xtr.ip(*(line for f in FAMILIES for line in (
        f"route replace {DEFAULT[f]} dev lisp0",
        f"route add {DEFAULT[f]} via {site.gateway[f]} "
        + ("table 9" if "fwmark" in selector else "metric 2000"))),
        "rule add from 0.0.0.0/0 fwmark 9 table 9", f"link set lisp0 type lisp {selector}")
    site.xtr.ip("-6 rule add fwmark 9 table 9")
    site.xtr.lispctl(*(f"map add {DEFAULT[f]} action native" for f in FAMILIES),
                     f"map replace {net.b.prefix[6]} rloc {net.b.rloc[6]}")
    return net


@test(selector=("fwmark 9", "dev wan"), eid=FAMILIES)
def lisp_and_other_destinations_both_work(selector, eid):
    net = default_route(selector)
    counters, arriving = Counters(net.a.xtr), Capture(net.server, "wan", "in")
    inner = datagram(net.a.eid[eid], SERVER[eid], tos=0xb9, ident=5)
    inject(net.a.host, inner)
    inner.ttl -= 2
    eq(arriving.next(is_data).raw, bytes(inner))
    counters.expect(tx_native=1, tx_packets=0)
    tcp_transfer(net.a.host, net.server, SERVER[eid], 1 << 18)
    ping(net.a.xtr, SERVER[eid])

    # The RLOC is routed into the device like everything else.
    eq(outer_of(net.a, between(net.a, net.b, eid)).dst, net.b.rloc[eid])
    ping(net.a.host, net.b.eid[eid])
    counters.expect()


@test(eid=FAMILIES)
def with_no_way_out_nothing_loops(eid):
    net = default_route("fwmark 0")
    counters, back = Counters(net.a.xtr), net.a.delivered()
    for target in SERVER[eid], net.b.eid[eid]:
        inner = datagram(net.a.eid[eid], target)
        inject(net.a.host, inner)
        expect_error(back, inner, UNREACHABLE[eid], NO_HOST[eid])
    counters.expect(tx_drop_loop=2, tx_packets=0, tx_native=0)


@test(eid=FAMILIES)
def a_held_packet_is_released_natively(eid):
    net = default_route("dev wan")
    net.a.xtr.ip("link set lisp0 type lisp resolve-timeout 60000")
    net.a.xtr.lispctl(f"map del {DEFAULT[eid]}")
    counters, arriving = Counters(net.a.xtr), Capture(net.server, "wan", "in")
    inject(net.a.host, datagram(net.a.eid[eid], SERVER[eid]))
    counters.expect(tx_held=1)
    net.a.xtr.lispctl(f"map add {DEFAULT[eid]} action native ttl 15m")
    arriving.next(is_data)


@test(eid=FAMILIES)
def the_policy_for_sources_that_are_not_our_eids(eid):
    net = default_route("dev wan")
    defer(net.a.xtr.ip, "link set lisp0 type lisp foreign-source encap")
    foreign = datagram({4: "172.30.0.1", 6: "2001:db8:f::1"}[eid], net.b.eid[eid])
    ours, sent = between(net.a, net.b, eid), Capture(net.a.xtr, "wan", "out")
    counters = Counters(net.a.xtr)
    for policy, want in (("encap", {"tunnel"}), ("native", {"native"}), ("drop", set())):
        net.a.xtr.ip(f"link set lisp0 type lisp foreign-source {policy}")
        inject(net.a.host, foreign, ours)
        eq({((ip.inner or ip).src, "tunnel" if ip.inner else "native")
            for ip in take(sent, 1 + len(want), lambda ip: is_data(ip.inner or ip))},
           {(ours.src, "tunnel"), *((foreign.src, way) for way in want)}, policy)
        counters.expect(tx_drop_foreign_source=int(policy == "drop"))

    # The router's own packets pass even so.
    inject(net.a.xtr, datagram(net.a.rloc[eid], net.b.eid[eid]))
    sent.next(lambda ip: ip.inner and ip.inner.src == net.a.rloc[eid])


main()
