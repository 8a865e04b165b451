#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""How long a live flow is interrupted by a failure, a move or a change, against the limits.

An outage is the longest time between two arrivals, in either direction. Each event is
measured with RLOCs of both families. Arguments choose events by a word of their names.
"""

import time

from rig.events import main, measuring, resident_ip

from lib import uplinks, wait_for
from lib.routers import site_config

ROUNDS = 5
INTERVAL = 0.005  # between packets
QUIET = 1.2  # seconds before an event: Linux may hold back a link's news for one


def both_ways(net):
    return uplinks.Stream(net.a, net.b, INTERVAL), uplinks.Stream(net.b, net.a, INTERVAL)


@measuring()
def outage(streams, event, *args, quiet=QUIET):
    time.sleep(quiet)
    since = time.monotonic()
    event(*args)
    for stream in streams:
        stream.goes_on()
    return 1000 * max(stream.outage(since) for stream in streams)


def wait_usable(net):
    wait_for(lambda: all(each["reachable"] and each.get("state") != "down"
                         for each in uplinks.mapping(net.a, net.b.prefix[4])["locators"]))


def uplink_down(rloc):
    net = uplinks.network()
    uplinks.start(net, rloc)
    ip, streams = resident_ip(net.b.xtr), both_ways(net)
    for _ in range(ROUNDS):
        yield outage(streams, ip, "link set wan down")
        net.b.xtr.ip("link set wan up",
                     *(f"route replace default via {via}" for via in net.b.gateway.values()))
        wait_usable(net)


def silent_death(rloc):
    net = uplinks.network()
    uplinks.start(net, rloc, device="probe-interval = 100ms")
    ip, streams = resident_ip(net.core), both_ways(net)
    for _ in range(ROUNDS):
        yield outage(streams, ip, f"route add blackhole {net.b.rloc[rloc]}")
        net.core.ip(f"route del blackhole {net.b.rloc[rloc]}")
        wait_usable(net)


def moves(rloc, pause=0):
    """To another interface, and then twice to another address as soon as traffic is back"""
    def slowly(*commands):
        for command in commands:
            time.sleep(pause)
            ip(command)

    net = uplinks.two_uplinks()
    uplinks.start_mobile(net, rloc, 4)
    ip, talk = resident_ip(net.b.xtr), [uplinks.Conversation(net, 4, INTERVAL)]
    yield outage(talk, slowly, *uplinks.new_interface(rloc))
    for old, new in (uplinks.SECOND, uplinks.MOVED), (uplinks.MOVED, uplinks.SECOND):
        commands = uplinks.new_address(rloc, "wan2", old, new, uplinks.SECOND_GATEWAY)
        yield outage(talk, slowly, *commands, quiet=0)


@measuring()
def losses(streams):
    time.sleep(QUIET)
    for stream in streams:
        stream.goes_on()
    return sum(stream.lost() for stream in streams)


def reconfigured(rloc, body, done, after=lambda net: None):
    net, device = uplinks.network(), "map-versioning = true"
    _, b = uplinks.start(net, rloc, f"version = 1 {uplinks.both_rlocs(net, rloc)}", device,
                         first="version = 1")
    streams = both_ways(net)
    b.reload(uplinks.config(net.b, rloc, f"version = 1 {body}", device))
    wait_for(lambda: done(uplinks.mapping(net.a, net.b.prefix[4])["locators"]))
    after(net)
    return losses(streams)


def withdrawal(rloc):
    """The RLOC stops working as soon as the peer has the new mapping."""
    route = f"blackhole {uplinks.network().b.rloc[rloc]}"
    yield reconfigured(rloc, f"rloc {uplinks.SECOND[rloc]} {{}}",
                       lambda locators: len(locators) == 1,
                       lambda net: net.core.ip(f"route add {route}"))
    uplinks.network().core.ip(f"route del {route}")


def weights(rloc):
    body = f"rloc {uplinks.network().b.rloc[rloc]} {{ weight = 0 }}"
    body += f" rloc {uplinks.SECOND[rloc]} {{}}"
    yield reconfigured(rloc, body, lambda locators: locators[0]["weight"] == 0)


def refresh(rloc):
    net = uplinks.network()
    a, _ = uplinks.start(net, rloc)
    a.reload("max-ttl = 2\n" + site_config(net.a, rloc))
    streams = both_ways(net)
    with measuring():
        wait_for(lambda: a.counter("rx_map_reply") >= 3, "two refreshes")
    yield losses(streams)


EVENTS = (
    ("local uplink down", uplink_down, 100, "ms"),
    ("remote locator silently dead", silent_death, 500, "ms"),
    ("mobile node moves, over TCP", moves, 1000, "ms"),
    ("mobile node, 100 ms a step", lambda rloc: moves(rloc, 0.1), 1000, "ms"),
    ("planned withdrawal of an RLOC", withdrawal, 0, "lost"),
    ("weights changed", weights, 0, "lost"),
    ("entry refreshed", refresh, 0, "lost"),
)


main(EVENTS)
