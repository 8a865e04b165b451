#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispctl doctor: site 1 is broken in each way, and mended by the commands that it suggests.

The standard network, with a server. Site 2 has static tables, and stays as it is.
"""

import contextlib
import os
import signal
import threading

from lib import (EID_SPACE, FAMILIES, SERVER, Failure, Namespace, Network, check, defer, eq, ge,
                 is_in, le, main, not_in, ping, require, run, shared, tcp_transfer, test, wait_for)
from lib.daemon import Lispd
from lib.doctor import FAULT_FOUND, Diagnosis, eventually
from lib.process import EXAMPLES
from lib.users import as_user
from lib.routers import router, server_config, site_config

DEFAULT = {4: "0.0.0.0/0", 6: "::/0"}
MODPROBE = "/proc/sys/kernel/modprobe"


def tables(site, peer, rloc=4):
    return [f"{table} replace {prefix} rloc {owner.rloc[rloc]}"
            for table, owner in (("db", site), ("map", peer)) for prefix in owner.prefix.values()]


def tunnel(site, peer, options=""):
    site.add_device(options)
    site.xtr.lispctl(*tables(site, peer))


@shared
def network():
    net = Network(server=True)
    net.a.xtr.sysctl({"net.ipv6.conf.all.keep_addr_on_down": 1})
    tunnel(net.b, net.a)
    return net


def working(options=""):
    net = network()
    defer(lambda: net.a.xtr.ip("link del lisp0", status=None))
    tunnel(net.a, net.b, options)
    return net, net.a.xtr


def change(ns, do, *undo):
    ns.ip(*do.split("; "))
    defer(lambda: ns.run("ip -force -b -", input="\n".join(undo), status=None))


def sysctl(ns, name, value, back):
    ns.sysctl({name: value})
    defer(ns.sysctl, {name: back})


def answers(ns, address, size, timeout):
    with contextlib.suppress(Failure, OSError):
        ping(ns, address, size, timeout)
        return True


def flows(family=4, size=56, ns=None, to=None):
    net = network()
    wait_for(lambda: answers(ns or net.a.host, to or net.b.eid[family], size, 1), "an answer")


def is_broken(family=4, size=56, ns=None, to=None):
    net = network()
    check(not answers(ns or net.a.host, to or net.b.eid[family], size, 0.2), "it still works")


def mend(diagnosis, arguments="", **traffic):
    is_broken(**traffic)
    diagnosis.obey()
    flows(**traffic)
    Diagnosis(network().a.xtr, arguments).expect()


def stream(ns, address, size=1):
    """Datagrams until the test ends, or for a minute"""
    def send():
        for _ in range(1200):
            with contextlib.suppress(OSError):
                sock.sendto(bytes(size), (address, 9))
            if stop.wait(0.05):
                break

    sock, stop = ns.socket(4), threading.Event()
    thread = threading.Thread(target=send)
    thread.start()
    defer(thread.join)
    defer(stop.set)


@test
def a_working_site():
    net, xtr = working()
    stream(net.a.host, net.b.eid[4])
    eq(xtr.lispctl("doctor").stdout, "Examined 1 device: 0 faults, 0 warnings\n")
    for family in FAMILIES:
        flows(family)
        found = Diagnosis(xtr, net.b.eid[family]).expect(
            saying=f"{net.b.prefix[family]}, which leads to RLOC {net.b.rloc[4]} through wan")
        not_in("mtu", found.notes)
    Diagnosis(xtr, net.a.eid[4]).expect(saying="Its packets leave through lan")
    Diagnosis(xtr, "10.9.0.1").expect("mapping", saying="10.9.0.1 has no mapping")
    Diagnosis(xtr, f"{net.b.eid[4]} from 10.7.0.1").expect("database", saying="10.7.0.1 is not")


@test
def mistakes_in_the_command():
    errors = network().core.run("lispctl -force -b -", status=2, input="\n".join(
        f"doctor {words}" for words in ("10.2.0.0/24", "host", "from 10.1.0.1", "::1 from 10.1.0.1",
                                        "wait 61", "233.252.0.1", "dev red"))).stderr.splitlines()
    eq(len(errors), 8)
    for error, cause in zip(errors, ("not an IPv4", 'unknown word "host"', "from needs an EID",
                                     "same family", "out of range", "is a group", "no device")):
        is_in(cause, error)


@test
def link_down():
    _, xtr = working()
    xtr.ip("link set lisp0 down")
    Diagnosis(xtr).expect("link").obey()
    mend(Diagnosis(xtr).expect("route"))
    flows(6)


@test(setting=("ipv4.ip_forward", "ipv4.conf.lan.forwarding", "ipv4.conf.lisp0.forwarding",
               "ipv6.conf.all.forwarding"))
def forwarding_off(setting):
    _, xtr = working()
    defer(xtr.forward)
    xtr.sysctl({f"net.{setting}": 0})
    found = Diagnosis(xtr).expect("forwarding", saying=f"IPv{setting[3]} forwarding is off")
    eq(len(found.commands), 1)
    mend(found, family=int(setting[3]))


@test
def the_text_fits_80_columns_and_odd_names_are_quoted():
    ns = Namespace()
    for instance, name in enumerate(("a.b;c", "$(x)'\x1b", "#\udce9")):
        ns.run(["ip", "link", "add", "name", name, "type", "lisp", "instance", instance,
                "proxy-etr"])
    ns.lispctl(*(f"proxy-source add 10.1.0.0/24 dev {name}"
                 for name in ("a.b;c", r"$(x)'\x1b", r"\x23\xe9")))
    Diagnosis(ns).expect("link").obey()
    ns.sysctl({"net.ipv4.ip_forward": 1})
    with ns:
        for name in os.listdir("/proc/sys/net/ipv4/conf"):
            if name != "all":
                with open(f"/proc/sys/net/ipv4/conf/{name}/forwarding", "w") as file:
                    file.write("0")

    text = ns.lispctl("-w 80 doctor wait 0", status=FAULT_FOUND).stdout
    le(max(map(len, text.splitlines())), 80, text)
    is_in("fault [forwarding] a.b;c\n"
          "    IPv4 forwarding is off for what arrives on a.b;c.\n"
          "    Type: echo 1 >/proc/sys/net/ipv4/conf/'a.b;c'/forwarding\n", text)
    Diagnosis(ns).expect("forwarding").obey()
    Diagnosis(ns).expect()


@test(family=FAMILIES)
def no_route_into_the_device(family):
    net, xtr = working()
    xtr.ip(f"route del {EID_SPACE[family]}")
    mend(Diagnosis(xtr).expect("route", saying=f"No IPv{family} route"), family=family)

    eid = net.b.eid[family]
    change(xtr, f"route add {eid} via {net.a.gateway[family]}", f"route del {eid}")
    mend(Diagnosis(xtr, eid).expect("route", saying="through wan, and do not"), eid, family=family)


@test
def a_rule_takes_the_site_past_the_device():
    net, xtr = working()
    change(xtr, f"rule add iif lan table 7; route add default via {net.a.gateway[4]} table 7",
           "rule del iif lan table 7", "route flush table 7")
    mend(Diagnosis(xtr, net.b.eid[4]).expect("route"), net.b.eid[4])


def default_route(net):
    change(net.a.xtr, f"route add default via {net.a.gateway[4]} metric 9; "
           "route replace default dev lisp0",
           "route del default metric 9", f"route replace default via {net.a.gateway[4]}")
    net.a.xtr.lispctl("map add 0.0.0.0/0 action native")


@test
def the_rloc_is_routed_into_the_tunnel():
    net, xtr = working()
    default_route(net)
    mend(Diagnosis(xtr).expect("rloc-loop", saying=f"{net.b.rloc[4]}, 0.0.0.0/0, leads back"))
    Diagnosis(xtr, SERVER[4]).expect(saying="leave natively through wan")


@test
def rp_filter_on_the_uplink():
    net, xtr = working("dev wan")
    default_route(net)
    sysctl(xtr, "net.ipv4.conf.wan.rp_filter", 1, 0)
    mend(Diagnosis(xtr).expect("rp-filter", saying=f"on wan drops packets from {net.b.rloc[4]}"))


@test(mode=(1, 2))
def rp_filter_on_the_device(mode):
    """Site 2's router plays a proxy ITR, with its RLOC as the source."""
    net, xtr = working()
    change(net.b.xtr, f"route add {net.a.prefix[4]} dev lisp0 src {net.b.rloc[4]}",
           f"route del {net.a.prefix[4]}")
    sysctl(xtr, "net.ipv4.conf.all.rp_filter", mode, 0)
    flows()
    Diagnosis(xtr).expect()
    stream(net.b.xtr, net.a.eid[4])
    mend(eventually(xtr, "wait 1", "rp-filter", saying="on lisp0 drops decapsulated"),
         ns=net.b.xtr, to=net.a.eid[4])


