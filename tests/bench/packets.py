#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Instructions for a packet and for a KiB, beside the kernel's other tunnels.

Both routers have the full table in their map-caches. The guest has no network card, and
the outer addresses are private ones, also where the inner ones come from the real prefixes.
"""

import os

from rig import prefixes, report
from rig.line import Line

from lib import FAMILIES, Capture, eq, ge, oor
from lib.cleanup import scope
from lib.packet import LISP

PEERS = "routed", "geneve", "vxlan", "ipip"
WORKS = {"udp": "a 64-byte datagram", "tcp": "a KiB of TCP", "gro": "wire-size with GRO",
         "wire": "wire-size without"}
SIGNALS = "status-bits status-bits-hold 0 map-versioning instance 100"
TABLE = os.environ.get("LISP_TEST_TABLE", "full")


def received(ns, dev):
    return ns.ip_json(f"-s link show {dev}")[0]["stats64"]["rx"]["packets"]


def offloads(line, large, gro):
    """Without large, the wan carries packets of its MTU."""
    features = "tso", "tx-udp_tnl-segmentation", "tx-udp_tnl-csum-segmentation", \
        "tx-ipxip4-segmentation", "tx-ipxip6-segmentation"
    word = {True: "on", False: "off"}
    for site in line.sites:
        site.router.run(f"ethtool -K wan gro {word[gro]} " +
                        " ".join(f"{feature} {word[large]}" for feature in features))


def measure(line, family, merges=False):
    eid = line.b.eid[family]
    costs = {work: line.cost(work, eid) for work in ("udp", "tcp")}
    offloads(line, large=False, gro=True)
    before = received(line.b.router, "wan"), received(line.b.host, "lan")
    costs["gro"] = line.cost("tcp", eid)
    if merges:
        ge(received(line.b.router, "wan") - before[0],
           4 * (received(line.b.host, "lan") - before[1]), "packets on the wan, for 4 on the lan")
    offloads(line, large=False, gro=False)
    costs["wire"] = line.cost("tcp", eid)
    offloads(line, large=True, gro=False)
    return costs


def measure_oor(family):
    with scope():
        line = Line()
        for site, peer in line.pairs:
            site.router.ip(*(f"route add default via {rloc}" for rloc in peer.rloc.values()))
            oor.static_xtr(site.router, site.prefix[family], peer.prefix[family],
                           peer.rloc[family], family)
        return measure(line, family)


def set_options(line, options):
    for site, peer in line.pairs:
        site.router.ip("link set t0 down", f"link set t0 type lisp {options}", "link set t0 up",
                       *(f"route add {prefix} dev t0" for prefix in peer.prefix.values()))


def open_the_world(line):
    """Every address is host 2's, and every RLOC router 2's."""
    line.b.host.sysctl({"net.ipv4.conf.all.accept_local": 1})
    line.b.host.ip("route add local 0.0.0.0/0 dev lo table 9",
                   "route add local ::/0 dev lo table 9", "rule add iif lan lookup 9")
    line.b.host.ip("-6 rule add iif lan lookup 9")
    line.b.router.ip(f"route add local {prefixes.RLOC_SPACE} dev lo",
                     *(f"route add default via {eid}" for eid in line.b.eid.values()))
    line.a.router.ip(f"route add {prefixes.RLOC_SPACE} via {line.b.rloc[4]}")


def scattered(line):
    return {family: line.cost("udp", *prefixes.hosts(family)) for family in FAMILIES}


def random_destinations():
    line = Line()
    open_the_world(line)
    line.route()
    line.a.router.ip(*(f"route add default via {rloc}" for rloc in line.b.rloc.values()))
    plain = scattered(line)
    line.disconnect()

    line.lisp(4)
    everything = "0.0.0.0/0", "::/0"
    line.a.router.ip(*(f"route replace {prefix} dev t0" for prefix in everything))
    line.b.router.lispctl(*(f"db add {prefix} rloc {line.b.rloc[4]}" for prefix in everything))
    line.a.router.lispctl("map flush", *(f"map add {prefix} rloc 172.16.1.1"
                                         for prefix in everything))
    one = scattered(line)
    line.a.router.lispctl("map flush")
    load(line.a, "full")
    for family, cost in scattered(line).items():
        report.ratio(f"random destinations, IPv{family}", cost - plain[family], "one mapping",
                     one[family] - plain[family], 1.05)


def load(site, table):
    site.router.run(f"lispctl -b {prefixes.path(table)}.map", timeout=3000)


def tunnels():
    line = Line()
    costs = {family: {} for family in FAMILIES}
    for family in FAMILIES:
        for kind in PEERS:
            line.connect(kind, family)
            costs[family][kind] = measure(line, family, kind == "geneve")
            line.disconnect()
        if os.environ.get("OOR"):
            costs[family]["OOR"] = measure_oor(family)

    line.lisp(4)
    for site in line.sites:
        load(site, TABLE)
    for family in FAMILIES:
        line.point_at(family)
        costs[family]["lisp"] = measure(line, family, True)
    line.point_at(4, "version 7")
    return costs, signals(line)


def signals(line):
    """Without them, and with"""
    eid, costs = line.b.eid[4], []
    for options, flags in ("", 0), (SIGNALS, LISP.L | LISP.V | LISP.I):
        set_options(line, options)
        with scope():
            sent = Capture(line.a.router, "wan", "out")
            line.pump("first", 0, [eid])
            eq(sent.next(lambda ip: ip.lisp).lisp.flags, flags, "the flags on the wire")
        costs.append(line.cost("udp", eid))
    return costs


def print_columns(costs):
    print(f"{'instructions':32}", *(f"{kind:>8}" for kind in costs[4]))
    for family, kinds in costs.items():
        for work, name in WORKS.items():
            print(f"{f'IPv{family}, {name}':32}",
                  *(f"{each[work]:8,.0f}" for each in kinds.values()))
    print()


def main():
    with scope():
        costs, (off, on) = tunnels()
    print_columns(costs)
    for family, kinds in costs.items():
        plain, ours, geneve = kinds["routed"]["udp"], kinds["lisp"], kinds["geneve"]
        report.ratio(f"64-byte UDP, IPv{family}", ours["udp"] - plain, "geneve",
                     geneve["udp"] - plain, {4: 0.90, 6: 1}[family])
        report.ratio(f"bulk TCP, IPv{family}", ours["tcp"], "geneve", geneve["tcp"], 1)
        report.ratio(f"TCP with GRO, IPv{family}", ours["gro"], "geneve", geneve["gro"], 1)
    plain = costs[4]["routed"]["udp"]
    report.ratio("status bits, versions and instance", on - plain, "all off", off - plain, 1.10)
    if TABLE == "full":
        random_destinations()
    report.finish()


main()
