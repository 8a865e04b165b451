#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The manual's recipes, from the files in examples/ as they are, on the standard network.

spine.py runs that of the Map-Server, traffic_engineering.py and alt.py theirs.
"""

from lib import (SERVER, Counters, Namespace, Network, eq, ge, is_in, le, main, ping, tcp_transfer,
                 test, wait_for)
from lib.daemon import Lispd
from lib.dataplane import destinations, sink
from lib.examples import read_example, run_example
from lib.routers import route_eids, table
from lib.uplinks import MOBILE_EID, SECOND, Conversation, mapping, new_interface, two_uplinks


def start(ns, name, prefixes=0, devs=("lisp0",)):
    daemon = Lispd(ns, read_example(name))
    # A guest on a busy machine can stand still for longer than the usual time limit.
    ns.ip(*(f"link set {dev} type lisp resolve-timeout 60000" for dev in devs))
    daemon.wait_registered(prefixes)


def start_site1(net, server="map-server"):
    Lispd(net.server, read_example(server))
    start(net.a.xtr, "site1", 2)
    route_eids(net.a)


def stop_forwarding(ns):
    """The recipe must turn it on."""
    ns.sysctl({"net.ipv4.ip_forward": 0})


def reachable(site, prefix):
    return [each["address"] for each in mapping(site, prefix)["locators"] if each["reachable"]]


@test
def static_tunnels():
    net = Network()
    for site in net.sites:
        stop_forwarding(site.xtr)
        run_example(site.xtr, f"static/site{site.number}")
    tcp_transfer(net.a.host, net.b.host, net.b.eid[4], 16 << 10)


@test
def multihoming():
    net = two_uplinks()
    net.b.xtr.ip("route del default metric 2000")
    net.b.xtr.sysctl({"net.ipv4.conf.all.ignore_routes_with_linkdown": 0})
    net.core.sysctl({"net.ipv4.conf.all.rp_filter": 1})
    start_site1(net)
    start(net.b.xtr, "multihoming/site2", 1)
    run_example(net.b.xtr, "multihoming/routes")
    ping(net.a.host, net.b.eid[4])

    # 50 are expected. Chance leaves these bounds less than once in a million runs.
    sink(net.b.host)
    second = list(destinations(net, flows=200).values()).count(SECOND[4])
    ge(second, 20, "flows to the second uplink")
    le(second, 84, "flows to the second uplink")
    answer = net.a.xtr.lispctl_json(f"query {net.b.eid[4]} via {SECOND[4]} count 5 timeout 5")
    eq(answer["from"], SECOND[4], "an answer that has passed the provider's filter")

    net.core.ip(f"link set {net.b.core_dev} down")
    wait_for(lambda: reachable(net.a, net.b.prefix[4]) == [SECOND[4]], "site 1 to hear of it")
    ping(net.a.host, net.b.eid[4])


@test
def a_mobile_node():
    net, eid = two_uplinks(), f"{MOBILE_EID[4]}/32"
    net.b.xtr.ip("link del lan", "link set wan2 down")
    start_site1(net, "mobile/map-server")
    start(net.b.xtr, "mobile/node", 1)
    run_example(net.b.xtr, "mobile/node")
    ping(net.b.xtr, net.a.eid[4])
    talk = Conversation(net, 4, interval=0.1)
    is_in(net.b.rloc[4], reachable(net.a, eid))

    net.b.xtr.ip(*new_interface(4), new_interface(6)[-1])
    wait_for(lambda: set(reachable(net.a, eid)) == set(SECOND.values()), "the new RLOCs")
    talk.goes_on()
    eq(talk.lost(), 0)


@test
def tenants():
    net, colours, hosts = Network(server=True), ("red", "blue"), {}
    Lispd(net.server, read_example("tenants/map-server"))
    for site in net.sites:
        hosts.update({(colour, site): Namespace(colour) for colour in colours})
        site.xtr.ip("link del lan", *(line for n, colour in enumerate(colours) for line in (
            f"link add lan-{colour} index {30 + n} up type veth "
            f"peer name lan index 40 netns {hosts[colour, site]}",
            f"addr add {site.lan[4]}/24 dev lan-{colour}")))
        for colour in colours:
            hosts[colour, site].ip("link set lan up", f"addr add {site.eid[4]}/24 dev lan",
                                   f"route add default via {site.lan[4]}")
        stop_forwarding(site.xtr)
        run_example(site.xtr, "tenants/vrfs")
        start(site.xtr, f"tenants/site{site.number}", 2, colours)

    # The hosts have the same addresses, so only the right one accepts the connection.
    for colour in colours:
        tcp_transfer(hosts[colour, net.a], hosts[colour, net.b], net.b.eid[4], 16 << 10)


@test
def proxies():
    net = Network(server=True)
    site, proxy = net.a, net.b
    Lispd(net.server, read_example("map-server"))
    stop_forwarding(proxy.xtr)
    start(proxy.xtr, "proxies/proxy")
    run_example(proxy.xtr, "proxies/proxy")
    net.core.ip(f"route add 10.0.0.0/8 via {proxy.rloc[4]}")
    start(site.xtr, "proxies/site1", 1)
    run_example(site.xtr, "default-route")

    counters = Counters(proxy.xtr)
    ping(site.host, SERVER[4])
    counters.expect(rx_packets=1, tx_packets=1)
    eq(list(table(site).values()), ["native"], "the site's map-cache")


main()
