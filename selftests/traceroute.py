#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Traceroute through the tunnel: draft-ietf-lisp-rfc6830bis-03 18.

    host1 -- xtr1 -- core -- xtr2 -- host2
"""

import socket
import threading

from lib import (FAMILIES, Capture, Counters, Failure, Network, defer, eq, inject, main, require,
                 shared, test)
from lib.dataplane import (HEADERS, NO_HOST, between, datagram, devices, encapsulated,
                           expect_error, from_core, is_error, outer_of, tunnels)
from lib.packet import ICMP, IP, LISP, TIME_EXCEEDED, UNREACHABLE

METHODS = {"udp": "", "icmp": "-I"}


def trace(net, eid, method):
    """The hops. Every probe must be answered, and all of a hop's by one router."""
    require("traceroute")
    text = net.a.host.run(f"traceroute -n -w 30 -m 8 {METHODS[method]} {net.b.eid[eid]}").stdout
    hops = [[word for word in line.split()[1:] if word != "ms" and not word.replace(
        ".", "", 1).isdigit()] for line in text.splitlines()[1:]]
    eq([len(hop) for hop in hops], [1] * len(hops), text)
    return [hop[0] for hop in hops]


def ends(net, eid, hops):
    """xtr2 answers from whichever address it would use toward host1."""
    eq(hops[-2] in (net.b.lan[eid], net.b.rloc[eid]), True, f"the last hops of {hops}")
    eq((hops[0], hops[-1]), (net.a.lan[eid], net.b.eid[eid]))
    return hops[1:-2]


@shared
def strict(rloc):
    """The relayed errors have the core's source, which the site would not route to lisp0."""
    net = Network(offload=False).add_tunnels(rloc, "instance 5")
    net.a.host.offload("lan", False)  # or errors would quote unfinished checksums
    net.a.xtr.sysctl({"net.ipv4.conf.all.rp_filter": 1})
    net.b.xtr.ip(f"route replace 10.0.0.0/8 dev lisp0 src {net.b.lan[4]}")
    return net


@test(family=FAMILIES, method=METHODS)
def the_core_is_seen(family, method):
    net = strict(family)
    net.a.sent()
    Capture(net.a.xtr, "lan", "out", save=True)
    eq(ends(net, family, trace(net, family, method)), [net.a.gateway[family]])


@test(eid=FAMILIES, method=METHODS)
def with_mixed_families_the_tunnel_is_one_hop(eid, method):
    net = strict(10 - eid)
    eq(ends(net, eid, trace(net, eid, method)), [])


def time_exceeded(net, family, quote):
    return IP(net.a.gateway[family], net.a.rloc[family], ICMP(TIME_EXCEEDED[family], 0, quote))


@test(method=METHODS)
def a_core_that_quotes_eight_bytes(method):
    require("nft")
    net = Network().add_tunnels(4, "instance 5")
    net.core.run("nft -f -", input="table ip t { chain c { type filter hook output priority 0; "
                 "meta mark 0 icmp type time-exceeded drop; }; }")
    sent, done, short = net.a.sent(), threading.Event(), []

    def old_router():
        while not done.is_set():
            try:
                outer = sent.next(lambda ip: ip.inner and ip.ttl == 1, timeout=0)
            except Failure:
                done.wait(0.02)
                continue
            short.append(outer)
            link.sendto(bytes(time_exceeded(net, 4, outer.raw[:28])), (net.a.rloc[4], 0))
    link = net.core.socket(4, socket.SOCK_RAW, socket.IPPROTO_RAW)
    link.setsockopt(socket.SOL_SOCKET, socket.SO_MARK, 1)
    thread = threading.Thread(target=old_router)
    thread.start()
    defer(thread.join)
    defer(done.set)
    counters = Counters(net.a.xtr)
    eq(ends(net, 4, trace(net, 4, method)), [net.a.gateway[4]])
    counters.expect(icmp_relayed=3)

    # Each is relayed once.
    from_core(net, net.a, time_exceeded(net, 4, short[0].raw[:28]))
    counters.expect(icmp_ignored=1, icmp_relayed=0)


@test(family=FAMILIES)
def any_packet_is_reported_if_the_core_quotes_it(family):
    net = tunnels(family)
    back, inner = net.a.delivered(), between(net.a, net.b, family, bytes(500), ttl=2, ident=7)
    inject(net.a.host, inner)
    error = back.next(is_error)
    eq((error.src, error.icmp.type, error.icmp.checksum_ok),
       (net.a.gateway[family], TIME_EXCEEDED[family], True))
    inner.ttl = 1
    eq(error.icmp.payload, bytes(inner)[:92])


@test(family=FAMILIES)
def the_host_hears_of_an_unreachable_locator_unless_there_is_another(family):
    """RFC 9301 7"""
    net = devices(family)
    counters, back = Counters(net.a.xtr), net.a.delivered()
    inner = between(net.a, net.b, family)
    cause = IP(net.a.gateway[family], net.a.rloc[family],
               ICMP(UNREACHABLE[family], 0, bytes(encapsulated(net.a, net.b, family, inner))))
    from_core(net, net.a, cause)
    eq(expect_error(back, inner, UNREACHABLE[family], NO_HOST[family]).checksum_ok, True)
    counters.expect(icmp_unreachable=1, icmp_relayed=1)

    no_port = ICMP(UNREACHABLE[family], {4: 3, 6: 4}[family], cause.icmp.payload)
    from_core(net, net.a, IP(cause.src, cause.dst, no_port))
    counters.expect(icmp_unreachable=1, icmp_relayed=0)
    for state in "", "unreachable":
        net.a.xtr.lispctl(f"map replace {net.b.prefix[family]} rloc {net.b.rloc[family]} {state} "
                          "rloc 203.0.113.1 priority 2")
        from_core(net, net.a, cause)
        counters.expect(icmp_unreachable=1, icmp_relayed=0)


@test(family=FAMILIES)
def a_forged_error_is_not_relayed(family):
    net = tunnels(family)
    counters, back = Counters(net.a.xtr), net.a.delivered()
    inner = between(net.a, net.b, family)
    good = outer_of(net.a, inner).raw
    quotes = [bytes(encapsulated(net.a, net.b, family, lisp)) for lisp in (
        datagram(net.a.gateway[family], net.b.eid[family]),  # not from our site
        datagram(net.a.eid[family], net.a.lan[family]),  # not to that RLOC's site
        between(net.a, net.b, 10 - family), LISP(inner, instance=3))]
    # RFC 1122 3.2.2 and RFC 4443 2.4
    silent = [IP(inner.src, inner.dst, ICMP(UNREACHABLE[family], 1, bytes(inner)))]
    silent += [between(net.a, net.b, 4, offset=8)] * (family == 4)
    # Every type below 128 is an error, also behind destination options.
    silent += [IP(inner.src, inner.dst, ICMP(100, 0, bytes(inner))),
               IP(inner.src, inner.dst, bytes([58, 0, 1, 4, 0, 0, 0, 0, 1]) + bytes(7), proto=60)
               ] * (family == 6)
    quotes += [bytes(encapsulated(net.a, net.b, family, each)) for each in silent]
    quotes += [good[:length] for length in range(HEADERS[family], 2 * HEADERS[family] + 8)]
    from_core(net, net.a, *(time_exceeded(net, family, quote) for quote in quotes))
    counters.expect(icmp_ignored=len(quotes), icmp_relayed=0)
    from_core(net, net.a, time_exceeded(net, family, good))
    expect_error(back, inner, TIME_EXCEEDED[family], 0)


main()
