#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""ip link ... type lisp, with and without the plugin. The underlay is one end of a veth pair."""

import json

from lib import Namespace, eq, is_in, main, not_in, run, temp_dir, test

DEFAULTS = {
    "instance": 0, "port": 4341, "fwmark": 0, "udpcsum": False, "auto_mtu": True,
    "foreign_source": "encap", "proxy_itr": False, "proxy_etr": False, "rloc_check": False,
    "queue_len": 64, "queue_bytes": 4194304, "resolve_timeout": 3000, "table_limit": 2097152,
    "status_bits": False, "status_bits_hold": 300, "map_versioning": False, "echo_nonce": False,
    "glean": False, "data_probe": False, "rtr": False, "path_check": False, "service_chain": False,
}

# For each option, in the order shown: how to set it, what that gives, and how to undo it
OPTIONS = (
    ("instance 16777215", {"instance": 16777215}, "instance 0"),
    ("port 65534", {"port": 65534}, "port 4341"),
    ("dev wan", {"link": "wan"}, "nodev"),
    ("fwmark 0xfffffffe", {"fwmark": 0xfffffffe}, "fwmark 0"),
    ("udpcsum", {"udpcsum": True}, "noudpcsum"),
    ("noauto-mtu", {"auto_mtu": False}, "auto-mtu"),
    ("foreign-source drop", {"foreign_source": "drop"}, "foreign-source encap"),
    ("proxy-itr", {"proxy_itr": True}, "noproxy-itr"),
    ("proxy-etr", {"proxy_etr": True}, "noproxy-etr"),
    ("rloc-check", {"rloc_check": True}, "norloc-check"),
    ("queue-len 1024", {"queue_len": 1024}, "queue-len 64"),
    ("queue-bytes 67108864", {"queue_bytes": 67108864}, "queue-bytes 4194304"),
    ("resolve-timeout 100", {"resolve_timeout": 100}, "resolve-timeout 3000"),
    ("table-limit 4294967295", {"table_limit": 4294967295}, "table-limit 2097152"),
    ("status-bits", {"status_bits": True}, "nostatus-bits"),
    ("status-bits-hold 3600", {"status_bits_hold": 3600}, "status-bits-hold 300"),
    ("map-versioning", {"map_versioning": True}, "nomap-versioning"),
    ("echo-nonce", {"echo_nonce": True}, "noecho-nonce"),
    ("glean", {"glean": True}, "noglean"),
    ("data-probe", {"data_probe": True}, "nodata-probe"),
    ("rtr", {"rtr": True}, "nortr"),
    ("path-check", {"path_check": True}, "nopath-check"),
    ("service-chain", {"service_chain": True}, "noservice-chain"),
)
WAN = "link add wan type veth peer name peer"


def options_after(ns, *commands, dev="lisp0"):
    """The device's options after each command"""
    script = "".join(f"{command}\nlink show {dev}\n" for command in commands)
    lines = ns.run("ip -d -j -b -", input=script).stdout.splitlines()
    return [json.loads(line)[0]["linkinfo"]["info_data"] for line in lines]


def options(ns, dev="lisp0"):
    return ns.ip_json(f"-d link show {dev}")[0]["linkinfo"]["info_data"]


def refused(ns, causes):
    """Each command must fail, and name its cause."""
    script = "".join(f"{command}\n" for command in causes)
    errors = ns.run("ip -force -b -", input=script, status=1).stderr.splitlines()
    eq(errors[1::2], [f"Command failed -:{n + 1}" for n in range(len(causes))], "\n".join(errors))
    for error, cause in zip(errors[::2], causes.values()):
        is_in(cause, error)


@test
def a_stock_ip_needs_no_plugin():
    ns = Namespace()
    text = ns.run(f"env IP_LIB_DIR={temp_dir()} ip -d -j -b -",
                  input="link add type lisp\nlink set lisp0 up\nlink show type lisp\n").stdout
    link, = filter(None, json.loads(text))
    eq((link["ifname"], link["linkinfo"]), ("lisp0", {"info_kind": "lisp"}))
    is_in("UP", link["flags"])
    eq(options(ns), DEFAULTS)


@test
def what_is_added_is_shown_and_can_be_typed_back():
    ns = Namespace()
    words = " ".join(on for on, _, _ in OPTIONS)
    ns.ip(WAN, f"link add lisp0 type lisp {words}")
    eq(options(ns), {key: value for _, change, _ in OPTIONS for key, value in change.items()})
    is_in(f"lisp {words} ", ns.ip("-d link show lisp0").stdout)

    words = " ".join(off for _, _, off in OPTIONS if off not in ("nodev", "fwmark 0"))
    eq(options_after(ns, f"link add red type lisp {words}", dev="red"), [DEFAULTS])
    is_in(f"lisp {words} ", ns.ip("-d link show red").stdout)


