#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispctl query (RFC 6835), from a namespace that has neither lispd nor a LISP device."""

import json
import re

from common import ACME, etr, map_server, network
from lib import PAIRS, SERVER, eq, ge, is_in, main, message, ne, test
from lib.daemon import Lispd, Peer
from lib.message import locator, record

PREFIX = {4: "10.1.0.0/24", 6: "2001:db8:1::/48"}
HOST = {4: "10.1.0.2", 6: "2001:db8:1::2"}


def start(arguments):
    network().b.sent()
    return network().b.xtr.start(f"lispctl query {arguments}")


def resolver():
    return Peer(network().server, SERVER[4], any_port=True)


@test(**PAIRS)
def the_etr_answers_through_the_map_server(eid, rloc):
    _, router = map_server(ACME % "instance = 5"), etr(rloc)
    mapping = record(PREFIX[eid], locator(router.address, 2, 75), instance=5)
    router.register(SERVER[rloc], "secret", mapping)
    query = start(f"{HOST[eid]} via {SERVER[rloc]} instance 5 source {HOST[eid]} timeout 5 -j")
    request = router.receive()
    eq((request.itr_rlocs, request.source, request.questions[0].instance),
       ([network().b.rloc[rloc]], HOST[eid], 5))
    router.answer(request, mapping)

    eq(query.wait(), 0)
    result = json.loads(query.output())
    eq((result["from"], result["via"]), (router.address, SERVER[rloc]))
    ge(result["rtt_us"], 1)
    eq(result["records"], [{
        "eid": PREFIX[eid], "instance": 5, "ttl": 600, "authoritative": True,
        "locators": [{"address": router.address, "priority": 2, "weight": 75, "mpriority": 255,
                      "mweight": 0, "reachable": True, "local": True}]}])


@test
def every_record_is_printed():
    server = resolver()
    query = start(f"10.1.0.0/16 via {SERVER[4]} timeout 5")
    request = server.receive()
    eq((request.questions[0].eid, request.source), ("10.1.0.0/16", None))
    server.answer(
        request,
        record("10.1.0.0/16", "192.0.2.1", locator("2001:db8::1", 2, 0, ""),
               locator(message.path(("192.0.2.7", 5), ("192.0.2.8", 0)), flags="R"),
               locator(message.lcaf(200, b"abc"), flags="R"), ttl=1440, version=9),
        record("10.1.9.0/24", ttl=0xffffffff, action=message.DROP_POLICY, instance=3))
    eq(query.wait(), 0)
    eq(re.sub(r"in \d+\.\d+ ms", "in N ms", query.output()).splitlines(), [
        "Map-Reply from 172.16.0.9 for 10.1.0.0/16 via 172.16.0.9 in N ms",
        "10.1.0.0/16 ttl 1d version 9 authoritative",
        "    rloc 192.0.2.1 priority 1 weight 100 up local",
        "    rloc 2001:db8::1 priority 2 weight 0 down",
        "    path 192.0.2.7+lookup+strict,192.0.2.8 priority 1 weight 100 up",
        "    rloc of an unknown type priority 1 weight 100 up",
        "10.1.9.0/24 instance 3 action drop-policy ttl any authoritative"])


@test
def it_asks_again_and_believes_only_its_own_nonces():
    server = resolver()
    query = start(f"10.1.0.2 via {SERVER[4]} timeout 1 count 5 -j")
    first = server.receive()
    server.send(message.reply(first.nonce ^ 1, record("10.1.0.0/24", "203.0.113.66")),
                first.sender, first.ecm.sport)
    ne(server.receive().nonce, first.nonce)
    server.answer(first, record("10.1.0.0/24", "192.0.2.1"))
    eq(query.wait(), 0)
    result = json.loads(query.output())
    eq(result["records"][0]["locators"][0]["address"], "192.0.2.1")
    ge(result["requests"], 2)


@test
def silence_and_a_broken_reply_are_told_apart():
    server = resolver()
    query = start(f"10.1.0.2 via {SERVER[4]} timeout 1 count 2")
    eq((query.wait(), len(server.pending())), (1, 2))
    is_in("no Map-Reply for 10.1.0.2/32 via 172.16.0.9 after 2 requests", query.output())

    query = start(f"10.1.0.2 via {SERVER[4]} count 2")
    server.answer(server.receive(), record("10.1.0.0/24", "192.0.2.1")[:-1])
    eq(query.wait(), 1)
    is_in("the Map-Reply is malformed: truncated", query.output())


@test
def a_map_server_on_this_host_and_by_name():
    Lispd(network().server, ACME % "")
    for via in "127.0.0.1", "::1", "localhost", SERVER[4]:
        answer, = network().server.lispctl_json(f"query 10.200.0.1 via {via}")["records"]
        eq((answer["eid"], answer["action"], answer["ttl"]), ("10.128.0.0/9", "native", 900))

    # No ETR could answer a loopback address, so the Map-Server tells what it knows.
    etr().register(SERVER[4], "secret", record(PREFIX[4], "192.0.2.1"))
    answer, = network().server.lispctl_json("query 10.1.0.2 via 127.0.0.1")["records"]
    eq((answer["locators"][0]["address"], answer["authoritative"]), ("192.0.2.1", False))


@test
def mistakes_are_named():
    for arguments, status, cause in (
            ("", 2, "an EID is needed"),
            ("10.1.0.2", 2, '"via RESOLVER" is needed'),
            ("10.1.0.2 via", 2, "via"),
            ("10.1.0.256 via 172.16.0.9", 2, "10.1.0.256"),
            ("10.1.0.2/24 via 172.16.0.9", 2, "host bits"),
            ("10.1.0.2 via 172.16.0", 2, "172.16.0"),
            ("10.1.0.2 via 172.16.0.9 count 6", 2, "out of range"),
            ("10.1.0.2 via 172.16.0.9 via 172.16.0.9", 2, "twice"),
            ("10.1.0.2 to 172.16.0.9", 2, '"to"'),
            ("10.1.0.2 via 198.18.0.1", 1, "cannot reach 198.18.0.1: Network is unreachable")):
        is_in(cause, network().core.lispctl(f"query {arguments}", status=status).stderr)


main()
