#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Segmentation, receive and checksum offloads.

    host1 -- xtr1 -- core -- xtr2 -- host2
"""

import os
import socket
import struct

from lib import (FAMILIES, PAIRS, Capture, Network, check, defer, eq, ge, inject, inject_link, main,
                 require, shared, tcp_transfer, test, wait_for)
from lib import genl as nl
from lib.dataplane import (DISCARD, datagram, devices, encapsulated, from_core, is_tunnelled,
                           sink, take, tunnels)
from lib.packet import DATA_PORT, IP, LISP, PROTO_TCP, PROTO_UDP, checksum

UDP_SEGMENT, RTM_SETLINK = 103, 19
IFLA_MAX_SIZES = 41, 58, 63, 64  # of GSO and GRO, and of both for IPv4
IDS = {"rising": list(range(500, 508)), "fixed": [500] * 8}


def longest(capture):
    return max(len(ip.raw) for ip in capture.drain())


def bulk_transfer(net, eid, *size):
    """On a slow machine, TCP would else make its packets no larger than two segments."""
    net.a.host.sysctl({"net.ipv4.tcp_min_tso_segs": 8})
    tcp_transfer(net.a.host, net.b.host, net.b.eid[eid], *size)


def tcp_checksum_ok(ip):
    return checksum(ip.pseudo_header(len(ip.payload)) + ip.payload) == 0


def merge_slowly(ns, dev):
    """Have a device hold packets back for GRO, as a busy network card would."""
    require("ethtool")
    ns.run(["unshare", "-m", "sh", "-ec", f"ethtool -K {dev} gro on; mount -t sysfs none /sys;"
            f"echo 200000000 >/sys/class/net/{dev}/gro_flush_timeout"])


@shared
def merging():
    """Both xtr2 and the core merge what they receive. The core has a LISP device too."""
    net = Network(offload=False).add_tunnels(4)
    net.core.ip("link add lisp0 up type lisp")
    net.core.offload("site2", False)
    net.b.xtr.offload("lan", False)
    merge_slowly(net.b.xtr, "wan")
    merge_slowly(net.core, "site1")
    return net


@test(**PAIRS)
def large_packets_cross_whole(eid, rloc):
    net = devices(rloc)
    sent, inside = net.a.sent(), Capture(net.b.xtr, "lisp0", "in")
    bulk_transfer(net, eid)
    ge(longest(sent), 4000, "the longest packet on the underlay")
    ge(longest(inside), 4000, "the longest decapsulated packet")


@test(**PAIRS, csum=("noudpcsum", "udpcsum"))
def an_underlay_without_offloads_gets_finished_packets(eid, rloc, csum):
    net = tunnels(rloc, csum)
    inside, sent = Capture(net.a.xtr, "lisp0", "out"), net.a.sent()
    bulk_transfer(net, eid, 1 << 17)
    ge(longest(inside), 4000, "the longest packet given to the device")
    segments = sent.drain(lambda ip: ip.inner and ip.inner.proto == PROTO_TCP)
    eq(max(ip.length for ip in segments), 1500)
    for ip in segments:
        eq(ip.udp.length, ip.inner.length + 16)
        check(tcp_checksum_ok(ip.inner), "the TCP checksum")
        check(ip.udp.checksum_ok if csum == "udpcsum" else not ip.udp.checksum, "the UDP checksum")


@test(**PAIRS)
def udp_segmentation(eid, rloc):
    net = tunnels(rloc, "noudpcsum")
    sent, receiver = net.a.sent(), sink(net.b.host)
    sender = net.a.host.socket(eid)
    sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, 1000)
    pieces = [bytes([n]) * 1000 for n in range(5)]
    sender.sendto(b"".join(pieces), (net.b.eid[eid], DISCARD))
    eq([ip.inner.udp.payload for ip in take(sent, 5, is_tunnelled)], pieces)
    eq(sorted(receiver.recv(2000) for _ in pieces), pieces)


@test(**PAIRS)
def udp_segmentation_over_an_underlay_with_offloads(eid, rloc):
    net = devices(rloc)
    delivered, sender = net.b.delivered(), net.a.host.socket(eid)
    sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, 1000)
    pieces = [bytes([n]) * 1000 for n in range(5)]
    receiver = sink(net.b.host)
    sender.sendto(b"".join(pieces), (net.b.eid[eid], DISCARD))
    eq([receiver.recv(2000) for _ in pieces], pieces)
    eq(delivered.drain(lambda ip: ip.udp and ip.udp.dport != DISCARD), [], "other packets")


@test(**PAIRS, relay=(False, True))
def datagrams_that_udp_itself_splits_go_on_one_by_one(eid, rloc, relay):
    """Sent as one, they cross a veth whole and are split just before the socket."""
    net = devices(rloc, "rtr" if relay else "")
    xtr = net.b.xtr
    target = {4: "10.9.0.2", 6: "2001:db8:e:9::2"}[eid] if relay else net.b.eid[eid]
    if relay:
        xtr.lispctl(f"map add {target} rloc {net.a.rloc[rloc]}")
    leaving = Capture(xtr, "wan" if relay else "lan", "out")
    pieces = [bytes(LISP(datagram(net.a.eid[eid], target, bytes([n]) * 100))) for n in range(5)]
    sender = net.core.socket(rloc)
    sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, len(pieces[0]))
    sender.sendto(b"".join(pieces), (net.b.rloc[rloc], DATA_PORT))
    eq([(ip.inner if relay else ip).udp.payload for ip in take(leaving, 5, lambda ip: ip.udp)],
       [bytes([n]) * 100 for n in range(5)])


def segment(net, eid, number, push=False, target=None, ident=None, size=1000):
    header = struct.pack("!HHIIBBH", 40000, DISCARD, number * size, 1, 0x50, 0x10 | push << 3, 99)
    rest = bytes(2) + bytes([number]) * size
    ip = IP(net.a.eid[eid], target or net.b.eid[eid], proto=PROTO_TCP, ident=ident or number,
            df=True)
    total = checksum(ip.pseudo_header(20 + size) + header + rest)
    ip.payload = header + struct.pack("!H", total) + rest
    return ip


def train(net, eid, rloc, instances, outer_sum=0):
    """Consecutive segments of one connection; the last one flushes them."""
    return [encapsulated(net.a, net.b, rloc, checksum=outer_sum, ident=n, df=True, lisp=LISP(
        segment(net, eid, n, n == len(instances) - 1), instance=instance))
        for n, instance in enumerate(instances)]


@test(**PAIRS, outer_sum=(0, None))
def segments_are_merged_before_decapsulation(eid, rloc, outer_sum):
    net = merging()
    underlay, delivered = Capture(net.b.xtr, "wan", "in"), net.b.delivered()

    def merged():
        from_core(net, net.b, *train(net, eid, rloc, [0] * 8, outer_sum))
        got = take(delivered, 8, lambda ip: ip.proto == PROTO_TCP)
        eq(sorted(ip.payload for ip in got),
           sorted(segment(net, eid, n, n == 7).payload for n in range(8)))
        return longest(underlay) > 2000
    wait_for(merged, "GRO on the underlay")


@test(outer=IDS, inner=IDS, then=("delivered", "relayed"))
def merging_keeps_the_inner_ids(outer, inner, then):
    """GRO merges packets whose IPv4 IDs count up and packets that all have the same."""
    net = merging()
    xtr, target = net.b.xtr, {"delivered": net.b.eid[4], "relayed": "10.9.0.2"}[then]
    if then == "relayed":
        xtr.ip("link set lisp0 type lisp rtr")
        defer(xtr.ip, "link set lisp0 type lisp nortr")
        xtr.lispctl(f"map replace {target} rloc {net.b.gateway[4]}")
    packets = [encapsulated(net.a, net.b, 4, segment(net, 4, n, n == 7, target, IDS[inner][n]),
                            ident=IDS[outer][n], df=True) for n in range(8)]
    underlay = Capture(xtr, "wan", "in")
    leaving = Capture(xtr, "wan" if then == "relayed" else "lan", "out")

    def merged():
        from_core(net, net.b, *packets)
        got = take(leaving, 8, lambda ip: (ip.inner or ip).proto == PROTO_TCP)
        eq(sorted((ip.inner or ip).ident for ip in got), IDS[inner], "the inner IDs")
        return longest(underlay) > 2000
    wait_for(merged, "GRO on the underlay")


@test
def an_rtr_relays_more_than_64_kib_as_one_packet():
    """Linux 7.3 merges so much of a tunnel's TCP. Its UDP length is then 0, as for BIG TCP."""
    net = Network().add_tunnels(4, "rtr")
    xtr, route = net.b.xtr, nl.Connection(net.b.xtr, socket.NETLINK_ROUTE)
    xtr.lispctl(f"map add 10.9.0.2 rloc {net.b.gateway[4]}")
    net.core.ip("link set site2 mtu 32000")
    xtr.ip("link set wan mtu 32000")
    net.core.offload("site2", False)
    merge_slowly(xtr, "wan")
    # The ip of Debian 12 does not know these.
    list(route.exchange(RTM_SETLINK, nl.ACK, struct.pack("4xi8x", xtr.ifindex("wan"))
                        + b"".join(nl.u32(kind, 100000) for kind in IFLA_MAX_SIZES)))
    packets = [encapsulated(net.a, net.b, 4, segment(net, 4, n, n == 2, "10.9.0.2", size=30000),
                            ident=n, df=True) for n in range(3)]
    leaving = Capture(xtr, "wan", "out")
    big = tuple(map(int, os.uname().release.split(".")[:2])) >= (7, 3)

    def relayed():
        from_core(net, net.b, *packets)
        sizes = []
        while sum(size - 76 for size in sizes) < 90000:
            raw = leaving.next(lambda ip: ip.raw[9] == PROTO_UDP).raw
            eq(int.from_bytes(raw[24:26], "big"), len(raw) - 20 if len(raw) < 65556 else 0,
               f"the UDP length of {len(raw)} bytes")
            sizes.append(len(raw))
        return max(sizes) > (65556 if big else 60000)
    wait_for(relayed, "GRO on the underlay")


