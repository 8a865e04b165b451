#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Paths and classes that lispd learns, with the files of examples/paths.

    host1 -- itr -- core -- etr -- host2
                   / | \\  \\
                  x, y, q   Map-Server
"""

from lib import SERVER, Capture, defer, eq, inject_link, main, message, ping, shared, test, wait_for
from lib.daemon import Lispd, Peer
from lib.dataplane import datagram, is_data, sink
from lib.examples import read_example
from lib.groups import GROUP
from lib.paths import PathNetwork, Watch
from lib.routers import PATIENT, Flow, route_eids, site_config

PREMIUM = "10.1.0.200"


def example(name):
    return read_example(f"paths/{name}").replace("device lisp0 {", f"device lisp0 {{ {PATIENT} ")


@shared
def network():
    net = PathNetwork("xyq", server=True)
    Capture(net.server, "wan", "out", save=True)
    net.daemons = {"server": Lispd(net.server, example("map-server"))}
    itr = site_config(net.a, eids=f"eid {net.a.prefix[4]} {{ rloc {net.a.rloc[4]} {{}} }}")
    for name in "x", "y", "q", "itr", "etr":
        config = itr if name == "itr" else example("etr" if name == "etr" else "rtr")
        net.daemons[name] = Lispd(net.routers[name].xtr, config)
        route_eids(net.routers[name])
    net.daemons["itr"].wait_registered(1)
    net.daemons["etr"].wait_registered(2)
    sink(net.b.host)
    return net


def paths_on(net, name):
    """Of the mapping for any source, as the draft writes them"""
    names = {router.rloc[4]: name for name, router in net.routers.items()}
    return {",".join(names[hop["address"]] for hop in locator["path"])
            for mapping in net.routers[name].xtr.lispctl_json("map show")
            if mapping["eid"] == net.b.prefix[4] and "source" not in mapping
            for locator in mapping["locators"] if "path" in locator}


@test
def rtrs_have_the_paths_before_the_first_packet():
    net = network()
    for name in "xyq":
        wait_for(lambda: paths_on(net, name) == {"x,y,etr", "q,etr"}, f"the paths on {name}")
    wait_for(lambda: net.daemons["server"].counter("rx_map_notify_ack") >= 4)
    eq(set(net.trails(flows=20)), {"x,y,etr", "q,etr"})


@test
def the_mapping_for_any_source_hides_no_class():
    net = network()
    for name in "itr", "y":
        net.routers[name].xtr.lispctl("map flush")
    net.trails()
    eq(set(net.trails(flows=10, source=PREMIUM)), {"y,etr"})


@test
def a_source_dest_key_is_answered_in_kind():
    net = network()
    key = message.source_dest(f"{PREMIUM}/32", f"{net.b.eid[4]}/32")
    first, second = Peer(net.core, net.a.gateway[4]).resolve(SERVER[4], key)
    eq((first.eid, first.source, first.rlocs),
       (net.b.prefix[4], "10.1.0.128/25", [message.path((net.spell("y"), 0), (net.b.rloc[4], 0))]))
    eq((second.eid, second.source), (net.b.prefix[4], None))


@test
def a_path_changes_under_a_live_flow():
    net = network()
    ping(net.a.host, net.b.eid[4])
    etr, before = net.daemons["etr"], example("etr")
    flow = Flow(net.a, net.b)
    for path in "x,etr", "y,q,etr", "q,x,y,etr":
        etr.reload(before[:before.index("\teid")]
                   + f"eid {net.b.prefix[4]} {{ path '{net.spell(path)}' {{}} }} }}\n")
        # The sites tell those who have lately asked or been sent to.
        wait_for(lambda: ping(net.b.host, net.a.eid[4]) or all(
            paths_on(net, name) == {path} for name in ["itr", *path.split(",")[:-1]]))
        flow.advance()
        eq(net.trails(), [path])
    flow.finish()
    etr.reload(before)
    wait_for(lambda: all(paths_on(net, name) == {"x,y,etr", "q,etr"} for name in ("itr", *"xyq")))


@test
def a_lookup_hop_and_a_group_are_resolved_like_any_eid():
    net = network()
    server, key = net.daemons["server"], f"{GROUP[4]} from {net.a.eid[4]}"
    server.reload(example("map-server").replace("10.2.0.0/24", f"10.2.0.0/24, {GROUP[4]}")
                  + net.spell("mapping 10.99.0.1 { path 'q,y' {} }\n"))
    net.b.xtr.lispctl(net.spell(f"db add {key} path x,10.99.0.1+lookup,etr"))
    defer(net.b.xtr.lispctl, f"db del {key}")
    net.daemons["etr"].wait_registered(3)
    watch, arriving = Watch(net), Capture(net.b.xtr, "lisp0", "in")
    inject_link(net.a.xtr, "lisp0", datagram(net.a.eid[4], GROUP[4]))
    arriving.next(is_data)
    eq([name for name, _ in watch.finish()[40000]], ["x", "q", "y", "etr"])


@test
def probes_find_a_dead_hop_from_the_one_before_it():
    net = network()
    net.trails(flows=20)

    def shows(name, text):
        """Without waiting for them, keep packets coming, which is what keeps up the probing."""
        inject_link(net.a.xtr, "lisp0", *(datagram(net.a.eid[4], net.b.eid[4], sport=2000 + n)
                                          for n in range(8)))
        return net.spell(text) in net.routers[name].xtr.lispctl(f"map get {net.b.eid[4]}").stdout

    for name in "yq":
        net.core.ip(f"route add blackhole {net.spell(name)}")
        defer(net.core.ip, f"route del blackhole {net.spell(name)}")
    wait_for(lambda: shows("x", "weight 75 next-hop etr"), "x to skip y")
    wait_for(lambda: shows("itr", "weight 25 down probe"), "the ITR to leave q")
    eq(set(net.trails(flows=20)), {"x,etr"})


main()
