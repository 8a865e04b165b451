#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Mutated netlink messages for every command, and traffic through the tables that they leave.
rig/router.py has the network.
"""

import collections
import contextlib
import errno
import struct

from rig import rtnl, seeds
from rig.mutate import mutate
from rig.router import FAST, GROUP, NO_ROUTE, PEER, RTR, US, Kind, Router, eid, prefix

from lib import FAMILIES, check, eq, main, note, shared, test
from lib import genl as nl
from lib.packet import LISP
from lib.soak import amount, seeded

NESTED = 0x8000
DEV = f"lisp{RTR}"
NUMBERS = (0, 1, 2, 3, 4, 5, 6, 10, 31, 32, 33, 127, 128, 129, 255, 4095, 4096, 0xffffff,
           1 << 31, -1)
COMMANDS = (nl.ADD, nl.REPLACE, nl.DEL, nl.GET, nl.FLUSH, nl.STATS, nl.MARK, nl.RLOC_SET,
            nl.SELECT)

router = shared(Router)


def spoil(rnd, data, donor):
    """One change to a run of attributes, at any depth, that leaves the lengths right"""
    attrs = []
    while data:
        length, kind = struct.unpack_from("HH", data)
        attrs.append((kind, data[4:length]))
        data = data[length + 3 & ~3:]
    if not attrs:
        return donor
    i = rnd.randrange(len(attrs))
    (kind, value), how = attrs[i], rnd.randrange(12)
    if kind & NESTED and how < 6:
        attrs[i] = kind, spoil(rnd, value, donor)
    elif how < 3 and len(value) <= 4:
        attrs[i] = kind, (rnd.choice(NUMBERS) & 0xffffffff).to_bytes(4, "little")[:len(value)]
    elif how < 6:
        attrs[i] = kind, mutate(rnd, value)
    elif how == 6:
        del attrs[i]
    elif how < 9:
        attrs[i:i] = [attrs[i]] * min(rnd.choice((1, 1, 16, 33, 65, 257)), 9000 // (len(value) + 8))
    elif how == 9:
        attrs[i] = rnd.randrange(25) | rnd.choice((kind & NESTED, NESTED, 0x4000)), value
    elif how == 10:
        rnd.shuffle(attrs)
    return b"".join(nl.attr(*each) for each in attrs) + (donor if how == 11 else b"")


def spoiled(rnd, data, donor):
    """Now and then it stays right, so that the tables fill."""
    how = rnd.randrange(10)
    if how < 7:
        return spoil(rnd, data, donor)
    return mutate(rnd, data, reach=len(data)) if how < 8 else data


class Requests:
    def __init__(self, rnd, client):
        self.rnd, self.client = rnd, client

    def rloc(self):
        family = self.rnd.choice(FAMILIES)
        return self.rnd.choice((US[family], PEER[family], FAST[family], NO_ROUTE[family],
                                eid(RTR, self.rnd.choice(list(Kind)), family)))

    def key(self):
        rnd, family = self.rnd, self.rnd.choice(FAMILIES)
        to = rnd.choice((prefix(RTR, Kind.OURS, family), prefix(RTR, Kind.PATH, family),
                         eid(RTR, rnd.choice(list(Kind)), family), GROUP[family],
                         prefix(RTR, 0, family, 4), "0.0.0.0/0" if family == 4 else "::/0"))
        source = nl.prefix(nl.SOURCE, prefix(RTR, rnd.choice((Kind.OURS, Kind.OVER_4)), family))
        return nl.prefix(nl.EID, to) + (b"" if rnd.randrange(4) else source)

    def locator(self):
        rnd = self.rnd
        rest = [nl.u8(kind, rnd.choice((0, 1, 255))) for kind in rnd.sample(
            (nl.PRIORITY, nl.WEIGHT, nl.MPRIORITY, nl.MWEIGHT), 2)]
        hops = [nl.nest(nl.HOP, nl.prefix(nl.HOP_ADDR, address),
                        nl.u32(nl.HOP_FLAGS, rnd.randrange(8)))
                for address in dict.fromkeys(self.rloc() for _ in range(3))]
        return rnd.choice((nl.locator(self.rloc(), *rest), nl.nest(nl.LOCATOR, *hops, *rest),
                           nl.nest(nl.LOCATOR, *hops), nl.nest(nl.LOCATOR, nl.attr(nl.EMPTY)),
                           nl.locator(self.rloc(), nl.attr(nl.UNREACHABLE))))

    def mapping(self, table):
        rnd = self.rnd
        if table == nl.PROXY_SOURCE:
            return self.key()
        contents = b"".join(self.locator() for _ in range(rnd.randrange(table != nl.CACHE, 4)))
        extras = [nl.attr(nl.VERSION, b"\7\0"), nl.u32(nl.ORIGIN, rnd.randrange(4))]
        if table == nl.CACHE:
            extras += [nl.u32(nl.TTL, rnd.choice((0, 1, 9999))), nl.attr(nl.ECHO_NONCE)]
        return (self.key() + (contents or nl.u32(nl.ACTION, rnd.randrange(6)))
                + b"".join(rnd.sample(extras, rnd.randrange(3))))

    def valid(self, command):
        rnd, index = self.rnd, nl.u32(nl.IFINDEX, self.client.ifindex)
        table = nl.DATABASE if command == nl.MARK else rnd.choice((0, 0, 0, 1, 1, 2, 3))
        if command == nl.STATS:
            return index
        if command == nl.RLOC_SET:
            return (index + nl.prefix(nl.RLOC, self.rloc()) + nl.u32(nl.PROBE, rnd.randrange(3))
                    + nl.u32(nl.RTT, 5))
        if command == nl.SELECT:
            to = eid(RTR, rnd.choice(list(Kind)), rnd.choice(FAMILIES))
            return index + nl.prefix(nl.PACKET_DST, to) + rnd.choice(
                (b"", self.key(), nl.nest(nl.MAPPING, self.mapping(nl.CACHE))))
        if command not in (nl.ADD, nl.REPLACE):
            rest = {nl.FLUSH: nl.u32(nl.ORIGIN, rnd.randrange(1, 4)), nl.DEL: self.key(),
                    nl.GET: rnd.choice((b"", self.key(), self.key() + nl.attr(nl.EXACT))),
                    nl.MARK: self.key() + nl.prefix(nl.RLOC, self.rloc())}[command]
        elif rnd.randrange(6):
            rest = self.mapping(table)
        else:
            rest = b"".join(nl.nest(nl.MAPPING, self.mapping(table)) for _ in range(3))
        return self.client.head(table) + rest


def key_of(message):
    return message.number(nl.TABLE), message[nl.EID], dict(message.attrs).get(nl.SOURCE)


class Mirror:
    """The tables as the events tell them: each mapping's origin, by key"""

    def __init__(self, ns, client):
        self.client, self.events = client, nl.Client(ns, DEV).join("cache", "config")
        self.known = self.dump()

    def dump(self):
        return {key_of(m): m.number(nl.ORIGIN) for table in range(4)
                for m in self.client.table(nl.GET, table=table, dump=True)}

    def follow(self):
        """Returns how many changes there were, other than by expiry."""
        events = [e for e in self.events.events() if e.number(nl.IFINDEX) == self.client.ifindex]
        for event in events:
            if event.command == nl.NEW_NTF:
                self.known[key_of(event)] = event.number(nl.ORIGIN)
            elif event.command != nl.FLUSH_NTF:
                del self.known[key_of(event)]
            else:
                self.known = {key: origin for key, origin in self.known.items() if not (
                    key[0] == event.number(nl.TABLE)
                    and (nl.ORIGIN not in event or origin == event.number(nl.ORIGIN)))}
        return sum(event.command != nl.EXPIRE_NTF for event in events)

    def compare(self):
        """A mapping that has just expired is no longer shown, and its event is yet to come."""
        dumped = self.dump()
        eq({key: origin for key, origin in dumped.items() if self.known.get(key) != origin}, {})
        for table, dst, source in set(self.known) - set(dumped):
            with contextlib.suppress(nl.Refused):
                self.client.table(nl.GET, nl.nest(nl.EID, dst), nl.attr(nl.EXACT),
                                  nl.nest(nl.SOURCE, source) if source else b"", table=table)
        self.follow()
        eq(set(self.known) - set(dumped), set(), "gone without an event")


