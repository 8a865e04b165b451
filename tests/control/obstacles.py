#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A full disk, a damaged state file, and a client that never reads its answer"""

import contextlib
import json
import os
import select
import socket
from pathlib import Path

from common import ACME, etr, itr, network
from lib import SERVER, check, defer, eq, is_in, libc, main, test, wait_for
from lib.daemon import Lispd
from lib.ktap import PATIENCE
from lib.message import record

MS = SERVER[4]


def refusal(server):
    return network().server.run(["lispd", "-c", server.path, "--state-dir", server.state],
                                status=1).stderr


def on_a_small_disk():
    server = Lispd(network().server, ACME % "")
    server.stop()
    libc.call("mount", "none", server.state, "tmpfs", 0, "size=256k")
    defer(libc.call, "umount2", server.state, libc.MNT_DETACH)
    server.start()
    return server, Path(server.state, "state.json")


def fill(folder):
    with open(f"{folder}/filler", "wb", buffering=0) as file, contextlib.suppress(OSError):
        for _ in range(100):
            file.write(bytes(4096))
    eq(os.statvfs(folder).f_bavail, 0, "free blocks")


@test
def a_full_disk_is_reported_and_stops_no_service():
    (server, state), router = on_a_small_disk(), etr()
    saved, reason = state.read_bytes(), f"cannot write {state}: No space left on device"
    fill(server.state)
    router.register(MS, "secret", record("10.1.0.0/24", router.address), nonce=5)
    eq(wait_for(lambda: server.status().get("state_error"), "the failure"), reason)
    is_in(f"error: {reason}; going on, and trying again", server.log())
    is_in(reason, network().server.lispctl("status").stdout)
    eq((state.read_bytes(), sorted(os.listdir(server.state))), (saved, ["filler", "state.json"]))
    router.register(MS, "secret", record("10.1.0.0/24", router.address), nonce=6)

    os.unlink(f"{server.state}/filler")
    server.stop()
    is_in(f"{state} is up to date again", server.log())
    server.start()
    router.send_register(MS, "secret", record("10.1.0.0/24", router.address), nonce=6)
    server.wait_counter("drop_replay", 1)


@test
def a_start_on_a_full_disk_is_refused_and_keeps_the_file():
    server, state = on_a_small_disk()
    server.stop()
    saved = state.read_bytes()
    fill(server.state)
    eq(refusal(server), f"lispd: error: cannot write {state}: No space left on device\n")
    eq(state.read_bytes(), saved)


@test
def a_damaged_file_is_named_and_kept():
    server = Lispd(network().server, ACME % "")
    server.stop()
    state = Path(server.state, "state.json")
    good = state.read_bytes()
    later = json.dumps({**json.loads(good), "version": 2}).encode()
    for damaged in b"", bytes(len(good)), good[:-2], good + good[20:], good + b"\0" + good, later:
        state.write_bytes(damaged)
        cause = "has version 2, and this lispd knows only 1" if damaged is later else "is damaged"
        eq(refusal(server), f"lispd: error: {state} {cause}; restore it, or remove it to forget "
           "all nonces\n")
        eq(state.read_bytes(), damaged)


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
