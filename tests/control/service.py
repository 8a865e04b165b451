#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What lispd tells a service manager, here a socket of the test's: see sd_notify(3)."""

import socket
import time

from common import ACME, itr, network
from lib import SERVER, Skip, eq, ge, is_in, main, temp_dir, test
from lib.daemon import Lispd


def supervised(config):
    path = f"{temp_dir()}/notify"
    manager = network().server.socket(socket.AF_UNIX)
    manager.bind(path)
    server = Lispd(network().server, config, prefix=["env", f"NOTIFY_SOCKET={path}"])
    server.status()
    if "built without libsystemd" in server.log():
        raise Skip("lispd was built without libsystemd")
    return server, lambda: dict(line.split("=", 1)
                                for line in manager.recv(4096).decode().splitlines())


@test
def start_reload_and_stop_are_told():
    server, told = supervised(ACME % "")
    eq(told(), {"READY": "1", "STATUS": "Map-Server and Map-Resolver for 1 site"})
    eq(itr().resolve(SERVER[4], "10.1.0.2")[0].eid, "10.1.0.0/24")

    before = time.clock_gettime_ns(time.CLOCK_MONOTONIC) // 1000
    server.reload(ACME % "" + 'site other { key = "k" eid = 10.2.0.0/24 }')
    reloading = told()
    eq(reloading["RELOADING"], "1")
    ge(int(reloading["MONOTONIC_USEC"]), before)
    eq(told(), {"READY": "1", "STATUS": "Map-Server and Map-Resolver for 2 sites"})

    server.stop()
    eq(told(), {"STOPPING": "1"})


@test
def a_refused_reload_ends_in_readiness_too():
    server, told = supervised(ACME % "")
    told()
    server.reload("site half {", "the old configuration stays in force")
    eq(told()["RELOADING"], "1")
    eq(told(), {"READY": "1", "STATUS": "the old configuration stays in force; see lispctl status"})


@test
def a_manager_that_is_gone_costs_a_warning():
    server = Lispd(network().server, ACME % "", prefix=["env", f"NOTIFY_SOCKET={temp_dir()}/no"])
    eq(server.status()["map_server"]["sites"], 1)
    is_in("the service manager", server.log())


main()
