#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A mapping's life: the miss, the held packets, the answer, the refresh and the expiry.

    host1 -- xtr1 -- core -- xtr2 -- host2       the test is xtr1's daemon
"""

import errno
import socket

from lib import (FAMILIES, PAIRS, Counters, check, eq, ge, genl, inject, inject_link, le, main,
                 test, wait_for)
from lib.dataplane import (DEFAULT, DISCARD, NO_HOST, between, datagram, devices, encapsulated,
                           expect_error, from_core, is_data, outer_of, sink, take)
from lib.packet import UNREACHABLE, parse

FULL = {4: 32, 6: 128}


def setup(options="", rloc=4):
    net = devices(rloc, f"resolve-timeout 60000 {options}", mappings=False)
    sink(net.b.host)
    return net, genl.Client(net.a.xtr).join("resolve", "cache"), Counters(net.a.xtr)


def numbered(net, eid, count):
    return [between(net.a, net.b, eid, bytes([n])) for n in range(count)]


def answer(net, eid, rest="", rloc=4):
    net.a.xtr.lispctl(f"map replace {net.b.prefix[eid]} {rest} rloc {net.b.rloc[rloc]}")


def arrivals(delivered, count):
    return [ip.udp.payload[0] for ip in take(delivered, count)]


def unknown(eid, n):
    return f"10.9.{n >> 8}.{n & 255}" if eid == 4 else f"2001:db8:e:9::{n + 1:x}"


@test(**PAIRS)
def one_event_and_the_answer_releases_all(eid, rloc):
    net, events, counters = setup(rloc=rloc)
    delivered = net.b.delivered()
    net.a.sent()
    inject_link(net.a.xtr, "lisp0", *numbered(net, eid, 20))
    counters.expect(misses=1, tx_held=20, held_destinations=1, tx_packets=0)
    miss, = events.events()
    eq((miss.command, miss.number(genl.IFINDEX), miss.prefix(genl.EID), miss.prefix(genl.SOURCE)),
       (genl.MISS_NTF, events.ifindex, f"{net.b.eid[eid]}/{FULL[eid]}",
        f"{net.a.eid[eid]}/{FULL[eid]}"))

    answer(net, eid, rloc=rloc)
    eq(sorted(arrivals(delivered, 20)), list(range(20)))
    counters.expect(tx_packets=20, held_destinations=-1, misses=0)
    eq(counters.read()["held_bytes"], 0)


@test(eid=FAMILIES)
def held_packets_leave_in_order(eid):
    net, _, counters = setup()
    answer(net, 10 - eid)
    outer_of(net.a, between(net.a, net.b, 10 - eid))  # the neighbour is known now
    inject_link(net.a.xtr, "lisp0", *numbered(net, eid, 20))
    sent = net.a.sent()
    answer(net, eid)
    eq([ip.inner.udp.payload[0] for ip in take(sent, 20, lambda ip: ip.inner)], list(range(20)))


@test(eid=FAMILIES)
def an_answer_for_another_prefix_releases_nothing(eid):
    net, _, counters = setup()
    inject(net.a.host, datagram(net.a.eid[eid], unknown(eid, 1)), between(net.a, net.b, eid))
    counters.expect(misses=2, held_destinations=2)
    net.a.xtr.lispctl(f"map add {DEFAULT[10 - eid]} rloc {net.b.rloc[4]}")
    answer(net, eid)
    counters.expect(tx_packets=1, held_destinations=-1, misses=0)


@test(eid=FAMILIES)
def an_answer_for_one_source_asks_for_the_next(eid):
    net, events, counters = setup()
    other = net.a.eid[eid] + "2"
    inject_link(net.a.xtr, "lisp0", between(net.a, net.b, eid), datagram(other, net.b.eid[eid]))
    answer(net, eid, f"from {net.a.eid[eid]}")
    counters.expect(misses=2, tx_held=2, tx_packets=1, held_destinations=1)
    eq([e.prefix(genl.SOURCE) for e in events.events() if e.command == genl.MISS_NTF],
       [f"{source}/{FULL[eid]}" for source in (net.a.eid[eid], other)])


@test(eid=FAMILIES)
def a_data_probe_is_handed_over_whole_and_not_held(eid):
    net, events, counters = setup("data-probe")
    sock = net.a.host.socket(eid)
    for data in b"first", b"second":
        sock.sendto(data, (net.b.eid[eid], DISCARD))
    counters.expect(misses=1, tx_data_probe=1, tx_held=1)
    probe = parse(events.event(genl.MISS_NTF)[genl.PACKET])
    eq((probe.dst, probe.udp.payload, probe.udp.checksum_ok), (net.b.eid[eid], b"first", True))

    events.socket.close()
    inject(net.a.host, datagram(net.a.eid[eid], unknown(eid, 1)))
    counters.expect(misses=1, tx_data_probe=0, tx_held=1)


@test
def a_stranger_does_not_take_the_place_of_our_own_miss():
    net, events, counters = setup("rloc-check")
    from_core(net, net.a, encapsulated(net.b, net.a, 4, between(net.b, net.a, 4)))
    counters.expect(misses=1, rx_drop_rloc_check=1)
    inject(net.a.host, *numbered(net, 4, 2))
    counters.expect(misses=1, tx_held=2, held_destinations=0)
    eq([genl.REASON in event for event in events.events()], [True, False])


@test(eid=FAMILIES)
def no_answer_ends_in_unreachable(eid):
    net, events, counters = setup()
    back, inner = net.a.delivered(), between(net.a, net.b, eid)
    inject(net.a.host, inner, inner)
    counters.expect(misses=1, tx_held=2)
    net.a.xtr.ip("link set lisp0 type lisp resolve-timeout 100")
    for _ in range(2):
        eq(expect_error(back, inner, UNREACHABLE[eid], NO_HOST[eid]).quoted.udp.payload, b"data")
    counters.expect(tx_drop_unresolved=2, held_destinations=-1)

    inject(net.a.host, inner)
    counters.expect(misses=1, tx_drop_unresolved=1)


@test(eid=FAMILIES)
def the_routers_own_socket_hears_of_it(eid):
    net, _, _ = setup()
    net.a.xtr.ip("link set lisp0 type lisp resolve-timeout 100")
    sock = net.a.xtr.socket(eid, socket.SOCK_STREAM)
    sock.bind((net.a.lan[eid], 0))
    eq(sock.connect_ex((net.b.eid[eid], 9)), errno.EHOSTUNREACH)


@test(eid=FAMILIES)
def the_queue_of_one_destination_keeps_the_oldest(eid):
    net, _, counters = setup("queue-len 5")
    delivered = net.b.delivered()
    inject_link(net.a.xtr, "lisp0", *numbered(net, eid, 12))
    counters.expect(misses=1, tx_held=5, tx_drop_queue_full=7)
    answer(net, eid)
    eq(sorted(arrivals(delivered, 5)), list(range(5)))


@test
def the_memory_of_all_queues_is_bounded():
    net, events, counters = setup("queue-bytes 50000")
    inject_link(net.a.xtr, "lisp0", *(datagram(net.a.eid[4], unknown(4, n), bytes(1000))
                                      for n in range(100)))
    changes = counters.changes()
    le(changes["held_bytes"], 50000)
    ge(changes["tx_held"], 10)
    le(changes["tx_held"], 48)
    eq(changes["tx_held"] + changes["tx_drop_queue_full"], 100)
    eq(len(events.events()), 100, "a full queue still asks")


@test
def the_number_of_destinations_is_bounded():
    net, events, counters = setup("queue-len 0")
    inject_link(net.a.xtr, "lisp0", *(datagram(net.a.eid[4], unknown(4, n)) for n in range(4200)))
    counters.expect(misses=4096, held_destinations=4096, tx_drop_queue_full=4096,
                    tx_drop_miss_limit=104)
    eq(len(events.events()), 4096)


@test
def setting_the_device_down_drops_what_is_held():
    net, _, counters = setup()
    inject(net.a.host, between(net.a, net.b, 4), between(net.a, net.b, 6))
    counters.expect(tx_held=2, held_destinations=2)
    net.a.xtr.ip("link set lisp0 down")
    counters.expect(tx_drop_unresolved=2, held_destinations=-2)


@test
def link_local_destinations_are_never_asked_for():
    net, events, counters = setup()
    inject_link(net.a.xtr, "lisp0", *(
        datagram(net.a.eid[6 if ":" in to else 4], to)
        for to in ("224.0.0.22", "169.254.1.1", "255.255.255.255", "0.0.0.0",
                   "ff02::16", "fe80::1")))
    changes = counters.changes()
    ge(changes.pop("tx_link_local"), 6)  # the device's own MLD reports count too
    eq((changes, events.events()), ({}, []))


@test(eid=FAMILIES)
def a_ttl_of_zero_serves_the_held_packets_once(eid):
    net, _, counters = setup()
    delivered = net.b.delivered()
    inject(net.a.host, between(net.a, net.b, eid))
    counters.expect(misses=1, tx_held=1)
    answer(net, eid, "ttl 0")
    delivered.next(is_data)
    eq(net.a.xtr.lispctl_json("map show"), [])
    inject(net.a.host, between(net.a, net.b, eid))
    counters.expect(misses=1, tx_held=1, tx_packets=1)


@test(eid=FAMILIES)
def entries_expire_and_uncover_the_shorter_prefix(eid):
    net, events, counters = setup()
    inner, fallback = between(net.a, net.b, eid), "172.31.0.1"
    net.a.xtr.lispctl(f"map add {DEFAULT[eid]} rloc {fallback} ttl 1d",
                      f"map add {unknown(eid, 1)} action drop ttl 1",
                      f"map add {unknown(eid, 2)} action drop",
                      f"map add {net.b.prefix[eid]} rloc {net.b.rloc[4]} ttl 2")
    seen = [events.event() for _ in range(6)]
    eq([e.command for e in seen].count(genl.NEW_NTF), 4)
    eq({e.prefix(genl.EID) for e in seen if e.command == genl.EXPIRE_NTF},
       {f"{unknown(eid, 1)}/{FULL[eid]}", net.b.prefix[eid]}, "idle entries get no refresh")
    counters.expect(cache_entries=2)
    eq(outer_of(net.a, inner).dst, fallback)


@test(eid=FAMILIES)
def an_entry_in_use_asks_to_be_refreshed_in_its_last_quarter(eid):
    net, events, _ = setup()
    answer(net, eid, "ttl 6")
    inner, seen, sock = bytes(between(net.a, net.b, eid)), [], genl.Client(net.a.xtr)

    def expired():
        inject_link(net.a.xtr, "lisp0", *[inner] * 5)
        seen.extend(events.events())
        return any(e.command == genl.EXPIRE_NTF for e in seen)
    wait_for(expired)
    refreshes = [e for e in seen if e.command == genl.REFRESH_NTF]
    check(1 <= len(refreshes) <= 3, f"{len(refreshes)} refresh events")
    first = refreshes[0]
    le(first.number(genl.EXPIRES), 2)
    eq([first.prefix(kind) for kind in (genl.EID, genl.PACKET_DST, genl.PACKET_SRC)],
       [net.b.prefix[eid], f"{net.b.eid[eid]}/{FULL[eid]}", f"{net.a.eid[eid]}/{FULL[eid]}"])
    eq(sock.table(genl.GET, dump=True), [])


@test
def a_replacement_starts_a_new_life():
    net, events, _ = setup()
    net.a.xtr.lispctl("map add 10.8.0.0/16 action drop ttl 1",
                      "map replace 10.8.0.0/16 action drop",
                      "map add 10.9.0.0/16 action drop ttl 2",
                      "map add 10.7.0.0/16 action drop ttl 4294967295")
    wait_for(lambda: events.event().prefix(genl.EID) == "10.7.0.0/16")
    eq(events.event().prefix(genl.EID), "10.9.0.0/16")
    longest, permanent = net.a.xtr.lispctl_json("map show")
    ge(longest["expires"], 4294967295 - 600)
    eq((permanent["eid"], permanent.get("ttl")), ("10.8.0.0/16", None))


main()
