#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# check-log.sh FILE: fail, and show why, if a kernel log reports a fault.
set -euo pipefail

faults=(
	'KASAN:' 'UBSAN:' 'KFENCE:' 'WARNING:' 'WARNING at' '\bBUG\b' 'cut here' 'Oops'
	'Kernel panic' 'general protection fault' 'Call Trace:' 'scheduling while atomic'
	'possible .* (locking|lock order|deadlock)' 'inconsistent lock state'
	'turning off the locking correctness validator' 'suspicious RCU usage'
	'rcu.* stall' 'blocked for more than' 'soft lockup'
	'kmemleak: .*(suspected memory leak|disabled)' 'Dead loop' 'asks to queue packet'
	'unregister_netdevice: waiting' 'hw csum failure' 'Out of memory'
)

status=0
found=$(IFS='|' && grep -aE -m1 -A60 "${faults[*]}" "$1") || status=$?
((status != 1)) || exit 0
printf '%s\n' "$found" "vm: the kernel reported a fault: see $1" >&2
exit 1
