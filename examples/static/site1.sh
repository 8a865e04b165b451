#!/bin/sh -e
# SPDX-License-Identifier: GPL-2.0-or-later
#
# The router of site 1, whose uplink has the address 192.0.2.1

ip link add type lisp
ip link set lisp0 up
ip route add 10.0.0.0/8 dev lisp0
echo 1 >/proc/sys/net/ipv4/ip_forward

lispctl db add 10.1.0.0/24 rloc 192.0.2.1
lispctl map add 10.2.0.0/24 rloc 198.51.100.1
