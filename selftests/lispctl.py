#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispctl's tables, batches, help and exit codes, in one namespace with no traffic."""

import json
import subprocess

from lib import (Namespace, check, defer, eq, ge, is_in, le, main, run, shared, temp_dir, test,
                 wait_for)

FAILED, USAGE, NOT_FOUND, REFUSED = 1, 2, 3, 4
CONTENTS = {
    "map": " rloc 192.0.2.2 priority 1 weight 100",
    "db": " rloc 192.0.2.1 priority 1 weight 100",
    "proxy-etr": " rloc 2001:db8::9 priority 1 weight 100",
    "proxy-source": "",
}


@shared
def _router():
    ns = Namespace("router")
    ns.ip("link add lisp0 type lisp")
    return ns


def batch(*commands, options="", status=0):
    """Run commands on lisp0, with its tables emptied first."""
    lines = [f"{table} flush" for table in CONTENTS] + list(commands)
    return _router().run(f"lispctl {options} -b -", input="\n".join(lines), status=status)


def shown(*commands):
    done = batch(*commands)
    eq(done.stderr, "")
    return done.stdout.splitlines()


def eids(text):
    """The prefixes of each JSON list in the output"""
    return [[row["eid"] for row in json.loads(line)] for line in text.splitlines()]


def fails(ns, command, status, message):
    done = ns.run(f"lispctl {command}", status=status)
    eq(done.stdout, "", command)
    is_in(message, done.stderr, command)


@test(table=CONTENTS)
def every_verb(table):
    rest = CONTENTS[table]
    others = [f"{other} show" for other in CONTENTS if other != table]
    eq(shown(f"{table} add 2001:DB8:e::/48{rest}", f"{table} add 10.2.0.0/16{rest}",
             f"{table} replace 10.2.0.1{rest}", *others, f"{table} show",
             f"{table} del 10.2.0.1", f"{table} get 10.2.0.1", f"{table} flush", table),
       [prefix + rest
        for prefix in ("10.2.0.0/16", "10.2.0.1/32", "2001:db8:e::/48", "10.2.0.0/16")])


@test
def what_is_shown_can_be_typed_back():
    many = "".join(f" rloc 2001:db8::{n + 1:x} priority {n} weight 255 mpriority 7 mweight 8"
                   " unreachable" for n in range(32))
    actions = "native", "drop", "request", "none", "drop-policy", "drop-auth"
    lines = ["0.0.0.0/0 rloc 192.0.2.9 priority 255 weight 0 version 4095 origin config",
             *(f"10.{n}.0.0/16 action {action}" for n, action in enumerate(actions, 1)),
             "10.7.0.0/16 from 10.1.0.0/25 action drop origin learned",
             "::/0" + many]
    eq(shown(*(f"map add {line}" for line in lines), "map show"), lines)

    line, = shown("map add 10.2.0.0/24 action drop ttl 24h", "map show")
    check(line.startswith("10.2.0.0/24 action drop ttl 1d expires 86"), line)
    eq(shown(f"map add {line}", "map show")[0].split()[:6], line.split()[:6])


@test
def json_members():
    ns = _router()
    eq(batch("map add 10.3.0.0/16 from 10.1.0.0/25 action native", options="-j").stdout, "")
    ns.lispctl("map add dev lisp0 ttl 1h version 7 10.2.0.0/24 rloc 192.0.2.2 weight 75 "
               "rloc 2001:db8::2 unreachable priority 2 mpriority 3 mweight 4 origin learned")
    positive, negative = ns.lispctl_json("map show")
    expires = positive.pop("expires")
    le(expires, 3600)
    ge(expires, 1)
    eq(positive, {
        "eid": "10.2.0.0/24", "dev": "lisp0", "ttl": 3600, "version": 7, "origin": "learned",
        "locators": [{"address": "192.0.2.2", "priority": 1, "weight": 75, "mpriority": 255,
                      "mweight": 0, "reachable": True},
                     {"address": "2001:db8::2", "priority": 2, "weight": 100, "mpriority": 3,
                      "mweight": 4, "reachable": False}]})
    eq(negative, {"eid": "10.3.0.0/16", "source": "10.1.0.0/25", "dev": "lisp0", "locators": [],
                  "action": "native", "origin": "static"})
    pretty = ns.lispctl("map get 10.3.0.1 from 10.1.0.1 --json -p").stdout
    eq(json.loads(pretty), [negative])
    is_in('\n  "eid": ', pretty)
    eq(ns.lispctl_json("db show"), [])


