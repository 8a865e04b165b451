# SPDX-License-Identifier: GPL-2.0-or-later
#
#   make [O=DIR]: the man pages, in DIR/man

O ?= ../../build
VERSION := $(shell sed -n 's/^VERSION := //p' ../../userspace/common.mk)

.DELETE_ON_ERROR:
.PHONY: all

all: $(patsubst %.in,$(O)/man/%,$(wildcard *.in))

$(O)/man/%: %.in generate.py $(wildcard ../*.rst) ../../userspace/common.mk
	@mkdir -p $(@D)
	./generate.py $< $(VERSION) >$@
