# SPDX-License-Identifier: GPL-2.0
"""The network of examples/alt/, from the very files that are there.

Router N has the RLOCs 192.0.2.N and 2001:db8:c::N, on a bridge that routes nothing. The
hosts of a site are one namespace, which has the address 2 of each of the site's prefixes.
"""

import os
import re
import signal

from .alt import Bird, need_tun, routes
from .daemon import Lispd
from .ktap import wait_for
from .namespace import Namespace
from .process import EXAMPLES, require
from .topology import EID_SPACE

FOLDER = f"{EXAMPLES}/alt"
NUMBERS = {"top1": 1, "top2": 2, "ms1": 11, "ms2": 12, "resolver": 21,
           "site1": 101, "site2": 102, "site3": 103, "site4": 104}


def _read(name):
    if not os.path.exists(f"{FOLDER}/{name}"):
        return ""
    with open(f"{FOLDER}/{name}") as file:
        return file.read()


def _address(prefix, number):
    start = prefix.partition("/")[0]
    return f"{start}{number}" if ":" in start else f"{start[:-1]}{number}"


class Router:
    """ns has the router, and host the hosts of its site. eids lists their addresses by family."""

    def __init__(self, name):
        self.name, self.number = name, NUMBERS[name]
        self.ns = Namespace(name)
        self.rloc = {4: f"192.0.2.{self.number}", 6: f"2001:db8:c::{self.number}"}
        self.bird_config = _read(f"{name}.bird")
        self.config = _read("ms.conf" if name.startswith("ms") else f"{name}.conf")
        self.prefixes = re.findall(r"^ +eid (\S+/\d+) \{", self.config, re.M)
        self.eids = {family: [_address(each, 2) for each in self.prefixes
                              if (":" in each) == (family == 6)] for family in (4, 6)}
        self.host = Namespace(f"host{name[-1]}") if self.prefixes else None
        self.bird = self.lispd = None

    def connect(self):
        commands = ["link set wan up", f"address add {self.rloc[4]}/24 dev wan",
                    f"address add {self.rloc[6]}/64 dev wan nodad"]
        if self.host:
            self.ns.forward()
            commands += [f"link add lan index 20 type veth peer name lan index 21 "
                         f"netns {self.host}", *self._lan(1),
                         # A guest can stand still for longer than the usual time limit.
                         "link add lisp0 type lisp resolve-timeout 60000", "link set lisp0 up",
                         *(f"route add {prefix} dev lisp0" for prefix in EID_SPACE.values())]
        self.ns.ip(*commands)
        self.ns.offload("wan", False)
        if self.host:
            self.host.ip(*self._lan(2), *(f"route add default via {eids[0][:-1]}1"
                                          for eids in self.eids.values()))

    def _lan(self, number):
        return ["link set lan up"] + [
            f"address add {_address(each, number)}/{each.partition('/')[2]} dev lan"
            for each in self.prefixes]

    def start(self):
        """The comment at the head of its files has the commands that put it on the ALT."""
        for command in re.findall(r"^#   (.*)", self.bird_config + self.config, re.M):
            self.ns.run(command.replace("join.sh", f"{FOLDER}/join.sh"))
        if self.bird_config:
            self.bird = Bird(self.ns, f"{FOLDER}/{self.name}.bird")
        if self.config:
            self.lispd = Lispd(self.ns, self.config, wait=False)

    def is_ready(self):
        return ((not self.lispd or "lispd: ready" in self.lispd.log()) and
                (not self.bird or self.bird.established() == self.bird_config.count("neighbor")))

    def die(self):
        """As a machine does: its peers hear nothing of it."""
        self.ns.ip("link set wan down")
        self.bird.process.stop(signal.SIGKILL)
        if self.lispd:
            self.lispd.stop(signal.SIGKILL)


class Example:
    """Each router is an attribute. All have started, and every route has arrived."""

    TOP_ROUTES = {"10.1.0.0/16", "2001:db8:e:100::/56", "10.3.0.0/24", "2001:db8:e:300::/64",
                  "10.4.0.0/24", "2001:db8:e:400::/64"}

    def __init__(self):
        require("bird")
        require("nft")
        need_tun()
        self.core = Namespace("core")
        self.routers = [Router(name) for name in NUMBERS]
        vars(self).update({router.name: router for router in self.routers})
        self.core.ip("link add core up type bridge mcast_snooping 0", *(
            f"link add {each.name} index {1000 + each.number} up master core type veth "
            f"peer name wan index 10 netns {each.ns}" for each in self.routers))
        for router in self.routers:
            router.connect()
        for router in self.routers:
            router.start()

        for router in self.routers:
            wait_for(router.is_ready, f"{router.name} to start")
        for site in self.site1, self.site2:
            site.lispd.wait_registered(2 * len(site.prefixes))
        for router in self.top1, self.top2, self.resolver, self.site3:
            wait_for(lambda: set(routes(router.ns)) >= self.TOP_ROUTES, f"{router.name}'s routes")
        for router in self.routers:
            if router.lispd and "alt alt0" in router.config:
                wait_for(lambda: router.lispd.status()["alts"][0]["complete"], "a settled table")

    def by_tunnel(self, dev):
        """The router at the far end"""
        return next(each for each in self.routers if dev == f"alt{each.number}")
