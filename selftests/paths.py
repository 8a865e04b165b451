#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Explicit Locator Paths in the module: the examples of draft-farinacci-lisp-te-12.

    host1 -- itr -- core -- etr -- host2        lib/paths.py has the addresses
                   / | \\
               x, y, q, r, z
"""

import collections

from lib import (FAMILIES, PAIRS, Capture, Counters, Namespace, check, defer, eq, inject,
                 inject_link, is_in, main, packet, ping, require, tcp_transfer, test)
from lib import genl as nl
from lib.dataplane import (DEFAULT, HEADERS, NO_HOST, OVERHEAD, between, datagram, encapsulated,
                           expect_error, is_data, is_tunnelled, take)
from lib.groups import GROUP, UNDERLAY_GROUP, smcroute
from lib.paths import Static, Watch, locator
from lib.process import EXAMPLES
from lib.topology import configure, veth


def setup(**options):
    te = Static(**options)
    return te, te.net


def send_as(net, sender, receiver, inner, **fields):
    """From one router's RLOC straight to another's"""
    sender, receiver = net.routers[sender], net.routers[receiver]
    inject(sender.xtr, encapsulated(sender, receiver, 4, inner, **fields))


@test(**PAIRS)
def each_hop_is_visited_and_counts_once(eid, rloc):
    te, net = setup()
    te.map(eid, "x,y,etr", rloc=rloc)
    eq(net.trails(eid, tos=46 << 2 | packet.ECT_0), ["x,y,etr"])
    # The ITR, the core between any two, each RTR and the ETR take one each.
    eq([(ip.src, ip.ttl, ip.inner.ttl, ip.tos) for _, ip in net.seen[1024]],
       [(net.spell(sender, rloc), ttl - 1, ttl, 46 << 2 | packet.ECT_0)
        for sender, ttl in (("itr", 63), ("x", 61), ("y", 59))])
    eq(net.arrived[0].ttl, 57)
    ping(net.a.host, net.b.eid[eid])


@test(eid=FAMILIES)
def congestion_is_carried_on(eid):
    te, net = setup()
    te.map(eid, "x,y,etr")
    watch, delivered, counters = Watch(net), net.b.delivered(), Counters(net.routers["x"].xtr)
    for ecn in packet.NOT_ECT, packet.ECT_1:
        send_as(net, "itr", "x", between(net.a, net.b, eid, tos=ecn), tos=packet.CE)
    eq(delivered.next(is_data).ecn, packet.CE)
    eq({(ip.ecn, ip.inner.ecn) for name, ip in watch.finish()[40000] if name != "x"},
       {(packet.CE, packet.CE)})
    counters.expect(rx_drop_ecn=1, rx_relayed=1, tx_packets=1, rx_packets=0)


@test(eid=FAMILIES)
def large_segments_are_relayed_intact(eid):
    te, net = setup(offload=True)
    te.map(eid, "x,y6,etr")
    tcp_transfer(net.a.host, net.b.host, net.b.eid[eid], 1 << 19)


@test(eid=FAMILIES)
def an_rtr_holds_the_packet_while_it_resolves(eid):
    te, net = setup()
    te.map(eid, "x,y,etr", on=["itr", "y"])
    events, delivered = te.clients["x"].join("resolve"), net.b.delivered()
    inject(net.a.host, between(net.a, net.b, eid))
    miss = events.event()
    eq((miss.address(nl.EID), miss.address(nl.SOURCE)), (net.b.eid[eid], net.a.eid[eid]))
    net.routers["x"].xtr.lispctl(net.spell(f"map add {net.b.prefix[eid]} path x,y,etr"))
    eq(delivered.next(is_data).ttl, 57)


@test(eid=FAMILIES)
def an_rtr_relays_only_along_its_mappings(eid):
    te, net = setup()
    rtr, inner = net.routers["x"], between(net.a, net.b, eid)
    te.map(eid, "x,etr", on=["itr"])
    rtr.xtr.lispctl(f"map add {DEFAULT[eid]} action native")
    counters, back, sent = Counters(rtr.xtr), net.a.delivered(), Capture(rtr.xtr, "wan", "out")
    inject(net.a.host, inner)
    expect_error(back, inner, packet.UNREACHABLE[eid], NO_HOST[eid])
    eq(sent.drain(lambda ip: is_data(ip) or is_tunnelled(ip)), [])

    te.map(eid, "etr", on=["x"])
    eq(net.trails(eid), ["x,etr"])
    send_as(net, "itr", "x", datagram({4: "127.0.0.1", 6: "ff0e::1"}[eid], inner.dst))
    counters.expect(tx_drop_negative=1, rx_drop_malformed=1, tx_native=0)
    defer(rtr.xtr.ip, "link set lisp0 type lisp rtr")
    rtr.xtr.ip("link set lisp0 type lisp nortr")
    inject(net.a.host, inner)
    counters.expect(rx_drop_not_our_eid=1, rx_relayed=0)


@test
def two_paths_share_the_flows_and_fail_over():
    te, net = setup()
    te.map(4, "x+strict,y+strict,etr 1 75", "q+strict,r+strict,etr 1 25", "etr 2")
    first = net.trails(flows=200)
    shares = collections.Counter(first)
    eq(set(shares), {"x,y,etr", "q,r,etr"})
    is_in(shares["x,y,etr"], range(130, 171), "of 200 flows; the hash is fixed")

    # Section 7: only the hop before a dead one knows.
    te.probed("x", "y")
    eq(net.trails(flows=20), [trail.replace("y", "q,r") for trail in first[:20]])
    te.probed("q", "r")
    eq(net.trails(flows=20), [{"x": "x,q,etr", "q": "q,x,etr"}[trail[0]] for trail in first[:20]])
    te.probed("q", "r", nl.PROBE_UP)
    te.probed("itr", "x")
    eq(set(net.trails(flows=20)), {"q,r,etr"})
    te.probed("itr", "q")
    eq(set(net.trails(flows=20)), {"etr"})


@test(eid=FAMILIES)
def a_flow_stays_on_its_path_where_two_run_together(eid):
    te, net = setup()
    paths = "q,x,y,z,etr", "r,x,y,etr"
    te.map(eid, *paths)
    te.map(eid, *paths[::-1], on=["y"])
    eq(set(net.trails(eid, flows=30)), set(paths))

    # The ITR's choice is not the hash's, and only the previous hop tells.
    paths = "q+strict,x,z,etr", "r,x,etr"
    te.map(eid, *paths)
    te.probed("itr", "q")
    eq(set(net.trails(eid, flows=20)), {"r,x,etr"})


@test
def a_dead_hop_is_skipped_unless_it_is_strict():
    te, net = setup()
    te.map(4, "x,y,z,etr", "q,etr 2")
    te.probed("x", "y")
    eq(net.trails(), ["x,z,etr"])
    te.probed("itr", "x")
    eq(net.trails(), ["y,z,etr"])
    te.map(4, "x+strict,y,z,etr", "q,etr 2")
    eq(net.trails(), ["q,etr"])
    te.map(4, "x+strict,y+strict,z,etr")
    eq(net.trails(), ["x,y,z,etr"], "with nothing else left")

    te.map(4, "x,y,etr", "q,r,etr")
    eq(set(net.trails(flows=20)), {"q,r,etr"}, "a whole path before a part of one")


@test
def map_get_shows_the_path_and_the_next_hop():
    te, net = setup()
    itr, rtr = net.a.xtr, net.routers["x"].xtr
    key = f"{net.b.prefix[4]} from {net.a.prefix[4]}"
    line = net.spell(f"{key} path x+probe+strict,y6,etr priority 1 weight 75")
    get = f"map get {net.b.eid[4]} from {net.a.eid[4]}"
    eq(itr.lispctl(f"map add {line}", get).stdout, net.spell(f"{line} next-hop x\n"))
    shown = rtr.lispctl(f"map add {line}", get).stdout
    eq(shown, net.spell(f"{line} next-hop y6\n"))
    te.probed("itr", "x")
    te.probed("x", "y6")
    eq(itr.lispctl(get).stdout, f"{line} down probe\n")
    rtr.lispctl(f"map replace {shown}")
    path, = rtr.lispctl_json(get)[0]["locators"]
    eq((path["address"], path["next_hop"], path["path"][0]),
       (net.b.rloc[4], net.b.rloc[4], {"address": net.spell("x"), "lookup": False, "probe": True,
                                       "strict": True, "local": True}))


@test(rloc=FAMILIES)
def a_lookup_hop_is_resolved_and_its_path_takes_its_place(rloc):
    te, net = setup()
    te.map(4, "x,y+lookup,etr", rloc=rloc)
    te.map("y", "q,r,y", rloc=rloc, on=["q", "r"])
    events, watch, delivered = te.clients["x"].join("resolve"), Watch(net), net.b.delivered()
    inject(net.a.host, between(net.a, net.b, 4))
    miss = events.event()
    eq((miss.address(nl.EID), nl.SOURCE in miss), (net.spell("y", rloc), False))
    te.map("y", "q,r,y", rloc=rloc, on=["x"])
    delivered.next(is_data)
    eq([(name, ip.inner.dst) for name, ip in watch.finish()[40000]],
       [(name, net.b.eid[4]) for name in ("x", "q", "r", "y", "etr")])


@test
def a_lookup_hop_may_be_a_mere_name_but_not_for_another():
    te, net = setup()
    te.map(4, "10.99.0.1+lookup+strict,etr", "z,etr 2")
    te.map("10.99.0.1", "q", "r")
    eq(set(net.trails(flows=20)), {"q,etr", "r,etr"})
    te.map("10.99.0.1", "10.99.0.1+lookup")
    eq(net.trails(), ["z,etr"])


@test
def a_lookup_hop_that_does_not_resolve_is_dead():
    te, net = setup()
    te.map(4, "10.99.0.1+lookup+strict,etr", "etr 2")
    net.a.xtr.ip("link set lisp0 type lisp resolve-timeout 100")
    defer(net.a.xtr.ip, "link set lisp0 type lisp resolve-timeout 60000")
    eq(net.trails(), ["etr"])


@test
def an_xtr_that_relays_speaks_for_no_impostor_and_echoes_no_group():
    te, net = setup()
    te.options("itr", "rtr")
    te.map(4, "etr")
    te.map(GROUP[4], "x", "etr")
    counters = Counters(net.a.xtr)
    send_as(net, "x", "itr", between(net.a, net.b, 4))
    send_as(net, "x", "itr", datagram("10.66.0.1", GROUP[4]))
    counters.expect(rx_relayed=2, rx_drop_rloc_check=1, tx_packets=0)
    send_as(net, "y", "itr", datagram("10.66.0.1", GROUP[4]))
    counters.expect(rx_relayed=1, tx_packets=2)


@test
def relayed_packets_leave_room_in_the_resolver():
    te, net = setup()
    rtr = net.routers["q"].xtr
    rtr.ip("link set lisp0 type lisp queue-bytes 40000")
    defer(rtr.ip, "link set lisp0 type lisp queue-bytes 4194304")
    counters = Counters(rtr)
    for _ in range(40):
        send_as(net, "itr", "q", between(net.a, net.b, 4, bytes(1000)))
    counters.expect(rx_relayed=40, tx_drop_queue_full=40 - counters.changes()["tx_held"])
    inject_link(rtr, "lisp0", between(net.a, net.b, 4, bytes(1000)))
    counters.expect(tx_held=1, misses=1)
    is_in(counters.read()["held_bytes"], range(15000, 25000))
    te.map(4, "etr")


@test
def under_a_second_header_rtrs_know_only_rlocs():
    """Section 5.2's second form, and 5.3's choice by the ITR's address"""
    te, net = setup()
    second = "192.0.2.2"
    for name, router in net.routers.items():
        router.xtr.ip(f"link add te up type lisp instance 9 dev wan {'rtr' * (len(name) == 1)}")
        defer(router.xtr.ip, "link del te")
    net.a.xtr.ip(f"addr add {second} dev wan", f"route add {net.b.rloc[4]} dev te")
    defer(net.a.xtr.ip, f"addr del {second}/32 dev wan")
    te.map(4, "etr", on=["itr"])
    te.database("10.1.0.128/25", second, on="itr")
    te.map("etr", "etr", on=["etr"], table=nl.DATABASE, dev="te")
    te.map(("etr", "itr"), "x,y,etr", dev="te")
    te.map(("etr", second), "q,r,z,etr", dev="te")

    eq(net.trails(), ["x,y,etr"])
    eq({(ip.lisp.instance, ip.inner.dst, ip.inner.inner.dst) for _, ip in net.seen[1024]},
       {(9, net.b.rloc[4], net.b.eid[4])})
    eq(net.trails(source="10.1.0.200"), ["q,r,z,etr"])


