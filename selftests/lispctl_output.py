#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispctl save and metrics, and text on a terminal. There are no links between namespaces."""

import fcntl
import json
import os
import re
import struct
import subprocess
import termios

from lib import Namespace, check, defer, eq, is_in, le, main, not_in, shared, test
from lib.daemon import Lispd
from lib.metrics import parse, promtool
from lib.process import temp_dir

TABLES = "map", "db", "proxy-etr", "proxy-source"
# As the kernel has them, and as lispctl prints them
NAMES = {b"lisp0": "lisp0", b"#red": r"\x23red", b"\\": r"\x5c", b"help": "help", b"dev": "dev",
         b"-j": "-j", b"a\"b'c$d\\": "a\"b'c$d\\", b"\x1b": r"\x1b", b"\\x1b": r"\x5cx1b",
         b"caf\xe9": r"caf\xe9", "café".encode(): "café"}
LONG = [f"2001:db8:aaaa:bbbb:cccc:dddd:eeee:{n:x}" for n in range(0x1000, 0x1040)]
ENTRIES = [
    "map add 0.0.0.0/0 action native",
    "map add 10.2.0.0/24 rloc 192.0.2.9 weight 0 rloc 192.0.2.2 priority 255 ttl 3601 version 4095",
    "map add 10.2.0.0/24 from 10.1.0.0/25 rloc empty rloc 2001:db8::2 unreachable rloc empty "
    "rloc 192.0.2.2 mpriority 0 mweight 9 echo-nonce",
    "map add 10.3.0.0/16 path 192.0.2.7+lookup,2001:db8::8+probe+strict,192.0.2.3 rloc 192.0.2.3",
    "map add 233.252.0.1 from 10.1.0.2 rloc 239.1.1.1 rloc 198.51.100.1",
    *(f"map add 10.4.{n}.0/24 action {action} ttl 1d" for n, action in enumerate(
        ("none", "request", "drop", "drop-policy", "drop-auth"))),
    f"map add {LONG[0]} from {LONG[1]} " + " ".join(
        f"path {LONG[n]}+lookup+probe+strict,{LONG[n + 32]}+lookup+probe+strict priority 200 "
        "mpriority 200 mweight 200 unreachable" for n in range(32)),
    "db add 10.1.0.0/24 rloc 192.0.2.1 rloc empty version 7",
    "db add 2001:db8:1::/48 from 2001:db8:2::/48 path 192.0.2.7,192.0.2.1",
    "proxy-etr add ::/0 rloc 203.0.113.1 weight 1 echo-nonce",
    "proxy-source add 10.7.0.0/16",
]


def devices():
    ns = Namespace("router")
    for instance, name in enumerate(NAMES):
        # ip's batches could not spell these.
        ns.run(["ip", "link", "add", "name", os.fsdecode(name), "type", "lisp", "instance",
                instance])
    return ns


@shared
def filled():
    ns = devices()
    ns.lispctl(*(f"{entry} dev lisp0" for entry in ENTRIES),
               *(f"db add 10.9.{n}.0/24 rloc 192.0.2.1 dev {name}"
                 for n, name in enumerate(NAMES.values())))
    return ns


def contents(ns):
    lists = ns.run("lispctl -j -b -", input="\n".join(TABLES)).stdout.splitlines()
    return [{**row, "table": table, "expires": None}
            for table, text in zip(TABLES, lists) for row in json.loads(text)]


def on_terminal(ns, arguments, columns):
    ours, theirs = os.openpty()
    defer(os.close, ours)
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    with ns:
        process = subprocess.Popen(["lispctl", *arguments.split()], stdout=theirs)
    os.close(theirs)
    output = b""
    try:
        while chunk := os.read(ours, 1 << 16):
            output += chunk
    except OSError:  # the other end is closed
        pass
    eq(process.wait(), 0)
    return output.decode().splitlines()


