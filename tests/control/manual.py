#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The manual stays true: its examples load, its tests exist, and it leaves no option out."""

import re
import textwrap
from pathlib import Path

from common import ACME
from lib import Namespace, eq, ge, main, run, temp_dir, test
from lib.daemon import Lispd
from lib.process import TOP

TEST_FILES = ("selftests/{}.py", "tests/control/{}.py", "tests/unit/{}_test.c",
              "tests/unit/lispd/{}_test.c", "tests/kunit/{}_test.c")


def page(name):
    return Path(TOP, "Documentation", f"{name}.rst").read_text()


@test(name=("lispd-conf", "map-server", "interoperation", "mobility", "versioning", "alt",
            "migration"))
def the_examples_are_valid(name):
    examples = re.findall(r"^    # lispd\.conf.*\n(?:(?:    .*)?\n)+", page(name), re.M)
    ge(len(examples), 1, "examples")
    path = Path(temp_dir(), "lispd.conf")
    for example in examples:
        path.write_text(textwrap.dedent(example))
        run(["lispd", "--check", "-c", path])


def exists(topic, case):
    paths = (Path(TOP, pattern.format(topic)) for pattern in TEST_FILES)
    return any(re.search(rf"^(def|static void) {case}\(", path.read_text(), re.M)
               for path in paths if path.exists())


@test(name=("conformance", "interoperation"))
def the_tests_that_are_named_exist(name):
    named = re.findall(r"``(\w+):(\w+)``", page(name))
    ge(len(named), 10, "tests")
    eq([each for each in named if not exists(*each)], [], "tests that do not exist")


@test
def every_counter_and_option_is_described():
    server = Lispd(Namespace(), ACME % "")
    counters = [name for name in server.status()["counters"] if "x_map_" not in name]
    eq([name for name in counters if f"``{name}``" not in page("lispd")], [], "counters")

    grammar = "".join(path.read_text() for path in Path(TOP).glob("userspace/lispd/config/*.c"))
    options = set(re.findall(r'(?:OPTION|LIST|SECTION)\("([\w-]+)"', grammar))
    ge(len(options), 30, "options")
    eq([name for name in options if not re.search(rf"(``|^){name}\b", page("lispd-conf"), re.M)],
       [], "options")


main()