@test
def get_finds_the_longest_match():
    keys = ["10.0.0.0/8", "10.2.0.0/16", "10.2.0.0/16 from 10.1.0.0/24"]
    got = shown(*(f"map add {key} action drop" for key in keys),
                "map get 10.9.0.1", "map get 10.2.0.0/15", "map get 10.2.3.0/24",
                "map get 10.2.0.1 from 10.7.0.1", "map get 10.2.0.1 from 10.1.0.1",
                "map get 10.2.0.0/16 exact", f"map get exact {keys[2]}")
    eq(got, [f"{keys[n]} action drop" for n in (0, 0, 1, 1, 2, 1, 2)])
    fails(_router(), "map get 10.2.3.0/24 exact", NOT_FOUND, "10.2.3.0/24: There is no such")


@test
def origins():
    done = batch("map add 10.1.0.0/16 action drop",
                 "map add 10.2.0.0/16 action drop origin config",
                 "map add 10.3.0.0/16 action drop origin learned",
                 "map add 10.4.0.0/16 action drop origin learned",
                 "map show origin learned",
                 "map replace 10.4.0.0/16 action native", "map flush origin learned", "map show",
                 "map del 10.2.0.0/16 origin config", "map show origin static", options="-j")
    eq(eids(done.stdout), [["10.3.0.0/16", "10.4.0.0/16"],
                           ["10.1.0.0/16", "10.2.0.0/16", "10.4.0.0/16"],
                           ["10.1.0.0/16", "10.4.0.0/16"]])


@test
def each_mistake_is_named_and_changes_nothing():
    crowd = " ".join(f"rloc 192.0.2.{n}" for n in range(1, 34))
    mistakes = {
        "mapp show": 'unknown object "mapp"',
        "map list": '"list" is not one of: add, replace, del, get, show, flush',
        "map replace 10.2.0.1/24 action drop": "host bits set; did you mean 10.2.0.0/24?",
        "map replace 10.2.0.0/24 rloc 192.0.2.1 weight 256": "weight 256 is out of range",
        "map replace 10.2.0.0/24 rloc 192.0.2.1 rloc 192.0.2.1": "rloc 192.0.2.1 is given twice",
        "map replace 10.2.0.0/24 rloc 192.0.2.1 rloc 127.0.0.1": "An RLOC cannot be",
        "map replace 10.2.0.0/24 action drop ttl soon": 'ttl "soon" is not a time',
        "map replace 10.2.0.0/24 action drop \x1b[2J": r'unknown word "\x1b[2J"',
        f"map replace 10.2.0.0/24 {crowd}": "at most 32 locators",
        "map replace 10.2.0.0/24 action drop origin learned": "stronger origin",
        "map add 10.2.0.0/24 action drop": "10.2.0.0/24: A mapping for this prefix already exists",
        "map del 10.2.0.0/24 origin learned": "no such mapping",
        "map del 10.2.0.0/25": "no such mapping",
        "map del 10.2.0.0/24 rloc 192.0.2.1": 'takes no "rloc"',
        "map del": "the EID prefix is missing",
        "map flush 10.9.0.0/24": "takes no prefix",
        "map flush dev lo": "lo is not a LISP device",
        "map flush dev a-name-that-is-too-long": "there is no device",
        "db add 10.1.0.0/24 action drop": 'takes no "action"',
        "db add 10.1.0.0/24 rloc 192.0.2.1 ttl 1h": 'takes no "ttl"',
        "proxy-etr add 0.0.0.0/0": "the mapping needs an rloc",
        "proxy-source add 10.1.0.0/24 rloc 192.0.2.1": 'takes no "rloc"',
        "stats dev": "dev needs a value",
        "status now": 'unknown word "now"',
        "monitor": "a batch cannot run it",
    }
    done = batch("map add 10.2.0.0/24 action native", *mistakes, *CONTENTS,
                 options="-force", status=USAGE)
    eq(done.stdout, "10.2.0.0/24 action native\n")
    *errors, summary = done.stderr.splitlines()
    eq(summary, f"lispctl: stdin: 9 commands applied, {len(mistakes)} failed")
    eq(len(errors), len(mistakes))
    for number, (error, cause) in enumerate(zip(errors, mistakes.values()), 6):
        check(error.startswith(f"lispctl: stdin:{number}: "), error)
        is_in(cause, error)


