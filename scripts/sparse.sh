#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# kbuild's CHECK for lint.sh. sparse succeeds in spite of warnings, and after an error
# in a header it reports little else, so here any output at all is a failure.

output=$(sparse "$@" 2>&1) && [ -z "$output" ] && exit
printf '%s\n' "$output" >&2
exit 1
