#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispd on both sites and on the Map-Server, while the host changes around it.

    host1 -- xtr1 -- core -- xtr2 -- host2
                      |
                  Map-Server
"""

import signal

from lib import (FAMILIES, SERVER, Capture, Counters, Network, defer, eq, genl, is_in, main,
                 ping, require, run, test, wait_for)
from lib.daemon import Lispd
from lib.dataplane import DEFAULT
from lib.process import EXAMPLES
from lib.routers import (PATIENT, Flow, network, route_eids, router, server_config, site_config,
                         table)


def start(net=None, rloc=4, first=None, options="", device=""):
    """The Map-Server and both routers, registered. first is site 1's configuration."""
    net = net or network()
    server = Lispd(net.server, server_config(net.a, net.b, options=options))
    a = router(net.a, first or site_config(net.a, rloc, device))
    b = router(net.b, site_config(net.b, rloc, device))
    for daemon in a, b:
        daemon.wait_registered(2)
    return net, server, a, b


def registered_rlocs(server):
    return [each["address"] for registration in server.site("site1")["prefixes"][0]["registrations"]
            for each in registration["locators"]]


@test
def an_instance_with_hkdf_proxy_replies_and_self_queries():
    net = network()
    net.a.sent()
    more = "algorithm = sha256-hkdf"
    Lispd(net.server, server_config(net.a, net.b, options=f"instance = 100 {more}"))
    for site, proxy in (net.a, "true"), (net.b, "false"):
        router(site, site_config(site, 6, "instance = 100", f"{more} proxy-reply = {proxy}")
               ).wait_registered(2)
    for family in FAMILIES:
        ping(net.a.host, net.b.eid[family])
    eq(table(net.b), {prefix: [net.a.rloc[6]] for prefix in net.a.prefix.values()})

    for site, word, family, replier in (net.a, "self", 4, SERVER), (net.b, "self6", 6, net.b.rloc):
        answer = site.xtr.lispctl_json(f"query {word} instance 100 timeout 5")
        eq((answer["from"], answer["records"][0]["eid"]), (replier[6], site.prefix[family]))
    status = net.a.xtr.lispctl("status").stdout
    is_in(f"map-server {SERVER[6]}: registered, sha256-hkdf, key ID 0, proxy-reply", status)
    is_in("ITR: learned 2", status)


@test
def the_first_mappings_are_news_to_nobody():
    net, _, a, b = start(options="proxy-reply = true")
    Flow(net.a, net.b).finish()
    Flow(net.b, net.a).finish()
    eq([daemon.counter("tx_smr") for daemon in (a, b)], [0, 0], "SMRs")


@test
def a_database_entry_from_lispctl_is_like_a_configured_one():
    net, server, a, _ = start(options="accept-more-specifics = true")
    net.a.sent()
    net.a.xtr.lispctl(f"db add 10.1.0.128/25 rloc {net.a.rloc[6]} rloc {net.a.rloc[4]} version 7")
    a.wait_registered(3)
    records = net.b.xtr.lispctl_json("query 10.1.0.2 timeout 5")["records"]
    eq([(each["eid"], [locator["address"] for locator in each["locators"]], each.get("version"))
        for each in records],
       [("10.1.0.0/24", [net.a.rloc[4]], None), ("10.1.0.128/25", list(net.a.rloc.values()), 7)])

    # One that the site may not have is refused, and both sides say so.
    net.a.xtr.lispctl("db del 10.1.0.128/25", f"db add 10.2.0.0/24 rloc {net.a.rloc[4]}")
    wait_for(lambda: a.servers()[0]["state"] == "partial", "the refusal to be noticed")
    is_in("10.2.0.0/24 not registered", net.a.xtr.lispctl("status").stdout)
    eq(server.site("site2")["last_refusal"]["from"], net.a.rloc[4])
    eq(server.registered("site1"), list(net.a.prefix.values()))

    # What the configuration asks for comes back.
    net.a.xtr.lispctl("db flush")
    a.wait_registered(2)
    eq(list(table(net.a, "db")), list(net.a.prefix.values()))


