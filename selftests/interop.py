#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Interoperation with Open Overlay Router. $OOR is its program, or a directory that has it.

    host1 -- xtr1 -- core -- xtr2 -- host2       xtr1 is ours and xtr2 theirs;
                      |                          the Map-Server is either's
                  Map-Server
"""

from lib import (FAMILIES, SERVER, Capture, Network, check, eq, ge, main, oor, ping, tcp_transfer,
                 test, wait_for)
from lib.daemon import Lispd
from lib.dataplane import states
from lib.paths import PathNetwork
from lib.routers import router, server_config, site_config, table

SHA1 = "algorithm = sha1"


def their_xtr(site, rloc, instance, proxy_reply=False, via=None):
    """via is an RTR to be reached through."""
    locator = f"rloc-iface {{ interface = wan ip_version = {rloc} priority = 1 weight = 100 }}"
    path = ""
    if via:
        locator = "rloc-address { address = way priority = 1 weight = 100 local = true }"
        path = "explicit-locator-path { elp-name = way " + " ".join(
            f"elp-node {{ address = {hop.rloc[rloc]} strict = true probe = false lookup = false }}"
            for hop in (via, site)) + " }"
    return oor.start(site.xtr, f"""
        {path}
        operating-mode = xTR
        map-request-retries = 2
        rloc-probing {{
            rloc-probe-interval = 2 rloc-probe-retries = 5 rloc-probe-retries-interval = 2
        }}
        map-resolver = {{ {SERVER[rloc]} }}
        map-server {{
            address = {SERVER[rloc]} key-type = 1 key = "key {site.number}"
            proxy-reply = {"on" if proxy_reply else "off"}
        }}""" + "".join(f"""
        database-mapping {{
            eid-prefix = {prefix} iid = {instance}
            {locator}
        }}""" for prefix in site.prefix.values()) + "\n")


def their_rtr(rtr, rloc):
    return oor.start(rtr.xtr, f"""
        operating-mode = RTR
        map-request-retries = 2
        rloc-probing {{ rloc-probe-interval = 0 }}
        map-resolver = {{ {SERVER[rloc]} }}
        rtr-ifaces {{
            rtr-iface {{ iface = wan ip_version = {rloc} priority = 1 weight = 100 }}
        }}\n""")


def their_map_server(net, instance):
    return oor.start(net.server, "operating-mode = MS\ncontrol-iface = wan\n" + "".join(f"""
        lisp-site {{
            eid-prefix = {prefix} iid = {instance} key-type = 1 key = "key {site.number}"
            accept-more-specifics = true
        }}""" for site in net.sites for prefix in site.prefix.values()) + "\n")


def our_xtr(site, rloc, instance, proxy_reply=False, eids=None):
    site.sent()
    daemon = router(site, site_config(site, rloc, f"instance = {instance} probe-interval = 1s",
                                      f"{SHA1} proxy-reply = {proxy_reply}", eids))
    daemon.wait_registered(2)
    return daemon


def answered(source, address):
    """OOR drops packets while it resolves, so the first pings may be lost."""
    try:
        ping(source.host, address, timeout=0.5)
    except AssertionError:
        return False
    return True


def exchange(net, rloc):
    for family in FAMILIES:
        for site, peer in (net.b, net.a), (net.a, net.b):
            wait_for(lambda: answered(site, peer.eid[family]), f"a ping from site {site.number}")
            tcp_transfer(site.host, peer.host, peer.eid[family], 1 << 16)
    eq({eid: rlocs for eid, rlocs in table(net.a).items() if rlocs != "native"},
       {prefix: [net.b.rloc[rloc]] for prefix in net.b.prefix.values()})


def network(kind=Network, **options):
    """OOR's tunnel device takes no oversized segments, so the hosts must send none."""
    oor.program()
    net = kind(server=True, offload=False, **options)
    for site in net.sites:
        site.host.offload("lan", False)
    return net


