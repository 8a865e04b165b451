#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What the module tells a daemon about locators, and does with its verdicts.

    host1 -- xtr1 -- core -- xtr2 -- host2        the test is xtr1's daemon
"""

import time

from lib import FAMILIES, Counters, Network, eq, inject, is_in, le, main, raises, test, wait_for
from lib import genl as nl
from lib.dataplane import (between, datagram, destinations, devices, encapsulated, from_core,
                           is_tunnelled, sink, states)
from lib.packet import ICMP, IP, UNREACHABLE

OTHER = {4: "172.31.0.1", 6: "2001:db8:d::1"}


def probed(client, rloc, result, *more):
    client.request(nl.RLOC_SET, nl.u32(nl.IFINDEX, client.ifindex), nl.prefix(nl.RLOC, rloc),
                   nl.u32(nl.PROBE, result), *more)


def used(net, eid=4):
    return set(destinations(net, eid).values())


@test(rloc=FAMILIES)
def one_verdict_reaches_every_mapping(rloc):
    net = devices(rloc)
    sink(net.b.host)
    first, second, client = net.b.rloc[rloc], net.b.rloc[10 - rloc], nl.Client(net.a.xtr)
    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} rloc {first} rloc {second}",
                      f"map replace {net.b.prefix[6]} rloc {first} rloc {second} priority 2")
    probed(client, first, nl.PROBE_DOWN)
    probed(client, second, nl.PROBE_UP, nl.u32(nl.RTT, 1234))
    eq([used(net, eid) for eid in FAMILIES], [{second}] * 2)
    eq(states(net.a.xtr, net.b.eid[6]), {first: "down probe", second: "up probe"})
    shown = net.a.xtr.lispctl(f"map get {net.b.eid[4]}").stdout.strip()
    is_in("up probe rtt-us 1234", shown)
    net.a.xtr.lispctl(f"map replace {shown}")
    eq(used(net), {second}, "after a replacement")

    probed(client, second, nl.PROBE_DOWN)
    eq(used(net, 6), {first}, "with all down")
    probed(client, first, nl.PROBE_UP)
    probed(client, second, nl.PROBE_UNKNOWN)
    eq((used(net), states(net.a.xtr, net.b.eid[4])), ({first, second}, {first: "up probe"}))
    with raises(nl.Refused):
        probed(client, OTHER[rloc], nl.PROBE_UP)


@test
def the_flows_of_a_dead_locator_are_shared_by_the_others():
    net, rlocs = devices(4), [f"172.31.0.{n}" for n in (1, 2, 3)]
    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} rloc {' rloc '.join(rlocs)}")
    before = destinations(net, flows=150)
    probed(nl.Client(net.a.xtr), rlocs[0], nl.PROBE_DOWN)
    after = destinations(net, flows=150)
    eq({(rloc, after[flow]) for flow, rloc in before.items() if rloc != after[flow]},
       {(rlocs[0], rlocs[1]), (rlocs[0], rlocs[2])})


@test(rloc=FAMILIES)
def a_lost_carrier_counts_at_once(rloc):
    net = Network().add_tunnels(rloc)
    sink(net.b.host)
    net.a.xtr.ip("link add wan2 up type veth peer name far", "link set far up",
                 "addr add 172.31.0.2/24 dev wan2", "addr add 2001:db8:d::2/64 dev wan2 nodad")
    net.a.xtr.wait_up("wan2")
    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} rloc {OTHER[rloc]} "
                      f"rloc {net.b.rloc[rloc]} priority 2")
    counters, sent = Counters(net.a.xtr), net.a.sent()
    inject(net.a.host, between(net.a, net.b, 4))
    counters.expect(tx_packets=1)
    eq(sent.drain(is_tunnelled), [])

    net.a.xtr.ip("link set far down")
    eq(used(net), {net.b.rloc[rloc]})
    eq(states(net.a.xtr, net.b.eid[4]), {OTHER[rloc]: "down route"})
    net.a.xtr.ip("link set far up")
    wait_for(lambda: inject(net.a.host, between(net.a, net.b, 4))
             or not states(net.a.xtr, net.b.eid[4]))


@test(rloc=FAMILIES)
def an_unreachable_from_the_core_is_only_a_hint(rloc):
    net = devices(rloc)
    sink(net.b.host)
    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} rloc {net.b.rloc[rloc]} "
                      f"rloc {OTHER[rloc]} priority 2")
    events, counters = nl.Client(net.a.xtr).join("resolve"), Counters(net.a.xtr)
    quote = bytes(encapsulated(net.a, net.b, rloc, between(net.a, net.b, 4)))
    start = time.monotonic()
    from_core(net, net.a, *[IP(net.a.gateway[rloc], net.a.rloc[rloc],
                               ICMP(UNREACHABLE[rloc], 0, quote))] * 50)
    counters.expect(icmp_unreachable=50)
    first, *more = events.events()
    eq((first.command, first.number(nl.REASON), first.address(nl.RLOC)),
       (nl.RLOC_NTF, nl.BY_ICMP, net.b.rloc[rloc]))
    le(len(more), time.monotonic() - start, "further events")
    eq(used(net), {net.b.rloc[rloc]})


@test
def a_locator_set_in_use_is_reported_now_and_then():
    net = devices(4)
    sink(net.b.host)
    net.a.xtr.lispctl(f"map add 10.66.0.0/16 rloc {OTHER[4]}")
    events, start, seen = nl.Client(net.a.xtr).join("usage"), time.monotonic(), []
    wait_for(lambda: used(net, 4) and used(net, 6) and (seen.extend(events.events()) or seen[1:]))
    le(len(seen), (time.monotonic() - start) / 5 + 1.1, "events")
    eq((seen[0].command, seen[0].prefix(nl.EID), seen[0].address(nl.PACKET_SRC)),
       (nl.USED_NTF, net.b.prefix[4], net.a.eid[4]))


@test(eid=FAMILIES)
def gleaning_is_offered_only_for_an_unknown_source(eid):
    net = devices(4, "resolve-timeout 60000")
    sink(net.a.host)
    stranger = {4: "10.66.0.1", 6: "2001:db8:e:66::1"}[eid]
    events, counters = nl.Client(net.a.xtr).join("resolve"), Counters(net.a.xtr)
    packets = [encapsulated(net.b, net.a, 10 - eid, datagram(source, net.a.eid[eid]))
               for source in (net.b.eid[eid], stranger, stranger)]
    from_core(net, net.a, *packets)
    counters.expect(rx_packets=3, misses=0)
    net.a.xtr.ip("link set lisp0 type lisp glean")
    from_core(net, net.a, *packets)
    counters.expect(rx_packets=3, misses=1)
    event, = events.events()
    eq((event.command, event.address(nl.EID), event.address(nl.RLOC)),
       (nl.MISS_NTF, stranger, net.b.rloc[10 - eid]))

    def glean(address):
        events.table(nl.REPLACE, nl.prefix(nl.EID, address), nl.locator(OTHER[4]),
                     nl.u32(nl.TTL, 3), nl.u32(nl.ORIGIN, 3))
    glean(stranger)
    with raises(nl.Refused):
        glean(net.b.eid[eid])
    net.a.xtr.lispctl(f"map del {net.b.prefix[eid]}",
                      f"map add {net.b.prefix[eid]} from {net.a.prefix[eid]} rloc {net.b.rloc[4]}")
    with raises(nl.Refused):
        glean(net.b.eid[eid])
    eq(used(net, eid), {net.b.rloc[4]})


@test
def forged_sources_leave_room_for_our_own_misses():
    net = devices(4, "glean resolve-timeout 60000")
    sink(net.a.host)
    counters, sources = Counters(net.a.xtr), (f"10.66.{n >> 8}.{n & 255}" for n in range(1 << 16))

    def full():
        from_core(net, net.a, *(encapsulated(net.b, net.a, 4, datagram(next(sources), net.a.eid[4]))
                                for _ in range(600)))
        return counters.changes()["held_destinations"] >= 2048
    wait_for(full)
    full()
    inject(net.a.host, datagram(net.a.eid[4], "10.77.0.1"))
    counters.expect(held_destinations=2049, tx_held=1)


main()
