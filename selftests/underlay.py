#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Uplinks that die silently, are deleted, are deprecated, or lie in a VRF.

The network is that of lib/uplinks.py, or the standard one.
"""

import signal

from lib import (FAMILIES, Capture, Counters, Namespace, Network, Skip, defer, eq, is_in,
                 main, ping, test, wait_for)
from lib.daemon import Lispd
from lib.doctor import Diagnosis, eventually
from lib.groups import GROUP, UNDERLAY_GROUP
from lib.routers import route_eids, router, server_config, site_config, table
from lib.topology import configure, veth
from lib.uplinks import (MOBILE_EID, SECOND, SECOND_GATEWAY, Stream, both_rlocs, config, mapping,
                         network, new_interface, start, start_mobile, two_uplinks)

SOON = 20  # seconds: less than any timer that would mend the fault by itself


def kill_first_uplink(net, rloc):
    """The core loses all that comes from it and goes to it. Returns the remedy."""
    def rules(verb, **options):
        for selector in "iif site2", f"to {net.b.rloc[rloc]}":
            net.core.ip(f"-{rloc} rule {verb} {selector} priority 100 blackhole", **options)
    rules("add")
    defer(lambda: rules("del", status=None))
    return lambda: rules("del")


def add_source_rule(net, rloc):
    xtr = net.b.xtr
    xtr.ip(f"route replace default via {SECOND_GATEWAY[rloc]} table 2")
    xtr.ip(f"-{rloc} rule add from {SECOND[rloc]} table 2")
    defer(xtr.ip, f"-{rloc} rule del from {SECOND[rloc]} table 2")


@test(rloc=FAMILIES, routes=("rules", "metrics"))
def an_uplink_dies_behind_a_live_carrier(rloc, routes):
    net = network()
    if routes == "rules":
        add_source_rule(net, rloc)
    _, b = start(net, rloc)
    streams = Stream(net.a, net.b), Stream(net.b, net.a)
    mend = kill_first_uplink(net, rloc)
    for stream in streams:
        stream.goes_on()
    wait_for(lambda: b.device()["etr"]["failed_rlocs"], "the uplink to be blamed", SOON)
    eventually(net.b.xtr, net.a.eid[4], warnings=["underlay"], saying="has a carrier")
    eq(mapping(net.b, net.a.prefix[4])["locators"][0].get("state"), "up", "the peer's locator")

    mend()
    eventually(net.b.xtr, net.a.eid[4])
    Capture(net.b.xtr, "wan", "out").next(lambda ip: ip.inner and ip.src == net.b.rloc[rloc])


@test(rloc=FAMILIES)
def pairs_of_locators_are_judged_with_no_mapping_system(rloc):
    net = network()
    ours, theirs = f"rloc {net.a.rloc[rloc]} {{}}", both_rlocs(net, rloc)
    text = "device lisp0 { eid %s { %s } map-cache %s { %s } }"
    router(net.a, text % (net.a.prefix[4], ours, net.b.prefix[4], theirs))
    b = router(net.b, text % (net.b.prefix[4], theirs, net.a.prefix[4], ours))
    streams = Stream(net.a, net.b), Stream(net.b, net.a)
    kill_first_uplink(net, rloc)
    for stream in streams:
        stream.goes_on()
    eq(b.device()["itr"]["rloc_faults"],
       [{"address": net.a.rloc[rloc], "eid": net.a.prefix[4], "source": SECOND[rloc]}])
    b.stop(signal.SIGKILL)
    streams[1].goes_on()


@test(rloc=FAMILIES, route=("stays", "moves"))
def a_new_peer_reaches_a_site_whose_registering_uplink_died(rloc, route):
    net = network()
    start(net, rloc, device="probe-interval = off" * (route == "moves"),
          body=f"rloc {net.b.rloc[rloc]} {{ priority = 2 }} rloc {SECOND[rloc]} {{}}")
    kill_first_uplink(net, rloc)
    if route == "moves":
        net.b.xtr.ip(f"route del default via {net.b.gateway[rloc]}")
        defer(net.b.xtr.ip, f"route add default via {net.b.gateway[rloc]}")
    wait_for(lambda: f"from {SECOND[rloc]}," in net.server.lispctl("site show site2").stdout,
             "a registration from the other uplink", SOON)
    ping(net.a.host, net.b.eid[4])


@test(daemon=("runs", "restarts"))
def a_node_moves_while_idle_and_calls_a_former_peer(daemon):
    net = two_uplinks()
    node = start_mobile(net, 4, 4)
    ping(net.a.host, MOBILE_EID[4])
    if daemon == "restarts":
        node.stop()
    net.b.xtr.ip(*new_interface(4))
    if daemon == "restarts":
        node.start()
        node.wait_registered(1)
        caller = net.b.xtr.socket(4)
        caller.bind((MOBILE_EID[4], 0))
    wait_for(lambda: (daemon == "runs" or caller.sendto(b"x", (net.a.eid[4], 9)))
             and table(net.a)[f"{MOBILE_EID[4]}/32"] == [SECOND[4]], "the peer to know", SOON)
    ping(net.a.host, MOBILE_EID[4])


def delete_uplink(net, site):
    """Returns what makes it again, with another index."""
    site.xtr.ip("link del wan")

    def make():
        net.core.ip(veth(site.core_dev, "wan", site.xtr, 50),
                    *configure(site.core_dev, site.gateway))
        site.xtr.ip(*configure("wan", site.rloc, site.gateway))
    return make


@test(rloc=FAMILIES, keeper=("lispd", "nobody"))
def a_device_keeps_its_vrf_routes_and_tables_while_its_dev_is_deleted(rloc, keeper):
    net = Network()
    xtr = net.a.xtr
    xtr.sysctl({"net.ipv6.conf.lan.keep_addr_on_down": 1})
    net.add_tunnels(rloc, "dev wan")
    xtr.ip("link add blue up type vrf table 7", "link set lan master blue",
           "link set lisp0 master blue", "route add 10.0.0.0/8 dev lisp0 vrf blue",
           "link add other up type dummy", "route add default dev other metric 9000")
    xtr.lispctl(f"db add {GROUP[rloc]} rloc {UNDERLAY_GROUP[rloc]}")
    if keeper == "lispd":
        daemon = Lispd(xtr, "device lisp0 { dev = wan }")
    ping(net.a.host, net.b.eid[4])
    before, counters = xtr.lispctl("map show", "db show").stdout, Counters(xtr)

    make = delete_uplink(net, net.a)
    net.a.host.socket(4).sendto(b"x", (net.b.eid[4], 9))
    counters.expect(tx_drop_no_route=1, tx_packets=0)
    xtr.ip("link set lisp0 type lisp udpcsum")
    is_in("underlay", Diagnosis(xtr).faults)
    if keeper == "lispd":
        wait_for(lambda: daemon.device().get("reason") == "waiting for the underlay device wan")

    make()
    xtr.wait_up("wan")
    ping(net.a.host, net.b.eid[4])
    link, = xtr.ip_json("-d link show lisp0")
    eq((link["master"], link["linkinfo"]["info_data"]["link"]), ("blue", "wan"))
    eq(xtr.lispctl("map show", "db show").stdout, before)
    is_in(UNDERLAY_GROUP[rloc], xtr.ip("maddr show dev wan").stdout)
    if keeper == "lispd":
        wait_for(lambda: "reason" not in daemon.device())


@test
def an_interface_that_takes_the_index_of_a_deleted_dev_gets_nothing():
    net = Network().add_tunnels(4, "dev wan")
    xtr, index = net.a.xtr, net.a.xtr.ifindex("wan")
    xtr.ip("link del wan", f"link add other index {index} up type dummy",
           f"addr add {net.a.rloc[4]} dev other", "route add default dev other")
    counters = Counters(xtr)
    net.a.host.socket(4).sendto(b"x", (net.b.eid[4], 9))
    counters.expect(tx_drop_no_route=1, tx_packets=0)
    xtr.ip("link set lisp0 type lisp dev other")
    net.a.host.socket(4).sendto(b"x", (net.b.eid[4], 9))
    counters.expect(tx_packets=1)


def into_vrf(net, site, table=30):
    site.xtr.sysctl({"net.ipv6.conf.wan.keep_addr_on_down": 1})
    site.xtr.ip(f"link add outside up type vrf table {table}", "link set wan master outside",
                *(f"route add default via {via} vrf outside" for via in site.gateway.values()))
    site.xtr.wait_up("wan")


@test(state=("up", "down"))
def the_successor_of_a_dev_must_be_in_its_vrf(state):
    net = Network()
    xtr = net.a.xtr
    into_vrf(net, net.a)
    xtr.ip("link set wan mtu 1492", "link add jumbo up mtu 9000 master outside type veth")
    net.add_tunnels(4, "dev wan")
    xtr.ip(f"link set lisp0 {state}")
    make = delete_uplink(net, net.a)
    xtr.ip("link set lisp0 up", "route replace 10.0.0.0/8 dev lisp0")
    eq(xtr.ip_json("link show lisp0")[0]["mtu"], 1456)

    make()
    counters = Counters(xtr)
    for source, target in (net.a, net.b), (net.b, net.a):
        source.host.socket(4).sendto(b"x", (target.eid[4], 9))
    counters.expect(tx_drop_no_route=1, tx_packets=0, rx_packets=0)
    is_in("VRF", xtr.ip("link set lisp0 type lisp dev wan", status=2).stderr)
    xtr.ip("link set wan master outside", f"route add default via {net.a.gateway[4]} vrf outside")
    ping(net.a.host, net.b.eid[4])


@test(rloc=FAMILIES, dev=("wan", "outside"))
def lispd_follows_its_underlay_into_a_vrf_and_into_its_successor(rloc, dev):
    net = Network(server=True)
    Lispd(net.server, server_config(net.a, net.b))
    into_vrf(net, net.a)
    daemons = (router(net.a, site_config(net.a, rloc, f"dev = {dev}")),
               router(net.b, site_config(net.b, rloc)))
    for daemon in daemons:
        daemon.wait_registered(2)
    ping(net.b.host, net.a.eid[4])

    net.a.xtr.ip("link del outside")
    into_vrf(net, net.a, 31)
    ping(net.b.host, net.a.eid[6])


@test
def a_lispd_that_is_started_in_another_vrf_speaks_in_that_of_its_underlay():
    net = Network(server=True)
    net.a.xtr.ip("link add mgmt up type vrf table 9")
    if net.a.xtr.ip("vrf exec mgmt true", status=None).returncode:
        raise Skip("this kernel cannot run ip vrf exec")
    Lispd(net.server, server_config(net.a, net.b))
    Lispd(net.a.xtr, site_config(net.a), prefix="ip vrf exec mgmt".split()).wait_registered(2)
    route_eids(net.a)
    router(net.b, site_config(net.b)).wait_registered(2)
    ping(net.b.host, net.a.eid[4])


@test(rloc=FAMILIES, device=("", "dev = wan"))
def control_messages_leave_from_the_rloc(rloc, device):
    net = Network(server=True)
    own = {4: "192.0.2.55", 6: "2001:db8:c:1::55"}[rloc]
    # The routes never choose a secondary address, nor a deprecated one.
    net.a.xtr.ip(f"addr add {own}/{24 if rloc == 4 else '64 nodad preferred_lft 0'} dev wan")
    Lispd(net.server, server_config(net.a, net.b))
    sent = net.a.sent()
    router(net.a, config(net.a, rloc, f"rloc {own} {{}}", f"probe-interval = 100ms {device}")
           ).wait_registered(1)
    router(net.b, site_config(net.b, rloc)).wait_registered(2)
    ping(net.b.host, net.a.eid[4])
    wait_for(lambda: mapping(net.a, net.b.prefix[4])["locators"][0].get("rtt_us"))
    eq({ip.src for ip in sent.drain(lambda ip: ip.udp)}, {own})


@test
def a_deprecated_address_serves_until_there_is_a_better_one():
    net = Network(server=True)
    xtr, old, new = net.a.xtr, net.a.rloc[6], "2001:db8:c:1::2"
    Lispd(net.server, server_config(net.a, net.b))
    router(net.b, site_config(net.b, 6)).wait_registered(2)
    a = router(net.a, config(net.a, 6, "rloc wan { family = ipv6 }"))
    a.wait_registered(1)
    ping(net.b.host, net.a.eid[4])

    def published(*want):
        wait_for(lambda: table(net.b)[net.a.prefix[4]] == list(want), f"the locators {want}")
    xtr.ip(f"addr change {old}/64 dev wan nodad valid_lft 7200 preferred_lft 0",
           "addr add fd00::1/64 dev wan nodad")
    published(old, "fd00::1")
    xtr.ip("addr del fd00::1/64 dev wan")
    published(old)
    stream = Stream(net.b, net.a)
    xtr.ip(f"addr add {new}/64 dev wan nodad")
    published(new)
    stream.goes_on()
    eq(stream.lost(), 0)


@test(rloc=FAMILIES)
def the_mtu_follows_the_interfaces_that_have_our_rlocs(rloc):
    ns = Namespace()
    first, second = {4: ("192.0.2.1", "192.0.2.2"), 6: ("2001:db8::1", "2001:db8::2")}[rloc]

    def becomes(mtu):
        wait_for(lambda: ns.ip_json("link show lisp0")[0]["mtu"] == mtu, f"an MTU of {mtu}")
    ns.ip("link add wan up mtu 1492 type veth peer name wan2", "link set wan2 up mtu 1480",
          "link add lan up type dummy", f"addr add {first} dev wan", "link add up type lisp")
    becomes(1464)
    ns.lispctl(f"db add 10.1.0.0/24 rloc {first} rloc {second}")
    becomes(1456)
    if rloc == 6:
        ns.sysctl({"net.ipv6.conf.wan2.accept_dad": 1})
    ns.ip(f"addr add {second} dev wan2")
    becomes(1444)
    ns.ip("link set wan2 mtu 9000")
    becomes(1456)
    ns.lispctl(f"db replace 10.1.0.0/24 rloc {second}")
    becomes(8964)
    ns.ip("link set wan2 mtu 1400", f"addr del {second} dev wan2", f"addr add {second} dev lan",
          "link set lan mtu 1450")
    becomes(1456)


@test
def the_doctor_tells_of_an_uplink_that_the_mtu_cannot_follow():
    net = Network().add_tunnels(4)
    net.a.xtr.ip("link set wan mtu 1492", "addr add 172.31.0.1 dev lo")
    net.a.xtr.lispctl(*(f"db replace {each} rloc 172.31.0.1" for each in net.a.prefix.values()))
    Diagnosis(net.a.xtr).expect(warnings=["mtu"]).obey()
    eq(net.a.xtr.ip_json("link show lisp0")[0]["mtu"], 1456)


main()
