#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Running lispd: the command line, files as people save them, reloads, state and status."""

import json
import os
import re
import socket
import textwrap

from common import ACME, etr, itr, map_server, network, summary
from lib import SERVER, Skip, check, eq, is_in, main, not_in, run, temp_dir, test
from lib.daemon import Lispd
from lib.message import record

MS = SERVER[4]
OTHER = 'site other { key = "other secret" eid = 10.2.0.0/24 }\n'


def saved(data):
    path = f"{temp_dir()}/lispd.conf"
    with open(path, "wb") as file:
        file.write(data if isinstance(data, bytes) else data.encode())
    return path


def lispctl(command, **options):
    return network().server.lispctl(command, **options)


@test
def check_is_silent_or_names_file_line_and_cause():
    done = run(["lispd", "--check", "-c", saved(ACME % "")])
    eq(done.stdout + done.stderr, "")
    path = saved("# one\n# two\n" + ACME % "\n instance = x")
    done = run(["lispd", "-c", path, "--check"], status=1)
    check(done.stderr.startswith(f"lispd: error: {path}:4: instance"), done.stderr)
    is_in("No such file", run("lispd --check -c /nonexistent", status=1).stderr)


@test
def check_disturbs_no_running_daemon_and_needs_no_module():
    server = map_server()
    path = saved("device lisp0 { eid 10.1.0.0/24 { rloc eth9 {} } }")
    network().server.run(["lispd", "--check", "-c", path, "--state-dir", f"{server.dir}/new"])
    eq(sorted(os.listdir(server.dir)), ["lispd.conf", "state"])
    network().server.ip("link show lisp0", status=1)


@test
def usage():
    is_in("--state-dir", run("lispd --help").stdout)
    check(re.fullmatch(r"lispd \d+\.\d+\.\d+\n", run("lispd --version").stdout))
    run("lispd --daemon", status=2)
    is_in("after -c", run("lispd lispd.conf", status=2).stderr)


@test(form=("utf-8-sig", "utf-16", "cp1252"))
def a_file_means_the_same_however_it_was_saved(form):
    key = 'a#b ${HOME} \\n $x' + ("" if form == "cp1252" else " é")
    text = f'# café\r\nsite acme {{\r\n\tkey = "{key}"\r\n\teid = 2001:DB8:A::/48\r\n}}'
    server, router = map_server(), etr()
    with open(server.path, "wb") as file:
        file.write(text.encode(form))
    server.stop()
    server.start()
    router.register(MS, key, record("2001:db8:a::/48", router.address))


@test
def a_reload_applies_the_difference():
    server, router, asker = map_server(), etr(), itr()
    router.register(MS, "secret", record("10.1.0.0/24", router.address), flags="P")
    server.reload(OTHER + ACME % "")
    eq(summary(asker.resolve(MS, "10.1.0.2")), [("10.1.0.0/24", 10, [router.address])])
    router.register(MS, "other secret", record("10.2.0.0/24", router.address))

    server.reload(OTHER)
    eq(summary(asker.resolve(MS, "10.1.0.2")), [("10.0.0.0/15", 15, 1)])
    eq(server.registered("other"), ["10.2.0.0/24"])


@test
def a_bad_file_leaves_the_old_one_in_force():
    server, router = map_server(), etr()
    router.register(MS, "secret", record("10.1.0.0/24", router.address))
    server.reload(OTHER + "site half {", "the old configuration stays in force")
    eq([site["name"] for site in network().server.lispctl_json("site show")], ["acme"])
    eq(server.registered("acme"), ["10.1.0.0/24"])
    is_in(f"the last reload was refused: {server.path}:2: ", lispctl("status").stdout)

    server.reload(ACME % "" + "device lo {}", "the old configuration stays in force")
    is_in(f"{server.path}:2: ", server.status()["reload_error"])
    server.reload(OTHER)
    not_in("reload_error", server.status())


@test
def site_show_gives_state_and_the_last_refusal():
    server, router = map_server(ACME % "" + OTHER), etr()
    router.register(MS, "secret", record("10.1.0.0/24", router.address), xtr_id=0xab, flags="P")
    router.send_register(MS, "secret", record("10.2.0.0/24", router.address))
    server.wait_counter("drop_authentication", 1)

    eq(re.sub(r"\d+s\b", "Ns", lispctl("site show").stdout), textwrap.dedent("""\
        site acme: registered, instance 0, Map-Registers accepted 1, refused 0
            10.1.0.0/24 registered, proxy-reply
                from 192.0.2.1, sha256, key ID 0, up Ns, heard Ns ago, expires in Ns
                    xtr-id 000000000000000000000000000000ab ttl 10m
                    rloc 192.0.2.1 priority 1 weight 100 up local
            2001:db8:1::/48 unregistered
        site other: unregistered, instance 0, Map-Registers accepted 0, refused 1
            last refusal, Ns ago, from 192.0.2.1: wrong key
            10.2.0.0/24 unregistered
        """))
    acme, other = network().server.lispctl_json("site show")
    eq(acme["prefixes"][0]["registrations"][0]["locators"][0]["address"], "192.0.2.1")
    eq((other["state"], other["last_refusal"]["reason"]), ("unregistered", "wrong key"))
    eq([site["name"] for site in json.loads(lispctl("-j -p site show other").stdout)], ["other"])

    is_in("1 of 2 sites registered", lispctl("status").stdout)
    eq(network().server.lispctl_json("status")["lispd"]["map_server"]["last_refusal"]["reason"],
       "site other: wrong key")
    is_in('no site "nobody"', lispctl("site show nobody", status=3).stderr)
    lispctl("site list", status=2)
    server.stop()
    lispctl("site show", status=6)


