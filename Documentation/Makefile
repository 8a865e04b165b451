# SPDX-License-Identifier: GPL-2.0-or-later
#
# "make html" builds the manual in ../build/html. Any warning fails it.

O ?= ../build
SPHINXBUILD ?= sphinx-build

.PHONY: html

# -E: a page that is taken from the cache would not repeat its warnings.
html:
	PYTHONDONTWRITEBYTECODE=1 $(SPHINXBUILD) -q -E -W --keep-going -b html -d "$(O)/doctrees" \
		. "$(O)/html"
	@echo "The manual is at $$(realpath "$(O)/html/index.html")"
