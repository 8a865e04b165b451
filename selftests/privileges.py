#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispd as an ordinary user, with only the capabilities that each role needs.

    host1 -- xtr1 -- core -- xtr2 -- host2
                      |
                  Map-Server
"""

import os
import re
import shutil
import stat
from pathlib import Path

from lib import FAMILIES, Skip, defer, eq, is_in, libc, main, ping, require, run, temp_dir, test
from lib.alt import need_tun, routes
from lib.daemon import Lispd
from lib.routers import network, route_eids, server_config, site_config

NOBODY = 65534
TUN = "/dev/net/tun"
BITS = {"net_admin": 12, "net_raw": 13}


class Unprivileged(Lispd):
    def __init__(self, ns, config, *capabilities):
        require("setpriv")
        caps = ",".join(["-all", *(f"+{name}" for name in capabilities)])
        prefix = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups",
                  f"--inh-caps={caps}", f"--ambient-caps={caps}", f"--bounding-set={caps}",
                  "--no-new-privs", "--pdeathsig=keep"]
        if run([*prefix, "true"], status=None).returncode:
            raise Skip("no other user can be had here")
        # That user may not be able to reach the build directory.
        programs = temp_dir()
        shutil.copy(shutil.which("lispd"), programs)
        defer(lambda: ns.ip("link del lisp0", status=None))
        super().__init__(ns, config, prefix=[*prefix, "env", f"PATH={programs}"])
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        eq(set(re.search(r"Uid:(.*)", status)[1].split()), {str(NOBODY)})
        eq(int(re.search(r"CapPrm:(.*)", status)[1], 16),
           sum(1 << BITS[name] for name in capabilities), "its capabilities")

    def start(self, wait=True):
        os.chown(self.dir, NOBODY, NOBODY)
        super().start(wait)


def open_tun_to_all():
    """As udev does, but only in this program's own mounts"""
    need_tun()
    folder = temp_dir()
    libc.call("mount", "none", folder, "tmpfs", 0, None)
    defer(libc.call, "umount2", folder, libc.MNT_DETACH)
    os.mknod(f"{folder}/tun", stat.S_IFCHR, os.stat(TUN).st_rdev)
    os.chmod(f"{folder}/tun", 0o666)
    libc.call("mount", f"{folder}/tun", TUN, None, libc.MS_BIND, None)
    defer(libc.call, "umount2", TUN, libc.MNT_DETACH)


@test
def a_map_server_needs_nothing_and_a_router_net_admin():
    net = network()
    server = Unprivileged(net.server, server_config(net.a, net.b))
    a = Unprivileged(net.a.xtr, site_config(net.a, device="fwmark = 9"), "net_admin")
    b = Unprivileged(net.b.xtr, site_config(net.b, device="dev = wan"), "net_admin")
    for site, daemon in (net.a, a), (net.b, b):
        route_eids(site)
        daemon.wait_registered(2)
    for family in FAMILIES:
        ping(net.a.host, net.b.eid[family])

    a.reload(site_config(net.a, device="udpcsum = true"))
    is_in("ITR: learned 2", net.a.xtr.lispctl("status").stdout)
    is_in("site1: registered", net.server.lispctl("site show").stdout)
    eq([daemon.counter("tx_errors") for daemon in (server, a, b)], [0, 0, 0])
    eq(Path(a.state, "state.db").stat().st_mode & 0o077, 0, "the state's mode")

    server.reload("device lisp0 {}", ":1: a device needs CAP_NET_ADMIN")
    server.reload("alt alt0 { table = 100 }", ":1: alt needs CAP_NET_ADMIN")


@test
def the_alt_needs_net_admin_and_data_probes_net_raw_too():
    net = network()
    open_tun_to_all()
    alt = "alt alt0 { table = 100 settle-time = 0 aggregate 10.0.0.0/14 {} }\n"
    Unprivileged(net.server, server_config(net.a, net.b) + alt, "net_admin")
    b = Unprivileged(net.b.xtr, site_config(net.b), "net_admin")
    a = Unprivileged(net.a.xtr, site_config(net.a, device="data-probe = true"), "net_admin",
                     "net_raw")
    for site, daemon in (net.a, a), (net.b, b):
        route_eids(site)
        daemon.wait_registered(2)

    # With no way into an ALT, its first packet goes back to the device.
    ping(net.a.host, net.b.eid[4])
    eq(a.counter("tx_errors"), 0)
    is_in("10.0.0.0/14", routes(net.server, "proto 68"))


main()
