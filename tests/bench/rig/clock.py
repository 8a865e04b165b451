# SPDX-License-Identifier: GPL-2.0
"""The guest's clock, the CPU time of processes, and the kernel's background work."""

import os
import time

KIND = os.environ.get("LISP_TEST_CLOCK")  # "instructions", "kvm" or "emulation"


def busy():
    """Nanoseconds for which any task has run. The clock would also count waits for files."""
    with open("/proc/schedstat") as file:
        return sum(int(line.split()[7]) for line in file if line.startswith("cpu"))


def settle():
    """Wait until what was deleted has been freed. An idle guest's clock leaps ahead."""
    for _ in range(50):
        before = busy()
        time.sleep(6)
        if busy() - before < 3e8:
            return
    raise TimeoutError("the guest does not come to rest")


def cpu_time(process):
    """Nanoseconds for which a Background process has run"""
    with open(f"/proc/{process.pid}/schedstat") as file:
        return int(file.read().split()[0])
