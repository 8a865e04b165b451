#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What root of a user namespace can reach, and what it is charged for."""

import os
import socket

from lib import (Counters, Namespace, Skip, defer, eq, ge, inject_link, is_in, le, libc, main, ne,
                 not_in, temp_dir, test, wait_for)
from lib import genl as nl
from lib.dataplane import datagram

MIB = 1 << 20
JOIN = 'echo $$ >"$0/cgroup.procs" && exec "$@"'


class Tenant(Namespace):
    """A process in new user and network namespaces, and in a cgroup if one is given"""

    def __init__(self, outside, cgroup=None):
        self._join = ["sh", "-c", JOIN, cgroup] if cgroup else []
        self._outside, self._sockets = outside, []
        self.pid = outside.start([*self._join, "unshare", "-rn", "sleep", "600"]).pid
        wait_for(lambda: os.readlink(f"/proc/{self.pid}/exe").endswith("sleep"))
        self.name, self.path = str(self.pid), f"/proc/{self.pid}/ns/net"

    def as_its_root(self, command, **options):
        return self._outside.run([*self._join, "nsenter", "-t", self.pid, "-U", "-n",
                                  "--preserve-credentials", *command.split()], **options)


class Cgroup:
    def __init__(self):
        root = temp_dir()
        libc.call("mount", "none", root, "cgroup2", 0, None)
        defer(libc.call, "umount2", root, 0)
        self.path = root
        if "memory" not in self.read("cgroup.controllers"):
            raise Skip("there is no memory controller")
        self.write("cgroup.subtree_control", "+memory")
        self.path = f"{root}/lisp-test-{os.getpid()}"
        os.mkdir(self.path)
        defer(os.rmdir, self.path)

    def read(self, name):
        with open(f"{self.path}/{name}") as file:
            return file.read()

    def write(self, name, value):
        with open(f"{self.path}/{name}", "w") as file:
            file.write(str(value))

    def used(self):
        return int(self.read("memory.current"))


@test
def it_changes_nothing_in_a_namespace_that_it_does_not_own():
    ns = Namespace("xtr")
    ns.ip("link add type lisp")
    for command in ("lispctl map add 10.2.0.0/24 action drop", "ip link set lisp0 type lisp rtr",
                    "ip link add type lisp instance 1", "lispctl monitor"):
        ne(ns.run(f"unshare -r {command}", status=None).returncode, 0, command)
    eq((nl.Client(ns).table(nl.GET, dump=True), len(ns.ip_json("link show type lisp"))), ([], 1))


@test
def its_own_devices_stay_in_its_own_namespace():
    ns = Namespace("xtr")
    tenant = Tenant(ns)
    ns.ip("link add wan index 77 type dummy")
    tenant.as_its_root("ip link add own up type lisp instance 6")
    for command in (f"link add sent netns {ns} type lisp", f"link set own netns {ns}",
                    f"link add rooted link-netns {ns} up type lisp"):
        is_in("not permitted", tenant.as_its_root(f"ip {command}", status=2).stderr, command)
    not_in("lisp", ns.ip("-d link show").stdout)
    eq((":10F5 " in ns.read("udp"), ":10F5 " in tenant.read("udp")), (False, True))


@test
def of_a_device_that_it_was_given_it_has_only_the_tables():
    ns = Namespace("xtr")
    tenant = Tenant(ns)
    ns.ip("link add wan type dummy", "link add given type lisp instance 5 dev wan",
          f"link set given netns {tenant}")
    tenant.as_its_root("lispctl map add 10.2.0.0/24 rloc 192.0.2.2")
    for command in ("ip link set given type lisp instance 6",
                    "lispctl db add 232.1.1.1 rloc 233.252.0.1"):
        is_in("underlay's namespace", tenant.as_its_root(command, status=None).stderr)


def charged(options=""):
    ns, cgroup = Namespace("xtr"), Cgroup()
    tenant = Tenant(ns, cgroup.path)
    tenant.as_its_root(f"ip link add lisp0 up type lisp {options}")
    return cgroup, tenant


@test
def its_mappings_are_charged_to_it():
    cgroup, tenant = charged()
    before, count = cgroup.used(), 4000
    tenant.as_its_root("lispctl -b -", input="".join(
        f"map add 10.{n >> 8}.{n & 255}.0/24 rloc 2001:db8::{n + 1:x}\n" for n in range(count)))
    # A mapping, a locator set and an RLOC
    ge(cgroup.used() - before, count * (64 + 128 + 128))


@test
def the_packets_that_it_holds_are_charged_and_kept_to_its_limit():
    """They are sent from outside the cgroup, as those from the wire are."""
    cgroup, tenant = charged(f"queue-len 1024 queue-bytes {64 * MIB} resolve-timeout 60000")
    before, counters = cgroup.used(), Counters(tenant)

    def send(hosts):
        for host in hosts:
            inject_link(tenant, "lisp0", *[bytes(datagram("10.1.0.2", f"10.9.0.{host}",
                                                          bytes(1300)))] * 500)
    send((1, 2, 3))
    counters.expect(tx_held=1500)
    ge(cgroup.used() - before, 1500 * 1300)

    cgroup.write("memory.max", limit := cgroup.used() + MIB)
    send((4, 5, 6, 7))
    changes = counters.changes()
    le(changes["held_bytes"], 2 * MIB)
    le(cgroup.used(), limit + MIB // 2)
    eq(changes["misses"], 4, "it can still ask")
    ge(changes["tx_drop_no_memory"], 1000)


@test
def a_held_sctp_train_is_not_flattened():
    """Its pieces are its segments, so a flat copy could not be sent."""
    _, tenant = charged("resolve-timeout 60000")
    peer = Namespace("peer")
    tenant.ip(f"link add wan up type veth peer name wan netns {peer}")
    peer.ip("link add lisp0 up type lisp")
    for ns, me, other in (peer, 2, 1), (tenant, 1, 2):
        ns.ip("link set lo up", "link set wan up", f"addr add 192.0.2.{me}/24 dev wan",
              f"addr add 10.{me}.0.1/8 dev lisp0")
        ns.lispctl(f"db add 10.{me}.0.0/24 rloc 192.0.2.{me}",
                   f"map add 10.{other}.0.0/24 rloc 192.0.2.{other}")
    try:
        listener, sender = (ns.socket(4, socket.SOCK_STREAM, socket.IPPROTO_SCTP)
                            for ns in (peer, tenant))
    except OSError as error:
        raise Skip(f"no SCTP: {error}")
    listener.bind(("10.2.0.1", 9))
    listener.listen()
    sender.bind(("10.1.0.1", 0))
    sender.connect(("10.2.0.1", 9))

    counters, data = Counters(tenant), os.urandom(4000)
    tenant.lispctl("map flush")
    sender.send(data)
    wait_for(lambda: counters.changes().get("tx_drop_no_memory"), "the train to be dropped")
    tenant.lispctl("map add 10.2.0.0/24 rloc 192.0.2.2")
    with listener.accept()[0] as receiver:
        receiver.settimeout(sender.gettimeout())
        eq(receiver.recv(len(data)), data)


main()
