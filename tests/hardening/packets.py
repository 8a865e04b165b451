#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Mutated data packets and ICMP errors, in buffers of every shape. The kernel's checkers judge;
the counters show that the packets reached every verdict. rig/router.py has the network.
"""

import collections
import contextlib
import socket
import struct

from rig import seeds
from rig.inlets import ETHERTYPE, GSO_TCP, GSO_UDP, offloads
from rig.mutate import mutate
from rig.router import INSTANCES, PEER, PROXY, RTR, VERSION, Kind, Router, eid

from lib import FAMILIES, PAIRS, Capture, Counters, eq, ge, main, note, shared, test
from lib import genl as nl
from lib.packet import LISP, PROTO_FRAGMENT, PROTO_TCP
from lib.soak import amount, seeded

KINDS = [0, *Kind]
VERSIONS = (0, VERSION - 1, VERSION, VERSION, VERSION + 1)
# Memory is for allocations.py to take away, and the limits for the scan to reach.
UNREACHED = {"tx_drop_no_memory", "rx_drop_no_memory", "tx_drop_miss_limit", "cache_evictions",
             "held_destinations", "held_bytes"}

router = shared(Router)


def fragments(rnd, seed):
    """Reassembly chains them in one buffer."""
    data, ident = seed.data, rnd.getrandbits(16)
    size = 20 if seed.family == 4 else 40
    cut = 8 * rnd.randrange(1, 8)
    for offset, piece in (0, data[size:size + cut]), (cut, data[size + cut:]):
        if seed.family == 4:
            head = b"\x45" + data[1:4] + struct.pack("!HH", ident, offset // 8 or 0x2000) + data[8:20]
        else:
            head = (data[:6] + bytes([PROTO_FRAGMENT]) + data[7:40] + data[6:7]
                    + struct.pack("!xHI", offset or 1, ident))
        piece = bytearray(head + piece)
        seeds.repair_ip(piece, 0, seed.family)
        yield piece


class Fuzzer:
    def __init__(self, xtr, rnd):
        self.xtr, self.rnd, self.sent = xtr, rnd, collections.Counter()

    def chance(self, percent):
        return self.rnd.random() * 100 < percent

    def inner(self, n, outward):
        choice = self.rnd.choice
        near = Kind.OURS if self.chance(70) else choice(KINDS[1:])
        far = choice((Kind.OVER_4, Kind.OVER_6)) if self.chance(40) else choice(KINDS[1:])
        ends = (near, far) if outward else (far, near)
        return seeds.inner(n, ends[0], 0 if self.chance(6) else ends[1], choice(FAMILIES),
                           choice(seeds.SHAPES))

    def header(self, n):
        rnd = self.rnd
        flags = rnd.getrandbits(8) & 0xf4 | 0x08 * bool(n or rnd.getrandbits(1))
        return struct.pack("!II", flags << 24 | rnd.choice(VERSIONS) << 12 | rnd.choice(VERSIONS),
                           n << 8 | rnd.getrandbits(2))

    def wrap(self, n, data, error=False):
        rnd = self.rnd
        family = data[0] >> 4 if self.chance(60) else rnd.choice(FAMILIES)
        seed = seeds.wrapped(data, self.header(n), family,
                             rnd.randrange(24) if self.chance(20) else None,
                             rnd.choice(seeds.errors(family)) if error else None)
        outer = bytearray(seed.data)
        outer[1] = rnd.getrandbits(8)
        outer[8 if family == 4 else 7] = rnd.choice((1, 2, 64, 255))
        return seed._replace(data=outer)

    def spoil(self, seed):
        """Mostly beyond the headers that the stack checks before we see them"""
        rnd = self.rnd
        start = rnd.choice((0, seed.l4, max(0, seed.inner - 8), seed.inner, seed.inner))
        data = bytearray(mutate(rnd, seed.data, start))
        if seed.inner and len(data) > seed.inner and rnd.getrandbits(1):
            seeds.repair_ip(data, seed.inner, data[seed.inner] >> 4)
        seed = seed._replace(data=bytes(data))
        return seeds.repair(seed) if self.chance(85) else seed

    def offloads(self, seed):
        """A checksum to finish, or segments to cut: as a stack would ask, or not"""
        rnd, fields = self.rnd, {"linear": self.rnd.randrange(min(len(seed.data), 90) + 1)}
        if self.chance(60):
            # A guest may also pass off an encapsulated segment as a plain one.
            tcp = seed.proto == PROTO_TCP or seed.inner and self.chance(30)
            fields.update(csum_start=seed.l4 if not tcp or not seed.inner else seed.inner + 20,
                          csum_offset=16 if tcp else 6)
            if self.chance(70):
                fields.update(gso=GSO_TCP[seed.family] if tcp else GSO_UDP,
                              size=rnd.choice((64, 500, 1200, 1440)))
        header = offloads(**fields)
        return mutate(rnd, header).ljust(10, b"\0")[:10] if self.chance(10) else header

    def arrive(self, seed):
        rnd, inlets, how = self.rnd, self.xtr.inlets, self.rnd.randrange(10)
        if how < 2:
            inlets.whole(seed.data)
            return "linear"
        if how < 4:
            inlets.whole(seed.data, self.offloads(seed))
            return "with offloads"
        if how < 5 and len(seed.data) > 104:
            for piece in fragments(rnd, seed):
                inlets.whole(piece)
            return "fragmented"
        cuts = sorted(rnd.randrange(min(len(seed.data), seed.inner + 64) + 1) for _ in range(3))
        inlets.pieces(seed.data, cuts, seed.family, gro=how > 7)
        return "non-linear"

    def enter(self, n, seed):
        if self.chance(30):
            self.xtr.link.sendto(seed.data, (f"lisp{n}", ETHERTYPE[seed.family]))
        else:
            self.xtr.ring.send(f"lisp{n}", seed.data, seed.family, self.offloads(seed))
        return "from a packet socket"

    def train(self, n):
        """Three segments of a flow, for GRO; or three datagrams that UDP must split"""
        rnd, family = self.rnd, self.rnd.choice(FAMILIES)
        ends = eid(n, Kind.OVER_4, family), eid(n, rnd.choice((Kind.OURS, *Kind)), family)
        header, rloc = self.header(n), rnd.choice(FAMILIES)
        segments = [bytes(seeds.tcp(*ends, bytes(600), 600 * i, ident=i)) for i in range(3)]
        if self.chance(70):
            train = [seeds.wrapped(each, header, rloc) for each in segments]
            i = rnd.randrange(4)
            train[i:i + 1] = map(self.spoil, train[i:i + 1])
            self.xtr.inlets.train(each.data for each in train)
            return "in a train"
        seed = self.spoil(seeds.wrapped(header.join(segments), header, rloc))
        self.xtr.inlets.whole(seed.data, offloads(GSO_UDP, 0, 8 + len(segments[0]), seed.l4, 6))
        return "with offloads"

    def one(self):
        n, what = self.rnd.choice(INSTANCES), self.rnd.randrange(40)
        if what < 1:
            return "encapsulated", self.train(n)
        if what < 21:
            return "encapsulated", self.arrive(self.spoil(self.wrap(n, self.inner(n, False))))
        if what < 29:
            return "ICMP errors", self.arrive(self.spoil(self.wrap(n, self.inner(n, True), True)))
        seed = self.spoil(seeds.bare(self.inner(n, True)))
        return "from the site", self.arrive(seed) if what < 33 else self.enter(n, seed)

    def run(self, count):
        """Until the kernel has taken so many"""
        for _ in range(2 * count):
            with contextlib.suppress(OSError):
                self.sent.update(self.one())
                count -= 1
            if not count:
                return
        raise AssertionError("the inlets refused most packets")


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
            xtr.ring.send(f"lisp{RTR}", data[:length], eid)
        counters.expect(tx_drop_malformed=len(data) - 1)

        # A host needs its own header and 8 bytes.
        seed = seeds.wrapped(data, header, rloc, error=seeds.errors(rloc)[0])
        for length in range(seed.l4, len(seed.data)):
            xtr.inlets.pieces(seeds.repair(seed._replace(data=seed.data[:length])).data, [0], rloc)
        counters.expect(icmp_relayed=len(data) - {4: 28, 6: 48}[eid])


@test
def mutated():
    xtr = router()
    fuzzer, total, step = Fuzzer(xtr, seeded()), amount(3000, 1000000), 250
    events = nl.Client(xtr.ns).join("resolve", "usage")
    for done in range(0, total, step):
        # A listener makes a clone of every packet on every device.
        with xtr.ns.socket(socket.AF_PACKET, protocol=socket.htons(3) * (done % 1000 == 0)):
            fuzzer.run(step)
        events.socket.setblocking(False)
        drain(events.socket)
        if done and done % 50000 == 0:
            note(f"{done} so far")

    counters = xtr.counters()
    note(f"{total} packets: {dict(fuzzer.sent)}\n{counters}")
    eq({name for name, value in counters.items() if not value} - UNREACHED, set(), "not reached")
    ge(min(fuzzer.sent.values()), 10, "of the rarest kind")
    works(xtr)


main()
