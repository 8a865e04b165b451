#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# check-kernel.sh KDIR: fail, with the reason, if the module cannot work with that kernel.
set -eu

oldest=6.1 newest_tested=7.3
kdir=$1

refuse()
{
	echo "lisp: the module cannot work with Linux $release: $*" >&2
	exit 1
}

# is_before SERIES OTHER
is_before()
{
	[ "$1" != "$2" ] && printf '%s\n' "$1" "$2" | sort -CV
}

has()
{
	grep -q "^CONFIG_$1=[ym]" "$kdir/.config"
}

# A build directory's Makefile includes that of the sources.
sources=$(sed -n 's|^include \([./].*\)/Makefile$|\1|p' "$kdir/Makefile")
sources=$(cd "$kdir" && cd "${sources:-.}" && pwd)
release=$(cut -d'"' -f2 "$kdir/include/generated/utsrelease.h")
series=$(expr "$release" : '\([0-9]*\.[0-9]*\)')

! is_before "$series" $oldest || refuse "it needs $oldest or later."
has MODULES || refuse "that kernel loads no modules."
for option in INET NET_UDP_TUNNEL DST_CACHE GRO_CELLS; do
	has $option || refuse "that kernel lacks CONFIG_$option, which CONFIG_VXLAN would select."
done
for name in netdevice.h:NETDEV_PCPU_STAT_TSTATS rcupdate.h:kvfree_rcu_mightsleep; do
	grep -qw "${name#*:}" "$sources/include/linux/${name%:*}" ||
		refuse "that kernel lacks ${name#*:}. The last updates of 6.1 and 6.12 have it."
done

if is_before $newest_tested "$series"; then
	echo "lisp: Linux $release is later than $newest_tested, the last that this release was" \
	     "tested with. If the module does not compile, you need a later release." >&2
fi
