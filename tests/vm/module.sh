#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# module.sh KERNEL_DIR DIR [MAKE_ARGUMENT...]
#
# Build the modules in DIR for a kernel from kernel.sh. Before Linux 6.13 kbuild
# writes beside the sources, so DIR is a mirror of them. The caller locks DIR.
set -euo pipefail

top=$(realpath "$(dirname "$0")/../..")
kernel=$1 dir=$2
shift 2

# Lint's kernels get lint's flags, so that lint and the tests share one build.
flags=()
[[ ${kernel##*/} == @(debug|host)-* ]] || flags=(W=1 'KCFLAGS=-Werror -g0')

# A kernel that was only prepared has no list of symbols to link against.
goal=(modules)
[[ ! -e $kernel/cross ]] || read -ra goal <<<"$(<"$kernel/cross") lisp.o"

mkdir -p "$dir"
# By content, not by time: a file is rebuilt exactly when it differs.
rsync -r --checksum --delete --prune-empty-dirs --exclude='*.mod.c' \
	--include=/Kbuild --include=/kernel --include=/include --include=/tests \
	--include=/tests/kunit --exclude='/*' --exclude='/tests/*' \
	--include='*/' --include='*.[ch]' --include='*.mk' --include=Kbuild --exclude='*' \
	"$top/" "$dir/"

# Paths are part of what ccache compares, so every checkout builds under the same name.
# With CCACHE_DISABLE set, objects and coverage notes name DIR itself.
if [[ ! -v CCACHE_DISABLE ]]; then
	exec 8>"$kernel/module.lock"
	flock 8
	ln -sfn "$(realpath "$dir")" "$kernel/module"
	dir=$kernel/module
fi
MAKEFLAGS='' "$top/scripts/ccache.sh" make -s -j"$(nproc)" -C "$kernel/build" M="$dir" \
	CONFIG_DEBUG_INFO_BTF_MODULES= "${flags[@]}" "$@" "${goal[@]}" >&2
