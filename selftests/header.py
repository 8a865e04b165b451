#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The outer headers, as sent and as accepted: RFC 9300 5.3 and RFC 6040.

    host1 -- xtr1 -- core -- xtr2 -- host2
"""

import socket

from lib import (FAMILIES, PAIRS, Capture, Counters, check, eq, ge, inject, inject_link,
                 main, ne, ping, test)
from lib.dataplane import (between, datagram, devices, encapsulated, from_core, is_data,
                           is_tunnelled, outer_of, take, tunnels)
from lib.packet import CE, ECT_0, ECT_1, LISP, NOT_ECT

ECN = (NOT_ECT, ECT_0, ECT_1, CE)
# RFC 6040 figure 4: a row for each inner field, a column for each outer one, in that order
FIGURE_4 = {
    NOT_ECT: (NOT_ECT, NOT_ECT, NOT_ECT, None),
    ECT_0: (ECT_0, ECT_0, ECT_1, CE),
    ECT_1: (ECT_1, ECT_1, ECT_1, CE),
    CE: (CE, CE, CE, CE),
}


def deliver(net, packets, count=None):
    """What reaches host2 of these packets to xtr2, by payload"""
    delivered = net.b.delivered()
    from_core(net, net.b, *packets)
    got = take(delivered, len(packets) if count is None else count)
    for ip in got:
        check(ip.udp.checksum_ok and (ip.family == 6 or ip.checksum_ok), f"checksums of {ip}")
    return {ip.udp.payload: ip for ip in got}


@test(**PAIRS)
def hosts_talk(eid, rloc):
    net = tunnels(rloc)
    sent = net.b.sent()
    ping(net.a.host, net.b.eid[eid])
    reply = sent.next(lambda ip: ip.inner and ip.inner.icmp and ip.inner.icmp.type in (0, 129))
    eq((reply.src, reply.dst), (net.b.rloc[rloc], net.a.rloc[rloc]))


@test(**PAIRS)
def the_plain_header(eid, rloc):
    net = tunnels(rloc)
    inner = between(net.a, net.b, eid, ident=7)
    outer = outer_of(net.a, inner)
    eq((outer.src, outer.dst, outer.proto), (net.a.rloc[rloc], net.b.rloc[rloc], 17))
    eq((outer.udp.dport, outer.udp.checksum), (4341, 0))
    eq(outer.udp.length, len(bytes(inner)) + 16)
    eq(outer.lisp.header, bytes(8))
    eq((outer.df, outer.ident), (rloc == 4, 0), "DF and the ID")
    inner.ttl -= 1
    eq(outer.inner.raw, bytes(inner))


@test(**PAIRS)
def instance_and_checksum_on_request(eid, rloc):
    net = devices(rloc, "instance 11259375 udpcsum", offload=False)
    outer = outer_of(net.a, between(net.a, net.b, eid))
    eq(outer.lisp.header.hex(), "08000000abcdef00")
    ne(outer.udp.checksum, 0)
    check(outer.udp.checksum_ok, "the outer checksum")
    ping(net.a.host, net.b.eid[eid])


@test(rloc=FAMILIES)
def another_port(rloc):
    net = devices(rloc, "port 14341")
    sent = net.a.sent(port=14341)
    ping(net.a.host, net.b.eid[4])
    eq(sent.next(lambda ip: ip.udp).udp.dport, 14341)


@test(**PAIRS)
def source_port_and_flow_label_follow_the_flow(eid, rloc):
    net = tunnels(rloc)
    sent = net.a.sent()
    inject(net.a.host, *(between(net.a, net.b, eid, bytes(n), sport=40000 + flow, flow_label=n)
                         for n in range(3) for flow in range(32)))
    seen = {(ip.inner.udp.sport, ip.udp.sport, ip.flow_label)
            for ip in take(sent, 96, is_tunnelled)}
    eq(len(seen), 32, "one port and label for each flow")
    _, ports, labels = map(set, zip(*seen))
    ge(len(ports), 28)
    ge(min(ports), 49152)
    if rloc == 6:
        ge(len(labels - {0}), 28)


@test(**PAIRS)
def ttl_dscp_and_ecn_are_copied_out(eid, rloc):
    net = tunnels(rloc)
    cases = [(ttl, dscp << 2 | ecn) for ttl in (2, 20, 255) for dscp in (0, 46, 63) for ecn in ECN]
    sent = net.a.sent()
    inject(net.a.host, *(between(net.a, net.b, eid, bytes(case), ttl=case[0], tos=case[1])
                         for case in cases))
    for outer in take(sent, len(cases), is_tunnelled):
        ttl, tos = outer.inner.udp.payload
        eq((outer.ttl, outer.tos, outer.inner.ttl, outer.inner.tos), (ttl - 1, tos) * 2)


@test(**PAIRS)
def ecn_on_decapsulation(eid, rloc):
    net = tunnels(rloc)
    counters = Counters(net.b.xtr)
    got = deliver(net, [encapsulated(net.a, net.b, rloc, tos=outer, lisp=between(
        net.a, net.b, eid, bytes([inner, outer]), tos=inner))
        for inner in ECN for outer in ECN], 15)
    eq({tuple(case): ip.tos for case, ip in got.items()},
       {(inner, outer): want for inner in ECN for outer, want in zip(ECN, FIGURE_4[inner])
        if want is not None})
    counters.expect(rx_packets=15, rx_drop_ecn=1, rx_ecn_unexpected=4)


@test(**PAIRS)
def ttl_never_rises_and_dscp_is_copied_in(eid, rloc):
    net = tunnels(rloc)
    cases = [(inner, outer, dscp) for inner, outer in ((50, 10), (10, 50), (9, 9), (255, 2))
             for dscp in (0, 10, 46)]
    got = deliver(net, [encapsulated(
        net.a, net.b, rloc, between(net.a, net.b, eid, bytes(case), ttl=case[0], tos=10 << 2 | 2),
        ttl=case[1], tos=case[2] << 2 | 2) for case in cases])
    eq({tuple(case): (ip.ttl, ip.tos) for case, ip in got.items()},
       {case: (min(case[:2]) - 1, case[2] << 2 | 2) for case in cases})


@test(**PAIRS)
def a_listener_on_the_underlay_sees_the_packet_unchanged(eid, rloc):
    net = tunnels(rloc)
    outer = encapsulated(net.a, net.b, rloc, between(net.a, net.b, eid, tos=ECT_0), ttl=5, tos=CE)
    underlay = Capture(net.b.xtr, "wan", "in")
    eq(deliver(net, [outer])[b"data"].ecn, CE)
    eq(underlay.next(is_tunnelled).raw, bytes(outer))


@test(**PAIRS)
def every_combination_of_flags(eid, rloc):
    net = tunnels(rloc)
    counters = Counters(net.b.xtr)
    # Without I, the second word is status bits or is to be ignored: it is no Instance ID.
    got = deliver(net, [encapsulated(net.a, net.b, rloc, LISP(
        between(net.a, net.b, eid, bytes([flags])), flags=flags, nonce=0xabcdef,
        lsb=0xff if flags & LISP.I else 0xffffffff)) for flags in range(256)], 64)
    eq(sorted(got), [bytes([flags]) for flags in range(0, 256, 4)])
    counters.expect(rx_packets=64, rx_drop_encrypted=192)


@test(**PAIRS)
def outer_checksums_zero_right_and_wrong(eid, rloc):
    net = tunnels(rloc)
    counters = Counters(net.b.xtr)
    got = deliver(net, [encapsulated(net.a, net.b, rloc, between(net.a, net.b, eid, name), sum_)
                        for name, sum_ in ((b"wrong", 1), (b"zero", 0), (b"right", None))], 2)
    eq(set(got), {b"zero", b"right"})
    counters.expect(rx_packets=2)


@test(rloc=FAMILIES)
def a_damaged_inner_header_is_not_repaired(rloc):
    net = tunnels(rloc)
    got = deliver(net, [encapsulated(net.a, net.b, rloc, ttl=5, lisp=between(
        net.a, net.b, 4, name, checksum=sum_)) for name, sum_ in ((b"bad", 1), (b"good", None))], 1)
    eq(set(got), {b"good"})


@test(**PAIRS)
def what_is_cut_short_or_not_ip_is_counted(eid, rloc):
    net = tunnels(rloc)
    counters = Counters(net.b.xtr)
    inner = bytes(between(net.a, net.b, eid, options=b"\1" * 8))
    whole = bytes(LISP(inner))
    bodies = [whole[:length] for length in range(len(whole))]
    bodies += [bytes(8) + bytes([first]) + inner[1:] for first in (0x05, 0x44, 0x55, 0xf5)]
    packets = [encapsulated(net.a, net.b, rloc, b"") for _ in bodies]
    for outer, body in zip(packets, bodies):
        outer.udp.payload = body
    from_core(net, net.b, *packets)
    counters.expect(rx_packets=0, rx_drop_truncated=8, rx_drop_malformed=len(inner) + 4)


@test(**PAIRS)
def it_is_no_open_relay(eid, rloc):
    net = tunnels(rloc)
    counters = Counters(net.b.xtr)
    others = {4: ("224.0.0.5", "233.252.0.1", "255.255.255.255", "127.0.0.1"),
              6: ("ff02::1", "ff3e::1", "fe80::1", "::1")}[eid]
    from_core(net, net.b, *(encapsulated(net.a, net.b, rloc, datagram(net.a.eid[eid], to))
                            for to in (net.a.eid[eid], net.b.rloc[eid], *others)))
    counters.expect(rx_packets=0, rx_drop_not_our_eid=6)


@test(eid=FAMILIES)
def runts_and_liars_from_a_packet_socket(eid):
    net = tunnels(4)
    counters = Counters(net.a.xtr)
    whole = bytes(between(net.a, net.b, eid))
    inject_link(net.a.xtr, "lisp0", *(whole[:n] for n in range(1, len(whole))), whole + b"pad",
                family=eid)
    inject_link(net.a.xtr, "lisp0", whole, family=10 - eid)
    net.a.xtr.socket(socket.AF_PACKET).sendto(whole, ("lisp0", 0x0806))
    counters.expect(tx_packets=0, tx_drop_malformed=len(whole) + 2)

    delivered = net.b.delivered()
    inject_link(net.a.xtr, "lisp0", whole)
    eq(delivered.next(is_data).udp.payload, b"data")


main()
