# SPDX-License-Identifier: GPL-2.0
"""A client of the "lisp" family that can also say what lispctl never would.

The numbers are written out, not read from the header: renumbering must break a test.
"""

import copy
import errno
import os
import socket
import struct
import sys

from . import packet

ADD, REPLACE, DEL, GET, FLUSH, STATS = range(1, 7)
NEW_NTF, DEL_NTF, EXPIRE_NTF, FLUSH_NTF, MISS_NTF, REFRESH_NTF = range(7, 13)
MARK, RLOC_SET, STALE_NTF, RLOC_NTF, USED_NTF, SELECT = range(13, 19)
CACHE, DATABASE, PROXY_ETR, PROXY_SOURCE = range(4)
(IFINDEX, TABLE, EID, SOURCE, LOCATOR, ACTION, TTL, EXPIRES, VERSION, ORIGIN, EXACT, PACKET_DST,
 PACKET_SRC, STATISTICS, ECHO_NONCE, RLOC, REASON, PROBE, RTT, PACKET, MAPPING) = range(1, 22)
VERDICT, CAUSE, KINDS = range(22, 25)
IP4, IP6, PREFIX_LEN, PORT = range(1, 5)
ADDR, PRIORITY, WEIGHT, MPRIORITY, MWEIGHT, UNREACHABLE, PMTU, EMPTY = range(1, 9)
DOWN, HOP, HOP_ADDR, HOP_FLAGS = 10, 12, 1, 2
BY_ROUTE, BY_PROBE, BY_STATUS_BITS, BY_ECHO_NONCE, BY_LOCAL, BY_ICMP, BY_VERSION = range(1, 8)
PROBE_UNKNOWN, PROBE_UP, PROBE_DOWN = range(3)

_NETLINK_GENERIC, _SOL_NETLINK, _ADD_MEMBERSHIP, _CAP_ACK, _EXT_ACK = 16, 270, 1, 10, 11
_ERROR, _DONE, _CTRL = 2, 3, 16
_REQUEST, ACK, _DUMP_INTR, _DUMP, _NESTED = 1, 4, 0x10, 0x300, 0x8000
_SO_RCVBUFFORCE = 33


def attr(kind, data=b""):
    return struct.pack("HH", 4 + len(data), kind) + data + b"\0" * (-len(data) % 4)


def u8(kind, value):
    return attr(kind, bytes([value]))


def u32(kind, value):
    return attr(kind, struct.pack("I", value))


def nest(kind, *members):
    return attr(kind | _NESTED, b"".join(members))


def prefix(kind, text, port=None):
    address, _, length = text.partition("/")
    return nest(kind, attr(IP6 if ":" in address else IP4, packet.pack_address(address)),
                u8(PREFIX_LEN, int(length)) if length else b"",
                b"" if port is None else attr(PORT, struct.pack("!H", port)))


def locator(address, *members, port=None):
    return nest(LOCATOR, prefix(ADDR, address, port), *members)


def split(data):
    """The attributes in data, as (type, payload)"""
    while len(data) >= 4:
        length, kind = struct.unpack_from("HH", data)
        yield kind & ~_NESTED, data[4:length]
        data = data[length + 3 & ~3:]


class Refused(OSError):
    """text is the extended ack, and offset that of the attribute it blames, or None."""

    def __init__(self, number, ack):
        self.text = ack.get(1, b"").rstrip(b"\0").decode()
        self.offset = struct.unpack("I", ack[2])[0] if 2 in ack else None
        self.cookie = struct.unpack("Q", ack[3])[0] if 3 in ack else None
        super().__init__(number, f"{os.strerror(number)}: {self.text}")