@test(eid=FAMILIES)
def classes_of_service_take_their_own_paths(eid):
    te, net = setup()
    te.map(eid, "x,z,y,etr", "q,z,r,etr")
    te.map((net.b.prefix[eid], net.a.eid[eid]), "x,y,etr", "q,r,etr")
    eq(set(net.trails(eid, flows=20)), {"x,y,etr", "q,r,etr"})
    eq(set(net.trails(eid, flows=20, source=net.a.eid[eid] + "2")), {"x,z,y,etr", "q,z,r,etr"})


@test(eid=FAMILIES)
def a_loop_across_mappings_dies_by_ttl(eid):
    te, net = setup()
    te.map(eid, "x,y,etr", on=["itr", "x"], rloc=eid)
    te.map(eid, "y,z,etr", on=["y"], rloc=eid)
    te.map(eid, "z,x,etr", on=["z"], rloc=eid)
    inner, watch, back = between(net.a, net.b, eid, ttl=13), Watch(net), net.a.delivered()
    counters = Counters(net.routers["z"].xtr)
    inject(net.a.host, inner)
    expect_error(back, inner, packet.TIME_EXCEEDED[eid], 0)
    eq("".join(name for name, _ in watch.finish()[40000]), "xyzxyz")
    counters.expect(tx_drop_ttl=1)


