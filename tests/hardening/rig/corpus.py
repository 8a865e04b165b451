# SPDX-License-Identifier: GPL-2.0
"""Mutated packets for rig/router.py.

In a guest, making one costs more than handling it. So "python3 -m rig.corpus FILE" makes
them beforehand, for $LISP_TEST_CORPUS to name.
"""

import marshal
import os
import struct
import sys
import zlib

from lib import FAMILIES
from lib.packet import PROTO_FRAGMENT, PROTO_TCP
from lib.soak import amount, seeded

from . import seeds
from .inlets import GSO_TCP, GSO_UDP, offloads
from .mutate import mutate
from .router import INSTANCES, VERSION, Kind, eid

TOTAL, BATCH = amount(4000, 1000000), 250
KINDS = [0, *Kind]
VERSIONS = (0, VERSION - 1, VERSION, VERSION, VERSION + 1)


def fragments(rnd, seed):
    """Reassembly chains them in one buffer."""
    data, ident = seed.data, rnd.getrandbits(16)
    size = 20 if seed.family == 4 else 40
    cut = 8 * rnd.randrange(1, 8)
    for offset, piece in (0, data[size:size + cut]), (cut, data[size + cut:]):
        if seed.family == 4:
            head = (b"\x45" + data[1:4] + struct.pack("!HH", ident, offset // 8 or 0x2000)
                    + data[8:20])
        else:
            head = (data[:6] + bytes([PROTO_FRAGMENT]) + data[7:40] + data[6:7]
                    + struct.pack("!xHI", offset or 1, ident))
        piece = bytearray(head + piece)
        seeds.repair_ip(piece, 0, seed.family)
        yield bytes(piece)


class Fuzzer:
    """Each packet is its kind, its shape, and the name and arguments of a method of Inlets."""

    def __init__(self, rnd):
        self.rnd = rnd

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
            if self.chance(30):
                fields.update(csum_offset=rnd.choice((0, 2, 6, 16)), csum_start=rnd.choice((
                    seed.inner, seed.inner + 40, max(0, len(seed.data) - rnd.randrange(24)))))
            if self.chance(60):
                fields.update(gso=GSO_TCP[seed.family] if tcp else GSO_UDP,
                              size=rnd.choice((64, 500, 1200, 1440)))
        header = offloads(**fields)
        return mutate(rnd, header).ljust(10, b"\0")[:10] if self.chance(10) else header

    def arrive(self, seed):
        rnd, how = self.rnd, self.rnd.randrange(10)
        if how < 2:
            return "linear", "whole", (seed.data,)
        if how < 4:
            return "with offloads", "whole", (seed.data, self.offloads(seed))
        if how < 5 and len(seed.data) > 104:
            return "fragmented", "each", (list(fragments(rnd, seed)),)
        cuts = sorted(rnd.randrange(min(len(seed.data), seed.inner + 64) + 1) for _ in range(3))
        return "non-linear", "pieces", (seed.data, cuts, seed.family, how > 7)

    def enter(self, n, seed):
        arguments = f"lisp{n}", seed.data, seed.family
        if self.chance(30):
            return "from a packet socket", "link", arguments
        return "from a packet socket", "ring", (*arguments, self.offloads(seed))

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
            return "in a train", "train", ([each.data for each in train],)
        seed = self.spoil(seeds.wrapped(header.join(segments), header, rloc))
        return "with offloads", "whole", (
            seed.data, offloads(GSO_UDP, 0, 8 + len(segments[0]), seed.l4, 6))

    def one(self):
        n, what = self.rnd.choice(INSTANCES), self.rnd.randrange(40)
        if what < 1:
            return "encapsulated", *self.train(n)
        if what < 21:
            return "encapsulated", *self.arrive(self.spoil(self.wrap(n, self.inner(n, False))))
        if what < 29:
            return "ICMP errors", *self.arrive(self.spoil(self.wrap(n, self.inner(n, True), True)))
        seed = self.spoil(seeds.bare(self.inner(n, True)))
        return "from the site", *(self.arrive(seed) if what < 33 else self.enter(n, seed))


def _made():
    fuzzer = Fuzzer(seeded())
    # The inlets refuse a few.
    for _ in range(TOTAL * 5 // 4 // BATCH):
        yield [fuzzer.one() for _ in range(BATCH)]


def _read(path):
    with open(path, "rb") as file:
        while size := int.from_bytes(file.read(4), "big"):
            yield marshal.loads(zlib.decompress(file.read(size)))


def batches():
    path = os.environ.get("LISP_TEST_CORPUS")
    return _read(path) if path else _made()


if __name__ == "__main__":
    with open(sys.argv[1], "wb") as out:
        for batch in _made():
            packed = zlib.compress(marshal.dumps(batch), 1)
            out.write(len(packed).to_bytes(4, "big") + packed)
