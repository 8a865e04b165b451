#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Packets that do not fit: RFC 9300 7.

    host1 -- xtr1 -- core -- xtr2 -- host2        the core's link to xtr2 is the narrow one
"""

import os
import socket

from lib import (FAMILIES, PAIRS, Capture, Counters, Namespace, Network, check, eq, ge, inject, le,
                 main, tcp_transfer, test, wait_for)
from lib.dataplane import (DEFAULT, DISCARD, HEADERS, OVERHEAD, between, encapsulated,
                           expect_error, from_core, is_data, is_error, is_tunnelled, outer_of,
                           sink, take, tunnels)
from lib.packet import ICMP, IP, LISP, TOO_BIG

UDP_SEGMENT, IP_MTU_DISCOVER, IPV6_MTU_DISCOVER, DONT, DO = 103, 10, 23, 0, 2


def sized(net, eid, size, **fields):
    fields.setdefault("df", True)
    data = os.urandom(size - HEADERS[eid] - len(fields.get("options", b"")))
    return between(net.a, net.b, eid, data, **fields)


def told_mtu(net, inner):
    back = net.a.delivered()
    inject(net.a.host, inner)
    return expect_error(back, inner, *TOO_BIG[inner.family]).mtu


def forget(net):
    """The host would not let us send it again."""
    net.a.host.ip("route flush cache")
    net.a.host.ip("-6 route flush cache")


def arrives(net, inner):
    with sink(net.b.host) as receiver:
        inject(net.a.host, inner)
        eq(receiver.recv(1 << 16), inner.udp.payload)


def narrow(net, mtu):
    net.core.ip(f"link set site2 mtu {mtu}")
    net.b.xtr.ip(f"link set wan mtu {mtu}")


def pmtu(net, eid=4):
    mapping, = net.a.xtr.lispctl_json(f"map get {net.b.eid[eid]}")
    return mapping["locators"][0].get("pmtu")


def learn(net, rloc):
    """Send what the core cannot carry, and wait for its ICMP."""
    counters = Counters(net.a.xtr)
    inject(net.a.host, sized(net, 4, 1500 - OVERHEAD[rloc]))
    counters.expect(icmp_pmtu=1)


def device_mtu(ns, *commands):
    ns.ip(*commands)
    return ns.ip_json("link show lisp0")[0]["mtu"]


@test
def the_device_follows_its_dev():
    ns = Namespace()
    eq(device_mtu(ns, "link add wan mtu 9000 type dummy", "link add lan up mtu 9100 type dummy",
                  "link add lisp0 type lisp dev wan"), 8964)
    eq(device_mtu(ns, "link set wan mtu 1400"), 1364)
    eq(device_mtu(ns, "link set wan mtu 1280"), 1280)
    eq(device_mtu(ns, "link set lisp0 type lisp dev lan"), 9064)


@test
def without_a_dev_it_follows_the_widest_interface():
    ns = Namespace()
    eq(device_mtu(ns, "link add lisp0 type lisp", "link add wide mtu 9000 type dummy"), 1464)
    eq(device_mtu(ns, "link add wan up mtu 1400 type dummy"), 1364)
    eq(device_mtu(ns, "link set wide up"), 8964)
    eq(device_mtu(ns, "link del wide"), 1364)
    eq(device_mtu(ns, "link set lisp0 mtu 1300", "link set wan mtu 1500"), 1300)


@test(rloc=FAMILIES)
def jumbo_frames_are_not_fragmented(rloc):
    net = Network().add_tunnels(rloc)
    net.core.ip("link set site1 mtu 9000", "link set site2 mtu 9000")
    for site in net.sites:
        site.xtr.ip("link set wan mtu 9000", "link set lan mtu 9000")
        site.host.ip("link set lan mtu 9000")
    for eid in FAMILIES:
        sent = net.a.sent()
        arrives(net, sized(net, eid, 9000 - OVERHEAD[rloc]))
        eq(sent.next(is_tunnelled).length, 9000)
        eq(told_mtu(net, sized(net, eid, 9001 - OVERHEAD[rloc])), 9000 - OVERHEAD[rloc])


@test(**PAIRS)
def the_largest_packet_passes_and_one_byte_more_is_told(eid, rloc):
    net, room = tunnels(rloc), 1500 - OVERHEAD[rloc]
    eq(outer_of(net.a, sized(net, eid, room)).length, 1500)
    eq(told_mtu(net, sized(net, eid, room + 1)), room)
    forget(net)


def wide_device(rloc, **options):
    """The device's own MTU lets everything in."""
    net = Network(**options).add_tunnels(rloc)
    for site in net.sites:
        site.xtr.ip("link set lisp0 mtu 9000")
    return net


