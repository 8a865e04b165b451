#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""LISP+ALT with 50 Map-Servers and 100,000 prefixes, in namespaces on this machine.

    ITR -- resolver -- top -- 5 regions -- 10 Map-Servers each -- ETR

Every router runs BIRD, and all but the top run lispd. They are neighbours over veths,
as RFC 6836 section 4 allows, since a machine that loads no modules may have no GRE. The
ITR and the ETR are this program. The Map-Servers give proxy replies, and each is checked.
"""

import random
import resource
import time

from rig import TOP, clock

from lib import FAMILIES, Namespace, eq, message, wait_for
from lib.alt import Bird, need_tun, summary
from lib.daemon import Lispd, Peer

REGIONS, SERVERS_PER_REGION = 5, 10
PREFIXES = 1000  # of each family, for each Map-Server
TOTAL = REGIONS * SERVERS_PER_REGION * PREFIXES * len(FAMILIES)
RECORDS = 25  # in a Map-Register
QUERIES = 10000
WINDOW = 32  # requests in flight, when the rate is measured
UNLIMITED = 10000000
SLOW = 600  # seconds that BGP may take

# Who announces nothing but its aggregates, and the routes that the top then holds
MODES = (("Map-Servers and regions", {"server", "region"}, 2 * REGIONS),
         ("Map-Servers", {"server"}, 2 * REGIONS * SERVERS_PER_REGION),
         ("none", set(), TOTAL))


class Router:
    def __init__(self, kind, number, parent=None, aggregates=()):
        self.kind, self.number, self.parent, self.aggregates = kind, number, parent, aggregates
        self.ns = Namespace(kind)
        self.ns.forward()
        self.rloc = f"192.0.2.{number}"
        self.children = []
        self.bird = self.lispd = None
        if parent:
            parent.children.append(self)

    def peers(self):
        return self.children + [self.parent] * bool(self.parent)

    def connect(self):
        """A parent comes before its children, and makes the links to them."""
        devs = [f"alt{peer.number}" for peer in self.peers()]
        rules = [f"rule add iif {dev} lookup 100" for dev in ["alt0"] + devs]
        self.ns.ip(
            "link set wan up", f"address add {self.rloc}/24 dev wan", *rules,
            *(f"link add alt{child.number} index {1000 + child.number} type veth "
              f"peer name alt{self.number} index 999 netns {child.ns}" for child in self.children),
            *(f"link set {dev} up" for dev in devs),
            *(f"address add fe80::{self.number}/64 dev {dev} nodad" for dev in devs))
        self.ns.run("ip -6 -b -", input="\n".join(rules) + "\n")

    def bird_config(self, aggregating):
        ours = " || ".join(f"net = {prefix}" for prefix in self.aggregates) or "false"
        up = "all" if self.kind == "resolver" else (
            f"where {ours}" if self.kind in aggregating else f"where !({ours})")
        down = {child: "all" if child.kind == "resolver" else "none" for child in self.children}
        return (f'define NUMBER = {self.number}; define SELF = fe80::{self.number};\n'
                f'include "{TOP}/examples/alt/common.bird";\n' + "".join(
                    f"protocol bgp peer{peer.number} from alt_peer {{ "
                    "hold time 240; keepalive time 80; "
                    f'neighbor fe80::{peer.number} as {4200000000 + peer.number}; '
                    f'interface "alt{peer.number}"; ipv4 {{ export {down.get(peer, up)}; }}; '
                    f"ipv6 {{ export {down.get(peer, up)}; }}; }}\n" for peer in self.peers()))

    def start(self, aggregating):
        self.bird = Bird(self.ns, text=self.bird_config(aggregating))
        if self.kind == "top":
            return
        options = [f"{name}-rate = {UNLIMITED}" for name in ("send", "itr", "receive")]
        options += [f"aggregate {prefix} {{}}" for prefix in self.aggregates]
        config = (f"reply-rate = {UNLIMITED} registration-timeout = 1h\nalt alt0 {{ table = 100 "
                  f"resolver = {self.kind == 'resolver'} {' '.join(options)} }}\n")
        if self.kind == "server":
            config += ("site all { key = 'k' accept-more-specifics = true "
                       f"eid = {{ {', '.join(self.aggregates)} }} }}\n")
        self.lispd = Lispd(self.ns, config)

    def reconfigure(self, aggregating):
        with open(f"{self.bird.dir}/bird.conf", "w") as file:
            file.write(self.bird_config(aggregating))
        self.bird.ask("configure")

    def alt(self):
        return self.lispd.status()["alts"][0]

    def prefixes(self):
        """With gaps, so that no two could be joined"""
        four, six = (prefix.partition("/")[0] for prefix in self.aggregates)
        return [prefix for n in range(PREFIXES) for prefix in
                (f"{four[:-4]}.{n // 4}.{n % 4 * 64}/27", f"{six[:-1]}{2 * n + 1:x}::/64")]


def build():
    top = Router("top", 1)
    resolver = Router("resolver", 2, top)
    regions = [Router("region", 2 + r, top, (f"10.{16 * r}.0.0/12", f"2001:db8:{r}000::/36"))
               for r in range(1, REGIONS + 1)]
    servers = [Router("server", 10 * r + s, region,
                      (f"10.{16 * r + s}.0.0/16", f"2001:db8:{r}{s}00::/40"))
               for r, region in enumerate(regions, 1) for s in range(SERVERS_PER_REGION)]
    routers = [top, resolver, *regions, *servers]
    core = Namespace("core")
    core.ip("link add core up type bridge", "address add 192.0.2.254/24 dev core", *(
        f"link add port{each.number} index {1000 + each.number} up master core type veth "
        f"peer name wan index 10 netns {each.ns}" for each in routers))
    for router in routers:
        router.connect()
    for router in routers:
        router.start(MODES[0][1])
    return core, routers, servers


def rss(*processes):
    """Bytes"""
    pages = 0
    for process in processes:
        with open(f"/proc/{process.process.pid}/statm") as file:
            pages += int(file.read().split()[1])
    return pages * resource.getpagesize()


def cpu(*processes):
    """Microseconds"""
    return sum(map(clock.cpu_time, processes)) / 1000


def register(etr, servers):
    for server in servers:
        records = [message.record(prefix, etr.address) for prefix in server.prefixes()]
        for at in range(0, len(records), RECORDS):
            etr.send_register(server.rloc, "k", *records[at:at + RECORDS], flags="P")
            etr.socket.recv(1 << 16)
    for server in servers:
        wait_for(lambda: server.alt()["originated"] == 2 * PREFIXES + 2, "routes", SLOW)


class Questions:
    """Encapsulated Map-Requests for random prefixes, built beforehand"""

    def __init__(self, itr, servers):
        self.itr = itr
        choices = [(prefix, server) for server in servers for prefix in server.prefixes()]
        self.asked = random.Random(6836).sample(choices, QUERIES)
        self.packets = []
        for nonce, (prefix, _) in enumerate(self.asked):
            eid = prefix.partition("/")[0]
            source = "2001:db8:c::fe" if ":" in eid else itr.address
            self.packets.append(message.ecm(message.request(nonce, [eid], [itr.address]), source,
                                            eid, itr.port))

    def _check(self, replies):
        eq({reply.nonce: summary(reply.records) for reply in map(message.decode, replies)},
           {nonce: [(prefix, 10, [self.itr.address])]
            for nonce, (prefix, _) in enumerate(self.asked)}, "the answers")

    def latency(self, resolver=None):
        """The median and the 99th percentile in microseconds, one request at a time"""
        sock, times, replies = self.itr.socket, [], []
        for data, (_, server) in zip(self.packets, self.asked):
            to = (resolver or server).rloc, message.PORT
            start = time.perf_counter_ns()
            sock.sendto(data, to)
            replies.append(sock.recv(2048))
            times.append(time.perf_counter_ns() - start)
        self._check(replies)
        times.sort()
        return times[len(times) // 2] / 1000, times[len(times) * 99 // 100] / 1000

    def rate(self, resolver):
        """Answers a second"""
        sock, replies = self.itr.socket, []
        start = time.perf_counter()
        for sent, data in enumerate(self.packets):
            if sent >= WINDOW:
                replies.append(sock.recv(2048))
            sock.sendto(data, (resolver.rloc, message.PORT))
        replies += [sock.recv(2048) for _ in range(WINDOW)]
        elapsed = time.perf_counter() - start
        self._check(replies)
        return QUERIES / elapsed


def top_routes(top):
    """In the kernel's table, as BIRD has put them there"""
    return sum(top.ns.ip(f"-{family} route show table 100 proto bird", status=None)
               .stdout.count("\n") for family in FAMILIES)


