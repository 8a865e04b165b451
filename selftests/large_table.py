#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A map-cache that is large enough to get an index, seen by where its packets go.

    host1 -- xtr1 -- core
"""

import ipaddress
import random

from lib import Counters, eq, inject_link, main, test
from lib.dataplane import datagram, devices, is_tunnelled, take

FILLER = 66000


def rloc_of(length):
    return f"198.51.100.{1 + length}"


@test
def the_longest_prefix_wins_while_the_index_comes_and_goes():
    net, rng = devices(4, mappings=False), random.Random(8)
    xtr, sent, counters = net.a.xtr, net.a.sent(), Counters(net.a.xtr)
    hosts = [ipaddress.ip_address(0x0a800000 | rng.getrandbits(23)) for _ in range(24)]
    table = {ipaddress.ip_network("0.0.0.0/0")}

    def change(*commands):
        """Toggle some prefixes of every length around the hosts, and send to each."""
        toggled = {ipaddress.ip_network((rng.choice(hosts), length), strict=False)
                   for length in range(1, 33)} | set(rng.sample(sorted(table), len(table) // 2))
        toggled = [each for each in toggled if each.prefixlen]
        xtr.lispctl(*commands, *(f"map del {each}" if each in table else
                                 f"map add {each} rloc {rloc_of(each.prefixlen)}"
                                 for each in toggled), timeout=900)
        table.symmetric_difference_update(toggled)
        inject_link(xtr, "lisp0", *(datagram(net.a.eid[4], str(host)) for host in hosts))
        eq([ip.dst for ip in take(sent, len(hosts), is_tunnelled)],
           [rloc_of(max(each.prefixlen for each in table if host in each)) for host in hosts])

    change(f"map add 0.0.0.0/0 rloc {rloc_of(0)}")
    change(*(f"map add 10.{n >> 10}.{n >> 2 & 255}.{n << 6 & 255}/26 action drop origin config"
             for n in range(FILLER)))
    eq(counters.read()["cache_entries"], FILLER + len(table))
    for _ in range(4):
        change()
    change("map flush origin config")
    eq(counters.read()["cache_entries"], len(table))


main()
