# SPDX-License-Identifier: GPL-2.0
"""BIRD, and the ALT as tests see it."""

import os
import socket

from . import message, packet
from .ktap import check, wait_for
from .process import require, run, temp_dir

TABLE = 100


def need_tun():
    """With no udev, nothing makes the node before the module is loaded."""
    if not os.path.exists("/dev/net/tun"):
        run("modprobe tun")


class Bird:
    """BIRD in a namespace until the test ends, from a file or from its text"""

    def __init__(self, ns, path=None, text=None):
        require("bird")
        self.dir = temp_dir()
        if text:
            path = f"{self.dir}/bird.conf"
            with open(path, "w") as file:
                file.write(text)
        self.process = ns.start(["bird", "-f", "-c", path, "-s", f"{self.dir}/ctl"])
        self._stream = None

    def _connect(self):
        check(self.process.running(), f"BIRD has ended:\n{self.process.output()}")
        with socket.socket(socket.AF_UNIX) as sock:
            if not sock.connect_ex(f"{self.dir}/ctl"):
                return sock.makefile("rw")

    def _answer(self):
        """A line with a code and a space ends it."""
        lines = []
        for line in self._stream:
            lines.append(line)
            if line[:4].isdigit() and line[4] == " ":
                break
        return "".join(lines)

    def ask(self, command):
        """Straight through the control socket, which costs no process."""
        if not self._stream:
            self._stream = wait_for(self._connect, "BIRD to start")
            self._answer()
        print(command, file=self._stream, flush=True)
        return self._answer()

    def established(self):
        return self.ask("show protocols").count("Established")


def routes(ns, selector=""):
    """{prefix: device} of the unicast routes in the ALT's table, of both families"""
    return {row["dst"]: row.get("dev") for row in ns.ip_json(f"route show table all {selector}")
            if row.get("table") == str(TABLE) and "type" not in row
            and row.get("protocol") != "kernel"}


def datagram(itr, eid, nonce=1, source=None, ttl=64, **options):
    """The ALT Datagram with which a Peer asks for an EID (RFC 6836 section 3)"""
    request = message.request(nonce, [eid], [itr.address], **options)
    return packet.IP(source or itr.address, eid, packet.UDP(itr.port, message.PORT, request),
                     ttl=ttl)


def is_datagram(ip):
    return ip.udp and ip.udp.dport in (packet.CONTROL_PORT, packet.DATA_PORT)


def summary(records):
    return [(each.eid, each.ttl, each.rlocs or each.action) for each in records]
