#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Proxy replies of a Map-Server with a million registered prefixes, beside a UDP echo server.

    client -- veth -- server        two namespaces on this machine

Each server is kept busy with the same requests, for random prefixes, in turns. Its rate is
the answers for each second of its own CPU time, so other load on the machine hardly counts.
"""

import random
import statistics
import struct
import subprocess

from rig import WORK, clock, report

from lib import Namespace, eq, message
from lib.daemon import Lispd, Peer
from lib.topology import configure, veth

PREFIXES = 1 << 20  # the /28s of 10.0.0.0/8
REQUESTS, ROUNDS = 200000, 5
RECORDS = 32  # in a Map-Register
ECHO_PORT, OWN_PORT = 7, 40000
SERVER, CLIENT = ({4: f"192.0.2.{n}", 6: f"2001:db8::{n}"} for n in (9, 1))
CONFIG = f"""reply-rate = 10000000 registration-timeout = 1h
site all {{ key = 'k' eid = 10.0.0.0/8 accept-more-specifics = true max-prefixes = {PREFIXES} }}
"""


def eid(number):
    return f"10.{number >> 12}.{number >> 4 & 255}.{number << 4 & 255}"


def rloc(number):
    return f"172.16.{number % 1000 >> 8}.{number % 1000 & 255}"


def register(client):
    etr = Peer(client, CLIENT[4])
    for first in range(0, PREFIXES, RECORDS):
        etr.send_register(SERVER[4], "k", flags="P", xtr_id=1, *(
            message.record(f"{eid(n)}/28", rloc(n)) for n in range(first, first + RECORDS)))
        etr.socket.recv(1 << 16)


def request(number):
    """The nonce says what was asked."""
    return message.ecm(message.request(number, [eid(number)], [CLIENT[4]]), CLIENT[4], eid(number),
                       OWN_PORT)


def measure(client, program, process, port, requests):
    before = clock.cpu_time(process)
    with client:
        data = subprocess.run([program, "ask", SERVER[4], str(port), str(OWN_PORT),
                               str(len(requests[0]))], input=b"".join(requests),
                              stdout=subprocess.PIPE, check=True).stdout
    rate = 1e9 * len(requests) / (clock.cpu_time(process) - before)
    return rate, [answer for answer, in struct.iter_unpack(f"x{data[0]}s", data)]


def main():
    program = f"{WORK}/replies"
    server, client = Namespace("server"), Namespace("client")
    server.ip(veth("wan", "wan", client, 10), *configure("wan", SERVER))
    client.ip(*configure("wan", CLIENT))
    client.wait_up("wan")
    lispd, echo = Lispd(server, CONFIG), server.start([program, "echo", SERVER[4], str(ECHO_PORT)])
    echo.wait_output("ready")
    register(client)
    eq(lispd.status()["map_server"]["registered_prefixes"], PREFIXES)

    requests = [request(n) for n in random.Random(1).sample(range(PREFIXES), REQUESTS)]
    rates = []
    for _ in range(ROUNDS):
        bare, echoes = measure(client, program, echo, ECHO_PORT, requests)
        ours, replies = measure(client, program, lispd.process, message.PORT, requests)
        eq((len(echoes), len(replies)), (REQUESTS, REQUESTS))
        for reply in map(message.decode, replies[::100]):
            eq([(each.eid, each.rlocs) for each in reply.records],
               [(f"{eid(reply.nonce)}/28", [rloc(reply.nonce)])])
        rates.append((ours / bare, ours, bare))

    _, ours, bare = statistics.median_low(rates)
    print(f"{ROUNDS} rounds, from {min(rates)[0]:.2f}x to {max(rates)[0]:.2f}x")
    report.ratio("Map-Server replies a second", ours, "UDP echo", bare, 0.60, higher=True)
    report.finish()


main()
