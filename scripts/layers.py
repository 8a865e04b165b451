#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""layers.py module|lispd SOURCES [OBJECTS]: check that includes and calls go one way.

SOURCES is the folder kernel/ or userspace/lispd/. OBJECTS is the same folder of a build, whose
symbols tell which file calls which. No file may use one in a layer above its own, and no files
may use each other in a cycle.
"""

import graphlib
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

Graph = dict[Path, set[Path]]


@dataclass
class Rules:
    layers: tuple[str, ...]         # folders, from the top; "" is SOURCES itself
    include_prefix: str = ""        # what an #include has before the path in SOURCES
    peers: str | None = None        # a layer whose parts may not use each other
    pure: tuple[str, ...] = ()      # layers that know no device, packet or RTNL
    function_prefix: str = ""


RULES = {
    "module": Rules(("", "netlink", "datapath", "event", "select", "map", "common"),
                    pure=("select", "map"), function_prefix="(lisp_|LISP_|netif_is_lisp)"),
    "lispd": Rules(("", "host", "roles", "mapsys", "config", "core"), "lispd/", peers="roles"),
}
IMPURE = re.compile(r"\b(net_device|sk_buff|dst_entry|rtnl_\w+|ASSERT_RTNL)\b")
DEFINITION = re.compile(r"^(?:\w+ )+\**(\w+)\([^;{]*\n\{", re.MULTILINE)


def includes(sources: dict[Path, str], rules: Rules) -> Graph:
    pattern = re.compile(rf'^#include "{rules.include_prefix}(.*)"', re.MULTILINE)
    return {file: set(map(Path, pattern.findall(text))) & sources.keys()
            for file, text in sources.items()}


def calls(sources: dict[Path, str], objects: Path) -> Graph:
    def symbols(file: Path, *options: str) -> list[str]:
        return subprocess.run(["nm", "--format=just-symbols", *options,
                               objects / file.with_suffix(".o")],
                              check=True, stdout=subprocess.PIPE, text=True).stdout.split()

    files = [file for file in sources if file.suffix == ".c"]
    owner = {name: file for file in files
             for name in symbols(file, "--defined-only", "--extern-only")}
    return {file: {owner[name] for name in symbols(file, "--undefined-only") if name in owner}
            for file in files}


def layer(file: Path) -> str:
    return file.parts[0] if len(file.parts) > 1 else ""


def part(file: Path) -> str:
    """The folder within its layer. Files of the layer itself have none, and serve all parts."""
    return file.parts[1] if len(file.parts) > 2 else ""


def wrong_ways(graph: Graph, verb: str, rules: Rules) -> Iterator[str]:
    for file, used in sorted(graph.items()):
        for other in sorted(used):
            if rules.layers.index(layer(other)) < rules.layers.index(layer(file)):
                yield f"{file} {verb} {other}, which is in a higher layer"
            elif (layer(file) == layer(other) == rules.peers
                  and part(other) not in ("", part(file))):
                yield f"{file} {verb} {other}, which is another of the {rules.peers}"
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield "a cycle: " + f" {verb} ".join(map(str, reversed(error.args[1])))


def wrong_words(sources: dict[Path, str], rules: Rules) -> Iterator[str]:
    for file, text in sorted(sources.items()):
        if layer(file) in rules.pure and (found := IMPURE.search(text)):
            yield f"{file} uses {found[0]}, which its layer must not know"
        for name in DEFINITION.findall(text):
            if not re.match(rules.function_prefix, name):
                yield f"{file}: the name of {name}() lacks the prefix"


def faults(rules: Rules, root: Path, objects: Path | None) -> Iterator[str]:
    sources = {file.relative_to(root): file.read_text() for file in root.rglob("*.[ch]")}
    strays = [file for file in sources if layer(file) not in rules.layers]
    if strays or not sources:
        yield f"{strays[0]} is in no layer" if strays else f"{root} has no sources"
        return
    yield from wrong_ways(includes(sources, rules), "includes", rules)
    if objects:
        yield from wrong_ways(calls(sources, objects), "calls", rules)
    yield from wrong_words(sources, rules)


def main(name: str, root: str, objects: str | None = None) -> int:
    found = list(faults(RULES[name], Path(root), Path(objects) if objects else None))
    print(*found, sep="\n", end="\n" if found else "")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) in (3, 4) and sys.argv[1] in RULES else __doc__)