@test(options=("", "-w 80"))
def what_is_saved_is_restored_exactly(options):
    ns, path = filled(), f"{temp_dir()}/saved"
    before = contents(ns)
    eq(len(before), len(ENTRIES) + len(NAMES))
    eq([row["eid"] for row in before if row["dev"] == "#red"], ["10.9.1.0/24"])
    ns.lispctl("map add 10.8.0.0/16 action drop origin learned dev lisp0",
               "db add 10.8.0.0/16 rloc 192.0.2.1 origin config dev lisp0")
    saved = ns.lispctl(f"save {options}").stdout
    not_in("expires", saved)
    with open(path, "w") as file:
        file.write(saved)

    ns.lispctl(*(f"{table} flush dev {name}" for table in TABLES for name in NAMES.values()),
               "map add 0.0.0.0/0 action drop origin learned dev lisp0")
    eq(len(contents(ns)), 1)
    ns.lispctl(f"-b {path}")
    eq(contents(ns), before)


@test
def save_for_one_device_and_as_json():
    ns = filled()
    eq(ns.lispctl("save dev #red").stdout,
       "db replace 10.9.1.0/24 rloc 192.0.2.1 priority 1 weight 100 dev \\x23red\n")
    saved, rows = [{**row, "expires": None} for row in ns.lispctl_json("save")], contents(ns)
    eq((len(saved), [row for row in rows if row not in saved]), (len(rows), []))
    eq(Namespace().run("lispctl -j -b -", input="save").stdout, "[]\n")


@test
def a_terminal_gets_columns():
    ns = Namespace()
    ns.ip("link add lisp0 type lisp")
    ns.lispctl("map add 10.2.0.0/24 rloc 192.0.2.2 weight 75 rloc 2001:db8::2 weight 25 version 7",
               "map add 10.3.0.0/16 from 10.1.0.0/25 action drop",
               f"map add 2001:db8:e::/48 path {LONG[0]}+probe,{LONG[1]}",
               f"map add {LONG[2]} rloc 192.0.2.2")
    want = ["10.2.0.0/24             rloc 192.0.2.2 priority 1 weight 75 \\",
            "                        rloc 2001:db8::2 priority 1 weight 25 \\",
            "                        version 7",
            "10.3.0.0/16             from 10.1.0.0/25 \\",
            "                        action drop",
            f"2001:db8:e::/48         path {LONG[0]}+probe, \\",
            f"                        {LONG[1]} \\",
            "                        priority 1 weight 100 \\",
            f"                        next-hop {LONG[0]}",
            f"{LONG[2]}/128 \\",
            "                        rloc 192.0.2.2 priority 1 weight 100"]
    eq(on_terminal(ns, "map show", 80), want)
    eq(on_terminal(ns, "map show", 0), want, "a terminal of unknown size")
    piped = ns.lispctl("map show").stdout.splitlines()
    eq(len(piped), 4)
    eq(on_terminal(ns, "map show -w 0", 80), piped)

    typed = re.sub(r"^(?=\S)", "map add ", "\n".join(want), flags=re.M)
    eq(ns.lispctl("map flush", typed, "map show").stdout.splitlines(), piped)


@shared
def with_daemon():
    """It is its own Map-Server, on the loopback."""
    ns = Namespace("all-in-one")
    ns.ip(f"addr add {LONG[0]}/128 dev lo nodad")
    daemon = Lispd(ns, f"""
        map-resolver = {LONG[0]}
        map-server {LONG[0]} {{ key = 'k' algorithm = sha256-hkdf proxy-reply = true }}
        device 'l"\\' {{ instance = 7 eid 10.1.0.0/24 {{
            path "{','.join(LONG[1:4])},{LONG[0]}" {{ mpriority = 1 }} }} }}
        site 'a "b" \\n é' {{ key = 'k' algorithm = sha256-hkdf instance = 7 eid = 10.1.0.0/24 }}
        """)
    daemon.wait_registered(1)
    return ns


