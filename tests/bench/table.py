#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What a large map-cache costs: memory, loading, and the delay that its upkeep causes."""

import glob
import shutil
import subprocess
import time

from rig import clock, prefixes, report
from rig.line import Line

from lib import FAMILIES, Namespace, eq, run, temp_dir, wait_for
from lib.cleanup import scope

SIZES = "10k", "100k", "full"
SLOW = 3000  # seconds
IP_LINES = 20000
TTL = 60
STALL_LIMIT = 20  # ms
LINEAR_LIMIT = 1.25


def kernel_bytes():
    clock.settle()
    with open("/proc/sys/vm/drop_caches", "w") as file:
        file.write("2")
    for path in glob.glob("/sys/kernel/slab/kmalloc-*/shrink"):
        with open(path, "w") as file:
            file.write("1")
    time.sleep(2)
    with open("/proc/meminfo") as file:
        return 1024 * sum(int(line.split()[1]) for line in file
                          if line.startswith(("Slab:", "Percpu:", "VmallocUsed:")))


def batch(name):
    """A copy in memory, and its number of lines"""
    path = shutil.copy(prefixes.path(name), temp_dir())
    return path, int(run(["wc", "-l", path]).stdout.split()[0])


def timed(ns, *commands):
    """With what the kernel frees afterwards, less what the program takes to do nothing"""
    def run_all(commands):
        start = clock.busy()
        with ns:
            for command in commands:
                subprocess.run(command.split(), check=True, stdout=subprocess.DEVNULL)
        clock.settle()
        return clock.busy() - start

    idle = [f"{command.split()[0]} -b /dev/null" for command in commands]
    run_all(idle[:1])
    return run_all(commands) - run_all(idle)


def loaders(path):
    """ip 6.1 never frees the buffer of a reply, so it has to be given the file in pieces."""
    if path.endswith("map"):
        return [f"lispctl -b {path}"]
    run(["split", "-l", IP_LINES, path, f"{path}."])
    return [f"ip -b {piece}" for piece in sorted(glob.glob(f"{path}.*"))]


def router():
    ns = Namespace()
    ns.ip("link add wan up type veth peer name peer", "link set peer up",
          "link add t0 up type lisp", "address add 172.16.0.1/16 dev wan",
          f"address add {prefixes.GATEWAY_SPACE.replace('::', '::1')} dev wan nodad")
    return ns


def entries(ns, dev="t0"):
    return ns.lispctl_json(f"stats dev {dev}")[0]["cache_entries"]


def load(name, *upkeep):
    """For each prefix: bytes, and the time to load it and to run each lispctl command"""
    with scope():
        ns, (path, count) = router(), batch(name)
        commands, before = loaders(path), kernel_bytes()
        took = timed(ns, *commands)
        size = kernel_bytes() - before
        if name.endswith("map"):
            eq(entries(ns), count, "mappings")
        times = [timed(ns, f"lispctl {command}") for command in upkeep]
    return count, [each / count for each in (size, took, *times)]


def growth():
    print(f"{'for each prefix':16}{'bytes':>8}{'load':>8}{'dump':>8}{'flush':>8}  (instructions)")
    rows = []
    for size in SIZES:
        count, row = load(f"{size}.map", "map show", "map flush")
        rows.append(row)
        print(f"{count:<16,}", *(f"{each:7,.0f}" for each in row), flush=True)
    for column, name in enumerate(("memory", "load", "dump", "flush")):
        report.ratio(f"{name} for each prefix, full table", rows[-1][column], "100,000",
                     rows[1][column], LINEAR_LIMIT)


def worst_delay(line, action):
    """Of the packets that cross the routers meanwhile, in milliseconds"""
    command = " ".join(map(str, line.pump_command("late", 1000 * SLOW)))
    pump = line.a.router.start(["bash", "-c", f"exec {command} <<<{line.b.eid[4]}"])
    pump.wait_output("ready")
    action()
    time.sleep(15)  # for the work that it has left behind
    eq(pump.stop(), 0, f"the exit status of the traffic, which said {pump.output()!r}")
    return int(pump.output().split()[-1]) / 1e6


def stalls():
    """The traffic goes through the very table, but for its removal: then through a neighbour."""
    line = Line()
    line.lisp(4)
    ns, (path, count) = line.a.router, batch(f"{SIZES[-1]}.map")
    ours = entries(ns)

    def fill(words):
        ns.run(["sh", "-c", f"sed 's/$/ {words}/' {path} >{path}.now"], timeout=SLOW)
        return lambda: ns.lispctl(f"-b {path}.now", timeout=SLOW)

    def expire():
        wait_for(lambda: time.sleep(5) or entries(ns) == ours, "the table to expire", SLOW)

    def step(name, action):
        delay = worst_delay(line, action)
        print(f"longest delay of a packet during {name}: {delay:.2f} ms", flush=True)
        return delay

    delays = [step("nothing", lambda: None), step("a load", fill("origin config")),
              step("a dump", lambda: ns.lispctl("map show origin learned", timeout=SLOW)),
              step("a flush", lambda: ns.lispctl("map flush origin config", timeout=SLOW))]
    eq(entries(ns), ours, "mappings")
    fill(f"ttl {TTL}")()
    eq(entries(ns), ours + count, "mappings")
    delays.append(step("expiry", expire))
    ns.ip("link add t1 up type lisp instance 1")
    fill("dev t1")()
    delays.append(step("a device's removal", lambda: ns.ip("link del t1", timeout=SLOW)))
    report.ratio("longest delay, ms", max(delays), "the bound", STALL_LIMIT, 1)


def main():
    growth()
    # IPv6 routes cost ip far more than IPv4 ones, which must not hide in an average.
    for family in FAMILIES:
        (_, ours), (_, theirs) = (load(f"ipv{family}.{kind}") for kind in ("map", "route"))
        report.ratio(f"loading an IPv{family} prefix", ours[1], "ip -batch", theirs[1], 0.50)
        report.ratio(f"bytes for an IPv{family} prefix", ours[0], "the FIB", theirs[0], 1)
    stalls()
    report.finish()


main()
