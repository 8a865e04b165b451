# SPDX-License-Identifier: GPL-2.0
"""The files in examples/, running on the standard network."""

from .daemon import Lispd
from .process import EXAMPLES
from .topology import EID_SPACE, SERVER


def read_example(name):
    with open(f"{EXAMPLES}/{name}.conf") as file:
        return file.read()


def run_example(ns, name):
    ns.run(["sh", "-e", f"{EXAMPLES}/{name}.sh"])


def start_examples(net, rloc=4):
    """Start the Map-Server and both xTRs, with RLOCs of this family, and wait until the
    sites have registered."""
    Lispd(net.server, read_example("map-server"))
    routers = []
    for site in net.sites:
        config = read_example(f"site{site.number}")
        for address in SERVER, site.rloc:
            config = config.replace(address[4], address[rloc])
        routers.append(Lispd(site.xtr, config))
        # A guest on a busy machine can stand still for longer than the usual time limit.
        site.xtr.ip("link set lisp0 type lisp resolve-timeout 60000",
                    *(f"route add {prefix} dev lisp0" for prefix in EID_SPACE.values()))
    for router in routers:
        router.wait_registered(2)
