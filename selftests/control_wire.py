#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""One tunnel router's lispd and the module, against a scripted mapping system.

    host1 -- xtr1 -- core -- xtr2 -- host2       xtr2 has static mappings
                      |
                   the test
"""

import re
import signal
import socket
import struct
import time

from lib import (FAMILIES, SERVER, Counters, defer, eq, ge, inject, is_in, le, main, message,
                 not_in, note, ping, test, wait_for)
from lib.daemon import Peer
from lib.dataplane import datagram, is_tunnelled, sink
from lib.doctor import Diagnosis
from lib.message import locator, record
from lib.routers import PATIENT, Flow, network, router, site_config, table
from lib.soak import amount, seeded

KEY = "key 1"
IP_PKTINFO = 8


def itr(extra="", resolvers=SERVER[4], capture=True):
    net = network()
    if capture:
        net.a.sent()
    net.b.add_device()
    defer(net.b.xtr.ip, "link del lisp0")
    net.b.xtr.lispctl(*(line for f in FAMILIES for line in (
        f"db add {net.b.prefix[f]} rloc {net.b.rloc[4]}",
        f"map add {net.a.prefix[f]} rloc {net.a.rloc[4]}")))
    sink(net.b.host)
    daemon = router(net.a, f"{extra}\nmap-resolver = {{ {resolvers} }}\n"
                    f"device lisp0 {{ {PATIENT} eid 10.1.0.0/24 {{ rloc wan {{}} }} }}")
    return net, daemon, Peer(net.server, SERVER[4])


def request_for(resolver, address):
    return resolver.receive_where(lambda each: each.ecm.destination == address)


def miss(net, resolver, address):
    """Send a packet, and return the Map-Request that it causes."""
    inject(net.a.host, datagram(net.a.eid[6 if ":" in address else 4], address))
    return request_for(resolver, address)


def learn(net, daemon, resolver, address, *records):
    replies = daemon.device()["itr"]["map_resolvers"][0]["replies"]
    resolver.answer(miss(net, resolver, address), *records)
    wait_for(lambda: daemon.device()["itr"]["map_resolvers"][0]["replies"] > replies, "the reply")


@test
def what_a_reply_says_reaches_the_kernel():
    net, daemon, resolver = itr()
    request = miss(net, resolver, net.b.eid[6])
    eq((request.source, request.itr_rlocs, request.ecm.sport, request.flags),
       (net.a.eid[6], list(net.a.rloc.values()), message.PORT, ""))

    delivered = net.b.delivered()
    resolver.send(message.reply(request.nonce + 1 & (1 << 64) - 1,
                                record(net.b.prefix[6], "203.0.113.66")), net.a.rloc[4])
    resolver.answer(request, record("10.6.0.0/16", "203.0.113.66"), record(
        "2001:db8:e:2::77/64", locator(net.b.rloc[6], 2), locator(message.lcaf(200, b"abc")),
        "127.0.0.1", locator(message.lcaf(1, b"\x00\x11x\0" + message.address(net.b.rloc[4]))),
        ttl=0xffffffff))
    delivered.next(lambda ip: ip.dst == net.b.eid[6])

    names = ("none", "native", "request", "drop", "drop-policy", "drop-auth")
    net.a.xtr.lispctl("map add 10.3.0.0/24 rloc 192.0.2.33")
    for action in range(6):
        learn(net, daemon, resolver, f"10.5.{action}.1",
              record(f"10.5.{action}.0/24", action=action))
    learn(net, daemon, resolver, "10.3.1.1", record("10.3.0.0/16", "192.0.2.34"),
          record("10.3.0.0/24", "192.0.2.34"))
    eq(table(net.a), {net.b.prefix[6]: [net.b.rloc[6], None, None, net.b.rloc[4]],
                      "10.3.0.0/16": ["192.0.2.34"],
                      "10.3.0.0/24": ["192.0.2.33"],
                      **{f"10.5.{n}.0/24": name for n, name in enumerate(names)}})
    eq(net.a.xtr.lispctl_json(f"map get {net.b.eid[6]}")[0]["ttl"], 86400)

    # Send-Map-Request asks again.
    eq(miss(net, resolver, "10.5.2.2").questions[0].eid, "10.5.2.2/32")


@test
def a_ttl_of_0_serves_the_held_packet_and_is_not_cached():
    net, daemon, resolver = itr()
    counters = Counters(net.a.xtr)
    for _ in range(2):
        learn(net, daemon, resolver, net.b.eid[4], record(net.b.prefix[4], net.b.rloc[4], ttl=0))
        resolver.pending()
        counters.expect(misses=1, tx_packets=1, cache_entries=0)


@test
def a_busy_entry_is_refreshed_and_idle_ones_go():
    net, daemon, resolver = itr("max-ttl = 4s")
    mapping = record(net.b.prefix[4], net.b.rloc[4])
    learn(net, daemon, resolver, "10.5.0.1", record("10.5.0.0/24", action=message.DROP))
    learn(net, daemon, resolver, "10.6.0.1", record("10.6.0.0/24", "192.0.2.34"))
    learn(net, daemon, resolver, net.b.eid[4], mapping)
    flow = Flow(net.a, net.b)

    # A refresh has no source EID. A guest that stands still may turn one into a miss.
    refreshes = set()
    for _ in range(20):
        request = request_for(resolver, net.b.eid[4])
        resolver.answer(request, mapping)
        refreshes |= {request.nonce} if request.source is None else set()
        if len(refreshes) == 2:
            break
    eq(len(refreshes), 2, "refreshes")
    flow.finish()
    wait_for(lambda: not table(net.a) and not daemon.device()["itr"]["learned"], "the expiry")


@test
def a_cover_never_hides_a_more_specific():
    net, daemon, resolver = itr()
    sent = net.a.sent()
    learn(net, daemon, resolver, "10.2.9.9", record("10.2.0.0/16", "203.0.113.7"),
          record(net.b.prefix[4], net.b.rloc[4], ttl=5))
    eq(sent.next(is_tunnelled).dst, "203.0.113.7")
    ping(net.a.host, net.b.eid[4])
    eq([row["ttl"] for row in net.a.xtr.lispctl_json("map show")], [299, 300])

    net.a.xtr.lispctl(f"map del {net.b.prefix[4]}")
    wait_for(lambda: not table(net.a), "the cover to go")


@test
def a_dead_resolver_is_left_for_the_next():
    net, daemon, resolver = itr(resolvers=f"{SERVER[6]}, {SERVER[4]}")
    dead, delivered = Peer(net.server, SERVER[6]), net.b.delivered()
    request = miss(net, dead, net.b.eid[4])
    eq(request_for(resolver, net.b.eid[4]).questions, request.questions)
    dead.socket.close()
    net.a.xtr.ip(f"route add unreachable {SERVER[6]}")
    defer(net.a.xtr.ip, f"route del unreachable {SERVER[6]}")
    resolver.pending()
    resolver.answer(request_for(resolver, net.b.eid[4]), record(net.b.prefix[4], net.b.rloc[4]))
    delivered.next(lambda ip: ip.dst == net.b.eid[4])
    eq([each["active"] for each in daemon.device()["itr"]["map_resolvers"]], [False, True])


@test(rloc=FAMILIES)
def a_large_registration_fits_the_mtu(rloc):
    net = network()
    net.a.sent()
    server, seen = Peer(net.server, SERVER[rloc]), set()
    wanted = {f"10.1.{n}.0/24" for n in range(100)}
    daemon = router(net.a, site_config(net.a, rloc, "instance = 7", eids="".join(
        f"eid {eid} {{ rloc {net.a.rloc[6]} {{}} rloc {net.a.rloc[4]} {{}} }}\n" for eid in wanted)
    ), routes=False)

    def confirmed():
        for register in server.pending():
            le(register.size, {4: 576 - 28, 6: 1280 - 48}[rloc], "the size of a Map-Register")
            eq((register.key_id, register.algorithm, register.flags), (0, message.SHA256, "IM"))
            for each in register.records:
                eq((each.instance, each.instance_mask, each.rlocs),
                   (7, 32, list(net.a.rloc.values())))
                seen.add(each.eid)
            # With an xTR-ID that is not flagged, as one implementation sends it
            server.confirm(register, KEY, trailer=bytes(24))
        return daemon.servers()[0]["state"] == "registered"
    wait_for(confirmed, "the registration")
    eq(seen, wanted)


@test
def the_etr_retransmits_with_nonces_that_outlive_it():
    net = network()
    server = Peer(net.server, SERVER[4])
    daemon = router(net.a, site_config(net.a), routes=False)
    registers = [server.receive() for _ in range(3)]
    is_in("no Map-Notify", daemon.servers()[0]["reason"])
    eq(daemon.log().count("registered 2"), 0)
    daemon.stop()
    registers += server.pending()
    daemon.start()
    registers.append(server.receive())
    for earlier, later in zip(registers, registers[1:]):
        ge(later.nonce, earlier.nonce + 1)
        eq((later.xtr_id, later.records[0].instance_mask), (earlier.xtr_id, None))


@test(rloc=FAMILIES)
def the_etr_answers_requests_and_probes(rloc):
    net = network()
    net.a.sent()
    router(net.a, "device lisp0 { eid 10.1.0.0/24 { rloc wan {} }\n"
           "eid 10.1.0.128/25 { rloc 192.0.2.7 {} } }", routes=False)
    asker = Peer(net.server, SERVER[rloc], 0)
    eq([(each.eid, each.authoritative, [(x.rloc, x.flags) for x in each.locators])
        for each in asker.resolve(net.a.rloc[rloc], "10.1.0.2", checksum=False, instance_mask=0)],
       [("10.1.0.0/24", True, [(net.a.rloc[4], "LR"), (net.a.rloc[6], "LR")]),
        ("10.1.0.128/25", True, [("192.0.2.7", "R")])])

    asker.send(message.request(9, ["10.1.0.0/24"], [asker.address], "P"), net.a.rloc[rloc])
    answer = asker.receive()
    only, = answer.records
    eq((answer.nonce, answer.flags, only.eid, [x.rloc for x in only.locators if "p" in x.flags]),
       (9, "P", "10.1.0.0/24", [net.a.rloc[rloc]]))


@test
def an_unsolicited_notify_is_acknowledged():
    net = network()
    net.a.sent()
    server = Peer(net.server, SERVER[4])
    router(net.a, site_config(net.a, server="algorithm = sha256-hkdf"), routes=False)
    mapping = record(net.a.prefix[4], "192.0.2.7")
    server.send(message.authenticated(message.NOTIFY, 5, [mapping], KEY, message.HKDF),
                net.a.rloc[4])
    ack = server.receive_where(lambda each: each.type != message.REGISTER)
    message.verify(ack, KEY)
    eq((ack.type, ack.nonce, ack.records[0].data), (message.NOTIFY_ACK, 5, mapping))


@test
def the_device_names_its_itr_rloc():
    net, outside = network(), "203.0.113.7"
    net.a.sent()
    resolver = Peer(net.server, SERVER[4])
    router(net.a, f"map-resolver = {SERVER[4]}\ndevice lisp0 {{ itr-rloc = {outside}\n"
           f"eid {net.a.prefix[4]} {{ rloc {outside} {{}} }} }}")
    request = miss(net, resolver, net.b.eid[4])
    eq((request.sender, request.ecm.source, request.itr_rlocs), (net.a.rloc[4], outside, [outside]))

    resolver.send(message.request(9, [net.a.prefix[4]], [resolver.address], "P"), net.a.rloc[4])
    only, = resolver.receive_where(lambda each: each.type == message.REPLY).records
    eq([(each.rloc, each.flags) for each in only.locators], [(outside, "LpR")])
    is_in(f"itr-rloc {outside}\n", net.a.xtr.lispctl("status").stdout)

    # The doctor's own question gets no answer, as behind a NAT.
    found = Diagnosis(net.a.xtr, net.b.eid[4])
    eq(found.faults, set(), found.text)
    is_in("behind a NAT", found.text)


@test
def the_device_watches_the_route_to_its_twin():
    net, twin = network(), "203.0.113.7"
    route = f"{twin} via {net.a.eid[4]}"
    net.a.xtr.ip(f"route add {route}")
    defer(lambda: net.a.xtr.ip(f"route del {route}", status=None))
    server = Peer(net.server, SERVER[4])
    router(net.a, site_config(net.a, device="watch-peer-rlocs = true status-bits = true", eids=(
        f"eid {net.a.prefix[4]} {{ rloc {net.a.rloc[4]} {{}} rloc {twin} {{}} }}")))
    net.a.xtr.lispctl(f"map add {net.b.prefix[4]} rloc {net.b.rloc[4]}")
    sent = net.a.sent()

    def status_bits():
        inject(net.a.host, datagram(net.a.eid[4], net.b.eid[4]))
        return sent.next(is_tunnelled).lisp.lsb

    def expect(flags, bits):
        server.receive_where(lambda each: each.type == message.REGISTER and
                             [x.flags for x in each.records[0].locators] == ["LR", flags])
        wait_for(lambda: status_bits() == bits, f"the status bits {bits:b}")

    expect("R", 0b11)
    net.a.xtr.ip(f"route del {route}")
    expect("", 0b01)
    net.a.xtr.ip(f"route add {route}")
    expect("R", 0b11)


@test
def a_mark_that_a_crash_left_on_a_twin_goes_with_its_entry():
    net = network()
    eids = f"eid {net.a.prefix[4]} {{ rloc {net.a.rloc[4]} {{}} rloc 203.0.113.7 {{}} }}"
    daemon = router(net.a, f"device lisp0 {{ watch-peer-rlocs = true {eids} }}")

    def database():
        return net.a.xtr.lispctl("db show").stdout

    wait_for(lambda: "down" in database(), "the mark")
    daemon.stop(signal.SIGKILL)
    daemon.write(f"device lisp0 {{ {eids} }}")
    daemon.start()
    is_in("down", database())
    net.a.xtr.lispctl(f"db del {net.a.prefix[4]}")
    wait_for(database, "the entry to return")
    not_in("down", database())


@test
def the_device_piggybacks_the_mapping_of_the_source():
    net = network()
    net.a.sent()
    resolver = Peer(net.server, SERVER[4])
    router(net.a, site_config(net.a, device="piggyback = true"))
    for family in FAMILIES:
        inject(net.a.host, datagram(net.a.eid[family], net.b.eid[family]))
        request = resolver.receive_where(
            lambda each: each.ecm and each.ecm.destination == net.b.eid[family])
        eq((request.flags, [(each.eid, each.rlocs) for each in request.records]),
           ("M", [(net.a.prefix[family], [net.a.rloc[4]])]))


def memory(daemon):
    with open(f"/proc/{daemon.process.pid}/status") as file:
        return int(re.search(r"RssAnon:\s*(\d+) kB", file.read())[1])


@test
def a_flood_leaves_memory_flat_the_log_quiet_and_the_honest_served():
    """Forged SMRs, probes and requests in turn, in batches that fit the socket's queue"""
    began, rng = time.monotonic(), seeded()
    # The warm-up fills the list of recent peers.
    warm_up, total, batch = 3600, amount(6000, 100000), 100
    # A capture cannot hold the replies to the long form.
    net, daemon, resolver = itr(capture=amount(True, False))
    learn(net, daemon, resolver, net.b.eid[4], record(net.b.prefix[4], net.b.rloc[4]))
    net.server.ip("route add local 172.30.0.0/16 dev lo")
    defer(net.server.ip, "route del local 172.30.0.0/16 dev lo")
    crowd, honest = net.server.socket(4), Peer(net.server, SERVER[4], 0)

    def forge(flags):
        sender = f"172.30.{rng.randrange(256)}.{rng.randrange(1, 255)}"
        lie = record(net.b.prefix[4], sender) if flags == "P" else b""
        data = message.request(rng.getrandbits(64), [net.a.prefix[4]], [sender], flags,
                               source=net.b.eid[4], piggyback=lie)
        source = struct.pack("I4s4x", 0, socket.inet_aton(sender))
        crowd.sendmsg([data], [(socket.IPPROTO_IP, IP_PKTINFO, source)], 0,
                      (net.a.rloc[4], message.PORT))

    def flood(first, end):
        for number in range(first, end):
            forge(("S", "P", "")[number % 3])
            if (number + 1) % batch == 0:
                eq(honest.resolve(net.a.rloc[4], net.a.eid[4])[0].eid, net.a.prefix[4])

    flood(0, warm_up)
    before = memory(daemon)
    flood(warm_up, total)
    after, lines, seconds = memory(daemon), daemon.log().count("\n"), time.monotonic() - began
    note(f"{total} in {seconds:.0f} s: {before} KiB, then {after} KiB; {lines} lines of log")
    ge(daemon.counter("rx_map_request"), total, "messages read")
    ge(daemon.counter("rx_smr"), total // 3, "SMRs read")
    le(after - before, 128, "KiB gained")
    le(lines, 3 + 20 + seconds, "lines of log")
    le(daemon.counter("tx_map_request"), 1 + 5 + 2 * seconds, "Map-Requests sent")
    eq(table(net.a), {net.b.prefix[4]: [net.b.rloc[4]]})
    resolver.pending()
    miss(net, resolver, "10.5.0.1")


main()
