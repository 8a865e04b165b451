#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What the module does must not depend on the buffer that a packet is in, nor harm another
user of it. rig/router.py has the network.
"""

import os
import socket
import threading

from rig import seeds
from rig.inlets import ETHERTYPE, offloads
from rig.router import CHAIN, PEER, PROXY, RTR, US, Kind, Router, eid as host, prefix

from lib import FAMILIES, PAIRS, Capture, Counters, defer, eq, main, shared, test, wait_for
from lib import genl as nl
from lib.dataplane import NO_HOST, is_error
from lib.packet import LISP, UNREACHABLE, parse
from lib.soak import amount

router = shared(Router)


def ours(ip):
    """Unlike what the dummies say of their own accord"""
    return ip.ttl > 1


def every_cut(xtr, dev, seed, send):
    """Wherever the linear part ends, the same leaves, and a clone stays as it was."""
    out, clones = Capture(xtr.ns, dev, "out"), xtr.ns.socket(socket.AF_PACKET)
    send(len(seed.data))
    want = out.next(ours).raw
    for cut in range(0, len(seed.data), amount(3, 1)):
        send(cut)
        eq(out.next(ours).raw, want, f"with {cut} bytes linear")
    clones.bind(("pieces", ETHERTYPE[seed.family]))
    return parse(want), clones


@test(way=("delivered", "relayed"), **PAIRS)
def a_received_packet_may_be_in_pieces_and_shared(way, eid, rloc):
    xtr = router()
    n, kind, dev = (PROXY, Kind.OURS, "lan") if way == "delivered" else (
        RTR, Kind.PATH, "fast" if rloc == 4 else "narrow")
    data = seeds.inner(n, Kind.OVER_4, kind, eid, "udp")
    seed = seeds.wrapped(data, bytes(LISP(instance=n)), rloc)
    outer = bytearray(seed.data)
    outer[1], outer[8 if rloc == 4 else 7] = 3 if rloc == 4 else 0x30, 9  # CE, and a lower TTL
    seed = seeds.repair(seed._replace(data=outer))
    sent, clones = every_cut(xtr, dev, seed, lambda cut: xtr.inlets.pieces(seed.data, [cut], rloc))
    sent = sent.inner or sent
    eq((sent.ttl, sent.ecn, sent.udp.checksum_ok), (8, 3, True))
    for cut in 0, seed.inner, len(seed.data):
        xtr.inlets.pieces(seed.data, [cut], rloc)
        eq(clones.recv(2000), seed.data, "the clone")


@test(eid=FAMILIES, shape=("udp", "options"))
def a_sent_packet_may_be_in_pieces(eid, shape):
    xtr = router()
    seed = seeds.bare(seeds.inner(PROXY, Kind.OURS, Kind.OVER_4, eid, shape))
    sent, _ = every_cut(xtr, "wan", seed, lambda cut: xtr.inlets.ring(
        f"lisp{PROXY}", seed.data, eid, offloads(linear=cut)))
    eq((sent.dst, sent.inner.raw, sent.udp.checksum_ok), (PEER[4], seed.data, True))


@test(eid=FAMILIES, kind=(Kind.OVER_4.name, Kind.NATIVE.name))
def a_sent_packet_may_be_shared(eid, kind):
    xtr = router()
    data = seeds.inner(PROXY, Kind.OURS, Kind[kind], eid, "udp")
    clones, out = Capture(xtr.ns, f"lisp{PROXY}", "out"), Capture(xtr.ns, "wan", "out")
    if eid == 4:
        data = data[:10] + bytes(2) + data[12:]  # native forwarding writes the checksum anew
    xtr.inlets.link(f"lisp{PROXY}", data, eid)
    out.next(ours)
    eq(clones.next(ours).raw, data)


@test(where=("the IP header", "padding"))
def a_checksum_that_is_to_be_filled_in_must_lie_in_the_payload(where):
    """Finishing it before fragmenting would rewrite the header, or write past the end."""
    xtr = router()
    counters = Counters(xtr.ns, f"lisp{RTR}")
    data = seeds.inner(RTR, Kind.OVER_4, Kind.PATH, 4, "large")
    seed = seeds.wrapped(data + bytes(16), bytes(LISP(instance=RTR)), 6)
    start = seed.inner + len(data) * (where == "padding")
    xtr.inlets.whole(seed.data, offloads(csum_start=start))
    counters.expect(**{"rx_drop_malformed" if where == "padding" else "tx_drop_malformed": 1})


@test(family=FAMILIES)
def an_icmp_error_may_be_in_pieces(family):
    xtr = router()
    data = seeds.inner(PROXY, Kind.OURS, Kind.OVER_4, family, "udp")
    seed = seeds.wrapped(data, bytes(LISP(instance=PROXY)), family, error=seeds.errors(family)[0])
    out = Capture(xtr.ns, "lan", "out")
    for cut in range(0, len(seed.data), amount(5, 1)):
        xtr.inlets.pieces(seed.data, [cut], family)
        eq(out.next(is_error).icmp.payload, data, f"with {cut} bytes linear")


@test(**PAIRS)
def an_error_about_a_held_packet_takes_nothing_from_its_control_block(eid, rloc):
    """There the outer options were parsed, and then its outer addresses were kept."""
    xtr = router()
    out = Capture(xtr.ns, "wan", "out")
    data = seeds.inner(RTR, Kind.OVER_4, Kind.UNKNOWN, eid, "udp")
    xtr.inlets.whole(seeds.wrapped(data, bytes(LISP(instance=RTR)), rloc, words=5).data)
    error = out.next(lambda ip: ip.inner and is_error(ip.inner)).inner
    eq((error.dst, error.options, error.icmp.type, error.icmp.code, error.icmp.payload),
       (host(RTR, Kind.OVER_4, eid), b"", UNREACHABLE[eid], NO_HOST[eid], data))


@test(eid=FAMILIES)
def a_process_sends_the_packets_that_it_releases(eid):
    """Lockdep tells if bottom halves are on then, or RCU is not held."""
    xtr = router()
    xtr.ns.ip(f"link set lisp{CHAIN} type lisp resolve-timeout 60000")
    out, client = Capture(xtr.ns, "wan", "out"), nl.Client(xtr.ns, f"lisp{CHAIN}")
    data = seeds.inner(CHAIN, Kind.OURS, Kind.UNKNOWN, eid, "udp")
    for contents in nl.locator(PEER[6]), nl.locator(PEER[4]):
        xtr.inlets.link(f"lisp{CHAIN}", data, eid)
        client.table(nl.ADD, nl.prefix(nl.EID, prefix(CHAIN, Kind.UNKNOWN, eid)), contents,
                     nl.u32(nl.TTL, 0))
        sent = out.next(lambda ip: ip.inner)
        eq((sent.src, sent.inner.raw), (US[sent.family], data))


@test
def headroom_does_not_grow_in_a_loop():
    """A held packet shows how large a buffer the device asks for."""
    xtr, dev = router(), f"lisp{CHAIN}"
    xtr.ns.ip(f"link set {dev} type lisp resolve-timeout 60000")
    defer(xtr.ns.ip, f"link set {dev} type lisp resolve-timeout 100")
    counters = Counters(xtr.ns, dev)

    def buffer_size():
        before = counters.read()["held_bytes"]
        xtr.inlets.link(dev, seeds.inner(CHAIN, Kind.OURS, Kind.UNKNOWN, 4, "udp"), 4)
        return counters.read()["held_bytes"] - before

    size, looped = buffer_size(), xtr.counters()["tx_drop_loop"]
    for port in range(200):
        data = bytearray(seeds.inner(CHAIN, Kind.OURS, Kind.NESTED, 4, "udp"))
        data[21] = port
        xtr.inlets.link(dev, data, 4)
    wait_for(lambda: xtr.counters()["tx_drop_loop"] > looped, "packets to loop")
    eq((size > 0, buffer_size()), (True, size))


@test
def counters_miss_nothing_of_two_cpus():
    xtr, count = router(), amount(200, 5000)
    packets = [seeds.inner(PROXY, Kind.OURS, kind, 4, "error") for kind in (Kind.FAST, Kind.DROP)]
    counters = Counters(xtr.ns, f"lisp{PROXY}")

    def send(cpu, inlets):
        os.sched_setaffinity(0, {cpu})
        for data in packets * count:
            inlets.link(f"lisp{PROXY}", data, 4)
    threads = [threading.Thread(target=send, args=(cpu, xtr.inlets.twin())) for cpu in (0, 1)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    counters.expect(tx_packets=2 * count, tx_bytes=2 * count * len(packets[0]),
                    tx_drop_negative=2 * count)


main()
