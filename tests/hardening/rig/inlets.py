# SPDX-License-Identifier: GPL-2.0
"""Ways to give the kernel a packet in a buffer of a chosen shape."""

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
_SOL_PACKET, _TX_RING, _LOSS, _PACKET_VNET_HDR = 263, 13, 14, 15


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
    """Devices on which packets arrive. Each method raises OSError if the kernel refuses."""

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


class Ring:
    """Sends straight into a device. Only as much is linear as the offloads say."""

    SIZE = 8192

    def __init__(self, ns):
        self._socket = ns.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._socket.setblocking(True)
        for option in _PACKET_VNET_HDR, _LOSS:
            self._socket.setsockopt(_SOL_PACKET, option, 1)
        self._socket.setsockopt(_SOL_PACKET, _TX_RING, struct.pack("4I", self.SIZE, 1, self.SIZE, 1))
        self._frame = mmap.mmap(self._socket.fileno(), self.SIZE)
        defer(self._frame.close)

    def send(self, dev, data, family, header=offloads()):
        data = header + data
        self._frame[32:32 + len(data)] = data
        self._frame[:12] = struct.pack("QI", 1, len(data))
        self._socket.sendto(b"", (dev, ETHERTYPE[family]))
