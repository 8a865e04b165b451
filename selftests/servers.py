#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Traffic while Map-Servers restart, are out of reach, or learn of a site late.

The standard network, with the core as a second Map-Server. tests/unit/lispd/outage_test.c
has the times that each recovery may take; here, SOON only has to be less than any timer that
would mend the fault by itself.
"""

import itertools
import shutil
import signal
import time

from lib import (SERVER, Capture, defer, eq, ge, inject_link, is_in, le, main, ping, test,
                 wait_for)
from lib.daemon import Lispd
from lib.dataplane import scan_packets
from lib.doctor import Diagnosis, eventually
from lib.routers import PATIENT, network, router, server_config, site_config, table
from lib.uplinks import Stream

SOON = 20  # seconds
SECOND_SERVER = "172.16.0.254"
# Mappings are refreshed during a test, as they are after 18 hours.
SHORT_TTL = "max-ttl = 12s\n"


def with_both(site):
    return (site_config(site).replace(f"map-resolver = {SERVER[4]}",
                                      f"map-resolver = {{ {SERVER[4]}, {SECOND_SERVER} }}")
            + f"map-server {SECOND_SERVER} {{ key = 'key {site.number}' }}\n")


def start(net, config, registrations, options=""):
    daemons = [router(site, options + config(site)) for site in net.sites]
    for daemon in daemons:
        daemon.wait_registered(registrations)
    return daemons


def cut(net, *selectors):
    """Has the core lose packets silently. Returns the remedy."""
    def rules(verb, **options):
        net.core.ip(*(f"rule {verb} {each} priority 100 blackhole" for each in selectors),
                    **options)
    rules("add")
    defer(lambda: rules("del", status=None))
    return lambda: rules("del")


def soon(condition, what):
    return wait_for(condition, what, SOON)


def wait_refreshes(daemon, count, counter="rx_map_reply"):
    goal = daemon.counter(counter) + count
    wait_for(lambda: daemon.counter(counter) >= goal, counter)


def restart(daemon, how, keep_state=True):
    daemon.stop(signal.SIGKILL if how == "killed" else signal.SIGTERM)
    if not keep_state:
        shutil.rmtree(daemon.state)
    daemon.start()


@test(state=("kept", "lost"))
def one_of_two_restarts(state):
    net = network()
    first, _ = (Lispd(ns, server_config(net.a, net.b)) for ns in (net.server, net.core))
    a, _ = start(net, with_both, 4, SHORT_TTL)
    stream, bare = Stream(net.a, net.b), net.a.sent()
    restart(first, "killed", state == "kept")
    ping(net.a.host, net.b.eid[6])
    eq(table(net.a)[net.b.prefix[6]], [net.b.rloc[4]])
    wait_refreshes(first, 3, "rx_map_request")
    stream.goes_on()
    eq((stream.lost(), bare.drain(lambda ip: ip.dst in net.b.eid.values())), (0, []))
    eq(a.device()["itr"]["stale"], 0)


@test(how=("stopped", "killed"))
def the_only_one_restarts(how):
    net = network()
    server = Lispd(net.server, server_config(net.a, net.b))
    start(net, site_config, 2)
    restart(server, how)
    ping(net.a.host, net.b.eid[4])
    eq(server.counter("rx_map_register"), 0)
    is_in("restored from the state", net.server.lispctl("site show").stdout)


@test
def the_only_one_loses_its_state():
    net = network()
    server = Lispd(net.server, server_config(net.a, net.b))
    a, _ = start(net, site_config, 2, SHORT_TTL)
    stream = Stream(net.a, net.b)
    restart(server, "killed", keep_state=False)
    wait_refreshes(a, 2, "stale_renewals")
    stream.goes_on()
    eq(stream.lost(), 0)


@test
def a_site_reaches_only_the_second():
    net = network()
    for ns in net.server, net.core:
        Lispd(ns, server_config(net.a, net.b))
    cut(net, f"from {net.b.rloc[4]} to {SERVER[4]}")
    router(net.a, with_both(net.a)).wait_registered(4)
    b = router(net.b, with_both(net.b))
    wait_for(lambda: b.servers()[1]["state"] == "registered")
    ping(net.a.host, net.b.eid[4])
    eq(table(net.a), {net.b.prefix[4]: [net.b.rloc[4]]})
    eventually(net.b.xtr, net.a.eid[4], warnings=["registration-unanswered", "resolver"])


@test
def the_mapping_system_is_out_of_reach_past_a_ttl_and_a_registration():
    net = network()
    server = Lispd(net.server, "registration-timeout = 15s\n" + server_config(net.a, net.b))
    a, _ = start(net, site_config, 2, SHORT_TTL + "register-interval = 5s\n")
    stream = Stream(net.a, net.b)
    mend = cut(net, f"to {SERVER[4]}", "iif server")
    wait_refreshes(a, 2, "stale_renewals")
    wait_for(lambda: server.counter("registrations_expired") == 4
             and a.device()["itr"]["held_down"])
    is_in("has not answered for", net.a.xtr.lispctl("status").stdout)
    Diagnosis(net.a.xtr).expect("resolver", "registration-unanswered", warnings=["mapping"])

    mend()
    soon(lambda: not a.device()["itr"]["stale"], "the mapping to be renewed")
    ping(net.a.host, net.b.eid[6])
    stream.goes_on()
    eq(stream.lost(), 0)
    eventually(net.a.xtr, "")


@test(how=("reloaded", "restarted"))
def a_site_is_added_within_a_cached_negative_answer(how):
    net = network()
    server = Lispd(net.server, server_config(net.a))
    router(net.a, site_config(net.a)).wait_registered(2)
    net.a.host.socket(4).sendto(b"x", (net.b.eid[4], 9))
    eq(wait_for(lambda: table(net.a)), {"10.2.0.0/15": "native"})

    if how == "reloaded":
        server.reload(server_config(net.a, net.b))
    else:
        server.write(server_config(net.a, net.b))
        restart(server, "stopped")
    router(net.b, site_config(net.b))
    soon(lambda: table(net.a) == {net.b.prefix[4]: [net.b.rloc[4]]}, "the new mapping")
    ping(net.a.host, net.b.eid[4])


@test
def packets_for_a_site_that_must_be_registered_never_leave_natively():
    net = network()
    Lispd(net.server, server_config(net.a, net.b, options="unregistered = drop"))
    router(net.a, site_config(net.a, device="dev = wan")).wait_registered(2)
    bare, sender = net.a.sent(), net.a.host.socket(4)
    sender.sendto(b"x", (net.b.eid[4], 9))
    eq(wait_for(lambda: table(net.a)), {net.b.prefix[4]: "drop-policy"})
    sender.sendto(b"x", (net.b.eid[4], 9))
    Diagnosis(net.a.xtr, net.b.eid[4]).expect("mapping", saying="not registered")
    router(net.b, site_config(net.b))
    soon(lambda: table(net.a) == {net.b.prefix[4]: [net.b.rloc[4]]}, "the new mapping")
    ping(net.a.host, net.b.eid[4])
    eq(bare.drain(lambda ip: ip.dst == net.b.eid[4]), [])


@test(identity=("drawn", "configured"))
def a_router_is_cloned_with_its_state(identity):
    net = network()
    server = Lispd(net.server, server_config(net.a, options="merge = true"))
    options = "register-interval = 5s " + f"xtr-id = {7:032x} " * (identity == "configured")

    def config(site):
        return options + site_config(net.a, eids=f"eid {net.a.prefix[4]} "
                                     f"{{ rloc {site.rloc[4]} {{}} }}")
    original = router(net.a, config(net.a))
    original.wait_registered(1)
    clone = router(net.b, "device lisp0 {}")
    clone.stop()
    shutil.copytree(original.state, clone.state, dirs_exist_ok=True)
    clone.write(config(net.b))
    clone.start()
    wait_for(lambda: server.counter("drop_replay"), "the original to be refused")
    if identity == "configured":
        eventually(net.server, "", warnings=["registration-refused"], saying="same xtr-id")
        return
    soon(lambda: len(server.site("site1")["prefixes"][0]["registrations"]) == 2, "both")
    is_in("may be a clone", original.log())


@test
def queued_misses_in_one_prefix_lead_to_few_requests():
    net = network()
    Lispd(net.server, "mapping 10.64.0.0/10 { rloc %s {} }" % net.b.rloc[4])
    a = router(net.a, f"map-resolver = {SERVER[4]} device lisp0 {{ {PATIENT} }}")
    requests = Capture(net.server, "wan", "in")
    a.process.send_signal(signal.SIGSTOP)
    defer(a.process.send_signal, signal.SIGCONT)
    inject_link(net.a.xtr, "lisp0", *itertools.islice(scan_packets(net.a.eid[4]), 4000))
    misses = net.a.xtr.lispctl_json("stats")[0]["held_destinations"]
    ge(misses, 1000, "destinations that wait")
    began = time.monotonic()
    a.process.send_signal(signal.SIGCONT)
    wait_for(lambda: a.counter("requests_covered") + a.counter("tx_map_request") >= misses)
    le(len(requests.drain(lambda ip: ip.udp)), 9 + 50 * (time.monotonic() - began), "Map-Requests")


main()