@test
def exit_codes():
    ns = _router()
    batch("map add 10.2.0.0/24 action drop")
    fails(ns, "", USAGE, "no command")
    fails(ns, "-x map", USAGE, 'unknown option "-x"')
    fails(ns, "-b", USAGE, "-b needs a value")
    fails(ns, "-b - map show", USAGE, "either -b or a command")
    fails(ns, "-force map show", USAGE, "-force needs -b")
    fails(ns, "map add ::/0 rloc 192.0.2.1 weight -1", USAGE, 'weight "-1" is not a number')
    fails(ns, "-j map get 10.3.0.1", NOT_FOUND, "no such mapping")
    fails(ns, "-j map show dev red", NOT_FOUND, 'there is no device "red"')
    fails(ns, "map add 10.2.0.0/24 action drop", REFUSED, "already exists")
    fails(ns, "-b /nonexistent", FAILED, "cannot open /nonexistent: No such file")
    is_in("cannot write the output: No space left",
          ns.run(["sh", "-c", "exec lispctl map show >/dev/full"], status=FAILED).stderr)


@test
def help_and_version():
    objects = [*CONTENTS, "save", "stats", "metrics", "monitor", "status", "site", "query",
               "doctor"]
    overview = run("lispctl --help").stdout
    for name in objects:
        is_in(f"\n  {name} ", overview)
    asks = [(name, f"{name} help") for name in objects]
    asks += [("db", "help db"), ("map", "map add help")]
    lines = shown("help", *(ask for _, ask in asks))
    eq([line.split()[2] for line in lines if line.startswith("Usage:")],
       ["[OPTION]...", *(name for name, _ in asks)])
    le(max(map(len, lines)), 80)
    is_in("Usage: lispctl db add", run("lispctl db add -h").stdout)
    described = json.loads(run("lispctl -j help").stdout)
    eq([each["name"] for each in described], objects)
    eq(json.loads(run("lispctl -j map help").stdout), described[0])
    eq(described[0]["help"], run("lispctl map help").stdout.splitlines())
    version = json.loads(run("lispctl -j -V").stdout)["version"]
    eq(run("lispctl --version").stdout, f"lispctl {version}\n")


@test
def choice_of_device():
    ns = Namespace()
    fails(ns, "map flush", NOT_FOUND, "there is no LISP device")
    eq(ns.run("lispctl -j -b -", input="map show\nstats\n").stdout, "[]\n[]\n")

    ns.ip("link add red type lisp instance 1", "link add name help type lisp instance 2",
          "link property add dev red altname tenant-with-a-long-name")
    fails(ns, "map flush", USAGE, "2 LISP devices; choose one with dev: red, help")
    lines = ["10.2.0.0/24 action drop dev red", "10.2.0.0/24 action native dev help"]
    eq(ns.lispctl(*(f"map add {line}" for line in lines), "map show", "map show dev help",
                  "map flush dev tenant-with-a-long-name", "map show").stdout.splitlines(),
       [*lines, lines[1], lines[1]])


@test
def a_batch_stops_at_the_first_failure():
    ns, path = _router(), f"{temp_dir()}/sites"
    with open(path, "w") as file:
        file.write("# sites\nmap flush\n\nmap add 10.1.0.0/16 action drop  # first\n"
                   "map add 10.1.0.0/16 action native\nmap add 10.2.0.0/16 action drop\n")
    eq(ns.run(f"lispctl -b {path}", status=REFUSED).stderr.splitlines(),
       [f"lispctl: {path}:5: 10.1.0.0/16: A mapping for this prefix already exists",
        f"lispctl: {path}: 2 commands applied, stopped at line 5"])
    eq(ns.lispctl("map show").stdout, "10.1.0.0/16 action drop\n")