@test(rloc=FAMILIES, instance=(0, 100))
def their_xtr_with_our_xtr_and_map_server(rloc, instance):
    net, proxy_reply = network(), rloc == 6
    Capture(net.server, "wan", "out", save=True)
    server = Lispd(net.server, server_config(*net.sites, options=f"{SHA1} instance = {instance}"))
    ours = our_xtr(net.a, rloc, instance, proxy_reply)
    arriving = Capture(net.a.xtr, "wan", "in")
    theirs = their_xtr(net.b, rloc, instance, proxy_reply)
    wait_for(lambda: len(server.registered("site2")) == 2, "their registrations")
    exchange(net, rloc)

    # They probe us, and go on sending only if they like the answers.
    for _ in range(3):
        arriving.next(lambda ip: ip.udp and ip.udp.dport == 4342 and ip.udp.payload[0] == 0x12)
    exchange(net, rloc)
    eq([server.counter("drop_malformed"), ours.counter("drop_malformed"),
        server.site("site2")["refused"]], [0, 0, 0], "refused messages")
    eq(server.counter("tx_forwarded") > 0, not proxy_reply, "forwarding by the Map-Server")
    check(theirs.running(), "their xTR has ended")
    for sign in "confirms correct registration", "Successfully probed":
        ge(theirs.output().count(sign), 1, f"{sign!r} in their log")

    # We probe them too, and they come back for a mapping that has changed.
    wait_for(lambda: states(net.a.xtr, net.b.eid[4]) == {net.b.rloc[rloc]: "up probe"})
    asked = Capture(net.b.xtr, "wan", "out")
    net.a.xtr.lispctl(f"db replace {net.a.prefix[4]} rloc {net.a.rloc[rloc]} weight 7")
    asked.next(lambda ip: ip.dst == SERVER[rloc] and ip.udp and ip.udp.payload[0] >> 4 == 8)
    exchange(net, rloc)


@test(rloc=FAMILIES, instance=(0, 100))
def our_xtr_with_their_map_server(rloc, instance):
    net, proxy_reply = network(), rloc == 4
    server = their_map_server(net, instance)
    ours = our_xtr(net.a, rloc, instance, proxy_reply)
    our_xtr(net.b, rloc, instance)
    for family in FAMILIES:
        ping(net.a.host, net.b.eid[family])
    exchange(net, rloc)

    def query(eid):
        return net.b.xtr.lispctl_json(f"query {eid} instance {instance} timeout 5")["records"][0]

    eq(query("10.200.0.1")["action"], "none" if instance else "native")
    net.a.xtr.lispctl(f"db add 10.1.0.128/25 rloc {net.a.rloc[rloc]}")
    ours.wait_registered(3)
    eq(query("10.1.0.129")["eid"], "10.1.0.128/25")
    sent = ours.counter("tx_map_register")
    net.a.xtr.lispctl("db del 10.1.0.128/25")
    wait_for(lambda: ours.counter("tx_map_register") > sent, "the withdrawal")
    eq(query("10.1.0.2")["eid"], "10.1.0.0/24")
    check(server.running(), "their Map-Server has ended")


def relayed(net):
    """Yields the outer sources of what arrives at the ETR."""
    for family in FAMILIES:
        wait_for(lambda: answered(net.a, net.b.eid[family]), "a ping along the path")
        tcp_transfer(net.a.host, net.b.host, net.b.eid[family], 1 << 16)
        arriving = Capture(net.b.xtr, "wan", "in")
        wait_for(lambda: answered(net.a, net.b.eid[family]))
        yield from (ip.src for ip in arriving.drain(lambda ip: ip.inner))


@test(rloc=FAMILIES)
def their_rtr_between_our_sites(rloc):
    net = network(PathNetwork, rtrs="x")
    rtr = net.routers["x"]
    Lispd(net.server, server_config(*net.sites, options=SHA1))
    their_rtr(rtr, rloc)
    our_xtr(net.a, rloc, 0)
    our_xtr(net.b, rloc, 0, eids="".join(
        f"eid {prefix} {{ path '{net.spell('x+strict,etr', rloc)}' {{}} }}\n"
        for prefix in net.b.prefix.values()))
    eq(set(relayed(net)), {rtr.rloc[rloc]})


@test(rloc=FAMILIES)
def our_rtr_between_their_sites(rloc):
    net = network(PathNetwork, rtrs="x")
    rtr = net.routers["x"]
    server = Lispd(net.server, server_config(*net.sites, options=SHA1))
    router(rtr, f"map-resolver = {SERVER[rloc]}\ndevice lisp0 {{ rtr = true }}\n")
    their_xtr(net.a, rloc, 0)
    their_xtr(net.b, rloc, 0, via=rtr)
    wait_for(lambda: len(server.registered("site1") + server.registered("site2")) == 4)
    eq(set(relayed(net)), {rtr.rloc[rloc]})


main()
