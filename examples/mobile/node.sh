#!/bin/sh -e
# SPDX-License-Identifier: GPL-2.0-or-later
#
# On the mobile node, once lispd runs

ip addr add 10.2.0.77/32 dev lo
ip route add 10.0.0.0/8 dev lisp0 src 10.2.0.77
