#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The first release's programs, module and files, beside today's. It runs in a guest.

$LISP_TEST_RELEASE is that release's tree, built; see tests/vm/kernel.sh.

    host1 -- xtr1 -- core -- xtr2 -- host2
                      |
                  Map-Server
"""

import json
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "selftests"))

from lib import (Network, defer, eq, ge, is_in, main, ping, run, tcp_transfer,  # noqa: E402
                 temp_dir, test)
from lib import genl as nl  # noqa: E402
from lib.daemon import Lispd  # noqa: E402
from lib.doctor import Diagnosis  # noqa: E402
from lib.routers import route_eids  # noqa: E402

TREE = Path(os.environ["LISP_TEST_RELEASE"])
OLD = ("env", f"PATH={TREE}/build:{os.environ['PATH']}", f"IP_LIB_DIR={TREE}/build")
MAPPINGS = """\
db add 10.1.0.0/24 rloc 192.0.2.1 version 7
map add 10.2.0.0/24 rloc 198.51.100.1 weight 75 rloc 2001:db8:c:2::1 weight 25 version 3
map add 10.3.0.0/16 from 10.1.0.0/25 path 192.0.2.7+strict,192.0.2.3 rloc empty
map add 10.4.0.0/16 action drop-policy
proxy-etr add 0.0.0.0/0 rloc 172.16.0.9
proxy-source add 10.7.0.0/16
"""


def old(ns, command, **options):
    return ns.run([*OLD, *command.split()], **options).stdout


def start(ns, example, prefix):
    return Lispd(ns, (TREE / f"examples/{example}.conf").read_text(), prefix=prefix)


def start_site(site, prefix):
    daemon = start(site.xtr, f"site{site.number}", prefix)
    site.xtr.ip("link set lisp0 type lisp resolve-timeout 60000")
    route_eids(site)
    daemon.wait_registered(2)
    return daemon


def upgrade(daemon):
    daemon.stop()
    daemon.prefix = ()
    daemon.start()


def with_ports(ns):
    """A mapping whose locators the first release could not tell apart"""
    nl.Client(ns).table(nl.ADD, nl.prefix(nl.EID, "10.0.9.0/24"),
                        *(nl.locator("203.0.113.1", port=port) for port in (5000, 5001)))


@test
def its_configurations_load():
    files = sorted(TREE.glob("examples/**/*.conf"))
    ge(len(files), 15, "examples")
    for file in files:
        run(["lispd", "--check", "-c", file])


@test
def its_plugin_and_lispctl_drive_the_module_and_what_they_saved_loads():
    xtr = Network(1).a.xtr
    old(xtr, "ip link add lisp0 up type lisp instance 100 map-versioning queue-len 9")
    eq(old(xtr, "ip -j -d link show lisp0"), xtr.run("ip -j -d link show lisp0").stdout)
    old(xtr, "lispctl -b -", input=MAPPINGS)
    shown = {table: xtr.lispctl_json(f"{table} show")
             for table in ("map", "db", "proxy-etr", "proxy-source")}
    eq(sum(map(len, shown.values())), 6)

    with_ports(xtr)
    eq({table: json.loads(old(xtr, f"lispctl -j {table} show")) for table in shown}, shown)
    saved = Path(temp_dir(), "saved")
    saved.write_text(old(xtr, "lispctl save"))
    xtr.lispctl(*(f"{table} flush" for table in shown))
    xtr.run(f"lispctl -b {saved}")
    eq({table: xtr.lispctl_json(f"{table} show") for table in shown}, shown)


@test(server=("old", "new"))
def its_daemons_work_with_todays_and_are_upgraded_with_their_state(server):
    net = Network(server=True)
    daemons = [start(net.server, "map-server", OLD if server == "old" else ()),
               start_site(net.a, OLD), start_site(net.b, ())]
    with_ports(net.a.xtr)
    for eid in net.b.eid.values():
        ping(net.a.host, eid)
    is_in("registered", old(net.b.xtr, "lispctl status"))
    is_in("registered", net.a.xtr.run("lispctl status").stdout)
    eq([line for line in daemons[1].log().splitlines() if "event" in line], [])

    identity = json.loads(Path(daemons[1].state, "state.json").read_text())["xtr_id"]
    for daemon in daemons[:2]:
        upgrade(daemon)
    daemons[1].wait_registered(2)
    is_in(identity, json.dumps(daemons[0].site("site1")), "the xTR-ID of site 1")
    eq(daemons[0].counter("drop_replay"), 0)
    is_in("state.json.v1", [path.name for path in Path(daemons[1].state).iterdir()])
    tcp_transfer(net.a.host, net.b.host, net.b.eid[4])


@test
def todays_programs_work_with_its_module_until_the_next_boot():
    run("rmmod lisp")
    run(f"insmod {TREE}/lisp.ko")
    defer(run, ["sh", "-c", "rmmod lisp && modprobe lisp"])
    net = Network(server=True)
    start(net.server, "map-server", ())
    for site in net.sites:
        start_site(site, ())
    tcp_transfer(net.a.host, net.b.host, net.b.eid[6])
    Diagnosis(net.a.xtr, net.b.eid[6]).expect(saying="the loaded module is older than lispctl")


main()
