# SPDX-License-Identifier: GPL-2.0-or-later
"""The directive "netlink-spec", which writes a family's reference from its YAML specification.

The kernel's ynl-gen-rst.py needs the kernel's source, which building the manual does not.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import yaml
from docutils import nodes
from docutils.statemachine import StringList
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx.util.nodes import nested_parse_with_titles

Item = dict[str, Any]


def heading(text: str, rule: str, doc: str = "") -> list[str]:
    return [text, rule * len(text), "", *doc.splitlines(), ""]


def link(kind: str, name: str) -> str:
    return f":ref:`{name} <netlink-{kind}-{name}>`"


def linked_heading(kind: str, item: Item) -> list[str]:
    return [f".. _netlink-{kind}-{item['name']}:", "",
            *heading(item["name"], "-", item.get("doc", ""))]


def names(items: Iterable[str]) -> str:
    return ", ".join(f"``{name}``" for name in items)


def table(head: list[str], rows: Iterable[tuple[Item, list[object]]]) -> Iterator[str]:
    """Each item's name, its cells and, if any item has one, its description"""
    body = [[names([item["name"]]), *map(str, cells), " ".join(item.get("doc", "").split())]
            for item, cells in rows]
    width = len(head) + 1 + any(row[-1] for row in body)
    yield from (".. list-table::", "   :header-rows: 1", "")
    for row in [["Name", *head, "Meaning"], *body]:
        for column, cell in enumerate(row[:width]):
            yield f"   {' ' if column else '*'} - {cell}"
    yield ""


def numbered(items: list[Item], first: int) -> Iterator[tuple[int, Item]]:
    for item in items:
        first = item.get("value", first)
        yield first, item
        first += 1


def operation(number: int, op: Item) -> Iterator[str]:
    yield from heading(op["name"], "-", op["doc"])
    yield f":Number: {number}"
    if op.get("flags"):
        yield ":Needs: ``CAP_NET_ADMIN``"
    if "mcgrp" in op:
        yield f":Group: ``{op['mcgrp']}``"
    if "notify" in op:
        yield f":Attributes: Those of a reply to ``{op['notify']}``"
    if "event" in op:
        yield f":Attributes: {names(op['event']['attributes'])}"
    for part, message in op.get("do", {}).items():
        yield f":{part.title()}: {names(message['attributes'])}"
    if "dump" in op:
        yield f":Dump: {names(op['dump']['request']['attributes'])}"
    yield ""


def type_of(attr: Item) -> str:
    words = [attr.get("byte-order", ""), attr["type"]]
    if "nested-attributes" in attr:
        words.append(link("set", attr["nested-attributes"]))
    if "enum" in attr:
        words.append(link("enum", attr["enum"]))
    notes = [f"{check} {limit}" for check, limit in attr.get("checks", {}).items()]
    return ", ".join([" ".join(words).strip(), *notes, *["repeats"] * ("multi-attr" in attr)])


def attribute_set(attrs: Item) -> Iterator[str]:
    yield from linked_heading("set", attrs)
    if "subset-of" in attrs:
        members = names(attr["name"] for attr in attrs["attributes"])
        yield from (f"These of {link('set', attrs['subset-of'])}: {members}.", "")
    else:
        yield from table(["Number", "Type"], ((attr, [number, type_of(attr)])
                                              for number, attr in numbered(attrs["attributes"], 1)))


def enumeration(enum: Item) -> Iterator[str]:
    entries = [{"name": each} if isinstance(each, str) else each for each in enum["entries"]]
    yield from linked_heading("enum", enum)
    yield from table(["Value"], ((entry, [1 << n if enum["type"] == "flags" else n])
                                 for n, entry in numbered(entries, enum.get("value-start", 0))))


def reference(spec: Item) -> Iterator[str]:
    yield from (*spec["doc"].splitlines(), "")
    for title, events in ("Commands", False), ("Notifications", True):
        yield from heading(title, "=")
        for number, op in numbered(spec["operations"]["list"], 1):
            if ("mcgrp" in op) == events:
                yield from operation(number, op)
    yield from heading("Attributes", "=")
    for attrs in spec["attribute-sets"]:
        yield from attribute_set(attrs)
    yield from heading("Values", "=")
    for each in spec["definitions"]:
        if each["type"] != "const":
            yield from enumeration(each)
    yield from heading("Constants", "=")
    yield from table(["Value"], ((each, [each["value"]]) for each in spec["definitions"]
                                 if each["type"] == "const"))


class NetlinkSpec(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        name, path = self.env.relfn2path(self.arguments[0])
        self.env.note_dependency(name)
        with open(path, encoding="utf-8") as file:
            lines = StringList(list(reference(yaml.safe_load(file))), path)
        holder = nodes.section()
        holder.document = self.state.document
        nested_parse_with_titles(self.state, lines, holder)
        return list(holder.children)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("netlink-spec", NetlinkSpec)
    return {"parallel_read_safe": True}
