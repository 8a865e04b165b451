#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The real Map-Server against scripted routers, some with the habits of other implementations.

    ETR (xtr1) -- core -- ITR (xtr2)
                   |
                 lispd
"""

import json
import signal
import socket

from common import ACME, etr, itr, map_server, network, summary
from lib import FAMILIES, PAIRS, SERVER, defer, eq, is_in, main, message, test, wait_for
from lib.message import HKDF, NATIVE, SHA1, SHA256, locator, record

PREFIX = {4: "10.1.0.0/24", 6: "2001:db8:1::/48"}
HOST = {4: "10.1.0.2", 6: "2001:db8:1::2"}
MS = SERVER[4]


def expect_refusal(server, router, counter, reason):
    server.wait_counter(counter, 1)
    eq(server.site("acme")["last_refusal"]["reason"], reason)
    eq(router.pending(), [], "the answer to a refused Map-Register")


@test(**PAIRS, instance=(0, 100))
def register_notify_and_forward(eid, rloc, instance):
    server, router, asker = map_server(ACME % f"instance = {instance}"), etr(rloc), itr(rloc)
    mapping = record(PREFIX[eid], router.address, instance=instance)
    notify = router.register(SERVER[rloc], "secret", mapping)
    eq((notify.sender, [each.data for each in notify.records]), (SERVER[rloc], [mapping]))
    eq(server.registered("acme"), [PREFIX[eid]])

    nonce = asker.ask(SERVER[rloc], HOST[eid], instance=instance, source=HOST[eid])
    forwarded = router.receive()
    eq(forwarded.data, message.request(nonce, [HOST[eid]], [asker.address], instance=instance,
                                       source=HOST[eid]), "the Map-Request")
    eq((forwarded.ecm.destination, forwarded.ecm.sport), (HOST[eid], asker.port))


@test(**PAIRS, instance=(0, 100))
def proxy_and_negative_replies(eid, rloc, instance):
    _, router, asker = map_server(ACME % f"instance = {instance}"), etr(rloc), itr(rloc)
    eq(summary(asker.resolve(SERVER[rloc], HOST[eid], instance=instance)),
       [(PREFIX[eid], 1, NATIVE)])
    far, hole = {4: ("10.200.0.1", "10.128.0.0/9"), 6: ("2001:db8:f::1", "2001:db8:8::/45")}[eid]
    eq(summary(asker.resolve(SERVER[rloc], far, instance=instance)), [(hole, 15, NATIVE)])

    router.register(SERVER[rloc], "secret", record(PREFIX[eid], router.address, instance=instance,
                                                   version=7), flags="P")
    answer, = asker.resolve(SERVER[rloc], HOST[eid], instance=instance)
    eq((answer.eid, answer.instance, answer.rlocs, answer.version),
       (PREFIX[eid], instance, [router.address], 7))
    eq((answer.authoritative, answer.locators[0].flags), (False, "R"))


@test
def a_request_crosses_families():
    _, router, asker = map_server(), etr(6), itr(4)
    router.register(SERVER[6], "secret", record(PREFIX[4], router.address))
    nonce = asker.ask(MS, HOST[4])
    eq(router.receive().nonce, nonce)


@test(algorithm=(SHA1, SHA256, HKDF))
def macs_whole_or_truncated(algorithm):
    name, whole, short = {SHA1: ("sha1", 20, 12), SHA256: ("sha256", 32, 16),
                          HKDF: ("sha256-hkdf", 32, 16)}[algorithm]
    server, router = map_server(ACME % f"algorithm = {name}"), etr()
    mapping = record(PREFIX[4], router.address)
    for size in whole, short:
        notify = router.register(MS, "secret", mapping, algorithm=algorithm, mac_size=size)
        eq((notify.algorithm, notify.key_id, len(notify.mac)), (algorithm, 0, whole))

    router.send_register(MS, "secret", mapping, algorithm=algorithm, mac_size=short - 4)
    expect_refusal(server, router, "drop_authentication", "wrong MAC length")
    router.send_register(MS, "Secret", mapping, algorithm=algorithm)
    server.wait_counter("drop_authentication", 2)
    eq(server.site("acme")["last_refusal"]["reason"], "wrong key")


@test
def algorithm_0_is_never_accepted():
    server, router = map_server(), etr()
    router.send_register(MS, "secret", record(PREFIX[4], router.address), algorithm=0)
    expect_refusal(server, router, "drop_authentication", "not authenticated")


@test
def the_xtr_id_is_authenticated_and_echoed_only_if_flagged():
    server, router = map_server(), etr()
    mapping = record(PREFIX[4], router.address)
    notify = router.register(MS, "secret", mapping, xtr_id=0xabc)
    eq((notify.data[0], notify.xtr_id), (0x48, 0xabc))
    notify = router.register(MS, "secret", mapping, trailer=bytes(24))
    eq((notify.data[0], notify.xtr_id), (0x40, None))

    forged = message.authenticated(message.REGISTER, 1 << 60, [mapping], "secret", flags="M",
                                   xtr_id=0xabc)
    router.send(forged[:-9] + b"\xbd" + forged[-8:], MS)
    expect_refusal(server, router, "drop_authentication", "wrong key")


@test
def no_notify_unless_asked():
    server, router = map_server(), etr()
    router.send(message.authenticated(message.REGISTER, 1, [record(PREFIX[4], router.address)],
                                      "secret"), MS)
    wait_for(lambda: server.registered("acme"))
    eq(server.counter("tx_map_notify"), 0)


@test
def sha1_routers_may_repeat_their_nonces():
    _, router = map_server(ACME % "algorithm = sha1"), etr()
    for nonce in 0, 0, 1 << 63, 5:
        router.register(MS, "secret", record(PREFIX[4], router.address), algorithm=SHA1,
                        nonce=nonce)


@test(end=("stopped", "killed"))
def a_replay_is_refused_after_a_restart(end):
    server, router = map_server(), etr()
    mapping = record(PREFIX[4], router.address)
    router.register(MS, "secret", mapping, nonce=0xfeed, xtr_id=1)
    if end == "killed":
        wait_for(lambda: (0xfeed).to_bytes(8, "big") in server.saved())
    server.stop(signal.SIGKILL if end == "killed" else signal.SIGTERM)
    server.start()
    router.send_register(MS, "secret", mapping, nonce=0xfeed, xtr_id=1)
    expect_refusal(server, router, "drop_replay", "possible replay: the nonce has not increased")
    router.register(MS, "secret", mapping, nonce=0xfeee, xtr_id=1)


@test(mask=(0, 32))
def instances_are_taken_with_any_mask_and_sent_one_way(mask):
    map_server(ACME % "" + ACME.replace("acme", "red") % "instance = 9")
    router, asker = etr(), itr()
    for instance, sent_mask in (0, None), (9, 32):
        options = {"instance": instance, "instance_mask": mask}
        router.register(MS, "secret", record(PREFIX[4], f"192.0.2.{instance + 1}", **options),
                        flags="P")
        answer, = asker.resolve(MS, HOST[4], **options)
        eq((answer.instance, answer.instance_mask, answer.rlocs),
           (instance, sent_mask, [f"192.0.2.{instance + 1}"]))


@test
def a_mismatched_instance_is_pointed_out():
    server, router = map_server(), etr()
    router.send_register(MS, "secret", record(PREFIX[4], router.address, instance=5))
    reason = "wrong instance: 10.1.0.0/24 came in instance 5, the site has 0"
    expect_refusal(server, router, "drop_authentication", reason)
    is_in(reason, server.log())


@test(family=FAMILIES)
def answers_go_to_the_inner_port_and_leave_from_the_address_asked(family):
    second, length = {4: ("172.16.0.10", "24"), 6: ("2001:db8:c:9::a", "64 nodad")}[family]
    network().server.ip(f"addr add {second}/{length} dev wan")
    defer(network().server.ip, f"addr del {second}/{length.split()[0]} dev wan")
    _, router, outer, inner = map_server(), etr(family, port=0), itr(family), itr(family)
    for asked in second, SERVER[family]:
        notify = router.register(asked, "secret", record(PREFIX[4], router.address), flags="P")
        request = message.request(7, [HOST[4]], [inner.address])
        outer.send(message.ecm(request, "192.0.2.200", HOST[4], inner.port), asked)
        eq((notify.sender, inner.receive().sender), (asked, asked))


@test
def a_zero_inner_checksum_is_accepted_and_put_right():
    _, router, asker = map_server(), etr(), itr()
    router.register(MS, "secret", record(PREFIX[6], router.address))
    nonce = asker.ask(MS, HOST[6], checksum=False)
    forwarded = router.receive()  # which checks the checksum
    eq((forwarded.nonce, forwarded.source), (nonce, None))


@test
def locators_are_unwrapped_sorted_and_passed_on():
    _, router, asker = map_server(ACME % "proxy-reply = true"), etr(), itr()
    path = message.path(("192.0.2.7", 5), ("2001:db8::8", 2))
    place = message.lcaf(5, bytes(12) + message.address("192.0.2.99"))
    named = message.lcaf(1, b"\x00\x11xtr1\0" + message.address("192.0.2.30"))
    router.register(MS, "secret", record(
        PREFIX[4], locator(message.lcaf(1, path)), "2001:db8::2", locator(place), locator(named),
        "192.0.2.4"))
    eq(asker.resolve(MS, HOST[4])[0].rlocs,
       ["192.0.2.4", "192.0.2.30", "2001:db8::2", place, path])


@test
def source_and_multicast_keys_are_looked_up_by_destination():
    _, router, asker = map_server(), etr(), itr()
    router.register(MS, "secret", record(PREFIX[4], router.address), flags="P")
    source, group = message.address("10.2.0.2"), "233.252.0.1"
    keys = {HOST[4]: message.lcaf(12, bytes([0, 0, 32, 32]) + source + message.address(HOST[4])),
            group: message.lcaf(9, bytes([0] * 6 + [32, 32]) + source + message.address(group))}
    for (eid, key), want in zip(keys.items(), (PREFIX[4], "128.0.0.0/1")):
        request = message.request(1, [eid], [asker.address])[:-6] + key
        asker.send(message.ecm(request, "10.2.0.2", eid, asker.port), MS)
        eq(asker.receive().records[0].eid, want)


@test
def every_record_counts_and_host_bits_are_masked():
    server, router, asker = map_server(ACME % "accept-more-specifics = true"), etr(), itr()
    router.register(MS, "secret", record("10.1.0.77/26", "192.0.2.26"),
                    record("10.1.0.64/27", "192.0.2.27"), record(PREFIX[6], "192.0.2.6"), flags="P")
    eq(server.registered("acme"), ["10.1.0.64/26", "10.1.0.64/27", PREFIX[6]])
    piggyback = record("10.9.0.0/16", "192.0.2.9")
    eq(summary(asker.resolve(MS, "10.1.0.65", HOST[6], piggyback=piggyback)),
       [("10.1.0.64/27", 10, ["192.0.2.27"]), (PREFIX[6], 10, ["192.0.2.6"])])
    eq([each.eid for each in asker.resolve(MS, "10.1.0.100")], ["10.1.0.64/26", "10.1.0.64/27"])


@test
def a_registration_expires():
    server, router, asker = map_server("registration-timeout = 1s\n" + ACME % ""), etr(), itr()
    router.register(MS, "secret", record(PREFIX[4], router.address))
    server.wait_counter("registrations_expired", 1)
    eq(summary(asker.resolve(MS, HOST[4])), [(PREFIX[4], 1, NATIVE)])


@test
def nothing_is_sent_to_an_itr_rloc_that_cannot_be_one():
    server, asker = map_server(), itr()
    useless = ["127.0.0.1", "0.0.0.0", "255.255.255.255", "233.252.0.1", "fe80::1", "::1"]
    asker.ask(MS, HOST[4], itr_rlocs=useless)
    server.wait_counter("drop_no_itr_rloc", 1)
    asker.resolve(MS, HOST[4], itr_rlocs=useless + [asker.address])
    eq(server.counter("tx_map_reply"), 1)


def burst(server, send):
    """lispd finds it all waiting."""
    server.process.send_signal(signal.SIGSTOP)
    try:
        return send()
    finally:
        server.process.send_signal(signal.SIGCONT)


@test
def a_backlog_is_not_left_behind_other_work():
    """On a busy CPU, an ITR that read less in a turn than it asks would never catch up."""
    server, asker = map_server(), itr()
    with network().server.socket(socket.AF_UNIX, socket.SOCK_STREAM) as client:
        def send():
            for _ in range(300):
                asker.send(b"\x10", MS)
            client.connect("\0lispd")
            client.sendall(b'{"command": "status"}\n')
        burst(server, send)
        eq(json.loads(client.makefile().readline())["counters"]["drop_malformed"], 300)


@test
def a_burst_for_a_large_table_is_answered_in_order():
    prefixes = [f"10.{n >> 8}.{n & 255}.0/24" for n in range(17000)]
    server = map_server("".join(f"mapping {each} {{ action = drop }}\n" for each in prefixes))
    askers, wanted = [itr(4), itr(6)], prefixes[::340]

    def send():
        askers[0].send(b"\x80\0\0\0", MS)
        return [[asker.ask(SERVER[family], each[:-3]) for each in wanted]
                for family, asker in zip(FAMILIES, askers)]

    for asker, nonces in zip(askers, burst(server, send)):
        eq([(reply.nonce, reply.records[0].eid) for reply in (asker.receive() for _ in wanted)],
           list(zip(nonces, wanted)))
    eq(server.counter("tx_map_reply"), 2 * len(wanted))


@test
def a_reply_that_fails_in_a_burst_holds_up_no_other():
    server, asker, other = map_server(), itr(), etr(port=0)
    for each in asker, other:
        each.resolve(MS, HOST[4])
    network().server.ip(f"route add unreachable {other.address}")
    defer(network().server.ip, f"route del {other.address}")
    nonces = burst(server, lambda: [asker.ask(MS, HOST[4], itr_rlocs=[each.address])
                                    for each in (asker, other, asker)])
    eq([asker.receive().nonce for _ in range(2)], nonces[::2])
    eq([server.counter(name) for name in ("tx_map_reply", "tx_errors")], [4, 1])

    # The next time, another of its ITR-RLOCs is tried.
    burst(server, lambda: [
        itr(6).ask(SERVER[6], HOST[4], itr_rlocs=[other.address, asker.address]) for _ in range(2)])
    server.wait_counter("tx_map_reply", 6)


@test
def malformed_and_stray_messages_are_counted():
    server, asker = map_server(), itr()
    request = message.ecm(message.request(1, [HOST[4]], [asker.address]), "10.2.0.2", HOST[4], 9)
    for size in range(len(request)):
        asker.send(request[:size], MS)
    server.wait_counter("drop_malformed", len(request))
    asker.send(message.reply(1, record(PREFIX[4], asker.address)), MS)
    server.wait_counter("drop_unsolicited", 1)
    eq(summary(asker.resolve(MS, HOST[4])), [(PREFIX[4], 1, NATIVE)])


@test
def the_a_bit_reaches_an_etr_that_wants_proxy_replies():
    _, router, asker = map_server(), etr(), itr()
    router.register(MS, "secret", record(PREFIX[4], router.address), flags="P")
    eq(summary(asker.resolve(MS, HOST[4])), [(PREFIX[4], 10, [router.address])])
    nonce = asker.ask(MS, HOST[4], flags="A")
    eq(router.receive().data, message.request(nonce, [HOST[4]], [asker.address], "A"))
    eq(asker.pending(), [], "answers from the Map-Server")


main()