@test
def an_rtr_that_has_left_the_path_sends_on_what_still_comes():
    te, net = setup()
    te.map(4, "x,y,etr", on=["itr", "x"])
    te.map(4, "x,z,etr", on=["y", "z"])
    eq(net.trails(), ["x,y,z,etr"])
    te.map(4, "q,r,etr", on=["y", "q", "r"])
    eq(net.trails(), ["x,y,q,r,etr"])


@test(eid=FAMILIES)
def families_mix_along_a_path_and_the_itr_leaves_room(eid):
    te, net = setup()
    te.map(eid, "x4,q4,r6,y4,etr4")
    room, back = 1500 - OVERHEAD[6], net.a.delivered()
    eq(net.trails(eid, data=bytes(room - HEADERS[eid]), df=True), ["x,q,r,y,etr"])
    eq([ip.family for _, ip in net.seen[1024]], [4, 4, 6, 4, 4])
    inner = between(net.a, net.b, eid, bytes(room + 1 - HEADERS[eid]), df=True)
    defer(net.a.host.ip, f"-{eid} route flush cache")
    inject(net.a.host, inner)
    eq(expect_error(back, inner, *packet.TOO_BIG[eid]).mtu, room)


@test(eid=FAMILIES)
def a_narrow_link_after_an_rtr_is_no_black_hole(eid):
    te, net = setup()
    rtr = net.routers["z"]
    te.map(eid, "z,etr")
    rtr.xtr.ip(f"route add {net.b.rloc[4]} via {rtr.gateway[4]} mtu 1400")
    defer(rtr.xtr.ip, f"route del {net.b.rloc[4]}")
    inner, back = between(net.a, net.b, eid, bytes(1380), df=True), net.a.delivered()
    inject(net.a.host, inner)
    eq(expect_error(back, inner, *packet.TOO_BIG[eid]).mtu, 1400 - OVERHEAD[4])

    # With no route to the sender, the outer packet gives.
    net.a.host.ip(f"-{eid} route flush cache")
    rtr.xtr.ip(f"route add unreachable {net.a.prefix[eid]}")
    defer(rtr.xtr.ip, f"route del {net.a.prefix[eid]}")
    delivered = net.b.delivered()
    inject(net.a.host, inner)
    eq(len(delivered.next(is_data).udp.payload), 1380)


