# SPDX-License-Identifier: GPL-2.0
"""Tunnel routers run by lispd, on one network that the tests of the control plane share."""

import threading

from .cleanup import defer, shared
from .daemon import Lispd
from .ktap import eq, wait_for
from .topology import EID_SPACE, SERVER, Network

# A guest on a busy machine can stand still for longer than the usual time limit.
PATIENT = "resolve-timeout = 60000"


@shared
def network():
    return Network(server=True, offload=False)


def site_config(site, rloc=4, device="", server="", eids=None):
    if eids is None:
        eids = "".join(f"eid {prefix} {{ rloc {site.rloc[rloc]} {{}} }}\n"
                       for prefix in site.prefix.values())
    return (f"map-resolver = {SERVER[rloc]}\n"
            f"map-server {SERVER[rloc]} {{ key = 'key {site.number}' {server} }}\n"
            f"device lisp0 {{ {PATIENT} {device}\n{eids}}}\n")


def server_config(*sites, options=""):
    return "".join(f"site site{site.number} {{ key = 'key {site.number}' {options}\n"
                   f"eid = {{ {', '.join(site.prefix.values())} }} }}\n" for site in sites)


def route_eids(site):
    site.xtr.ip(*(f"route add {prefix} dev lisp0" for prefix in EID_SPACE.values()))


def router(site, config, routes=True):
    """lispd on the site's xTR. The device goes at the end of the test."""
    defer(lambda: site.xtr.ip("link del lisp0", status=None))
    daemon = Lispd(site.xtr, config)
    if routes:
        route_eids(site)
    return daemon


def table(site, name="map"):
    """{prefix: its RLOCs, with None for an empty slot, or its action}"""
    return {row["eid"]: [each.get("address") for each in row["locators"]] or row.get("action")
            for row in site.xtr.lispctl_json(f"{name} show")}


class Flow:
    """Numbered datagrams from one host to another, each sent when the last has arrived.

    So there is traffic at all times, and a loss stops it and fails the test.
    """

    _MOST = 100000

    def __init__(self, source, destination, family=4):
        self._receiver = destination.host.socket(family)
        self._receiver.bind((destination.eid[family], 0))
        self._sender = source.host.socket(family)
        self._stop = threading.Event()
        self._error = None
        self.count = 0
        self._thread = threading.Thread(target=self._run)
        self._thread.start()
        defer(self._end)
        self.advance()

    def _run(self):
        try:
            while not self._stop.wait(0.01) and self.count < self._MOST:
                self._sender.sendto(b"%d" % self.count, self._receiver.getsockname())
                eq(self._receiver.recv(16), b"%d" % self.count)
                self.count += 1
        except (OSError, AssertionError) as error:
            self._error = error

    def advance(self):
        """Wait for a few more to arrive."""
        goal = self.count + 3
        wait_for(lambda: self._error or self.count >= goal, "the flow to go on")
        eq(self._error, None, f"the flow, after {self.count} datagrams")

    def _end(self):
        self._stop.set()
        self._thread.join()

    def finish(self):
        self.advance()
        self._end()
        eq(self._error, None, f"the flow, after {self.count} datagrams")