@test
def site_show_spans_pages():
    many = "".join(f"site s{n:04} {{ key = 'k' eid = 10.{n >> 8}.{n & 255}.0/24 }}\n"
                   for n in range(1200))
    _, router = map_server(many + "site big { key = 'secret' accept-more-specifics = true\n"
                           "eid = { 2001:db8:2::/48, 2001:db8:1::/48, 2001:db8:1:3::/64 } }"), etr()
    wanted = [f"2001:db8:{site}:{n:x}::/64" for site in (1, 2) for n in range(1, 901)]
    for start in range(0, len(wanted), 25):
        router.register(MS, "secret", *(record(eid, router.address)
                                        for eid in wanted[start:start + 25]))

    big, *others = network().server.lispctl_json("site show")
    eq([row["eid"] for row in big["prefixes"]],
       ["2001:db8:1::/48", *wanted[:900], "2001:db8:2::/48", *wanted[900:]])
    eq([(site["name"], len(site["prefixes"])) for site in others],
       [(f"s{n:04}", 1) for n in range(1200)])
    eq(len(network().server.lispctl_json("site show big")[0]["prefixes"]), 1802)


@test
def names_stay_text_and_keys_stay_secret():
    name = 'é "%s" \\ </b>'
    server, router = map_server(f"site '{name}' {{ key = 'XYZZY' eid = 10.1.0.0/24 }}"), etr()
    router.register(MS, "XYZZY", record("10.1.0.0/24", router.address))
    router.send_register(MS, "XYZZX", record("10.1.0.0/24", router.address))
    server.wait_counter("drop_authentication", 1)
    eq(network().server.lispctl_json("site show")[0]["name"], name)
    is_in(f"site {name}: wrong key", server.log())

    server.reload("site a { key = XYZZY eid = 10.1.0.0/24 }", "stays in force")
    shown = "".join(lispctl(command).stdout
                    for command in ("status", "-j status", "site show", "-j site show"))
    server.stop()
    not_in(b"XYZZ", (shown + server.log()).encode() + server.saved())


@test
def a_second_daemon_or_a_damaged_state_file_is_refused():
    server = map_server()
    command = ["lispd", "-c", server.path, "--state-dir", server.state]
    is_in("this network namespace have a lispd", network().server.run(command, status=1).stderr)
    is_in("another lispd uses", network().core.run(command, status=1).stderr)
    server.stop()
    os.truncate(f"{server.state}/state.db", 30)
    is_in("state.db is damaged", network().server.run(command, status=1).stderr)


@test
def a_port_that_is_taken_is_named():
    itr(port=4342)
    done = network().b.xtr.run(["lispd", "-c", saved(ACME % ""), "--state-dir", temp_dir()],
                               status=1)
    is_in("UDP port 4342 for IPv4: Address already in use", done.stderr)


@test
def a_map_server_needs_no_capability_and_a_device_says_that_it_does():
    if run("setpriv --bounding-set=-all true", status=None).returncode:
        raise Skip("setpriv cannot drop capabilities here")
    command = ["setpriv", "--bounding-set=-all", "lispd", "--state-dir", temp_dir(), "-c"]
    done = network().server.run(command + [saved("device lisp0 {}")], status=1)
    is_in(":1: a device needs CAP_NET_ADMIN", done.stderr)
    network().server.start(command + [saved(ACME % "")]).wait_output("lispd: ready")
    eq(itr().resolve(MS, "10.1.0.2")[0].eid, "10.1.0.0/24")


@test
def stuck_and_confused_clients_block_nothing():
    server = Lispd(network().server, ACME % "")

    def connect(data):
        sock = network().server.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        sock.connect("\0lispd")
        sock.sendall(data)
        return sock

    for _ in range(40):
        connect(b'{"command"')
    for request in b"status\n", b"x" * 5000, b'{"command": "reboot"}\n':
        is_in("error", json.loads(connect(request).recv(1000)))
    is_in("error", server.ask(command="sites", cursor={"site": "acme", "after": "x"}))
    eq(len(server.ask(command="sites", cursor=[1], name=5)["sites"]), 1)
    eq(server.status()["map_server"]["sites"], 1)


main()
