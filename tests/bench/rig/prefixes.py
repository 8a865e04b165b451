# SPDX-License-Identifier: GPL-2.0
"""The full table: every network with an AS number in IPFire's location database.

That is Debian's libloc-database, by the IPFire project, under CC BY-SA 4.0. The AS number
chooses one of 1,000 locator sets. Files are made once, outside the guest: NAME.map is a batch for
lispctl, NAME.route the same for ip, and hosts4 and hosts6 are addresses within the prefixes.
"""

import ipaddress
import os
import random

from . import WORK

DATABASE = "/usr/share/libloc-location/location.db"
SETS = 1000
HOSTS = 4096
RLOC_SPACE = "172.16.0.0/16"
GATEWAY_SPACE = "2001:db8:c::/64"
SAMPLES = {"10k": 10000, "100k": 100000}


def path(name):
    return f"{WORK}/table/{name}"


def hosts(family):
    with open(path(f"hosts{family}")) as file:
        return file.read().split()


def _rloc(number):
    return f"172.16.{1 + number // 250}.{1 + number % 250}"


def _gateway(prefix):
    """One for all. With a thousand on one link, IPv4 would search a list for each route."""
    return "2001:db8:c::2" if ":" in prefix else _rloc(0)


def _write(name, lines):
    with open(path(name), "w") as file:
        file.writelines(f"{line}\n" for line in lines)


def _write_table(name, rows):
    _write(f"{name}.map", (f"map add {prefix} rloc {_rloc(n)}" for prefix, n in rows))
    _write(f"{name}.route", (f"route add {prefix} via {_gateway(prefix)}" for prefix, _ in rows))


def _hosts(rows, rng):
    networks = (ipaddress.ip_network(prefix) for prefix, _ in rng.sample(rows, 2 * HOSTS))
    return [net[rng.randrange(net.num_addresses)] for net in networks if net.is_global][:HOSTS]


def make():
    import location

    if os.path.exists(path("complete")):
        return
    os.makedirs(path(""), exist_ok=True)
    rng = random.Random(1)
    rows = [(str(net), net.asn % SETS) for net in location.Database(DATABASE).networks if net.asn]
    _write_table("full", rows)
    for family in 4, 6:
        part = [row for row in rows if (":" in row[0]) == (family == 6)]
        _write_table(f"ipv{family}", part)
        _write(f"ipv{family}.txt", (prefix for prefix, _ in part))
        _write(f"hosts{family}", _hosts(part, rng))
    for name, count in SAMPLES.items():
        _write_table(name, [rows[i] for i in sorted(rng.sample(range(len(rows)), count))])
    _write("complete", [])


if __name__ == "__main__":
    make()
