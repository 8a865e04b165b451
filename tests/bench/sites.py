#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""How long a Map-Server of 100,000 registered sites leaves a request waiting while it works.

    client -- veth -- server        two namespaces on this machine

One ITR asks every millisecond throughout. Each row has its longest wait, beside the longest
while nothing else happens, which is what the machine's other load adds.
"""

import re
import signal
import sys
import time
from pathlib import Path

import rig  # noqa: F401

from lib import Background, Namespace, defer, eq, message, temp_dir
from lib.daemon import Lispd, Peer
from lib.topology import configure, veth

SITES, ADDRESSES = 100000, 5000
CHANGE_RATE = 666
SERVER, CLIENT = ({4: f"192.0.2.{n}", 6: f"2001:db8::{n}"} for n in (9, 1))


def prefix(number):
    return f"10.{number >> 12}.{number >> 4 & 255}.{number << 4 & 255}/28"


def config(first):
    return "reply-rate = 10000000 registration-timeout = 1h\n" + "".join(
        f"site s{n} {{ key = 'key {n}' eid = {prefix(n)} }}\n" for n in range(first, first + SITES))


class Bench:
    def __init__(self):
        self.ns, client = Namespace("server"), Namespace("client")
        client.ip(veth("wan", "wan", self.ns, 10), *configure("wan", CLIENT))
        self.ns.ip(*configure("wan", SERVER), "link add other up type veth")
        self.server = Lispd(self.ns, config(0))
        self.etr, self.itr = Peer(client, CLIENT[4]), Peer(client, CLIENT[4], 0)
        self.short = False

    def send_register(self, number, rloc=CLIENT[4]):
        self.etr.send_register(SERVER[4], f"key {number}", message.record(prefix(number), rloc),
                               flags="P", xtr_id=number + 1)

    def register(self, number):
        self.send_register(number)
        self.etr.socket.recv(2048)

    def figure(self, file, name):
        return int(re.search(rf"{name}:\s*(\d+)",
                             Path(f"/proc/{self.server.process.pid}/{file}").read_text())[1])

    def longest_wait(self, seconds, step=lambda: None, until=lambda: True):
        """In milliseconds, over so many seconds and then until the condition holds"""
        request = message.ecm(message.request(1, ["10.12.0.1"], [CLIENT[4]]), CLIENT[4],
                              "10.12.0.1", self.itr.port)
        longest, end = 0, time.monotonic() + seconds
        while time.monotonic() < end or not until():
            began = time.monotonic()
            step()
            self.itr.send(request, SERVER[4])
            self.itr.socket.recv(2048)
            longest = max(longest, time.monotonic() - began)
            time.sleep(0.001)
        return 1000 * longest

    def row(self, name, limit, *arguments):
        written, memory = self.figure("io", "wchar"), self.figure("status", "RssAnon")
        wait = self.longest_wait(*arguments)
        self.short |= wait > limit
        print(f"{name:44}{wait:8.1f} ms, limit {limit:3} {'SHORT' if wait > limit else 'ok   '}"
              f"{(self.figure('io', 'wchar') - written) // 1024:8} KiB written; "
              f"{memory // 1024} MiB, then {self.figure('status', 'RssAnon') // 1024}", flush=True)

    def reload(self, name, first):
        count = self.server.log().count("reloaded")
        self.server.write(config(first))
        signals = [signal.SIGHUP]
        self.row(name, 50, 4, lambda: signals and self.server.process.send_signal(signals.pop()),
                 lambda: self.server.log().count("reloaded") > count)


def address(number):
    return f"172.30.{number >> 8}.{number & 255}/32 dev other"


def churn_addresses(bench):
    bench.ns.ip(*(f"addr add {address(n)}" for n in range(ADDRESSES)))
    script = Path(temp_dir(), "churn.py")
    script.write_text(f"""import time
began = time.monotonic()
for n in range({20 * CHANGE_RATE}):
    time.sleep(max(0, began + n / {CHANGE_RATE} - time.monotonic()))
    print("addr", ("del", "add")[n % 2], "{address(ADDRESSES // 2)}", flush=True)
""")
    with bench.ns:
        churn = Background(["sh", "-c", f"{sys.executable} {script} | ip -batch -"])
    defer(churn.wait)
    bench.row(f"{ADDRESSES} addresses, {CHANGE_RATE} changes a second", 100, 20)
    eq((churn.wait(), churn.output()), (0, ""))


def main():
    bench, numbers = Bench(), iter(range(SITES))
    for number in range(SITES):
        bench.register(number)
    time.sleep(2)
    bench.row("nothing else", 20, 5)
    once = [7]
    bench.row("one Map-Register with a new locator", 20, 3,
              lambda: once and bench.send_register(once.pop(), "192.0.2.77"))
    bench.etr.socket.recv(2048)
    bench.row("a refresh every millisecond", 20, 10, lambda: bench.register(next(numbers)))
    bench.reload("a reload of the same file", 0)
    bench.reload("a reload that replaces a third of the sites", SITES // 3)
    churn_addresses(bench)
    bench.server.stop()
    began = time.monotonic()
    bench.server.start()
    print(f"a start with {bench.server.status()['map_server']['registered_sites']} registrations "
          f"takes {time.monotonic() - began:.1f} s")
    sys.exit(bench.short)


main()