@test
def the_database_is_empty():
    _, xtr = working()
    xtr.lispctl("db flush")
    mend(Diagnosis(xtr).expect("database"))
    flows(6)


@test
def the_map_cache_is_empty_or_useless():
    net, xtr = working()
    xtr.lispctl("map flush")
    Diagnosis(xtr).expect("mapping", saying="The map-cache is empty")
    xtr.lispctl(f"map add {net.b.prefix[4]} rloc {net.b.rloc[4]} priority 255",
                "map add 10.3.0.0/16 action drop", f"map add 172.30.0.0/16 rloc {net.b.rloc[4]}")
    found = Diagnosis(xtr, "10.3.0.1").expect("mapping", warnings=["route"], saying="priority 255")
    is_in("whose action is drop", found.text)
    eq(found.commands, ["ip route add 172.30.0.0/16 dev lisp0"])


@test
def the_rloc_is_not_ours():
    def tell_the_peer():
        net.b.xtr.lispctl(*(f"map replace {row['eid']} rloc {row['locators'][0]['address']}"
                            for row in xtr.lispctl_json("db show")))

    net, xtr = working()
    defer(net.b.xtr.lispctl, *tables(net.b, net.a))
    xtr.lispctl(f"db replace {net.a.prefix[4]} rloc 192.0.2.99",
                f"db replace {net.a.prefix[6]} rloc 192.0.2.98 priority 2 rloc {net.a.rloc[6]}")
    tell_the_peer()
    is_broken()
    found = Diagnosis(xtr).expect("rloc-local", saying="192.0.2.99")
    eq(len(found.findings), 1, "another router of the site is no fault")
    found.obey()
    tell_the_peer()
    flows()


