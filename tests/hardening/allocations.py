#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Each allocation of a call fails in turn. kmemleak finds what a failure leaves behind.

The kernel cannot fail per-CPU allocations; tests/kunit/fail_alloc.h does that for the module.
"""

import contextlib
import errno
import os
import socket

from rig import rtnl, seeds
from rig.inlets import GSO_TCP, offloads
from rig.router import PROXY, RTR, SIGNALS, Kind, Router

from lib import FAMILIES, Namespace, defer, eq, ge, is_in, main, ne, note, shared, test
from lib import genl as nl
from lib.packet import LISP
from lib.soak import amount

WAN, SPARE, LISP0, NEW = 10, 11, 20, 21
MANY = 1 << 20
# The quick form leaves out the middle of a long call, which is sysfs's and IPv6's.
ENDS = amount(30, MANY)
KEY = nl.prefix(nl.EID, "10.2.0.0/24")
GROUPS = [nl.locator("233.252.0.2"), nl.locator("ff05::db8:0:2")]


@shared
def injection():
    """Single pages are left alone: this program's own page faults need them."""
    for kind, settings in ("failslab", {}), ("fail_page_alloc", {"min-order": 1}):
        for name, value in ({"ignore-gfp-wait": 0, "verbose": 0} | settings).items():
            with open(f"/sys/kernel/debug/{kind}/{name}", "w") as file:
                file.write(str(value))
    fd = os.open("/proc/thread-self/fail-nth", os.O_RDWR)
    defer(os.close, fd)
    return fd


class Failing:
    """A socket whose nth allocation fails within each send(). A request is done by its end."""

    def __init__(self, sock):
        self._socket, self.nth, self.passed = sock, 0, 0

    def __getattr__(self, name):
        return getattr(self._socket, name)

    def around(self, function, *arguments):
        fd = injection()
        os.pwrite(fd, b"%d" % self.nth, 0)
        try:
            return function(*arguments)
        finally:
            self.passed = self.nth - int(os.pread(fd, 20, 0))
            os.pwrite(fd, b"0", 0)

    def send(self, data):
        return self.around(self._socket.send, data)


class Device:
    """lisp0, which is down, with a mapping in each table that a test changes"""

    def __init__(self):
        self.ns = Namespace("xtr")
        self.ns.ip(f"link add wan index {WAN} up type dummy",
                   f"link add spare index {SPARE} up type dummy",
                   f"link add lisp0 index {LISP0} type lisp dev wan")
        self.links, self.client = rtnl.Links(self.ns), nl.Client(self.ns)
        self.listener = nl.Client(self.ns).join("cache", "config")
        for table in nl.CACHE, nl.DATABASE, nl.PROXY_ETR:
            self.client.table(nl.ADD, KEY, nl.locator("192.0.2.9"), table=table)

    def state(self):
        def rloc_is_known(address):
            with contextlib.suppress(nl.Refused):
                return not self.client.request(nl.RLOC_SET, nl.u32(nl.IFINDEX, LISP0),
                                               nl.prefix(nl.RLOC, address), nl.u32(nl.PROBE, 0))
        return {
            "links": [self.links.get(index) for index in (LISP0, NEW)],
            "tables": [[[pair for pair in m.attrs if pair[0] != nl.EXPIRES]
                        for m in self.client.table(nl.GET, table=table, dump=True)]
                       for table in range(4)],
            "RLOCs": [rloc_is_known(address) for address in ("192.0.2.9", "192.0.2.2")],
            "groups": ["0200FCE9" in self.ns.read("igmp"), "0db800000002" in self.ns.read("igmp6")],
            "sockets": [self.ns.read(name).count("\n") for name in ("udp", "udp6")],
        }

    def each_in_turn(self, connect, do, undo, least, most=MANY):
        """A call either fails and changes nothing, or does all that it does with memory.
        least and most say for how many allocations it must fail. Returns both states."""
        old = self.state()
        do(connect())
        new = self.state()
        undo()

        def attempt(nth):
            connection = connect()
            failing = connection.socket = Failing(connection.socket)
            failing.nth = nth
            try:
                do(connection)
                allowed = [new]
            except nl.Refused:
                allowed = [old]
            except OSError as error:  # of the request itself, or of its answer
                eq(error.errno, errno.ENOBUFS)
                allowed = [old, new]
            failing.close()
            state = self.state()
            is_in(state, allowed, f"with allocation {nth} failing")
            if state != old:
                undo()
            return failing.passed, allowed == [old]

        total, _ = attempt(MANY)
        turns = [n for n in range(1, total + 1) if n <= ENDS or n > total - ENDS]
        # A new slab now and then shifts the numbers, so that one is met twice or not at all.
        for _ in range(4):
            refused = sum(attempt(n)[1] for n in turns)
            note(f"{total} allocations, {len(turns)} failed, {refused} refusals")
            if least <= refused <= most:
                break
        is_in(refused, range(least, most + 1), "refusals")
        eq(self.state(), old)
        return old, new


