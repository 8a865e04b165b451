#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-or-later
#
# run.sh DIR TEST...: run cmocka programs, each as one TAP test with its cases
# nested inside. They start in this directory, where their data files are.

dir=$1
shift
cd "$(dirname "$0")" || exit 1

echo "TAP version 13"
if [ $# -eq 0 ]; then
	echo "Bail out! no test matches"
	exit 1
fi
echo "1..$#"

export CMOCKA_MESSAGE_OUTPUT=TAP
n=0
failed=0
for test; do
	n=$((n + 1))
	if output=$("$dir/$test" 2>&1); then
		result=ok
	else
		result="not ok"
		failed=$((failed + 1))
	fi
	printf '%s\n' "$output" | sed 's/^/    /'
	echo "$result $n $test"
done
echo "# $((n - failed)) passed, $failed failed"
[ "$failed" -eq 0 ]
