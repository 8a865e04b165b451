#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A router without IPv6. Here a sysctl switches it off; "make test" also runs this with
ipv6.disable=1 on the kernel's command line.

    xtr1 -- xtr2
"""

import os

from lib import Capture, Counters, Namespace, inject_link, main, ping, shared, test
from lib.dataplane import datagram
from lib.packet import DATA_PORT, LISP

V6 = datagram("2001:db8:e:1::2", "2001:db8:e:2::2")


@shared
def routers():
    a, b = Namespace("xtr1"), Namespace("xtr2")
    if os.path.exists("/proc/sys/net/ipv6"):
        for ns in a, b:
            ns.sysctl({"net.ipv6.conf.all.disable_ipv6": 1})
    a.ip(f"link add wan up type veth peer name wan netns {b}")
    for ns, me, peer in (b, 2, 1), (a, 1, 2):
        ns.ip("link set wan up", f"addr add 192.0.2.{me}/24 dev wan",
              "link add lisp0 up type lisp dev wan resolve-timeout 100",
              f"addr add 10.{me}.0.1/8 dev lisp0")
        ns.lispctl(f"db add 10.{me}.0.0/24 rloc 2001:db8::{me} rloc 192.0.2.{me}",
                   f"db add 2001:db8:e:{me}::/64 rloc 192.0.2.{me}",
                   f"map add 10.{peer}.0.0/24 rloc 2001:db8::{peer} "
                   f"rloc 192.0.2.{peer} priority 2")
    return a, b


@test
def ipv4_works_and_ipv6_locators_are_passed_over():
    a, _ = routers()
    Capture(a, "wan", "out", save=True)
    ping(a, "10.2.0.1")


@test
def ipv6_packets_do_no_harm():
    a, b = routers()
    counters = Counters(a)
    inject_link(a, "lisp0", V6)
    counters.expect(tx_drop_unresolved=1)
    for rest, counter in (("action drop", "tx_drop_negative"),
                          ("action native", "tx_drop_no_route"),
                          ("rloc 2001:db8::2", "tx_drop_no_route")):
        a.lispctl(f"map replace ::/0 {rest}")
        inject_link(a, "lisp0", V6)
        counters.expect(**{counter: 1})

    a.lispctl("db add ff0e::db8:0:1 rloc ff05::db8:0:2", status=None)
    counters = Counters(b)
    a.socket(4).sendto(bytes(LISP(V6)), ("192.0.2.2", DATA_PORT))
    counters.expect(rx_packets=1)


main()
