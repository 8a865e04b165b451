# SPDX-License-Identifier: GPL-2.0
"""Ways to give the kernel a packet in a buffer of a chosen shape."""

import copy
import fcntl
import mmap
import os
import socket
import struct

from lib import defer, libc, run, temp_dir

MAC = bytes([2, 0, 0, 0, 0, 1])
ETHERTYPE = {4: 0x0800, 6: 0x86dd}
GSO_TCP = {4: 1, 6: 4}
GSO_UDP = 5

_TUNSETIFF = 0x400454ca
_TUN, _TAP, _NAPI, _NAPI_FRAGS, _NO_PI, _VNET_HDR = 1, 2, 0x10, 0x20, 0x1000, 0x4000
_SOL_PACKET, _TX_RING, _PACKET_VNET_HDR = 263, 13, 15
_FRAME = 8192


def offloads(gso=0, linear=0, size=0, csum_start=0, csum_offset=0):
    """A struct virtio_net_hdr"""
    return struct.pack("BBHHHH", bool(csum_start), gso, linear, size, csum_start, csum_offset)


def _open(ns, name, flags):
    with ns:
        fd = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    defer(os.close, fd)
    fcntl.ioctl(fd, _TUNSETIFF, struct.pack("16sH22x", name.encode(), flags | _NO_PI))
    return fd


class Inlets:
    """Devices on which packets arrive, and sockets that send straight into a device.
    Each method raises OSError if the kernel refuses."""

    def __init__(self, ns):
        if not os.path.exists("/dev/net/tun"):
            run("modprobe tun")
        self._whole = _open(ns, "whole", _TUN | _VNET_HDR)
        self._train = _open(ns, "train", _TUN | _NAPI)
        self._pieces = [_open(ns, name, _TAP | _NAPI | _NAPI_FRAGS) for name in ("pieces", "gro")]
        ns.ip("link set whole up", "link set train up",
              *(f"link set {name} address {MAC.hex(':')} up" for name in ("pieces", "gro")))
        ns.run("ethtool -K pieces gro off")

        # Without this, GRO would let go of each packet before the next is written.
        sysfs = temp_dir()
        with ns:
            libc.call("mount", "none", sysfs, "sysfs", 0, None)
        with open(f"{sysfs}/class/net/train/gro_flush_timeout", "w") as file:
            file.write("50000000")
        libc.call("umount2", sysfs, 0)
        self._ns = ns
        self._open_sockets()

    def _open_sockets(self):
        self._link = self._ns.socket(socket.AF_PACKET)
        self._ring = self._ns.socket(socket.AF_PACKET, socket.SOCK_RAW)
        for sock in self._link, self._ring:
            sock.setblocking(True)
        self._ring.setsockopt(_SOL_PACKET, _PACKET_VNET_HDR, 1)
        self._ring.setsockopt(_SOL_PACKET, _TX_RING, struct.pack("4I", _FRAME, 1, _FRAME, 1))
        self._frame = mmap.mmap(self._ring.fileno(), _FRAME)
        defer(self._frame.close)

    def twin(self):
        """For another thread"""
        twin = copy.copy(self)
        twin._open_sockets()
        return twin

    def whole(self, data, header=offloads()):
        """Linear, or with the offloads of a virtual machine's packet"""
        os.write(self._whole, header + data)

    def pieces(self, data, cuts, family, gro=False):
        """The bytes up to the first cut are linear, and the other pieces are in pages."""
        edges = [0, *cuts, len(data)]
        first, *rest = (data[a:b] for a, b in zip(edges, edges[1:]))
        os.writev(self._pieces[gro], [MAC + bytes(6) + ETHERTYPE[family].to_bytes(2, "big") + first,
                                      *filter(None, rest)])

    def train(self, packets):
        """For GRO to merge"""
        for data in packets:
            os.write(self._train, data)

    def each(self, packets):
        for data in packets:
            self.whole(data)

    def link(self, dev, data, family):
        self._link.sendto(data, (dev, ETHERTYPE[family]))

    def ring(self, dev, data, family, header=offloads()):
        """Only as much is linear as the offloads say."""
        data = header + data
        self._frame[32:32 + len(data)] = data
        self._frame[:12] = struct.pack("QI", 1, len(data))
        self._ring.sendto(b"", (dev, ETHERTYPE[family]))
