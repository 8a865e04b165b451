#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Which mapping, which locator and which source RLOC a packet gets: RFC 9300 6 and 9.

    host1 -- xtr1 -- wan --- core
                  \\- wan2 -/        (in the tests of the source RLOC)
"""

import collections

from lib import (FAMILIES, Capture, Counters, Network, eq, inject, inject_link, le, main, shared,
                 test)
from lib.dataplane import (NO_HOST, between, datagram, devices, expect_error, is_tunnelled,
                           outer_of, take)
from lib.packet import UNREACHABLE

# Addresses that the core discards
RLOCS = {4: [f"172.31.0.{n}" for n in range(1, 9)], 6: [f"2001:db8:d::{n}" for n in range(1, 9)]}


@shared
def network():
    net = Network().add_tunnels(4, mappings=False)
    net.core.ip("route add blackhole 172.31.0.0/16", "route add blackhole 2001:db8:d::/48")
    return net


def spread(eid, locators, flows=64, repeat=1):
    """How many flows go to each RLOC. No flow may go to two."""
    net = network()
    net.a.xtr.lispctl(f"map replace {net.b.prefix[eid]} {locators}")
    sent = Capture(net.a.xtr, "wan", "out")
    inject_link(net.a.xtr, "lisp0", *[bytes(between(net.a, net.b, eid, sport=1024 + flow))
                                      for flow in range(flows)] * repeat)
    paths = {(ip.inner.udp.sport, ip.dst) for ip in take(sent, flows * repeat, is_tunnelled)}
    eq(len(paths), flows, "paths")
    return collections.Counter(rloc for _, rloc in paths)


@test(eid=FAMILIES)
def the_longest_destination_then_the_longest_source(eid):
    net = devices(4, mappings=False, sites=1)
    keys, packets = {
        4: (["0.0.0.0/0", "10.8.0.0/15", "10.9.0.0/16", "10.9.0.0/16 from 10.1.0.0/25",
             "10.9.0.0/16 from 10.1.0.2/32", "10.9.9.0/24 from 10.1.0.128/25", "10.9.9.9/32"],
            [("10.1.0.2", "10.7.255.255"), ("10.1.0.2", "10.8.0.0"), ("10.1.0.200", "10.9.0.1"),
             ("10.1.0.3", "10.9.9.1"), ("10.1.0.2", "10.9.255.255"), ("10.1.0.200", "10.9.9.8"),
             ("10.1.0.2", "10.9.9.9")]),
        6: (["::/0", "E:8::/63", "E:9::/64", "E:9::/64 from E:1::/65", "E:9::/64 from E:1::2/128",
             "E:9::/120 from E:1:8000::/65", "E:9::9/128"],
            [("E:1::2", "E:7::1"), ("E:1::2", "E:8::"), ("E:1:8000::1", "E:9::100"),
             ("E:1::3", "E:9::1"), ("E:1::2", "E:9:ffff::"), ("E:1:8000::1", "E:9::8"),
             ("E:1::2", "E:9::9")]),
    }[eid]

    def full(text):
        return text.replace("E:", "2001:db8:e:")
    net.a.xtr.lispctl(*(f"map add {full(key)} rloc {rloc}" for key, rloc in zip(keys, RLOCS[4])))
    eq([outer_of(net.a, datagram(full(src), full(dst))).dst for src, dst in packets], RLOCS[4][:7])


@test(rloc=FAMILIES)
def the_best_usable_priority_takes_all(rloc):
    a, b, c, d = RLOCS[rloc][:4]
    eq(spread(rloc, f"rloc {a} priority 3 rloc {b} priority 2 weight 1 rloc {c} priority 255 "
              f"rloc {d} priority 1 unreachable"), {b: 64})


@test(eid=FAMILIES)
def weights_hold_and_no_flow_changes_path(eid):
    # 3 points are over 4.3 standard deviations.
    v4, v6 = RLOCS[4][0], RLOCS[6][0]
    shares = spread(eid, f"rloc {v4} weight 75 rloc {v6} weight 25", flows=4000)
    le(abs(shares[v4] / 40 - 75), 3, f"points off, with {shares}")
    eq(set(spread(eid, f"rloc {v4} weight 75 rloc {v6} weight 25", flows=100, repeat=4)), {v4, v6})


@test(eid=FAMILIES)
def a_new_socket_with_the_same_ports_keeps_the_path(eid):
    net = network()
    net.a.xtr.lispctl(f"map replace {net.b.prefix[eid]} " + " ".join(f"rloc {a}" for a in RLOCS[4]))
    sent = net.a.sent()
    for _ in range(8):
        with net.a.host.socket(eid) as sock:
            sock.bind(("", 40000))
            sock.connect((net.b.eid[eid], 9))
            sock.send(b"data")
    eq(len({(ip.dst, ip.udp.sport) for ip in take(sent, 8, is_tunnelled)}), 1)


@test(rloc=FAMILIES)
def weights_of_zero(rloc):
    a, b, c = RLOCS[rloc][:3]
    eq(set(spread(4, f"rloc {a} weight 0 rloc {b} weight 0 rloc {c} weight 0", 100)), {a, b, c})
    eq(set(spread(4, f"rloc {a} weight 0 rloc {b} weight 1 rloc {c} weight 0", 100)), {b})


@test(eid=FAMILIES)
def no_usable_locator(eid):
    net = network()
    a, b = RLOCS[4][:2]
    net.a.xtr.lispctl(f"map replace {net.b.prefix[eid]} rloc {a} priority 255 rloc {b} unreachable")
    counters, back, inner = Counters(net.a.xtr), net.a.delivered(), between(net.a, net.b, eid)
    inject(net.a.host, inner)
    expect_error(back, inner, UNREACHABLE[eid], NO_HOST[eid])
    counters.expect(tx_packets=0, tx_drop_no_locator=1)


@test(rloc=FAMILIES, options=("nodev", "dev wan"))
def a_locator_without_a_route_is_passed_over(rloc, options):
    net = Network().add_tunnels(4, options, mappings=False)
    first, second = RLOCS[rloc][0], RLOCS[10 - rloc][0]
    net.core.ip(f"route add blackhole {first}", f"route add blackhole {second}")
    net.a.xtr.lispctl(f"map add {net.b.prefix[4]} rloc {first} rloc {second} priority 2")
    inner = between(net.a, net.b, 4)
    eq(outer_of(net.a, inner).dst, first)
    net.a.xtr.ip(f"route del default via {net.a.gateway[rloc]}")
    eq(outer_of(net.a, inner).dst, second)

    net.a.xtr.ip(f"route del default via {net.a.gateway[10 - rloc]}")
    counters, back = Counters(net.a.xtr), net.a.delivered()
    inject(net.a.host, inner)
    expect_error(back, inner, 3, 1)
    counters.expect(tx_drop_no_route=1)
    net.a.xtr.ip(f"route add default via {net.a.gateway[rloc]}")
    eq(outer_of(net.a, inner).dst, first)


@test
def a_subnet_broadcast_is_no_rloc():
    net = network()
    net.a.xtr.lispctl("map add 10.77.0.0/16 rloc 192.0.2.255")
    counters = Counters(net.a.xtr)
    inject(net.a.host, datagram(net.a.eid[4], "10.77.0.1"))
    counters.expect(tx_packets=0, tx_drop_no_route=1)


def second_uplink(net, rloc):
    """Returns xtr1's address on wan2, and the core's."""
    ours, gateway, length = {4: ("172.20.0.1", "172.20.0.254", "24"),
                             6: ("2001:db8:c:20::1", "2001:db8:c:20::fe", "64 nodad")}[rloc]
    net.core.ip(f"link add other type veth peer name wan2 netns {net.a.xtr}", "link set other up",
                f"addr add {gateway}/{length} dev other")
    net.a.xtr.ip("link set wan2 up", f"addr add {ours}/{length} dev wan2")
    net.a.xtr.wait_up("wan2")
    net.core.wait_up("other")
    return ours, gateway


def leaves(net, dev, inner):
    sent = Capture(net.a.xtr, dev, "out", save=True)
    inject(net.a.host, inner)
    return sent.next(is_tunnelled).src


@test(rloc=FAMILIES)
def the_source_rloc_is_the_databases_on_the_outgoing_interface(rloc):
    eid = 10 - rloc
    net = Network().add_tunnels(rloc)
    second, gateway = second_uplink(net, rloc)
    inner = between(net.a, net.b, eid)
    net.a.xtr.lispctl(f"db replace {net.a.prefix[eid]} rloc {RLOCS[rloc][0]} priority 0 "
                      f"rloc {second} priority 1 rloc {net.a.rloc[rloc]} priority 2")
    eq(leaves(net, "wan", inner), net.a.rloc[rloc])
    net.a.xtr.ip(f"route add {net.b.rloc[rloc]} via {gateway}")
    eq(leaves(net, "wan2", inner), second)


@test(rloc=FAMILIES)
def each_database_entry_has_its_own_source(rloc):
    net = Network().add_tunnels(rloc)
    loopback = RLOCS[rloc][0]
    net.a.xtr.ip(f"addr add {loopback} dev lo")
    net.a.xtr.lispctl(f"db add 10.1.0.128/25 rloc {loopback}")
    sources = ["10.1.0.2", "10.1.0.130", "10.1.0.2", "10.1.0.130", "10.99.0.1"]
    eq([leaves(net, "wan", datagram(src, net.b.eid[4])) for src in sources],
       [net.a.rloc[rloc], loopback] * 2 + [net.a.rloc[rloc]])

    net.a.xtr.ip(f"addr del {loopback}/{32 if rloc == 4 else 128} dev lo")
    eq(leaves(net, "wan", datagram("10.1.0.130", net.b.eid[4])), net.a.rloc[rloc])


@test(rloc=FAMILIES)
def policy_routing_sees_the_outer_packet(rloc):
    net = Network().add_tunnels(rloc, "fwmark 9")
    second, gateway = second_uplink(net, rloc)
    net.a.xtr.lispctl(f"db replace {net.a.prefix[4]} rloc {second}")
    inner = between(net.a, net.b, 4)
    net.a.xtr.ip(f"route add default via {gateway} table 9")
    for selector in f"from {second}", "fwmark 9", "ipproto udp dport 4341":
        eq(leaves(net, "wan", inner), second)
        net.a.xtr.ip(f"-{rloc} rule add {selector} table 9")
        eq(leaves(net, "wan2", inner), second, selector)
        net.a.xtr.ip(f"-{rloc} rule del table 9")


@test(rloc=FAMILIES)
def dev_chooses_the_uplink_at_once(rloc):
    net = Network().add_tunnels(rloc)
    second, gateway = second_uplink(net, rloc)
    inner = between(net.a, net.b, 4)
    net.a.xtr.ip(f"route add default via {gateway} metric 2000")
    eq(leaves(net, "wan", inner), net.a.rloc[rloc])
    net.a.xtr.ip("link set lisp0 type lisp dev wan2")
    eq(leaves(net, "wan2", inner), net.a.rloc[rloc])
    net.a.xtr.ip("link set lisp0 type lisp nodev")
    eq(leaves(net, "wan", inner), net.a.rloc[rloc])


main()
