#!/bin/sh -e
# SPDX-License-Identifier: GPL-2.0-or-later
#
# On the proxy, once lispd runs. Have your routing daemon announce this prefix.

ip route add 10.0.0.0/8 dev lisp0
echo 1 >/proc/sys/net/ipv4/ip_forward