class Message:
    def __init__(self, flags, data):
        self.command, self.interrupted = data[0], bool(flags & _DUMP_INTR)
        self.attrs = list(split(data[4:]))

    def __getitem__(self, kind):
        return dict(self.attrs)[kind]

    def number(self, kind):
        return int.from_bytes(self[kind], sys.byteorder)

    def __contains__(self, kind):
        return kind in dict(self.attrs)

    def address(self, kind):
        members = dict(split(self[kind]))
        return packet.unpack_address(members.get(IP4) or members[IP6])

    def prefix(self, kind):
        return f"{self.address(kind)}/{dict(split(self[kind]))[PREFIX_LEN][0]}"


class Connection:
    """A netlink socket in a namespace. interrupted is true if the last dump said so."""

    def __init__(self, ns, protocol):
        self.socket = ns.socket(socket.AF_NETLINK, socket.SOCK_RAW, protocol)
        self.socket.setsockopt(_SOL_NETLINK, _CAP_ACK, 1)
        self.socket.setsockopt(_SOL_NETLINK, _EXT_ACK, 1)
        self.interrupted = False

    def _receive(self):
        data = self.socket.recv(1 << 16)
        while data:
            length, kind, flags = struct.unpack_from("IHH", data)
            yield kind, flags, data[16:length]
            data = data[length + 3 & ~3:]

    def exchange(self, kind, flags, body):
        """Send a request and yield its replies' flags and bytes as they are read; raise Refused."""
        self.socket.send(struct.pack("IHHII", 16 + len(body), kind, _REQUEST | flags, 1, 0) + body)
        self.interrupted = False
        while True:
            for kind, flags, data in self._receive():
                self.interrupted |= bool(flags & _DUMP_INTR)
                if kind not in (_ERROR, _DONE):
                    yield flags, data
                elif error := -struct.unpack_from("i", data)[0]:
                    raise Refused(error, dict(split(data[20 if kind == _ERROR else 4:])))
                else:
                    return


class Client(Connection):
    """dev names the device that table() speaks of."""

    def __init__(self, ns, dev="lisp0"):
        super().__init__(ns, _NETLINK_GENERIC)
        self._ns = ns
        self.ifindex = ns.ifindex(dev) if dev else 0
        self._family = _CTRL
        family, = self.request(3, attr(2, b"lisp\0"))
        self._family = family.number(1)
        groups = (dict(split(group)) for _, group in split(family[7]))
        self._groups = {g[1].rstrip(b"\0").decode(): struct.unpack("I", g[2])[0] for g in groups}

    def another(self):
        """The same on a new socket"""
        twin = copy.copy(self)
        Connection.__init__(twin, self._ns, _NETLINK_GENERIC)
        return twin

    def stream(self, command, *attrs, dump=False):
        body = bytes([command, 1, 0, 0]) + b"".join(attrs)
        for flags, data in self.exchange(self._family, _DUMP if dump else ACK, body):
            yield Message(flags, data)

    def request(self, command, *attrs, dump=False):
        return list(self.stream(command, *attrs, dump=dump))

    def head(self, table=CACHE):
        return u32(IFINDEX, self.ifindex) + u32(TABLE, table)

    def table(self, command, *attrs, table=CACHE, dump=False):
        return self.request(command, self.head(table), *attrs, dump=dump)

    def subscribe(self, group):
        self.socket.setsockopt(_SOL_NETLINK, _ADD_MEMBERSHIP, self._groups[group])

    def join(self, *groups):
        """Subscribe, with room for a burst of events."""
        for group in groups:
            self.subscribe(group)
        self.socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 16 << 20)
        return self

    def event(self, command=None):
        """Wait for the next event, or the next of one kind."""
        while True:
            (_, flags, data), = self._receive()
            if command in (None, data[0]):
                return Message(flags, data)

    def events(self):
        """The events that have arrived."""
        found, patience = [], self.socket.gettimeout()
        self.socket.setblocking(False)
        try:
            while True:
                found.append(self.event())
        except OSError as error:
            if error.errno != errno.EAGAIN:
                raise
        self.socket.settimeout(patience)
        return found
