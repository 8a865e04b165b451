# SPDX-License-Identifier: GPL-2.0
"""Network namespaces, made and entered without starting a process."""

import array
import fcntl
import functools
import itertools
import json
import os
import socket
import struct
import threading

from . import libc
from .cleanup import defer
from .ktap import PATIENCE, wait_for
from .process import Background, run

_OWN = "/proc/thread-self/ns/net"
_NAMES = "/run/netns"
_SIOCGIFFLAGS = 0x8913
_SIOCETHTOOL = 0x8946
_IFF_RUNNING = 0x40
_IFA_F_TENTATIVE = 0x40
_ETHTOOL_STXCSUM = 0x17

# No waiting for duplicate detection, no chatter, and nothing inherited from the machine
_SYSCTLS = {
    "net.ipv4.conf.all.rp_filter": 0,
    "net.ipv4.conf.default.rp_filter": 0,
    "net.ipv4.ip_forward": 0,
    "net.ipv4.icmp_ratemask": 0,
    "net.ipv6.conf.default.accept_dad": 0,
    "net.ipv6.conf.default.router_solicitations": 0,
    "net.ipv6.icmp.ratelimit": 0,
}

_serial = itertools.count(1)


def _write(path, value):
    with open(path, "wb", buffering=0) as file:
        file.write(str(value).encode())


@functools.cache
def _isolate():
    """Leave the machine's network, and keep our namespaces' names in a private mount.

    The kernel then removes them however we exit. An ordinary user first becomes root
    of a user namespace.
    """
    uid, gid = os.geteuid(), os.getegid()
    if uid:
        libc.call("unshare", libc.CLONE_NEWUSER)
        _write("/proc/self/setgroups", "deny")
        _write("/proc/self/uid_map", f"0 {uid} 1")
        _write("/proc/self/gid_map", f"0 {gid} 1")
    libc.call("unshare", libc.CLONE_NEWNS | libc.CLONE_NEWNET)
    libc.call("mount", None, "/", None, libc.MS_REC | libc.MS_PRIVATE, None)
    if uid:
        libc.call("mount", "none", "/run", "tmpfs", 0, "mode=755")
    os.makedirs(_NAMES, exist_ok=True)
    libc.call("mount", "none", _NAMES, "tmpfs", 0, "mode=755")


class _Entered(threading.local):
    def __init__(self):
        self.previous = []


_entered = _Entered()


def _remember():
    _entered.previous.append(os.open(_OWN, os.O_RDONLY))


def _go_back():
    previous = _entered.previous.pop()
    libc.call("setns", previous, libc.CLONE_NEWNET)
    os.close(previous)


class Namespace:
    """A network namespace with its loopback up, until delete() or the end of the test.

    Inside "with ns:" the thread's new sockets and processes belong to it. str(ns) is
    its name for "ip".
    """

    def __init__(self, label="ns"):
        _isolate()
        self.label = label
        self.name = f"{label}-{os.getpid()}-{next(_serial)}"
        self.path = f"{_NAMES}/{self.name}"
        self._sockets = []
        _write(self.path, "")
        _remember()
        try:
            libc.call("unshare", libc.CLONE_NEWNET)
            libc.call("mount", _OWN, self.path, None, libc.MS_BIND, None)
        finally:
            _go_back()
        defer(self.delete)
        self.sysctl({name: value for name, value in _SYSCTLS.items()
                     if "ipv6" not in name or os.path.exists("/proc/sys/net/ipv6")})
        self._ioctl(_SIOCGIFFLAGS + 1, "lo", struct.pack("H", 1))  # set IFF_UP

    def __str__(self):
        return self.name

    def __enter__(self):
        with open(self.path, "rb", buffering=0) as target:
            _remember()
            libc.call("setns", target.fileno(), libc.CLONE_NEWNET)
        return self

    def __exit__(self, *_):
        _go_back()

    def delete(self):
        """Let go of it. The kernel removes it soon after its last process has ended."""
        for sock in self._sockets:
            sock.close()
        if os.path.exists(self.path):
            libc.call("umount2", self.path, libc.MNT_DETACH)
            os.unlink(self.path)

    def sysctl(self, settings):
        """Write {"net.ipv4.ip_forward": 1, ...}."""
        with self:
            for name, value in settings.items():
                _write("/proc/sys/" + name.replace(".", "/"), value)

    def forward(self):
        self.sysctl({"net.ipv4.ip_forward": 1, "net.ipv6.conf.all.forwarding": 1})

    def read(self, name):
        """The text of a file in /proc/net."""
        with self, open(f"/proc/thread-self/net/{name}") as file:
            return file.read()

    def run(self, command, **options):
        with self:
            return run(command, **options)

    def start(self, command, **options):
        with self:
            return Background(command, **options)

    def _batch(self, program, commands, options):
        if len(commands) == 1:
            return self.run(f"{program} {commands[0]}", **options)
        return self.run(f"{program} -b -", input="\n".join(commands) + "\n", **options)

    def ip(self, *commands, **options):
        """Run any number of "ip" commands in one process. The options are run()'s."""
        return self._batch("ip", commands, options)

    def lispctl(self, *commands, **options):
        """Run any number of "lispctl" commands in one process. The options are run()'s."""
        return self._batch("lispctl", commands, options)

    def ip_json(self, command):
        return json.loads(self.run(f"ip -j {command}").stdout)

    def lispctl_json(self, command):
        return json.loads(self.run(f"lispctl -j {command}").stdout)

    def socket(self, family, kind=socket.SOCK_DGRAM, protocol=0):
        """A socket in the namespace, with a time limit. The family is 4, 6 or an AF_*."""
        if not isinstance(family, socket.AddressFamily):
            family = {4: socket.AF_INET, 6: socket.AF_INET6}[family]
        with self:
            sock = socket.socket(family, kind, protocol)
        sock.settimeout(PATIENCE)
        self._sockets = [s for s in self._sockets if s.fileno() >= 0] + [sock]
        defer(sock.close)
        return sock

    def ifindex(self, dev):
        with self:
            return socket.if_nametoindex(dev)

    def _ioctl(self, request, dev, data=b""):
        with self, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            return fcntl.ioctl(sock, request, struct.pack("16s24s", dev.encode(), data))[16:]

    def offload(self, dev, on):
        """Switch transmit checksum offload, and segmentation offload with it."""
        value = array.array("I", [_ETHTOOL_STXCSUM, int(on)])
        self._ioctl(_SIOCETHTOOL, dev, struct.pack("P", value.buffer_info()[0]))

    def wait_up(self, *devs):
        """Wait until the Ethernet devices have a carrier and usable IPv6 addresses."""
        def ready(dev):
            flags, = struct.unpack_from("H", self._ioctl(_SIOCGIFFLAGS, dev))
            rows = [row for row in map(str.split, self.read("if_inet6").splitlines())
                    if row[5] == dev]
            return (flags & _IFF_RUNNING and any(row[0].startswith("fe80") for row in rows)
                    and not any(int(row[4], 16) & _IFA_F_TENTATIVE for row in rows))
        wait_for(lambda: all(map(ready, devs)), f"{devs} to come up in {self}")
