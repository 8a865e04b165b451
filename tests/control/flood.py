#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Floods from many addresses at a Map-Server, with an honest site and ITR in between.

A flood goes in batches that fit the socket's queue, so lispd reads every message.
"""

import os
import random
import re
import socket
import struct
import time

from common import ACME, etr, itr, network, summary
from lib import SERVER, eq, ge, le, main, message, note, shared, test
from lib.daemon import Lispd
from lib.message import record
from lib.soak import amount

MS = SERVER[4]
MESSAGES = amount(20000, 100000)
BATCH = 100
WARM_UP = 5000
IP_PKTINFO = 8
HEADERS = 28
ALLOWANCE = 64000
LARGE = "mapping 10.9.0.0/16 { %s }" % " ".join(f"rloc 2001:db8::{n} {{}}" for n in range(1, 33))


@shared
def crowd():
    """A socket that sends from any address in 172.30.0.0/16"""
    network().b.xtr.ip("route add local 172.30.0.0/16 dev lo")
    return network().b.xtr.socket(4)


def somebody(rng):
    return f"172.30.{rng.randrange(256)}.{rng.randrange(1, 255)}"


def request(rng):
    eid = socket.inet_ntoa(b"\x0a" + rng.randbytes(3))
    return message.request(rng.getrandbits(64), [eid], [somebody(rng)])


def register(rng, prefix="10.1.0.0/24", key="a guess", nonce=None, xtr_id=None):
    return message.authenticated(message.REGISTER, nonce or rng.getrandbits(64),
                                 [record(prefix, somebody(rng))], key, flags="PM",
                                 xtr_id=xtr_id or rng.getrandbits(128))


def stranger(rng):
    return register(rng, f"10.{rng.randrange(2, 9)}.{rng.randrange(256)}.0/24")


def replay(rng):
    return register(rng, key="secret", nonce=1, xtr_id=1)


def runt(rng):
    return register(rng)[:rng.randrange(60)]


FLOODS = {"requests": (request, "rx_map_request"), "wrong_keys": (register, "drop_authentication"),
          "strangers": (stranger, "drop_authentication"), "replays": (replay, "drop_replay"),
          "runts": (runt, "drop_malformed")}


def memory(server):
    with open(f"/proc/{server.process.pid}/status") as file:
        return int(re.search(r"RssAnon:\s*(\d+) kB", file.read())[1])


@test(kind=FLOODS)
def memory_stays_flat_the_log_quiet_and_the_honest_served(kind):
    make, counter = FLOODS[kind]
    began, rng = time.monotonic(), random.Random(1)
    server, router, asker = Lispd(network().server, ACME % ""), etr(), itr()

    def honest(nonce):
        router.register(MS, "secret", record("10.1.0.0/24", router.address), flags="P", xtr_id=1,
                        nonce=nonce)
        eq(summary(asker.resolve(MS, "10.1.0.2")), [("10.1.0.0/24", 10, [router.address])])

    def flood(first, end):
        for sent in range(first, end, BATCH):
            for _ in range(BATCH):
                source = struct.pack("I4s4x", 0, socket.inet_aton(somebody(rng)))
                crowd().sendmsg([make(rng)], [(socket.IPPROTO_IP, IP_PKTINFO, source)], 0,
                                (MS, message.PORT))
            honest(2 + sent)

    honest(1)
    flood(0, WARM_UP)
    before = memory(server)
    flood(WARM_UP, MESSAGES)
    after, lines, seconds = memory(server), server.log().count("\n"), time.monotonic() - began
    note(f"{MESSAGES} in {seconds:.0f} s: {before} KiB, then {after} KiB; {lines} lines of log")
    ge(server.counter(counter), MESSAGES, counter)
    le(after - before, 128, "KiB gained")
    le(lines, 1 + 20 + seconds, "lines of log")


@test
def a_victim_gets_three_times_the_requests_and_an_allowance():
    server, sender, victim = Lispd(network().server, LARGE), itr(port=40000), etr(port=40000)
    question = message.request(1, ["10.9.0.1"], [victim.address])
    began, sizes, count = time.monotonic(), [], 900
    for _ in range(count // 20):
        for _ in range(20):
            sender.send(question, MS)
        sender.resolve(MS, "10.8.0.1")
        sizes += [HEADERS + reply.size for reply in victim.pending()]
    seconds, asked = time.monotonic() - began, count * (HEADERS + len(question))
    note(f"{asked} bytes of requests in {seconds:.2f} s brought {sum(sizes)} bytes of replies")
    ge(min(sizes), 10 * (HEADERS + len(question)), "the size of a reply")
    le(sum(sizes), 3 * asked + ALLOWANCE * (1 + seconds), "bytes that reached the victim")
    eq(len(sizes) + server.counter("drop_reply_rate"), count, "replies sent and withheld")


def reload_time(server, config):
    """In seconds of processor time"""
    def spent():
        with open(f"/proc/{server.process.pid}/stat") as file:
            return sum(map(int, file.read().split()[13:15])) / os.sysconf("SC_CLK_TCK")

    before = spent()
    server.reload(config)
    return spent() - before


@test
def a_site_with_many_prefixes_takes_little_for_each():
    prefixes, sites, per_message = amount(1 << 15, 1 << 20), amount(1000, 100000), 32
    config = ("registration-timeout = 1h\nsite all { key = 'secret' eid = 10.0.0.0/8\n"
              f"accept-more-specifics = true max-prefixes = {prefixes} }}\n")
    server, router = Lispd(network().server, config), etr()

    def prefix(net, number):
        return f"{net}.{number >> 12}.{number >> 4 & 255}.{number << 4 & 255}/28"

    before = memory(server)
    for first in range(0, prefixes, per_message):
        router.send_register(MS, "secret", flags="P", xtr_id=1, *(
            record(prefix(10, n), router.address) for n in range(first, first + per_message)))
        router.socket.recv(1 << 16)
    each = (memory(server) - before) * 1024 // prefixes
    note(f"{prefixes} prefixes: {memory(server) // 1024} MiB, {each} bytes each")
    le(each, 450, "bytes for a prefix")

    more = "".join(f"site s{n} {{ key = 'key {n}' eid = {prefix(11, n)} }}\n" for n in range(sites))
    note(f"a reload: {reload_time(server, config):.1f} s; "
         f"with {sites} new sites: {reload_time(server, config + more):.1f} s")
    eq(server.status()["map_server"]["registered_prefixes"], prefixes)


main()
