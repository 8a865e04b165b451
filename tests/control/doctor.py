#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispctl doctor where lispd is no tunnel router, and the manual's list of its checks."""

import re
import signal
from pathlib import Path

from common import ACME, etr, map_server, network
from lib import SERVER, Namespace, defer, eq, ge, main, test
from lib.daemon import Lispd
from lib.doctor import Diagnosis, eventually
from lib.message import record
from lib.process import TOP


@test
def a_map_server_needs_no_module_and_tells_its_refusals():
    server, router = map_server(), etr()
    eq(network().server.lispctl_json("doctor"), {
        "devices": 0, "lispd": True, "faults": 0, "warnings": 0, "omitted": 0, "findings": []})
    router.send_register(SERVER[4], "secret", record("10.1.0.0/24", router.address, instance=3))
    server.wait_counter("drop_authentication", 1)
    Diagnosis(network().server).expect(warnings=["instance"], saying="instance 3, the site has 0")
    router.register(SERVER[4], "secret", record("10.1.0.0/24", router.address))
    eq(len(server.registered("acme")), 1, "prefixes, once the instance is right")


@test
def a_refused_reload_and_a_stuck_daemon():
    server = map_server()
    server.reload(ACME % "colour = red", "the old configuration stays in force")
    Diagnosis(network().server).expect(warnings=["daemon"], saying="no such option 'colour'")
    server.process.send_signal(signal.SIGSTOP)
    defer(server.process.send_signal, signal.SIGCONT)
    Diagnosis(network().server).expect("daemon", saying="did not answer")


@test
def an_alt_with_more_routes_than_it_may_follow():
    ns = Namespace()
    Lispd(ns, "alt alt0 { table = 100 max-routes = 1 }")
    eventually(ns, "")
    ns.ip(*(f"route add blackhole 10.{n}.0.0/16 table 100" for n in (1, 2)))
    eventually(ns, "", warnings=["alt"], saying="raise max-routes")


@test
def the_manual_has_every_check_and_no_other():
    source = Path(TOP, "userspace/lispctl/doctor/report.c").read_text()
    checks = re.findall(r'\[CHECK_\w+\]\s*= "(.*)"', source)
    ge(len(checks), 24)
    page = Path(TOP, "Documentation/troubleshooting.rst").read_text()
    eq(sorted(re.findall(r"^``([\w-]+)``$", page, re.M)), sorted(checks))


main()
