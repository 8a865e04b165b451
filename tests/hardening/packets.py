#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Mutated data packets and ICMP errors, in buffers of every shape. The kernel's checkers judge;
the counters show that the packets reached every verdict. rig/router.py has the network.
"""

import collections
import contextlib
import os
import socket

from rig import corpus, seeds
from rig.router import PEER, PROXY, RTR, Kind, Router

from lib import FAMILIES, PAIRS, Capture, Counters, eq, ge, main, note, shared, test
from lib import genl as nl
from lib.packet import LISP
from lib.soak import amount

ETH_P_ALL, SO_RCVBUFFORCE = 3, 33
# Memory is for allocations.py to take away, and the limits for the scan to reach.
UNREACHED = {"tx_drop_no_memory", "rx_drop_no_memory", "tx_drop_miss_limit", "cache_evictions",
             "held_destinations", "held_bytes"}

router = shared(Router)


def is_taken(inlets, method, arguments):
    try:
        getattr(inlets, method)(*arguments)
    except OSError:
        return False
    return True


def drain(sock):
    with contextlib.suppress(OSError):
        while True:
            sock.recv(1, socket.MSG_DONTWAIT)


def works(xtr):
    lan, wan = Capture(xtr.ns, "lan", "out"), Capture(xtr.ns, "wan", "out")
    for family in FAMILIES:
        data = seeds.inner(PROXY, Kind.OVER_4, Kind.OURS, family, "tcp")
        xtr.inlets.whole(seeds.wrapped(data, bytes(LISP(instance=PROXY)), family).data)
        lan.next(lambda ip: ip.raw.endswith(data[-24:]))
        data = seeds.inner(PROXY, Kind.OURS, Kind.OVER_4, family, "tcp")
        xtr.inlets.whole(data)
        eq(wan.next(lambda ip: ip.raw.endswith(data[-24:])).dst, PEER[4])


@test(**PAIRS)
def cut_short_at_every_length(eid, rloc):
    """With the outer lengths made to fit, so that each reaches the module"""
    xtr, shape = router(), amount("udp", "options")
    counters = Counters(xtr.ns, f"lisp{RTR}")
    data, header = seeds.inner(RTR, Kind.OVER_4, Kind.PATH, eid, shape), bytes(LISP(instance=RTR))
    seed = seeds.wrapped(data, header, rloc)
    for length in range(seed.l4 + 8, len(seed.data)):
        xtr.inlets.pieces(seeds.repair(seed._replace(data=seed.data[:length])).data, [0], rloc)
    counters.expect(rx_drop_truncated=8, rx_drop_malformed=len(data))

    if eid == rloc:
        data = seeds.inner(RTR, Kind.OURS, Kind.OVER_4, eid, shape)
        for length in range(1, len(data)):
            xtr.inlets.ring(f"lisp{RTR}", data[:length], eid)
        counters.expect(tx_drop_malformed=len(data) - 1)

        # An error is relayed if it quotes the whole header, and something of what follows.
        least = 48 if eid == 6 else max(28, seeds.bare(data).l4 + 1)
        seed = seeds.wrapped(data, header, rloc, error=seeds.errors(rloc)[0])
        for length in range(seed.l4, len(seed.data)):
            xtr.inlets.pieces(seeds.repair(seed._replace(data=seed.data[:length])).data, [0], rloc)
        counters.expect(icmp_relayed=len(data) - least)


@test
def mutated():
    xtr = router()
    events = nl.Client(xtr.ns).join("resolve", "usage")
    events.socket.setblocking(False)
    taken, shapes = collections.Counter(), collections.Counter()
    for number, batch in enumerate(corpus.batches()):
        # What a batch leaves in queues and caches, the next meets from the other CPU.
        os.sched_setaffinity(0, {number % 2})
        # While it listens, every packet on every device is a clone.
        with xtr.ns.socket(socket.AF_PACKET, socket.SOCK_RAW,
                           socket.htons(ETH_P_ALL) if number % 5 == 0 else 0) as tap:
            tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
            done = [packet for packet in batch if is_taken(xtr.inlets, *packet[2:])]
        taken.update(packet[0] for packet in done)
        shapes.update(packet[1] for packet in done)
        drain(events.socket)
        if taken.total() >= corpus.TOTAL:
            break
        if number % 40 == 39:
            note(f"{taken.total()} so far")

    counters = xtr.counters()
    note(f"{taken.total()} packets: {dict(taken)}\n{dict(shapes)}\n{counters}")
    ge(taken.total(), corpus.TOTAL)
    eq({name for name, value in counters.items() if not value} - UNREACHED, set(), "not reached")
    ge(min(shapes.values()), 10, "of the rarest shape")
    works(xtr)


main()
