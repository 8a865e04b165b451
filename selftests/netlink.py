#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The Generic Netlink family, spoken directly: its numbers, refusals, dumps and rights."""

import errno
import ipaddress
import struct

from lib import Failure, Namespace, check, eq, is_in, main, test
from lib import genl as nl
from lib.genl import attr, locator, nest, prefix, u8, u32
from lib.users import as_user

EID = prefix(nl.EID, "10.2.0.0/24")
RLOC = locator("192.0.2.2")
NOBODY = 65534


def router():
    ns = Namespace("xtr")
    ns.ip("link add type lisp")
    return ns, nl.Client(ns)


def refusal(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except nl.Refused as refused:
        return refused
    raise Failure(f"accepted: {arguments}")


def eids(client, table=nl.CACHE):
    return [m.prefix(nl.EID) for m in client.table(nl.GET, table=table, dump=True)]


@test
def a_mapping_comes_back_as_it_was_given():
    ns, client = router()
    key = [prefix(nl.EID, "2001:db8:2::/48"), prefix(nl.SOURCE, "2001:db8:1::/64")]
    first = locator("2001:db8::2", u8(nl.PRIORITY, 2), u8(nl.WEIGHT, 3), u8(nl.MPRIORITY, 4),
                    u8(nl.MWEIGHT, 5), attr(nl.UNREACHABLE))
    rest = [u32(nl.ORIGIN, 2), attr(nl.VERSION, struct.pack("H", 4095)), u32(nl.TTL, 86400)]
    client.table(nl.ADD, *key, first, RLOC, *rest)

    defaults = locator("192.0.2.2", u8(nl.PRIORITY, 1), u8(nl.WEIGHT, 100), u8(nl.MPRIORITY, 255),
                       u8(nl.MWEIGHT, 0))
    got, = client.table(nl.GET, *key, attr(nl.EXACT))
    eq([pair for pair in got.attrs if pair[0] != nl.EXPIRES],
       list(nl.split(b"".join([client.head(), *key, *rest, first, defaults]))))
    is_in(got.number(nl.EXPIRES), range(86000, 86401))


@test
def add_replace_delete_and_their_events():
    ns, client = router()
    cache, config = nl.Client(ns).join("cache"), nl.Client(ns).join("config")
    client.table(nl.REPLACE, EID, RLOC)
    eq(refusal(client.table, nl.ADD, EID, RLOC).errno, errno.EEXIST)
    client.table(nl.REPLACE, EID, u32(nl.ACTION, 3))
    eq(client.table(nl.GET, prefix(nl.EID, "10.2.0.9"))[0].number(nl.ACTION), 3)
    client.table(nl.ADD, EID, RLOC, table=nl.DATABASE)
    client.table(nl.DEL, EID)
    eq(refusal(client.table, nl.DEL, EID).errno, errno.ENOENT)
    eq((eids(client), eids(client, nl.DATABASE)), ([], ["10.2.0.0/24"]))
    client.table(nl.FLUSH, table=nl.DATABASE)
    eq(eids(client, nl.DATABASE), [])

    eq([e.command for e in cache.events()], [nl.NEW_NTF, nl.NEW_NTF, nl.DEL_NTF])
    eq([(e.command, e.number(nl.TABLE)) for e in config.events()],
       [(nl.NEW_NTF, nl.DATABASE), (nl.FLUSH_NTF, nl.DATABASE)])


@test
def each_refusal_names_its_cause_and_its_attribute():
    ns, client = router()
    client.table(nl.ADD, EID, locator("192.0.2.9"))
    before = client.table(nl.GET, EID)[0].attrs
    v4 = attr(nl.IP4, bytes([10, 2, 0, 0]))
    many = [locator(f"192.0.2.{n}") for n in range(1, 34)]
    # The attribute at fault comes last.
    for table, attrs, cause in [
        (nl.CACHE, [RLOC, prefix(nl.EID, "10.2.0.1/24")], "host bits"),
        (nl.CACHE, [RLOC, prefix(nl.EID, "2001:db8::1/127")], "host bits"),
        (nl.CACHE, [RLOC, prefix(nl.EID, "10.2.0.0/33")], "at most 32"),
        (nl.CACHE, [RLOC, nest(nl.EID)], "either an IPv4 or an IPv6"),
        (nl.CACHE, [RLOC, nest(nl.EID, v4, attr(nl.IP6, bytes(16)))], "either an IPv4 or an IPv6"),
        (nl.CACHE, [EID, RLOC, prefix(nl.SOURCE, "::/0")], "differ in family"),
        (nl.CACHE, [EID, nest(nl.LOCATOR)], "no address"),
        (nl.CACHE, [EID, RLOC, RLOC], "twice"),
        (nl.CACHE, [EID, *many], "at most 32 locators"),
        (nl.CACHE, [EID, RLOC, u32(nl.ACTION, 1)], "either locators or an action"),
        (nl.CACHE, [EID, u32(nl.ACTION, 6)], "out of range"),
        (nl.CACHE, [EID, RLOC, attr(nl.VERSION, struct.pack("H", 4096))], "out of range"),
        (nl.CACHE, [EID, RLOC, u32(nl.ORIGIN, 4)], "out of range"),
        (nl.CACHE, [EID, RLOC, u8(nl.TTL, 1)], "invalid attribute length"),
        (nl.CACHE, [EID, RLOC, u32(nl.EXPIRES, 1)], "Unsupported attribute"),
        (nl.CACHE, [EID, RLOC, u32(999, 1)], "Unknown attribute"),
        (nl.DATABASE, [EID, u32(nl.ACTION, 1)], "Only the map-cache has actions"),
        (nl.DATABASE, [EID, RLOC, u32(nl.TTL, 1)], "Only the map-cache has TTLs"),
        (nl.CACHE, [EID, RLOC, u32(nl.TTL, 11), u32(nl.ORIGIN, 3)], "at most 10 s"),
        (nl.CACHE, [EID, locator("192.0.2.2", attr(nl.EMPTY))], "nothing else"),
        (nl.DATABASE, [EID, RLOC, attr(nl.ECHO_NONCE)], "Only remote locators"),
        (nl.PROXY_SOURCE, [EID, RLOC], "nothing more"),
    ]:
        refused = refusal(client.table, nl.REPLACE, *attrs, table=table)
        is_in(cause, refused.text)
        eq(refused.offset, 20 + len(client.head() + b"".join(attrs[:-1])), cause)

    # Within a locator, it is the address.
    for address, cause in [
        ("233.252.0.1", "multicast"), ("::ffff:192.0.2.1", "IPv4-mapped"),
        *((address, "An RLOC cannot be") for address in (
            "0.0.0.0", "127.0.0.1", "169.254.0.1", "255.255.255.255", "::", "::1", "fe80::1")),
    ]:
        refused = refusal(client.table, nl.REPLACE, EID, locator(address))
        is_in(cause, refused.text)
        eq(refused.offset, 20 + len(client.head() + EID) + 4, cause)

    for attrs, cause in [
        ([u32(nl.TABLE, 0), EID, RLOC], "index is missing"),
        ([u32(nl.IFINDEX, client.ifindex), EID, RLOC], "table is missing"),
        ([u32(nl.IFINDEX, 1), u32(nl.TABLE, 0), EID, RLOC], "no LISP device"),
        ([u32(nl.IFINDEX, 999), u32(nl.TABLE, 0), EID, RLOC], "no LISP device"),
        ([client.head(4), EID, RLOC], "out of range"),
        ([client.head(), RLOC], "EID prefix is missing"),
        ([client.head(), EID], "either locators or an action"),
        ([client.head(nl.DATABASE), EID], "needs a locator"),
        ([client.head(), EID, locator("192.0.2.0/24")], "no prefix"),
    ]:
        is_in(cause, refusal(client.request, nl.REPLACE, *attrs).text)
    is_in("takes no key", refusal(client.table, nl.GET, EID, dump=True).text)
    is_in("index is missing", refusal(client.request, nl.GET, dump=True).text)
    eq([m.attrs for m in client.table(nl.GET, dump=True)], [before])


@test
def a_batch_is_stored_up_to_its_first_failure():
    ns, client = router()

    def mappings(*numbers):
        return [nest(nl.MAPPING, prefix(nl.EID, f"10.{n >> 8}.{n & 255}.0/24"), RLOC)
                for n in numbers]

    def stored():
        return [message.prefix(nl.EID) for message in client.table(nl.GET, dump=True)]

    for attrs, cause in [
        (mappings(*range(257)), "at most 256"),
        ([*mappings(1), EID], "belongs inside a mapping"),
        ([*mappings(1), nest(nl.MAPPING, EID, u32(nl.ACTION, 6))], "out of range"),
        ([*mappings(1), nest(nl.MAPPING, *mappings(2))], "Unsupported attribute"),
    ]:
        refused = refusal(client.table, nl.ADD, *attrs)
        is_in(cause, refused.text)
        eq((refused.cookie, stored()), (None, []), cause)

    refused = refusal(client.table, nl.ADD, *mappings(1, 2, 1, 3))
    eq((refused.errno, refused.cookie, stored()), (errno.EEXIST, 2, ["10.0.1.0/24", "10.0.2.0/24"]))
    refused = refusal(client.table, nl.REPLACE, *mappings(1), nest(nl.MAPPING, RLOC))
    eq((refused.text, refused.cookie), ("The EID prefix is missing", 1))
    client.table(nl.REPLACE, *mappings(*range(256)))
    eq(len(stored()), 256)


@test
def the_largest_mapping_and_the_most_sources():
    ns, client = router()
    events = nl.Client(ns).join("cache")
    client.table(nl.ADD, prefix(nl.EID, "2001:db8::/32"), prefix(nl.SOURCE, "2001:db8::/32"),
                 u32(nl.TTL, 999), *(locator(f"2001:db8::{n + 1}", attr(nl.UNREACHABLE))
                                     for n in range(32)))
    for message in events.event(), *client.table(nl.GET, dump=True):
        eq([kind for kind, _ in message.attrs].count(nl.LOCATOR), 32)

    for n in range(256):
        client.table(nl.ADD, EID, prefix(nl.SOURCE, f"10.1.0.{n}"), RLOC)
    refused = refusal(client.table, nl.ADD, EID, RLOC)
    eq((refused.errno, "at most 256" in refused.text), (errno.E2BIG, True))


@test
def a_lookup_passes_over_at_most_2048_mappings_for_other_sources():
    ns, client = router()
    client.table(nl.ADD, prefix(nl.EID, "10.0.0.0/8"), RLOC)
    for length in range(24, 32):
        client.table(nl.ADD, *(nest(nl.MAPPING, prefix(nl.EID, f"10.2.0.0/{length}"),
                                    prefix(nl.SOURCE, f"10.1.0.{n}"), RLOC) for n in range(256)))
    packet = prefix(nl.EID, "10.2.0.1"), prefix(nl.SOURCE, "10.9.0.1")
    eq(refusal(client.table, nl.GET, *packet).errno, errno.ENOENT)
    client.table(nl.DEL, EID, prefix(nl.SOURCE, "10.1.0.0"))
    eq(client.table(nl.GET, *packet)[0].prefix(nl.EID), "10.0.0.0/8")


@test
def a_dump_under_change_skips_nothing_and_says_so():
    ns, client = router()
    stable = [f"10.{n >> 7}.{n << 1 & 255}.0/24" for n in range(500)]
    stable += [f"2001:db8:{n + 1:x}::/48" for n in range(500)]
    for eid in reversed(stable):
        client.table(nl.ADD, prefix(nl.EID, eid), RLOC)
    check(not any(m.interrupted for m in client.table(nl.GET, dump=True)), "a quiet dump")

    seen, interrupted, other = [], False, nl.Client(ns)
    for message in client.stream(nl.GET, client.head(), dump=True):
        seen.append(message.prefix(nl.EID))
        interrupted |= message.interrupted
        if len(seen) % 50 == 0:
            host = prefix(nl.EID, str(ipaddress.ip_network(seen[-1]).network_address))
            other.table(nl.REPLACE, host, RLOC)
            other.table(nl.REPLACE, prefix(nl.EID, seen[-1]), locator("192.0.2.3"))
    eq(seen, stable)
    check(interrupted, "NLM_F_DUMP_INTR")
    client.table(nl.FLUSH)
    eq(eids(client), [], "after a flush of several batches")


@test
def a_dump_of_a_device_that_goes_away_fails():
    ns, client = router()
    for n in range(1000):
        client.table(nl.ADD, prefix(nl.EID, f"2001:db8::{n:x}"), RLOC)
    dump = client.stream(nl.GET, client.head(), dump=True)
    next(dump)
    ns.ip("link del lisp0")
    eq(refusal(list, dump).errno, errno.ENODEV)


@test
def an_ordinary_user_only_reads():
    ns, client = router()
    client.table(nl.ADD, EID, RLOC)
    with as_user(NOBODY):
        for command, attrs in ((nl.ADD, [EID, RLOC]), (nl.REPLACE, [EID, RLOC]), (nl.DEL, [EID]),
                               (nl.FLUSH, []), (nl.MARK, [EID]), (nl.RLOC_SET, [])):
            eq(refusal(client.table, command, *attrs).errno, errno.EPERM)
        for group in "resolve", "cache", "config", "usage":
            try:
                client.subscribe(group)
            except PermissionError:
                continue
            raise Failure(f"joined {group}")
        eq(eids(client), ["10.2.0.0/24"])


@test
def events_stay_in_the_namespace_of_the_device():
    (ns, client), away = router(), Namespace("away")
    here, there = nl.Client(ns).join("cache"), nl.Client(away, None).join("cache")
    client.table(nl.ADD, EID, RLOC)
    eq((len(here.events()), len(there.events())), (1, 0))
    ns.ip(f"link set lisp0 netns {away}")
    eq(refusal(client.table, nl.DEL, EID).errno, errno.ENODEV)
    nl.Client(away).table(nl.DEL, EID)
    eq((len(here.events()), len(there.events())), (0, 1))


main()
