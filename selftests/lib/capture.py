# SPDX-License-Identifier: GPL-2.0
"""Putting raw packets on a link, and taking them off it."""

import contextlib
import select
import socket
import struct
import time

from . import packet
from .cleanup import defer
from .ktap import PATIENCE, Failure
from .process import results_path

_ETH_P_ALL = 3
_ETHERTYPE = {4: 0x0800, 6: 0x86dd}
_SOL_PACKET, _PACKET_STATISTICS, _PACKET_AUXDATA = 263, 6, 8
_TP_STATUS_CSUMNOTREADY = 8
_SO_RCVBUFFORCE = 33
_LINKTYPE_RAW = 101
_SNAPLEN = 1 << 17
_BUFFER = 32 << 20


def inject(ns, *packets):
    """Send IP packets from the namespace, routed by destination. IPv4 gets its length
    and header checksum put right: inject_link() changes nothing."""
    # All is ready before the first is sent, so that they leave back to back.
    train = [(data, packet.unpack_address(data[16:20] if data[0] >> 4 == 4 else data[24:40]))
             for data in map(bytes, packets)]
    with contextlib.ExitStack() as stack:
        sockets = {family: stack.enter_context(
                       ns.socket(family, socket.SOCK_RAW, socket.IPPROTO_RAW))
                   for family in {data[0] >> 4 for data, _ in train}}
        for data, destination in train:
            sockets[data[0] >> 4].sendto(data, (destination, 0))


def inject_link(ns, dev, *packets, to=b"\xff" * 6, family=None):
    """Send any bytes out of a device as IP. A router forwards them only if to is its
    link-layer address, such as Site.wan_mac."""
    sock = ns.socket(socket.AF_PACKET)
    for data in map(bytes, packets):
        sock.sendto(data, (dev, _ETHERTYPE[family or data[0] >> 4], 0, 0, to))


def _is_housekeeping(ip):
    """Neighbour discovery and multicast listener reports"""
    if ip.family == 4:
        return False
    return ip.icmp and 130 <= ip.icmp.type <= 143 or ip.proto == 0 and ip.dst.startswith("ff02:")


class Capture:
    """The IP packets that cross a device from now on, as packet.IP, oldest first.

    direction is "in", "out" or "both". With save=True they are also written to the
    results directory, where tshark must find no fault in them: that is for what the
    product sent. A packet's offloaded says that its checksum is yet to be filled in.
    """

    def __init__(self, ns, dev, direction="both", save=False, port=packet.DATA_PORT):
        self._name = f"{ns.label}-{dev}"
        self._outgoing = {"in": (False,), "out": (True,), "both": (False, True)}[direction]
        self._port = port
        self._save = save
        self._frames = []
        self._taken = 0
        self._socket = ns.socket(socket.AF_PACKET)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
        with contextlib.suppress(PermissionError):  # in a user namespace
            self._socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER)
        self._socket.setsockopt(_SOL_PACKET, _PACKET_AUXDATA, 1)
        self._socket.bind((dev, _ETH_P_ALL))
        self._socket.setblocking(False)
        defer(self.close)

    def _receive(self):
        while self._socket.fileno() >= 0:
            try:
                data, aux, _, (_, ethertype, kind, *_) = self._socket.recvmsg(_SNAPLEN, 64)
            except BlockingIOError:
                return
            except OSError:  # said once when the device goes down
                continue
            if (ethertype in _ETHERTYPE.values()
                    and (kind == socket.PACKET_OUTGOING) in self._outgoing):
                status, = struct.unpack_from("I", aux[0][2])
                self._frames.append((time.time(), data, bool(status & _TP_STATUS_CSUMNOTREADY)))

    def _take(self, match):
        self._receive()
        while self._taken < len(self._frames):
            _, data, offloaded = self._frames[self._taken]
            self._taken += 1
            ip = packet.parse(data, self._port)
            ip.offloaded = offloaded
            if not _is_housekeeping(ip) and (not match or match(ip)):
                yield ip

    def next(self, match=None, timeout=PATIENCE):
        """Wait for a packet for which match(packet) is true, passing over the others."""
        deadline = time.monotonic() + timeout
        start = self._taken
        while not (found := next(self._take(match), None)):
            if time.monotonic() > deadline:
                raise Failure(f"waited {timeout} s for a packet on {self._name}, "
                              f"and passed over {self._taken - start}")
            select.select([self._socket], [], [], 1)
        return found

    def drain(self, match=None):
        """Take all that have arrived, without waiting, and return those that match."""
        return list(self._take(match))

    def close(self):
        """Stop capturing. What has arrived can still be taken."""
        lost = 0
        if self._socket.fileno() >= 0:
            self._receive()
            statistics = self._socket.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8)
            _, lost = struct.unpack("II", statistics)
            self._socket.close()
        if self._save:
            self._save = False
            self._write(f"{self._name}.port{self._port}.pcap", False)
            self._write(f"{self._name}.port{self._port}.offload.pcap", True)
            if lost:
                raise Failure(f"the capture on {self._name} lost {lost} packets")

    def _write(self, name, offloaded):
        records = [struct.pack("IIII", int(when), int(when % 1 * 1e6), len(data), len(data)) + data
                   for when, data, kind in self._frames if kind == offloaded]
        if (records or not offloaded) and (path := results_path(name)):
            with open(path, "wb") as file:
                file.write(struct.pack("IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, _SNAPLEN, _LINKTYPE_RAW)
                           + b"".join(records))
