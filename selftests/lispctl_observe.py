#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispctl stats, monitor and status, and what an ordinary user may do.

One namespace, with 10.1.0.1 on its loopback and 10.2.0.0/16 routed into lisp0.
The test itself plays lispd.
"""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import threading

from lib import Namespace, check, defer, eq, is_in, main, not_in, run, test, wait_for
from lib.users import as_user

FAILED, REFUSED = 1, 4
STRANGER = 12345
HEADER = f"{os.path.dirname(os.path.realpath(__file__))}/../include/uapi/linux/lisp.h"


def router(*more):
    ns = Namespace("router")
    ns.ip("link add lisp0 mtu 1400 type lisp resolve-timeout 60000", "link set lisp0 up",
          "addr add 10.1.0.1/32 dev lo", "route add 10.2.0.0/16 dev lisp0 src 10.1.0.1", *more)
    return ns


def send(ns, address):
    ns.socket(4).sendto(b"x", (address, 9))


def monitor(ns, arguments=""):
    process = ns.start(f"lispctl monitor {arguments}")
    process.wait_output("lispctl: monitoring\n")
    return process


def events(process):
    return process.output().splitlines()[1:]


def fake_daemon(ns, *replies, uid=0):
    """Give each client the next reply, or for None silence. Return a list of their requests."""
    def serve():
        for reply in replies:
            with (contextlib.suppress(OSError), listener.accept()[0] as client,
                  client.makefile("rb") as lines):
                requests.append(lines.readline())
                if reply is None:
                    lines.read()
                else:
                    client.sendall(reply)

    requests = []
    listener = ns.socket(socket.AF_UNIX, socket.SOCK_STREAM)
    listener.bind("\0lispd")
    with as_user(uid):
        listener.listen()
    threading.Thread(target=serve, daemon=True).start()
    return requests


@test
def stats_have_the_names_of_the_header():
    with open(HEADER) as file:
        names = [name.lower() for name in re.findall(r"^\tLISP_A_STATS_(\w+),", file.read(), re.M)]
    names = [name for name in names if name not in ("unspec", "pad")]

    ns = router("link add red type lisp instance 1")
    ns.lispctl("db add 10.1.0.0/24 rloc 192.0.2.1 dev red")
    send(ns, "10.2.0.2")
    first, red = ns.lispctl_json("stats")
    eq(list(first), ["dev", *names])
    eq((first["dev"], first["misses"], first["database_entries"]), ("lisp0", 1, 0))
    eq([line.split() for line in ns.lispctl("stats dev red").stdout.splitlines()],
       [["red:"], *([name, str(red[name])] for name in names)])
    eq({name: value for name, value in red.items() if value}, {"dev": "red", "database_entries": 1})


@test
def monitor_shows_changes_and_misses():
    ns = router("link add red type lisp instance 1")
    text, objects, red = monitor(ns), monitor(ns, "-j"), monitor(ns, "dev red")
    send(ns, "10.2.0.2")
    ns.lispctl("map add 10.3.0.0/16 action drop dev lisp0", "map del 10.3.0.0/16 dev lisp0",
               "map flush origin learned dev lisp0", "db add ::/0 rloc 192.0.2.1 dev red",
               "proxy-source flush dev red")
    for process in text, objects, red:
        process.wait_output("proxy-source")

    eq(events(text), ["miss dst 10.2.0.2 src 10.1.0.1 dev lisp0",
                      "new map 10.3.0.0/16 action drop dev lisp0",
                      "del map 10.3.0.0/16 action drop dev lisp0",
                      "flush map origin learned dev lisp0",
                      "new db ::/0 rloc 192.0.2.1 priority 1 weight 100 dev red",
                      "flush proxy-source dev red"])
    eq(events(red), events(text)[-2:])
    mapping = {"eid": "10.3.0.0/16", "locators": [], "action": "drop", "origin": "static"}
    eq([json.loads(line) for line in events(objects)[:4]],
       [{"event": "miss", "dev": "lisp0", "dst": "10.2.0.2", "src": "10.1.0.1"},
        {"event": "new", "dev": "lisp0", "table": "map", "mapping": mapping},
        {"event": "del", "dev": "lisp0", "table": "map", "mapping": mapping},
        {"event": "flush", "dev": "lisp0", "table": "map", "origin": "learned"}])


@test
def monitor_shows_refresh_and_expiry():
    def refreshed():
        send(ns, "10.2.0.2")
        return [event for event in map(json.loads, events(process)) if event["event"] == "refresh"]

    ns = router()
    process = monitor(ns, "-j")
    ns.lispctl("map add 10.3.0.0/16 action drop ttl 1",
               "map add 10.2.0.0/24 rloc 192.0.2.2 ttl 8")
    event, *_ = wait_for(refreshed, "a refresh")
    eq((event["mapping"]["eid"], event["dst"], event["src"]),
       ("10.2.0.0/24", "10.2.0.2", "10.1.0.1"))
    process.wait_output('{"event":"expire","dev":"lisp0","table":"map","mapping":{"eid":"10.3.')


@test
def monitor_says_when_events_were_lost_and_goes_on():
    def caught_up():
        ns.lispctl("db flush")
        return '"table":"db"' in process.output()

    ns = router()
    process = monitor(ns, "-j")
    process.send_signal(signal.SIGSTOP)
    defer(process.send_signal, signal.SIGCONT)
    ns.lispctl(*["map flush"] * 15000)
    process.send_signal(signal.SIGCONT)
    process.wait_output('{"event":"lost"}\n')
    wait_for(caught_up, "an event after the loss")


@test
def a_change_during_show_is_a_warning():
    ns = router()
    prefixes = [f"10.{n >> 8}.{n & 255}.0/24" for n in range(5000)]
    ns.lispctl(*(f"map add {prefix} rloc 192.0.2.2" for prefix in prefixes))

    # The pipe fills, which holds the dump part of the way through.
    with ns:
        show = subprocess.Popen(["lispctl", "map", "show"], bufsize=0,
                                stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    defer(show.kill)
    first = show.stdout.read(1)
    ns.lispctl("map add 0.0.0.0/0 action native")
    rest, warning = show.communicate()
    eq((show.returncode, warning.decode()),
       (0, "lispctl: warning: the table changed while it was being read\n"))
    eq([line.split()[0] for line in (first + rest).decode().splitlines()], prefixes)


@test
def status_without_a_daemon():
    eq(Namespace().lispctl("status").stdout,
       "module: loaded, with no device\nlispd: not running in this network namespace\n")

    ns = router("link add red mtu 1300 type lisp instance 7 port 5000")
    ns.lispctl("map add 10.3.0.0/16 action drop dev lisp0")
    send(ns, "10.2.0.2")
    eq(ns.lispctl("status").stdout.splitlines(),
       ["device lisp0: up, mtu 1400, instance 0, port 4341",
        "    map-cache 1, database 0, unresolved 1",
        "device red: down, mtu 1300, instance 7, port 5000",
        "    map-cache 0, database 0, unresolved 0",
        "lispd: not running in this network namespace"])
    eq(ns.lispctl_json("status dev red"), {"module": True, "lispd": None, "devices": [
        {"dev": "red", "ifindex": ns.ifindex("red"), "up": False, "mtu": 1300, "instance": 7,
         "port": 5000, "cache_entries": 0, "database_entries": 0, "held_destinations": 0}]})


@test
def status_passes_on_what_the_daemon_of_its_namespace_says():
    ns, reply = Namespace(), {"sites": [{"name": f"café {n}"} for n in range(3000)]}
    requests = fake_daemon(ns, json.dumps(reply).encode())
    eq(Namespace().lispctl_json("status")["lispd"], None)
    eq(ns.lispctl_json("status")["lispd"], reply)
    eq(requests, [b'{"command":"status"}\n'])


@test
def status_names_a_bad_answer():
    answers = {
        b'{"error": "not\\nnow"}\n': (REFUSED, r"lispd: not\x0anow"),
        b'{"sites": [': (FAILED, "lispd hung up before it had answered"),
        b"[]\n": (FAILED, "lispd's answer is not a JSON object"),
        None: (FAILED, "lispd did not answer within 5 seconds"),
    }
    ns = Namespace()
    fake_daemon(ns, *answers)
    for status, message in answers.values():
        done = ns.lispctl("status", status=status)
        eq(done.stderr, f"lispctl: {message}\n")
        not_in("not running", done.stdout)


@test
def another_user_is_believed_only_with_the_control_port():
    ns = Namespace()
    requests = fake_daemon(ns, *[b"{}"] * 3, uid=STRANGER)
    is_in(f"of user {STRANGER} holds it", ns.lispctl("status", status=REFUSED).stderr)
    eq(wait_for(lambda: requests), [b""], "what the stranger was told")

    with ns, as_user(STRANGER), socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as port:
        port.bind(("::1", 4342))
        defer(port.dup().close)
    eq(ns.lispctl_json("status")["lispd"], {})

    ns.socket(4).bind(("127.0.0.1", 4342))
    is_in("not trusting", ns.lispctl("status", status=REFUSED).stderr)


@test
def an_ordinary_user_may_only_look():
    ns = router()
    ns.lispctl("map add 10.3.0.0/16 action drop")
    with ns, as_user(STRANGER):
        for command in "map flush", "monitor":
            is_in("CAP_NET_ADMIN", run(f"lispctl {command}", status=REFUSED).stderr)
        check(run("lispctl -b -", input="map show\nstats\nstatus\n").stdout
              .startswith("10.3.0.0/16 action drop\nlisp0:\n"))


main()
