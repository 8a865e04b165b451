#!/bin/sh -e
# SPDX-License-Identifier: GPL-2.0-or-later
#
# On both routers, before lispd. The tenants' LANs are lan-red and lan-blue.

# tenant NAME NUMBER: the number is both its routing table and its Instance ID
tenant()
{
	ip link add "vrf-$1" up type vrf table "$2"
	ip link add "$1" up master "vrf-$1" type lisp instance "$2"
	ip link set "lan-$1" master "vrf-$1"
	ip route add 10.0.0.0/8 dev "$1" vrf "vrf-$1"
	# Without this, what the VRF has no route for would go by the main table.
	ip route add unreachable default metric 4278198272 vrf "vrf-$1"
}

tenant red 100
tenant blue 200
echo 1 >/proc/sys/net/ipv4/ip_forward
