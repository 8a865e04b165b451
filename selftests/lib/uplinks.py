# SPDX-License-Identifier: GPL-2.0
"""The standard network with a second uplink for site 2, and traffic that may be interrupted.

    host1 -- xtr1 -- core -- wan  -- xtr2 -- host2
                      |  \\-- wan2 --/
                  Map-Server
"""

import select
import socket
import threading
import time

from .cleanup import defer, shared
from .daemon import Lispd
from .ktap import eq, wait_for
from .routers import router, server_config, site_config
from .topology import Network

SECOND = {4: "203.0.113.1", 6: "2001:db8:c:3::1"}
SECOND_GATEWAY = {4: "203.0.113.254", 6: "2001:db8:c:3::fe"}
MOVED = {4: "203.0.113.77", 6: "2001:db8:c:3::77"}  # also on wan2
MOBILE_EID = {4: "10.2.0.77", 6: "2001:db8:e:2::77"}
_LENGTH = {4: 24, 6: 64}


def _addresses(dev, addresses):
    return [f"addr add {addresses[4]}/24 dev {dev}", f"addr add {addresses[6]}/64 dev {dev} nodad"]


def two_uplinks():
    net = Network(server=True)
    for ns in net.core, net.b.xtr:
        ns.sysctl({"net.ipv6.conf.all.keep_addr_on_down": 1,
                   "net.ipv4.conf.all.ignore_routes_with_linkdown": 1,
                   "net.ipv6.conf.all.ignore_routes_with_linkdown": 1})
    net.core.ip(f"link add second index 13 type veth peer name wan2 index 113 netns {net.b.xtr}",
                "link set second up", *_addresses("second", SECOND_GATEWAY))
    net.b.xtr.ip("link set wan2 up", *_addresses("wan2", SECOND),
                 *(f"route add default via {via} metric 2000" for via in SECOND_GATEWAY.values()))
    net.core.wait_up("second")
    net.b.xtr.wait_up("wan2")
    return net


network = shared(two_uplinks)


def both_rlocs(net, rloc):
    return f"rloc {net.b.rloc[rloc]} {{}} rloc {SECOND[rloc]} {{ priority = 2 }}"


def config(site, rloc, body, device="", server=""):
    """With the site's IPv4 prefix alone, whose section has this body"""
    return site_config(site, rloc, device, server, f"eid {site.prefix[4]} {{ {body} }}\n")


def start(net, rloc=4, body=None, device="", server="", first=""):
    """The routers of sites 1 and 2, registered. body is site 2's entry; first adds to site 1's."""
    Lispd(net.server, server_config(net.a, net.b))
    a = router(net.a, config(net.a, rloc, f"{first} rloc {net.a.rloc[rloc]} {{}}", device))
    b = router(net.b, config(net.b, rloc, body or both_rlocs(net, rloc), device, server))
    for daemon in a, b:
        daemon.wait_registered(1)
    return a, b


def start_mobile(net, rloc, eid):
    """xtr2 as a mobile node, which is on wan. Site 1 is its correspondent."""
    Lispd(net.server, server_config(net.a, net.b, options="accept-more-specifics = true"))
    net.b.xtr.ip("link del lan", "link set wan2 down", f"addr add {MOBILE_EID[eid]} dev lo")
    rlocs = "".join(f"rloc {dev} {{ family = ipv{rloc} }} " for dev in ("wan", "wan2"))
    router(net.a, site_config(net.a, rloc)).wait_registered(2)
    node = router(net.b, site_config(net.b, rloc, eids=f"eid {MOBILE_EID[eid]} {{ {rlocs}}}"))
    node.wait_registered(1)
    return node


def new_address(rloc, dev, old, new, gateway):
    """Commands for ip: break before make, with the route last, as a DHCP client has it"""
    return (f"addr del {old[rloc]}/{_LENGTH[rloc]} dev {dev}",
            f"addr add {new[rloc]}/{_LENGTH[rloc]} dev {dev}{' nodad' * (rloc == 6)}",
            f"route replace default via {gateway[rloc]}")


def new_interface(rloc):
    return ("link set wan down", "addr flush dev wan", "link set wan2 up",
            f"route replace default via {SECOND_GATEWAY[rloc]}")


def mapping(site, eid, table="map"):
    """What the site's kernel has for a prefix, or an empty mapping"""
    rows = site.xtr.lispctl_json(f"{table} show")
    return next((row for row in rows if row["eid"] == eid), {"locators": []})


class _Traffic:
    """Numbers, sent at a steady pace until the test ends. arrivals has the time of each."""

    _MOST = 200000

    def __init__(self, interval):
        self.sent, self.arrivals, self._error = 0, {}, None
        self._interval = interval
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()
        defer(self.end)
        self.goes_on()

    def _run(self):
        try:
            due = time.monotonic()
            while not self._stop.is_set() and self.sent < self._MOST:
                if time.monotonic() >= due:
                    self._send(self.sent.to_bytes(4, "big"))
                    self.sent += 1
                    due = time.monotonic() + self._interval
                for sock in select.select(self._readers, [], [], max(0, due - time.monotonic()))[0]:
                    self._read(sock)
        except OSError as error:
            self._error = error

    def _arrived(self, data):
        self.arrivals[int.from_bytes(data, "big")] = time.monotonic()

    def goes_on(self):
        """Wait until five in a row that are yet to be sent have arrived."""
        first = self.sent + 1
        wait_for(lambda: self._error or any(all(n + i in self.arrivals for i in range(5))
                                            for n in range(first, self.sent)), "traffic to arrive")
        eq(self._error, None)

    def end(self):
        self._stop.set()
        self._thread.join()

    def lost(self, since=0):
        """How many are missing, from this number up to the last that has arrived"""
        arrivals = dict(self.arrivals)
        return sum(n not in arrivals for n in range(since, max(arrivals)))

    def outage(self, since):
        """The longest time with no arrival, in seconds, from this time on"""
        times = sorted(dict(self.arrivals).values())
        return max(late - early for early, late in zip(times, times[1:]) if late > since)


class Stream(_Traffic):
    """Datagrams, one way, from one site's host to another's"""

    def __init__(self, source, destination, interval=0.02):
        self._receiver, self._sender = destination.host.socket(4), source.host.socket(4)
        self._receiver.bind((destination.eid[4], 0))
        self._readers = [self._receiver]
        super().__init__(interval)

    def _send(self, data):
        self._sender.sendto(data, self._receiver.getsockname())

    def _read(self, sock):
        self._arrived(sock.recv(4))


class Conversation(_Traffic):
    """One TCP connection from site 1's host to the mobile node, which sends everything back"""

    def __init__(self, net, eid, interval=0.02):
        listener = net.b.xtr.socket(eid, socket.SOCK_STREAM)
        listener.bind((MOBILE_EID[eid], 0))
        listener.listen()
        self._client = net.a.host.socket(eid, socket.SOCK_STREAM)
        self._client.connect(listener.getsockname())
        self._server = listener.accept()[0]
        defer(self._server.close)
        self._readers, self._echoed = [self._client, self._server], b""
        for sock in self._readers:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        super().__init__(interval)

    def _send(self, data):
        self._client.sendall(data)

    def _read(self, sock):
        data = sock.recv(1 << 16)
        if not data:
            raise ConnectionError("the connection has ended")
        if sock is self._server:
            sock.sendall(data)
            return
        self._echoed += data
        while len(self._echoed) >= 4:
            self._arrived(self._echoed[:4])
            self._echoed = self._echoed[4:]
