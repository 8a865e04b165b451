# SPDX-License-Identifier: GPL-2.0
"""Two sites in a row, and each kind of tunnel between them.

    host1 -- lan -- router1 -- wan -- router2 -- lan -- host2

With middle=True, a third router stands on the wan.
"""

import shutil
import statistics

from lib import Namespace, run, shared, temp_dir
from lib.topology import configure, veth

from . import WORK, clock

HOST_MTU = 1400  # fits every tunnel


@shared
def pump_program():
    """Nothing may wait for the host's files while it is timed."""
    return shutil.copy(f"{WORK}/pump", temp_dir())


def address(four, six):
    return {4: four, 6: six}


class Site:
    def __init__(self, number, wan):
        self.host, self.router = Namespace(f"host{number}"), Namespace(f"router{number}")
        self.number = number
        self.prefix = address(f"10.{number}.0.0/24", f"2001:db8:e:{number}::/64")
        self.lan = address(f"10.{number}.0.1", f"2001:db8:e:{number}::1")
        self.eid = address(f"10.{number}.0.2", f"2001:db8:e:{number}::2")
        self.rloc = address(f"{wan[0]}.{number}", f"{wan[1]}::{number}")
        self.router.forward()
        self.router.ip(veth("lan", "lan", self.host, 10), *configure("lan", self.lan))
        self.host.ip(f"link set lan mtu {HOST_MTU}", *configure("lan", self.eid, self.lan))


class Line:
    def __init__(self, middle=False):
        near, far = ("192.0.2", "2001:db8:c:1"), ("198.51.100", "2001:db8:c:2")
        self.a, self.b = self.sites = Site(1, near), Site(2, far if middle else near)
        self.pairs = (self.a, self.b), (self.b, self.a)
        if middle:
            self._add_middle(near, far)
        else:
            self.a.router.ip(veth("wan", "wan", self.b.router, 11))
        for site in self.sites:
            site.router.ip(*configure("wan", site.rloc, getattr(site, "gateway", None)))
        for site in self.sites:
            site.router.wait_up("lan", "wan")
            site.host.wait_up("lan")

    def _add_middle(self, *wans):
        self.middle = Namespace("middle")
        self.middle.forward()
        for site, wan in zip(self.sites, wans):
            site.gateway = address(f"{wan[0]}.254", f"{wan[1]}::fe")
            self.middle.ip(veth(f"site{site.number}", "wan", site.router, 10 + site.number),
                           *configure(f"site{site.number}", site.gateway))

    def route(self):
        for site, peer in self.pairs:
            site.router.ip(*(f"route add {prefix} via {peer.rloc[family]}"
                             for family, prefix in peer.prefix.items()))

    def lisp(self, family):
        for site, peer in self.pairs:
            site.router.ip("link add t0 up type lisp",
                           *(f"route add {prefix} dev t0" for prefix in peer.prefix.values()))
        self.point_at(family)

    def point_at(self, family, words=""):
        """Map both sites' prefixes to their RLOCs of this family."""
        for site, peer in self.pairs:
            site.router.lispctl(*(
                f"{table} replace {prefix} rloc {owner.rloc[family]} {words}"
                for table, owner in (("db", site), ("map", peer))
                for prefix in owner.prefix.values()))

    def connect(self, kind, family):
        if kind == "routed":
            self.route()
        elif kind == "lisp":
            self.lisp(family)
        else:
            for site, peer in self.pairs:
                tunnel(site.router, "t0", kind, family, site.rloc, peer.rloc, site.number,
                       peer.prefix)

    def disconnect(self):
        for site, peer in self.pairs:
            site.router.ip(*(f"route del {prefix}" for prefix in peer.prefix.values()))
            site.router.ip("link del t0", status=None)

    def pump_command(self, mode, count, port=9000):
        return [pump_program(), mode, self.a.host.path, self.b.host.path, count, port]

    def pump(self, mode, count, addresses):
        return run(self.pump_command(mode, count), input="\n".join(addresses), timeout=600).stdout

    def cost(self, mode, *addresses):
        """Nanoseconds for a datagram, or for a KiB: the median of three runs"""
        count = {"udp": 4096, "tcp": 16}[mode]
        clock.settle()
        return statistics.median(float(self.pump(mode, count, addresses).split()[0])
                                 for _ in range(3))


def tunnel(ns, name, kind, family, local, remote, end, prefix):
    """One end of another kind of tunnel, which leads to the prefix. None has a UDP checksum."""
    no_checksum = {4: "noudpcsum", 6: "udp6zerocsumtx udp6zerocsumrx"}[family]
    ends = f"local {local[family]} remote {remote[family]}"
    options = {
        "geneve": f"geneve id 1 remote {remote[family]} {no_checksum}",
        "vxlan": f"vxlan id 1 dstport 4789 nolearning {ends} {no_checksum}",
        "ipip": f"{'ipip' if family == 4 else 'ip6tnl mode any encaplimit none'} {ends}",
    }[kind]
    inner = [address(f"172.31.{name[1:]}.{n}", f"2001:db8:f:{name[1:]}::{n}")
             for n in (end, 3 - end)]
    ns.ip(f"link add {name} mtu {HOST_MTU} type {options}", *configure(name, inner[0]),
          *(f"route add {each} via {inner[1][version]}" for version, each in prefix.items()))
