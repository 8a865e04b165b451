#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""generate.py FRAME VERSION: print the man page that a file in this directory describes.

A frame is reStructuredText with the parts that only a man page has. The rest comes from
the manual::

    .. page:: lispctl             the introduction here, and the sections after this one
       :only: Title; Title        these sections and no introduction, or
       :except: Title; Title      all but these
"""

import os
import sys
import time
from pathlib import Path

from docutils import nodes
from docutils.core import publish_doctree, publish_from_doctree
from docutils.parsers.rst import Directive, directives

MANUAL = Path(__file__).resolve().parent.parent
SETTINGS = {"halt_level": 2, "output_encoding": "utf-8"}
MAN_PAGES = {"lispctl.rst": "lispctl(8)", "lispd.rst": "lispd(8)",
             "lispd-conf.rst": "lispd.conf(5)"}


def parse(path: Path, extra: str = "") -> nodes.document:
    text = path.read_text(encoding="utf-8").replace("@FIELDS@", extra)
    tree: nodes.document = publish_doctree(text, source_path=str(path),
                                           settings_overrides=SETTINGS)
    return tree


class Page(Directive):
    required_arguments = 1
    option_spec = {"only": directives.unchanged_required, "except": directives.unchanged_required}

    def run(self) -> list[nodes.Node]:
        page = parse(MANUAL / f"{self.arguments[0]}.rst")
        sections = {node[0].astext(): node for node in page.children
                    if isinstance(node, nodes.section)}
        named = [title.strip() for titles in self.options.values() for title in titles.split(";")]
        if missing := [title for title in named if title not in sections]:
            raise self.severe(f"{self.arguments[0]}.rst has no section {missing}")
        if "only" in self.options:
            return [sections[title] for title in named]
        left_out = [sections[title] for title in named]
        return [node for node in page.children
                if not isinstance(node, nodes.title) and node not in left_out]


class LiteralInclude(Directive):
    """As much of Sphinx's directive as the manual uses"""
    required_arguments = 1
    option_spec = dict.fromkeys(("caption", "language", "lines"), directives.unchanged)

    def run(self) -> list[nodes.Node]:
        first, _, last = self.options.get("lines", "1-").partition("-")
        lines = (MANUAL / self.arguments[0]).read_text(encoding="utf-8").splitlines()
        return [nodes.literal_block(text="\n".join(lines[int(first) - 1:int(last or len(lines))]))]


def promote_sections(tree: nodes.document) -> None:
    """A page's sections follow the section of the frame that asked for them."""
    for frame in [node for node in tree.children if isinstance(node, nodes.section)]:
        inner = [node for node in frame.children if isinstance(node, nodes.section)]
        for section in reversed(inner):
            frame.remove(section)
            tree.insert(tree.index(frame) + 1, section)
        if len(frame.children) == 1:
            tree.remove(frame)


def cells(row: nodes.row) -> list[nodes.Element]:
    return list(row.findall(nodes.entry))


def as_list(table: nodes.table) -> nodes.definition_list:
    """The first column is the term, and the widest of the others its definition."""
    heads = [cell.astext() for head in table.findall(nodes.thead)
             for cell in head.findall(nodes.entry)]
    rows = [cells(row) for body in table.findall(nodes.tbody) for row in body.findall(nodes.row)]
    columns = range(1, len(rows[0]))
    main = max(columns, key=lambda column: sum(len(row[column].astext()) for row in rows))
    result = nodes.definition_list()
    for row in rows:
        term = nodes.term("", "", *(part for text in row[0].findall(nodes.paragraph)
                                    for part in text.children))
        # Without headings, a column between name and meaning is the default.
        notes = [f"{heads[column].lower() if heads else 'default'}: {row[column].astext()}"
                 for column in columns if column != main and row[column].astext()]
        if notes:
            term += nodes.Text(f" ({'; '.join(notes)})")
        for text in list(term.findall(nodes.Text)):
            text.parent.replace(text, nodes.Text(text.astext().replace("\n", " ")))
        result += nodes.definition_list_item("", term, nodes.definition("", *row[main].children))
    return result


def spell_out(link: nodes.reference) -> nodes.Node:
    """Nothing can be clicked, so name the man page or the file."""
    text, target = link.astext(), link.get("refuri", "").partition("#")[0]
    name = MAN_PAGES.get(target, target)
    return nodes.Text(name if text == target else f"{text} ({name})" if name else text)


def main(frame: Path, version: str) -> None:
    directives.register_directive("page", Page)
    directives.register_directive("literalinclude", LiteralInclude)
    when = time.gmtime(int(os.environ.get("SOURCE_DATE_EPOCH", time.time())))
    tree = parse(frame, f":Date: {time.strftime('%Y-%m-%d', when)}\n:Version: {version}\n"
                        f":Manual section: {frame.stem[-1]}\n:Manual group: LISP for Linux")
    promote_sections(tree)
    for link in list(tree.findall(nodes.reference)):
        link.parent.replace(link, spell_out(link))
    for table in list(tree.findall(nodes.table)):
        table.replace_self(as_list(table))
    page = publish_from_doctree(tree, writer_name="manpage", settings_overrides=SETTINGS)
    # A hyphen added to a keyword would make it another keyword.
    sys.stdout.buffer.write(page.replace(b"\n.SH NAME\n", b"\n.nh\n.ad l\n.SH NAME\n", 1))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2])