@test
def proxies_are_hops_too():
    te, net = setup()
    outside, proxy = net.b.gateway[4], net.routers["y"]
    proxy.xtr.forward()
    defer(proxy.xtr.sysctl, {"net.ipv4.ip_forward": 0, "net.ipv6.conf.all.forwarding": 0})
    te.options("x", "proxy-itr")
    te.options("y", "proxy-etr")
    proxy.xtr.lispctl(f"proxy-source add {net.a.prefix[4]}")
    defer(proxy.xtr.lispctl, "proxy-source flush")
    te.map(4, "x,y,etr")
    eq(net.trails(), ["x,y,etr"])

    te.map(outside, "x,y")
    native, counters = Capture(proxy.xtr, "wan", "out"), Counters(proxy.xtr)
    send_as(net, "itr", "x", datagram("10.66.0.1", outside))
    send_as(net, "itr", "x", datagram(net.a.eid[4], outside))
    eq(native.next(is_data).src, net.a.eid[4])
    counters.expect(rx_packets=1, tx_drop_loop=1)

    te.options("y", "rloc-check")
    send_as(net, "itr", "x", datagram(net.a.eid[4], outside))
    send_as(net, "z", "y", datagram(net.a.eid[4], outside))
    counters.expect(rx_packets=1, rx_drop_rloc_check=1)

    # A proxy ITR in the path starts after itself.
    watch, delivered = Watch(net), net.b.delivered()
    inject(net.routers["x"].xtr, datagram(outside, net.b.eid[4]))
    delivered.next(is_data)
    eq([name for name, _ in watch.finish()[40000]], ["y", "etr"])