@test
def an_rloc_follows_an_interface_that_is_not_there_at_first():
    net = network()
    server = Lispd(net.server, server_config(net.a))
    a = router(net.a, site_config(net.a, eids="eid 10.1.0.0/24 { rloc later {} }"), routes=False)
    is_in("waits for its interface", a.device()["reason"])

    defer(net.a.xtr.ip, "link del later")
    net.a.xtr.ip("link add later type veth", "addr add 198.18.0.1/24 dev later",
                 "addr add 198.18.0.2/24 dev later", "addr add 2001:db8:f::1/64 dev later nodad",
                 "addr add 2001:db8:f::2/64 dev later nodad preferred_lft 0", "link set later up")
    wait_for(lambda: registered_rlocs(server) == ["198.18.0.1", "2001:db8:f::1"], "both addresses")
    net.a.xtr.ip("addr flush dev later", "addr add 198.18.1.1/24 dev later")
    wait_for(lambda: registered_rlocs(server) == ["198.18.1.1"], "the new address")
    eq(table(net.a, "db"), {"10.1.0.0/24": ["198.18.1.1"]})
    net.a.xtr.ip("addr flush dev later")
    wait_for(lambda: not server.registered("site1"), "the withdrawal")


@test
def registration_begins_when_a_gateway_appears():
    net = network()
    Lispd(net.server, server_config(net.a))
    net.a.xtr.ip("route del default")
    try:
        a = router(net.a, site_config(net.a), routes=False)
        wait_for(lambda: a.servers()[0].get("reason") == "cannot send: Network is unreachable")
    finally:
        net.a.xtr.ip(f"route add default via {net.a.gateway[4]}")
    a.wait_registered(2)


@test
def reloads_and_restarts_lose_no_packet_and_leave_nothing_behind():
    net, server, a, b = start(options="accept-more-specifics = true")
    extra = (f"eid 10.1.0.128/25 {{ rloc {net.a.rloc[4]} {{}} }}\n"
             "map-cache 10.8.0.0/16 { action = drop } proxy-source = 10.9.0.0/16")
    net.a.xtr.lispctl("map add 10.7.0.0/16 action drop")
    routing = [net.a.xtr.ip(f"-N {what}").stdout for what in ("route show table all", "rule")]
    flows = Flow(net.a, net.b), Flow(net.b, net.a, 6)
    events = genl.Client(net.a.xtr).join("config")

    a.reload(site_config(net.a, device=f"udpcsum = true {extra}"))
    a.wait_registered(3)
    eq({event.prefix(genl.EID) for event in events.events()}, {"10.1.0.128/25", "10.9.0.0/16"},
       "what the reload wrote")
    eq(net.a.xtr.ip_json("-d link show lisp0")[0]["linkinfo"]["info_data"]["udpcsum"], True)
    a.reload(site_config(net.a, device="instance = 5"), "is up with another instance")
    server.reload(server_config(net.b, net.a, options="accept-more-specifics = true"))
    eq(len(server.registered("site1")), 3)
    eq(table(net.a)["10.8.0.0/16"], "drop")

    a.stop(signal.SIGKILL)
    flows[0].advance()
    a.write(site_config(net.a))
    a.start()
    a.wait_registered(2)
    for flow in flows:
        flow.finish()
    eq(table(net.a), {"10.2.0.0/24": [net.b.rloc[4]], "10.7.0.0/16": "drop"})
    eq((list(table(net.a, "db")), table(net.a, "proxy-source")), (list(net.a.prefix.values()), {}))
    eq((a.device()["itr"]["learned"], server.counter("drop_replay")), (1, 0))
    eq([net.a.xtr.ip(f"-N {what}").stdout for what in ("route show table all", "rule")], routing)


@test
def the_device_and_the_module_may_go_and_come_back():
    net, server, a, b = start()
    net.a.xtr.ip("link del lisp0")
    wait_for(lambda: not server.registered("site1"), "the withdrawal")
    eq(a.device()["state"], "waiting")
    net.a.add_device()
    a.wait_registered(2)
    ping(net.a.host, net.b.eid[4])

    try:
        run("rmmod lisp")
        wait_for(lambda: a.device()["state"] == b.device()["state"] == "waiting")
    finally:
        run("modprobe lisp")
    net.a.add_device()
    b.reload(site_config(net.b))
    route_eids(net.b)
    for daemon in a, b:
        daemon.wait_registered(2)
    ping(net.a.host, net.b.eid[6])


@test
def an_underlay_device_may_come_later():
    net = network()
    a = router(net.a, "device lisp0 { dev = later }", routes=False)
    eq(a.device()["reason"], "waiting for the underlay device later")
    defer(net.a.xtr.ip, "link del later")
    net.a.xtr.ip("link add later type veth")
    wait_for(lambda: a.device()["state"] == "up", "the device")
    eq(net.a.xtr.ip_json("-d link show lisp0")[0]["linkinfo"]["info_data"]["link"], "later")


