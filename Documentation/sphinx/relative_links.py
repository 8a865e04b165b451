# SPDX-License-Identifier: GPL-2.0-or-later
"""Lets pages link as they must to be read in the repository: `text <page.rst#section>`_.

Such a link leads to the built page, and one to any other file to a copy of it. A text that is
only the page's file name becomes its title. A missing target is a warning.
"""

import posixpath
from pathlib import Path
from urllib.parse import urlsplit

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

KIND = "relative-link"
logger = logging.getLogger(__name__)


def mark(app: Sphinx, doctree: nodes.document) -> None:
    """The other pages may not have been read yet, so links to them are left pending."""
    for link in list(doctree.findall(nodes.reference)):
        url = urlsplit(link.get("refuri", ""))
        if url.scheme or url.netloc or not url.path:
            continue
        new: nodes.Element
        if url.path.endswith(".rst"):
            page = posixpath.join(posixpath.dirname(app.env.docname), url.path[:-len(".rst")])
            new = addnodes.pending_xref(refdomain="", reftype=KIND, refdoc=app.env.docname,
                                        reftarget=posixpath.normpath(page), section=url.fragment,
                                        titled=link.astext() == url.path)
        elif Path(app.env.relfn2path(url.path)[1]).is_dir():
            # A folder has no page and no copy.
            new = nodes.inline()
        else:
            new = addnodes.download_reference(reftarget=url.path)
        new.source, new.line = link.parent.source, link.parent.line
        new += nodes.inline("", "", *link.children)
        link.replace_self(new)


def resolve(app: Sphinx, env: BuildEnvironment, link: addnodes.pending_xref,
            text: nodes.Element) -> nodes.Element | None:
    if link["reftype"] != KIND:
        return None
    page, section = link["reftarget"], link["section"]
    if page not in env.titles or (section and section not in env.get_doctree(page).ids):
        logger.warning("broken link to %s.rst#%s", page, section, location=link)
        return text
    if link["titled"]:
        text = nodes.inline("", env.titles[page].astext())
    found: nodes.Element = make_refnode(app.builder, link["refdoc"], page, section, text)
    return found


def setup(app: Sphinx) -> dict[str, bool]:
    # Before Sphinx collects the files to copy
    app.connect("doctree-read", mark, priority=400)
    app.connect("missing-reference", resolve)
    return {"parallel_read_safe": True}
