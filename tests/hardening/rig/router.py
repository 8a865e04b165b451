# SPDX-License-Identifier: GPL-2.0
"""One router with every option and every kind of mapping. All that it sends ends in a dummy.

    inlets -- lisp0 to lisp3 -- lan      the site
                             -- wan      the default route, with no offloads
                             -- fast     with offloads
                             -- narrow   with the least MTU

Each instance has a prefix for each Kind, in both families.
"""

import enum

from lib import FAMILIES, Namespace
from lib import genl as nl

from .inlets import Inlets

SIGNALS, PROXY, RTR, CHAIN = INSTANCES = range(4)
OPTIONS = ("status-bits map-versioning echo-nonce glean data-probe foreign-source native fwmark 9",
           "proxy-itr proxy-etr rloc-check map-versioning udpcsum fwmark 9",
           "rtr path-check foreign-source drop", "rtr service-chain proxy-etr")
VERSION = 7

US = {4: "192.0.2.1", 6: "2001:db8:c:1::1"}
GATEWAY = {4: "192.0.2.254", 6: "2001:db8:c:1::fe"}
PEER = {4: "172.16.0.1", 6: "2001:db8:c:9::1"}
FAST = {4: "198.51.100.1", 6: "2001:db8:c:2::1"}
NARROW = {4: "203.0.113.1", 6: "2001:db8:c:3::1"}
NO_ROUTE = {4: "172.31.0.1", 6: "2001:db8:d::1"}
GROUP = {4: "233.252.0.1", 6: "ff0e::db8:0:1"}

Kind = enum.IntEnum("Kind", "OURS OVER_4 OVER_6 FAST NARROW PATH LOOKUP NESTED LOOP DEAD "
                            "UNUSABLE DROP NATIVE PROXIED UNKNOWN")


def eid(instance, kind, family, host=2):
    n = instance * 16 + kind
    return f"10.{n}.0.{host}" if family == 4 else f"2001:db8:e:{n:x}::{host:x}"


def prefix(instance, kind, family, wider=0):
    return f"{eid(instance, kind, family, 0)}/{(16 if family == 4 else 64) - wider}"


def _tables(n, f):
    def at(kind, instance=n):
        return eid(instance, kind, f)

    peers = f"rloc {PEER[4]} rloc {PEER[6]}"
    cache = {
        Kind.OVER_4: f"rloc {PEER[4]} rloc {PEER[6]} priority 2 version {VERSION} echo-nonce",
        Kind.OVER_6: f"rloc {PEER[6]} rloc empty rloc {PEER[4]} priority 2 ttl 1d origin learned",
        Kind.FAST: f"rloc {FAST[4]} rloc {FAST[6]} rloc {NO_ROUTE[4]}",
        Kind.NARROW: f"rloc {NARROW[4]} rloc {NARROW[6]}",
        Kind.PATH: f"path {PEER[4]}+strict,{US[4]},{NO_ROUTE[6]},{FAST[6]} "
                   f"path {PEER[6]}+strict,{US[6]},{NARROW[4]}",
        Kind.LOOKUP: f"path {US[f]},{at(Kind.FAST)}+lookup,{PEER[f]} "
                     f"path {at(Kind.UNKNOWN)}+lookup,{FAST[f]}",
        Kind.NESTED: f"rloc {at(Kind.OVER_6, n ^ 1)} rloc {at(Kind.NESTED, n ^ 1)} rloc {US[f]}",
        Kind.LOOP: f"rloc {at(Kind.LOOP)}",
        Kind.DEAD: f"rloc {NO_ROUTE[f]}",
        Kind.UNUSABLE: f"rloc {PEER[f]} priority 255",
        Kind.DROP: "action drop",
        Kind.NATIVE: "action native",
        Kind.PROXIED: "action native",
    }
    ours = f"rloc {US[4]} rloc {US[6]} version {VERSION}"
    if n == RTR:
        ours = " ".join(f"path {PEER[each]}+strict,{US[each]}" for each in FAMILIES)
    return [f"{line} dev lisp{n}" for line in (
        *(f"map add {prefix(n, kind, f)} {rest}" for kind, rest in cache.items()),
        f"map add {GROUP[f]} {peers} rloc {NARROW[f]} path {PEER[f]},{US[f]},{FAST[f]}",
        f"db add {prefix(n, Kind.OURS, f)} {ours}", f"db add {GROUP[f]} rloc {US[f]}",
        f"proxy-etr add {prefix(n, Kind.PROXIED, f)} {peers}")]


def _links():
    yield "link add lan up type dummy"
    for dev, addresses in ("wan", US), ("fast", FAST), ("narrow", NARROW):
        yield f"link add {dev} up mtu {1280 if dev == 'narrow' else 1500} type dummy"
        tail = "" if dev == "wan" else "0"
        yield f"addr add {addresses[4]}{tail}/24 dev {dev}"
        yield f"addr add {addresses[6]}{tail}/64 dev {dev} nodad"
    for f in FAMILIES:
        yield f"route add default via {GATEWAY[f]}"
        yield f"route add unreachable {NO_ROUTE[f]}"
    for n in INSTANCES:
        yield (f"link add lisp{n} up mtu 4000 type lisp instance {n} resolve-timeout 100 "
               f"queue-len 2 {OPTIONS[n]}")
        for f in FAMILIES:
            yield f"route add {prefix(n, 0, f, 4)} dev lisp{n}"
            yield f"addr add {eid(n, Kind.OURS, f, 1)}/{16 if f == 4 else 64} dev lan"
            yield f"route add {prefix(n, Kind.NATIVE, f)} via {GATEWAY[f]} table 9"
    yield "rule add fwmark 9 table 9"


class Router:
    def __init__(self):
        self.ns = Namespace("xtr")
        self.ns.forward()
        self.ns.ip(*_links())
        self.ns.ip("-6 rule add fwmark 9 table 9")
        self.ns.offload("wan", False)
        self.ns.lispctl(*(line for n in INSTANCES for f in FAMILIES for line in _tables(n, f)))
        for f in FAMILIES:
            nl.Client(self.ns, f"lisp{PROXY}").table(
                nl.MARK, nl.prefix(nl.EID, prefix(PROXY, Kind.OURS, f)),
                nl.attr(nl.VERSION, VERSION.to_bytes(2, "little")), table=nl.DATABASE)
        self.inlets = Inlets(self.ns)

    def counters(self):
        """Summed over the devices"""
        rows = self.ns.lispctl_json("stats")
        return {name: sum(row[name] for row in rows) for name, value in rows[0].items()
                if isinstance(value, int)}
