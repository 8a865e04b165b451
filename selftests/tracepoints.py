#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Tracepoints and drop reasons, as tracefs prints them.

    host1 -- xtr1 -- core -- xtr2 -- host2
"""

import os
import re

from lib import (PAIRS, Counters, Namespace, Skip, defer, eq, inject_link, is_in, libc, main, ping,
                 shared, temp_dir, test)
from lib.dataplane import between, datagram, encapsulated, from_core, tunnels
from lib.packet import LISP


def write(path, text):
    with open(path, "w") as file:
        file.write(text)


@shared
def instance():
    """A buffer of our own, which disturbs nobody else who is tracing"""
    Namespace()  # for a private mount
    root = temp_dir()
    try:
        libc.call("mount", "none", root, "tracefs", 0, None)
    except OSError as error:
        raise Skip(f"no tracefs: {error}")
    defer(libc.call, "umount2", root, 0)
    os.mkdir(path := f"{root}/instances/lisp-test-{os.getpid()}")
    defer(os.rmdir, path)
    for events in "lisp", "skb/kfree_skb":
        write(f"{path}/events/{events}/enable", "1")
    return path


class Trace:
    def __init__(self):
        write(f"{instance()}/trace", "")

    def __getitem__(self, event):
        with open(f"{instance()}/trace") as file:
            return re.findall(rf": {event}: (.*)", file.read())

    def plain(self, event):
        return [re.sub(r" skbaddr=\S+", "", line) for line in self[event]]


@test(**PAIRS)
def both_ends_show_a_packet(eid, rloc):
    net, trace = tunnels(rloc), Trace()
    ping(net.a.host, net.b.eid[eid])
    inner = f"dev=lisp0 src={net.a.eid[eid]} dst={net.b.eid[eid]}"
    size = {4: 84, 6: 104}[eid]
    is_in(f"{inner} rloc={net.b.rloc[rloc]} len={size}", trace.plain("lisp_encap"))
    is_in(f"{inner} rloc={net.a.rloc[rloc]} len={size}", trace.plain("lisp_decap"))
    eq([len(trace[f"lisp_{name}"]) for name in ("encap", "decap", "miss", "drop")], [2, 2, 0, 0])


@test(eid=(4, 6))
def a_miss_names_the_addresses(eid):
    net, trace = tunnels(4), Trace()
    unknown = {4: "10.9.0.1", 6: "2001:db8:e:9::1"}[eid]
    counters = Counters(net.a.xtr)
    inject_link(net.a.xtr, "lisp0", *[datagram(net.a.eid[eid], unknown)] * 2)
    net.a.xtr.lispctl(f"map add {unknown} action native ttl 0")
    eq((counters.changes()["misses"], trace["lisp_miss"]),
       (1, [f"dev=lisp0 src={net.a.eid[eid]} dst={unknown}"]))


DROPS = {
    "rx_drop_not_our_eid": ("lisp0", "IP_INADDRERRORS",
                            lambda net: LISP(datagram(net.b.eid[4], "10.9.0.1"))),
    "rx_drop_malformed": ("lisp0", "IP_INHDR", lambda net: LISP(bytes(30))),
    "rx_drop_unknown_instance": ("wan", "NO_SOCKET",
                                 lambda net: LISP(between(net.b, net.a, 4), instance=5)),
}


def expect_drop(trace, counters, dev, cause, reason):
    counters.expect(**{cause: 1})
    eq(trace.plain("lisp_drop"), [f"dev={dev} cause={cause}"])
    buffer = trace["lisp_drop"][0].split()[-1]
    is_in(reason, [line.split()[-1] for line in trace["kfree_skb"] if buffer in line])


@test(cause=DROPS)
def a_drop_names_its_counter_and_has_a_reason(cause):
    net, trace, (dev, reason, make) = tunnels(4), Trace(), DROPS[cause]
    counters = Counters(net.a.xtr)
    from_core(net, net.a, encapsulated(net.b, net.a, 4, make(net)))
    expect_drop(trace, counters, dev, cause, reason)


@test(cause=("tx_drop_negative", "tx_drop_unresolved"))
def so_does_one_on_the_way_out(cause):
    ns, reason = Namespace("xtr"), "NEIGH_FAILED"
    ns.ip("link add lisp0 up type lisp resolve-timeout 100")
    if cause == "tx_drop_negative":
        ns.lispctl("map add 10.9.0.0/24 action drop")
        reason = "IP_OUTNOROUTES"
    trace, counters = Trace(), Counters(ns)
    inject_link(ns, "lisp0", datagram("10.1.0.1", "10.9.0.1"))
    expect_drop(trace, counters, "lisp0", cause, reason)


main()
