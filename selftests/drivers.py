#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""TCP and UDP through the drivers of real network cards, which "tests/vm/run -c" provides.

    host1 == xtr1 == xtr2 -- host2        == is a pair of cards, and -- a veth

Each driver is the underlay's once, and the site's once.
"""

import errno
import json
import os
import socket

from lib import (FAMILIES, Capture, Counters, Namespace, Site, Skip, check, defer, eq, ge, main,
                 require, run, shared, tcp_transfer, test)
from lib.dataplane import DISCARD, OVERHEAD
from lib.packet import PROTO_TCP, checksum
from lib.topology import configure, veth

DRIVERS = {"virtio_net": 1, "e1000e": 2}
# QEMU's virtio-net has checksum and segmentation offload only on a tap device.
SOFTWARE = {"gro": "generic-receive-offload"}
OFFLOADS = {
    "virtio_net": SOFTWARE,
    "e1000e": {**SOFTWARE, "gso": "generic-segmentation-offload", "sg": "scatter-gather",
               "rx": "rx-checksumming", "tx": "tx-checksumming",
               "tso": "tcp-segmentation-offload"},
}
UDP_SEGMENT = 103
HOST_MTU = 1500 - OVERHEAD[6]


@shared
def cards():
    """Moves the cards to a namespace of ours, as DRIVER1 and DRIVER2, and returns that."""
    if "LISP_TEST_CARDS" not in os.environ:
        raise Skip("only a guest of 'tests/vm/run -c' has the network cards")
    require("ethtool")
    run(["modprobe", "-a", *DRIVERS])
    store = Namespace("cards")
    for link in json.loads(run("nsenter --net=/proc/1/ns/net ip -j link").stdout):
        for driver, pair in DRIVERS.items():
            if link.get("address", "")[:-1] == f"02:4c:49:53:0{pair}:0":
                run(f"nsenter --net=/proc/1/ns/net ip link set {link['ifname']} netns {store} "
                    f"name {driver}{link['address'][-1]}")
    return store


def lend(card, ns, name):
    cards().ip(f"link set {card} netns {ns} name {name}")
    defer(ns.ip, f"link set {name} down", f"link set {name} netns {cards()} name {card}")
    eq(ns.run(f"ethtool -i {name}").stdout.split()[1], card[:-1], "the driver")


def switch(ns, dev, driver, offloads):
    ns.run(["ethtool", "-K", dev, *(word for key in OFFLOADS[driver] for word in (key, offloads))])
    shown = ns.run(f"ethtool -k {dev}").stdout
    for feature in OFFLOADS[driver].values():
        check(f"\n{feature}: {offloads}" in shown, f"{feature} of {driver} is not {offloads}")


def sites(underlay, offloads):
    cards()
    a, b = Site(1), Site(2)
    b.rloc = a.gateway
    inside, = set(DRIVERS) - {underlay}
    ends = ((a.host, "lan", inside), (a.xtr, "lan", inside), (a.xtr, "wan", underlay),
            (b.xtr, "wan", underlay))
    for end, (ns, dev, driver) in enumerate(ends):
        lend(f"{driver}{end % 2 + 1}", ns, dev)
        switch(ns, dev, driver, offloads)
    b.xtr.ip(veth("lan", "lan", b.host, 10))
    for site in a, b:
        site.xtr.ip(*configure("lan", site.lan), *configure("wan", site.rloc))
        site.host.ip(*configure("lan", site.eid),
                     *(f"route add default via {via} mtu {HOST_MTU}" for via in site.lan.values()))
        site.host.sysctl({"net.ipv4.tcp_min_tso_segs": 8})
        site.add_device()
    for site in a, b:
        site.xtr.wait_up("lan", "wan")
        site.host.wait_up("lan")
    return a, b


def udp_transfer(source, destination, eid):
    """A small datagram, one in fragments, and five that leave the socket as one"""
    receiver, sender = destination.host.socket(eid), source.host.socket(eid)
    receiver.bind((destination.eid[eid], DISCARD))
    for size, segment in (1, 0), (3000, 0), (5000, 1000):
        data = os.urandom(size)
        pieces = [data[at:at + segment] for at in range(0, size, segment)] if segment else [data]
        sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, segment)
        try:
            sender.sendto(data, receiver.getsockname())
        except OSError as error:
            # On 6.1, UDP_SEGMENT needs a card that makes checksums.
            eq((error.errno, segment), (errno.EIO, 1000), "the refusal")
            check("\ntx-checksumming: off" in source.host.run("ethtool -k lan").stdout, "EIO")
            continue
        check([receiver.recv(8000) for _ in pieces] == pieces, f"{size} bytes of UDP changed")
    receiver.close()


def check_segments(arrived, rloc, csum):
    """With GRO off, what the far card received is what the near one put on the wire."""
    segments = arrived.drain(lambda ip: ip.inner and ip.inner.proto == PROTO_TCP)
    eq(max(ip.length for ip in segments), HOST_MTU + OVERHEAD[rloc], "the longest outer packet")
    for ip in segments:
        inner = ip.inner
        eq(checksum(inner.pseudo_header(len(inner.payload)) + inner.payload), 0, "TCP's checksum")
        check(ip.udp.checksum_ok if csum == "udpcsum" else not ip.udp.checksum, "UDP's checksum")


def checksum_errors(ns):
    rows = [line.split() for line in ns.read("snmp").splitlines()]
    total = sum(int(values[names.index("InCsumErrors")])
                for names, values in zip(rows[::2], rows[1::2]) if "InCsumErrors" in names)
    return total + sum(int(line.split()[1]) for line in ns.read("snmp6").splitlines()
                       if "InCsumErrors" in line)


@test(underlay=DRIVERS, offloads=("on", "off"))
def tcp_and_udp_cross(underlay, offloads):
    a, b = sites(underlay, offloads)
    for rloc, csum in (4, "noudpcsum"), (6, "noudpcsum"), (4, "udpcsum"), (6, "udpcsum"):
        for site in a, b:
            site.xtr.ip(f"link set lisp0 type lisp {csum}")
            site.xtr.lispctl(*(
                f"{'db' if owner is site else 'map'} replace {prefix} rloc {owner.rloc[rloc]}"
                for owner in (a, b) for prefix in owner.prefix.values()))
        for near, far in (a, b), (b, a):
            entering, arrived = Capture(near.xtr, "lisp0", "out"), Capture(far.xtr, "wan", "in")
            for eid in FAMILIES:
                tcp_transfer(near.host, far.host, far.eid[eid], 1 << 17)
                udp_transfer(near, far, eid)
            if offloads == "off":
                check_segments(arrived, rloc, csum)
            elif near is b:
                ge(max(len(ip.raw) for ip in entering.drain()), 4000, "the longest inner packet")
            entering.close()
            arrived.close()
    # TCP would have sent a damaged segment again.
    eq([checksum_errors(ns) for site in (a, b) for ns in (site.host, site.xtr)], [0] * 4)
    for site in a, b:
        eq([name for name, count in Counters(site.xtr).base.items() if "_drop_" in name and count],
           [], "drop counters")


main()
