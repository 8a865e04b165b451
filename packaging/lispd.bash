# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Completion for lispd(8)

_lispd()
{
	# shellcheck disable=SC2034 # _init_completion sets them all
	local cur prev words cword

	_init_completion || return
	case $prev in
	-c | --config) _filedir ;;
	--state-dir) _filedir -d ;;
	*) mapfile -t COMPREPLY < <(compgen -W "$(_parse_help "$1")" -- "$cur") ;;
	esac
}

complete -F _lispd lispd
