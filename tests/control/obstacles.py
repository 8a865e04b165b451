#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A full disk, a damaged state file, and a client that never reads its answer"""

import contextlib
import os
import select
import signal
import socket
from pathlib import Path

from common import ACME, etr, itr, network
from lib import SERVER, check, defer, eq, is_in, libc, main, test, wait_for
from lib.daemon import Lispd
from lib.doctor import Diagnosis
from lib.ktap import PATIENCE
from lib.message import record

MS = SERVER[4]
FULL = ("cannot write %s: No space left on device; until it can be, a restart forgets new "
        "registrations and nonces")


def refusal(server):
    return network().server.run(["lispd", "-c", server.path, "--state-dir", server.state],
                                status=1).stderr


def on_a_small_disk():
    server = Lispd(network().server, ACME % "")
    server.stop()
    libc.call("mount", "none", server.state, "tmpfs", 0, "size=256k")
    defer(libc.call, "umount2", server.state, libc.MNT_DETACH)
    server.start()
    return server, Path(server.state, "state.db")


def fill(folder):
    with open(f"{folder}/filler", "wb", buffering=0) as file, contextlib.suppress(OSError):
        for _ in range(100):
            file.write(bytes(4096))
    eq(os.statvfs(folder).f_bavail, 0, "free blocks")


@test
def a_full_disk_is_reported_and_stops_no_service():
    (server, state), router = on_a_small_disk(), etr()
    reason = FULL % state
    fill(server.state)
    router.register(MS, "secret", record("10.1.0.0/24", router.address), nonce=5)
    eq(wait_for(lambda: server.status().get("state_error"), "the failure"), reason)
    is_in(f"error: {reason}; going on, and trying again", server.log())
    is_in(reason, network().server.lispctl("status").stdout)
    router.register(MS, "secret", record("10.1.0.0/24", router.address), nonce=6)

    os.unlink(f"{server.state}/filler")
    server.stop()
    is_in(f"{state} is up to date again", server.log())
    server.start()
    router.send_register(MS, "secret", record("10.1.0.0/24", router.address), nonce=6)
    server.wait_counter("drop_replay", 1)


@test(before=("stopped", "killed", "no_file", "no_directory"))
def a_start_on_a_full_disk_serves_and_says_what_it_cannot_promise(before):
    (server, _), router = on_a_small_disk(), etr()
    router.register(MS, "secret", record("10.1.0.0/24", router.address), flags="P", nonce=5)
    wait_for(lambda: len(os.listdir(f"/proc/{server.process.pid}/task")) == 1, "the write to end")
    server.stop(signal.SIGKILL if before == "killed" else signal.SIGTERM)
    if before.startswith("no_"):
        for path in Path(server.state).iterdir():
            path.unlink()
    fill(disk := server.state)
    if before == "no_directory":
        libc.call("mount", "none", disk, None, libc.MS_REMOUNT, "nr_inodes=2")
        server.state += "/below"
    server.start()
    is_in("No space left on device; until it can be, a restart", server.status()["state_error"])
    is_in("daemon", Diagnosis(network().server).warnings)
    eq(itr().resolve(MS, "10.1.0.1")[0].rlocs, [] if before.startswith("no_") else [router.address])
    router.register(MS, "secret", record("10.1.0.0/24", "192.0.2.77"), flags="P", nonce=6)

    libc.call("mount", "none", disk, None, libc.MS_REMOUNT, "size=1m,nr_inodes=16")
    server.stop()
    server.start()
    eq(itr().resolve(MS, "10.1.0.1")[0].rlocs, ["192.0.2.77"])


@test
def a_damaged_file_is_named_and_kept():
    server = Lispd(network().server, ACME % "")
    server.stop()
    state = Path(server.state, "state.db")
    good = state.read_bytes()
    at = good.index(b'"xtr_id":"') + len('"xtr_id":"')
    other_digit = good[:at] + (b"1" if good[at:at + 1] == b"0" else b"0") + good[at + 1:]
    # The SQLite file format has the user's version at this offset.
    later = good[:60] + (3).to_bytes(4, "big") + good[64:]
    for damaged in bytes(len(good)), good[:-4096], other_digit, later:
        state.write_bytes(damaged)
        cause = "has version 3, and this lispd knows only up to 2" if damaged is later else \
            "is damaged"
        eq(refusal(server), f"lispd: error: {state} {cause}; restore it, or remove it to forget "
           "all nonces and registrations\n")
        eq(state.read_bytes(), damaged)


@test
def a_router_that_lost_its_nonces_is_let_in_by_the_command_that_the_doctor_names():
    server = Lispd(network().server, ACME.replace("acme", '''"Bob's $(site)"''') % "")
    router, mapping = etr(), record("10.1.0.0/24", network().a.rloc[4])
    router.register(MS, "secret", mapping, nonce=1000, xtr_id=1)
    nonce = router.send_register(MS, "secret", mapping, nonce=1, xtr_id=1)
    server.wait_counter("drop_replay", 1)
    Diagnosis(network().server).expect(warnings=["registration-refused"], saying="clock").obey()
    eq(router.receive().nonce, nonce, "the Map-Notify, without another Map-Register")
    Diagnosis(network().server).expect()
    router.send_register(MS, "secret", mapping, nonce=1, xtr_id=1)
    server.wait_counter("drop_replay", 2)
    is_in('no site "other"', network().server.lispctl("site clear other", status=3).stderr)
    is_in("needs the name", network().server.lispctl("site clear", status=2).stderr)


@test
def clients_that_never_read_block_nothing():
    server = Lispd(network().server, "".join(
        f"site {n:0128} {{ key = 'k' eid = 10.{n >> 8}.{n & 255}.0/24 }}\n" for n in range(500)))
    router, stuck = etr(), []
    # These make the answer larger than a socket's buffer.
    for n in range(500):
        router.register(MS, "k", record(f"10.{n >> 8}.{n & 255}.0/24",
                                        *(f"2001:db8::{i}" for i in range(1, 11))))
    for _ in range(20):
        stuck.append(network().server.socket(socket.AF_UNIX, socket.SOCK_STREAM))
        stuck[-1].connect("\0lispd")
        stuck[-1].sendall(b'{"command": "sites"}\n')
        check(select.select(stuck[-1:], [], [], PATIENCE)[0], "no answer began")
    eq(itr().resolve(MS, "10.200.0.1")[0].ttl, 15)
    eq(server.status()["map_server"]["registered_sites"], 500)
    first = b"".join(iter(lambda: stuck[0].recv(1 << 16), b""))
    check(not first.endswith(b"\n"), "the oldest client was not cut off in mid-answer")


main()
