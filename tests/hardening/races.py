#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Everything at once, each in a thread of its own, until the device goes away under them.

    outside -- wan -- underlay        lisp0 moves between underlay and tenant
"""

import collections
import contextlib
import errno
import itertools
import os
import random
import socket
import struct
import threading
import time

from rig import rtnl, seeds
from rig.inlets import ETHERTYPE, MAC
from rig.router import FAST, GATEWAY, GROUP, NO_ROUTE, PEER, US, VERSION, Kind, eid, prefix

from lib import FAMILIES, Namespace, check, defer, eq, libc, main, note, run, test, wait_for
from lib import genl as nl
from lib.packet import LISP
from lib.soak import amount, seeded
from lib.topology import configure, veth

WAN, INDEX = 110, 50
ENDS = ("device", "underlay device", "underlay namespace", "tenant namespace", "module")
KINDS = Kind.OURS, Kind.OVER_4, Kind.PATH, Kind.UNKNOWN, 0
STEPS_MAX = 1000000
# What a device answers that is away, down, full or gone
EXPECTED = {errno.ENODEV, errno.ENOENT, errno.EEXIST, errno.ENOSPC, errno.EBUSY, errno.ENETDOWN,
            errno.ENXIO, errno.ENOBUFS, errno.EPROTONOSUPPORT}


class Access:
    """One thread's sockets in one namespace"""

    def __init__(self, ns, client):
        self.client, self.links = client.another(), rtnl.Links(ns)
        self.link = ns.socket(socket.AF_PACKET)


def version(number):
    return nl.attr(nl.VERSION, struct.pack("H", number))


def send(world, at, rnd):
    family = rnd.choice(FAMILIES)
    at.link.sendto(seeds.inner(0, Kind.OURS, rnd.choice(KINDS), family,
                               rnd.choice(("udp", "probe", "large"))), ("lisp0", ETHERTYPE[family]))


def receive(world, at, rnd):
    family, error = rnd.choice(FAMILIES), not rnd.randrange(4)
    ends = (Kind.OURS, Kind.OVER_4) if error else (rnd.choice(KINDS[1:4]), rnd.choice(KINDS))
    header = LISP(versions=(VERSION + 1, VERSION - 1), lsb=rnd.randrange(4))
    seed = seeds.wrapped(seeds.inner(0, *ends, family, "udp"), bytes(header), family,
                         error=rnd.choice(seeds.errors(family)) if error else None)
    world.wire.sendto(seed.data, ("wan", ETHERTYPE[family], 0, 0, MAC))


def churn(world, at, rnd):
    family, kind = rnd.choice(FAMILIES), rnd.choice(KINDS)
    key = nl.prefix(nl.EID, rnd.choice((prefix(0, kind, family), eid(0, kind, family)))
                    if kind else GROUP[family])
    rlocs = rnd.sample([each[f] for each in (US, PEER, FAST, NO_ROUTE) for f in FAMILIES], 2)
    contents = [*map(nl.locator, rlocs), version(VERSION)]
    if kind == Kind.PATH:
        contents = [nl.nest(nl.LOCATOR, *(nl.nest(nl.HOP, nl.prefix(nl.HOP_ADDR, address))
                                          for address in rlocs))]
    table = nl.DATABASE if kind == Kind.OURS or not kind and rnd.randrange(2) else nl.CACHE
    if not rnd.randrange(6):
        at.client.table(nl.DEL, key, table=table)
    elif table == nl.DATABASE:
        at.client.table(nl.REPLACE, key, *contents, b"" if kind else nl.locator("239.1.1.1"),
                        table=table)
        at.client.table(nl.MARK, key, nl.prefix(nl.RLOC, rlocs[0]), table=table)
    else:
        at.client.table(nl.REPLACE, key, *contents, nl.u32(nl.ORIGIN, 2),
                        nl.u32(nl.TTL, rnd.choice((0, 1, 60))))
        at.client.request(nl.RLOC_SET, nl.u32(nl.IFINDEX, INDEX), nl.prefix(nl.RLOC, rlocs[0]),
                          nl.u32(nl.PROBE, rnd.randrange(3)))


def dump(world, at, rnd):
    keys = [m[nl.EID] for m in at.client.table(nl.GET, table=rnd.randrange(2), dump=True)]
    eq(len(keys), len(set(keys)), "mappings in a dump")
    at.client.request(nl.STATS, nl.u32(nl.IFINDEX, INDEX))
    at.links.get(INDEX)


def flush(world, at, rnd):
    at.client.table(nl.FLUSH, table=rnd.choice((nl.CACHE, nl.CACHE, nl.DATABASE)))


def change(world, at, rnd):
    at.links.set(INDEX, rtnl.options(nl.u32(rtnl.FWMARK, rnd.randrange(2)), *(
        nl.u8(kind, rnd.randrange(2)) for kind in rnd.sample(rtnl.SWITCHES, 4))))


def bounce(world, at, rnd):
    at.links.set(INDEX, up=False)
    try:
        for port in 4344, 4341:
            at.links.set(INDEX, rtnl.options(rtnl.port(port)))
    finally:
        at.links.set(INDEX, up=True)


def move(world, at, rnd):
    if world.moving:
        world.move(at.links, world.tenant if world.home is world.underlay else world.underlay)


# With the longest pause between two steps, in seconds
ACTORS = {send: 0.01, receive: 0.01, churn: 0.02, dump: 0.2, flush: 1, change: 0.3, bounce: 1,
          move: 3}


