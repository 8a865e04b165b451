#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""LISP+ALT on BIRD and GRE, from the files in examples/alt/. The last cases take it apart.

                 top1 -------- top2 ---- site4 (static routes)
          each of them has a tunnel to each of these four:
        ms1 ---- ms2        resolver        site3 (BGP)
           \    /              |
        site1, site2 register with both, and ask the resolver
"""

import signal
import struct
import time

from lib import (FAMILIES, Capture, Counters, Namespace, check, defer, eq, ge, inject, inject_link,
                 le, main, message, packet, ping, raises, shared, tcp_transfer, test, wait_for)
from lib.alt import datagram, is_datagram, need_tun, routes, summary
from lib.alt_example import Example
from lib.daemon import Lispd, Peer
from lib.packet import ICMP, IP, UDP

example = shared(Example)


class Tunnels:
    """What a router sends and receives on the ALT, other than BGP"""

    def __init__(self, router, *peers):
        self._captures = [Capture(router.ns, f"alt{peer.number}", save=True) for peer in peers]

    def drain(self):
        return [ip for capture in self._captures
                for ip in capture.drain(lambda ip: ip.proto != packet.PROTO_TCP)]


def uplinks(router):
    return Tunnels(router, example().top1, example().top2)


def control(capture):
    """Each control message's type and destination"""
    return [(ip.udp.payload[0] >> 4, ip.dst)
            for ip in capture.drain(lambda ip: ip.udp and ip.udp.sport == message.PORT)]


@test
def only_aggregates_reach_the_top():
    net = example()
    for router in net.top1, net.top2, net.resolver:
        eq(set(routes(router.ns)), net.TOP_ROUTES, f"the routes of {router.name}")
    eq(routes(net.ms1.ns, "proto 68"),
       dict.fromkeys(["10.1.0.0/16", "2001:db8:e:100::/56", *net.site1.prefixes,
                      *net.site2.prefixes], "alt0"), "what a Map-Server originates")


@test(eid=FAMILIES)
def sites_find_each_other_across_the_hierarchy(eid):
    net = example()
    a, b = net.site1, net.site2
    alt, underlay = uplinks(net.resolver), Capture(b.ns, "wan", "out", save=True)
    ping(a.host, b.eids[eid][0])
    seen = alt.drain()
    eq({(ip.src, ip.dst, ip.udp.dport, ip.udp.payload[0] >> 4) for ip in seen},
       {(a.rloc[eid], b.eids[eid][0], message.PORT, message.REQUEST),
        (b.rloc[eid], a.eids[eid][0], message.PORT, message.REQUEST)}, "what was on the ALT")
    check((message.REPLY, a.rloc[4]) in control(underlay), "no Map-Reply on the underlay")
    tcp_transfer(a.host, b.host, b.eids[eid][0], 64 << 10)
    eq(alt.drain(), [], "what was on the ALT later")


@test(eid=FAMILIES)
def a_router_that_speaks_bgp_asks_and_answers(eid):
    net = example()
    edge, other = net.site3, net.site1
    alt = uplinks(edge)
    ping(edge.host, other.eids[eid][0])
    eq({(ip.src, ip.dst, ip.udp.payload[0] >> 4) for ip in alt.drain()},
       {(edge.rloc[eid], other.eids[eid][0], message.REQUEST),
        (other.rloc[eid], edge.eids[eid][0], message.REQUEST)}, "what was on the ALT")


@test(eid=FAMILIES)
def with_static_routes_a_data_probe_is_delivered_and_answered(eid):
    net = example()
    itr, etr = net.site4, net.site3
    alt, underlay = Tunnels(itr, net.top2), Capture(itr.ns, "wan", "in", save=True)
    counters, delivered = Counters(itr.ns), Capture(etr.host, "lan", "in")
    # The largest packet that the device takes: GRE has to fragment its Data-Probe.
    ping(itr.host, etr.eids[eid][0], size=1464 - {4: 28, 6: 48}[eid])

    seen = alt.drain()
    probe, = (ip for ip in seen if ip.lisp)
    eq((probe.src, probe.dst, probe.inner.dst, probe.inner.icmp.type, probe.inner.length),
       (itr.rloc[eid], etr.eids[eid][0], etr.eids[eid][0], packet.ECHO_REQUEST[eid], 1464))
    reply = underlay.next(lambda ip: ip.udp and ip.udp.sport == message.PORT)
    eq((reply.dst, reply.udp.dport, message.decode(reply.udp.payload).nonce),
       (probe.src, probe.udp.sport, probe.lisp.nonce), "the Map-Reply")
    check((etr.rloc[eid], itr.eids[eid][0]) in {(ip.src, ip.dst) for ip in seen},
          "the static route brought no Map-Request for the way back")
    # In a guest that stands still for a second, the packet is tunnelled as well.
    eq(len(delivered.drain(lambda ip: ip.icmp)), 1 + counters.changes().get("tx_packets", 0))
    counters.expect(tx_data_probe=1)