@test
def an_interface_is_down():
    net, xtr = working()
    xtr.ip("link set lan down")
    defer(xtr.wait_up, "lan", "wan")
    mend(Diagnosis(xtr).expect("site-route", saying="is on lan, which is down"))

    routes = [f"route replace default via {via}" for via in net.a.gateway.values()]
    change(xtr, "link set wan down", "link set wan up", *routes)
    Diagnosis(xtr).expect("underlay", "rloc-route").obey()
    Diagnosis(xtr).expect("rloc-route", saying=f"no route to {net.b.rloc[4]}")
    xtr.ip(*routes)
    flows()


@test
def the_instance_ids_differ():
    net, xtr = working("instance 5")
    stream(net.b.host, net.a.eid[4])
    mend(eventually(xtr, "wait 1", "instance", saying=f"{net.b.rloc[4]} sends packets with "
                    "Instance ID 0, and they are dropped: this device has 5"))
    flows(6)


@test
def the_mtu_of_the_device():
    _, xtr = working()
    xtr.ip("link set lisp0 mtu 1500")
    Diagnosis(xtr).expect(warnings=["mtu"], saying="must fit the 1500 of wan")
    xtr.ip("link set lisp0 mtu 1200")
    mend(Diagnosis(xtr).expect("mtu", "route", saying="Below 1280"), family=6)