class World:
    def __init__(self, outside):
        self.underlay, self.tenant = Namespace("underlay"), Namespace("tenant")
        outside.ip(veth("wan", "wan", self.underlay, WAN - 100, MAC), "link set wan up")
        self.underlay.ip(
            *configure("wan", US), "link set wan arp off",
            *(f"route add default via {GATEWAY[f]}" for f in FAMILIES),
            *(f"route add unreachable {NO_ROUTE[f]}" for f in FAMILIES),
            f"link add lisp0 index {INDEX} up mtu 4000 type lisp dev wan rtr "
            "resolve-timeout 100 table-limit 8")
        self.home, self.moving, self.done = self.underlay, True, threading.Event()
        self.wire = outside.socket(socket.AF_PACKET)
        self.steps, self.faults = collections.Counter(), []
        self.locks = {actor: threading.Lock() for actor in ACTORS}
        self.access = {}
        for ns in self.underlay, self.tenant:
            client = nl.Client(ns, None).join("resolve", "cache", "config", "usage")
            client.ifindex = INDEX
            self.access[ns] = {actor: Access(ns, client) for actor in ACTORS}

    def move(self, links, to):
        with open(to.path) as file:
            links.set(INDEX, nl.u32(rtnl.NET_NS_FD, file.fileno()), up=True)
        self.home = to

    def act(self, actor, rnd):
        for _ in range(STEPS_MAX):
            if self.done.wait(rnd.random() * ACTORS[actor]):
                return
            try:
                with self.locks[actor]:
                    actor(self, self.access.get(self.home, {}).get(actor), rnd)
                self.steps[actor.__name__] += 1
            except Exception as error:
                if getattr(error, "errno", None) not in EXPECTED:
                    self.faults.append(f"{actor.__name__}: {error!r}")

    def abandon(self, ns):
        """With the device in the tenant, and the threads in the namespace that stays"""
        with self.locks[move]:
            self.moving = False
        if self.home is self.underlay:
            self.move(rtnl.Links(self.underlay), self.tenant)
        with contextlib.ExitStack() as stack:
            for lock in self.locks.values():
                stack.enter_context(lock)
            self.home = self.underlay if ns is self.tenant else self.tenant
            del self.access[ns]
        ns.delete()

    def is_gone(self):
        return not any(rtnl.Links(ns).get(INDEX) or ":10F5 " in ns.read("udp")
                       for ns in self.access)

    def end(self, how):
        if how == "device":
            wait_for(lambda: attempt(rtnl.Links(self.home).delete, INDEX))
        elif how == "underlay device":
            rtnl.Links(self.underlay).delete(WAN)
            self.underlay.ip("link add wan up type dummy", "link del wan")
            self.end("device")
        elif how == "module":
            # A dump holds the module for a moment.
            wait_for(lambda: attempt(libc.call, "delete_module", "lisp", os.O_NONBLOCK))
        else:
            self.abandon(self.underlay if how == "underlay namespace" else self.tenant)
        wait_for(self.is_gone, "the device and its port to go")


def attempt(function, *arguments):
    with contextlib.suppress(OSError):
        function(*arguments)
        return True


@test(end=ENDS, round=range(amount(1, 4)))
def all_at_once_until_it_loses_its(end, round):
    rnd = random.Random(f"{seeded().random()} {end} {round}")
    world = World(Namespace("outside"))
    threads = [threading.Thread(target=world.act, args=(actor, random.Random(rnd.random())))
               for actor in ACTORS]
    if end == "module":
        defer(run, "modprobe lisp")
    for thread in threads:
        thread.start()
    try:
        wait_for(lambda: world.faults or all(world.steps[actor.__name__] >= amount(1, 10)
                                             for actor in ACTORS), "each to take its steps", 600)
        time.sleep(rnd.random())
        world.end(end)
    finally:
        world.done.set()
        for thread in threads:
            thread.join()
    note(dict(world.steps))
    eq(world.faults, [])


@test
def a_dump_is_consistent_or_says_that_it_is_not():
    """The writer raises the first mapping's version and then the last's, so that only a
    torn dump can show the last ahead."""
    ns = Namespace("xtr")
    ns.ip("link add type lisp")
    reader, writer, done = nl.Client(ns), nl.Client(ns), threading.Event()
    keys = [nl.prefix(nl.EID, f"10.0.{n}.0/24") for n in range(100)]
    rlocs = [nl.locator(f"2001:db8::{n + 1}") for n in range(8)]
    writer.table(nl.ADD, *(nl.nest(nl.MAPPING, key, *rlocs, version(1)) for key in keys))

    def write(rnd):
        for number in range(2, 4096):
            for key in keys[0], keys[-1]:
                writer.table(nl.REPLACE, key, *rlocs, version(number))
            if done.wait(rnd.choice((0, 0, 0, 0.01, 0.2))):
                return
    thread = threading.Thread(target=write, args=(seeded(),))
    thread.start()
    defer(thread.join)
    defer(done.set)

    seen = collections.Counter()
    for _ in itertools.takewhile(lambda _: min(seen["torn"], seen["whole"]) < amount(2, 20),
                                 range(20000)):
        mappings = reader.table(nl.GET, dump=True)
        eq(len(mappings), len(keys))
        torn = mappings[0].number(nl.VERSION) < mappings[-1].number(nl.VERSION)
        check(reader.interrupted or not torn, "a torn dump did not say so")
        seen["torn" if torn else "flagged" if reader.interrupted else "whole"] += 1
    note(dict(seen))
    check(seen["torn"] and seen["whole"], "both kinds of dump were seen")


main()
