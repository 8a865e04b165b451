# SPDX-License-Identifier: GPL-2.0
"""Five sites with two tenants each, two Map-Servers, and traffic between all sites.

    site 1  two uplinks, and a rule for the second address      wan, wan2 --\\
    site 2  two uplinks, and only a second default route        wan, wan2 ---\\    /-- server 1
    site 3  dev = wan, which is deleted and made again          wan --------- core
    site 4  one uplink, which is renumbered                     wan ---------/    \\-- server 2
    site 5  two uplinks, one at a time, and proxy replies       wan, wan2 --/

Uplink k of site n is 172.20.<n><k>.0/24, and server n is 172.16.<n>.9. Both tenants of site n
have the EID 10.<n>.0.1, and so has the default VRF, where nothing may arrive. All else is as
shipped, but that blue's TTL is a minute.
"""

import itertools
import select
import socket
import struct
import threading
import time

from .cleanup import defer
from .daemon import Lispd
from .namespace import Namespace

TENANTS = {"red": 100, "blue": 200}
SITES = range(1, 6)
_PORT = 9000
_DATAGRAM = struct.Struct("!BBd")  # the instance, the sender's number, the time


class Server:
    def __init__(self, core, number):
        self.number, self.ns = number, Namespace(f"server{number}")
        self.address, self.link = f"172.16.{number}.9", f"server{number}"
        core.ip(f"link add {self.link} index {10 + number} up type veth "
                f"peer name wan index 100 netns {self.ns}",
                f"addr add 172.16.{number}.254/24 dev {self.link}")
        self.ns.ip("link set wan up", f"addr add {self.address}/24 dev wan",
                   f"route add default via 172.16.{number}.254")
        self.config = "".join(
            f"site {tenant}{n} {{ key = 'key {n} {tenant}' instance = {instance} "
            f"eid = 10.{n}.0.0/24 {'unregistered = drop' * (tenant == 'blue')} }}\n"
            for n in SITES for tenant, instance in TENANTS.items())
        self.daemon = Lispd(self.ns, self.config, wait=False)

    def __str__(self):
        return f"server {self.number}"


class Router:
    def __init__(self, core, number, servers):
        self.number, self.core, self.ns = number, core, Namespace(f"xtr{number}")
        self.eid, self.host = f"10.{number}.0.1", 1
        self.uplinks = (1,) if number in (3, 4) else (1, 2)
        self.ns.forward()
        for uplink in self.uplinks:
            self.connect(uplink, up=number != 5 or uplink == 1)
        commands = [f"addr add {self.eid} dev lo"]
        if number == 1:
            commands += [f"route add default via {self.subnet(2)}.254 table 2",
                         f"rule add from {self.subnet(2)}.1 table 2"]
        for tenant, instance in TENANTS.items():
            commands += [f"link add vrf-{tenant} up type vrf table {instance}",
                         f"link add {tenant} up master vrf-{tenant} type lisp instance {instance}",
                         f"addr add {self.eid}/24 dev vrf-{tenant}",
                         f"route add 10.0.0.0/8 dev {tenant} vrf vrf-{tenant}",
                         f"route add unreachable default metric 4278198272 vrf vrf-{tenant}"]
        self.ns.ip(*commands)

        rlocs = " ".join(f"rloc {self.dev(uplink)} {{}}" for uplink in self.uplinks)
        self.config = f"map-resolver = {{ {', '.join(each.address for each in servers)} }}\n"
        for tenant, instance in TENANTS.items():
            self.config += (
                f"device {tenant} {{ instance = {instance} {'dev = wan' * (number == 3)} "
                f"{'ttl = 1m' * (tenant == 'blue')} eid 10.{number}.0.0/24 {{ {rlocs} }}\n"
                + "".join(f"map-server {each.address} {{ key = 'key {number} {tenant}' "
                          f"proxy-reply = {number == 5} }}\n" for each in servers) + "}\n")
        self.daemon = Lispd(self.ns, self.config, wait=False)

    def __str__(self):
        return f"site {self.number}"

    def dev(self, uplink):
        return "wan" if uplink == 1 else "wan2"

    def link(self, uplink):
        """The core's end"""
        return f"site{self.number}-{uplink}"

    def subnet(self, uplink):
        return f"172.20.{self.number}{uplink}"

    def bring_up(self, uplink):
        return (f"link set {self.dev(uplink)} up",
                f"addr add {self.subnet(uplink)}.{self.host}/24 dev {self.dev(uplink)}",
                f"route add default via {self.subnet(uplink)}.254 metric {uplink}")

    def connect(self, uplink, up=True):
        # The kernel reports a carrier at once only if the two ends differ in index.
        self.core.ip(f"link add {self.link(uplink)} index {1000 + 10 * self.number + uplink} up "
                     f"type veth peer name {self.dev(uplink)} netns {self.ns}",
                     f"addr add {self.subnet(uplink)}.254/24 dev {self.link(uplink)}")
        if up:
            self.ns.ip(*self.bring_up(uplink))


class Mesh:
    def __init__(self):
        self.core = Namespace("core")
        self.core.forward()
        self.servers = [Server(self.core, number) for number in (1, 2)]
        for server in self.servers:
            server.daemon.process.wait_output("lispd: ready")
        self.routers = [Router(self.core, number, self.servers) for number in SITES]
        for router in self.routers:
            router.daemon.process.wait_output("lispd: ready")
            router.daemon.wait_registered(len(TENANTS) * len(self.servers))


class Traffic:
    """Each tenant of each site sends to the same tenant of every other, until the test ends.

    latest has, for each (tenant, source, destination), when the last datagram that arrived was
    sent. strays lists those that arrived in another VRF.
    """

    _ROUNDS_MOST = 100000

    def __init__(self, routers, interval=0.4):
        self.flows = [(tenant, a, b) for tenant in TENANTS
                      for a, b in itertools.permutations(routers, 2)]
        self.latest, self.strays = dict.fromkeys(self.flows, 0), []
        self._routers, self._interval = routers, interval
        self._sockets = {(tenant, router): self._open(router, tenant)
                         for router in routers for tenant in (*TENANTS, None)}
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()
        defer(self._thread.join)
        defer(self._stop.set)

    @staticmethod
    def _open(router, tenant):
        sock = router.ns.socket(4)
        sock.setblocking(False)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if tenant:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, f"vrf-{tenant}".encode())
        sock.bind((router.eid, _PORT))
        return sock

    def _send(self):
        for tenant, a, b in self.flows:
            try:
                self._sockets[tenant, a].sendto(
                    _DATAGRAM.pack(TENANTS[tenant], a.number, time.monotonic()), (b.eid, _PORT))
            except OSError:
                pass  # It is lost, which shows.

    def _read(self, tenant, router):
        instance, source, sent = _DATAGRAM.unpack(self._sockets[tenant, router].recv(64))
        if instance != TENANTS.get(tenant):
            self.strays.append(f"instance {instance} of site {source} in {tenant} of {router}")
            return
        flow = tenant, self._routers[source - 1], router
        self.latest[flow] = max(self.latest[flow], sent)

    def _run(self):
        owners = {sock.fileno(): key for key, sock in self._sockets.items()}
        poller = select.epoll()
        for number in owners:
            poller.register(number, select.EPOLLIN)
        for _ in range(self._ROUNDS_MOST):
            self._send()
            if self._stop.wait(self._interval):
                break
            while ready := poller.poll(0):
                for number, _ in ready:
                    self._read(*owners[number])
        poller.close()
