#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The checks that judge every other test must be able to fail, and only when they should."""

import os
import struct
import sys
from pathlib import Path

TESTS = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
sys.path.insert(0, f"{TESTS}/../selftests")

from lib import eq, is_in, main, run, temp_dir, test  # noqa: E402
from lib.packet import ICMP, IP, LISP, UDP, checksum, parse  # noqa: E402

END = "# exit status 0\n"
FAILED_END = "# exit status 1\n"
OUTPUTS = {
    "clean": ("1..2\nok 1 a\nok 2 b\n" + END, "2 passed, 0 failed"),
    "failure": ("1..2\nok 1 a\nnot ok 2 b\n" + FAILED_END, "1 passed, 1 failed"),
    "skip": ("1..2\nok 1 a\nok 2 b # SKIP why\n" + END, "1 passed, 0 failed, 1 skipped"),
    "cmocka_skip": ("1..2\nok 1 a\nnot ok 2 # SKIP b\n" + END, "1 passed, 0 failed, 1 skipped"),
    "only_skips": ("1..1\nok 1 a # SKIP why\n" + END, "0 passed, 0 failed, 1 skipped"),
    "skip_status": ("1..1\nok 1 a # SKIP why\n# exit status 4\n", "0 passed, 0 failed, 1 skipped"),
    "skip_status_alone": ("1..1\nok 1 a\n# exit status 4\n", "1 passed, 1 failed"),
    "short_plan": ("1..2\nok 1 a\n" + END, "1 passed, 1 failed"),
    "no_plan": ("ok 1 a\n" + END, "1 passed, 1 failed"),
    "empty_plan": ("1..0\n" + END, "0 passed, 1 failed"),
    "crash_at_exit": ("1..1\nok 1 a\n# exit status 139\n", "1 passed, 1 failed"),
    "time_out": ("1..1\nok 1 a\n# exit status 124\n", "1 passed, 1 failed"),
    "guest_died": ("1..1\nok 1 a\n", "1 passed, 1 failed"),
    "nested": ("1..1\n    1..2\n    ok 1 a\n    not ok 2 b\nnot ok 1 suite\n" + END,
               "1 passed, 1 failed"),
    "nested_short_plan": ("1..1\n    1..2\n    ok 1 a\nok 1 suite\n" + END, "1 passed, 1 failed"),
    "suite_fails_alone": ("1..1\n    1..1\n    ok 1 a\nnot ok 1 suite\n" + END,
                          "1 passed, 1 failed"),
}

CALLER = "void lisp_{1}(void);\nvoid lisp_{0}(void)\n{{\nlisp_{1}();\n}}\n"
LAYERS = {
    "none": ("module", {"select/a.h": '#include "map/b.h"', "map/b.h": ""}, ""),
    "upward": ("module", {"map/a.h": '#include "select/b.h"', "select/b.h": ""}, "higher layer"),
    "cycle": ("module", {"map/a.h": '#include "map/b.h"', "map/b.h": '#include "map/a.h"'},
              "a cycle"),
    "upward_call": ("module", {"map/a.c": CALLER.format("a", "b"), "b.c": CALLER.format("b", "c")},
                    "map/a.c calls b.c"),
    "call_cycle": ("module", {"a.c": CALLER.format("a", "b"), "b.c": CALLER.format("b", "a")},
                   "a cycle"),
    "impure": ("module", {"map/a.h": "struct net_device;"}, "must not know"),
    "prefix": ("module", {"a.h": "static int a(void)\n{\n}"}, "lacks the prefix"),
    "stray": ("module", {"other/a.h": ""}, "in no layer"),
    "roles": ("lispd", {"roles/a/a.h": '#include "lispd/roles/b/b.h"', "roles/b/b.h": ""},
              "another of the roles"),
}

LOG_LINES = {
    "kasan": "BUG: KASAN: slab-use-after-free in f+0x1/0x2 [lisp]",
    "ubsan": "UBSAN: shift-out-of-bounds in trie.c:1:2",
    "warning": "WARNING: CPU: 0 PID: 1 at trie.c:1 f+0x1/0x2",
    "lockdep": "WARNING: possible circular locking dependency detected",
    "oops": "Oops: 0000 [#1] PREEMPT SMP",
    "stall": "rcu: INFO: rcu_preempt self-detected stall on CPU",
    "hung": "INFO: task ip:7 blocked for more than 120 seconds.",
    "leak": "kmemleak: 1 new suspected memory leaks (see /sys/kernel/debug/kmemleak)",
    "loop": "Dead loop on virtual device lisp0, fix it urgently!",
    "reference": "unregister_netdevice: waiting for lisp0 to become free. Usage count = 2",
}


def encapsulated(inner=None, **udp):
    inner = inner or IP("10.1.0.2", "10.2.0.2", ICMP.echo(4))
    return IP("192.0.2.1", "198.51.100.1", UDP(50000, 4341, LISP(inner), **udp))