@test
def every_command_fits_80_columns_and_has_json():
    """Folding changes the white space and nothing else."""
    def letters(text):
        return re.sub(r"\\\n|[\s\d.]", "", text)

    of_kernel = [*TABLES, f"map get {LONG[0]} from {LONG[1]} dev lisp0", "save", "stats", "status"]
    of_daemon = ["status", "site", "query 10.1.0.2 instance 7 timeout 5"]
    for ns, commands in (filled(), of_kernel), (with_daemon(), of_daemon):
        folded, plain, objects = (
            ns.run(f"lispctl {options} -b -", input="\n".join(commands)).stdout
            for options in ("-w 80", "", "-j"))
        le(max(map(len, folded.splitlines())), 80, folded)
        check(max(map(len, plain.splitlines())) > 80, "there was nothing to fold")
        eq(letters(folded.partition("counters:")[0]), letters(plain.partition("counters:")[0]))
        eq(len([json.loads(line) for line in objects.splitlines()]), len(commands))


@test
def events_are_folded_too():
    ns = Namespace()
    ns.ip("link add lisp0 type lisp")
    monitor = ns.start("lispctl -w 80 monitor")
    monitor.wait_output("monitoring")
    ns.lispctl(f"map add {LONG[0]} rloc {LONG[1]}")
    monitor.wait_output("dev lisp0\n")
    eq(monitor.output().splitlines()[1:],
       [f"new map {LONG[0]}/128", f"    rloc {LONG[1]} priority 1 weight 100 dev lisp0"])


@test
def metrics_have_every_counter():
    ns = Namespace()
    ns.ip("link add lisp0 mtu 1400 type lisp instance 7 port 5000", "link set lisp0 up",
          "addr add 10.1.0.1/32 dev lo", "route add 10.2.0.0/16 dev lisp0 src 10.1.0.1")
    ns.sysctl({"net.ipv6.conf.lisp0.disable_ipv6": 1})
    ns.lispctl("map add 10.2.0.0/16 action none")
    for _ in range(3):
        ns.socket(4).sendto(b"x", ("10.2.0.2", 9))
    samples, = ns.lispctl_json("stats")
    got = parse(ns.lispctl("metrics").stdout)

    eq(got.pop(("lisp_device_info", "lisp0", "7", "5000")), 1)
    eq([got.pop(key) for key in (("lisp_device_up", "lisp0"), ("lisp_device_mtu_bytes", "lisp0"),
                                 ("lispd_up",))], [1, 1400, 0])
    eq((got["lisp_device_drops_total", "lisp0", "tx_drop_negative"],
        got["lisp_device_cache_entries", "lisp0"]), (3, 1))
    eq({"dev": "lisp0"} | {key[2] if key[2:] else re.sub("^lisp_[a-z]+_|_total$", "", key[0]): value
                           for key, value in got.items()}, samples)


@test
def metrics_escape_names_and_satisfy_promtool():
    odd = filled().lispctl("metrics").stdout
    eq([key[1] for key in parse(odd) if key[0] == "lisp_device_up"],
       [{r"\x23red": "#red", r"\x5c": "\\"}.get(name, name) for name in NAMES.values()])

    text = with_daemon().lispctl("metrics").stdout
    got = parse(text)
    eq((got["lispd_up", ], got["lispd_etr_registered_prefixes", 'l"\\', LONG[0]],
        got["lispd_site_registered_prefixes", 'a "b" \\n é']), (1, 1, 1))
    described = with_daemon().lispctl_json("metrics")
    eq([(name, *sample["labels"].values()) for name, metric in described.items()
        for sample in metric["samples"]], list(got))
    is_in("# TYPE lisp_device_tx_packets_total counter\n", text)
    eq(described["lisp_device_held_bytes"]["type"], "gauge")
    promtool(text)


main()
