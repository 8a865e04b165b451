#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Two sites that have never spoken find each other through a Map-Server.

    host1 -- xtr1 -- core -- xtr2 -- host2
                      |
                  Map-Server
"""

from lib import (PAIRS, SERVER, Capture, Counters, Network, check, eq, main, message, packet, ping,
                 tcp_transfer, test)
from lib.examples import start_examples


def control_messages(packets):
    """Each one's type, source and destination"""
    return {(ip.udp.payload[0] >> 4, ip.src, ip.dst) for ip in packets
            if ip.udp and ip.udp.sport == packet.CONTROL_PORT}


def map_cache(site):
    return [(row["eid"], row["origin"], [locator["address"] for locator in row["locators"]])
            for row in site.xtr.lispctl_json("map show")]


@test(**PAIRS)
def first_ping_is_answered(eid, rloc):
    net = Network(server=True, offload=False)
    server = SERVER[rloc]
    captures = {site: site.sent() for site in net.sites}
    from_server = Capture(net.server, "wan", "out", save=True)
    start_examples(net, rloc)
    counters = {site: Counters(site.xtr) for site in net.sites}
    eq([each.base["cache_entries"] for each in counters.values()], [0, 0], "mappings at first")

    ping(net.a.host, net.b.eid[eid])

    served = control_messages(from_server.drain())
    for site, peer, kind in (net.a, net.b, packet.ECHO_REQUEST), (net.b, net.a, packet.ECHO_REPLY):
        ours, theirs = site.rloc[rloc], peer.rloc[rloc]
        counters[site].expect(misses=1, tx_held=1, tx_packets=1, rx_packets=1)
        eq(map_cache(site), [(peer.prefix[eid], "learned", [theirs])], "the map-cache")
        sent = captures[site].drain()
        eq(control_messages(sent), {(message.REGISTER, ours, server), (message.ECM, ours, server),
                                    (message.REPLY, ours, theirs)}, "the xTR's messages")
        eq([(ip.src, ip.dst, ip.inner.src, ip.inner.dst, ip.inner.icmp.type)
            for ip in sent if ip.lisp],
           [(ours, theirs, site.eid[eid], peer.eid[eid], kind[eid])], "the data packets")
    eq(served, {(kind, server, site.rloc[rloc]) for site in net.sites
                for kind in (message.NOTIFY, message.ECM)}, "the Map-Server's messages")

    for site, peer in (net.a, net.b), (net.b, net.a):
        tcp_transfer(site.host, peer.host, peer.eid[eid], 256 << 10)
        carried = sum(ip.inner.length for ip in captures[site].drain(lambda ip: ip.inner))
        check(carried > 256 << 10, f"the tunnel carried only {carried} bytes")


main()