device = shared(Device)


def path(*hops):
    return nl.nest(nl.LOCATOR, *(nl.nest(nl.HOP, nl.prefix(nl.HOP_ADDR, hop)) for hop in hops))


# The table, the key, the contents, and how many allocations the module cannot do without
STORES = {
    "beside": (nl.CACHE, "10.2.1.0/24", [nl.locator("192.0.2.2")], 7),
    "below": (nl.CACHE, "10.2.0.77", [nl.u32(nl.ACTION, 3), nl.u32(nl.TTL, 999)], 3),
    "apart": (nl.CACHE, "172.16.0.0/24", [nl.locator("192.0.2.9")], 5),
    "replaced": (nl.CACHE, None, [path("2001:db8::7", "192.0.2.2"), nl.locator("192.0.2.9")], 9),
    "groups": (nl.DATABASE, "233.252.0.1", GROUPS, 13),
    "proxy-etr": (nl.PROXY_ETR, "::/0", [nl.locator("192.0.2.2")], 7),
    "proxy-source": (nl.PROXY_SOURCE, "2001:db8::/48", [], 2),
}


@test(what=STORES)
def storing_a_mapping(what):
    dev, (table, eid, contents, needed) = device(), STORES[what]
    key = nl.prefix(nl.EID, eid) if eid else KEY

    def undo():
        if eid:
            dev.client.table(nl.DEL, key, table=table)
        else:
            dev.client.table(nl.REPLACE, key, nl.locator("192.0.2.9"))
    ne(*dev.each_in_turn(
        dev.client.another, lambda client: client.table(nl.REPLACE, key, *contents, table=table),
        undo, needed))


@test
def a_mapping_that_fails_evicts_nothing():
    dev, idle = device(), nl.prefix(nl.EID, "10.3.0.0/24")
    dev.links.set(LISP0, rtnl.options(nl.u32(rtnl.TABLE_LIMIT, 2)))
    defer(dev.links.set, LISP0, rtnl.options(nl.u32(rtnl.TABLE_LIMIT, MANY)))
    defer(dev.client.table, nl.DEL, idle)
    key = nl.prefix(nl.EID, "10.4.0.0/24")

    def learn():
        dev.client.table(nl.ADD, idle, nl.u32(nl.ACTION, 3), nl.u32(nl.TTL, 9999),
                         nl.u32(nl.ORIGIN, 2))
    learn()
    _, new = dev.each_in_turn(
        dev.client.another, lambda client: client.table(nl.ADD, key, nl.locator("192.0.2.2")),
        lambda: (dev.client.table(nl.DEL, key), learn()), 7)
    eq(len(new["tables"][nl.CACHE]), 2)


