#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# install.sh user | module KDIR | uninstall
#
# Copy what "make" has built into the system, or take all of it out again.
# The Makefile passes PREFIX, DESTDIR, IP_LIB_DIR and UNIT_DIR in the environment.
set -euo pipefail
shopt -s nullglob

cd "$(dirname "$(realpath "$0")")/.."
PATH=$PATH:/usr/sbin:/sbin
umask 022

prefix=${PREFIX:?}
root=${DESTDIR-}
doc=$prefix/share/doc/lisp-tools
unit=${UNIT_DIR:-$prefix/lib/systemd/system}/lispd.service
users=$prefix/lib/sysusers.d/lispd.conf
files=$prefix/lib/tmpfiles.d/lispd.conf

die() { echo "install: $*" >&2; exit 1; }

# With DESTDIR, nothing outside it may change.
live() { [[ -z $root ]] && ((EUID == 0)); }
systemd_runs() { live && [[ -d /run/systemd/system ]]; }

# ip looks for plugins in the one directory that it was built with, whatever our prefix is.
plugin_dir()
{
	grep -aoE '/(usr/)?lib[[:alnum:]_/-]*/ip\b' "$(command -v ip)" 2>/dev/null | sed -n 1p |
		grep . || echo /usr/lib/ip
}

# each_file FUNCTION: call it with the mode, source and destination of all but $doc
each_file()
{
	local name

	for name in lispd lispctl; do
		"$1" 755 build/$name "$prefix/sbin/$name"
		"$1" 644 packaging/$name.bash "$prefix/share/bash-completion/completions/$name"
	done
	for name in Documentation/man/*.in; do
		name=$(basename "$name" .in)
		"$1" 644 "build/man/$name" "$prefix/share/man/man${name##*.}/$name"
	done
	"$1" 644 build/link_lisp.so "${IP_LIB_DIR:-$(plugin_dir)}/link_lisp.so"
	"$1" 644 include/uapi/linux/lisp.h "$prefix/include/linux/lisp.h"
	"$1" 644 packaging/lispd.service "$unit"
	"$1" 644 packaging/lispd.sysusers "$users"
	"$1" 644 packaging/lispd.tmpfiles "$files"
}

put() { install -D -m "$1" "$2" "$root$3"; }
remove() { rm -f "$root$3"; }

install_user()
{
	local text

	each_file put
	text=$(<"$root$unit")
	echo "${text//@PREFIX@/"$prefix"}" >"$root$unit"

	rm -rf "$root$doc"
	install -D -m 644 -t "$root$doc/Documentation" Documentation/*.{rst,svg}
	cp -R --no-preserve=mode --parents README.md Documentation/netlink examples "$root$doc/"
	find examples -type f -perm -u+x -printf "%p\0" | (cd "$root$doc" && xargs -0r chmod 755)

	if live && command -v systemd-sysusers >/dev/null; then
		systemd-sysusers "$users"
		systemd-tmpfiles --create "$files"
	fi
	if systemd_runs; then
		systemctl daemon-reload
	fi
}

install_module()
{
	local release

	release=$(cut -d'"' -f2 "$1/include/generated/utsrelease.h")
	put 644 lisp.ko "/lib/modules/$release/extra/lisp.ko"
	if live; then
		depmod "$release"
	fi
}

uninstall()
{
	local module kernel

	if systemd_runs && [[ -e $unit ]]; then
		systemctl disable --now lispd.service
	fi
	each_file remove
	rm -rf "$root$doc"
	if systemd_runs; then
		systemctl daemon-reload
	fi

	# From every kernel: the one that it was installed for may no longer be running.
	for module in "$root"/lib/modules/*/extra/lisp.ko; do
		kernel=${module%/extra/*}
		rm "$module"
		rmdir --ignore-fail-on-non-empty "$kernel/extra"
		if live; then
			depmod "${kernel##*/}"
		fi
	done
}

[[ $prefix == /* && $prefix != *[[:space:]]* ]] ||
	die "PREFIX must be an absolute path with no space, not '$prefix'"
case ${1-} in
user) install_user ;;
module) install_module "$2" ;;
uninstall) uninstall ;;
*) die "use: user, module KDIR or uninstall" ;;
esac