def converge(top, resolver, count):
    wait_for(lambda: (resolver.alt()["routes"], resolver.alt()["complete"]) == (count, True)
             and top_routes(top) == count, f"{count} routes at the top", SLOW)


def main():
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    need_tun()
    core, routers, servers = build()
    top, resolver = routers[:2]
    daemons = [server.lispd.process for server in servers]
    etr, itr = Peer(core, "192.0.2.254"), Peer(core, "192.0.2.254", 0)
    print(f"{len(servers)} Map-Servers, {TOTAL} prefixes, {len(routers)} routers over veths")

    empty = rss(*daemons)
    register(etr, servers)
    full, before = rss(*daemons), cpu(*daemons)
    register(etr, servers)
    print(f"Map-Server: {(full - empty) / TOTAL:.0f} bytes a prefix, "
          f"{(cpu(*daemons) - before) / TOTAL:.1f} us to renew one")

    questions = Questions(itr, servers)
    converge(top, resolver, MODES[0][2])
    questions.latency(resolver)  # neighbours are found
    print("asking the Map-Server itself: median %.0f us, 99%% %.0f us\n" % questions.latency())

    print(f"{'aggregation':24}{'top routes':>11}{'converged':>11}{'top BIRD':>10}{'resolver':>10}"
          f"{'median':>9}{'99%':>9}{'answers/s':>11}{'resolver CPU':>14}")
    sizes = []
    for name, aggregating, count in MODES:
        start = time.monotonic()
        for router in routers[2:]:
            router.reconfigure(aggregating)
        converge(top, resolver, count)
        took = time.monotonic() - start
        median, tail = questions.latency(resolver)
        before = cpu(resolver.lispd.process)
        rate = questions.rate(resolver)
        each = (cpu(resolver.lispd.process) - before) / QUERIES
        sizes.append((rss(top.bird.process), rss(resolver.lispd.process)))
        print(f"{name:24}{top_routes(top):11}{took:9.1f} s",
              *(f"{size / (1 << 20):5.1f} MiB" for size in sizes[-1]),
              f"{median:5.0f} us {tail:5.0f} us {rate:10.0f} {each:10.1f} us", flush=True)
    print("\na route: %.0f bytes in the top's BIRD, %.0f in the resolver's lispd"
          % tuple((last - first) / TOTAL for first, last in zip(sizes[0], sizes[-1])))


main()