# Its checksum is wrong.
SEGMENT = IP("10.1.0.2", "10.2.0.2", struct.pack("!HHIIBBHHH", 40000, 9, 1, 1, 0x50, 0x10, 99, 1, 0)
             + bytes(1460), proto=6)


def too_big(checksum=None):
    icmp = ICMP(3, 4, bytes(SEGMENT)[:548], rest=1464, checksum=checksum)
    return IP("10.1.0.1", "10.1.0.2", icmp)


CAPTURES = {
    "tcp_checksum": [encapsulated(SEGMENT)],
    "icmp_checksum": [encapsulated(), too_big(checksum=1)],
    "udp_checksum": [encapsulated(), encapsulated(checksum=1)],
    "udp_length": [encapsulated(), encapsulated(length=500)],
    "inner_checksum": [encapsulated(IP("10.1.0.2", "10.2.0.2", ICMP.echo(4), checksum=1))],
    "short_map_request": [IP("192.0.2.1", "172.16.0.9", UDP(4342, 4342, b"\x10\0\0\1\0\0"))],
    "no_lisp": [IP("10.1.0.2", "10.2.0.2", ICMP.echo(4))],
    "empty": [],
}


def folder_with(name, content):
    folder = temp_dir()
    with open(f"{folder}/{name}", "wb") as file:
        file.write(content)
    return folder


def judge(packets, status):
    pcap = struct.pack("IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 101)
    for data in map(bytes, packets):
        pcap += struct.pack("IIII", 0, 0, len(data), len(data)) + data
    return run([f"{TESTS}/check_captures.py", folder_with("a.pcap", pcap)], status=status).stdout


@test(output=OUTPUTS)
def tally(output):
    text, want = OUTPUTS[output]
    done = run(["env", "-u", "CI", f"{TESTS}/tally.py", folder_with("a.tap", text.encode())],
               status=int(output not in ("clean", "skip", "cmocka_skip")))
    eq(done.stdout.splitlines()[-1], want)


@test
def ci_fails_a_skip_that_is_not_listed():
    def in_ci(skipped, status):
        text = f"1..2\nok 1 a\nok 2 {skipped}\n{END}"
        return run(["env", "CI=true", f"{TESTS}/tally.py", folder_with("a.tap", text.encode())],
                   status=status).stdout.splitlines()[-1]

    no_oor = "# SKIP $OOR does not name an installed Open Overlay Router"
    eq(in_ci(f"interop.a {no_oor}", 0), "1 passed, 0 failed, 1 skipped")
    eq(in_ci("interop.a # SKIP bird is not installed", 1), "1 passed, 1 failed")
    eq(in_ci(f"spine.a {no_oor}", 1), "1 passed, 1 failed")


@test(fault=LAYERS)
def layers(fault):
    program, files, want = LAYERS[fault]
    root = Path(temp_dir())
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
        if name.endswith(".c"):
            run(["gcc", "-c", "-o", (root / name).with_suffix(".o"), root / name])
    done = run([f"{TESTS}/../scripts/layers.py", program, root, root], status=int(bool(want)))
    is_in(want, done.stdout)


@test
def kernel_log():
    def check_log(line, status):
        folder = folder_with("log", f"[    1.000000] {line}\r\n".encode())
        return run([f"{TESTS}/vm/check-log.sh", f"{folder}/log"], status=status).stderr

    check_log("lisp: loading out-of-tree module taints kernel.", 0)
    for line in LOG_LINES.values():
        is_in(line, check_log(line, 1))


@test
def tshark_accepts():
    inner = IP("2001:db8::1", "2001:db8::2", ICMP.echo(6))
    over_ipv6 = IP("2001:db8::3", "2001:db8::4", UDP(50000, 4341, LISP(inner), checksum=0))
    packets = [encapsulated(), encapsulated(checksum=0), over_ipv6, too_big()]
    is_in("(3 LISP packets)", judge(packets, 0))


@test
def tshark_accepts_both_forms_of_a_tcp_sum_of_zero():
    header = struct.pack("!HHIIBBH", 40000, 9, 1, 1, 0x50, 0x10, 99)
    ip = IP("10.1.0.2", "10.2.0.2", proto=6)
    balance = struct.pack("!H", checksum(ip.pseudo_header(22) + header))
    for total in b"\0\0", b"\xff\xff":
        ip.payload = header + total + bytes(2) + balance
        judge([encapsulated(ip)], 0)


@test(capture=CAPTURES)
def tshark_refuses(capture):
    is_in("not ok 1", judge(CAPTURES[capture], 1))


@test
def packet_module():
    eq(checksum(bytes.fromhex("0001f203f4f5f6f7")), 0x220d, "the example of RFC 1071")
    eq(bytes(LISP(nonce=0x123456, instance=0xabcdef, lsb=3)).hex(), "c8123456abcdef03")
    eq(bytes(LISP(versions=(0x123, 0x456))).hex(), "1012345600000000")
    data = bytes(encapsulated())
    eq(bytes(parse(data)), data)
    eq((parse(data).udp.checksum_ok, parse(data[:-1] + b"?").udp.checksum_ok), (True, False))


main()
