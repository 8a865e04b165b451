#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""An RLOC is an address and a UDP port.

    host1 -- xtr1 -- core -- xtr2 -- host2
"""

import errno

from lib import FAMILIES, Capture, Counters, Failure, Network, eq, inject, main, ping, test
from lib import genl as nl
from lib.dataplane import OVERHEAD, between, devices, expect_error, is_tunnelled
from lib.packet import DATA_PORT

PORT = 14341
FRAGMENTATION_NEEDED = 3, 4


def behind_port(rloc):
    """Site 2 listens on PORT, and each site knows the other's port."""
    net = Network().add_tunnels(rloc, mappings=False)
    net.b.xtr.ip("link set lisp0 down", f"link set lisp0 type lisp port {PORT}",
                 "link set lisp0 up", "route add 10.0.0.0/8 dev lisp0")
    for site, peer, port in (net.a, net.b, PORT), (net.b, net.a, DATA_PORT):
        nl.Client(site.xtr).table(nl.ADD, nl.prefix(nl.EID, peer.prefix[4]),
                                  nl.locator(peer.rloc[rloc], port=port))
    return net


@test(rloc=FAMILIES)
def packets_go_to_its_port_from_the_devices(rloc):
    net = behind_port(rloc)
    wire = Capture(net.a.xtr, "wan")
    ping(net.a.host, net.b.eid[4])
    eq([(ip.dst, ip.udp.sport, ip.udp.dport) for ip in wire.drain(lambda ip: ip.udp)],
       [(net.b.rloc[rloc], DATA_PORT, PORT), (net.a.rloc[rloc], PORT, DATA_PORT)])


@test(rloc=FAMILIES)
def its_path_mtu_is_discovered(rloc):
    net = behind_port(rloc)
    net.core.ip("link set site2 mtu 1400")
    counters, back = Counters(net.a.xtr), net.a.delivered()
    inner = between(net.a, net.b, 4, bytes(1400), df=True)
    inject(net.a.host, inner)
    counters.expect(icmp_pmtu=1)
    inject(net.a.host, inner)
    eq(expect_error(back, inner, *FRAGMENTATION_NEEDED).rest, 1400 - OVERHEAD[rloc])


@test
def two_ports_of_one_address_are_probed_apart():
    net = devices(4, mappings=False)
    client, ports = nl.Client(net.a.xtr), (DATA_PORT, PORT)
    client.table(nl.ADD, nl.prefix(nl.EID, net.b.prefix[4]),
                 *(nl.locator(net.b.rloc[4], port=port) for port in ports))
    for dead, alive in ports, ports[::-1]:
        for port, result in (dead, nl.PROBE_DOWN), (alive, nl.PROBE_UP):
            client.request(nl.RLOC_SET, nl.u32(nl.IFINDEX, client.ifindex),
                           nl.prefix(nl.RLOC, net.b.rloc[4], port), nl.u32(nl.PROBE, result))
        sent = Capture(net.a.xtr, "wan", "out", port=alive)
        inject(net.a.host, *(between(net.a, net.b, 4, sport=1024 + n) for n in range(10)))
        eq({sent.next(is_tunnelled).udp.dport for _ in range(10)}, {alive})


@test
def two_ports_of_one_address_are_marked_apart():
    net = devices(4, mappings=False)
    client, eid = nl.Client(net.a.xtr), nl.prefix(nl.EID, net.a.prefix[4])
    client.table(nl.REPLACE, eid, *(nl.locator(net.a.rloc[4], port=port) for port in (5000, 5001)),
                 table=nl.DATABASE)
    client.table(nl.MARK, eid, nl.prefix(nl.RLOC, net.a.rloc[4], 5001), table=nl.DATABASE)
    entry, = client.table(nl.GET, eid, nl.u32(nl.KINDS, 1), table=nl.DATABASE)
    eq([nl.DOWN in dict(nl.split(value)) for kind, value in entry.attrs if kind == nl.LOCATOR],
       [False, True])


@test
def a_port_is_refused_where_it_has_no_meaning():
    net = devices(4, mappings=False)
    client, eid = nl.Client(net.a.xtr), nl.prefix(nl.EID, "233.252.0.1")
    hop = nl.nest(nl.HOP, nl.prefix(nl.HOP_ADDR, "192.0.2.7", PORT))
    for attrs, text in (
            ((eid, nl.locator("192.0.2.7", port=0)), "Only an RLOC has a port, and that is not 0"),
            ((nl.prefix(nl.EID, "10.9.0.1", PORT), nl.locator("192.0.2.7")),
             "Only an RLOC has a port, and that is not 0"),
            ((eid, nl.locator("239.1.1.1", port=PORT)), "A multicast RLOC has no port"),
            ((eid, nl.nest(nl.LOCATOR, hop)), "A hop has no port"),
            ((eid, *[nl.locator("192.0.2.7", port=PORT)] * 2), "The same RLOC is given twice")):
        try:
            client.table(nl.ADD, *attrs)
        except nl.Refused as error:
            eq((error.errno, error.text), (errno.EINVAL, text))
        else:
            raise Failure(f"not refused: {text}")


main()