@test
def lost_events_cause_a_resync():
    net = network()
    a = router(net.a, site_config(net.a), routes=False)
    a.process.send_signal(signal.SIGSTOP)
    try:
        rlocs = " ".join(f"rloc 2001:db8:f::{n}" for n in range(1, 33))
        net.a.xtr.lispctl(*[f"db replace 10.1.1.0/24 {rlocs}"] * 2500, "db del 10.1.1.0/24",
                          "db add 10.1.2.0/24 rloc 192.0.2.1", "db add 10.1.3.0/24 rloc 192.0.2.1")
    finally:
        a.process.send_signal(signal.SIGCONT)
    wait_for(lambda: [row["eid"] for row in a.servers()[0]["prefixes"]]
             == ["10.1.0.0/24", "10.1.2.0/24", "10.1.3.0/24", net.a.prefix[6]], "the database")
    eq(a.counter("netlink_overruns"), 1)


@test(selector=("fwmark", "dev"))
def control_messages_keep_out_of_a_default_route(selector):
    net = Network(server=True)
    site = net.a
    Lispd(net.server, server_config(net.a, net.b))
    router(net.b, site_config(net.b, 6)).wait_registered(2)
    site.xtr.ip("link add lisp0 type lisp", "link set lisp0 up", *(
        line for f in FAMILIES for line in (
            f"route replace {DEFAULT[f]} dev lisp0",
            f"route add {DEFAULT[f]} via {site.gateway[f]} "
            + ("table 9" if selector == "fwmark" else "metric 2000"))), "rule add fwmark 9 table 9")
    site.xtr.ip("-6 rule add fwmark 9 table 9")
    tunnel = Capture(site.xtr, "lisp0", "out")
    both = f"map-server {SERVER[6]} {{ key = 'key 1' }}\n"

    a = Lispd(site.xtr, both + site_config(site, 6).replace(SERVER[6], SERVER[4]))
    wait_for(lambda: all("leads into a LISP device" in each.get("reason", "")
                         for each in a.servers()), "the loop to be noticed")
    option = {"fwmark": "fwmark = 9", "dev": "dev = wan"}[selector]
    a.reload(both + site_config(site, 6, option).replace(SERVER[6], SERVER[4]))
    a.wait_registered(4)
    for family in FAMILIES:
        ping(site.host, net.b.eid[family])
    eq(site.xtr.lispctl_json("query self timeout 5")["records"][0]["eid"], site.prefix[4])
    eq(tunnel.drain(lambda ip: ip.udp), [], "control messages in the tunnel")


@test
def strict_rp_filter_and_masquerading_do_not_stop_resolution():
    require("nft")
    net = Network(server=True)
    net.a.xtr.sysctl({"net.ipv4.conf.all.rp_filter": 1})
    net.a.xtr.run(f"nft -f {EXAMPLES}/default-route.nft")
    start(net)
    net.a.xtr.run(["sh", "-e", f"{EXAMPLES}/default-route.sh"])
    ping(net.a.host, net.b.eid[4])
    ping(net.a.host, SERVER[4])
    eq(table(net.a), {"10.2.0.0/24": [net.b.rloc[4]], "128.0.0.0/1": "native"})


@test
def proxies_serve_a_host_that_knows_no_lisp():
    net = Network(server=True)
    site, proxy = net.a, net.b
    net.core.ip(f"route add 10.0.0.0/8 via {proxy.rloc[4]}")
    Lispd(net.server, server_config(site))
    router(proxy, f"map-resolver = {SERVER[4]}\ndevice lisp0 {{ {PATIENT} dev = wan\n"
           f"proxy-itr = true proxy-etr = true proxy-source = {site.prefix[4]} }}")
    router(site, site_config(site, 4, f"dev = wan use-proxy-etr 0.0.0.0/0 "
                             f"{{ rloc {proxy.rloc[4]} {{}} }}")).wait_registered(2)
    site.xtr.ip(f"route add {SERVER[4]} dev lisp0")
    counters = Counters(proxy.xtr)
    ping(net.server, site.eid[4])
    counters.expect(tx_packets=1, rx_packets=1)

    # Forwarded natively, a packet for a hole in the EID space would only come back.
    net.server.socket(4).sendto(b"hole", ("10.99.0.1", 9))
    counters.expect(tx_drop_negative=1, tx_native=0)
    eq(table(proxy), {site.prefix[4]: [site.rloc[4]], "10.64.0.0/10": "native"})


main()
