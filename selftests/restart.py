#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispd killed, overrun, refused and with its clock stepped, while the kernel forwards.

    host1 -- xtr1 -- core -- xtr2 -- host2
                      |
                  Map-Server
"""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

from lib import (SERVER, Capture, Skip, check, defer, eq, ge, genl, inject_link, is_in, le, libc,
                 main, message, not_in, note, test, wait_for)
from lib.daemon import Lispd, Peer
from lib.dataplane import datagram, scan_packets
from lib.routers import Flow, network, router, server_config, site_config, table
from lib.soak import amount, seeded

PTRACE_TRACEME, PTRACE_SYSCALL = 0, 24
YEAR = 365 * 86400


def start():
    """Nothing is registered again or times out while a test runs."""
    net = network()
    server = Lispd(net.server, "registration-timeout = 1h\n"
                   + server_config(net.a, net.b, options="accept-more-specifics = true"))
    a, b = (router(site, "register-interval = 30m\n" + site_config(site)) for site in net.sites)
    for daemon in a, b:
        daemon.wait_registered(2)
    return net, server, a, b


def kill_when(daemon, moment):
    """Take lispd through its start, its registration and a reload, one system call at a time.

    It is killed once moment(steps) is true, or else at the end. A step is the entry to
    a call, or its return. The result is the steps taken, and if the moment came.
    """
    with open(f"{daemon.dir}/log", "w+") as log, daemon.ns:
        process = subprocess.Popen(["lispd", "-c", daemon.path, "--state-dir", daemon.state],
                                   stderr=log, preexec_fn=lambda: libc.call(
                                       "ptrace", PTRACE_TRACEME, 0, None, None))
        try:
            reloading = False
            for steps in range(100000):
                status = os.waitpid(process.pid, 0)[1]
                text = os.pread(log.fileno(), 4096, 0).decode()
                check(os.WIFSTOPPED(status) and "error" not in text, f"lispd failed:\n{text}")
                if (came := moment(steps)) or "reloaded" in text:
                    return steps, came
                if "registered" in text and not reloading:
                    reloading = True
                    os.kill(process.pid, signal.SIGHUP)
                passed_on = signal.SIGHUP if os.WSTOPSIG(status) == signal.SIGHUP else 0
                libc.call("ptrace", PTRACE_SYSCALL, process.pid, None, int(passed_on))
            check(False, f"lispd did not get through its reload:\n{text}")
        finally:
            process.kill()
            process.wait()


@test
def a_kill_at_any_moment_loses_no_packet_and_repeats_no_nonce():
    net, server, a, _ = start()
    flows = Flow(net.a, net.b), Flow(net.b, net.a, 6)
    identity, learned = a.status()["xtr_id"], table(net.a)
    a.stop(signal.SIGKILL)

    # Far ahead of the clock, so that only the file keeps nonces from repeating
    for path in Path(a.state).iterdir():
        path.unlink()
    Path(a.state, "state.json").write_text(json.dumps(
        {"version": 1, "xtr_id": identity, "nonce_limit": f"{1 << 62:x}", "replay": []}))
    log = Path(a.state, "state.db-wal")
    registers = Capture(net.server, "wan", "in")
    events = genl.Client(net.a.xtr).join("config")

    # In the middle of converting that file
    check(kill_when(a, lambda _: log.exists() and log.stat().st_size > 4096)[1], "no conversion")
    total, _ = kill_when(a, lambda steps: False)
    moments = seeded().sample(range(total // 3, total), amount(4, 24))
    note(f"kills after {moments} of {total} steps")
    for chosen in moments:
        kill_when(a, lambda steps: steps == chosen)
        flows[0].advance()
    # Between the parts of a transaction
    for more in 0, 4096:
        size = log.stat().st_size
        check(kill_when(a, lambda _: log.stat().st_size > size + more)[1], "no write was seen")

    a.start()
    a.wait_registered(2)
    for flow in flows:
        flow.finish()
    sent = (message.decode(ip.udp.payload)
            for ip in registers.drain(lambda ip: ip.udp and ip.src == net.a.rloc[4]))
    nonces = [each.nonce for each in sent if each.type == message.REGISTER]
    ge(len(nonces), 2, "Map-Registers")
    eq(nonces, sorted({nonce for nonce in nonces if nonce > 1 << 62}), "their nonces")
    eq((a.status()["xtr_id"], server.counter("drop_replay")), (identity, 0))
    eq((table(net.a), a.device()["itr"]["learned"], a.counter("tx_map_request")),
       (learned, len(learned), 0), "what was adopted, and Map-Requests for it")
    eq(events.events(), [], "changes to the database")
    eq(sorted(os.listdir(a.state)), ["state.db", "state.db-wal", "state.json.v1"])


@test
def lost_events_of_the_map_cache_cause_a_resync():
    net = network()
    a = router(net.a, "device lisp0 { map-cache 10.8.0.0/16 { action = drop } }", routes=False)
    rlocs = " ".join(f"rloc 2001:db8:f::{n}" for n in range(1, 33))
    a.process.send_signal(signal.SIGSTOP)
    try:
        net.a.xtr.lispctl(*[f"map replace 10.3.0.0/24 {rlocs} origin learned ttl 1h"] * 2500,
                          *(f"map add 10.{n}.0.0/24 action drop origin learned ttl 1h"
                            for n in (4, 5)), "map del 10.3.0.0/24", "map del 10.8.0.0/16")
    finally:
        a.process.send_signal(signal.SIGCONT)
    wait_for(lambda: a.device()["itr"]["learned"] == 2, "the learned mappings")
    wait_for(lambda: "10.8.0.0/16" in table(net.a), "the configured mapping")
    ge(a.counter("netlink_overruns"), 1)


@test(overruns=(0, 1))
def a_refresh_overtakes_the_misses_of_a_scan(overruns):
    net, busy = network(), "10.2.0.1"
    a = router(net.a, f"map-resolver = {SERVER[4]}\n"
               "device lisp0 { resolve-timeout = 100 eid 10.1.0.0/24 { rloc wan {} } }")
    resolver, unknown = Peer(net.server, SERVER[4]), scan_packets(net.a.eid[4])
    client = genl.Client(net.a.xtr)

    def scan():
        inject_link(net.a.xtr, "lisp0", *(next(unknown) for _ in range(1000)))
        rows = Path(f"/proc/{a.process.pid}/net/netlink").read_text().splitlines()
        return any(int(row.split()[rows[0].split().index("Drops")]) for row in rows[1:])

    def refresh():
        if not client.table(genl.GET, dump=True):
            net.a.xtr.lispctl(f"map replace {busy}/32 action drop origin learned ttl 4")
        inject_link(net.a.xtr, "lisp0", datagram(net.a.eid[4], busy))
        return any(event.command == genl.REFRESH_NTF for event in events.events())

    a.process.send_signal(signal.SIGSTOP)
    try:
        wait_for(lambda: scan() == overruns, "the scan to fill lispd's queue", 300)
        events = genl.Client(net.a.xtr).join("resolve")
        wait_for(refresh, "the kernel to ask for a refresh")
    finally:
        a.process.send_signal(signal.SIGCONT)
    is_in(busy, [resolver.receive().ecm.destination for _ in range(17)], "the first requests")
    eq(a.counter("netlink_overruns"), overruns)


@test
def link_options_that_the_kernel_refuses_show_as_a_reload_error():
    net = network()
    a = router(net.a, "device lisp0 {}", routes=False)
    defer(lambda: net.a.xtr.ip("link del rival", status=None))
    net.a.xtr.ip("link set lisp0 down", "link add rival type lisp instance 5")
    a.reload("\ndevice lisp0 { instance = 5 map-cache 10.8.0.0/16 { action = drop } }")
    reason = (f"{a.path}:2: lisp0: cannot set the options: Another LISP device has this Instance "
              "ID and port; the rest of the file applies")
    eq(net.a.xtr.lispctl_json("status")["lispd"]["reload_error"], reason)
    is_in("10.8.0.0/16", net.a.xtr.lispctl("map show dev lisp0").stdout)
    net.a.xtr.ip("link del rival")
    wait_for(lambda: a.device().get("instance") == 5, "the option to be set")
    not_in("reload_error", a.status())


@test
def steps_of_the_clock_change_nothing():
    if b"/run/guest.sh" not in Path("/proc/1/cmdline").read_bytes():
        raise Skip("only a guest's clock may be set")
    began = time.monotonic()
    offset = time.time() - began

    def set_clock(years):
        time.clock_settime(time.CLOCK_REALTIME, time.monotonic() + offset + years * YEAR)

    net, server, a, _ = start()
    flow = Flow(net.a, net.b)
    defer(set_clock, 0)
    asked = a.counter("tx_map_request")
    for n, years in enumerate((10, -10), 1):
        set_clock(years)
        # A timer sends this, and expiry has had its turn two seconds later.
        net.a.xtr.lispctl(f"db add 10.1.0.{n}/32 rloc {net.a.rloc[4]}")
        a.wait_registered(2 + n)
        uptime = a.status()["uptime"]
        wait_for(lambda: a.status()["uptime"] >= uptime + 2, "time to pass")
        le(a.status()["uptime"], time.monotonic() - began, "the uptime")
        eq((len(server.registered("site1")), server.counter("registrations_expired")), (2 + n, 0))
        eq((a.device()["itr"]["learned"], a.counter("tx_map_request")), (1, asked))

    a.stop(signal.SIGKILL)
    a.start()
    a.wait_registered(4)
    eq(server.counter("drop_replay"), 0, "nonces that fell with the clock")
    flow.finish()


main()
