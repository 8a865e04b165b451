#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Life with the rest of Linux: filters, NAT, IPsec and the usual tools.

    host1 -- xtr1 -- core -- xtr2 -- host2
                      \\- server                  not a LISP site
"""

import os

from lib import (FAMILIES, SERVER, Capture, Counters, Network, eq, ge, inject, is_in, main, ping,
                 require, tcp_transfer, test)
from lib.dataplane import (DEFAULT, NO_HOST, between, datagram, devices, encapsulated, expect_error,
                           from_core, is_data, is_error, outer_of, sink)
from lib.packet import IP, UNREACHABLE
from lib.process import EXAMPLES

ESP = 50


def nft(ns, rules):
    require("nft")
    ns.run("nft -f -", input=rules)


def chain(hook, rules, kind="filter"):
    return (f"table inet t {{ chain {hook} {{ type {kind} hook {hook} priority 0;\n"
            f"{rules}\n}}\n}}\n")


@test(rloc=FAMILIES)
def strict_rp_filter(rloc):
    net = Network().add_tunnels(rloc)
    for site in net.sites:
        site.xtr.sysctl({"net.ipv4.conf.all.rp_filter": 1})
    ping(net.a.host, net.b.eid[4])
    delivered = net.b.delivered()
    from_core(net, net.b, *(encapsulated(net.a, net.b, rloc, datagram(source, net.b.eid[4]))
                            for source in (SERVER[4], net.a.eid[4])))
    eq(delivered.next(is_data).src, net.a.eid[4])
    eq(delivered.drain(is_data), [])


@test(rloc=FAMILIES)
def the_default_route_recipe_with_rp_filter_and_masquerading(rloc):
    require("nft")
    net = Network(server=True).add_tunnels(rloc)
    site = net.a
    site.xtr.sysctl({"net.ipv4.conf.all.rp_filter": 1})
    site.xtr.run(["sh", "-e", f"{EXAMPLES}/default-route.sh"])
    site.xtr.run(f"nft -f {EXAMPLES}/default-route.nft")
    site.xtr.lispctl(*(f"map add {DEFAULT[f]} action native" for f in FAMILIES))
    for eid in FAMILIES:
        arriving = Capture(net.server, "wan", "in")
        tcp_transfer(site.host, net.server, SERVER[eid], 1 << 17)
        ping(site.host, SERVER[eid])
        eq({ip.src for ip in arriving.drain()}, {site.rloc[eid]}, "masqueraded")
        ping(site.xtr, SERVER[eid])

        delivered = net.b.delivered()
        tcp_transfer(site.host, net.b.host, net.b.eid[eid], 1 << 17)
        eq({ip.src for ip in delivered.drain()}, {site.eid[eid]}, "not masqueraded")
        ping(net.b.host, site.eid[eid])


@test(rloc=FAMILIES)
def nftables_sees_inner_and_outer_packets(rloc):
    net = Network().add_tunnels(rloc)
    nft(net.b.xtr, chain("forward", 'iifname "lisp0" udp sport 1 drop'))
    nft(net.a.xtr, chain("forward", 'oifname "lisp0" udp sport 2 drop')
        + chain("output", "udp dport 4341 udp length 200 drop"))
    for eid, size in (4, 156), (6, 136):
        delivered = net.b.delivered()
        inject(net.a.host, between(net.a, net.b, eid, sport=1), between(net.a, net.b, eid, sport=2),
               between(net.a, net.b, eid, bytes(size), sport=3),
               between(net.a, net.b, eid, sport=4))
        ping(net.a.host, net.b.eid[eid])
        eq([ip.udp.sport for ip in delivered.drain(is_data)], [4])


@test(eid=FAMILIES)
def masquerading_into_the_tunnel_and_errors_back_through_it(eid):
    net = Network().add_tunnels(eid)
    hidden, length = {4: ("192.168.7.2", 24), 6: ("fd00:7::2", "64 nodad")}[eid]
    net.a.host.ip(f"addr add {hidden}/{length} dev lan")
    net.a.xtr.ip(f"route add {hidden} dev lan", f"addr add {net.a.lan[eid]} dev lisp0")
    nft(net.a.xtr, chain("postrouting", 'oifname "lisp0" masquerade', "nat"))
    back, receiver = net.a.delivered(), sink(net.b.host)
    sender = net.a.host.socket(eid)
    sender.bind((hidden, 40000))
    sender.sendto(b"out", (net.b.eid[eid], 9))
    peer = receiver.recvfrom(9)[1]
    eq(peer[0].removeprefix("::ffff:"), net.a.lan[eid])
    receiver.sendto(b"back", peer)
    eq(sender.recv(9), b"back")

    inject(net.a.host, datagram(hidden, net.b.eid[eid], ttl=2))
    error = back.next(is_error)
    eq((error.src, error.dst, error.icmp.quoted.src), (net.a.gateway[eid], hidden, hidden))

    net.a.xtr.ip("link set lisp0 type lisp resolve-timeout 100")
    inner = datagram(hidden, {4: "10.66.0.1", 6: "2001:db8:e:66::1"}[eid])
    inject(net.a.host, inner)
    expect_error(back, inner, UNREACHABLE[eid], NO_HOST[eid])


@test(rloc=FAMILIES)
def an_ipsec_policy_on_the_underlay(rloc):
    net = Network(offload=False).add_tunnels(rloc)
    outer_of(net.a, between(net.a, net.b, 4))  # a route from before the policy is cached
    key = "0x" + os.urandom(20).hex()
    for site in net.sites:
        site.xtr.ip(*(line for x, y in (net.sites, net.sites[::-1]) for line in (
            f"xfrm state add src {x.rloc[rloc]} dst {y.rloc[rloc]} proto esp spi {x.number}000 "
            f"mode transport aead rfc4106(gcm(aes)) {key} 128",
            f"xfrm policy add src {x.rloc[rloc]} dst {y.rloc[rloc]} proto udp dport 4341 "
            f"dir {'out' if x is site else 'in'} tmpl proto esp mode transport")))
    underlay = Capture(net.core, "site1")
    for eid in FAMILIES:
        tcp_transfer(net.a.host, net.b.host, net.b.eid[eid], 1 << 16)
    eq({(ip.proto, ip.mf) for ip in underlay.drain(lambda ip: not ip.icmp)}, {(ESP, False)})

    delivered = net.b.delivered()
    from_core(net, net.b, encapsulated(net.a, net.b, rloc, between(net.a, net.b, 4)))
    ping(net.a.host, net.b.eid[4])
    eq(delivered.drain(is_data), [], "what came in the clear")


@test
def tcpdump_shows_inner_packets_both_ways():
    require("tcpdump")
    net = devices(4)
    tcpdump = net.a.xtr.start("tcpdump -lnti lisp0 -Z root --immediate-mode icmp or icmp6")
    tcpdump.wait_output("listening on")
    for eid, name in (4, "IP"), (6, "IP6"):
        ping(net.a.host, net.b.eid[eid])
        tcpdump.wait_output(f"{name} {net.a.eid[eid]} > {net.b.eid[eid]}: ICMP")
        tcpdump.wait_output(f"{name} {net.b.eid[eid]} > {net.a.eid[eid]}: ICMP")


@test
def ethtool_and_ip_show_the_counters():
    require("ethtool")
    net = devices(6)
    is_in("driver: lisp\n", net.a.xtr.run("ethtool -i lisp0").stdout)
    net.a.xtr.lispctl("map add 10.66.0.0/16 action none")
    counters = Counters(net.a.xtr)
    ping(net.a.host, net.b.eid[4], size=72)
    ping(net.a.host, net.b.eid[6], size=152)
    inject(net.a.host, *[datagram(net.a.eid[4], "10.66.0.1")] * 3)
    from_core(net, net.a, encapsulated(net.b, net.a, 4, b"junk"))
    counters.expect(tx_packets=2, tx_bytes=300, rx_packets=2, rx_bytes=300, tx_drop_negative=3,
                    rx_drop_malformed=1)

    stats = net.a.xtr.ip_json("-s link show lisp0")[0]["stats64"]
    eq([[stats[way][name] for name in ("packets", "bytes", "dropped", "errors")]
        for way in ("tx", "rx")], [[2, 300, 3, 0], [2, 300, 1, 0]])
    rows = (line.split(":") for line in net.a.xtr.run("ethtool -S lisp0").stdout.splitlines()[1:])
    ethtool, ours = {name.strip(): int(value) for name, value in rows}, counters.read()
    ge(ours.pop("tx_link_local"), ethtool.pop("tx_link_local"))
    ours.pop("ifindex", None)
    eq(ethtool, ours)


@test(eid=FAMILIES)
def fragments_under_connection_tracking_are_still_foreign(eid):
    net = Network().add_tunnels(4, "foreign-source drop")
    nft(net.a.xtr, chain("forward", "ct state invalid drop"))
    foreign = {4: "172.30.0.1", 6: "2001:db8:f::1"}[eid]
    whole = bytes(datagram(foreign, net.b.eid[eid], bytes(1992)))[-2000:]
    counters = Counters(net.a.xtr)
    inject(net.a.host, *(IP(foreign, net.b.eid[eid], whole[at:at + 1000], proto=17, ident=9,
                            offset=at, mf=not at) for at in (0, 1000)))
    counters.expect(tx_drop_foreign_source=2, tx_packets=0)


@test(eid=FAMILIES)
def an_error_is_sent_though_tc_has_replaced_the_route(eid):
    net = devices(4)
    net.a.xtr.lispctl(f"map replace {net.b.prefix[eid]} action drop")
    net.a.xtr.run("tc -b -", input="qdisc add dev lisp0 clsact\nfilter add dev lisp0 egress "
                  "matchall action tunnel_key set id 1 src_ip 192.0.2.1 dst_ip 192.0.2.2\n")
    back, inner = net.a.delivered(), between(net.a, net.b, eid)
    inject(net.a.host, inner)
    expect_error(back, inner, UNREACHABLE[eid], NO_HOST[eid])


main()
