#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# run.sh run|soak DIR [TARGET...]: run the fuzzers that are built in DIR, each as one TAP
# test. A target is NAME_fuzz.c, or roles/NAME.conf for role_fuzz.c. Each starts from its
# seeds alone. Its log, its corpus and an input that fails stay in DIR/MODE/TARGET.
set -u

mode=$1
dir=$2
shift 2
cd "$(dirname "$0")" || exit 1
(($#)) || set -- codec itr etr rtr map-server map-resolver alt config batch state control

# libFuzzer draws a seed of its own for 0, and logs it.
case $mode in
run) seed=1 runs=10000 ;;
soak) seed=0 runs=1000000 ;;
esac
# For speed; one input frees less than this. Without them, a report says who freed a block.
export ASAN_OPTIONS=malloc_context_size=0:quarantine_size_mb=2:${ASAN_OPTIONS-}

# The counters that a role's file names must rise, or its inputs are stopping at the door.
reaches_all()
{
	local counter

	for counter in $(sed -n 's/^# reaches://p' "$1" | xargs); do
		grep -q "^reached:.*\"$counter\":[1-9]" "$2" && continue
		echo "no input has raised $counter" >>"$2"
		return 1
	done
}

fuzz()
{
	local target=$1 work=$2 conf=roles/$1.conf count=$runs command

	command=("$dir/tests/fuzz/${target}_fuzz" -dict="$dir/seeds/words")
	[[ ! -f $conf ]] || command=("$dir/tests/fuzz/role_fuzz" --role="$conf")
	if [[ $target == codec ]]; then
		command=("${command[0]}")
		count=$((10 * runs))
	fi

	"${command[@]}" -seed="$seed" -runs="$count" -max_len=1024 -timeout=60 -close_fd_mask=3 \
		-reload=0 -entropic=0 -print_funcs=0 -artifact_prefix="$work/" \
		"$work/corpus" "$dir/seeds/$target" >"$work/log" 2>&1 || return
	[[ ! -f $conf ]] || reaches_all "$conf" "$work/log" || return
	awk '/INITED/ { first = $4 }
	     /DONE/ { runs = substr($1, 2); edges = $4 }
	     /^Done/ { printf "# %d runs in %d s; %d edges, %d of them from the seeds\n",
			      runs, $5, edges, first; done = 1 }
	     END { exit !done }' "$work/log"
}

echo "TAP version 13"
echo "1..$#"
n=0
failed=0
for target; do
	n=$((n + 1))
	work=$dir/$mode/$target
	rm -rf "$work"
	if mkdir -p "$work/corpus" && fuzz "$target" "$work"; then
		echo "ok $n fuzz/$target"
	else
		tail -n 60 "$work/log" | sed 's/^/# /'
		echo "not ok $n fuzz/$target"
		failed=$((failed + 1))
	fi
done
echo "# $((n - failed)) passed, $failed failed"
((failed == 0))
