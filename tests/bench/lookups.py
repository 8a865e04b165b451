#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The module's prefix table, compiled for this machine, beside a plain binary trie."""

import os

from rig import WORK, prefixes, report

from lib import FAMILIES, run

# The kernel's memory is mapped with large pages, so both tries get those if there are any.
os.environ["GLIBC_TUNABLES"] = "glibc.malloc.hugetlb=1"

for family in FAMILIES:
    with open(prefixes.path(f"ipv{family}.txt")) as file:
        output = run([f"{WORK}/lookups"], input=file.read(), timeout=600).stdout
    for keys, ours, theirs in map(str.split, output.splitlines()):
        report.ratio(f"million lookups a second, IPv{family}, {keys}", float(ours), "binary trie",
                     float(theirs), {4: 4, 6: 1}[family], higher=True)
report.finish()