@test
def a_router_on_the_way_does_not_give_inner_packets_one_id():
    """Our outer headers all have the ID 0."""
    net = merging()
    arriving, leaving = Capture(net.core, "site1", "in"), Capture(net.core, "site2", "out")

    def merged():
        inject_link(net.a.xtr, "wan", *(
            encapsulated(net.a, net.b, 4, segment(net, 4, n, n == 7, ident=ident), ident=0, df=True)
            for n, ident in enumerate(IDS["rising"])), to=core_mac)
        got = take(leaving, 8, lambda ip: ip.inner and ip.inner.proto == PROTO_TCP)
        eq(sorted(ip.inner.ident for ip in got), IDS["rising"], "the inner IDs")
        return longest(arriving) > 2000

    core_mac = bytes.fromhex(net.core.ip_json("link show site1")[0]["address"].replace(":", ""))
    wait_for(merged, "GRO in the core")


@test(eid=FAMILIES, to=("ifb0", "lisp1"))
def merged_packets_can_be_redirected_before_ip_has_seen_them(eid, to):
    """Through ifb, as for shaping what a site receives; or into another tunnel"""
    net = merging()
    xtr, kind = net.b.xtr, {"ifb0": "ifb", "lisp1": "lisp instance 9"}[to]
    xtr.ip(f"link add {to} up type {kind}")
    defer(xtr.ip, f"link del {to}")
    if to == "lisp1":
        xtr.lispctl(f"map add {net.b.prefix[eid]} dev lisp1 rloc {net.b.gateway[4]}")
    xtr.run("tc -b -", input="qdisc add dev lisp0 ingress\nfilter add dev lisp0 ingress "
            f"matchall action mirred egress redirect dev {to}\n")
    defer(xtr.run, "tc qdisc del dev lisp0 ingress")
    underlay = Capture(xtr, "wan", "in")
    leaving = Capture(xtr, "wan" if to == "lisp1" else "lan", "out")

    def merged():
        from_core(net, net.b, *train(net, eid, 4, [0] * 8))
        got = take(leaving, 8, lambda ip: (ip.inner or ip).proto == PROTO_TCP)
        eq(sorted((ip.inner or ip).payload for ip in got),
           sorted(segment(net, eid, n, n == 7).payload for n in range(8)))
        return longest(underlay) > 2000
    wait_for(merged, "GRO on the underlay")


