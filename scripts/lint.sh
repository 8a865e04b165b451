#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# lint.sh [NAME...]: run these linters, or all, and fail if any of them objects.
set -uo pipefail

cd "$(dirname "$(realpath "$0")")/.." || exit
unset MAKEFLAGS MAKELEVEL
linters=(spdx shell flake8 mypy sphinx checkpatch user clang no_headers module layers
	 series 32bit big_endian no_ipv6)
out=$PWD/build/lint

# files [PATHSPEC...]: those that are in git or could be added to it
files()
{
	local file

	git ls-files --cached --others --exclude-standard -- "$@" | while read -r file; do
		[[ ! -f $file ]] || echo "$file"
	done
}

# each ARGUMENT...: run the command on the files that are named on standard input
each()
{
	xargs -d '\n' "$@"
}

lint_spdx()
{
	local file status=0

	while read -r file; do
		if ! head -n 3 "$file" | grep -q 'SPDX-License-Identifier: [[:alpha:](]'; then
			echo "$file: no SPDX tag in the first three lines"
			status=1
		fi
	done < <(files ':!COPYING' ':!LICENSES' ':!debian/'{changelog,copyright,source/format})
	return $status
}

lint_shell()
{
	# shellcheck disable=SC2016 # awk's
	files | each awk '/^#!.*sh$/ || FILENAME ~ /\.(ba)?sh$/ { print FILENAME } { nextfile }' |
		each shellcheck --external-sources
}

lint_flake8()
{
	files '*.py' | each /usr/bin/flake8 --max-line-length=100
}

# Test cases and their library need no annotations; the tools that run them do.
lint_mypy()
{
	files '*.py' ':!selftests' ':(exclude,glob)tests/*/**' |
		each /usr/bin/mypy --strict --no-error-summary --cache-dir="$out/mypy"
}

lint_sphinx()
{
	make -s -C Documentation html
}

# checkpatch "PATHSPEC..." [OPTION...]
checkpatch()
{
	local source paths

	source=$(tests/vm/kernel.sh source) || return
	read -ra paths <<<"$1"
	files "${paths[@]}" | grep '\.[ch]$' | each -n 8 -P "$(nproc)" "$source/scripts/checkpatch.pl" \
		--no-tree --strict --quiet --terse --no-summary --show-types "${@:2}" --file
}

# User space has <stdint.h> and cmocka's names.
# trace.h has the layout of every TRACE_EVENT in the kernel. compat.h has macros that stand for
# functions of another signature.
lint_checkpatch()
{
	local user=--ignore=PREFER_KERNEL_TYPES,CAMELCASE status=0 path
	local trace=kernel/common/trace.h compat=kernel/common/compat.h

	checkpatch $trace --ignore=PARENTHESIS_ALIGNMENT,OPEN_ENDED_LINE || status=1
	checkpatch $compat --ignore=MACRO_ARG_UNUSED,MACRO_ARG_REUSE,MACRO_WITH_FLOW_CONTROL ||
		status=1
	for path in $(files '*.[ch]' | sed -E 's,^(tests/[^/]+|[^/]+)/.*,\1,' | sort -u); do
		case $path in
		kernel) checkpatch "$path :!$trace :!$compat" ;;
		include | tests/kunit) checkpatch "$path" ;;
		*) checkpatch "$path" $user ;;
		esac || status=1
	done
	return $status
}

lint_user()
{
	make -s -k -j"$(nproc)" -C userspace O="$out/user" WERROR=1 &&
		make -s -k -j"$(nproc)" -C tests/unit O="$out/user" WERROR=1 &&
		make -s -k -j"$(nproc)" -C tests/bench O="$out/bench" WERROR=1
}

# clang's warnings do not depend on optimizing.
lint_clang()
{
	make -s -k -j"$(nproc)" -C userspace O="$out/clang" CC=clang CFLAGS=-O0 WERROR=1
}

# A machine that is only a Map-Server, whatever this one has
lint_no_headers()
{
	local root=$out/no_headers log

	rm -rf "$root"
	if ! log=$(make -s -j"$(nproc)" install RUNNING_KDIR="$root/none" DESTDIR="$root" \
		PREFIX=/usr 2>&1) || [[ $log != *'lisp.ko was NOT built'* ]]; then
		echo "$log"
		return 1
	fi
	"$root/usr/sbin/lispd" --check -c examples/map-server.conf
}

# module KERNEL [MAKE_ARGUMENT...]: in the directory where the guests have it built
module()
{
	local kernel dir

	kernel=$(tests/vm/kernel.sh "$1") || return
	dir=$PWD/build/vm/$1/src
	[[ ! -e $kernel/vmlinuz ]] || dir=$PWD/build/vm/$(<"$kernel/release")/src
	mkdir -p "$dir"
	flock "$dir.lock" tests/vm/module.sh "$kernel" "$dir" -k "${@:2}"
}

# Debian's sparse cannot read the headers of later series.
lint_module()
{
	local name status=0

	for name in 6.1 6.12; do
		module $name C=2 CHECK="$PWD/scripts/sparse.sh" || status=1
	done
	return $status
}

# It shares its builds with the linters "user" and "module".
lint_layers()
{
	local kernel

	kernel=$(tests/vm/kernel.sh 6.12) && module 6.12 &&
		make -s -j"$(nproc)" -C userspace O="$out/user" WERROR=1 lispd || return
	scripts/layers.py module kernel "build/vm/$(<"$kernel/release")/src/kernel" &&
		scripts/layers.py lispd userspace/lispd "$out/user/obj/userspace/lispd"
}

lint_series()
{
	local all name status=0

	all=$(tests/vm/kernel.sh series) || return
	for name in latest $(sed -E '$d; /^6\.(1|12)$/d; s/^/headers-/' <<<"$all"); do
		module "$name" || status=1
	done
	return $status
}

# A 32-bit kernel has no helpers for dividing 64-bit numbers.
lint_32bit()
{
	module 32bit && ! nm --undefined-only build/vm/32bit/src/lisp.o | grep -E '__u?(div|mod).*di[34]'
}

lint_big_endian()
{
	module big_endian
}

lint_no_ipv6()
{
	module no_ipv6
}

(($#)) || set -- "${linters[@]}"
git rev-parse --git-dir >/dev/null || exit
mkdir -p "$out"
exec 9>"$out.lock"
flock 9

failed=()
for name; do
	if [[ " ${linters[*]} " != *" $name "* ]]; then
		echo "unknown linter '$name': use ${linters[*]}" >&2
		exit 2
	fi
	echo "== lint: $name"
	"lint_$name" || failed+=("$name")
done
if ((${#failed[@]})); then
	echo "lint failed: ${failed[*]}"
	exit 1
fi
echo "lint is clean"