@test
def the_previous_hop_is_checked_on_request():
    te, net = setup()
    path, inner = "x+strict,q,y+strict,etr", between(net.a, net.b, 4)
    te.map(4, path)
    te.database(4, path)
    delivered = net.b.delivered()
    send_as(net, "z", "y", inner)
    delivered.next(is_data)

    for name in "x", "y", "z":
        te.options(name, "path-check")
    te.options("etr", "path-check", "rloc-check")
    eq(net.trails(), ["x,q,y,etr"])
    te.probed("x", "q")
    eq(net.trails(), ["x,y,etr"])
    for name, senders in ("y", ("itr", "z", "etr")), ("z", ("itr",)), ("etr", ("itr", "x", "q")):
        counters = Counters(net.routers[name].xtr)
        for sender in senders:
            send_as(net, sender, name, inner)
        counters.expect(rx_drop_path_check=len(senders), tx_packets=0, rx_packets=0)


@test
def a_scrubber_sees_what_is_relayed():
    require("nft")
    te, net = setup()
    rtr, scrubber = net.routers["r"].xtr, Namespace("scrubber")
    near, far = ({4: f"172.18.0.{n}", 6: f"2001:db8:5::{n}"} for n in (1, 2))
    for ns in rtr, scrubber:
        ns.forward()
    rtr.ip(veth("scrub", "rtr", scrubber, 50), *configure("scrub", near))
    defer(rtr.ip, "link del scrub", "link set lisp0 type lisp noservice-chain")
    scrubber.ip(*configure("rtr", far, near))
    scrubber.run(f"nft -f {EXAMPLES}/scrubber.nft")
    rtr.wait_up("scrub")
    scrubber.wait_up("rtr")
    rtr.run(f"sh -e {EXAMPLES}/service-chain.sh")

    for eid in FAMILIES:
        te.map(eid, "r+strict,y,etr 1 1", "q,etr 1 255")
        te.map(eid, "r+strict,y,etr", on=["itr"])
        watch, delivered, scrubbed = Watch(net), net.b.delivered(), Capture(scrubber, "rtr", "in")
        inject(net.a.host, *(between(net.a, net.b, eid, sport=port) for port in (123, 5000)))
        eq(delivered.next(is_data).udp.sport, 5000)
        eq([ip.udp.sport for ip in take(scrubbed, 2)], [123, 5000])
        eq({port: [name for name, _ in visits] for port, visits in watch.finish().items()},
           {123: ["r"], 5000: ["r", "y", "etr"]})