@test(rloc=FAMILIES)
def ipv4_without_df_is_split_evenly_before_encapsulation(rloc):
    net = wide_device(rloc, offload=False)
    sent, counters = net.a.sent(), Counters(net.a.xtr)
    arrives(net, sized(net, 4, 1500, df=False, ident=77))
    pieces = take(sent, 2, lambda ip: ip.inner)
    eq([(p.inner.ident, p.inner.offset, p.inner.mf, p.inner.length) for p in pieces],
       [(77, 0, True, 764), (77, 744, False, 756)])
    eq({(p.mf, p.offset, p.udp.sport) for p in pieces}, {(False, 0, pieces[0].udp.sport)})
    counters.expect(tx_fragmented=1, tx_packets=2)

    # A fragment is split further. Router Alert is copied, Timestamp is not.
    alert, stamp = bytes([148, 4, 0, 0]), bytes([68, 8, 9, 0, 0, 0, 0, 0])
    inject(net.a.host, IP(net.a.eid[4], net.b.eid[4], bytes(1464), proto=253, ident=78, mf=True,
                          offset=800, options=stamp + alert))
    pieces = take(sent, 2, lambda ip: ip.inner and ip.inner.ident == 78)
    eq([(p.inner.offset, p.inner.mf, p.inner.checksum_ok) for p in pieces],
       [(800, True, True), (1536, True, True)])
    eq(pieces[1].inner.options, alert + bytes(8))

    # So is each segment of a GSO packet that is too long, with its checksum.
    receiver, sender = sink(net.b.host), net.a.host.socket(4)
    sender.setsockopt(socket.SOL_IP, IP_MTU_DISCOVER, DONT)
    sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, 1470)
    data = [os.urandom(size) for size in (1470, 1470, 100)]
    sender.sendto(b"".join(data), (net.b.eid[4], DISCARD))
    eq(sorted(receiver.recv(2000) for _ in data), sorted(data))
    counters.expect(tx_fragmented=3, tx_packets=7)


@test(rloc=FAMILIES)
def a_gso_packet_is_judged_by_its_segments(rloc):
    net, room = wide_device(rloc), 1500 - OVERHEAD[rloc]
    receiver, counters = sink(net.b.host), Counters(net.a.xtr)
    for eid in FAMILIES:
        back, sender, fits = net.a.delivered(), net.a.host.socket(eid), room - HEADERS[eid]
        sender.setsockopt(*{4: (socket.SOL_IP, IP_MTU_DISCOVER),
                            6: (socket.IPPROTO_IPV6, IPV6_MTU_DISCOVER)}[eid], DO)
        for size in fits, fits + 1:
            sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, size)
            sender.sendto(bytes(3 * size), (net.b.eid[eid], DISCARD))
        eq([len(receiver.recv(2000)) for _ in range(3)], [fits] * 3)
        eq(back.next(is_error).icmp.mtu, room)
        counters.expect(tx_drop_too_big=1)


