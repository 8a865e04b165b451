#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The part of "make demo" that runs in the guest."""

import os
import sys

sys.path.insert(0, os.path.join(os.path.dirname(os.path.realpath(__file__)), "../../selftests"))

from lib import Capture, Network, is_in, tcp_transfer  # noqa: E402
from lib.cleanup import scope  # noqa: E402
from lib.examples import start_examples  # noqa: E402

PICTURE = """\
   host1 ------ xtr1 ---------- core ---------- xtr2 ------ host2
 10.1.0.2     192.0.2.1          |         198.51.100.1    10.2.0.2
                         Map-Server 172.16.0.9

The core has no route to either host. The Map-Server and the xTRs run lispd,
with examples/map-server.conf, site1.conf and site2.conf."""


def step(title):
    print(f"\n== {title}", flush=True)


def show(ns, command):
    print(f"{ns.label}# {command}", flush=True)
    output = ns.run(command).stdout
    print(output, end="", flush=True)
    return output


def main():
    step(f"Two sites and a Map-Server, on Linux {os.uname().release}")
    print(PICTURE, flush=True)
    net = Network(server=True, offload=False)
    net.a.sent(), net.b.sent(), Capture(net.server, "wan", "out", save=True)
    start_examples(net)

    step("The sites have registered")
    show(net.server, "lispctl site show")

    step("The map-cache is empty, and yet the first ping is answered")
    if show(net.a.xtr, "lispctl map show"):
        sys.exit("the map-cache is not empty")
    show(net.a.host, f"ping -n -c 1 -W 60 {net.b.eid[4]}")

    step("Each xTR held the packet while it asked, and now knows the other")
    for site, peer in (net.a, net.b), (net.b, net.a):
        is_in(f"{peer.prefix[4]} rloc {peer.rloc[4]}", show(site.xtr, "lispctl map show"))

    step("TCP, between the hosts' IPv6 addresses over the same IPv4 core")
    tcp_transfer(net.a.host, net.b.host, net.b.eid[6], 1 << 20)
    print(f"1 MiB from {net.a.eid[6]} reached {net.b.eid[6]} intact", flush=True)


with scope():
    main()