def traffic(xtr, rnd):
    kind, family = rnd.choice((0, Kind.OURS, Kind.PATH, *Kind)), rnd.choice(FAMILIES)
    xtr.inlets.whole(seeds.wrapped(seeds.inner(RTR, Kind.OVER_4, kind, family, "udp"),
                                   bytes(LISP(instance=RTR)), rnd.choice(FAMILIES)).data)
    with contextlib.suppress(OSError):
        xtr.inlets.link(DEV, seeds.inner(RTR, Kind.OURS, kind, family, "udp"), family)


@test
def generic_netlink():
    xtr, rnd, total = router(), seeded(), amount(700, 20000)
    xtr.ns.ip(f"link set {DEV} type lisp table-limit 60")
    client, outcomes = nl.Client(xtr.ns, DEV), collections.Counter()
    requests, mirror = Requests(rnd, client), Mirror(xtr.ns, client)
    for step in range(total):
        command = rnd.choice((nl.ADD, nl.REPLACE, nl.REPLACE, *COMMANDS))
        data = spoiled(rnd, requests.valid(command), requests.locator())
        if not rnd.randrange(30):
            command = rnd.randrange(20)
        try:
            client.request(command, data, dump=not rnd.randrange(3 if command == nl.GET else 50))
            mirror.follow()
            outcomes[command, "accepted"] += 1
        except nl.Refused as refused:
            what = f"command {command}, {data.hex()}: {refused}"
            check(refused.text or refused.errno == errno.EOPNOTSUPP, f"no cause given: {what}")
            eq(mirror.follow(), refused.cookie or 0, f"changes by {what}")
            outcomes[command, "refused"] += 1
        if step % 5 == 4:
            traffic(xtr, rnd)
        if step % 100 == 99:
            mirror.compare()
    note(f"{total} messages, {sum(n for (_, o), n in outcomes.items() if o == 'refused')} refused")
    eq([(c, o) for c in COMMANDS for o in ("accepted", "refused") if not outcomes[c, o]], [])

    for table in range(4):
        client.table(nl.FLUSH, table=table)
    eq(mirror.dump(), {})
    for family in FAMILIES:
        with contextlib.suppress(nl.Refused):
            client.request(nl.RLOC_SET, nl.u32(nl.IFINDEX, client.ifindex),
                           nl.prefix(nl.RLOC, PEER[family]), nl.u32(nl.PROBE, 0))
            check(False, "an RLOC has outlived its mappings")