@test(rloc=FAMILIES)
def a_black_hole_for_large_packets(rloc):
    """A veth drops what is too large for its far end, and tells nobody."""
    net, xtr = working()
    xtr.lispctl(*tables(net.a, net.b, rloc))
    change(net.b.xtr, "link set wan mtu 1400", "link set wan mtu 1500")
    flows()
    is_broken(size=1400)
    # It allows 4 bytes more, for a VLAN tag.
    eventually(xtr, net.b.eid[4], "mtu", saying="up to 1404 bytes").obey()
    tcp_transfer(net.a.host, net.b.host, net.b.eid[4], 1 << 15)
    flows(size=1400)
    Diagnosis(xtr, net.b.eid[4]).expect()
    net.a.host.ip("route flush cache")


@test
def a_narrow_hop_that_says_so_is_no_fault():
    net, xtr = working()
    defer(xtr.ip, "route flush cache")
    change(net.core, f"route add {net.b.rloc[4]} dev site2 mtu lock 1400",
           f"route del {net.b.rloc[4]}")
    is_in("mtu", Diagnosis(xtr, net.b.eid[4]).expect().notes)


@test
def rising_drops():
    net, xtr = working()
    net.b.xtr.lispctl(f"map add 10.5.0.0/16 rloc {net.a.rloc[4]}")
    defer(net.b.xtr.lispctl, "map del 10.5.0.0/16")
    stream(net.b.host, "10.5.0.1")
    eventually(xtr, "wait 1", "drops", saying="rx_drop_not_our_eid rose by")
    Diagnosis(xtr, "wait 0").expect()

    stream(net.b.host, net.a.eid[4])
    eventually(xtr, "wait 1", warnings=["drops"])


@test
def every_locator_is_down():
    net, xtr = working()
    Lispd(xtr, "device lisp0 { probe-interval = 100ms }")
    stream(net.a.host, net.b.eid[4])
    eventually(xtr, "", "rloc-down", saying=f'the reason for {net.b.rloc[4]} is "probe"')


@test
def an_ordinary_user_gets_the_diagnosis_too():
    net, xtr = working()
    xtr.ip(f"route del {EID_SPACE[4]}")
    with xtr, as_user(12345):
        text = run(f"lispctl doctor {net.b.eid[4]} wait 0", status=FAULT_FOUND).stdout
    is_in(f"Type: ip route add {net.b.prefix[4]} dev lisp0\n", text)
    is_in("that takes CAP_NET_RAW", " ".join(text.split()))


def map_server(options=""):
    net = network()
    return Lispd(net.server, server_config(net.a, options=options) + "".join(
        f"mapping {prefix} {{ rloc {net.b.rloc[4]} {{}} }}\n" for prefix in net.b.prefix.values())
        + "site idle { key = 'k' eid = 10.3.0.0/24 }")


@test
def a_registered_site_and_its_map_server():
    net, _ = network(), map_server()
    xtr, daemon = net.a.xtr, router(net.a, site_config(net.a))
    daemon.wait_registered(2)
    eventually(xtr, net.b.eid[4], saying=f"leads to RLOC {net.b.rloc[4]}")
    eq(xtr.lispctl_json("map show"), [], "the doctor changes nothing")
    flows()
    eq(net.server.lispctl("doctor").stdout, "Examined 0 devices and lispd: 0 faults, 0 warnings\n")
    eventually(xtr, "10.3.0.1", "mapping", saying="a site that is not registered")
    eventually(xtr, "198.18.0.1", saying="no LISP site's")

    xtr.lispctl(f"map replace {net.b.prefix[4]} action native ttl 15m origin learned")
    mend(eventually(xtr, net.b.eid[4], "mapping", saying="is registered now"))

    daemon.stop(signal.SIGKILL)
    Diagnosis(xtr).expect("daemon", saying="is not running now")


@test
def the_registration_is_unanswered():
    net = network()
    daemon = router(net.a, site_config(net.a))
    wait_for(lambda: daemon.servers()[0]["state"] == "failed")
    Diagnosis(net.a.xtr, net.b.eid[4]).expect("registration-unanswered", "resolver")


