#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Recursive tunnelling: the RLOCs of lisp0 are EIDs of a second device, te.

    host1 -- lisp0 -- te -- core -- te -- lisp0 -- host2
                  xtr1                xtr2
"""

from lib import (FAMILIES, Counters, Network, defer, eq, inject, is_in, le, main, ping, shared,
                 tcp_transfer, test, wait_for)
from lib.dataplane import HEADERS, OVERHEAD, between, datagram, is_error, sink
from lib.packet import TOO_BIG

MIDDLE = {4: "172.29.0.{}", 6: "2001:db8:a::{}"}
LOOP = {4: "172.28.0.{}", 6: "2001:db8:b::{}"}


@shared
def nested(middle):
    """The outermost RLOCs are of the other family."""
    net = Network(offload=False)
    for site, peer in (net.a, net.b), (net.b, net.a):
        ours, theirs = (MIDDLE[middle].format(s.number) for s in (site, peer))
        site.add_device()
        site.xtr.ip("link add te up type lisp instance 9", f"addr add {ours} dev te",
                    f"route add {theirs} dev te")
        site.xtr.lispctl(f"db add {ours} rloc {site.rloc[10 - middle]} dev te",
                         f"map add {theirs} rloc {peer.rloc[10 - middle]} dev te",
                         *(f"db add {p} rloc {ours} dev lisp0" for p in site.prefix.values()),
                         *(f"map add {p} rloc {theirs} dev lisp0" for p in peer.prefix.values()))
    return net


@test(middle=FAMILIES, eid=FAMILIES)
def two_headers(middle, eid):
    net = nested(middle)
    sent = net.a.sent()
    ping(net.a.host, net.b.eid[eid])
    outer = sent.next(lambda ip: ip.inner)
    eq((outer.dst, outer.lisp.instance, outer.inner.dst, outer.inner.lisp.instance,
        outer.inner.inner.dst),
       (net.b.rloc[10 - middle], 9, MIDDLE[middle].format(2), None, net.b.eid[eid]))
    eq({outer.ttl, outer.inner.ttl, outer.inner.inner.ttl}, {63})
    tcp_transfer(net.a.host, net.b.host, net.b.eid[eid], 1 << 18)


@test(middle=FAMILIES)
def the_sender_is_told_the_room_under_both(middle):
    net, room = nested(middle), 1500 - OVERHEAD[4] - OVERHEAD[6]
    receiver, back = sink(net.b.host), net.a.delivered()
    net.a.host.ip("route flush cache")
    fits, too_big = (between(net.a, net.b, 4, bytes(size - HEADERS[4]), df=True)
                     for size in (room, room + 1))
    inject(net.a.host, fits)
    eq(len(receiver.recv(2000)), room - HEADERS[4])
    # The first may be spent on teaching lisp0 what te can carry.
    errors = wait_for(lambda: back.drain(is_error) or inject(net.a.host, too_big))
    eq((errors[0].icmp.type, errors[0].icmp.code, errors[0].icmp.mtu), (*TOO_BIG[4], room))


@test(family=FAMILIES)
def a_loop_between_devices_ends_at_the_third_header(family):
    net = nested(4)
    first, second = (LOOP[family].format(n) for n in (1, 2))
    net.a.xtr.ip(f"route add {first} dev te", f"route add {second} dev lisp0")
    net.a.xtr.lispctl(f"map add {first} rloc {second} dev te",
                      f"map add {second} rloc {first} dev lisp0")
    counters, sent = Counters(net.a.xtr), net.a.sent()
    inject(net.a.host, datagram(net.a.eid[family], second))
    counters.expect(tx_drop_loop=1, tx_packets=1)

    # A queue hides the depth. Each round adds two headers, until the packet is too large.
    net.a.xtr.run("tc qdisc add dev te root netem delay 50ms")
    defer(net.a.xtr.run, "tc qdisc del dev te root")

    def went_round():
        rounds = Counters(net.a.xtr)
        inject(net.a.host, datagram(net.a.eid[family], second))
        wait_for(lambda: " 0b 0p " in net.a.xtr.run("tc -s qdisc show dev te").stdout)
        le(rounds.changes()["tx_packets"], 1500 // (2 * OVERHEAD[family]) + 1)
        return rounds.changes()["tx_packets"] >= 3
    wait_for(went_round)
    eq(sent.drain(lambda ip: ip.udp), [])


@test
def devices_cannot_be_each_others_dev():
    net = nested(4)
    net.b.xtr.ip("link add one type lisp instance 1", "link add two type lisp instance 2 dev one")
    is_in("on top of this one", net.b.xtr.ip("link set one type lisp dev two", status=2).stderr)
    net.b.xtr.ip("link del one")
    # Nor does the successor of a deleted dev close the loop.
    net.b.xtr.ip("link add one up type lisp instance 1 dev two")
    is_in("on top of this one", net.b.xtr.ip("link set two type lisp dev one", status=2).stderr)


main()
