#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""seeds.py DIR: write each fuzzer's first inputs, and a dictionary for those that read text.

Messages come from the selftests' encoder, which shares nothing with the codec.
"""

import json
import re
import struct
import sys
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(TOP / "selftests"))

from lib import message as m  # noqa: E402
from lib.message import record  # noqa: E402

ETR, ITR, RTR = "198.51.100.9", "203.0.113.1", "203.0.113.7"
PATH = m.locator(m.path((RTR, 2), ("2001:db8::7", 1), (ETR, 0)))
LIST = m.locator(m.lcaf(1, struct.pack("!H", 17) + b"name\0" + m.address(ETR)))
GROUP = (struct.pack("!IBBHH", 10, 1, 32, 0, 0)
         + m.lcaf(9, struct.pack("!IHBB", 0, 0, 24, 32) + m.address("10.1.0.0")
                  + m.address("239.1.1.1")) + m.locator(ETR))
PLAIN = record("10.2.0.0/16", ETR, version=7)
INNER = record("10.2.1.0/24", ETR, "2001:db8::9", m.locator(None))
CLASS = record(m.source_dest("10.1.0.0/25", "10.2.0.0/16"), PATH)
IPV6 = record("2001:db8:2::/48", LIST, m.locator(m.lcaf(200, b"what")))
OURS = record("10.1.0.0/24", "192.0.2.1", version=8)


def request(*eids, **options):
    return m.request(1, eids, [ITR, "2001:db8::113"], **options)


def register(nonce, *records, flags="M", **options):
    return m.authenticated(m.REGISTER, nonce, records, "", flags=flags, **options)


def notify(*records, kind=m.NOTIFY, nonce=0):
    return m.authenticated(kind, nonce, records, "")


def codec():
    asked = request("10.2.0.2", m.source_dest("10.1.0.2/32", "10.2.0.2/32"), instance=100)
    return [request("2001:db8:2::2", source="10.1.0.2", piggyback=PLAIN),
            m.ecm(asked, ITR, "10.2.0.2", 4342, checksum=False),
            m.ecm(request("2001:db8:2::2"), "2001:db8::113", "2001:db8:2::2", 40000),
            m.reply(1, PLAIN, INNER), m.reply(2, CLASS, GROUP), m.reply(2, IPV6),
            register(1, PLAIN, xtr_id=1, algorithm=m.HKDF), register(2, CLASS, algorithm=m.SHA1),
            notify(record("10.2.0.0/24", action=m.DROP, instance=100)),
            notify(PLAIN, kind=m.NOTIFY_ACK)]


# The steps of role_fuzz.c
SIGNED, OTHER_SECRET, ANSWERS, WRAPPED = 4, 8, 16, 32
(MISS, GLEAN, MISS_PACKET, REFRESH, USED, HINT, NEW, DEL, EXPIRE, FLUSH, DB_NEW, DB_DEL,
 STALE) = range(13)
LEARNED = 2


def step(kind):
    return lambda arg=0, body=b"": bytes([kind, arg]) + body


send, _wait, _event, alt, _route, faults, reload, status = map(step, range(8))


def wait(ms):
    return _wait((1, 10, 60, 300, 1000, 3100, 12000, 61000).index(ms))


def event(kind, prefix, *locators, doubt=False):
    data = record(prefix, *locators, action=LEARNED)
    return _event(kind, data[:6] + bytes([data[6] & ~16 | 16 * doubt]) + data[7:])


def route(prefix, usable=True):
    return _route(0 if usable else 32, record(prefix))


def ask(*eids, **options):
    return send(WRAPPED, request(*eids, **options))


def answer(*records, flags=""):
    return send(ANSWERS, m.reply(0, *records, flags=flags))


def data_probe(dst):
    inner = m.ecm(b"", "10.3.0.2", dst, 9)[4:]
    outer = m.ecm(struct.pack("!II", 1 << 31 | 77, 0) + inner, ITR, dst, 4342, checksum=False)
    return alt(0, outer[:26] + struct.pack("!H", 4341) + outer[28:])


def roles():
    miss, used = event(MISS, "10.2.0.2"), event(USED, "10.2.0.0/16", ETR)
    learn = [miss, answer(PLAIN, INNER)]
    smr = send(0, request("10.1.0.0/24", flags="S", source="10.2.0.2"))
    probe = send(0, request("10.1.0.0/24", flags="P", piggyback=INNER))
    return {
        "itr": [
            learn + [smr, answer(record("10.2.0.0/16", RTR, version=6)), status()],
            learn + [used, wait(1000), answer(record("10.2.0.0/16", ETR, RTR), flags="P")],
            learn + [event(REFRESH, "10.2.0.0/16"), event(EXPIRE, "10.2.1.0/24"), reload(1)],
            [miss, answer(CLASS, PLAIN), event(REFRESH, "10.2.0.0/16", doubt=True)],
            [event(GLEAN, "2001:db8:2::2", ETR), answer(IPV6), event(HINT, "::/0", ETR)],
            [event(MISS, "239.1.1.1"), answer(GROUP), event(NEW, "10.4.0.0/16", RTR)],
            [miss, faults(1), wait(12000)],
        ],
        "etr": [
            [wait(60), send(SIGNED | ANSWERS, notify(OURS)), status()],
            [send(SIGNED, notify(OURS)), send(0, notify(OURS)), probe],
            [ask("10.1.0.2", "2001:db8:1::2", source="10.2.0.2"), faults(2), wait(300)],
            [used, event(DB_NEW, "10.1.0.128/25", RTR), wait(3100), event(DB_DEL, "10.1.0.0/24")],
            [event(STALE, "10.1.0.0/24", ETR), ask(m.source_dest("10.2.0.2/32", "10.1.0.2/32"))],
        ],
        "rtr": [
            [miss, answer(CLASS, PLAIN), send(SIGNED, notify(CLASS)), wait(1000), answer(PLAIN)],
            learn + [send(SIGNED | 1, notify(record("10.0.0.0/8"))), probe, status()],
            [event(USED, "10.2.0.0/16", PATH), wait(1000), answer(PLAIN, flags="P")],
        ],
        "map-server": [
            [send(SIGNED, register(1, PLAIN))] * 2 + [ask("10.2.0.2"), status(1), wait(12000)],
            [send(SIGNED, register(1, PLAIN, INNER, OURS, flags="PM", xtr_id=1)), ask("10.2.9.9")],
            [send(SIGNED, register(1, CLASS, key_id=1, algorithm=m.SHA1)), wait(10),
             send(SIGNED | ANSWERS, notify(CLASS, kind=m.NOTIFY_ACK)), ask("10.2.0.2")],
            [send(SIGNED | OTHER_SECRET | n, register(n, record("10.2.3.0/24", rloc),
                                                      algorithm=m.HKDF))
             for n, rloc in enumerate((ETR, RTR))] + [ask("10.2.3.2"), reload(1)],
            [send(SIGNED, register(1, GROUP, IPV6, flags="T")), ask("239.1.1.1", "2001:db8:2::2")],
        ],
        "map-resolver": [
            [ask("10.9.0.2", "10.9.6.2", source="10.1.0.2"), ask("2001:db8:9::2", instance=100)],
            [route("10.2.0.0/16"), ask("10.2.0.2", "10.3.0.2"), status()],
            [route("10.2.0.0/16", False), ask("10.2.0.2"), ask(*["10.9.0.0/16"] * 4)],
            [send(0, m.ecm(request("10.9.0.2"), ITR, "10.9.0.2", 4342, checksum=False))],
        ],
        "alt": [
            [route("10.3.0.0/24"), wait(10), alt(WRAPPED, request("10.4.0.2")), status()],
            [alt(WRAPPED, request("10.1.0.2")), data_probe("10.1.0.2"), reload(1)],
            [send(SIGNED, register(1, PLAIN)), wait(10), alt(WRAPPED, request("10.2.0.2"))],
            [route("10.3.0.0/24"), event(MISS_PACKET, "10.3.0.2"), wait(1000),
             answer(record("10.3.0.0/24", ETR))],
        ],
    }


def configurations():
    """The examples, the manual's and the roles', less their comments"""
    texts = [path.read_text() for folder in ("examples", "tests/fuzz/roles")
             for path in sorted((TOP / folder).rglob("*.conf"))]
    texts += re.findall(r"^    # lispd\.conf.*\n((?:(?:    .*)?\n)+)",
                        "".join(path.read_text()
                                for path in sorted((TOP / "Documentation").glob("*.rst"))), re.M)
    texts = [re.sub(r"\s+", " ", re.sub(r"#.*", "", text)) for text in texts]
    return texts + saved_forms("# é\nsite a { key-file = key /* b */ eid += 10.1.0.0/24 }\n")


def saved_forms(text):
    return [text.replace("\n", "\r\n").encode(form) for form in ("utf-8-sig", "utf-16", "cp1252")]


def batches():
    return ["db add 10.1.0.0/24 rloc 192.0.2.1 version 7\nmap show\n",
            "map add 10.2.0.0/24 rloc 192.0.2.2 priority 1 weight 75 rloc empty "
            "rloc 2001:db8::2 mpriority 1 mweight 25 unreachable ttl 1h echo-nonce\n",
            "map replace 10.3.0.0/16 from 10.1.0.0/25 path 192.0.2.7+probe,192.0.2.3 dev lisp0\n",
            "map add 10.8.0.0/13 action native origin learned\nmap get 10.8.0.1 exact\n",
            "proxy-source add 2001:db8::/32\nproxy-etr flush\ndb del 10.1.0.0/24\nmap help",
            *saved_forms("# é\nmap add 2001:DB8::/32\taction drop\n")]


def states():
    return [json.dumps({
        "version": 1, "xtr_id": "ab" * 16, "nonce_limit": f"{1 << 50:016x}",
        "replay": [{"key": "cd" * 16, "etr": f"0{n}" + "ef" * 16, "nonce": f"{n:016x}"}
                   for n in range(count)],
        "map_versions": {"0": {"10.1.0.0/24": {"configured": 7, "current": 9, "digest": 1}}},
    }) for count in (0, 2)]


def control_lines():
    """Requests, and answers with the members that the manual lists"""
    refusal = {"last_refusal": {"reason": "r", "from": ETR, "age": 1}}
    locators = [{"address": ETR, "priority": 1, "reachable": True}, {"empty": True},
                {"path": [{"address": RTR, "probe": True}]}]
    registration = {"from": ETR, "xtr_id": "ab", "ttl": 60, "version": 7, "locators": locators}
    server = {"address": ETR, "state": "partial", "reason": "r", "last_notify": 1,
              "prefixes": [{"eid": "10.1.0.0/24", "source": "10.2.0.0/24", "registered": True}]}
    return [json.dumps(each) + "\n" for each in (
        {"command": "status"}, {"command": "sites", "name": "b"},
        {"command": "sites", "cursor": {"site": "a", "after": "10.2.0.0/16"}},
        {"sites": [{"name": "a", **refusal, "prefixes": [
            {"eid": "10.2.0.0/16", "registrations": [registration]}]}], "cursor": {}},
        {"uptime": 1, "state_error": "e", "reload_error": "e", "devices": [
            {"dev": "lisp0", "itr": {"map_resolvers": [{"address": ETR, "active": True}]},
             "etr": {"map_servers": [server]}}]},
        {"map_server": {"sites": 1, **refusal}, "counters": {"tx_errors": 1},
         "alts": [{"dev": "alt0", "aggregates": [{"eid": "10.0.0.0/8", "originated": True}]}]})]


def words():
    """libconfuse and json-c are not instrumented, so libFuzzer cannot see what they look for."""
    source = "".join(path.read_text() for pattern in ("lispd/config/*.c", "lispctl/*.c", "lib/*.c")
                     for path in sorted((TOP / "userspace").glob(pattern)))
    found = set(re.findall(r'"([a-z][a-z0-9_-]{1,24})"', source))
    return "".join(f'"{word}"\n' for word in sorted(found | {"null", " = ", " {} ", "4294967296"}))


def main(folder):
    targets = {"codec": codec(), "config": configurations(), "batch": batches(),
               "state": states(), "control": control_lines()}
    targets.update({role: [b"\xfe\xed".join(steps) for steps in seeds]
                    for role, seeds in roles().items()})
    for target, seeds in targets.items():
        (folder / target).mkdir(parents=True)
        for number, seed in enumerate(seeds):
            data = seed.encode() if isinstance(seed, str) else seed
            (folder / target / f"{number:02}").write_bytes(data)
    (folder / "words").write_text(words())


main(Path(sys.argv[1]))
