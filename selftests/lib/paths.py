# SPDX-License-Identifier: GPL-2.0
"""The standard network with re-encapsulating routers, and the ways that packets take in it.

    host1 -- xtr1 -- core -- xtr2 -- host2
                    / | \\
                x, y, q, r, z         RLOCs 172.17.n.1 and 2001:db8:c:1n::1, n from 1

A path is written as the draft does, by names: "x,y+strict,etr". A name may end in its family.
"""

import collections
import re

from . import genl as nl
from .capture import Capture, inject
from .cleanup import defer, shared
from .dataplane import between, is_data, is_tunnelled, sink, take
from .namespace import Namespace
from .topology import EID_SPACE, Network, configure, veth

RTRS = "xyqrz"
_FLAGS = {"strict": 1, "probe": 2, "lookup": 4}


class Rtr:
    """Has xtr and rloc, as a Site does"""

    def __init__(self, name):
        number = RTRS.index(name) + 1
        self.name, self.number, self.xtr = name, 10 + number, Namespace(f"rtr-{name}")
        self.rloc = {4: f"172.17.{number}.1", 6: f"2001:db8:c:1{number}::1"}
        self.gateway = {4: f"172.17.{number}.254", 6: f"2001:db8:c:1{number}::fe"}
        self.core_dev = f"rtr-{name}"


class PathNetwork(Network):
    """routers has them all by name, with itr and etr for the two sites' xTRs."""

    def __init__(self, rtrs=RTRS, offload=False, **options):
        super().__init__(offload=offload, **options)
        self.rtrs = [Rtr(name) for name in rtrs]
        self.routers = {"itr": self.a, "etr": self.b} | {rtr.name: rtr for rtr in self.rtrs}
        self.core.ip(*(line for rtr in self.rtrs for line in (
            veth(rtr.core_dev, "wan", rtr.xtr, 20 + rtr.number),
            *configure(rtr.core_dev, rtr.gateway))))
        for rtr in self.rtrs:
            rtr.xtr.ip(*configure("wan", rtr.rloc, rtr.gateway))
            rtr.xtr.offload("wan", offload)
        for rtr in self.rtrs:
            rtr.xtr.wait_up("wan")
        self.core.wait_up(*(rtr.core_dev for rtr in self.rtrs))

    def spell(self, text, rloc=4):
        """Put addresses in place of the routers' names."""
        return re.sub(rf"(?<![\w.:-])({'|'.join(self.routers)})([46]?)(?![\w.:-])",
                      lambda m: self.routers[m[1]].rloc[int(m[2] or rloc)], text)

    def trails(self, eid=4, flows=1, first=1024, source=None, **fields):
        """Send a packet of each flow from host1 to host2, and wait for them. Returns the
        routers that each one came to, as "x,y,etr", in the order of the flows."""
        packets = [between(self.a, self.b, eid, sport=first + n, **fields) for n in range(flows)]
        for packet in packets:
            packet.src = source or packet.src
        watch, delivered = Watch(self), self.b.delivered()
        inject(self.a.host, *packets)
        self.arrived = take(delivered, flows)
        self.seen = watch.finish()
        delivered.close()
        return [",".join(name for name, _ in self.seen[first + n]) for n in range(flows)]


def innermost(ip):
    return innermost(ip.inner) if ip.inner else ip


class Watch:
    """The encapsulated datagrams that come to each router from now on"""

    def __init__(self, net):
        self._captures = {name: Capture(router.xtr, "wan", "in", save=True)
                          for name, router in net.routers.items()}

    def finish(self):
        """{inner source port: [(router, packet), ...]}, in the order of falling TTLs"""
        found = collections.defaultdict(list)
        for name, capture in self._captures.items():
            for ip in capture.drain(lambda ip: is_tunnelled(ip) or ip.inner and ip.inner.inner):
                if is_data(innermost(ip)):
                    found[innermost(ip).udp.sport].append((name, ip))
            capture.close()
        for visits in found.values():
            visits.sort(key=lambda visit: -visit[1].ttl)
        return found


def hop(text):
    address, *flags = text.split("+")
    return nl.nest(nl.HOP, nl.prefix(nl.HOP_ADDR, address),
                   nl.u32(nl.HOP_FLAGS, sum(_FLAGS[flag] for flag in flags)))


def locator(text):
    """From "ADDRESS or PATH [PRIORITY [WEIGHT]]" """
    way, *numbers = text.split()
    rest = [nl.u8(kind, int(n)) for kind, n in zip((nl.PRIORITY, nl.WEIGHT), numbers)]
    if "," in way or "+" in way:
        return nl.nest(nl.LOCATOR, *map(hop, way.split(",")), *rest)
    return nl.locator(way, *rest)


@shared
def _static(offload):
    net = PathNetwork(offload=offload).add_tunnels(4, "resolve-timeout 60000")
    for rtr in net.rtrs:
        rtr.xtr.ip("link add lisp0 up type lisp rtr resolve-timeout 60000",
                   *(f"route add {prefix} dev lisp0" for prefix in EID_SPACE.values()))
    sink(net.b.host)
    return net


class Static:
    """The shared network with no daemon. Site 1 is reached directly, and site 2 by whatever
    the test installs. All that is changed through this object is undone afterwards."""

    def __init__(self, offload=False):
        self.net = _static(offload)
        self.clients = {name: nl.Client(router.xtr) for name, router in self.net.routers.items()}
        for client in self.clients.values():
            client.table(nl.FLUSH)
        for prefix in self.net.a.prefix.values():
            self.map(prefix, "itr", on=[name for name in self.clients if name != "itr"])

    def map(self, key, *locators, on=None, rloc=4, table=nl.CACHE, dev=None):
        """Install a mapping, by default everywhere but on the ETR. key is a prefix, a pair
        of a prefix and a source, or the family of site 2's prefix."""
        key = self.net.b.prefix.get(key, key)
        eid, *source = (self.net.spell(each, rloc) for each in
                        (key if isinstance(key, tuple) else [key]))
        attrs = [nl.prefix(nl.EID, eid), *(nl.prefix(nl.SOURCE, each) for each in source)]
        for name in on or [name for name in self.clients if name != "etr"]:
            client = nl.Client(self.net.routers[name].xtr, dev) if dev else self.clients[name]
            client.table(nl.REPLACE, *attrs, table=table,
                         *(locator(self.net.spell(each, rloc)) for each in locators))
        return attrs

    def database(self, key, *locators, on="etr"):
        attrs = self.map(key, *locators, on=[on], table=nl.DATABASE)
        if key in self.net.b.prefix:
            defer(lambda: self.map(key, "etr", on=[on], table=nl.DATABASE))
        else:
            defer(lambda: self.clients[on].table(nl.DEL, *attrs, table=nl.DATABASE))

    def options(self, name, *options):
        """Switch these on."""
        ip = self.net.routers[name].xtr.ip
        ip(f"link set lisp0 type lisp {' '.join(options)}")
        defer(ip, f"link set lisp0 type lisp no{' no'.join(options)}")

    def probed(self, on, name, result=nl.PROBE_DOWN):
        """Tell one router, as its daemon would, what became of probing another."""
        client = self.clients[on]
        client.request(nl.RLOC_SET, nl.u32(nl.IFINDEX, client.ifindex),
                       nl.prefix(nl.RLOC, self.net.spell(name)), nl.u32(nl.PROBE, result))
