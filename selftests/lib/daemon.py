# SPDX-License-Identifier: GPL-2.0
"""The real lispd, and a scripted peer for it to talk to."""

import itertools
import json
import select
import signal
import socket
import time
from pathlib import Path

from . import message, packet
from .cleanup import defer
from .ktap import PATIENCE, Failure, eq, wait_for
from .process import temp_dir

SERVER_CHECK = "192.0.0.8"  # what lispd asks a server for, to see whether it is there

_nonces = itertools.count(1)


class Lispd:
    """lispd in a namespace until the test ends, when it must still be well and exit cleanly.

    prefix is a command that execs it, such as env or setpriv.
    """

    def __init__(self, ns, config, wait=True, prefix=()):
        self.ns = ns
        self.prefix = prefix
        self.dir = temp_dir()
        self.path = f"{self.dir}/lispd.conf"
        self.state = f"{self.dir}/state"
        self.write(config)
        self.start(wait)

    def write(self, config):
        with open(self.path, "w") as file:
            file.write(config)

    def start(self, wait=True):
        self.process = self.ns.start([*self.prefix, "lispd", "-c", self.path,
                                      "--state-dir", self.state])
        self._ended = False
        defer(self.stop)
        if wait:
            self.process.wait_output("lispd: ready")

    def stop(self, number=signal.SIGTERM):
        if not self._ended:
            self._ended = True
            eq(self.process.stop(number), -number if number == signal.SIGKILL else 0,
               f"lispd's exit status, after:\n{self.log()[-4000:]}")

    def log(self):
        return self.process.output()

    def saved(self):
        """The bytes of all files in the state directory"""
        return b"".join(path.read_bytes() for path in Path(self.state).iterdir())

    def reload(self, config, outcome="lispd: reloaded"):
        self.write(config)
        count = self.log().count(outcome)
        self.process.send_signal(signal.SIGHUP)
        self.process.wait_output(outcome, count + 1)

    def ask(self, **request):
        """Straight through the control socket, which costs no process."""
        with self.ns.socket(socket.AF_UNIX, socket.SOCK_STREAM) as sock:
            sock.connect("\0lispd")
            sock.sendall(json.dumps(request).encode() + b"\n")
            return json.loads(b"".join(iter(lambda: sock.recv(1 << 16), b"")))

    def status(self):
        return self.ask(command="status")

    def counter(self, name):
        return self.status()["counters"][name]

    def wait_counter(self, name, value):
        wait_for(lambda: self.counter(name) >= value, f"{name} to reach {value}")
        eq(self.counter(name), value, name)

    def device(self, index=0):
        return self.status()["devices"][index]

    def servers(self):
        """The ETR's Map-Servers, on all devices"""
        return [server for device in self.status()["devices"] if "etr" in device
                for server in device["etr"]["map_servers"]]

    def wait_registered(self, prefixes):
        """Until Map-Servers have confirmed so many in all, and none is unconfirmed"""
        def registered():
            servers = self.servers()
            return (all(server["state"] == "registered" for server in servers)
                    and sum(server["registered"] for server in servers) == prefixes)
        wait_for(registered, f"{prefixes} registrations")

    def site(self, name):
        return self.ask(command="sites", name=name)["sites"][0]

    def registered(self, name):
        """The prefixes that a site has registered with this Map-Server"""
        return [row["eid"] for row in self.site(name)["prefixes"] if row["registrations"]]


class Peer:
    """A UDP socket that plays a router or a server. With port 0 the kernel picks one.

    What it receives must come from port 4342, unless any_port is set. It passes over lispd's
    checks of a server, and leaves them unanswered.
    """

    def __init__(self, ns, address, port=message.PORT, any_port=False):
        self._any_port = any_port
        self.address = address
        self.socket = ns.socket(packet.family_of(address))
        self.socket.bind((address, port))
        self.port = self.socket.getsockname()[1]

    def send(self, data, to, port=message.PORT):
        self.socket.sendto(data, (to, port))

    def receive(self, timeout=PATIENCE):
        """The next message, with its sender and size."""
        deadline = time.monotonic() + timeout
        while select.select([self.socket], [], [], max(0, deadline - time.monotonic()))[0]:
            if received := self._read():
                return received
        raise Failure(f"{self.address} waited {timeout} s for a message")

    def _read(self):
        data, (sender, port, *_) = self.socket.recvfrom(1 << 16)
        if not self._any_port:
            eq(port, message.PORT, "the source port")
        received = message.decode(data)
        received.sender, received.size = sender, len(data)
        return None if received.ecm and received.ecm.destination == SERVER_CHECK else received

    def receive_where(self, match):
        """The next message for which match(message) is true, of at most 100"""
        for _ in range(100):
            if match(received := self.receive()):
                return received
        raise Failure(f"{self.address} received only other messages")

    def pending(self):
        """All that have arrived, without waiting"""
        return [each for each in iter(
            lambda: select.select([self.socket], [], [], 0)[0] and self._read(), []) if each]

    def ask(self, resolver, *eids, itr_rlocs=None, checksum=True, **options):
        """Send an encapsulated Map-Request, and return its nonce."""
        nonce = next(_nonces)
        inner = message.request(nonce, eids, itr_rlocs or [self.address], **options)
        eid = eids[0].partition("/")[0]
        source = {4: "192.0.2.200", 6: "2001:db8::200"}[packet.family_of(eid)]
        self.send(message.ecm(inner, source, eid, self.port, checksum), resolver)
        return nonce

    def resolve(self, resolver, *eids, **options):
        """The records of the Map-Reply, which must be the next message"""
        nonce = self.ask(resolver, *eids, **options)
        answer = self.receive()
        eq((answer.type, answer.nonce), (message.REPLY, nonce), "the type and nonce of the answer")
        return answer.records

    def send_register(self, server, key, *records, nonce=None, flags="", **options):
        nonce = next(_nonces) if nonce is None else nonce
        self.send(message.authenticated(message.REGISTER, nonce, records, key, flags=flags + "M",
                                        **options), server)
        return nonce

    def register(self, server, key, *records, **options):
        """The Map-Notify, which must be the next message and be authentic"""
        nonce = self.send_register(server, key, *records, **options)
        notify = self.receive()
        eq((notify.type, notify.nonce), (message.NOTIFY, nonce), "the type and nonce of the answer")
        message.verify(notify, key)
        return notify

    def confirm(self, register, key, **options):
        """Answer a Map-Register as a Map-Server does."""
        message.verify(register, key)
        self.send(message.authenticated(message.NOTIFY, register.nonce,
                                        [each.data for each in register.records], key,
                                        register.algorithm, register.key_id, **options),
                  register.sender)

    def answer(self, request, *records):
        """Answer an encapsulated Map-Request as an ETR does."""
        to, = (rloc for rloc in request.itr_rlocs
               if packet.family_of(rloc) == packet.family_of(self.address))
        self.send(message.reply(request.nonce, *records), to, request.ecm.sport)