@test
def a_data_probe_that_ends_at_a_map_server_is_not_lost():
    net = example()
    itr = net.site4
    alt, counters = Tunnels(itr, net.top2), Counters(itr.ns)
    ping(itr.host, net.site1.eids[6][0])
    counters.expect(tx_data_probe=1, tx_held=1)
    eq([ip.udp.dport for ip in alt.drain()][:2], [packet.DATA_PORT, message.PORT], "on the ALT")
    eq(net.ms1.lispd.counter("drop_data_probe") + net.ms2.lispd.counter("drop_data_probe"), 1)


@test
def probes_and_refreshes_stay_off_the_alt():
    net = example()
    etr, itrs = net.site2, (net.site1, net.site3)
    for itr in itrs:
        itr.lispd.reload("max-ttl = 4\n" + itr.config.replace("lisp0 {",
                                                              "lisp0 { probe-interval = 1"))
        ping(itr.host, etr.eids[4][1])
    asked = Capture(etr.ns, "wan", "in", save=True)
    alts = uplinks(net.resolver), uplinks(net.site3)
    wanted = {(itr.rloc[4], flags) for itr in itrs for flags in ("", "P")}

    def all_seen():
        for itr in itrs:
            ping(itr.host, etr.eids[4][1])
        for ip in asked.drain(lambda ip: ip.udp and ip.udp.dport == message.PORT):
            if (request := message.decode(ip.udp.payload)).type == message.REQUEST:
                wanted.difference_update([] if request.ecm else [(ip.src, request.flags)])
        return not wanted
    wait_for(all_seen, "a probe and a refresh from each ITR, straight to the ETR")

    # A guest that stands still may let a mapping expire. A miss has a source EID.
    requests = [message.decode(ip.udp.payload) for alt in alts for ip in alt.drain()]
    eq([each for each in requests if each.flags or not each.source], [], "on the ALT")
    for itr in itrs:
        itr.lispd.reload(itr.config)


@test
def holes_are_answered_where_they_are_known():
    net = example()
    itr = Peer(net.site1.ns, net.site1.rloc[4], 0)
    for eid, hole, router in (("10.1.77.88", "10.1.64.0/18", "ms"),
                              ("2001:db8:e:1f0::1", "2001:db8:e:180::/57", "ms"),
                              ("10.200.0.1", "10.128.0.0/9", "resolver"),
                              ("2001:db8:8000::1", "2001:db8:8000::/33", "resolver")):
        itr.ask(net.resolver.rloc[4], eid)
        reply = itr.receive()
        eq(summary(reply.records), [(hole, 15, message.NATIVE)])
        check(reply.sender in [each.rloc[4] for each in net.routers if router in each.name],
              f"{reply.sender} answered for {eid}")

    # An ITR with the whole table asks nobody.
    alt = uplinks(net.site3)
    net.site3.host.socket(4).sendto(b"", ("10.200.0.1", 9))
    wait_for(lambda: ("10.128.0.0/9", "native") in [
        (row["eid"], row.get("action")) for row in net.site3.ns.lispctl_json("map show")])
    eq(alt.drain(), [], "what was on the ALT")


@test(eid=FAMILIES)
def a_transit_router_passes_only_datagrams_and_reports_failures_natively(eid):
    net = example()
    site, target = net.site4, net.site3.eids[eid][0]
    itr = Peer(site.ns, site.rloc[eid], 0)
    passed = Capture(net.top2.ns, f"alt{net.site3.number}", "out")
    errors = Capture(site.ns, "wan", "in")
    inject_link(site.ns, "alt2",
                IP(itr.address, target, ICMP.echo(eid)),
                IP(itr.address, target, UDP(itr.port, 9, b"data")),
                IP(itr.address, target, UDP(itr.port, message.PORT, message.reply(1))),
                datagram(itr, target, ttl=1),
                datagram(itr, {4: "10.9.0.1", 6: "2001:db8:9::"}[eid]),
                datagram(itr, target, nonce=77), to=b"")
    eq(itr.receive().nonce, 77, "the nonce of the only answer")
    eq([is_datagram(ip) for ip in passed.drain(lambda ip: ip.proto != packet.PROTO_TCP)], [True])
    eq([errors.next(lambda ip: ip.icmp and ip.dst == itr.address).icmp.type for _ in range(2)],
       [packet.TIME_EXCEEDED[eid], packet.UNREACHABLE[eid]], "ICMP on the underlay")


def crosses_top2(site, target):
    """A request that has followed whatever else was sent"""
    itr = Peer(site.ns, site.rloc[4], 0)
    inject_link(site.ns, "alt2", datagram(itr, target, nonce=78), to=b"")
    eq(itr.receive().nonce, 78)


def syn(source, destination, sport, dport):
    ip = IP(source, destination, proto=packet.PROTO_TCP)
    head = struct.pack("!HHIIBBH", sport, dport, 1, 0, 5 << 4, 0x02, 1000)
    ip.payload = head + struct.pack("!HH", packet.checksum(ip.pseudo_header(20) + head), 0)
    return ip