@test(bad=(1, 256, 257, 700), options=("", "-force"))
def a_failure_among_many_lines_is_found(bad, options):
    """The kernel refuses one line, and lispctl itself the next but one."""
    lines = [f"map add 10.{n >> 8}.{n & 255}.0/24 action drop" for n in range(800)]
    lines[bad], lines[bad + 2] = lines[0], "map add nonsense"
    errors = batch(*lines, options=options, status=REFUSED).stderr.splitlines()
    first = len(CONTENTS) + 1 + bad
    eq([error.split(":")[2] for error in errors[:-1]],
       [str(first), str(first + 2)] if options else [str(first)], "the lines that are blamed")
    count = 798 if options else bad
    eq(errors[-1], f"lispctl: stdin: {len(CONTENTS) + count} commands applied, " +
       ("2 failed" if options else f"stopped at line {first}"))
    eq(len(_router().lispctl_json("map show")), count)


@test
def a_line_from_a_pipe_does_not_wait_for_the_next():
    batch()
    with _router():
        process = subprocess.Popen(["lispctl", "-b", "-"], stdin=subprocess.PIPE)
    defer(process.communicate)
    for count in 1, 2:
        process.stdin.write(b"map add 10.%d.0.0/16 action drop\r\nmap add 10.9" % count)
        process.stdin.flush()
        wait_for(lambda: len(_router().lispctl_json("map show")) == 2 * count - 1)
        process.stdin.write(b".%d.0/24 action drop\r\n" % count)


@test
def mappings_too_large_to_go_together_are_all_stored():
    rlocs = " ".join(f"rloc 2001:db8::{n + 1} priority 2 weight 3 mpriority 4 mweight 5 unreachable"
                     for n in range(32))
    eq(len(shown(*(f"map add 2001:db8:{n + 1}::/48 from 2001:db8::/32 {rlocs} ttl 1h version 1"
                   for n in range(40)), "map show")), 40)


@test(encoding=("utf-8-sig", "utf-16", "utf-16-be", "cp1252"))
def a_batch_as_windows_saves_it(encoding):
    path = f"{temp_dir()}/batch"
    with open(path, "wb") as file:
        file.write("db flush\r\n# café\r\n\tdb\tadd 2001:DB8::/32 rloc 192.0.2.1 \r\ndb show"
                   .encode(encoding))
    eq(_router().lispctl(f"-b {path}").stdout, f"2001:db8::/32{CONTENTS['db']}\n")


@test
def a_backslash_continues_a_line():
    eq(shown("map add 10.2.0.0/24 \\", "  rloc 192.0.2.2 \\  # the first", "\\", "\tweight 5",
             "# a comment does not go on \\", "map show"),
       ["10.2.0.0/24 rloc 192.0.2.2 priority 1 weight 5"])
    for lines, cause in (
            (["map add 10.2.0.0/24 \\", "rloc 192.0.2.2 \\", "weight 256"], "5: weight 256 is out"),
            (["map add 10.2.0.0/24 \\", "rloc 192.0.2.2 \\"], "5: the file ends after a \\"),
            (["map add 10.2.0.0/24 \\", *["x" * 99 + " \\"] * 99], "5: the command is longer")):
        is_in(f"lispctl: stdin:{cause}", batch(*lines, status=USAGE).stderr)
    eq(_router().lispctl_json("map show"), [])


@test
def an_overlong_line_ends_even_a_forced_batch():
    done = batch("map add 10.1.0.0/16 action drop" + " " * 8192, "map show",
                 options="-force", status=USAGE)
    eq(done.stderr.splitlines(), ["lispctl: stdin:5: the line is longer than 8192 bytes",
                                  "lispctl: stdin: 4 commands applied, stopped at line 5"])


@test
def a_large_table_is_shown_whole_and_in_order():
    prefixes = [f"10.{n >> 8}.{n & 255}.0/24" for n in range(4000)]
    prefixes += [f"2001:db8:{n:x}::/48" for n in range(1, 1001)]
    done = batch(*(f"map add {prefix} rloc 192.0.2.{n % 200 + 1}"
                   for n, prefix in enumerate(reversed(prefixes))),
                 "map show", "map flush", "map show", options="-j")
    eq(done.stderr, "")
    eq(eids(done.stdout), [prefixes, []])


main()