@test
def link_options():
    xtr, rnd, total = router(), seeded(), amount(150, 3000)
    links, index, wan = rtnl.Links(xtr.ns), xtr.ns.ifindex(DEV), xtr.ns.ifindex("wan")
    outcomes, spare = collections.Counter(), 99
    for step in range(total):
        numbers = {rtnl.INSTANCE: 9, rtnl.LINK: wan, rtnl.FWMARK: 9, rtnl.QUEUE_LEN: 3,
                   rtnl.QUEUE_BYTES: 9000, rtnl.RESOLVE_TIMEOUT: 100, rtnl.TABLE_LIMIT: 9,
                   rtnl.STATUS_BITS_HOLD: 1}
        every = [rtnl.port(4344), *(nl.u32(*each) for each in numbers.items()), *(
            nl.u8(kind, rnd.randrange(2)) for kind in (rtnl.AUTO_MTU, rtnl.FOREIGN_SOURCE,
                                                       *rtnl.SWITCHES))]
        create = step % 15 == 0
        data = spoiled(rnd, b"".join(rnd.sample(every, 3)), every[0])
        target = spare if create else index
        before = links.get(target)
        try:
            if create:
                links.add(spare, rtnl.options(nl.u32(rtnl.INSTANCE, 8), data), up=True)
                links.delete(spare)
            else:
                links.set(index, rtnl.options(data))
            outcomes["accepted"] += 1
        except nl.Refused as refused:
            # Less than one attribute is refused by rtnetlink itself.
            check(refused.text or len(data) < 4, f"no cause given: {data.hex()}: {refused}")
            eq(links.get(target), before, f"after {data.hex()}: {refused}")
            outcomes["refused"] += 1
        traffic(xtr, rnd)
    note(f"{total} messages, {outcomes['refused']} refused")
    eq(len(outcomes), 2)


main()
