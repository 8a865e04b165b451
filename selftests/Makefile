# SPDX-License-Identifier: GPL-2.0
#
# For a copy of this directory as tools/testing/selftests/lisp in the kernel's source.
# Documentation/testing.rst has the commands.

TEST_PROGS := $(sort $(wildcard *.py))
TEST_FILES := examples lib lisp.yaml

include ../lib.mk
