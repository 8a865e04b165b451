#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The kernel's ynl client drives the module, knowing only Documentation/netlink/specs/lisp.yaml.

    host1 -- xtr1 -- core -- xtr2 -- host2        ynl runs on xtr1
"""

import copy
import errno
import ipaddress
import socket
import struct

from lib import Failure, Network, defer, eq, ge, inject, main, packet, ping, shared, test, wait_for
from lib.dataplane import between, datagram, encapsulated, from_core, sink
from lib.spec import SPEC, kernel_file, ynl
from lib.users import as_user

NETLINK_GENERIC, RTM_GETLINK, IFLA_LINKINFO, IFLA_INFO_DATA = 16, 18, 18, 2
DEFAULTS = {"priority": 1, "weight": 100, "mpriority": 255, "mweight": 0}


def address(text):
    """As ynl shows it"""
    host, _, length = text.partition("/")
    bare = {"ip6" if ":" in host else "ip4": host}
    return {**bare, "prefix-len": int(length)} if length else bare


def encodable(name, value):
    """ynl takes no address as text."""
    if isinstance(value, dict):
        return {key: encodable(key, each) for key, each in value.items()}
    if isinstance(value, list):
        return [encodable(name, each) for each in value]
    if name == "ip4":
        return int(ipaddress.ip_address(value))
    return ipaddress.ip_address(value).packed if name == "ip6" else value


def via(*rlocs):
    return [{"addr": address(rloc), **DEFAULTS} for rloc in rlocs]


@shared
def network():
    net = Network()
    net.b.add_device()
    net.b.xtr.lispctl(f"db add {net.b.prefix[4]} rloc {net.b.rloc[4]}",
                      f"map add {net.a.prefix[4]} rloc {net.a.rloc[4]}")
    sink(net.a.host)
    sink(net.b.host)
    return net


@shared
def client(path=SPEC):
    """tests/control/netlink_spec.py does the slow check against the schema. To ynl, even
    padding is unknown."""
    with network().a.xtr:
        family = ynl().YnlFamily(path, schema="", process_unknown=True)
    defer(family.sock.close)
    return family


@shared
def listener(group):
    """A client subscribes only once. Copying one saves parsing the specification again."""
    family = copy.copy(client())
    family.async_msg_queue = []
    family.sock = network().a.xtr.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_GENERIC)
    family.sock.settimeout(None)
    family.ntf_subscribe(group)
    return family


class Device:
    """lisp0 of site 1. Whatever it says must be among what the specification lists."""

    def __init__(self, options=""):
        self.family, site = client(), network().a
        self.listeners = {group: listener(group) for group in self.family.mcast_groups}
        site.add_device(f"resolve-timeout 60000 {options}")
        defer(site.xtr.ip, "link del lisp0")
        self.index = site.xtr.ifindex("lisp0")

    def _own(self, message, listed):
        eq(set(message) - set(listed["attributes"]), set(), "attributes that are not listed")
        eq(message.pop("ifindex"), self.index)
        return message

    def do(self, op, attrs=None, **more):
        request = encodable("", {"ifindex": self.index, **(attrs or {}), **more})
        reply = self.family.do(op, request)
        return reply and self._own(reply, self.family.ops[op]["do"]["reply"])

    def dump(self, table, **more):
        request = {"ifindex": self.index, "table": table, **more}
        return [self._own(each, self.family.ops["map-get"]["dump"]["reply"])
                for each in self.family.dump("map-get", request)]

    def event(self, name, group=None):
        """The first of this kind that has not been taken, by default from its own group"""
        def first():
            heard.check_ntf()
            return next((each for each in heard.async_msg_queue
                         if (each["name"], each["msg"]["ifindex"]) == (name, self.index)), None)

        op = self.family.ntfs[name]
        heard = self.listeners[group or op["mcgrp"]]
        found = wait_for(first, name)
        heard.async_msg_queue.remove(found)
        return self._own(found["msg"], op.get("event") or
                         self.family.ops[op["notify"]]["do"]["reply"])

    def refusal(self, op, attrs=None, **more):
        try:
            self.do(op, attrs, **more)
        except ynl().NlError as error:
            return -error.nl_msg.error, error.nl_msg.extack.get("bad-attr")
        raise Failure(f"{op} was not refused")

    def connect(self, version=None, **contents):
        """Map both sites, and return our entry and their mapping."""
        net = network()
        ours, theirs = ({"table": table, "eid": address(site.prefix[4]), "origin": "static",
                         "locator": via(site.rloc[4]), **({"version": version} if version else {})}
                        for table, site in (("database", net.a), ("cache", net.b)))
        theirs.update(contents)
        self.do("map-add", ours)
        self.do("map-add", theirs)
        return ours, theirs


def packet_of(source, destination):
    return {"packet-src": address(f"{source.eid[4]}/32"),
            "packet-dst": address(f"{destination.eid[4]}/32")}


@test
def the_modules_commands_groups_and_policies_are_the_specifications():
    spec, control = client(), client(kernel_file("specs/nlctrl.yaml"))
    family = control.do("getfamily", {"family-name": spec.name})
    eq({group["name"] for each in family["mcast-groups"] for group in each.values()},
       set(spec.mcast_groups))
    eq({op["id"]: op["flags"] - {"cmd-cap-haspol"}
        for each in family["ops"] for op in each.values()},
       {op.value: {*op.get("flags", []), *(f"cmd-cap-{mode}" for mode in op.modes)}
        for op in spec.ops.values()})

    rows = control.dump("getpolicy", {"family-name": spec.name})
    policies = [row["policy"] for row in rows if "policy" in row]

    def of_module(index):
        return {each["attr-id"]: of_module(each["policy-idx"]) if each["type"] == "nested"
                else (each["type"], each.get("max-value-u") or each.get("max-length"))
                for each in policies if each["policy-id"] == index}

    def most(attr):
        """The highest value or the length that the specification allows"""
        values = spec.consts.get(attr.get("enum"))
        if values and values["type"] == "enum":
            return len(values.entries) - 1
        if attr.get("enum") == "hop-flag":
            return None  # ynl cannot read a mask
        limits = attr.get("checks", {})
        unlimited = 2 ** int(attr.type[1:]) - 1 if attr.type[1:].isdigit() else None
        return limits.get("max", limits.get("exact-len", unlimited))

    def of_spec(attrs, names):
        return {attr.value: of_spec(nested := spec.attr_sets[attr["nested-attributes"]], nested)
                if attr.type == "nest" else (attr.type, most(attr))
                for attr in map(attrs.__getitem__, names)
                if not attr.get("doc", "").startswith("Read-only")}

    eq({row["op-policy"]["op-id"]: of_module(row["op-policy"]["do"])
        for row in rows if "op-policy" in row},
       {op.value: of_spec(op.attr_set, op["do"]["request"]["attributes"])
        for op in spec.ops.values()})


@test
def a_mapping_is_added_read_replaced_and_deleted():
    dev, hop = Device(), network().a.rloc[4]
    key = {"table": "cache", "eid": address("2001:db8:e:2::/64"),
           "source": address("2001:db8:e:1::/64")}
    path = {**via("198.51.100.1")[0], "hop": [{"addr": address(hop), "flags": {"strict", "probe"}},
                                              {"addr": address("198.51.100.1")}]}
    full = {**key, "origin": "learned", "version": 7, "echo-nonce": True,
            "locator": [{"addr": address("2001:db8:c:2::1"), "priority": 2, "weight": 3,
                         "mpriority": 4, "mweight": 5, "unreachable": True}, {"empty": True}, path]}
    dev.do("map-add", full)
    eq(dev.refusal("map-add", full)[0], errno.EEXIST)
    path["hop"][0]["local"], path["next-hop"] = True, path["addr"]
    eq(dev.event("map-new-ntf"), full)
    eq(dev.do("map-get", key, eid=address("2001:db8:e:2::2")), full)
    eq(dev.refusal("map-get", key, eid=address("2001:db8:e:2::2"), exact=True),
       (errno.ENOENT, ".eid"))

    negative = {**key, "origin": "config", "action": "drop-policy"}
    dev.do("map-replace", negative)
    eq(dev.event("map-new-ntf"), negative)
    dev.do("map-del", key, origin="config")
    eq(dev.event("map-del-ntf"), negative)
    eq(dev.dump("cache"), [])


@test
def a_batch_is_dumped_and_flushed():
    dev = Device()
    batch = [{"eid": address(f"10.{n}.0.0/16"), "origin": origin}
             for n, origin in enumerate(("static", "config", "static"))]
    dev.do("map-add", table="proxy-source", mapping=batch)
    eq(dev.dump("proxy-source"), [{"table": "proxy-source", **each} for each in batch])
    dev.do("map-flush", table="proxy-source", origin="static")
    eq(dev.event("map-flush-ntf", "config"), {"table": "proxy-source", "origin": "static"})
    eq(dev.dump("proxy-source"), [{"table": "proxy-source", **batch[1]}])


@test
def packets_flow_and_are_counted():
    net, dev = network(), Device()
    _, theirs = dev.connect()
    ping(net.a.host, net.b.eid[4])
    eq(dev.event("used-ntf"), {**theirs, **packet_of(net.a, net.b)})
    stats = dev.do("stats-get")["stats"]
    eq(set(stats), set(dev.family.attr_sets["stats"]) - {"pad"}, "the counters")
    eq([stats[name] for name in ("cache-entries", "tx-packets", "rx-packets", "rx-bytes")],
       [1, 1, 1, 84])


@test
def a_miss_is_reported_with_its_packet_or_its_sender():
    net, dev = network(), Device("data-probe glean")
    dev.connect()
    inject(net.a.host, datagram(net.a.eid[4], "10.9.0.1", b"first"))
    miss = dev.event("miss-ntf")
    eq(packet.parse(miss.pop("packet")).udp.payload, b"first")
    eq(miss, {"table": "cache", "eid": address("10.9.0.1/32"),
              "source": address(f"{net.a.eid[4]}/32")})

    from_core(net, net.a, encapsulated(net.b, net.a, 4, datagram("10.8.0.1", net.a.eid[4])))
    eq(dev.event("miss-ntf"), {**miss, "eid": address("10.8.0.1/32"), "reason": "received",
                               "rloc": [address(net.b.rloc[4])]})


@test
def a_mapping_expires():
    dev = Device()
    brief = {"table": "cache", "eid": address("10.9.0.0/16"), "origin": "static",
             "action": "native", "ttl": 1}
    dev.do("map-add", brief)
    eq(dev.event("map-expire-ntf"), {**brief, "expires": 0})


@test
def versions_and_errors_raise_doubts():
    net, dev = network(), Device("map-versioning")
    ours, theirs = dev.connect(version=7)
    from_core(net, net.a, encapsulated(net.b, net.a, 4,
                                       packet.LISP(between(net.b, net.a, 4), versions=(8, 6))))
    eq(dev.event("stale-ntf"), {**ours, **packet_of(net.b, net.a),
                                "rloc": [address(net.b.rloc[4])]})
    eq(dev.event("refresh-ntf"), {**theirs, **packet_of(net.a, net.b), "reason": "version"})

    quote = bytes(encapsulated(net.a, net.b, 4, between(net.a, net.b, 4)))
    from_core(net, net.a, packet.IP(net.a.gateway[4], net.a.rloc[4], packet.ICMP(3, 1, quote)))
    eq(dev.event("rloc-ntf"), {"rloc": [address(net.b.rloc[4])], "reason": "icmp"})


@test
def verdicts_are_set_and_shown():
    net, dev = network(), Device()
    ours, theirs = dev.connect()
    dev.do("rloc-set", rloc=address(net.b.rloc[4]), probe="up", rtt=840)
    eq(dev.do("map-get", table="cache", eid=theirs["eid"])["locator"],
       [{**theirs["locator"][0], "reason": "probe", "rtt": 840}])
    dev.do("map-mark", table="database", eid=ours["eid"], rloc=[address(net.a.rloc[4])])
    eq(dev.do("map-get", table="database", eid=ours["eid"])["locator"],
       [{**ours["locator"][0], "reason": "local", "down": True}])


@test
def the_module_says_where_a_packet_would_go():
    net, dev = network(), Device()
    _, remote = dev.connect()
    flow = {"packet-src": address(net.a.eid[4]), "packet-dst": address(net.b.eid[4])}
    tunnel = {"verdict": "tunnel", "table": "cache", "rloc": [address(net.b.rloc[4])]}
    eq(dev.do("select", flow), tunnel)
    dev.do("rloc-set", rloc=address(net.b.rloc[4]), probe="down")
    eq(dev.do("select", flow, eid=remote["eid"]), {**tunnel, "reason": "probe"})

    elsewhere = {"packet-dst": address("10.9.0.1")}
    eq(dev.do("select", elsewhere), {"verdict": "miss"})
    supposed = {"eid": address("10.9.0.0/16")}
    eq(dev.do("select", elsewhere, mapping={**supposed, "action": "native"}), {"verdict": "native"})
    eq(dev.do("select", elsewhere, mapping={**supposed, "action": "drop"}),
       {"verdict": "drop", "cause": dev.family.attr_sets["stats"]["tx-drop-negative"].value})
    eq(dev.do("select", elsewhere,
              mapping={**supposed, "locator": via(net.b.rloc[4], "203.0.113.9")})["rloc"],
       [address("203.0.113.9")], "the locator that is not known to be down")

    eq(dev.do("select", {"packet-dst": address("169.254.1.1")}),
       {"verdict": "drop", "cause": dev.family.attr_sets["stats"]["tx-link-local"].value})
    dev.do("map-add", supposed, table="proxy-etr", locator=via("203.0.113.8"))
    eq(dev.do("select", elsewhere, table="proxy-etr", **supposed),
       {"verdict": "tunnel", "table": "proxy-etr", "rloc": [address("203.0.113.8")]})

    eq(dev.refusal("select", elsewhere, **supposed), (errno.ENOENT, ".eid"))
    eq(dev.refusal("select", flow, table="database"), (errno.EINVAL, ".table"))
    eq(dev.refusal("select", {"packet-dst": supposed["eid"]}), (errno.EINVAL, ".packet-dst"))
    with as_user(65534):
        eq(dev.do("select", flow)["verdict"], "tunnel")
        eq(dev.refusal("select", elsewhere, mapping={**supposed, "action": "native"}),
           (errno.EPERM, ".mapping"))
    stats = dev.do("stats-get")["stats"]
    eq([stats[name] for name in ("cache-entries", "misses", "tx-drop-negative")], [1, 0, 0])


@test
def a_new_kind_is_shown_only_to_a_client_that_asks():
    net, dev = network(), Device()
    _, plain = dev.connect()
    eq(dev.event("map-new-ntf"), plain)
    ported = {**plain, "locator": [{**DEFAULTS, "addr": {"ip4": net.b.rloc[4], "port": port}}
                                   for port in (5000, 5001)]}
    dev.do("map-replace", ported)
    ported["kinds"] = {"rloc-port"}
    eq(dev.event("map-new-ntf", "cache-ext"), ported)
    eq(dev.event("map-del-ntf"), {**plain, "new-kinds": {"rloc-port"}})
    key = {"table": "cache", "eid": plain["eid"]}
    eq(dev.refusal("map-get", key)[0], errno.EOPNOTSUPP)
    eq(dev.do("map-get", key, kinds={"rloc-port"}), ported)
    eq(dev.dump("cache"), [])
    eq(dev.dump("cache", kinds={"rloc-port"}), [ported])

    hops = [{"addr": address(net.b.eid[4]), "flags": {"lookup"}}, {"addr": address("203.0.113.9")}]
    dev.do("map-add", table="cache", eid=address("10.9.0.0/16"), locator=[{"hop": hops}])
    eq([set(each["locator"][0]) - set(DEFAULTS) for each in dev.dump("cache")], [{"addr", "hop"}],
       "a path whose next hop has a port")


@test
def the_link_options_have_the_specifications_types():
    dev = Device("instance 100 port 14341 dev wan foreign-source drop rtr")
    with network().a.xtr.socket(socket.AF_NETLINK, socket.SOCK_RAW) as sock:
        sock.send(struct.pack("IHHII4xi8x", 32, RTM_GETLINK, 1, 0, 0, dev.index))
        data = sock.recv(1 << 16)[32:]
    attrs = ynl().ynl.NlAttrs
    for kind in IFLA_LINKINFO, IFLA_INFO_DATA:
        data, = (attr.raw for attr in attrs(data) if attr.type == kind)
    options = dev.family._decode(attrs(data), "link")
    eq(set(options), set(dev.family.attr_sets["link"]), "the options")
    eq([options[name] for name in ("instance", "port", "foreign-source", "rtr", "glean")],
       [100, 14341, "drop", 1, 0])


@test
def this_file_uses_every_message():
    with open(__file__) as file:
        text = file.read()
    ge(len(client().msgs), 18, "messages")
    eq([name for name, op in client().msgs.items()
        if f'dev.{"event" if op.is_async else "do"}("{name}"' not in text], [])


main()