@test(**PAIRS)
def where_the_underlay_does_not_merge_the_device_does(eid, rloc):
    net = devices(rloc)
    net.b.xtr.offload("lan", False)
    defer(net.b.xtr.offload, "lan", True)
    merge_slowly(net.b.xtr, "lisp0")
    inside, delivered = Capture(net.b.xtr, "lisp0", "in"), net.b.delivered()

    def merged():
        from_core(net, net.b, *train(net, eid, rloc, [0] * 16))
        got = take(delivered, 16, lambda ip: ip.proto == PROTO_TCP)
        eq(sorted(ip.payload for ip in got),
           sorted(segment(net, eid, n, n == 15).payload for n in range(16)))
        return longest(inside) > 2000
    wait_for(merged, "GRO on the device")


@test(rloc=FAMILIES)
def instances_are_not_merged(rloc):
    net = merging()
    inside = Capture(net.b.xtr, "lisp0", "in")
    from_core(net, net.b, *train(net, 4, rloc, [0, 7, 0, 7, 0]))
    got = take(inside, 3, lambda ip: ip.proto == PROTO_TCP)
    eq(sorted(ip.payload[20:] for ip in got), [bytes([n]) * 1000 for n in (0, 2, 4)])


@test(**PAIRS)
def a_router_with_a_device_of_its_own_passes_merged_packets_on(eid, rloc):
    net = merging()
    arriving = Capture(net.core, "site1", "in")
    leaving = Capture(net.core, "site2", "out", save=True)

    def merged():
        packets = train(net, eid, rloc, [0] * 8)
        inject(net.a.xtr, *packets)
        got = take(leaving, 8, lambda ip: ip.inner and ip.inner.proto == PROTO_TCP)
        eq(sorted(bytes(ip.lisp.header + ip.inner.raw) for ip in got),
           sorted(bytes(ip.lisp) for ip in packets))
        return longest(arriving) > 2000
    wait_for(merged, "GRO in the core")


main()
