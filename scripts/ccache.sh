#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# ccache.sh COMMAND...: run a command whose compilers go through ccache, if that is installed.
# Every checkout shares the results, which are kept with the guest kernels.
set -euo pipefail

compilers=/usr/lib/ccache
[[ :$PATH: == *:$compilers:* ]] || PATH=$compilers:$PATH

# ccache shortens paths below this directory, so a rule with -MMD needs "-MT $@" too.
CCACHE_BASEDIR=$(realpath "$(dirname "$0")/..")
export CCACHE_BASEDIR CCACHE_NOHASHDIR=1 CCACHE_MAXSIZE=2G
export CCACHE_DIR=${LISP_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/lisp-linux}/ccache
# Sources are often copied just before they are compiled.
export CCACHE_SLOPPINESS=include_file_ctime,include_file_mtime
exec "$@"