@test
def the_registration_is_refused():
    def fails(config, check, ours, theirs):
        daemon.reload(config)
        wait_for(lambda: daemon.servers()[0]["state"] in ("failed", "partial"))
        eventually(net.a.xtr, "", check, saying=ours)
        Diagnosis(net.server).expect(warnings=[check], saying=theirs)

    net, server = network(), map_server()
    good = site_config(net.a)
    wrong_key = good.replace("key 1", "hunter2")
    daemon = router(net.a, wrong_key)
    fails(wrong_key, "registration-refused", "Compare the key", "site site1: wrong key")
    not_in("hunter2", Diagnosis(net.a.xtr).text)

    server.reload(server_config(net.a, options="instance = 7"))
    fails(good, "instance", f"no site for {net.a.prefix[4]} in instance 0", "the site has 7")

    server.reload(server_config(net.a).replace(f", {net.a.prefix[6]}", ""))
    wait_for(lambda: daemon.servers()[0]["state"] == "partial")
    Diagnosis(net.a.xtr).expect("registration-refused", saying=f"but not {net.a.prefix[6]}")


@test
def the_map_server_has_the_site_in_instance_0():
    net, _ = network(), map_server()
    daemon = router(net.a, site_config(net.a, device="instance = 9"))
    wait_for(lambda: daemon.servers()[0]["state"] == "failed")
    eventually(net.a.xtr, "", "instance", saying="in instance 0, and this device has instance 9")


@test
def healthy_mobile_node():
    net, eid = network(), "10.1.7.7"
    node = net.a.xtr
    Lispd(net.server, f"site a {{ key = 'key 1' eid = {eid} }}\n"
          f"mapping {net.b.prefix[4]} {{ rloc {net.b.rloc[4]} {{}} }}")
    net.b.xtr.lispctl(f"map add {eid} rloc {net.a.rloc[4]}")
    defer(net.b.xtr.lispctl, f"map del {eid}")
    change(node, f"addr add {eid} dev lo", f"addr del {eid}/32 dev lo")
    sysctl(node, "net.ipv4.ip_forward", 0, 1)
    daemon = router(net.a, site_config(net.a, eids=f"eid {eid} {{ rloc wan {{}} }}"), routes=False)
    node.ip(f"route add {EID_SPACE[4]} dev lisp0 src {eid}")
    daemon.wait_registered(1)
    flows(ns=node)
    Diagnosis(node, net.b.eid[4]).expect(saying="leads to RLOC")


@test
def healthy_rtr():
    """It has no database, no route into its device, and forwarding off."""
    net, xtr = working()
    path = f"map replace {net.b.prefix[4]} path {SERVER[4]},{net.b.rloc[4]}"
    change(net.server, "link add lisp0 up type lisp rtr", "link del lisp0")
    for ns, rloc in (net.server, net.b.rloc[4]), (xtr, SERVER[4]):
        ns.lispctl(path)
        Diagnosis(ns, net.b.eid[4]).expect(saying=f"leads to RLOC {rloc}")
    flows()
    ge(net.server.lispctl_json("stats")[0]["rx_relayed"], 1)


@test
def healthy_proxies():
    """The core is the non-LISP host."""
    net, xtr = working()
    proxy, outside = net.server, net.b.gateway[4]
    change(proxy, f"link add lisp0 up type lisp proxy-itr; route add {EID_SPACE[4]} dev lisp0",
           "link del lisp0")
    change(net.core, f"route add {EID_SPACE[4]} via {SERVER[4]}", f"route del {EID_SPACE[4]}")
    proxy.lispctl(f"map add {net.a.prefix[4]} rloc {net.a.rloc[4]}")
    defer(proxy.sysctl, {"net.ipv4.ip_forward": 0})
    mend(Diagnosis(proxy).expect("forwarding"), ns=net.core, to=net.a.eid[4])
    Diagnosis(proxy, net.a.eid[4]).expect(saying=f"leads to RLOC {net.a.rloc[4]}")

    proxy.ip("link set lisp0 type lisp proxy-etr")
    xtr.ip(f"route add {outside} dev lisp0")
    xtr.lispctl(f"map add {outside} action native", f"proxy-etr add 0.0.0.0/0 rloc {SERVER[4]}")
    flows(to=outside)
    Diagnosis(xtr, outside).expect(saying=f"entry 0.0.0.0/0, which leads to RLOC {SERVER[4]}")
    Diagnosis(proxy, outside).expect(saying="natively from this proxy ETR")


