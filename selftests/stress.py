#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Changing everything under traffic. On the debug kernel, its checkers are the judges too.

    host1 -- xtr1 -- core -- xtr2 -- host2
"""

import contextlib
import errno
import itertools
import os
import random
import socket
import threading
import time

from lib import (FAMILIES, Counters, Namespace, Network, Skip, eq, ge, inject_link, main, ping, run,
                 shared, test, wait_for)
from lib import genl as nl
from lib.dataplane import between, datagram, devices, encapsulated, is_data
from lib.packet import ICMP, IP, LISP, TIME_EXCEEDED

ETHERTYPE = {4: 0x0800, 6: 0x86dd}
SIGNALS = "status-bits map-versioning echo-nonce glean"
MAX_PACKETS, MAX_SECONDS = 200000, 600


def unknown(family, n):
    return f"10.9.{n >> 8}.{n & 255}" if family == 4 else f"2001:db8:e:9::{n + 1:x}"


def mixture(net):
    """(namespace, device, link address, bytes) of every kind of packet that xtr1 handles"""
    for eid, rloc in itertools.product(FAMILIES, FAMILIES):
        inner = between(net.a, net.b, eid)
        for ip in (inner, between(net.a, net.b, eid, bytes(1416)),
                   IP(inner.src, inner.dst, ICMP.echo(eid), ttl=1),
                   *(datagram(inner.src, unknown(eid, n * 37 + rloc)) for n in range(3))):
            yield net.a.xtr, "lisp0", b"", bytes(ip)
        for fields in {"versions": (2, 1)}, {"nonce": 5, "flags": 0xe0, "lsb": rloc & 2}:
            lisp = LISP(datagram(unknown(eid, 37 + rloc), inner.src), **fields)
            yield net.core, net.a.core_dev, net.a.wan_mac, bytes(
                encapsulated(net.b, net.a, rloc, lisp))
        quote = bytes(encapsulated(net.a, net.b, rloc, inner))
        for ip in (encapsulated(net.b, net.a, rloc, between(net.b, net.a, eid, tos=2), tos=3,
                                ttl=9),
                   *(IP(net.a.gateway[rloc], net.a.rloc[rloc], icmp) for icmp in (
                       ICMP.too_big(rloc, 1400, quote), ICMP(TIME_EXCEEDED[rloc], 0, quote)))):
            yield net.core, net.a.core_dev, net.a.wan_mac, bytes(ip)


@contextlib.contextmanager
def traffic(net):
    """Keep the mixture flowing, whether or not there is a device to take it."""
    sockets = {ns: ns.socket(socket.AF_PACKET) for ns in (net.a.xtr, net.core)}
    packets, stop, sent = list(mixture(net)), threading.Event(), []

    def pump():
        deadline = time.monotonic() + MAX_SECONDS
        for ns, dev, mac, data in itertools.islice(itertools.cycle(packets), MAX_PACKETS):
            if stop.is_set() and len(sent) >= len(packets) or time.monotonic() > deadline:
                return
            with contextlib.suppress(OSError):
                sent.append(sockets[ns].sendto(data, (dev, ETHERTYPE[data[0] >> 4], 0, 0, mac)))
    thread = threading.Thread(target=pump)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    ge(len(sent), len(packets), "packets sent")


def works(net):
    for eid in FAMILIES:
        ping(net.a.host, net.b.eid[eid])


@test
def mappings_churn():
    net, rnd = devices(4, f"resolve-timeout 100 table-limit 60 {SIGNALS}"), random.Random(1)
    client, model, counters = nl.Client(net.a.xtr), set(), Counters(net.a.xtr)
    stable = {m.prefix(nl.EID) for m in client.table(nl.GET, dump=True)}
    nl.Client(net.a.xtr).join("resolve", "cache", "usage")
    rlocs = [*net.b.rloc.values(), "172.31.0.1", "2001:db8:d::1"]
    with traffic(net):
        for step in range(600):
            family = rnd.choice(FAMILIES)
            eid = f"{unknown(family, rnd.randrange(100))}/{32 if family == 4 else 128}"
            contents = [nl.locator(a) for a in rnd.sample(rlocs, rnd.randrange(4))]
            if contents:
                contents += [nl.attr(nl.ECHO_NONCE), nl.nest(nl.LOCATOR, nl.attr(nl.EMPTY))]
            contents = contents or [nl.u32(nl.ACTION, rnd.randrange(6))]
            ttl = rnd.choice((0, 3600))
            try:
                if eid in model and rnd.randrange(2):
                    client.table(nl.DEL, nl.prefix(nl.EID, eid))
                    ttl = 0
                else:
                    client.table(nl.REPLACE, nl.prefix(nl.EID, eid), *contents,
                                 nl.u32(nl.TTL, ttl), nl.u32(nl.ORIGIN, 1))
                (model.add if ttl else model.discard)(eid)
            except nl.Refused as refused:
                eq((refused.errno, len(model | stable)), (errno.ENOSPC, 60))
            if step % 50 == 49:
                eq({m.prefix(nl.EID) for m in client.table(nl.GET, dump=True)}, model | stable)
            if step % 200 == 199:
                client.table(nl.FLUSH, nl.u32(nl.ORIGIN, 1))
                model.clear()
    changes = counters.changes()
    for name in "tx_packets", "rx_packets", "tx_held", "icmp_pmtu", "icmp_relayed":
        ge(changes.get(name, 0), 1, name)
    works(net)


@test
def replacing_a_mapping_loses_no_packet():
    net = devices(4)
    works(net)
    client, delivered, stop = nl.Client(net.a.xtr), net.b.delivered(), threading.Event()
    key, link = nl.prefix(nl.EID, net.b.prefix[4]), net.a.xtr.socket(socket.AF_PACKET)

    def replace():
        for weight in itertools.islice(itertools.cycle(range(1, 256)), MAX_PACKETS):
            client.table(nl.REPLACE, key, nl.locator(net.b.rloc[4], nl.u8(nl.WEIGHT, weight)))
            if stop.is_set():
                return
    thread, counters = threading.Thread(target=replace), Counters(net.a.xtr)
    thread.start()
    try:
        for n in range(300):
            link.sendto(bytes(between(net.a, net.b, 4, b"%d" % n)), ("lisp0", ETHERTYPE[4]))
            eq(delivered.next(is_data).udp.payload, b"%d" % n)
    finally:
        stop.set()
        thread.join()
    counters.expect(tx_packets=300, misses=0)


@test
def options_and_state_change():
    net = devices(6)
    options = ("udpcsum fwmark 3", "dev wan rloc-check", "proxy-itr proxy-etr queue-len 1",
               SIGNALS,
               "nodev noudpcsum fwmark 0 norloc-check noproxy-itr noproxy-etr")
    with traffic(net):
        net.a.xtr.ip(*(line for n in (3, 2, 1, 0) for line in (
            *(f"link set lisp0 type lisp {option}" for option in options), "link set lisp0 down",
            f"link set lisp0 type lisp instance {n} port {4341 + n % 2}", "link set lisp0 up")),
            "route add 10.0.0.0/8 dev lisp0", "route add 2001:db8:e::/48 dev lisp0")
    works(net)


@shared
def bare():
    net = Network()
    net.b.add_device()
    return net


def create(net, options=""):
    net.a.add_device(options)
    client = nl.Client(net.a.xtr)
    for family in FAMILIES:
        for table, site in (nl.DATABASE, net.a), (nl.CACHE, net.b):
            client.table(nl.ADD, nl.prefix(nl.EID, site.prefix[family]),
                         nl.locator(site.rloc[family]), table=table)
        client.table(nl.ADD, nl.prefix(nl.EID, unknown(family, 500)), nl.u32(nl.ACTION, 3),
                     nl.u32(nl.TTL, 1))
    return client


@test(end=("deleted", "deleted after its dev", "namespace deleted", "module removed"))
def the_device_goes_away(end):
    net = bare()
    if end == "module removed" and "LISP_BUILD" not in os.environ:
        raise Skip("outside the test guest, others may be using the module")
    with traffic(net):
        if end == "deleted after its dev":
            net.a.xtr.ip("link add spare up type dummy")
            create(net, "dev spare").table(nl.ADD, nl.prefix(nl.EID, "233.252.0.1"),
                                           nl.locator("239.1.1.1"), table=nl.DATABASE)
            net.a.xtr.ip("link del spare", "link del lisp0")
        elif end == "namespace deleted":
            create(net)
            away = Namespace("away")
            net.a.xtr.ip(f"link set lisp0 netns {away} up")
            away.delete()
            wait_for(lambda: ":10F5 " not in net.a.xtr.read("udp"), "the port to close")
        else:
            create(net)
            net.a.xtr.run("rmmod lisp" if end == "module removed" else "ip link del lisp0")
    eq(net.a.xtr.ip("link show lisp0", status=None).returncode, 1)
    if end == "module removed":
        run("modprobe lisp")


@test
def the_underlay_dies_while_a_large_table_is_being_freed():
    underlay, tenant = Namespace("underlay"), Namespace("tenant")
    underlay.ip("link add wan up type dummy", "addr add 2001:db8::1/64 dev wan nodad",
                f"link add lisp0 netns {tenant} up type lisp")
    tenant.lispctl("map add 10.255.0.0/16 rloc 2001:db8::2",
                   *(f"map add 10.{n >> 8}.{n & 255}.0/24 action drop" for n in range(16000)))
    counters = Counters(tenant)
    inject_link(tenant, "lisp0", datagram("10.1.0.2", "10.255.0.1"))
    counters.expect(tx_packets=1)

    # A namespace's memory is freed only when the next one goes.
    spares, deletion = [Namespace("spare") for _ in range(40)], tenant.start("ip link del lisp0")
    wait_for(lambda: "lisp0" not in tenant.read("dev"))
    underlay.delete()
    wait_for(lambda: not deletion.running() or spares and spares.pop().delete())
    eq(deletion.wait(), 0)


main()