@test(command=("del", "flush"))
def removing_needs_no_memory(command):
    """The only refusal is that of Generic Netlink, for its table of attributes."""
    dev = device()
    keys = [nl.prefix(nl.EID, f"10.2.{n}.0/24") for n in (1, 2)]

    def add():
        for key in keys:
            dev.client.table(nl.REPLACE, key, nl.locator("192.0.2.2"), nl.u32(nl.ORIGIN, 1))
    add()
    defer(dev.client.table, nl.FLUSH, nl.u32(nl.ORIGIN, 1))
    request = (nl.DEL, keys[0]) if command == "del" else (nl.FLUSH, nl.u32(nl.ORIGIN, 1))
    ne(*dev.each_in_turn(dev.client.another, lambda client: client.table(*request), add, 1, 1))


@test(command=("get", "dump", "stats", "select"))
def reading(command):
    dev = device()
    read = {"get": lambda client: eq(len(client.table(nl.GET, KEY)), 1),
            "dump": lambda client: eq(len(client.table(nl.GET, dump=True)), 1),
            "select": lambda client: eq(len(client.request(
                nl.SELECT, nl.u32(nl.IFINDEX, LISP0), nl.prefix(nl.PACKET_DST, "10.9.0.1"),
                nl.nest(nl.MAPPING, KEY, nl.locator("203.0.113.77")))), 1),
            "stats": lambda client: eq(len(client.request(nl.STATS, nl.u32(nl.IFINDEX, LISP0))), 1)}
    eq(*dev.each_in_turn(dev.client.another, read[command], lambda: None, 2))


@test(what=("create", "change", "up"))
def configuring_a_link(what):
    dev = device()

    def options(instance, port, lower):
        return rtnl.options(nl.u32(rtnl.INSTANCE, instance), rtnl.port(port),
                            nl.u32(rtnl.LINK, lower))
    do, undo, needed = {
        "create": (lambda links: links.add(NEW, options(70000, 4344, WAN)),
                   lambda: dev.links.delete(NEW), 6),
        "change": (lambda links: links.set(LISP0, options(70000, 4344, SPARE)),
                   lambda: dev.links.set(LISP0, options(0, 4341, WAN)), 4),
        "up": (lambda links: links.set(LISP0, up=True), lambda: dev.links.set(LISP0, up=False), 4),
    }[what]
    ne(*dev.each_in_turn(lambda: rtnl.Links(dev.ns), do, undo, needed))


@test
def packets_are_dropped_and_counted():
    xtr, failing = Router(), Failing(None)
    nl.Client(xtr.ns).join("resolve", "usage")
    xtr.ns.socket(socket.AF_PACKET, protocol=socket.htons(3))  # for clones, which must be copied

    def each_in_turn(function, *arguments):
        for failing.nth in range(1, amount(30, 500)):
            with contextlib.suppress(OSError):
                failing.around(function, *arguments)
            if failing.passed < failing.nth:
                return

    for family in amount((4,), FAMILIES):
        for n, kind, shape in ((PROXY, Kind.NARROW, "large"), (PROXY, Kind.NATIVE, "udp"),
                               (PROXY, 0, "udp"), (SIGNALS, Kind.UNKNOWN, "udp")):
            each_in_turn(xtr.inlets.link, f"lisp{n}",
                         seeds.inner(n, Kind.OURS, kind, family, shape), family)
        seed = seeds.bare(seeds.inner(PROXY, Kind.OURS, Kind.NARROW, family, "bulk tcp"))
        each_in_turn(xtr.inlets.whole, seed.data, offloads(GSO_TCP[family], 0, 1400, seed.l4, 16))
        for n, kind in (PROXY, Kind.OURS), (RTR, Kind.PATH), (RTR, 0):
            each_in_turn(xtr.inlets.whole, seeds.wrapped(
                seeds.inner(n, Kind.OVER_4, kind, family, "udp"), bytes(LISP(instance=n)), 4).data)
        each_in_turn(xtr.inlets.whole, seeds.wrapped(
            seeds.inner(PROXY, Kind.OURS, Kind.OVER_4, family, "udp"), bytes(LISP(instance=PROXY)),
            family, error=seeds.errors(family)[0]).data)
    counters = xtr.counters()
    for name in "tx_drop_no_memory", "rx_drop_no_memory", "tx_packets", "rx_packets":
        ge(counters[name], 1, name)


main()
