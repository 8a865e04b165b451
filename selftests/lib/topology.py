# SPDX-License-Identifier: GPL-2.0
"""The standard network. Every link has both families; the core has no route to an EID.

    host1 -- lan -- xtr1 -- wan -- core -- wan -- xtr2 -- lan -- host2
                                  /    \\
                        server -wan    wan- xtr3 -- lan -- host3      (both optional)

            site n                                    the core's end
    EIDs    10.n.0.0/24, 2001:db8:e:n::/64
            (the xTR is 1, the host 2)
    RLOCs   192.0.2.1, 198.51.100.1 or 203.0.113.1    .254, on device site<n>
            2001:db8:c:n::1                           ::fe
    server  172.16.0.9, 2001:db8:c:9::9               .254 and ::fe, on device server

Addresses are dictionaries by family: site.rloc[4], site.eid[6].
"""

from .capture import Capture
from .namespace import Namespace

FAMILIES = (4, 6)
PAIRS = {"eid": FAMILIES, "rloc": FAMILIES}  # for @test(**PAIRS)
EID_SPACE = {4: "10.0.0.0/8", 6: "2001:db8:e::/48"}
SERVER = {4: "172.16.0.9", 6: "2001:db8:c:9::9"}

_SERVER_GATEWAY = {4: "172.16.0.254", 6: "2001:db8:c:9::fe"}
_RLOC_NETS = ("192.0.2", "198.51.100", "203.0.113")


def configure(dev, address, gateway=None):
    commands = [f"link set {dev} up", f"addr add {address[4]}/24 dev {dev}",
                f"addr add {address[6]}/64 dev {dev} nodad"]
    return commands + [f"route add default via {via}" for via in (gateway or {}).values()]


def veth(dev, peer, ns, index, mac=None):
    """The kernel reports a carrier at once only if the two ends differ in index."""
    address = f"address {mac.hex(':')}" if mac else ""
    return (f"link add {dev} index {index} type veth "
            f"peer name {peer} index {index + 100} {address} netns {ns}")


class Site:
    """host and xtr are namespaces. eid is the host's address, prefix the site's, lan the
    xTR's address in it, rloc the xTR's outside, and gateway the core's on core_dev."""

    def __init__(self, number):
        net = _RLOC_NETS[number - 1]
        self.number = number
        self.host, self.xtr = Namespace(f"host{number}"), Namespace(f"xtr{number}")
        self.prefix = {4: f"10.{number}.0.0/24", 6: f"2001:db8:e:{number}::/64"}
        self.lan = {4: f"10.{number}.0.1", 6: f"2001:db8:e:{number}::1"}
        self.eid = {4: f"10.{number}.0.2", 6: f"2001:db8:e:{number}::2"}
        self.rloc = {4: f"{net}.1", 6: f"2001:db8:c:{number}::1"}
        self.gateway = {4: f"{net}.254", 6: f"2001:db8:c:{number}::fe"}
        self.core_dev = f"site{number}"
        self.wan_mac = bytes([2, 0, 0, 0, 0, number])
        self.xtr.forward()

    def add_device(self, options=""):
        """Create lisp0 with these link options, and route the EID space into it."""
        self.xtr.ip(f"link add lisp0 type lisp {options}", "link set lisp0 up",
                    *(f"route add {prefix} dev lisp0" for prefix in EID_SPACE.values()))

    def sent(self, **options):
        """Capture what the xTR sends to the core, and save it for tshark."""
        return Capture(self.xtr, "wan", "out", save=True, **options)

    def delivered(self):
        """Capture what reaches the host."""
        return Capture(self.host, "lan", "in")


class Network:
    """core, server and sites, the first two of which are also a and b.

    With offload=False the xTRs and the server finish checksums and segments before a
    packet leaves for the core, so that captures show what a wire would carry.
    """

    def __init__(self, sites=2, server=False, offload=True):
        self.core = Namespace("core")
        self.core.forward()
        self.sites = [Site(number) for number in range(1, sites + 1)]
        self.a, self.b = (self.sites + [None])[:2]
        self.server = Namespace("server") if server else None

        commands = {self.core: []}
        links = {self.core: []}
        for site in self.sites:
            commands[self.core] += [
                veth(site.core_dev, "wan", site.xtr, 10 + site.number, site.wan_mac),
                *configure(site.core_dev, site.gateway)]
            commands[site.xtr] = [veth("lan", "lan", site.host, 10), *configure("lan", site.lan),
                                  *configure("wan", site.rloc, site.gateway)]
            commands[site.host] = configure("lan", site.eid, site.lan)
            links[self.core].append(site.core_dev)
            links.update({site.xtr: ["lan", "wan"], site.host: ["lan"]})
        if server:
            commands[self.core] += [veth("server", "wan", self.server, 19),
                                    *configure("server", _SERVER_GATEWAY)]
            commands[self.server] = configure("wan", SERVER, _SERVER_GATEWAY)
            links[self.core].append("server")
            links[self.server] = ["wan"]

        for ns, lines in commands.items():
            ns.ip(*lines)
        for ns, devs in links.items():
            ns.wait_up(*devs)
            if "wan" in devs and not offload:
                ns.offload("wan", False)

    def add_tunnels(self, rloc, options="", mappings=True):
        """Give each site lisp0, its prefixes in the database and, unless mappings is
        false, the others' in the map-cache, all with RLOCs of one family."""
        for site in self.sites:
            site.add_device(options)
            site.xtr.lispctl(*(
                f"{'db' if owner is site else 'map'} add {prefix} rloc {owner.rloc[rloc]}"
                for owner in (self.sites if mappings else [site])
                for prefix in owner.prefix.values()))
        return self
