#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A full map-cache, and a scan that fills it: RFC 6830 12.

    host1 -- xtr1 -- core -- xtr2 -- host2
                      |
                   the test, as a Map-Resolver that has a mapping for every single address
"""

import errno
import os
import socket
import threading
import time

from lib import (SERVER, Counters, Failure, Namespace, defer, eq, ge, inject_link, le, main, note,
                 ping, shared, test, wait_for)
from lib import genl as nl
from lib.daemon import Peer
from lib.dataplane import datagram, scan_packets
from lib.message import record
from lib.routers import network, router
from lib.soak import amount

STATIC, CONFIG, LEARNED, GLEANED = range(4)
IDLE_AFTER = 12
BUSY = "10.9.0.0/24"

# What each device has in its map-cache: (prefix, source, origin, TTL), or a busy learned prefix
CACHES = {
    "idle": [("10.1.0.0/24", None, LEARNED, 999), ("2001:db8:1::/48", None, LEARNED, 999), BUSY],
    "kept": [("10.1.0.0/24", None, STATIC, 999), ("10.2.0.0/24", None, CONFIG, 999),
             ("10.3.0.0/24", None, LEARNED, None), BUSY],
    "urgent": [("10.1.0.0/24", None, STATIC, None), BUSY, ("10.200.0.0/24", None, LEARNED, 999)],
    "narrower": [BUSY, ("10.9.0.128/25", None, LEARNED, 999)],
    "class": [BUSY, (BUSY, "10.1.0.0/24", LEARNED, 999)],
    "by_source": [("10.0.0.0/8", "10.1.0.0/24", STATIC, None), ("10.2.0.0/24", None, LEARNED, 999)],
    "asked": [("10.0.0.0/8", None, STATIC, "request"), ("10.2.0.0/24", None, LEARNED, 999)],
    "covered": [("10.2.0.0/24", None, LEARNED, 999)],
}


def store(client, eid, source=None, origin=LEARNED, ttl=999):
    client.table(nl.ADD, nl.prefix(nl.EID, eid), nl.prefix(nl.SOURCE, source) if source else b"",
                 nl.u32(nl.ACTION, 2 if ttl == "request" else 0), nl.u32(nl.ORIGIN, origin),
                 nl.u32(nl.TTL, ttl) if isinstance(ttl, int) else b"")


@shared
def aged():
    """All caches wait together. Returns their namespace."""
    ns = Namespace("xtr")
    ns.ip(*(f"link add {name} up type lisp instance {n} table-limit {len(entries)}"
            for n, (name, entries) in enumerate(CACHES.items())))
    for name, entries in CACHES.items():
        client = nl.Client(ns, name)
        for entry in entries:
            store(client, *([entry] if entry == BUSY else entry))
    time.sleep(IDLE_AFTER + 0.1)
    return ns


def evicted_by(name, *newcomer):
    """The prefixes that go for it, or None if it is refused"""
    ns = aged()
    client, events = nl.Client(ns, name), nl.Client(ns, name).join("cache")
    before = len(client.table(nl.GET, dump=True))
    if BUSY in CACHES[name]:
        inject_link(ns, name, datagram("10.7.0.1", "10.9.0.1"))
    try:
        store(client, *newcomer)
        return [e.prefix(nl.EID) for e in events.events() if e.command == nl.EXPIRE_NTF]
    except nl.Refused as refused:
        eq((refused.errno, events.events()), (errno.ENOSPC, []))
        return None
    finally:
        eq(len(client.table(nl.GET, dump=True)), before, "mappings")


@test
def idle_mappings_go_and_busy_or_new_ones_stay():
    counters = Counters(aged(), "idle")
    eq(evicted_by("idle", "172.16.9.9", None, GLEANED, 9), None, "anyone can have one gleaned")
    eq(sorted(evicted_by("idle", "172.16.1.0/24") + evicted_by("idle", "2001:db8:2::/48")),
       ["10.1.0.0/24", "2001:db8:1::/48"])
    eq(evicted_by("idle", "172.16.3.0/24"), None)
    counters.expect(cache_evictions=2, cache_entries=0, tx_drop_negative=4)


@test
def static_configured_and_permanent_ones_stay():
    eq(evicted_by("kept", "172.16.1.0/24"), None)


@test
def a_ttl_of_zero_needs_no_room():
    eq(evicted_by("kept", "172.16.1.0/24", None, LEARNED, 0), ["172.16.1.0/24"])


@test
def the_operator_comes_before_even_a_busy_one():
    for n, gone in enumerate((["10.200.0.0/24"], [BUSY], None)):
        eq(evicted_by("urgent", f"172.16.{n}.0/24", None, STATIC, None), gone)


@test(cache=("narrower", "class", "by_source"))
def none_goes_that_a_wider_mapping_would_hide(cache):
    """RFC 9301 5.5"""
    eq(evicted_by(cache, "172.16.1.0/24"), None)


@test
def nor_for_a_newcomer_that_would_hide_it():
    eq(evicted_by("covered", "10.0.0.0/8"), None)
    eq(evicted_by("covered", "10.3.0.0/16"), ["10.2.0.0/24"])


@test
def a_wider_mapping_that_asks_hides_nothing():
    eq(evicted_by("asked", "172.16.1.0/24"), ["10.2.0.0/24"])


def kib(path, field):
    with open(path) as file:
        return next(int(line.split()[1]) for line in file if line.startswith(field))


@test
def a_scan_is_bounded_and_disturbs_no_flow():
    """With the longest timeout, even a slow machine fills the queue. In a long scan, one flow's
    mapping must be refreshed. The quick form shares its CPUs with other guests, where 20
    lookups a second are too many under KASAN."""
    kasan = os.path.exists("/sys/kernel/debug/kmemleak")
    net, rate = network(), amount(5 if kasan else 20, 20)
    limit, total = amount(50, 1000), amount(20000, 1000000)
    lasting, brief, minutes = net.b.eid[4], net.b.lan[4], amount(1440, 1)
    flows = {lasting: record(lasting, net.b.rloc[4], ttl=1440),
             brief: record(brief, net.b.rloc[4], ttl=minutes)}
    net.b.add_device()
    defer(net.b.xtr.ip, "link del lisp0")
    net.b.xtr.lispctl(*(f"db add {each} rloc {net.b.rloc[4]}" for each in net.b.prefix.values()),
                      *(f"map add {each} rloc {net.a.rloc[4]}" for each in net.a.prefix.values()))
    # Site 2 has no lispd to answer probes, and a silent site's mapping is asked for again.
    daemon = router(net.a, f"request-rate = {rate}\nmap-resolver = {{ {SERVER[4]} }}\n"
                    f"device lisp0 {{ table-limit = {limit} resolve-timeout = 60000\n"
                    "probe-interval = off\n"
                    "eid 10.1.0.0/24 { rloc wan {} } eid 2001:db8:e:1::/64 { rloc wan {} } }")
    net.a.xtr.lispctl(f"map add {net.b.prefix[6]} rloc {net.b.rloc[4]}")
    resolver, asked, done = Peer(net.server, SERVER[4]), [], threading.Event()

    def resolve():
        while not done.is_set():
            try:
                request = resolver.receive(0.2)
            except Failure:
                continue
            asked.append(eid := request.ecm.destination)
            resolver.answer(request, flows.get(eid) or record(eid, ttl=1440))
    thread = threading.Thread(target=resolve)
    thread.start()
    defer(thread.join)
    defer(done.set)

    def memory():
        return (kib(f"/proc/{daemon.process.pid}/status", "RssAnon"),
                kib("/proc/meminfo", "SUnreclaim"))

    def use():
        for eid in flows:
            ping(net.a.host, eid)

    use()
    link, unknown = net.a.xtr.socket(socket.AF_PACKET), scan_packets(net.a.eid[4])
    counters, before, start, sent = Counters(net.a.xtr), memory(), time.monotonic(), 0
    client = nl.Client(net.a.xtr)

    def scan():
        nonlocal sent
        # However slow the machine, the flows must not fall idle.
        pause = time.monotonic() + 1
        for sent in range(sent + 1, sent + 1001):
            link.sendto(next(unknown), ("lisp0", 0x0800))
            if sent % 50 == 0 and time.monotonic() > pause:
                break
        use()
        return sent >= total and len(asked) > limit
    wait_for(lambda: any(scan() for _ in range(amount(1, 50))), "the scan",
             amount(3000, 15000))
    wait_for(lambda: scan() and counters.changes().get("cache_evictions", 0) >= limit // 2,
             "evictions", 300)

    now, requests, seconds = counters.read(), len(asked), time.monotonic() - start
    refreshes = asked[:requests].count(brief) - 1
    daemon_kib, kernel_kib = (after - was for after, was in zip(memory(), before))
    note(f"{sent} destinations in {seconds:.0f} s: {requests} Map-Requests, {refreshes} refreshes, "
         f"{now['cache_evictions']} evictions, lispd +{daemon_kib} KiB, slab +{kernel_kib} KiB")
    le(requests - refreshes, rate * (seconds + 2), "Map-Requests for misses")
    le(refreshes, seconds + 2, "refreshes, which have a rate of their own")
    eq(asked.count(lasting), 1, "requests for the lasting mapping")
    ge(refreshes, seconds // (60 * minutes), "refreshes of the brief one")
    le(now["cache_entries"], limit)
    le(now["held_destinations"], 4096)
    le(now["held_bytes"], 4 << 20)
    ge(now["tx_drop_miss_limit"], 1)
    le(daemon_kib, 4096, "lispd's growth")
    # Where KASAN keeps what was freed, kmemleak is the judge.
    if not kasan:
        le(kernel_kib, 10240, "the slab's growth")
    eq(client.table(nl.GET, nl.prefix(nl.EID, net.b.prefix[6]))[0].number(nl.ORIGIN), STATIC)
    ping(net.a.host, net.b.eid[6])


main()