def replicate(te, eid, *receivers):
    """Send to the group, and wait for it at these routers. Returns who got which copy."""
    net = te.net
    for name in receivers:
        te.database((GROUP[eid], net.a.eid[eid]), name, on=name)
    arriving = [Capture(net.routers[name].xtr, "lisp0", "in") for name in receivers]
    watch = Watch(net)
    inject_link(net.a.xtr, "lisp0", datagram(net.a.eid[eid], GROUP[eid]))
    for capture in arriving:
        capture.next(is_data)
    return sorted((name, ip.src, ip.dst) for name, ip in watch.finish()[40000])


@test(eid=FAMILIES)
def copies_for_a_group_part_where_their_paths_do(eid):
    te, net = setup()
    te.map((GROUP[eid], net.a.eid[eid]), "x,y,etr", "x,y,q", "x,r6", "y,z")
    eq(replicate(te, eid, "etr", "q", "r", "z"),
       sorted((to.rstrip("6"), net.spell(sender), net.spell(to)) for sender, to in (
           ("itr", "x"), ("x", "y"), ("y", "etr"), ("y", "q"), ("x6", "r6"), ("itr", "y"),
           ("y", "z"))))


@test(rloc=FAMILIES)
def only_the_next_hop_takes_a_packet_out_of_a_delivery_group(rloc):
    """Section 9's (a, g, b, ETR-B), with x for a and y for b. q is a member too."""
    te, net = setup()
    key, group = (GROUP[4], net.a.eid[4]), UNDERLAY_GROUP[rloc]
    smcroute(net.core, [f"from rtr-x source {net.spell('x', rloc)} group {group} to rtr-y rtr-q"])
    for name in "xyq":
        net.routers[name].xtr.ip("link set lisp0 type lisp dev wan")
        defer(net.routers[name].xtr.ip, "link set lisp0 type lisp nodev")
    for name in "yq":
        te.database(key, group, on=name)
    te.map(key, f"x,{group},y,etr", "r,q,z", rloc=rloc)
    eq(replicate(te, 4, "etr", "z"),
       sorted((name, net.spell(sender, rloc), to or net.spell(name, rloc))
              for name, sender, to in (("x", "itr", 0), ("y", "x", group), ("q", "x", group),
                                       ("etr", "y", 0), ("r", "itr", 0), ("q", "r", 0),
                                       ("z", "q", 0))))


def refusal(client, *locators):
    try:
        client.table(nl.REPLACE, nl.prefix(nl.EID, "10.2.0.0/24"), *map(locator, locators))
    except nl.Refused as refused:
        return refused.text
    return "accepted"


@test
def limits_and_loops_are_refused_and_the_largest_mapping_is_dumped():
    ns = Namespace()
    ns.ip("link add type lisp")
    client = nl.Client(ns)

    def path(n, hops):
        return ",".join(f"2001:db8:{n + 1}::{i + 1}+probe" for i in range(hops))
    for locators, cause in [
            (["192.0.2.7,192.0.2.8,192.0.2.7+strict"], "names an RLOC twice"),
            (["192.0.2.7,192.0.2.8", "192.0.2.7+probe,192.0.2.8"], "same path"),
            (["127.0.0.1,192.0.2.8"], "An RLOC cannot be"),
            (["239.1.1.1,192.0.2.8"], "needs a multicast EID"),
            ([path(0, 17)], "at most 16 hops"),
            ([path(n, 13) for n in range(5)], "at most 64 hops"),
            ([path(n, 2) for n in range(32)], "accepted")]:
        is_in(cause, refusal(client, *locators))
    eq(len(nl.Client(ns).table(nl.GET, dump=True)), 1)
    check(all(len(each["path"]) == 2 for each in ns.lispctl_json("map show")[0]["locators"]))


main()
