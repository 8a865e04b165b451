#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A seeded random sequence of restarts, reloads, partitions, dead uplinks, renumberings and moves.

The network is that of lib/mesh.py. After each event:

- every flow that has a path arrives again within BOUND;
- no datagram has reached another tenant;
- where a flow has no path, the doctor at one of its ends names the cause;
- where one that has a path is slow to return, the doctor at one end does not call all well.
"""

import itertools
import shutil
import signal
import time
from dataclasses import dataclass
from typing import Callable

from lib import Failure, check, eq, main, note, test
from lib.doctor import Diagnosis
from lib.mesh import TENANTS, Mesh, Traffic
from lib.soak import amount, seeded

EVENTS = amount(16, 250)
BOUND = 45  # seconds: RFC 9301's retransmissions and hold-down, and a second round
SLOW = 20
FAULTS_MOST = 3
REREGISTERED = 65  # seconds after which every site has registered again
UNREACHED = {"resolver", "registration-unanswered", "rloc-down", "mapping"}


@dataclass
class Fault:
    """One that lasts until mend() is called"""
    name: str
    subject: object
    mend: Callable
    isolates: bool = False  # the subject, a router, from the other sites
    server: object = None  # that some site cannot use
    causes: frozenset = frozenset()  # of which the doctor must name one, if it isolates


class Chaos:
    """Each event returns what it did, or None if it cannot happen now.

    While no server is of use to all sites, only what is cached counts as a path. So then no site
    changes its address, and none is cut off for so long that its mappings expire.
    """

    def __init__(self, mesh, rng):
        self.mesh, self.rng, self.faults = mesh, rng, []
        self.whole_from = dict.fromkeys(mesh.servers, 0)
        self.priorities = itertools.count(100)

    def isolated(self):
        return [fault.subject for fault in self.faults if fault.isolates]

    def good_servers(self, but=None):
        return [server for server in self.mesh.servers
                if server is not but and time.monotonic() >= self.whole_from[server]
                and all(fault.server is not server for fault in self.faults)]

    def pick(self, subjects):
        """One that has no fault"""
        free = [each for each in subjects if all(f.subject is not each for f in self.faults)]
        return self.rng.choice(free) if free else None

    def router(self, *numbers):
        return self.pick([self.mesh.routers[n - 1] for n in numbers] or self.mesh.routers)

    def drop(self, *selectors):
        """Has the core lose packets, with no ICMP error and no loss of carrier. Returns the end."""
        # At one priority, the kernel takes a rule with fewer selectors for a duplicate.
        priority = next(self.priorities)

        def rules(verb):
            self.mesh.core.ip(*(f"rule {verb} {each} priority {priority} blackhole"
                                for each in selectors))
        rules("add")
        return lambda: rules("del")

    def drop_uplinks(self, router, uplinks):
        return self.drop(*(selector for uplink in uplinks for selector in (
            f"iif {router.link(uplink)}", f"to {router.subnet(uplink)}.0/24")))

    def begin(self, *details, **more):
        self.faults.append(Fault(*details, **more))
        return f"{self.faults[-1].subject}: {self.faults[-1].name}"

    def may_isolate(self, router):
        return router and len(self.faults) < FAULTS_MOST and self.good_servers()

    def may_lose(self, server):
        return (server and len(self.faults) < FAULTS_MOST
                and (self.good_servers(but=server) or not self.isolated()))

    def event_mend(self):
        if self.faults:
            fault = self.faults.pop(self.rng.randrange(len(self.faults)))
            fault.mend()
            return f"{fault.subject}: end of {fault.name}"

    def event_restart(self):
        subject = self.pick(self.mesh.routers + self.mesh.servers)
        number = self.rng.choice((signal.SIGTERM, signal.SIGKILL))
        subject.daemon.stop(number)
        subject.daemon.start()
        return f"{subject}: restart by {number.name}"

    def event_reload(self):
        subject = self.pick(self.mesh.routers + self.mesh.servers)
        subject.daemon.reload(subject.config)
        return f"{subject}: reload"

    def event_lose_state(self):
        subject = self.pick(self.mesh.routers + self.mesh.servers)
        if self.good_servers(but=subject):
            subject.daemon.stop(signal.SIGKILL)
            shutil.rmtree(subject.daemon.state)
            subject.daemon.start()
            self.whole_from[subject] = time.monotonic() + REREGISTERED
            return f"{subject}: restart without its state"

    def event_new_flows(self):
        if self.good_servers() and (router := self.pick(
                [each for each in self.mesh.routers if each not in self.isolated()])):
            router.ns.lispctl(*(f"map flush dev {tenant}" for tenant in TENANTS))
            return f"{router}: empty map-cache"

    def event_stop_server(self):
        if self.may_lose(server := self.pick(self.mesh.servers)):
            server.daemon.stop(signal.SIGKILL)
            return self.begin("down", server, server.daemon.start, server=server)

    def event_cut_server(self):
        if self.may_lose(server := self.pick(self.mesh.servers)):
            return self.begin("cut off", server,
                              self.drop(f"iif {server.link}", f"to {server.address}"),
                              server=server)

    def event_partition(self):
        router, server = self.router(), self.rng.choice(self.mesh.servers)
        if router and self.may_lose(server):
            ends = [(f"{router.subnet(uplink)}.0/24", server.address) for uplink in router.uplinks]
            mend = self.drop(*(f"from {a} to {b}" for pair in ends for a, b in (pair, pair[::-1])))
            return self.begin(f"no way to {server}", router, mend, server=server)

    def event_dead_uplink(self):
        if len(self.faults) < FAULTS_MOST and (router := self.router(1, 2)):
            uplink = self.rng.choice(router.uplinks)
            return self.begin(f"{router.dev(uplink)} dead", router,
                              self.drop_uplinks(router, [uplink]))

    def event_cut_site(self):
        if self.may_isolate(router := self.router()):
            return self.begin("cut off", router, self.drop_uplinks(router, router.uplinks),
                              isolates=True, causes=UNREACHED)

    def event_stop_router(self):
        if self.may_isolate(router := self.router()):
            router.daemon.stop(signal.SIGKILL)
            return self.begin("lispd down", router, router.daemon.start, isolates=True,
                              causes={"daemon"})

    def event_delete_uplink(self):
        if self.may_isolate(router := self.router(3)):
            router.ns.ip("link del wan")
            router.host = self.rng.randrange(1, 250)
            return self.begin("wan deleted", router, lambda: router.connect(1), isolates=True,
                              causes={"underlay"})

    def can_move(self, router):
        return self.good_servers() and not any(
            fault.subject is router and fault.name == "lispd down" for fault in self.faults)

    def event_renumber(self):
        if self.can_move(router := self.mesh.routers[3]):
            router.host = (router.host + self.rng.randrange(1, 249)) % 249 + 1
            router.ns.ip("addr flush dev wan scope global",
                         *router.bring_up(1))
            return f"{router}: renumbered"

    def event_move(self):
        if self.can_move(router := self.mesh.routers[4]):
            old, new = router.uplinks
            router.uplinks, router.host = (new, old), self.rng.randrange(1, 250)
            router.ns.ip(f"link set {router.dev(old)} down", f"addr flush dev {router.dev(old)}",
                         *router.bring_up(new))
            return f"{router}: moved to {router.dev(new)}"

    def step(self):
        events = [getattr(self, name) for name in dir(self) if name.startswith("event_")]
        events += [self.event_mend] * 2 * len(self.faults)
        while not (what := self.rng.choice(events)()):
            pass
        return what


def diagnose(tenant, router, other):
    return Diagnosis(router.ns, f"{other.eid} from {router.eid} dev {tenant}")


def describe(flow):
    return "%s from %s to %s" % flow


def explain(flow):
    tenant, a, b = flow
    return "\n".join(f"{router}:\n{diagnose(tenant, router, other).text}\n"
                     f"{router.ns.lispctl(f'map show dev {tenant}', 'status').stdout}"
                     for router, other in ((a, b), (b, a)))


def await_flows(traffic, flows, since):
    """Returns how long the last took to arrive again."""
    examined = False
    while waiting := [flow for flow in flows if traffic.latest[flow] <= since]:
        took, (tenant, a, b) = time.monotonic() - since, waiting[0]
        if took > SLOW and not examined:
            examined, ends = True, (diagnose(tenant, a, b), diagnose(tenant, b, a))
            time.sleep(1)
            check(traffic.latest[waiting[0]] > since or any(d.faults | d.warnings for d in ends),
                  f"{describe(waiting[0])} fails, and no doctor says so:\n{explain(waiting[0])}")
        elif took > BOUND:
            raise Failure(f"after {BOUND} s, nothing arrives of {list(map(describe, waiting))}\n"
                          + explain(waiting[0]))
        time.sleep(0.1)
    return time.monotonic() - since


def check_doctor(chaos, fault):
    other = chaos.rng.choice([each for each in chaos.mesh.routers if each not in chaos.isolated()])
    found = diagnose(chaos.rng.choice(list(TENANTS)), fault.subject, other)
    check(found.faults & fault.causes, f"the doctor names none of {fault.causes}:\n{found.text}")


@test
def traffic_returns_stays_with_its_tenant_and_is_explained():
    mesh = Mesh()
    chaos, traffic, times = Chaos(mesh, seeded()), Traffic(mesh.routers), []
    await_flows(traffic, traffic.flows, time.monotonic())
    for number in range(1, EVENTS + 1):
        before = list(chaos.faults)
        what = chaos.step()
        since, isolated = time.monotonic(), chaos.isolated()
        note(f"{number}: {what}")
        times.append(await_flows(
            traffic, [flow for flow in traffic.flows if not set(flow) & set(isolated)], since))
        if times[-1] > 5:
            note(f"    {times[-1]:.0f} s")
        eq(traffic.strays, [], "datagrams of another tenant")
        for fault in chaos.faults:
            if fault.isolates and fault not in before:
                check_doctor(chaos, fault)

    while chaos.event_mend():
        pass
    await_flows(traffic, traffic.flows, time.monotonic())
    eq(traffic.strays, [], "datagrams of another tenant")
    times.sort()
    note(f"{len(times)} events; until all flows arrived: median {times[len(times) // 2]:.1f} s, "
         f"95% {times[len(times) * 95 // 100]:.1f} s, most {times[-1]:.1f} s")


main()
