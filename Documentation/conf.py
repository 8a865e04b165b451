# SPDX-License-Identifier: GPL-2.0-or-later
"""Sphinx's settings for the manual."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent / "sphinx"))

project = "LISP for Linux"
extensions = ["netlink_spec", "relative_links"]
exclude_patterns = ["man"]
highlight_language = "none"
smartquotes = False  # it would make a dash of an option's "--"

html_title = project
html_show_copyright = False
html_copy_source = False
html_use_index = False
html_static_path = ["sphinx/manual.css"]
html_css_files = ["manual.css"]
html_sidebars = {"**": ["about.html", "searchbox.html", "navigation.html"]}
html_theme_options = {"page_width": "76em", "sidebar_width": "17em", "body_max_width": "none",
                      "font_family": "sans-serif", "font_size": "16px"}
