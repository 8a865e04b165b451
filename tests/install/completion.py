# SPDX-License-Identifier: GPL-2.0
"""Pressing Tab, without a terminal."""

import re
import shlex


def complete_script(library, folder, lines):
    """A bash script that prints what is offered at the end of each line."""
    # compopt works only while readline is completing.
    script = f". {library}; . {folder}/lispctl; . {folder}/lispd; compopt() {{ :; }}\n"
    for line in lines:
        # As readline does, make a word of each run of colons.
        words = re.findall(r":+|[^ :]+", line) + [""] * line.endswith(" ")
        script += (f"COMP_LINE={shlex.quote(line)} COMP_POINT={len(line)} COMPREPLY=()\n"
                   f"COMP_WORDS=({shlex.join(words)}) COMP_CWORD={len(words) - 1}\n"
                   f"read -r _ _ function _ < <(complete -p {words[0]})\n"
                   f'"$function" {words[0]}; echo "${{COMPREPLY[@]}}"\n')
    return script
