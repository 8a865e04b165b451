#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Multicast: replication lists and underlay groups. smcroute routes it on every router.

    host1 -- xtr1 -- core -- xtr2 -- host2        host1 sends, the others receive
                       \\---- xtr3 -- host3
"""

import socket
import struct

from lib import (FAMILIES, PAIRS, Counters, Namespace, Network, defer, eq, genl, inject_link, is_in,
                 main, shared, test)
from lib.dataplane import DEFAULT, DISCARD, datagram, is_tunnelled, take
from lib.groups import GROUP, UNDERLAY_GROUP, smcroute
from lib.packet import pack_address


@shared
def network():
    net = Network(sites=3, offload=False).add_tunnels(4, "dev wan")
    for site in net.sites:
        way = ("lan", "lisp0") if site is net.a else ("lisp0", "lan")
        smcroute(site.xtr, [f"from {way[0]} source {net.a.eid[f]} group {GROUP[f]} to {way[1]}"
                            for f in FAMILIES])
    smcroute(net.core, [f"from site1 source {net.a.rloc[f]} group {UNDERLAY_GROUP[f]} "
                        "to site2 site3" for f in FAMILIES])
    return net


def add(site, table, key, rest):
    site.xtr.lispctl(f"{table} add {key} {rest}")
    defer(site.xtr.lispctl, f"{table} del {key}")


def receiver(site, eid):
    sock, index = site.host.socket(eid), site.host.ifindex("lan")
    sock.bind(("", DISCARD))
    if eid == 4:
        sock.setsockopt(socket.SOL_IP, socket.IP_ADD_MEMBERSHIP,
                        pack_address(GROUP[4]) + struct.pack("4xi", index))
    else:
        sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP,
                        pack_address(GROUP[6]) + struct.pack("i", index))
    return sock


def send(net, eid, count):
    sock = net.a.host.socket(eid)
    sock.setsockopt(*{4: (socket.SOL_IP, socket.IP_MULTICAST_TTL),
                      6: (socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS)}[eid], 16)
    sock.bind((net.a.eid[eid], 0))
    data = [bytes([n]) * 1000 for n in range(count)]
    for piece in data:
        sock.sendto(piece, (GROUP[eid], DISCARD))
    return data


def stream_arrives(net, eid, copies):
    """Returns the outer destinations."""
    receivers = [receiver(site, eid) for site in net.sites[1:]]
    counters, sent = [Counters(site.xtr) for site in net.sites[1:]], net.a.sent()
    data = send(net, eid, 20)
    for sock, counter in zip(receivers, counters):
        eq(sorted(sock.recv(2000) for _ in data), data)
        counter.expect(rx_packets=20)
    outer = take(sent, 20 * copies, is_tunnelled)
    eq(sent.drain(is_tunnelled), [])
    return {ip.dst for ip in outer}


@test(eid=FAMILIES, source=("*", "S"))
def a_copy_goes_to_each_unicast_rloc(eid, source):
    net = network()
    b, c = net.sites[1:]
    key = GROUP[eid] + (f" from {net.a.eid[eid]}" if source == "S" else "")
    add(net.a, "map", key, f"rloc {b.rloc[4]} weight 0 rloc {c.rloc[6]} priority 2 "
        "rloc 172.31.0.1 priority 255 rloc 172.31.0.2 unreachable")
    for site in b, c:
        add(site, "db", key, f"rloc {site.rloc[4]}")
    eq(stream_arrives(net, eid, 2), {b.rloc[4], c.rloc[6]})


def joined(ns, dev="wan"):
    return {entry["address"] for link in ns.ip_json(f"maddr show dev {dev}")
            for entry in link["maddr"] if entry.get("address") in UNDERLAY_GROUP.values()}


@test(**PAIRS)
def one_copy_goes_to_an_underlay_group_that_the_etrs_join(eid, rloc):
    net = network()
    for site in net.sites:
        add(site, "map" if site is net.a else "db", GROUP[eid], f"rloc {UNDERLAY_GROUP[rloc]}")
    eq(joined(net.b.xtr), {UNDERLAY_GROUP[rloc]})
    eq(stream_arrives(net, eid, 1), {UNDERLAY_GROUP[rloc]})


@test(eid=FAMILIES)
def a_list_mixes_both_kinds_and_the_source_specific_one_wins(eid):
    net = network()
    b, c = net.sites[1:]
    add(net.a, "map", GROUP[eid], "rloc 172.31.0.1")
    add(net.a, "map", f"{GROUP[eid]} from {net.a.prefix[eid]}",
        f"rloc {UNDERLAY_GROUP[eid]} rloc {c.rloc[eid]}")
    add(b, "db", GROUP[eid], f"rloc {UNDERLAY_GROUP[eid]}")
    add(c, "db", GROUP[eid], f"rloc {c.rloc[eid]}")
    eq(stream_arrives(net, eid, 2), {UNDERLAY_GROUP[eid], c.rloc[eid]})


@test(eid=FAMILIES)
def a_group_matches_no_unicast_prefix(eid):
    net = network()
    add(net.a, "map", DEFAULT[eid], f"rloc {net.b.rloc[4]}")
    add(net.b, "db", DEFAULT[eid], f"rloc {net.b.rloc[4]}")
    net.a.xtr.ip("link set lisp0 type lisp resolve-timeout 60000")
    events, counters = genl.Client(net.a.xtr).join("resolve"), Counters(net.b.xtr)
    inject_link(net.a.xtr, "lisp0", datagram(net.a.eid[eid], GROUP[eid]))
    eq(events.event().prefix(genl.EID).split("/")[0], GROUP[eid])
    add(net.a, "map", GROUP[eid], f"rloc {net.b.rloc[4]}")
    counters.expect(rx_packets=0, rx_drop_not_our_eid=1)


@test
def membership_lasts_while_any_entry_needs_it():
    ns, both = Namespace(), set(UNDERLAY_GROUP.values())
    locators = " ".join(f"rloc {group}" for group in both)
    ns.ip("link add wan up type dummy", "link add wan2 up type dummy", "link add type lisp")
    is_in("dev option", ns.lispctl(f"db add {GROUP[4]} {locators}", status=None).stderr)
    eq(ns.lispctl_json("db show"), [])

    ns.ip("link set lisp0 type lisp dev wan")
    ns.lispctl(*(f"db add {group} {locators}" for group in GROUP.values()), f"db del {GROUP[4]}")
    eq(joined(ns), both)
    is_in("groups joined", ns.ip("link set lisp0 type lisp dev wan2", status=2).stderr)
    ns.lispctl(f"db replace {GROUP[6]} rloc {UNDERLAY_GROUP[4]}")
    eq(joined(ns), {UNDERLAY_GROUP[4]})
    ns.lispctl("db flush")
    eq(joined(ns), set())
    ns.lispctl(f"db add {GROUP[4]} {locators}")
    ns.ip("link del lisp0")
    eq(joined(ns), set())


@test
def a_device_joins_at_most_1024_groups():
    ns = Namespace()
    ns.ip("link add wan type dummy", "link add type lisp dev wan")

    def entry(n, count):
        return f"db add 232.0.0.{n} " + " ".join(f"rloc 239.2.{n}.{i}" for i in range(count))
    ns.lispctl(*(entry(n, 31) for n in range(33)))
    is_in("at most 1024", ns.lispctl(entry(33, 2), status=None).stderr)
    ns.lispctl(entry(34, 1))


main()