@test
def healthy_default_route_with_fwmark_and_strict_rp_filter():
    require("nft")
    net = Network().add_tunnels(4)
    xtr, outside = net.a.xtr, net.b.gateway[4]
    xtr.sysctl({"net.ipv4.conf.all.rp_filter": 1})
    xtr.run(["sh", "-e", f"{EXAMPLES}/default-route.sh"])
    xtr.lispctl(*(f"map add {prefix} action native" for prefix in DEFAULT.values()))
    stream(net.b.host, net.a.eid[4])
    eventually(xtr, "wait 1", "rp-filter", saying="on wan")

    xtr.run(f"nft -f {EXAMPLES}/default-route.nft")
    for eid in *net.b.eid.values(), outside:
        flows(ns=net.a.host, to=eid)
        Diagnosis(xtr, eid).expect(saying="through wan")


@test
def healthy_tenants():
    """Red is in a VRF and blue in a namespace. Green shares red's prefixes, and not its peer."""
    net, blue = Network(), Namespace("blue")
    xtr = net.a.xtr
    tunnel(net.b, net.a, "instance 100")
    xtr.sysctl({"net.ipv6.conf.all.keep_addr_on_down": 1})
    for table, name in (100, "red"), (101, "green"):
        xtr.ip(f"link add vrf-{name} up type vrf table {table}",
               f"link add {name} up master vrf-{name} type lisp instance {table}",
               *(f"route add {prefix} dev {name} vrf vrf-{name}" for prefix in EID_SPACE.values()))
    xtr.ip("link set lan master vrf-red", f"addr add {net.a.lan[4]}/24 dev vrf-green",
           f"link add blue up netns {blue} type lisp instance 200")
    blue.ip(f"addr add {net.a.lan[4]} dev lo", f"route add {EID_SPACE[4]} dev blue")
    small = f"db add {net.a.prefix[4]} rloc {net.a.rloc[4]}", "map add 10.3.0.0/24 rloc 203.0.113.1"
    xtr.lispctl(*(f"{line} dev red" for line in tables(net.a, net.b)),
                *(f"{line} dev green" for line in small))
    blue.lispctl(*small)

    for eid in net.b.eid.values():
        flows(ns=net.a.host, to=eid)
        found = Diagnosis(xtr, eid).expect(saying="leads to RLOC")
        eq({each["dev"] for each in found.findings}, {"red"})
    Diagnosis(blue, "10.3.0.1").expect(saying="in another network namespace")

    xtr.ip(f"route del {EID_SPACE[4]} vrf vrf-red")
    Diagnosis(xtr, "dev green").expect()
    Diagnosis(xtr).expect("route").obey()
    flows(ns=net.a.host, to=net.b.eid[4])


@contextlib.contextmanager
def no_autoload():
    with open(MODPROBE) as file:
        program = file.read()
    with open(MODPROBE, "w") as file:
        file.write("\n")
    try:
        yield
    finally:
        with open(MODPROBE, "w") as file:
            file.write(program)


@test
def the_module_is_missing():
    net, _ = network(), map_server()
    xtr, daemon = net.a.xtr, router(net.a, site_config(net.a))
    daemon.wait_registered(2)
    try:
        with no_autoload():
            run("rmmod lisp")
            wait_for(lambda: daemon.device()["state"] == "waiting")
            Diagnosis(net.server).expect()
            eq(Diagnosis(net.core).expect("module").commands, ["modprobe lisp"])
            found = Diagnosis(xtr).expect("module", "device")
            is_broken()
            found.obey()
    finally:
        run("modprobe lisp")
        tunnel(net.b, net.a)
    daemon.wait_registered(2)
    eventually(xtr, net.b.eid[4], "route").obey()
    flows()
    eq(Diagnosis(Namespace()).expect("device").commands, ["ip link add type lisp"])


main()
