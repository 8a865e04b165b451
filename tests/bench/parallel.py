#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Packets and bits a second by the wall clock, with one vCPU sending and with two.

Both send through the same devices to the same RLOC. Under KVM the rates mean something;
under emulation only their ratios do.
"""

import statistics
import subprocess

from rig import clock, report
from rig.line import Line

from lib import eq

ROUNDS = 7
GAIN_LIMIT = 0.85  # a wall clock is that noisy
KINDS = "routed", "geneve", "lisp"
COUNT = {"udp": 1 << 14, "tcp": 128}
if clock.KIND == "kvm":
    COUNT = {mode: 16 * count for mode, count in COUNT.items()}


def rate(line, mode, cpus):
    """Datagrams or KiB a second, from the first start to the last end"""
    pumps = [subprocess.Popen(["taskset", "-c", str(cpu),
                               *map(str, line.pump_command(mode, COUNT[mode], 9000 + cpu))],
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
             for cpu in range(cpus)]
    for pump in pumps:
        pump.stdin.write(line.b.eid[4])
        pump.stdin.close()
    eq([pump.wait() for pump in pumps], [0] * cpus, "exit statuses")
    times = [int(word) for pump in pumps for word in pump.stdout.read().split()[1:]]
    return cpus * COUNT[mode] * {"udp": 1, "tcp": 1024}[mode] * 1e9 / (max(times) - min(times))


def main():
    lines = {kind: Line() for kind in KINDS}
    for kind, line in lines.items():
        line.connect(kind, 4)
        rate(line, "tcp", 1)
    # QEMU's threads can miss code that the kernel patches, which by now it has done.
    with open("/sys/devices/system/cpu/cpu1/online", "w") as file:
        file.write("1")
    print(f"{clock.KIND:24}{'one vCPU':>10}{'two':>10}{'gain':>8}")
    for mode, unit, scale in ("udp", "packets/s", 1), ("tcp", "Mbit/s", 8192 / 1e6):
        # In turns, so that other load on the machine falls on all alike
        rounds = [{kind: [scale * rate(line, mode, cpus) for cpus in (1, 2)]
                   for kind, line in lines.items()} for _ in range(ROUNDS)]
        gains = {}
        for kind in KINDS:
            one, two = (statistics.median(each[kind][i] for each in rounds) for i in range(2))
            print(f"{f'{kind}, {unit}':24}{one:10,.0f}{two:10,.0f}{two / one:7.2f}x", flush=True)
            gains[kind] = 100 * two / one
        report.ratio(f"two vCPUs, % of one, {mode.upper()}", gains["lisp"], "geneve",
                     gains["geneve"], GAIN_LIMIT, higher=True)
    report.finish()


main()
