# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Completion for lispctl(8). Each helper prints the words that may come next.

_lispctl_devices()
{
	ip -brief link show type lisp 2>/dev/null | awk '{ sub(/@.*/, "", $1); print $1 }'
}

# _lispctl_keys PROGRAM TABLE: not all of them, as a table may have millions
_lispctl_keys()
{
	"$1" "$2" show 2>/dev/null | awk 'NR > 1000 { exit } { print $1 }'
}

# _lispctl_value KEYWORD: fails if the keyword takes no value
_lispctl_value()
{
	case $1 in
	dev) _lispctl_devices ;;
	action) echo native drop request none drop-policy drop-auth ;;
	origin) echo static config learned gleaned ;;
	rloc) echo empty ;;
	from | path | priority | weight | mpriority | mweight | ttl | version) ;;
	via | instance | source | count | timeout | wait) ;;
	*) return 1 ;;
	esac
}

# _lispctl_entry TABLE WORD...: after the prefix of "add" or "replace"
_lispctl_entry()
{
	echo origin
	[[ $1 == proxy-source ]] || echo rloc path
	[[ " $* " != *\ @(rloc|path)\ * ]] || echo priority weight mpriority mweight unreachable
	case $1 in
	map) echo action ttl version echo-nonce ;;
	db) echo version ;;
	proxy-etr) echo echo-nonce ;;
	esac
}

# _lispctl_table PROGRAM TABLE [VERB [WORD...]]
_lispctl_table()
{
	local program=$1 table=$2 verb=${3-}

	case $verb:$# in
	:2) echo add replace del get show flush help ;;
	show:* | flush:*) echo origin dev ;;
	del:3 | get:3) _lispctl_keys "$program" "$table" ;;
	*:3) ;;
	*)
		echo dev
		[[ $table == proxy-source ]] || echo from
		case $verb in
		add | replace) _lispctl_entry "${@:2}" ;;
		del) echo origin ;;
		get) echo exact ;;
		esac
		;;
	esac
}

# _lispctl_next PROGRAM [WORD...]: the words are those so far, without the options
_lispctl_next()
{
	if (($# > 2)) && _lispctl_value "${!#}"; then
		return
	fi
	case ${2-}:$# in
	:1 | help:2)
		echo map db proxy-etr proxy-source stats monitor status site query
		echo doctor save metrics help
		;;
	map:* | db:* | proxy-etr:* | proxy-source:*) _lispctl_table "$@" ;;
	stats:2 | monitor:2 | status:2 | save:2 | metrics:2) echo dev help ;;
	site:2) echo show clear help ;;
	site:3) "$1" site show 2>/dev/null | awk -F '[ :]' '/^site / { print $2 }' ;;
	query:2) echo self self6 help ;;
	query:*) echo via instance source count timeout ;;
	doctor:2) echo from dev wait help ;;
	doctor:*) echo from dev wait ;;
	esac
}

_lispctl()
{
	local cur prev words cword word i given=()

	_init_completion -n : || return
	case $prev in
	-b | -batch | --batch) _filedir; return ;;
	-w | -width | --width) return ;;
	esac
	for ((i = 1; i < cword; i++)); do
		case ${words[i]} in
		-b | -batch | --batch | -w | -width | --width) ((i++)) ;;
		-*) ;;
		*) given+=("${words[i]}") ;;
		esac
	done

	# Not compgen -W, which would expand a device's or a site's name as shell code.
	COMPREPLY=()
	while read -r word; do
		[[ -z $word || $word != "$cur"* ]] || COMPREPLY+=("$word")
	done < <(
		if [[ $cur == -* ]]; then
			echo --json --pretty --width --batch -force --help --version
		else
			_lispctl_next "$1" "${given[@]}"
		fi | tr ' ' '\n'
	)
	__ltrim_colon_completions "$cur"
}

complete -F _lispctl lispctl
