#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispctl metrics on a Map-Server, which has no LISP device."""

from common import ACME, etr, map_server, network
from lib import SERVER, eq, main, test
from lib.message import record
from lib.metrics import parse, promtool


def metrics():
    text = network().server.lispctl("metrics").stdout
    promtool(text)
    return parse(text)


@test
def with_nothing_running():
    eq(metrics(), {("lispd_up",): 0})


@test
def sites_and_every_counter():
    name = 'x",y="\\ {é} \\n'
    server = map_server(ACME % "" + f"site '{name}' {{ key = 'k' eid = 10.2.0.0/24 }}")
    router = etr()
    router.register(SERVER[4], "secret", record("10.1.0.0/24", router.address))
    router.send_register(SERVER[4], "wrong", record("10.2.0.0/24", router.address))
    server.wait_counter("drop_authentication", 1)

    got = metrics()
    eq({key: value for key, value in got.items() if key[0].startswith("lispd_site_")},
       {("lispd_site_registered_prefixes", "acme"): 1, ("lispd_site_registered_prefixes", name): 0,
        ("lispd_site_accepted_total", "acme"): 1, ("lispd_site_accepted_total", name): 0,
        ("lispd_site_refused_total", "acme"): 0, ("lispd_site_refused_total", name): 1})
    eq([got[f"lispd_server_{what}", ] for what in ("sites", "registered_sites", "listed_sites")],
       [2, 1, 2])
    for counter, value in server.status()["counters"].items():
        eq(got[("lispd_drops_total", counter) if counter.startswith("drop_")
               else (f"lispd_{counter}_total",)], value, counter)


@test
def a_large_map_server_is_not_read_to_its_end():
    def site(name, first, count):
        return f"site {name} {{ key = 'k' eid = {{\n" + "".join(
            f"10.{n >> 8}.{n & 255}.0/24,\n" for n in range(first, first + count)) + "} }\n"

    map_server(site("a", 0, 2500) + site("b", 2500, 40000) + site("c", 50000, 1))
    got = metrics()
    eq([key[1] for key in got if key[0] == "lispd_site_accepted_total"], ["a", "b"])
    eq((got["lispd_server_sites", ], got["lispd_server_listed_sites", ]), (3, 2))


main()