@test
def nothing_else_enters_or_leaves_the_alt():
    net = example()
    top, site, target = net.top2, net.site4, net.site3.eids[4][0]
    passed, back = Capture(top.ns, "alt103", "out"), Capture(site.ns, "alt2", "in")
    top.ns.ip(f"route add {target} dev alt103")
    site.ns.ip(f"route add {target} via {top.rloc[4]}")
    for router in top, site:
        defer(router.ns.ip, f"route del {target}")

    inject(site.ns, IP(site.rloc[4], target,
                       UDP(7, message.PORT, message.request(1, [target], [site.rloc[4]]))))
    with raises(PermissionError):
        top.ns.socket(4).sendto(b"", (target, message.PORT))
    inject_link(site.ns, "alt2", syn("fe80::104", "fe80::2", 179, 22),
                syn("fe80::104", "fe80::2", 40000, 179), to=b"")
    crosses_top2(site, target)
    eq(len(passed.drain(lambda ip: ip.proto != packet.PROTO_TCP)), 1, "datagrams passed on")
    eq(bytes(back.next(lambda ip: ip.proto == packet.PROTO_TCP).payload)[:2], b"\0\xb3",
       "the first port that answers")


@test
def a_transit_router_limits_the_rate():
    net = example()
    site, target = net.site4, net.site3.eids[4][0]
    passed, start = Capture(net.top2.ns, "alt103", "out"), time.monotonic()
    probe = bytes(IP(site.rloc[4], target, UDP(7, packet.DATA_PORT, bytes(4))))
    inject_link(site.ns, "alt2", *[probe] * 1000, to=b"")
    crosses_top2(site, target)
    allowed = 101 + 100 * (time.monotonic() - start)
    count = len(passed.drain(lambda ip: ip.proto == packet.PROTO_UDP))
    ge(count, 50)
    le(count, allowed + 1)


@test
def a_static_route_to_a_stopped_lispd_is_no_loop():
    net = example()
    itr, target = Peer(net.site3.ns, net.site3.rloc[4], 0), net.site4.eids[4][0]
    returned, errors = Capture(net.site4.ns, "alt2", "out"), Capture(net.site3.ns, "wan", "in")
    net.site4.lispd.stop()
    inject_link(net.site3.ns, "alt2", datagram(itr, target), to=b"")
    eq(errors.next(lambda ip: ip.icmp).icmp.type, packet.UNREACHABLE[4])
    eq(returned.drain(is_datagram), [])


@test
def the_alt_may_be_a_vrf():
    need_tun()
    ns = Namespace("vrf")
    ns.forward()
    ns.ip("link add blue up type vrf table 100", "link add near type veth peer name far",
          "link set near master blue arp off up", "link set far up",
          "address add 192.0.2.9/32 dev lo", "address add 192.0.2.1/32 dev lo",
          "route add 10.2.0.0/16 dev near vrf blue", "route add 2001:db8:2::/48 dev near vrf blue")
    daemon = Lispd(ns, "alt alt0 { vrf = blue resolver = true settle-time = 0\n"
                       "aggregate 10.1.0.0/16 {} }")
    wait_for(lambda: routes(ns, "proto 68") == {"10.1.0.0/16": "alt0"}, "the aggregate")
    itr, sent = Peer(ns, "192.0.2.1", 0), Capture(ns, "near", "out", save=True)
    for eid in "10.2.0.1", "2001:db8:2::1":
        itr.ask("192.0.2.9", eid)
        eq(sent.next(is_datagram).dst, eid)
    inject_link(ns, "far", datagram(itr, "10.1.2.3", source="198.51.100.1"),
                to=bytes.fromhex(ns.ip_json("link show near")[0]["address"].replace(":", "")))
    eq(summary(itr.receive().records), [("10.1.0.0/16", 15, message.NATIVE)])
    daemon.reload("alt alt1 { vrf = near }", "there is no VRF named near")


def next_hops(router):
    """Where it sends requests for the Map-Servers' sites"""
    table = routes(router.ns)
    return {table.get(prefix) for prefix in ("10.1.0.0/16", "2001:db8:e:100::/56")}


def outlive_the_next_hop(router, index):
    """Kill whom the router relies on, and reach prefixes that are in no map-cache."""
    net = example()
    dev, = next_hops(router)
    net.by_tunnel(dev).die()
    wait_for(lambda: not next_hops(router) & {dev, None}, "BGP to find another way")
    for site in net.site1, net.site2:
        site.ns.lispctl("map flush")
    alt = Tunnels(router, net.by_tunnel(*next_hops(router)))
    for eids in net.site2.eids.values():
        ping(net.site1.host, eids[index])
    ge({ip.dst for ip in alt.drain()}, {eids[index] for eids in net.site2.eids.values()})


@test
def new_destinations_resolve_after_an_alt_router_dies():
    outlive_the_next_hop(example().resolver, 1)


@test
def new_destinations_resolve_after_a_map_server_dies():
    net = example()
    outlive_the_next_hop(net.by_tunnel(*next_hops(net.resolver)), 2)


@test
def bgp_withdraws_the_prefixes_of_a_lispd_that_crashes():
    net = example()
    net.site3.lispd.stop(signal.SIGKILL)
    wait_for(lambda: not set(net.site3.prefixes) & set(routes(net.resolver.ns)), "the withdrawal")


main()
