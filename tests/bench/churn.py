#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What changes to the host that do not concern lispd cost it, as a share of one core.

The router has many devices, or many prefixes that each have a route, and one Map-Server.
"""

import time

from rig import clock, report
from rig.events import measuring, resident_ip

from lib import SERVER, Network, wait_for
from lib.cleanup import scope
from lib.daemon import Lispd

SECONDS = 20
LIMIT = 0.02
SHAPES = (256, 4), (1, 20000)


def prefix(number):
    return f"10.{128 + (number >> 8)}.{number & 255}.0/24"


def start(devices, prefixes):
    net = Network(sites=1, server=True)
    Lispd(net.server, "".join(
        f"site s{n} {{ key = 'k' instance = {n} eid = 10.0.0.0/8 accept-more-specifics = true }}\n"
        for n in range(devices)))
    eids = "".join(f"eid {prefix(n)} {{ rloc wan {{}} }}\n" for n in range(prefixes))
    net.a.xtr.ip(*(f"route add {prefix(n)} dev lan" for n in range(prefixes)),
                 "link add other up type veth peer name far", "link set far up",
                 "addr add 172.29.0.1/24 dev other")
    daemon = Lispd(net.a.xtr, f"register-interval = 1h map-server {SERVER[4]} {{ key = 'k' }}\n"
                   + "".join(f"device lisp{n} {{ instance = {n} {eids} }}\n"
                             for n in range(devices)))
    wait_for(lambda: daemon.log().count(" registered ") >= devices, "the registrations")
    return resident_ip(net.a.xtr), daemon


@measuring()
def share(daemon, ip, commands, rate):
    time.sleep(5)
    before = clock.cpu_time(daemon.process)
    for n in range(SECONDS * rate):
        ip(commands[n % 2])
        time.sleep(1 / rate)
    return clock.cpu_time(daemon.process) - before


EVENTS = (
    ("a veth flaps once a second", ("link set other down", "link set other up"), 2),
    ("ten routes change a second", [f"route {verb} 172.30.0.0/24 dev other"
                                    for verb in ("add", "del")], 10),
)

for shape in SHAPES:
    with scope():
        ip, daemon = start(*shape)
        print("%d devices with %d prefixes each; microseconds a second" % shape)
        for name, commands, rate in EVENTS:
            report.ratio(name, share(daemon, ip, commands, rate) / SECONDS / 1000, "a core", 1e6,
                         LIMIT, chart=False)
report.finish()
