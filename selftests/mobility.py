#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Mappings change under a live flow: SMRs, Map-Versions, clock sweep, gleaning and moves.

The network is that of lib/uplinks.py.
"""

import time

from lib import SERVER, eq, ge, main, message, ping, test, wait_for
from lib.daemon import Peer
from lib.dataplane import datagram, encapsulated, from_core, sink
from lib.routers import PATIENT, router, table
from lib.uplinks import (MOBILE_EID, MOVED, SECOND, SECOND_GATEWAY, Conversation, Stream,
                         both_rlocs, config, mapping, network, new_address, new_interface, start,
                         start_mobile, two_uplinks)

VERSIONING = "map-versioning = true"


def wait_cached(net, rlocs, version=None):
    def cached():
        row = mapping(net.a, net.b.prefix[4])
        return ([each["address"] for each in row["locators"]] == rlocs
                and row.get("version") == version)
    wait_for(cached, f"site 1 to have {rlocs} in version {version}")


@test(rloc=(4, 6))
def an_rloc_is_withdrawn_with_no_packet_lost(rloc):
    net, proxy = network(), f"proxy-reply = {rloc == 6}"
    _, b = start(net, rloc, f"version = 4095 {both_rlocs(net, rloc)}", VERSIONING, proxy,
                 "version = 1")
    streams = Stream(net.a, net.b), Stream(net.b, net.a)
    b.reload(config(net.b, rloc, f"version = 4095 rloc {SECOND[rloc]} {{}}", VERSIONING, proxy))
    wait_cached(net, [SECOND[rloc]], 1)
    for stream in streams:
        stream.goes_on()
        eq(stream.lost(), 0)

    # As after a reboot, the kernel knows nothing.
    b.stop()
    net.b.xtr.ip("link del lisp0")
    b.start()
    b.wait_registered(1)
    eq(mapping(net.b, net.b.prefix[4], "db")["version"], 1)


@test
def an_old_version_in_a_one_way_flow_is_solicited():
    net = network()
    # A probe would tell the ETR of this ITR before the version does.
    a, b = start(net, body=f"version = 7 {both_rlocs(net, 4)}",
                 device=f"{VERSIONING} probe-interval = off")
    stream = Stream(net.a, net.b)
    b.stop()
    b.start()
    b.wait_registered(1)
    eq(b.device()["etr"]["recent_peers"], 0)
    net.b.xtr.lispctl(f"db replace {net.b.prefix[4]} rloc {SECOND[4]} version 8")
    wait_cached(net, [SECOND[4]], 8)
    ge(a.counter("rx_smr"), 1)
    stream.goes_on()
    eq(stream.lost(), 0)


@test
def a_scheduled_change_lowers_the_ttl_and_then_happens():
    def schedule(seconds):
        when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + seconds))
        b.reload(config(net.b, 4, f"{body} change {when} {{ rloc {SECOND[4]} {{}} }}"))

    net = network()
    body = f"rloc {net.b.rloc[4]} {{}}"
    _, b = start(net, body=body)
    stream, asker = Stream(net.a, net.b), Peer(net.a.xtr, net.a.rloc[4], 0)
    for hours, ttl in (25, 1440), (23, 60), (0.9, 1):
        schedule(hours * 3600)
        record, = asker.resolve(SERVER[4], net.b.eid[4])
        eq((record.ttl, record.rlocs), (ttl, [net.b.rloc[4]]))
    schedule(2)
    wait_cached(net, [SECOND[4]])
    stream.goes_on()
    eq(stream.lost(), 0)


@test(rloc=(4, 6))
def a_gleaned_source_serves_until_it_is_verified(rloc):
    net, eid = network(), 10 - rloc
    resolver = Peer(net.server, SERVER[rloc])
    a = router(net.a, f"map-resolver = {SERVER[rloc]} device lisp0 {{ {PATIENT} glean = true\n"
               f"eid {net.a.prefix[eid]} {{ rloc {net.a.rloc[rloc]} {{}} }} }}")
    router(net.b, f"device lisp0 {{ eid {net.b.prefix[eid]} {{ rloc {net.b.rloc[rloc]} {{}} }}\n"
           f"map-cache {net.a.prefix[eid]} {{ rloc {net.a.rloc[rloc]} {{}} }} }}")
    ping(net.b.host, net.a.eid[eid])
    request = resolver.receive()
    eq(request.questions[0].eid.partition("/")[0], net.b.eid[eid])
    resolver.answer(request, message.record(net.b.prefix[eid], SECOND[rloc]))
    verified = {net.b.prefix[eid]: [SECOND[rloc]]}
    wait_for(lambda: table(net.a) == verified, "the verified mapping alone")

    # A verified source is never gleaned, and another only once, however often it is forged.
    sink(net.a.host)
    forged = [encapsulated(net.b, net.a, rloc, datagram(source, net.a.eid[eid]))
              for source in (net.b.eid[eid], {4: "10.66.0.1", 6: "2001:db8:e:66::1"}[eid])]
    wait_for(lambda: from_core(net, net.a, *forged) or a.counter("gleans_refused"))
    eq((a.counter("gleans"), table(net.a)), (2, verified))
    ping(net.b.host, net.a.eid[eid])


@test(rloc=(4, 6))
def a_mobile_node_keeps_its_connection(rloc):
    def reachable():
        return [each["address"] for row in net.a.xtr.lispctl_json("map show")
                for each in row["locators"] if each["reachable"]]

    def wait_at(address):
        talk.goes_on()
        wait_for(lambda: reachable() == [address], f"{MOBILE_EID[eid]} to be at {address}")

    net, eid = two_uplinks(), 10 - rloc
    node = start_mobile(net, rloc, eid)
    talk = Conversation(net, eid)
    net.b.xtr.ip(*new_interface(rloc))
    wait_at(SECOND[rloc])

    # For a while it has no address at all, and then no route.
    leave, *arrive = new_address(rloc, "wan2", SECOND, MOVED, SECOND_GATEWAY)
    net.b.xtr.ip(leave)
    wait_for(lambda: node.device()["etr"]["database"] == 0, "the EID to be withdrawn")
    for command in arrive:
        net.b.xtr.ip(command)
    wait_at(MOVED[rloc])
    eq(talk.lost(), 0)


main()
