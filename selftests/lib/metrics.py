# SPDX-License-Identifier: GPL-2.0
"""The text format of Prometheus."""

import re

from .ktap import check, eq, not_in
from .process import require, run

_LABEL = r'\w+="((?:[^"\\\n]|\\["\\n])*)"'


def parse(text):
    """{(name, the value of each label, ...): value}, in order. No series may repeat."""
    samples = {}
    for line in text.splitlines():
        if line.startswith("#"):
            continue
        match = re.fullmatch(rf"(\w+)(\{{{_LABEL}(?:,{_LABEL})*\}})? (?P<value>\d+)", line)
        check(match, f"not a sample: {line}")
        key = (match[1], *(re.sub(r"\\(.)", lambda each: each[1].replace("n", "\n"), value)
                           for value in re.findall(_LABEL, match[2] or "")))
        not_in(key, samples)
        samples[key] = int(match["value"])
    return samples


def promtool(text):
    """Prometheus' own parser and linter must have nothing to say."""
    require("promtool")
    done = run("promtool check metrics", input=text)
    eq(done.stdout + done.stderr, "")
