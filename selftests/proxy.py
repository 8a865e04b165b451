#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Interworking with hosts that know nothing of LISP: RFC 6832.

    host1 -- xtr1 -- core -- xtr2          xtr2 is the proxy ITR and ETR of site 1,
                      \\- server            and the core routes the EID space to it
"""

from lib import (EID_SPACE, FAMILIES, PAIRS, SERVER, Capture, Counters, Network, defer, eq, genl,
                 inject, main, ping, shared, tcp_transfer, test)
from lib.dataplane import (DEFAULT, NO_HOST, between, datagram, devices, encapsulated, expect_error,
                           from_core, is_data, is_tunnelled, sink)
from lib.packet import UNREACHABLE

STRANGER = {4: "10.66.0.1", 6: "2001:db8:e:66::1"}


@shared
def underlay():
    net = Network(server=True)
    net.core.ip(*(f"route add {EID_SPACE[f]} via {net.b.rloc[f]}" for f in FAMILIES))
    sink(net.server)
    sink(net.a.host)
    return net


def interworking(rloc, options="proxy-itr proxy-etr"):
    net = underlay()
    site, proxy = net.a, net.b
    for router, more in (site, ""), (proxy, options):
        router.add_device(f"dev wan {more}")
        defer(router.xtr.ip, "link del lisp0")
    site.xtr.ip(*(f"route add {SERVER[f]} dev lisp0" for f in FAMILIES))
    site.xtr.lispctl(*(line for f in FAMILIES for line in (
        f"db add {site.prefix[f]} rloc {site.rloc[rloc]}", f"map add {DEFAULT[f]} action native",
        f"proxy-etr add {DEFAULT[f]} rloc {proxy.rloc[rloc]}")))
    proxy.xtr.lispctl(*(line for f in FAMILIES for line in (
        f"map add {site.prefix[f]} rloc {site.rloc[rloc]} origin learned",
        f"proxy-source add {site.prefix[f]}")))
    return net


def to_server(net, rloc, source):
    return encapsulated(net.a, net.b, rloc, datagram(source, SERVER[6 if ":" in source else 4]))


@test(rloc=FAMILIES)
def both_ways_through_the_proxy(rloc):
    net = interworking(rloc)
    for eid in FAMILIES:
        uplink, sent = Capture(net.a.xtr, "wan"), net.b.sent()
        ping(net.server, net.a.eid[eid])
        ping(net.a.host, SERVER[eid])
        sent.close()  # tshark would check the TCP checksum in a Too Big's partial quote
        tcp_transfer(net.server, net.a.host, net.a.eid[eid], 1 << 17)
        tcp_transfer(net.a.host, net.server, SERVER[eid], 1 << 17)
        eq({(ip.src, ip.dst, bool(ip.inner)) for ip in uplink.drain()},
           {(net.a.rloc[rloc], net.b.rloc[rloc], True), (net.b.rloc[rloc], net.a.rloc[rloc], True)})


@test(eid=FAMILIES)
def without_a_proxy_etr_the_way_back_is_native(eid):
    net = interworking(4, "proxy-itr")
    net.a.xtr.lispctl("proxy-etr flush")
    counters = Counters(net.a.xtr)
    ping(net.server, net.a.eid[eid])
    counters.expect(rx_packets=1, tx_native=1, tx_packets=0)


@test(eid=FAMILIES)
def a_proxy_etr_serves_only_its_sources(eid):
    rloc = 10 - eid
    net = interworking(rloc)
    counters, arriving = Counters(net.b.xtr), Capture(net.server, "wan", "in")
    ours, strangers = (to_server(net, rloc, source) for source in (net.a.eid[eid], STRANGER[eid]))
    from_core(net, net.b, strangers, ours)
    counters.expect(rx_packets=1, rx_drop_proxy_source=1)
    eq(arriving.next(is_data).src, net.a.eid[eid])

    # With no list: sites that the operator mapped, from their own RLOCs
    net.b.xtr.lispctl("proxy-source flush")
    from_core(net, net.b, strangers, ours)
    counters.expect(rx_packets=0, rx_drop_proxy_source=2)
    net.b.xtr.lispctl(f"map replace {net.a.prefix[eid]} rloc {net.a.rloc[rloc]}")
    from_core(net, net.b, strangers, ours, to_server(net, eid, net.a.eid[eid]))
    counters.expect(rx_packets=1, rx_drop_proxy_source=2)

    net.b.xtr.ip("link set lisp0 type lisp noproxy-etr")
    from_core(net, net.b, ours)
    counters.expect(rx_packets=0, rx_drop_not_our_eid=1)


@test(eid=FAMILIES)
def a_hole_in_what_a_proxy_itr_announces_does_not_loop(eid):
    net = interworking(4, "proxy-itr proxy-etr foreign-source drop")
    net.b.xtr.lispctl(f"map add {DEFAULT[eid]} action native")
    counters, back = Counters(net.b.xtr), Capture(net.server, "wan", "in")
    inner = datagram(SERVER[eid], STRANGER[eid])
    inject(net.server, inner)
    expect_error(back, inner, UNREACHABLE[eid], NO_HOST[eid])
    counters.expect(tx_drop_negative=1, tx_native=0)

    # What it decapsulates as a proxy ETR may still leave that way.
    net.b.xtr.ip(f"route add {SERVER[eid]} dev lisp0")
    inject(net.a.host, datagram(net.a.eid[eid], SERVER[eid]))
    eq(back.next(is_data).src, net.a.eid[eid])
    counters.expect(tx_native=1)


@test(**PAIRS)
def the_source_rloc_must_belong_to_the_source_eid(eid, rloc):
    net = devices(rloc, "rloc-check")
    sink(net.b.host)
    counters, events = Counters(net.b.xtr), genl.Client(net.b.xtr).join("resolve")
    honest, forged = (encapsulated(net.a, net.b, rloc, between(net.a, net.b, eid)) for _ in "12")
    forged.src = net.a.gateway[rloc]
    from_core(net, net.b, honest, forged)
    counters.expect(rx_packets=1, rx_drop_rloc_check=1)

    # An unknown source is asked for, once.
    unknown = encapsulated(net.a, net.b, rloc, datagram(STRANGER[eid], net.b.eid[eid]))
    from_core(net, net.b, unknown, unknown)
    counters.expect(rx_packets=0, rx_drop_rloc_check=2)
    eq(events.event().prefix(genl.EID).split("/")[0], STRANGER[eid])

    # One that is not a LISP site may come only through our proxies.
    net.b.xtr.lispctl(f"map add {STRANGER[eid]} action native")
    from_core(net, net.b, unknown)
    counters.expect(rx_packets=0, rx_drop_rloc_check=1)
    net.b.xtr.lispctl(f"proxy-etr add {DEFAULT[eid]} rloc {net.a.rloc[rloc]}")
    from_core(net, net.b, unknown)
    counters.expect(rx_packets=1)


@test(eid=FAMILIES)
def proxy_etrs_have_priorities_and_take_only_native_traffic(eid):
    net = interworking(4)
    net.a.xtr.lispctl(f"proxy-etr replace {DEFAULT[eid]} rloc 172.31.0.1 priority 2 "
                      f"rloc {net.b.rloc[6]} priority 1", f"map add {STRANGER[eid]} action none")
    sent, counters = net.a.sent(), Counters(net.a.xtr)
    inject(net.a.host, *(datagram(net.a.eid[eid], to[eid]) for to in (STRANGER, SERVER)))
    outer = sent.next(is_tunnelled)
    eq((outer.dst, outer.inner.dst), (net.b.rloc[6], SERVER[eid]))
    counters.expect(tx_packets=1, tx_drop_negative=1)


main()
