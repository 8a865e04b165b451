#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Locator-Status-Bits in the module, with no daemon: RFC 9300 5.3, 10 and 13.1.

    host1 -- xtr1 -- core -- xtr2 -- host2        xtr1 is under test
"""

import time

from lib import FAMILIES, Counters, eq, is_in, le, main, test, wait_for
from lib import genl as nl
from lib.dataplane import (between, destinations, devices, encapsulated, from_core, outer_of, sink,
                           states)
from lib.packet import LISP

LOW, HIGH, V6 = "172.31.0.1", "203.0.113.9", "2001:db8:d::1"


def setup(options="status-bits", rloc=4):
    net = devices(rloc, options)
    sink(net.a.host)
    sink(net.b.host)
    return net


def sent_bits(net, eid=4):
    return outer_of(net.a, between(net.a, net.b, eid)).lisp.lsb


def database(net, locators, eid=4):
    net.a.xtr.lispctl(f"db replace {net.a.prefix[eid]} {locators}")


def report(net, eid=4, rloc=4, source=None, **fields):
    outer = encapsulated(net.b, net.a, rloc, LISP(between(net.b, net.a, eid), **fields))
    outer.src = source or outer.src
    from_core(net, net.a, outer)


@test
def they_are_off_until_configured():
    net = setup("")
    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} rloc {LOW} rloc {net.b.rloc[4]}")
    counters = Counters(net.a.xtr)
    report(net, lsb=0b10)
    counters.expect(rx_packets=1, rx_status_changes=0)
    eq((sent_bits(net), set(destinations(net).values())), (None, {LOW, net.b.rloc[4]}))


@test(eid=FAMILIES)
def each_entry_sends_its_own_in_the_order_of_a_map_reply(eid):
    net = setup("status-bits status-bits-hold 0")
    database(net, f"rloc {V6} priority 255 rloc {HIGH} unreachable rloc {net.a.rloc[4]} rloc {LOW}",
             eid)
    eq((sent_bits(net, eid), sent_bits(net, 10 - eid)), (0b1011, 0b1))

    client, key = nl.Client(net.a.xtr), nl.prefix(nl.EID, net.a.prefix[eid])
    client.table(nl.MARK, key, nl.prefix(nl.RLOC, LOW), table=nl.DATABASE)
    eq(sent_bits(net, eid), 0b1010)
    database(net, f"rloc {LOW} rloc 172.30.0.1 rloc {net.a.rloc[4]}", eid)
    eq((sent_bits(net, eid), states(net.a.xtr, net.a.eid[eid], "db")), (0b101, {LOW: "down local"}))
    client.table(nl.MARK, key, table=nl.DATABASE)
    eq(sent_bits(net, eid), 0b111)


@test(instance=(0, 7))
def there_are_32_or_with_an_instance_8(instance):
    net = setup(f"status-bits status-bits-hold 0 instance {instance}")
    many = [f"172.31.0.{n}" for n in range(1, 32)]
    database(net, " ".join(f"rloc {a}" for a in (*many, net.a.rloc[4])))
    eq(outer_of(net.a, between(net.a, net.b, 4)).lisp.header.hex(),
       "48000000000007ff" if instance else "40000000ffffffff")

    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} "
                      + " ".join(f"rloc {a}" for a in (*many, net.b.rloc[4])))
    report(net, lsb=0x7f if instance else 0x7fffff7f, instance=instance or None)
    eq(set(wait_for(lambda: states(net.a.xtr, net.b.eid[4]))),
       {many[7]} if instance else {many[7], net.b.rloc[4]})


@test
def none_are_sent_while_peers_may_have_locators_in_other_places():
    net, own = setup(), "rloc 192.0.2.1"
    three = f"{own} rloc {HIGH} rloc {V6}"
    for locators, bits in ((f"{own} weight 5 rloc {HIGH} rloc {V6}", 0b111),
                           (f"{own} rloc empty rloc {V6}", 0b101),
                           (f"{own} rloc {HIGH}", None),  # removed
                           (f"{three} rloc 2001:db8:d::2", None),  # appended
                           (f"{own} rloc 203.0.113.10 rloc {V6}", None)):  # exchanged
        key = net.a.prefix[4]
        net.a.xtr.lispctl(f"db del {key}", f"db add {key} {three}", f"db replace {key} {locators}")
        eq(sent_bits(net), bits, locators)
    net.a.xtr.ip("link set lisp0 type lisp status-bits-hold 1")
    database(net, f"rloc {LOW} {own}")
    eq(wait_for(lambda: sent_bits(net)), 0b11)


@test(eid=FAMILIES)
def a_cleared_bit_moves_only_that_locators_flows(eid):
    rloc = 10 - eid
    net = setup(rloc=rloc)
    # The sender's locator is the last in order.
    net.a.xtr.lispctl(f"map replace {net.b.prefix[eid]} rloc {net.b.rloc[rloc]} rloc 172.31.0.2 "
                      f"rloc {LOW}")
    before, events = destinations(net, eid, 60), nl.Client(net.a.xtr).join("resolve")
    report(net, eid, rloc, lsb=0b110)
    event = events.event(nl.REFRESH_NTF)
    eq((event.command, event.number(nl.REASON), event.prefix(nl.EID)),
       (nl.REFRESH_NTF, nl.BY_STATUS_BITS, net.b.prefix[eid]))
    after = destinations(net, eid, 60)
    eq({before[flow] for flow in before if before[flow] != after[flow]}, {LOW})
    eq(LOW in after.values(), False)
    is_in(f"rloc {LOW} priority 1 weight 100 down status-bits",
          net.a.xtr.lispctl(f"map get {net.b.eid[eid]}").stdout)
    wait_for(lambda: report(net, eid, rloc, lsb=0b111) or destinations(net, eid, 60) == before)


@test
def a_learned_mapping_and_one_with_an_empty_slot_keep_their_order():
    net = setup()
    net.a.xtr.lispctl(f"map replace {net.b.prefix[6]} rloc {net.b.rloc[4]} rloc empty rloc {LOW}",
                      f"map del {net.b.prefix[4]}",
                      f"map add {net.b.prefix[4]} rloc {net.b.rloc[4]} rloc {LOW} origin learned")
    counters = Counters(net.a.xtr)
    report(net, 4, lsb=0b01)
    report(net, 6, lsb=0b011)
    counters.expect(rx_status_changes=2)
    for eid in FAMILIES:
        eq(states(net.a.xtr, net.b.eid[eid]), {LOW: "down status-bits"})
    eq(net.a.xtr.lispctl_json(f"map get {net.b.eid[6]}")[0]["locators"][1], {"empty": True})


@test
def a_set_bit_for_an_unreachable_locator_only_asks():
    net = setup()
    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} rloc {LOW} unreachable rloc {net.b.rloc[4]}")
    events = nl.Client(net.a.xtr).join("resolve")
    report(net, lsb=0b11)
    eq(events.event().number(nl.REASON), nl.BY_STATUS_BITS)
    eq(set(destinations(net).values()), {net.b.rloc[4]})


@test
def forged_bits_are_limited_never_cut_a_site_off_and_do_not_last():
    net = setup("status-bits map-versioning")
    both, mapping = {LOW, net.b.rloc[4]}, f"map replace {net.b.prefix[4]} rloc {LOW} "
    mapping += f"rloc {net.b.rloc[4]} version 5"
    net.a.xtr.lispctl(mapping, f"db replace {net.a.prefix[4]} rloc {net.a.rloc[4]} version 1")
    counters, events = Counters(net.a.xtr), nl.Client(net.a.xtr).join("resolve")
    report(net, lsb=0, source=net.a.gateway[4])
    report(net, lsb=0, versions=(6, 1))
    counters.expect(rx_packets=2, rx_status_changes=0)
    events.events()

    report(net, lsb=0)
    counters.expect(rx_status_changes=1)
    eq(set(destinations(net).values()), both)

    start = time.monotonic()
    for n in range(200):
        report(net, lsb=1 + n % 2)
    le(len([e for e in events.events() if e.command == nl.REFRESH_NTF]),
       time.monotonic() - start + 3, "events")

    wait_for(lambda: report(net, lsb=0b10) or set(destinations(net).values()) == {net.b.rloc[4]})
    wait_for(lambda: set(destinations(net).values()) == both, "the bit to age out")


main()
