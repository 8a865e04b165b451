#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The echo-nonce algorithm in the module, with no daemon: RFC 9300 10.1.

    host1 -- xtr1 -- core -- xtr2 -- host2
"""

from lib import FAMILIES, Capture, defer, eq, inject, main, ne, ping, test, wait_for
from lib import genl as nl
from lib.dataplane import (between, destinations, devices, encapsulated, from_core, outer_of, sink,
                           states)
from lib.packet import LISP

REQUEST, ECHO = LISP.N | LISP.E, LISP.N


def setup(options="echo-nonce", rloc=4, asking=()):
    net = devices(rloc, options)
    for site, peer in net.sites, net.sites[::-1]:
        sink(site.host)
        if site.number in asking:
            site.xtr.lispctl(f"map replace {peer.prefix[4]} rloc {peer.rloc[rloc]} echo-nonce")
    return net


def sent(net):
    lisp = outer_of(net.a, between(net.a, net.b, 4)).lisp
    return lisp.flags, lisp.nonce


def receive(net, flags, nonce, source=None):
    delivered = net.a.delivered()
    outer = encapsulated(net.b, net.a, 4, LISP(between(net.b, net.a, 4), flags=flags, nonce=nonce))
    outer.src = source or outer.src
    from_core(net, net.a, outer)
    delivered.next(lambda ip: ip.udp)


@test
def it_is_off_until_configured():
    net = setup("", asking=[1])
    receive(net, REQUEST, 5)
    eq(sent(net), (0, None))


@test
def a_request_is_echoed_once_and_only_to_the_site_that_asked():
    net = setup()
    eq(sent(net), (0, None), "toward an ETR that does not advertise it")
    receive(net, LISP.E, 5)
    receive(net, ECHO, 6)
    receive(net, REQUEST, 7, net.a.gateway[4])
    eq(sent(net), (0, None))
    receive(net, REQUEST, 0xabcdef)
    eq([sent(net), sent(net)], [(ECHO, 0xabcdef), (0, None)])


@test
def a_path_that_leads_straight_to_the_etr_carries_echoes():
    net = setup()
    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} path {net.b.rloc[4]}+strict")
    receive(net, REQUEST, 5)
    eq(sent(net), (ECHO, 5))


@test
def only_the_right_echo_proves_the_path():
    net = setup(asking=[1])
    flags, nonce = sent(net)
    eq(flags, REQUEST)
    receive(net, ECHO, nonce ^ 1)
    ne(states(net.a.xtr, net.b.eid[4]), {net.b.rloc[4]: "up echo-nonce"})
    receive(net, ECHO, nonce)
    eq(states(net.a.xtr, net.b.eid[4]), {net.b.rloc[4]: "up echo-nonce"})
    ne(wait_for(lambda: sent(net)[1]), nonce, "the next round's nonce")


@test
def requests_take_turns_with_versions():
    net = setup("echo-nonce map-versioning")
    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} rloc 172.31.0.1 echo-nonce version 3")
    seen = set()
    wait_for(lambda: seen.add(sent(net)[0]) or len(seen) > 1)
    eq(seen, {REQUEST, LISP.V})


@test(rloc=FAMILIES)
def both_sides_ask_at_once(rloc):
    net = setup(rloc=rloc, asking=[1, 2])
    net.a.sent()

    def both_up():
        inject(net.a.host, between(net.a, net.b, 4))
        inject(net.b.host, between(net.b, net.a, 4))
        ping(net.a.host, net.b.eid[4])
        return all(states(site.xtr, peer.eid[4]) == {peer.rloc[rloc]: "up echo-nonce"}
                   for site, peer in (net.sites, net.sites[::-1]))
    wait_for(both_up)


@test(rloc=FAMILIES)
def a_path_that_is_dead_one_way_is_left_though_the_peer_keeps_asking(rloc):
    net = setup(rloc=rloc, asking=[1, 2])
    first, second = net.b.rloc[rloc], net.b.rloc[10 - rloc]
    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} rloc {first} rloc {second} priority 2 "
                      "echo-nonce")
    ping(net.a.host, net.b.eid[4])
    events, arriving = nl.Client(net.a.xtr).join("resolve"), Capture(net.b.host, "lan", "in")
    net.core.ip(f"route add blackhole {first}")
    defer(net.core.ip, f"route del blackhole {first}")

    def flows_again():
        for _ in range(3):
            inject(net.b.host, between(net.b, net.a, 4))
            inject(net.a.host, between(net.a, net.b, 4))
        return arriving.drain(lambda ip: ip.udp)
    wait_for(flows_again)
    event = events.event()
    eq((event.command, event.number(nl.REASON), event.address(nl.RLOC)),
       (nl.RLOC_NTF, nl.BY_ECHO_NONCE, first))
    eq(states(net.a.xtr, net.b.eid[4])[first], "down echo-nonce")
    eq(set(destinations(net).values()), {second})

    events.request(nl.RLOC_SET, nl.u32(nl.IFINDEX, events.ifindex), nl.prefix(nl.RLOC, first),
                   nl.u32(nl.PROBE, nl.PROBE_UP))
    eq(states(net.a.xtr, net.b.eid[4])[first], "up probe", "an answered probe has the last word")


main()