@test(rloc=FAMILIES, options=("", "fwmark 7"))
def an_icmp_from_the_core_lowers_one_locators_mtu_and_ages_out(rloc, options):
    net = Network().add_tunnels(rloc, options)
    if options:  # the kernel's own record of the ICMP lands on a route that we do not use
        net.a.xtr.ip(f"route add default via {net.a.gateway[rloc]} table 7",
                     f"route replace {net.b.rloc[rloc]} dev lisp0")
        net.a.xtr.ip(f"-{rloc} rule add fwmark 7 table 7")
    net.a.xtr.lispctl(f"map add 10.3.0.0/24 rloc {net.a.gateway[rloc]}")
    narrow(net, 1400)
    learn(net, rloc)
    eq([m["locators"][0].get("pmtu") for m in net.a.xtr.lispctl_json("map show")],
       [1400, None, 1400])
    for eid in FAMILIES:
        arrives(net, sized(net, eid, 1400 - OVERHEAD[rloc]))
        eq(told_mtu(net, sized(net, eid, 1401 - OVERHEAD[rloc])), 1400 - OVERHEAD[rloc])
    arrives(net, sized(net, 4, 1440, df=False))
    forget(net)

    net.a.xtr.sysctl({"net.ipv4.route.mtu_expires": 1, "net.ipv6.route.mtu_expires": 1})
    narrow(net, 1380)
    counters = Counters(net.a.xtr)
    inject(net.a.host, sized(net, 4, 1400 - OVERHEAD[rloc]))
    counters.expect(icmp_pmtu=1)
    narrow(net, 1500)
    wait_for(lambda: not pmtu(net), "the path MTU to age out")
    delivered = net.b.delivered()
    wait_for(lambda: inject(net.a.host, sized(net, 4, 1500 - OVERHEAD[rloc]))
             or delivered.drain(is_data), "a full-size packet to pass")


@test(rloc=FAMILIES)
def a_quote_of_eight_bytes_is_enough_and_a_strangers_is_ignored(rloc):
    net = Network().add_tunnels(rloc)
    counters = Counters(net.a.xtr)

    def complain(mtu, outer, length=None):
        quote = bytes(outer)[:length or HEADERS[rloc] + 8]
        from_core(net, net.a, IP(net.a.gateway[rloc], net.a.rloc[rloc],
                                 ICMP.too_big(rloc, mtu, quote)))
    ours, elsewhere, low_port = (encapsulated(net.a, net.b, rloc, bytes(1400)) for _ in range(3))
    elsewhere.dst, low_port.udp.sport = net.b.gateway[rloc], 1234
    for outer in elsewhere, low_port, encapsulated(net.a, net.b, rloc, LISP(instance=9)):
        complain(1300, outer)
    counters.expect(icmp_ignored=3, icmp_pmtu=0)

    complain(1400, ours, HEADERS[rloc])
    counters.expect(icmp_pmtu=1)
    complain(1450, ours)
    counters.expect(icmp_ignored=1, icmp_pmtu=0)
    eq(pmtu(net), 1400)

    complain(100, ours)
    if rloc == 6:
        counters.expect(icmp_ignored=1, icmp_pmtu=0)
    else:  # no lower than min_pmtu, and from there on the core may fragment
        counters.expect(icmp_pmtu=1)
        eq((pmtu(net), outer_of(net.a, sized(net, 4, 516)).df), (552, False))


@test(rloc=FAMILIES, where=("here", "core", "core with the default route on lisp0"))
def ipv6_of_1280_bytes_always_passes(rloc, where):
    net = Network().add_tunnels(rloc)
    if "default" in where:
        net.a.xtr.ip("link set lisp0 type lisp dev wan", f"route replace {DEFAULT[rloc]} dev lisp0",
                     f"route add default via {net.a.gateway[rloc]} metric 2000")
    if where == "here":
        net.a.xtr.ip("link set wan mtu 1280")
    else:
        narrow(net, 1280)
        learn(net, rloc)
    arriving = Capture(net.b.xtr, "wan", "in")
    arrives(net, sized(net, 6, 1280))
    check(arriving.drain(lambda ip: ip.mf), "the outer packet was fragmented")
    eq(told_mtu(net, sized(net, 6, 1281)), 1280)
    tcp_transfer(net.a.host, net.b.host, net.b.eid[6], 1 << 17)


@test(rloc=FAMILIES, offload=(True, False))
def bulk_tcp_crosses_a_narrower_hop(rloc, offload):
    net = Network(offload=offload).add_tunnels(rloc)
    narrow(net, 1400)
    net.core.offload("site2", False)
    if not offload:
        for site in net.sites:
            site.host.offload("lan", False)
            site.xtr.offload("lisp0", False)
    arriving = Capture(net.b.xtr, "wan", "in")
    for eid in FAMILIES:
        tcp_transfer(net.a.host, net.b.host, net.b.eid[eid], 1 << 19)
        packets = arriving.drain()
        le(max(ip.length for ip in packets), 1400)
        ge(max(ip.length for ip in packets), 1393)
        eq([ip for ip in packets if ip.mf or ip.inner and ip.inner.mf], [], "fragments")
    eq(pmtu(net), 1400)


main()