@test
def set_changes_only_the_options_given():
    ns = Namespace()
    ns.ip(WAN, "link add type lisp")
    states = [DEFAULTS]
    for _, change, _ in OPTIONS:
        states.append(states[-1] | change)
    steps = ["", *(on for on, _, _ in OPTIONS), *(off for _, _, off in reversed(OPTIONS))]
    got = options_after(ns, *(f"link set lisp0 type lisp {step}" for step in steps))
    eq(len(got), len(steps))
    for step, state, want in zip(steps, got, states + states[-2::-1]):
        eq(state, want, f"after {step!r}")


@test
def the_plugin_names_each_mistake():
    mistakes = {
        "instance 16777216": "instance 16777216 is out of range (0 to 16777215)",
        "instance red": 'instance "red" is not a number',
        "instance": "instance needs a value",
        "port 0": "port 0 is out of range (1 to 65535)",
        "port 65536": "out of range",
        "fwmark 0x100000000": "out of range",
        "fwmark -1": "not a number",
        "queue-len 1025": "out of range (0 to 1024)",
        "queue-bytes 67108865": "out of range (0 to 67108864)",
        "resolve-timeout 99": "out of range (100 to 60000)",
        "resolve-timeout 60001": "out of range (100 to 60000)",
        "table-limit 0": "out of range (1 to 4294967295)",
        "foreign-source keep": '"keep" is not one of: encap, native, drop',
        "dev absent": 'there is no device "absent"',
        "port 1 port 1": "port is given twice",
        "udpcsum noudpcsum": "udpcsum is given twice",
        "nodev dev lo": "dev is given twice",
        "noport": 'unknown option "noport"',
    }
    ns = Namespace()
    ns.ip("link add type lisp")
    refused(ns, {f"link {verb} type lisp proxy-etr {words}": cause
                 for verb in ("add red", "set lisp0") for words, cause in mistakes.items()})
    eq(options(ns), DEFAULTS)
    not_in("red", ns.ip("-br link show").stdout)


@test
def the_kernel_names_each_conflict():
    ns = Namespace()
    ns.ip("link add lisp0 up type lisp", "link add red type lisp instance 1")
    refused(ns, {
        "link add blue type lisp": "Another LISP device has this Instance ID and port",
        "link set red type lisp udpcsum instance 0": "Another LISP device has this Instance ID",
        "link set lisp0 type lisp udpcsum instance 2": "Set the device down",
        "link set lisp0 type lisp udpcsum port 5000": "Set the device down",
        "link set lisp0 type lisp udpcsum dev lisp0": "its own underlay",
        "link add blue address 02:00:00:00:00:01 type lisp instance 3": "no link-layer address",
    })
    eq(options(ns, "red"), DEFAULTS | {"instance": 1})
    eq(options_after(ns, "link set lisp0 type lisp instance 0 port 4341 foreign-source native"),
       [DEFAULTS | {"foreign_source": "native"}])


@test
def an_mtu_that_is_given_ends_auto_mtu():
    states = options_after(Namespace(), "link add lisp0 mtu 1300 type lisp",
                           "link set lisp0 type lisp auto-mtu", "link set lisp0 mtu 1350")
    eq([state["auto_mtu"] for state in states], [False, True, False])


@test
def the_table_limit_holds():
    ns = Namespace()
    ns.ip("link add type lisp table-limit 1")
    done = ns.lispctl("map add 10.1.0.0/16 action drop", "map replace 10.1.0.0/16 action native",
                      "map add 10.2.0.0/16 action drop", status=4)
    is_in("stdin:3: 10.2.0.0/16: The table is full", done.stderr)


@test
def a_namespace_has_at_most_64_ports():
    ns = Namespace()
    done = ns.ip(*(f"link add type lisp port {5000 + n}" for n in range(65)), status=1)
    is_in("at most 64 LISP ports", done.stderr)
    is_in("-:65", done.stderr)
    ns.ip("link add type lisp port 5000 instance 1", "link set lisp1 type lisp port 6000")
    is_in("at most 64 LISP ports", ns.ip("link set lisp0 type lisp port 6001", status=2).stderr)


@test
def help_has_every_option():
    text = run("ip link help lisp").stdout
    for on, _, _ in OPTIONS:
        is_in(on.split()[0].removeprefix("no"), text)
    ns = Namespace()
    eq(ns.ip("link add type lisp help", status=1).stderr, text)
    not_in("lisp", ns.ip("-br link show").stdout)


main()
