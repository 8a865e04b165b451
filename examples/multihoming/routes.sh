#!/bin/sh -e
# SPDX-License-Identifier: GPL-2.0-or-later
#
# On site 2's router, whose default route is by the first uplink

ip route add 10.0.0.0/8 dev lisp0

# The second uplink takes over when the first loses its carrier.
ip route add default via 203.0.113.254 metric 2000
echo 1 >/proc/sys/net/ipv4/conf/all/ignore_routes_with_linkdown

# Answers from the second address leave by the second uplink, or a provider may filter them.
ip route add default via 203.0.113.254 table 2
ip rule add from 203.0.113.1 table 2
