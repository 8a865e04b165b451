# SPDX-License-Identifier: GPL-2.0
"""Timing what an event does to traffic, in a guest whose clock counts instructions."""

import contextlib
import os
import signal
import subprocess
import sys

from lib import FAMILIES, Background, check
from lib.cleanup import defer, scope, shared


@shared
def spinner():
    """An idle guest's clock leaps ahead, even while it waits for a file of a busy host. That
    would end a time limit early, so the guest is kept busy except while it measures."""
    process = Background(["sh", "-c", "while :; do :; done"])
    os.sched_setscheduler(process.process.pid, os.SCHED_IDLE, os.sched_param(0))
    return process


@contextlib.contextmanager
def measuring():
    spinner().send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        spinner().send_signal(signal.SIGCONT)


def resident_ip(ns, *options):
    """Runs commands in an ip that is there already: starting one would stall the flows."""
    with ns:
        process = subprocess.Popen(["ip", *options, "-oneline", "-batch", "-"],
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    defer(process.communicate)

    def ip(*commands):
        print(*commands, "link show lo", sep="\n", file=process.stdin, flush=True)
        check(process.stdout.readline(), f"ip failed on {commands}")
    ip()
    return ip


def main(events):
    """Each is a name, a generator of results for a family, their limit and their unit."""
    failed = False
    spinner()
    print(f"{'event':44}{'worst':>10}{'limit':>10}      each run, IPv4 RLOCs first")
    for name, measure, limit, unit in events:
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        results = []
        for rloc in FAMILIES:
            with scope():
                results += measure(rloc)
        worst = max(results)
        failed |= worst > limit
        print(f"{name:44}{f'{worst:.0f} {unit}':>10}{f'{limit} {unit}':>10}",
              "FAIL" if worst > limit else "ok  ", *(f"{each:.0f}" for each in results), flush=True)
    sys.exit(int(failed))
