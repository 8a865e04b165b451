#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Instance IDs: RFC 9300 8. Both tenants have the same addresses and the same UDP port.

    red1 --- red  -\\                    /- red  --- red2
                    xtr1 -- core -- xtr2
    blue1 -- blue -/                    \\- blue -- blue2

A tenant's device is in a VRF of the xTR, with a host behind it, or is in the host itself.
"""

from lib import (EID_SPACE, FAMILIES, PAIRS, Capture, Counters, Namespace, Network, defer, eq,
                 inject, main, ping, shared, tcp_transfer, test, wait_for)
from lib.dataplane import (DEFAULT, NO_HOST, between, datagram, encapsulated, expect_error,
                           from_core, is_data, is_error, is_tunnelled, outer_of, take, tunnels)
from lib.packet import ICMP, IP, LISP, TIME_EXCEEDED, UNREACHABLE

TENANTS = {"red": 100, "blue": 16777215}
KINDS = ("vrf", "namespace")


def addresses(dev, address):
    return [f"link set {dev} up", f"addr add {address[4]}/24 dev {dev}",
            f"addr add {address[6]}/64 dev {dev} nodad"]


def in_vrf(site, host, name, table):
    site.xtr.ip(f"link add vrf-{name} up type vrf table {table}",
                f"link add {name} up master vrf-{name} type lisp instance {TENANTS[name]}",
                f"link add lan-{name} index {table} master vrf-{name} type veth "
                f"peer name lan netns {host}", *addresses(f"lan-{name}", site.lan),
                *(f"route add {prefix} dev {name} vrf vrf-{name}" for prefix in EID_SPACE.values()))
    host.ip(*addresses("lan", site.eid), *(f"route add default via {a}" for a in site.lan.values()))
    host.wait_up("lan")
    site.xtr.wait_up(f"lan-{name}")
    return site.xtr


def in_namespace(site, host, name, _):
    site.xtr.ip(f"link add {name} netns {host} type lisp instance {TENANTS[name]}")
    host.ip(*addresses(name, site.eid),
            *(f"route add {prefix} dev {name}" for prefix in EID_SPACE.values()))
    return host


@shared
def tenants(kind):
    """Red's RLOCs are IPv4 and blue's IPv6. hosts and owners go by (tenant, site)."""
    net = Network()
    net.hosts, net.owners = {}, {}
    for table, (name, rloc) in enumerate(zip(TENANTS, FAMILIES), 20):
        for site in net.sites:
            host = net.hosts[name, site] = Namespace(f"{name}{site.number}")
            owner = (in_vrf if kind == "vrf" else in_namespace)(site, host, name, table)
            owner.lispctl(*(f"{'db' if s is site else 'map'} add {prefix} rloc {s.rloc[rloc]} "
                            f"dev {name}" for s in net.sites for prefix in s.prefix.values()))
            net.owners[name, site] = owner
    return net


def arriving(net, kind, name, site):
    return Capture(net.hosts[name, site], "lan" if kind == "vrf" else name, "in")


@test(kind=KINDS, eid=FAMILIES)
def each_tenant_reaches_only_itself(kind, eid):
    net = tenants(kind)
    sent = net.a.sent()
    captures = {name: arriving(net, kind, name, net.b) for name in TENANTS}
    outside = net.b.delivered()
    for name in TENANTS:
        inject(net.hosts[name, net.a], *[between(net.a, net.b, eid, name.encode())] * 3)
    eq({(ip.inner.udp.payload.decode(), ip.lisp.instance, ip.udp.dport)
        for ip in take(sent, 6, is_tunnelled)}, {(*pair, 4341) for pair in TENANTS.items()})
    for name, capture in captures.items():
        ping(net.hosts[name, net.a], net.b.eid[eid])
        eq([ip.udp.payload for ip in capture.drain(is_data)], [name.encode()] * 3)
        tcp_transfer(net.hosts[name, net.a], net.hosts[name, net.b], net.b.eid[eid], 1 << 17)
    eq(outside.drain(), [])


@test(kind=KINDS, rloc=FAMILIES)
def only_the_instance_decides(kind, rloc):
    net = tenants(kind)
    counters = Counters(net.owners["red", net.b], "red")
    captures = {name: arriving(net, kind, name, net.b) for name in TENANTS}
    from_core(net, net.b, *(encapsulated(net.a, net.b, rloc, LISP(
        between(net.a, net.b, 4, str(instance).encode()), instance=instance))
        for instance in (None, 0, 101, 100 << 8, *TENANTS.values())))
    counters.expect(rx_packets=1, rx_drop_unknown_instance=4)
    for name, capture in captures.items():
        eq(capture.next(is_data).udp.payload, str(TENANTS[name]).encode())
        eq(capture.drain(is_data), [])


@test(kind=KINDS, eid=FAMILIES)
def errors_go_to_the_tenant_that_caused_them(kind, eid):
    net, name = tenants(kind), {4: "red", 6: "blue"}[eid]
    host = net.hosts[name, net.a]
    back = Capture(host, "lan" if kind == "vrf" else "lo", "in")
    inject(host, between(net.a, net.b, eid, ttl=2 if kind == "vrf" else 1))
    eq(back.next(is_error).src, net.a.gateway[eid], "the source of Time Exceeded")

    # Native forwarding stays out of the underlay, which has a default route.
    target, sent = {4: "10.66.0.1", 6: "2001:db8:e:66::1"}[eid], Capture(net.a.xtr, "wan", "out")
    net.owners[name, net.a].lispctl(f"map add {target} action native dev {name}")
    inner = datagram(net.a.eid[eid], target)
    inject(host, inner)
    expect_error(back, inner, UNREACHABLE[eid], NO_HOST[eid])
    eq(sent.drain(is_data), [])


@test(**PAIRS)
def instance_zero_with_or_without_the_flag(eid, rloc):
    net = tunnels(rloc)
    counters, inner = Counters(net.b.xtr), between(net.a, net.b, eid)
    from_core(net, net.b, *(encapsulated(net.a, net.b, rloc, LISP(inner, instance=instance))
                            for instance in (None, 0, 1)))
    counters.expect(rx_packets=2, rx_drop_unknown_instance=1)


def listening(ns):
    return [":10F5 " in ns.read(name) for name in ("udp", "udp6")]


@test
def the_port_is_open_while_any_device_is_up():
    ns = Namespace()
    ns.ip("link add red type lisp instance 1", "link add blue type lisp instance 2")
    eq(listening(ns), [False, False])
    ns.ip("link set red up", "link set blue up", "link set red down")
    eq(listening(ns), [True, True])
    ns.ip("link del blue")
    eq(listening(ns), [False, False])

    ns.socket(6).bind(("::1", 4341))
    eq("in use" in ns.ip("link set red up", status=2).stderr, True)
    eq(ns.read("udp").count(":10F5 "), 0)


@test
def a_device_goes_with_either_namespace_but_not_with_its_dev():
    underlay, tenant, other = Namespace("underlay"), Namespace("tenant"), Namespace("other")
    underlay.ip("link add wan type dummy", f"link add red netns {tenant} up type lisp instance 1",
                f"link add blue netns {other} up type lisp instance 2 port 4000",
                f"link add green netns {other} type lisp instance 3 dev wan")

    def names():
        return [link["ifname"] for link in other.ip_json("link show type lisp") if link]
    tenant.delete()
    wait_for(lambda: listening(underlay) == [False, False], "red's port to close")
    underlay.ip("link del wan")
    eq(sorted(names()), ["blue", "green"])
    underlay.delete()
    wait_for(lambda: not names(), "the rest to go")


@test(rloc=FAMILIES)
def the_underlay_may_be_in_a_vrf(rloc):
    net = Network()
    net.a.xtr.sysctl({"net.ipv6.conf.wan.keep_addr_on_down": 1})
    net.a.xtr.ip("link add outside up type vrf table 30", "link set wan master outside",
                 f"route add {DEFAULT[rloc]} via {net.a.gateway[rloc]} vrf outside")
    net.a.xtr.wait_up("wan")
    net.add_tunnels(rloc, "dev wan")
    for eid in FAMILIES:
        ping(net.a.host, net.b.eid[eid])
    back = net.a.delivered()
    inject(net.a.host, between(net.a, net.b, rloc, ttl=2))
    eq(back.next(is_error).src, net.a.gateway[rloc])

    # The source RLOC is one that we have in that VRF.
    elsewhere, ours = {4: ("172.31.0.1", "172.31.0.2"), 6: ("2001:db8:d::1", "2001:db8:d::2")}[rloc]
    net.a.xtr.ip(f"addr add {elsewhere} dev lo", f"addr add {ours} dev outside nodad")
    net.a.xtr.lispctl(f"db replace {net.a.prefix[4]} rloc {elsewhere} rloc {ours} priority 2")
    eq(outer_of(net.a, between(net.a, net.b, 4)).src, ours)


def icmp_about(net, family, source, target, icmp, lisp, sport=50000):
    outer = encapsulated(net.a, net.b, family, lisp)
    outer.udp.sport = sport
    icmp.payload = bytes(outer)
    return IP(source, target, icmp)


@test(family=FAMILIES)
def a_tenant_cannot_speak_for_the_core(family):
    net, other = tenants("vrf"), {4: "blue", 6: "red"}[family]
    victim, = set(TENANTS) - {other}
    counters, back = Counters(net.a.xtr, victim), arriving(net, "vrf", victim, net.a)
    lisp = LISP(between(net.a, net.b, family), instance=TENANTS[victim])
    inject(net.hosts[other, net.a], *(
        icmp_about(net, family, net.a.eid[family], net.a.lan[family], icmp, lisp)
        for icmp in (ICMP.too_big(family, 1300, b""), ICMP(TIME_EXCEEDED[family]))))
    counters.expect(icmp_ignored=2, icmp_pmtu=0, icmp_relayed=0)
    eq(back.drain(is_error), [])


@test
def one_tenants_probe_does_not_catch_anothers_error():
    net = tenants("vrf")
    net.a.xtr.lispctl(f"map replace {net.b.prefix[4]} rloc {net.b.rloc[4]} dev blue")
    defer(net.a.xtr.lispctl, f"map replace {net.b.prefix[4]} rloc {net.b.rloc[6]} dev blue")
    back = {name: arriving(net, "vrf", name, net.a) for name in TENANTS}
    sent = Capture(net.a.xtr, "wan", "out")
    for ttl in 2, 9:  # a probe that the core answers, and one that it does not
        inject(net.hosts["red", net.a], IP(net.a.eid[4], net.b.eid[4], ICMP.echo(4), ttl=ttl))
        port = sent.next(lambda ip: ip.inner and ip.ttl == ttl - 1).udp.sport
        if ttl == 2:
            back["red"].next(is_error)
        lisp = LISP(between(net.a, net.b, 4, b"secret"), instance=TENANTS["blue"])
        from_core(net, net.a, icmp_about(net, 4, net.a.gateway[4], net.a.rloc[4],
                                         ICMP(TIME_EXCEEDED[4]), lisp, port))
        eq(back["blue"].next(is_error).icmp.quoted.udp.payload, b"secret")
        eq(back["red"].drain(is_error), [])


main()
