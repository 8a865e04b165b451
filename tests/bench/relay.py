#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Instructions that an RTR spends on a packet, and that a miss adds to the first one."""

import statistics

from rig.line import Line, tunnel

from lib import FAMILIES, eq
from lib.cleanup import scope
from lib.daemon import Lispd

MISSES = 32


def rtr(family):
    line = Line(middle=True)
    eid = line.b.eid[family]
    line.lisp(family)
    direct = line.cost("udp", eid)
    path = f"{line.b.prefix[family]} path {line.a.gateway[family]},{line.b.rloc[family]}"
    line.middle.ip("link add t0 up type lisp rtr")
    for router in line.middle, line.a.router:
        router.lispctl(f"map replace {path}")
    cost = line.cost("udp", eid) - direct
    eq(bool(line.middle.lispctl_json("stats")[0]["rx_relayed"]), True, "relayed")
    return cost


def two_geneves(family):
    line = Line(middle=True)
    eid = line.b.eid[family]
    line.connect("geneve", family)
    direct = line.cost("udp", eid)
    line.disconnect()
    for site, peer in line.pairs:
        name = f"t{site.number}"
        tunnel(site.router, name, "geneve", family, site.rloc, site.gateway, 1, peer.prefix)
        tunnel(line.middle, name, "geneve", family, site.gateway, site.rloc, 2, site.prefix)
    return line.cost("udp", eid) - direct


def first_packets():
    """Router 2 is the Map-Server too, and gives proxy replies."""
    line = Line()
    near, far = line.a.rloc[4], line.b.rloc[4]
    hosts = [f"10.2.{n}.2" for n in range(MISSES + 1)]
    line.b.host.ip("route add local 10.2.0.0/16 dev lo")
    line.b.router.ip(f"route add 10.2.0.0/16 via {line.b.eid[4]}")
    Lispd(line.b.router, f"device t0 {{ eid 10.2.0.0/16 {{ rloc {far} {{}} }} }}\n" + "".join(
        f"mapping {host[:-1]}0/24 {{ rloc {far} {{}} }}\n" for host in hosts))
    itr = Lispd(line.a.router, f"map-resolver = {far}\n"
                f"device t0 {{ eid {line.a.prefix[4]} {{ rloc {near} {{}} }} }}\n")
    line.a.router.ip("route add 10.2.0.0/16 dev t0")

    missed, cached = (statistics.median(map(int, line.pump("first", 0, hosts).split()[1:]))
                      for _ in range(2))
    eq(itr.counter("rx_map_reply"), len(hosts), "Map-Replies")
    print(f"from a miss to delivery: {missed:,.0f} instructions on all machines, "
          f"{missed / cached:.1f} times the {cached:,.0f} of a packet that has a mapping")


def main():
    for family in FAMILIES:
        with scope():
            ours, theirs = rtr(family), two_geneves(family)
        print(f"an RTR, IPv{family}: {ours:,.0f} instructions more than forwarding the outer "
              f"packet; between two geneve tunnels {theirs:,.0f}: {ours / theirs:.2f}x", flush=True)
    first_packets()


main()
