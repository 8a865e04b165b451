#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The packaged man pages and completions know every word that the programs know."""

import re
from pathlib import Path

from common import BUILT, UNPACKED
from completion import complete_script
from lib import eq, ge, main, run, temp_dir, test


def man(name):
    path = UNPACKED / f"usr/share/man/man{name[-1]}/{name}.gz"
    done = run(["env", "MANWIDTH=80", "LC_ALL=C", "man", "--warnings", "--local-file", path])
    eq(done.stderr, "", "groff's warnings")
    return done.stdout.lower()  # headings are in capitals


def lacking(words, text):
    return sorted(word for word in set(words)
                  if not re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", text))


def options(program):
    found = re.findall(r"^ +(?:-\w, )?(--?[a-z-]+)", run([program, "--help"]).stdout, re.M)
    ge(len(found), 5, "options")
    return found


def objects():
    section = run("lispctl help").stdout.split("Objects:\n")[1].split("\n\n")[0]
    found = re.findall(r"^  (\S+)", section, re.M)
    ge(len(found), 9, "objects")
    return found


def keywords(name):
    """The words in lower case of the usage and of the grammar's rules, but not their remarks"""
    usage, *rest = run(["lispctl", name, "help"]).stdout.split("\n\n")
    grammar = "\n".join([usage.removeprefix("Usage:"), *(part for part in rest if ":=" in part)])
    words = re.findall(r"(?<![\w+-])[a-z][a-z0-9-]*", re.sub(";.*", "", grammar))
    return set(words) - {"lispctl", name}


def complete(*lines):
    script = complete_script("/usr/share/bash-completion/bash_completion",
                             UNPACKED / "usr/share/bash-completion/completions", lines)
    done = run(["bash"], input=script)
    eq(done.stderr, "")
    return done.stdout.split()


@test
def lispctl_8_has_every_command():
    words = options("lispctl") + [word for name in objects() for word in (name, *keywords(name))]
    eq(lacking(words, man("lispctl.8")), [])


@test
def lispd_8_has_every_option():
    eq(lacking(options("lispd") + ["lispd.service"], man("lispd.8")), [])


@test
def lispd_conf_5_has_every_key():
    grammar = "".join(path.read_text() for path in BUILT.glob("userspace/lispd/config/*.c"))
    keys = re.findall(r'(?:OPTION|LIST|SECTION)\("([\w-]+)"', grammar)
    ge(len(keys), 30, "keys")
    eq(lacking(keys, man("lispd.conf.5")), [])


@test
def ip_link_lisp_8_has_every_option():
    [plugin] = UNPACKED.rglob("link_lisp.so")
    done = run(["env", f"IP_LIB_DIR={plugin.parent}", "ip", "link", "help", "lisp"], status=None)
    names = re.findall(r"^  (\S+)", done.stdout + done.stderr, re.M)
    ge(len(names), 15, "options")
    eq(lacking(names, man("ip-link-lisp.8")), [])


@test(program=("lispctl", "lispd"))
def options_are_completed(program):
    eq(sorted(complete(f"{program} -")), sorted(options(program)))


@test
def every_object_and_keyword_is_completed():
    eq(sorted(complete("lispctl ")), sorted(objects() + ["help"]))
    places = ("", "x ", "show ", "get x ", "add x rloc ", "add x rloc x ", "add x action ",
              "add x origin ")
    for name in objects():
        offered = complete(*(f"lispctl {name} {place}" for place in places))
        eq(keywords(name) - set(offered), set(), name)


@test
def completion_follows_the_grammar():
    for line, words in {
        "lispctl -j proxy-": "proxy-etr proxy-source",
        "lispctl -w 80 map -j re": "replace",
        "lispctl map add ": "",
        "lispctl map add 10.0.0.0/8 p": "path",
        "lispctl map add 2001:db8::/32 rloc 2001:db8::1 p": "path priority",
        "lispctl map add 10.0.0.0/8 rloc 192.0.2.1 weight ": "",
        "lispctl map add 10.0.0.0/8 action drop-": "drop-policy drop-auth",
        "lispctl db add 10.0.0.0/8 a": "",
        "lispctl proxy-source add 10.0.0.0/8 ": "dev origin",
    }.items():
        eq(complete(line), words.split(), line)


@test(command=("lispctl -b", "lispd -c"))
def file_names_are_completed(command):
    path = Path(temp_dir(), "sites")
    path.touch()
    eq(complete(f"{command} {path.parent}/si"), [str(path)])


main()
