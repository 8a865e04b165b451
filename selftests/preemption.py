#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Senders of different real-time priority on one CPU.

On PREEMPT_RT each of them interrupts those of lower priority wherever they are in the
module, although bottom halves are off there. No sender may take another's state for its own.

    xtr1 -- core -- xtr2 -- host2
"""

import os
import socket
import time

from lib import Counters, Network, Skip, defer, eq, main, require, test
from lib.dataplane import datagram
from lib.genl import Client

# Each sender's priority, its packets, and how many times as long as a packet took it then sleeps
SENDERS = ((0, 400, 0), (10, 300, 2), (20, 200, 4))


def send_together(ns, packet):
    """Have each sender put packet(number, n) into lisp0. Returns how many they sent."""
    def send(number, priority, _, rest):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        if priority:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
        sock = ns.socket(socket.AF_PACKET)
        os.read(go, 1)
        for data in ready[number]:
            start = time.thread_time()
            sock.sendto(data, ("lisp0", 0x0800))
            if rest:
                time.sleep(rest * (time.thread_time() - start))

    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    except PermissionError:
        raise Skip("real-time priorities are not allowed here") from None
    ready = [[bytes(packet(number, n)) for n in range(count)]
             for number, (_, count, _) in enumerate(SENDERS)]
    go, begin = os.pipe()
    children = []
    for number, sender in enumerate(SENDERS):
        if not (child := os.fork()):
            status = 1
            try:
                send(number, *sender)
                status = 0
            finally:
                os._exit(status)
        children.append(child)
    os.write(begin, bytes(len(children)))
    for end in go, begin:
        defer(os.close, end)
    eq([os.waitpid(child, 0)[1] for child in children], [0] * len(children), "the senders")
    return sum(map(len, ready))


@test
def no_packet_is_taken_for_a_loop():
    """A long rule set keeps each sender below the module for most of its time."""
    require("nft")
    net = Network().add_tunnels(4)
    net.core.ip(f"route add blackhole {net.b.rloc[4]}")
    net.a.xtr.run("nft -f -", input="table ip t { chain inner { " + "counter; " * 50
                  + "}; chain outer { type filter hook output priority 0; "
                  + "jump inner; " * 60 + "}; }")
    counters = Counters(net.a.xtr)
    counters.expect(tx_packets=send_together(
        net.a.xtr, lambda *_: datagram(net.a.eid[4], net.b.eid[4])))


@test
def no_miss_is_taken_for_a_loop():
    """Many listeners keep each sender under the lock of the held packets."""
    net = Network().add_tunnels(4, "resolve-timeout 60000", mappings=False)
    client = Client(net.a.xtr)
    for _ in range(30):
        client.another().join("resolve")
    counters = Counters(net.a.xtr)
    sent = send_together(net.a.xtr, lambda number, n: datagram(
        net.a.eid[4], f"10.{9 + number}.{n >> 8}.{n & 255}"))
    counters.expect(tx_held=sent, misses=sent)


main()
