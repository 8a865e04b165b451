#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-or-later
#
# join.sh NUMBER=RLOC PEER=RLOC...: put this router on the ALT, which is table 100.
#
# Each router has a number from 1 to 999. The GRE tunnel to router N is named
# altN, and its far end is fe80::N. lispd's own device is alt0.
set -eu

if [ $# -lt 2 ]; then
	echo "usage: $0 NUMBER=RLOC PEER=RLOC..." >&2
	exit 2
fi
number=${1%=*} rloc=${1#*=}
shift

nft -f "$(dirname "$0")/filter.nft"

# A datagram's source is an RLOC, and the ALT has no route back to it.
echo 0 >/proc/sys/net/ipv4/conf/all/rp_filter
echo 0 >/proc/sys/net/ipv4/conf/default/rp_filter
echo 1 >/proc/sys/net/ipv4/ip_forward
echo 1 >/proc/sys/net/ipv6/conf/all/forwarding

for peer; do
	dev=alt${peer%=*}
	# A Data-Probe may not fit the underlay: GRE fragments, and the peer reassembles.
	echo "link add $dev type gre local $rloc remote ${peer#*=} ttl 64 nopmtudisc ignore-df"
	echo "link set $dev mtu 1600 up"
	echo "address add fe80::$number/64 dev $dev nodad"
done | ip -batch -

# What comes from the ALT is routed by its table, and by no other.
for family in -4 -6; do
	{
		echo "route add unreachable default table 100 metric 4000000"
		for peer in 0 "$@"; do
			echo "rule add iif alt${peer%=*} lookup 100"
		done
	} | ip $family -batch -
done
