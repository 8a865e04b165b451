#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""How long a flow takes to arrive after a server or an uplink has failed, with the defaults.

A flow sends a datagram every 20 ms. Each event is measured with RLOCs of both families, and
arguments choose events by a word of their names.
"""

import select
import shutil
import signal
import time

from rig.events import main, measuring, resident_ip

from lib import SERVER, Network, ping, uplinks
from lib.daemon import Lispd
from lib.routers import PATIENT, router, server_config, site_config

ROUNDS = 3
INTERVAL = 0.02
SECOND_SERVER = {4: "172.16.0.254", 6: "2001:db8:c:9::fe"}


class NewFlow:
    """From site 1's host to site 2's"""

    def __init__(self, net):
        self.sender, self.receiver = net.a.host.socket(4), net.b.host.socket(4)
        self.receiver.bind((net.b.eid[4], 0))

    @measuring()
    def run(self, seconds):
        """Milliseconds until a datagram has arrived"""
        began = time.monotonic()
        while time.monotonic() < began + seconds:
            self.sender.sendto(b"x", self.receiver.getsockname())
            if select.select([self.receiver], [], [], INTERVAL)[0]:
                break
        return 1000 * (time.monotonic() - began)


def shipped(site, rloc):
    return site_config(site, rloc).replace(PATIENT, "")


def with_both(site, rloc):
    return (f"{shipped(site, rloc)} map-resolver += {SECOND_SERVER[rloc]}\n"
            f"map-server {SECOND_SERVER[rloc]} {{ key = 'key {site.number}' }}\n")


def drop(net, rloc, *selectors):
    """Returns what makes the core lose these packets, and what ends that."""
    ip = resident_ip(net.core, f"-{rloc}")
    return (lambda verb=verb: ip(*(f"rule {verb} {each} priority 100 blackhole"
                                   for each in selectors)) for verb in ("add", "del"))


def restarted(rloc, servers):
    net = Network(server=True)
    first, *_ = [Lispd(ns, server_config(net.a, net.b)) for ns in (net.server, net.core)[:servers]]
    for site in net.sites:
        router(site, (with_both if servers == 2 else shipped)(site, rloc)
               ).wait_registered(2 * servers)
    flow = NewFlow(net)
    first.stop(signal.SIGKILL)
    if servers == 2:
        shutil.rmtree(first.state)
    first.start()
    yield flow.run(100)


def returned(rloc):
    """After so long that the registrations have expired, and requests are held down"""
    net = Network(server=True)
    Lispd(net.server, server_config(net.a, net.b))
    for site in net.sites:
        router(site, shipped(site, rloc)).wait_registered(2)
    flow, (cut, mend) = NewFlow(net), drop(net, rloc, "iif server", f"to {SERVER[rloc]}")
    cut()
    with measuring():
        time.sleep(200)
    flow.run(20.3)
    mend()
    yield flow.run(100)


def added(rloc):
    """From the new site's registration"""
    net = Network(server=True)
    server = Lispd(net.server, server_config(net.a))
    router(net.a, shipped(net.a, rloc)).wait_registered(2)
    flow, (cut, mend) = NewFlow(net), drop(net, rloc, "iif site2")
    flow.run(2)
    server.reload(server_config(net.a, net.b))
    cut()
    b = router(net.b, shipped(net.b, rloc))
    mend()
    with measuring():
        b.wait_registered(2)
    yield flow.run(100)


def own_uplink(rloc, device=""):
    net = uplinks.two_uplinks()
    uplinks.start(net, rloc, device=device)
    streams = uplinks.Stream(net.a, net.b), uplinks.Stream(net.b, net.a)
    cut, mend = drop(net, rloc, "iif site2", f"to {net.b.rloc[rloc]}")
    for _ in range(ROUNDS):
        with measuring():
            time.sleep(12)
            since = time.monotonic()
            cut()
            for stream in streams:
                stream.goes_on()
        yield 1000 * max(stream.outage(since) for stream in streams)
        mend()


def registering_uplink(rloc):
    """The site is idle, and the new flow begins as its first uplink dies."""
    net = uplinks.two_uplinks()
    uplinks.start(net, rloc)
    flow, (cut, _) = NewFlow(net), drop(net, rloc, "iif site2", f"to {net.b.rloc[rloc]}")
    with measuring():
        time.sleep(10)
    cut()
    yield flow.run(100)


def idle_move(rloc):
    """The node calls five minutes later, and no answer may be lost."""
    net = uplinks.two_uplinks()
    uplinks.start_mobile(net, rloc, 4)
    ping(net.a.host, uplinks.MOBILE_EID[4])
    node, peer = net.b.xtr.socket(4), net.a.host.socket(4)
    node.bind((uplinks.MOBILE_EID[4], 0))
    peer.bind((net.a.eid[4], 0))
    ip = resident_ip(net.b.xtr)
    with measuring():
        time.sleep(300)
        ip(*uplinks.new_interface(rloc))
        time.sleep(300)
        node.sendto(b"x", peer.getsockname())
        peer.sendto(*peer.recvfrom(1))
        yield 0 if select.select([node], [], [], 1)[0] else 1


main((
    ("one of two servers restarts without state", lambda rloc: restarted(rloc, 2), 2000, "ms"),
    ("the only server is killed and restarts", lambda rloc: restarted(rloc, 1), 2000, "ms"),
    ("the mapping system returns", returned, 2000, "ms"),
    ("a site is added within a negative answer", added, 2000, "ms"),
    ("our uplink dies silently", own_uplink, 4000, "ms"),
    ("our uplink, with probes at 100 ms",
     lambda rloc: own_uplink(rloc, "probe-interval = 100ms"), 1300, "ms"),
    ("the registering uplink dies", registering_uplink, 5000, "ms"),
    ("a node moves while idle, then calls", idle_move, 0, "lost"),
))
