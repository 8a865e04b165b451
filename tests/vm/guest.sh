#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Process 1 of the guest: run the command, unload the modules, look for leaks and
# power off. Its output goes to the second serial port; the first is the kernel's.

if (($$ != 1)); then
	echo "guest.sh is for the guest of tests/vm/run" >&2
	exit 2
fi

export PATH=/run/lisp-build:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
export HOME=/root LANG=C.UTF-8
export LISP_BUILD=/run/lisp-build IP_LIB_DIR=/run/lisp-build LISP_RESULTS=/run/results
output=/dev/${LISP_OUTPUT:?}
kmemleak=/sys/kernel/debug/kmemleak

unload()
{
	local module

	for module in lisp_kunit lisp; do
		[[ ! -d /sys/module/$module ]] || rmmod $module || return
	done
}

# kmemleak reports an object once it is 5 s old and two scans found it unchanged.
find_leaks()
{
	echo scan >$kmemleak && sleep 5 && echo scan >$kmemleak &&
		cat $kmemleak >$LISP_RESULTS/kmemleak.log
}

exec </dev/null >"$output" 2>&1
/run/busybox stty -opost <&1
echo 8 >/proc/sys/kernel/printk
/run/busybox mount -t debugfs none /sys/kernel/debug
/run/busybox ip link set lo up
if [[ -e $kmemleak ]]; then
	echo scan=off >$kmemleak
fi
if [[ -v LISP_START_CPU ]]; then
	echo 1 >/sys/devices/system/cpu/cpu1/online
fi

: >$LISP_RESULTS/status

# Through a pipe, so that programs write what they would for a script.
exec 3> >(trap '' TERM; exec cat)
relay=$!
bash /run/command >&3 2>&1 3>&-
status=$?
exec 3>&-

# Whatever is left in the guest could hold the pipe or the module.
for process in /proc/[0-9]*; do
	pid=${process#/proc/}
	if ((pid != 1 && pid != relay)) && [[ -e $process/exe ]]; then
		kill -KILL "$pid" 2>/dev/null
	fi
done
wait "$relay"

unload || status=1
if [[ -d /sys/kernel/debug/gcov ]]; then
	mkdir -p $LISP_RESULTS/gcov
	find /sys/kernel/debug/gcov -path '*/src/kernel' -exec cp -rLt $LISP_RESULTS/gcov {} +
fi
if [[ -e $kmemleak ]]; then
	find_leaks || status=1
fi
echo "$status" >$LISP_RESULTS/status

# Setting a terminal's mode waits for its output to drain.
stty -F "$output" -opost
exec /run/busybox poweroff -f
