#!/bin/sh -e
# SPDX-License-Identifier: GPL-2.0
#
# Put the default route on lisp0. The main table keeps the underlay's default route,
# which now serves only packets that have the device's mark.

ip link set lisp0 type lisp fwmark 0x1157
for family in -4 -6; do
	ip $family route add default dev lisp0 table 4341
	ip $family rule add priority 100 table main suppress_prefixlength 0
	ip $family rule add priority 101 not fwmark 0x1157 table 4341
done

# Let rp_filter see the mark that default-route.nft gives to arriving packets.
echo 1 >/proc/sys/net/ipv4/conf/all/src_valid_mark
