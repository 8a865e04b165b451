# SPDX-License-Identifier: GPL-2.0
"""Ordinary traffic between namespaces, without starting a process."""

import itertools
import os
import select
import socket
import time

from . import packet
from .ktap import PATIENCE, Failure, check, eq

_idents = itertools.count(1)


def ping(ns, address, size=56, timeout=PATIENCE):
    """Send one echo request, never repeated, and fail unless it is answered."""
    family = packet.family_of(address)
    echo = packet.ICMP.echo(family, os.urandom(size), ident=next(_idents) & 0xffff)
    # An ICMPv6 socket fills in the checksum, which depends on the source.
    request = echo.build(packet.IP(address, address, echo))
    deadline = time.monotonic() + timeout
    with ns.socket(family, socket.SOCK_RAW, {4: packet.PROTO_ICMP, 6: packet.PROTO_ICMP6}[family]
                   ) as sock:
        sock.sendto(request, (address, 0))
        while select.select([sock], [], [], max(0, deadline - time.monotonic()))[0]:
            data = sock.recv(1 << 16)
            reply = data[(data[0] & 15) * 4:] if family == 4 else data
            if reply[0] == packet.ECHO_REPLY[family] and reply[4:] == request[4:]:
                return
    raise Failure(f"{address} did not answer a ping from {ns} in {timeout} s")


def tcp_transfer(source, destination, address, size=1 << 20):
    """Send random bytes to an address of the destination; fail unless they arrive intact."""
    family = packet.family_of(address)
    data = os.urandom(size)
    listener = destination.socket(family, socket.SOCK_STREAM)
    listener.bind((address, 0))
    listener.listen()
    with listener, source.socket(family, socket.SOCK_STREAM) as sender:
        sender.connect(listener.getsockname())
        sender.setblocking(False)
        unsent, received = memoryview(data), bytearray()
        with listener.accept()[0] as receiver:
            while len(received) < size:
                readable, writable, _ = select.select([receiver], [sender] if unsent else [], [],
                                                      PATIENCE)
                check(readable or writable, f"TCP stalled after {len(received)} of {size} bytes")
                if writable:
                    unsent = unsent[sender.send(unsent):]
                if readable:
                    chunk = receiver.recv(1 << 20)
                    check(chunk, f"TCP ended after {len(received)} of {size} bytes")
                    received += chunk
    eq(len(received), size, "bytes received")
    check(received == data, "TCP delivered other bytes than were sent")
