# SPDX-License-Identifier: GPL-2.0
"""The setting of the tests that need no module: lispd on the server, scripted peers elsewhere."""

import os
import sys

sys.path.insert(0, os.path.join(os.path.dirname(os.path.realpath(__file__)), "../../selftests"))

import lib  # noqa: E402
from lib import daemon, message  # noqa: E402

ACME = 'site acme { key = "secret" eid = { 10.1.0.0/24, 2001:db8:1::/48 } %s }\n'


@lib.shared
def network():
    return lib.Network(server=True, offload=False)


def map_server(config=ACME % ""):
    """tshark gets to see all that it sends."""
    lib.Capture(network().server, "wan", "out", save=True)
    return daemon.Lispd(network().server, config)


def etr(family=4, port=message.PORT):
    return daemon.Peer(network().a.xtr, network().a.rloc[family], port)


def itr(family=4, port=0):
    return daemon.Peer(network().b.xtr, network().b.rloc[family], port)


def summary(records):
    return [(each.eid, each.ttl, each.rlocs or each.action) for each in records]
