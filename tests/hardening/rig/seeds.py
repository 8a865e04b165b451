# SPDX-License-Identifier: GPL-2.0
"""Well-formed packets for rig/router.py, to be mutated."""

import collections
import functools
import struct

from lib.packet import (DATA_PORT, ICMP, IP, LISP, PROTO_ICMP, PROTO_ICMP6, PROTO_TCP, PROTO_UDP,
                        TIME_EXCEEDED, UDP, UNREACHABLE, checksum)

from .router import GATEWAY, GROUP, PEER, US, Kind, eid

# l4 and inner are the offsets of the outer transport header and of the packet within.
Seed = collections.namedtuple("Seed", "data family proto l4 inner")

# Record Route, a copied Stream ID, and Timestamp
OPTIONS = bytes([7, 7, 4, 0, 0, 0, 0, 136, 4, 0, 1, 1, 68, 8, 5, 0, 0, 0, 0, 0])
HOP_BY_HOP, ROUTING, DESTINATION = 0, 43, 60
SHAPES = ("udp", "tcp", "echo", "probe", "options", "fragment", "error", "large", "large df",
          "huge options", "bulk tcp", "bulk udp", "nested")


def tcp(source, destination, data, sequence=0, **fields):
    ip = IP(source, destination, proto=PROTO_TCP, **fields)
    head = struct.pack("!HHIIBBH", 40000, 9, sequence, 1, 0x50, 0x10, 1000)
    check = checksum(ip.pseudo_header(20 + len(data)) + head + data)
    ip.payload = head + struct.pack("!HH", check, 0) + data
    return ip


def extended(ip, words=0):
    """With IPv4 options, or with three IPv6 extension headers, the last of so many words more"""
    if ip.family == 4:
        ip.options = OPTIONS + b"\1" * (words % 6 * 4)
        return bytes(ip)
    data = bytes(ip)
    padding = bytes([0x1e, 4 + 8 * words]) + bytes(4 + 8 * words)  # experimental: to be skipped
    chain = (bytes([ROUTING, 0, 1, 4, 0, 0, 0, 0]) + bytes([DESTINATION, 0, 253, 0, 0, 0, 0, 0])
             + bytes([ip.proto, words]) + padding)
    return (data[:4] + struct.pack("!HB", len(data) - 40 + len(chain), HOP_BY_HOP) + data[7:40]
            + chain + data[40:])


@functools.cache
def inner(instance, source, destination, family, shape):
    """source and destination are Kinds; a destination of 0 is the group."""
    src = eid(instance, source, family)
    dst = eid(instance, destination, family) if destination else GROUP[family]

    def datagram(size, port=9, **fields):
        return IP(src, dst, UDP(40000, port, bytes(size)), **fields)

    def nested():
        """For the router's own address in the site, again and again"""
        ip = datagram(4)
        for _ in range(5):
            ip = IP(src, eid(instance, Kind.OURS, family, 1),
                    UDP(50000, DATA_PORT, LISP(ip, instance=instance), checksum=0))
        return ip

    return bytes({
        "udp": lambda: datagram(12, tos=2),
        "tcp": lambda: tcp(src, dst, b"data", df=True),
        "echo": lambda: IP(src, dst, ICMP.echo(family), ttl=1),
        "probe": lambda: datagram(12, 33434, ttl=3),
        "options": lambda: extended(datagram(12)),
        "fragment": lambda: datagram(24, mf=True, offset=8, ident=5),
        "error": lambda: IP(src, dst, ICMP(UNREACHABLE[family], 1, IP(dst, src, UDP(9, 9)))),
        "large": lambda: datagram(1440),
        "large df": lambda: datagram(1440, df=True),
        "huge options": lambda: extended(datagram(2900), 5),
        "bulk tcp": lambda: tcp(src, dst, bytes(2900)),
        "bulk udp": lambda: datagram(2900, df=True),
        "nested": nested,
    }[shape]())


def bare(data):
    """An inner packet by itself"""
    family = data[0] >> 4
    size = (data[0] & 15) * 4 if family == 4 else 40
    return Seed(data, family, data[9 if family == 4 else 6], size, 0)


@functools.cache
def _outer(family, error, words):
    """The headers before the LISP header. Lengths and checksums are for repair() to fill in."""
    if error is None:
        ip, proto = IP(PEER[family], US[family], UDP(50000, DATA_PORT, checksum=0)), PROTO_UDP
        quote = b""
    else:
        ip, proto = IP(GATEWAY[family], US[family], ICMP(*error[:2], rest=error[2])), (
            PROTO_ICMP if family == 4 else PROTO_ICMP6)
        sent = IP(US[family], PEER[family], UDP(50000, DATA_PORT, bytes(1400), checksum=0))
        quote = (bytes(sent) if words is None else extended(sent, words % 3))[:-1400]
    head = bytes(ip) if words is None else extended(ip, words)
    return head + quote, proto, len(head) - 8


def wrapped(data, header, family, words=None, error=None):
    """From the peer; or with error, (type, code, rest), as the core quotes our own packet"""
    head, proto, l4 = _outer(family, error, words)
    data = (head + header + data)[:None if error is None else 1280]
    return repair(Seed(data, family, proto, l4, len(head) + len(header)))


def errors(family):
    too_big = (3, 4) if family == 4 else (2, 0)
    return [(TIME_EXCEEDED[family], 0, 0), (TIME_EXCEEDED[family], 0, 0),
            (UNREACHABLE[family], 1, 0), (*too_big, 1400), (*too_big, 1280), (*too_big, 68),
            (12 if family == 4 else 4, 0, 0)]


def repair_ip(data, at, family):
    """Makes the length and the checksum of the IP header at an offset right, if it is there."""
    size = len(data) - at
    if family == 6 and size >= 40:
        struct.pack_into("!H", data, at + 4, size - 40)
    elif family == 4 and size >= 20:
        struct.pack_into("!H", data, at + 2, size)
        data[at + 10:at + 12] = bytes(2)
        struct.pack_into("!H", data, at + 10, checksum(data[at:at + (data[at] & 15) * 4]))


def repair(seed):
    """So that the stack lets the outer packet through"""
    data, size = bytearray(seed.data), len(seed.data) - seed.l4
    repair_ip(data, 0, seed.family)
    if seed.inner and size >= 8 and seed.proto == PROTO_UDP:
        struct.pack_into("!H", data, seed.l4 + 4, size)
    elif seed.inner and size >= 8:
        data[seed.l4 + 2:seed.l4 + 4] = bytes(2)
        pseudo = data[8:40] + struct.pack("!II", size, PROTO_ICMP6) if seed.family == 6 else b""
        struct.pack_into("!H", data, seed.l4 + 2, checksum(pseudo + data[seed.l4:]))
    return seed._replace(data=bytes(data))
