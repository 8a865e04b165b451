#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Map-Versioning in the module, with no daemon: RFC 9302.

    host1 -- xtr1 -- core -- xtr2 -- host2        xtr1 is under test
"""

import struct
import time

from lib import FAMILIES, PAIRS, Counters, eq, le, main, ping, test, wait_for
from lib import genl as nl
from lib.dataplane import (DEFAULT, between, datagram, devices, encapsulated, from_core, is_data,
                           outer_of, sink)
from lib.packet import LISP


def setup(ours, theirs, options="map-versioning", eid=4, rloc=4):
    net = devices(rloc, options)
    sink(net.a.host)
    sink(net.b.host)
    set_versions(net, ours, theirs, eid, rloc)
    return net, nl.Client(net.a.xtr).join("resolve"), Counters(net.a.xtr)


def set_versions(net, ours, theirs, eid=4, rloc=4):
    net.a.xtr.lispctl(f"db replace {net.a.prefix[eid]} rloc {net.a.rloc[rloc]} version {ours}",
                      f"map replace {net.b.prefix[eid]} rloc {net.b.rloc[rloc]} version {theirs}")


def packet(net, source, dest, eid=4, rloc=4, inner=None, **fields):
    return encapsulated(net.b, net.a, rloc, LISP(inner or between(net.b, net.a, eid),
                                                 versions=(source, dest), **fields))


def header(net, inner):
    return outer_of(net.a, inner).lisp.header.hex()


@test
def it_is_off_until_configured():
    net, events, counters = setup(7, 9, "")
    eq(header(net, between(net.a, net.b, 4)), "00" * 8)
    from_core(net, net.a, packet(net, 1, 100), packet(net, 100, 1))
    counters.expect(rx_packets=2)
    eq(events.events(), [])


@test(**PAIRS)
def both_versions_are_sent_and_accepted(eid, rloc):
    net, _, _ = setup(0xabc, 0x123, "map-versioning instance 5", eid, rloc)
    net.b.xtr.lispctl(f"db replace {net.b.prefix[eid]} rloc {net.b.rloc[rloc]} version {0x123}",
                      f"map replace {net.a.prefix[eid]} rloc {net.a.rloc[rloc]} version {0xabc}")
    eq(header(net, between(net.a, net.b, eid)), "18abc12300000500")
    ping(net.a.host, net.b.eid[eid])


@test
def null_versions_and_proxies_when_sending():
    net, _, _ = setup(7, 0)
    eq(header(net, between(net.a, net.b, 4)), "00" * 8)
    set_versions(net, 0, 9)
    eq(header(net, between(net.a, net.b, 4)), "1000000900000000")
    set_versions(net, 7, 9)
    eq(header(net, datagram("172.30.0.1", net.b.eid[4])), "1000000900000000", "as a proxy ITR")
    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} action native",
                      f"proxy-etr add {DEFAULT[4]} rloc {net.b.rloc[4]}")
    eq(header(net, between(net.a, net.b, 4)), "1000700000000000", "to a proxy ETR")


@test(eid=FAMILIES)
def every_case_of_the_destination_version(eid):
    net, events, counters = setup(69, 0, eid=eid)
    from_core(net, net.a, *(packet(net, 0, dest, eid) for dest in (69, 70, 2117, 0)))
    counters.expect(rx_packets=1, rx_drop_bad_version=3, rx_stale_version=0)
    eq(events.events(), [])

    from_core(net, net.a, packet(net, 0, 68, eid))
    event = events.event()
    eq((event.command, event.prefix(nl.EID), event.address(nl.RLOC), event.address(nl.PACKET_SRC)),
       (nl.STALE_NTF, net.a.prefix[eid], net.b.rloc[4], net.b.eid[eid]))
    from_core(net, net.a, packet(net, 0, 2118, eid), packet(net, 0, 4095, eid))
    counters.expect(rx_packets=3, rx_stale_version=3)

    # With N set too, the field is a nonce.
    from_core(net, net.a, packet(net, 0, 70, eid, flags=LISP.N | LISP.V))
    counters.expect(rx_packets=1)
    set_versions(net, 0, 0, eid)
    from_core(net, net.a, packet(net, 0, 69, eid), packet(net, 0, 0, eid))
    counters.expect(rx_packets=0, rx_drop_bad_version=2)


@test(eid=FAMILIES)
def every_case_of_the_source_version(eid):
    net, events, counters = setup(1, 4095, eid=eid)
    unmapped = datagram({4: "10.66.0.1", 6: "2001:db8:e:66::1"}[eid], net.a.eid[eid])
    from_core(net, net.a, *(packet(net, source, 1, eid) for source in (4095, 0, 4094)),
              packet(net, 5, 1, inner=unmapped))
    counters.expect(rx_packets=3, rx_drop_source_version=1)
    eq(events.events(), [])

    start = time.monotonic()
    from_core(net, net.a, *(packet(net, source, 1, eid) for source in range(1, 101)))
    counters.expect(rx_packets=100)
    first, *more = events.events()
    eq((first.command, first.number(nl.REASON), first.prefix(nl.EID), first.address(nl.PACKET_DST)),
       (nl.REFRESH_NTF, nl.BY_VERSION, net.b.prefix[eid], net.b.eid[eid]))
    le(len(more), time.monotonic() - start + 1, "further events")
    eq(net.a.xtr.lispctl_json(f"map get {net.b.eid[eid]}")[0]["version"], 4095)


@test
def a_proxy_etr_checks_only_the_source():
    net, events, counters = setup(1, 9, "map-versioning proxy-etr")
    inner = datagram(net.b.eid[4], net.a.gateway[4])
    from_core(net, net.a, *(packet(net, source, dest, inner=inner)
                            for source, dest in ((9, 0), (9, 77), (8, 0), (10, 0))))
    counters.expect(rx_drop_source_version=1, rx_drop_bad_version=0)
    eq(events.event().number(nl.REASON), nl.BY_VERSION)


@test
def a_sender_that_ignores_ten_retries_is_dropped():
    net, events, counters = setup(1, 0)
    delivered, stale = net.a.delivered(), packet(net, 0, 4095)

    def passes():
        from_core(net, net.a, stale, packet(net, 0, 1, inner=between(net.b, net.a, 4, b"end")))
        first = delivered.next(is_data).udp.payload
        return first != b"end" and delivered.next(is_data)
    wait_for(lambda: not passes() and counters.changes().get("rx_drop_stale_version"))
    eq([e.command for e in events.events()], [nl.STALE_NTF] * 10)

    # Others still get their retries.
    counters, stale.src = Counters(net.a.xtr), net.a.gateway[4]
    from_core(net, net.a, stale)
    counters.expect(rx_packets=1, rx_stale_version=1)


@test
def after_the_old_ttl_they_are_dropped_at_once():
    net, events, counters = setup(8, 0)
    client = nl.Client(net.a.xtr)

    def mark(version):
        client.table(nl.MARK, nl.prefix(nl.EID, net.a.prefix[4]),
                     nl.attr(nl.VERSION, struct.pack("H", version)), table=nl.DATABASE)
    mark(7)
    from_core(net, net.a, packet(net, 0, 6))
    counters.expect(rx_stale_version=1)
    events.events()
    mark(8)
    from_core(net, net.a, packet(net, 0, 7), packet(net, 0, 8))
    counters.expect(rx_packets=1, rx_drop_stale_version=1)
    eq(events.events(), [])
    set_versions(net, 9, 0)
    from_core(net, net.a, packet(net, 0, 8))
    counters.expect(rx_packets=1, rx_stale_version=1)


main()
