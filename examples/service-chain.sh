#!/bin/sh -e
# SPDX-License-Identifier: GPL-2.0
#
# On an RTR: send what is relayed to one site through the scrubber on "scrub".

ip link set lisp0 type lisp rtr service-chain
# What comes back has a source that is routed into lisp0.
echo 2 >/proc/sys/net/ipv4/conf/scrub/rp_filter

ip route add 10.2.0.0/24 via 172.18.0.2 table 100
ip route add 2001:db8:e:2::/64 via 2001:db8:5::2 table 100
ip -4 rule add iif lisp0 lookup 100
ip -6 rule add iif lisp0 lookup 100
