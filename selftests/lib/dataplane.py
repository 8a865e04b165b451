# SPDX-License-Identifier: GPL-2.0
"""Packets and steps that the tests of the data plane have in common."""

import itertools

from .capture import Capture, inject, inject_link
from .cleanup import defer, shared
from .ktap import eq
from .packet import DATA_PORT, IP, LISP, UDP
from .topology import Network

DISCARD = 9
OVERHEAD = {4: 36, 6: 56}  # IP, UDP and LISP headers, by the RLOCs' family
HEADERS = {4: 28, 6: 48}  # IP and UDP
DEFAULT = {4: "0.0.0.0/0", 6: "::/0"}
# Codes of Destination Unreachable
NO_HOST = {4: 1, 6: 3}
PROHIBITED = {4: 13, 6: 1}


@shared
def tunnels(rloc, options=""):
    """Two sites with static mappings, for tests that leave them as they are"""
    return Network(offload=False).add_tunnels(rloc, options)


@shared
def _links(sites, offload):
    return Network(sites, offload=offload)


def devices(rloc, options="", mappings=True, sites=2, offload=True):
    """New LISP devices on a shared network, for tests that change nothing else"""
    net = _links(sites, offload)
    for site in net.sites:
        defer(site.xtr.ip, "link del lisp0")
    return net.add_tunnels(rloc, options, mappings)


def datagram(source, destination, data=b"data", sport=40000, **fields):
    return IP(source, destination, UDP(sport, DISCARD, data), **fields)


def scan_packets(source):
    """Datagrams that go round 10.64.0.0/10 for ever. For speed, the checksums are left wrong."""
    head = bytes(datagram(source, "10.64.0.0"))
    return (head[:16] + (0x0a400000 + n % 0x400000).to_bytes(4, "big") + head[20:]
            for n in itertools.count(1))


def between(sender, receiver, eid, data=b"data", **fields):
    """A datagram from one site's host to another's"""
    return datagram(sender.eid[eid], receiver.eid[eid], data, **fields)


def encapsulated(sender, receiver, rloc, lisp, checksum=0, **fields):
    """What an ITR would send. lisp is a LISP header, or else the inner packet."""
    lisp = lisp if isinstance(lisp, LISP) else LISP(lisp)
    return IP(sender.rloc[rloc], receiver.rloc[rloc],
              UDP(50000, DATA_PORT, lisp, checksum=checksum), **fields)


def from_core(net, site, *packets):
    """Put packets on a site's uplink just as they are."""
    inject_link(net.core, site.core_dev, *packets, to=site.wan_mac)


def is_data(ip):
    return ip.udp and ip.udp.dport == DISCARD


def is_tunnelled(ip):
    return ip.inner and is_data(ip.inner)


def is_error(ip):
    """An ICMP error from a router, unlike a host's Port Unreachable"""
    errors, no_port = ((3, 11), (3, 3)) if ip.family == 4 else ((1, 2, 3), (1, 4))
    return ip.icmp and ip.icmp.type in errors and (ip.icmp.type, ip.icmp.code) != no_port


def take(capture, count, match=is_data):
    return [capture.next(match) for _ in range(count)]


def sink(ns):
    """Have the namespace accept datagrams, so that none is answered with an error."""
    sock = ns.socket(6)
    sock.bind(("::", DISCARD))
    return sock


def outer_of(site, inner):
    """Send a packet from the site's host, and return it as it leaves the xTR."""
    sent = site.sent()
    inject(site.host, inner)
    outer = sent.next(lambda ip: ip.inner and ip.inner.dst == inner.dst and is_data(ip.inner))
    sent.close()
    return outer


def destinations(net, eid=4, flows=40):
    """The RLOC of each of so many flows from site 1 to site 2, by source port"""
    sent = Capture(net.a.xtr, "wan", "out")
    inject_link(net.a.xtr, "lisp0", *(between(net.a, net.b, eid, sport=1024 + flow)
                                      for flow in range(flows)))
    found = {ip.inner.udp.sport: ip.dst for ip in take(sent, flows, is_tunnelled)}
    sent.close()
    return found


def states(ns, eid, table="map"):
    """What lispctl says of a mapping's locators, such as "down probe", by address"""
    mapping, = ns.lispctl_json(f"{table} get {eid}")
    return {loc["address"]: f"{loc['state']} {loc['reason']}"
            for loc in mapping["locators"] if "state" in loc}


def expect_error(capture, inner, kind, code):
    """Wait for the ICMP error about a packet, and return it."""
    error = capture.next(lambda ip: is_error(ip) and ip.icmp.quoted.dst == inner.dst)
    eq((error.icmp.type, error.icmp.code, error.dst), (kind, code, inner.src), "the ICMP error")
    return error.icmp
