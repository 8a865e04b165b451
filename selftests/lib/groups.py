# SPDX-License-Identifier: GPL-2.0
"""Multicast groups, and routes for them."""

from .ktap import wait_for
from .process import require, temp_dir

GROUP = {4: "233.252.0.1", 6: "ff0e::db8:0:1"}
UNDERLAY_GROUP = {4: "239.1.1.1", 6: "ff05::db8:0:2"}


def smcroute(ns, routes):
    require("smcrouted")
    folder = temp_dir()
    with open(f"{folder}/conf", "w") as file:
        devs = {word for route in routes for word in route.split()
                if word.startswith(("lan", "lisp", "site", "rtr"))}
        file.write("".join(f"phyint {dev} enable\n" for dev in devs))
        file.write("".join(f"mroute {route}\n" for route in routes))
    ns.start(f"smcrouted -n -N -f {folder}/conf -P {folder}/pid -u {folder}/socket")
    wait_for(lambda: sum(len(ns.read(name).splitlines()) - 1 for name in (
        "ip_mr_cache", "ip6_mr_cache")) >= len(routes), f"multicast routes in {ns}")
