#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""coverage.py RESULTS: which of the module's lines ran in any guest that left counts there."""

import json
import subprocess
import sys
from pathlib import Path


def main(results: Path) -> int:
    ran: dict[tuple[str, int], bool] = {}
    for counts in sorted(results.glob("*/gcov/**/*.gcda")):
        report = subprocess.run(["gcov", "--json-format", "--stdout", counts.name],
                                cwd=counts.parent, check=True, capture_output=True).stdout
        source = str(counts.with_suffix(".c")).partition("/gcov/")[2]
        for file in json.loads(report)["files"]:
            if file["file"].endswith(source):
                for line in file["lines"]:
                    where = source, line["line_number"]
                    ran[where] = ran.get(where, False) or line["count"] > 0
    if not ran:
        print(f"there are no counts in {results}", file=sys.stderr)
        return 1
    missed = results / "lines-not-run"
    missed.write_text("".join(f"{name}:{number}\n"
                              for (name, number), hit in sorted(ran.items()) if not hit))
    print(f"== {sum(ran.values())} of the module's {len(ran)} lines ran; the others: {missed}")
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
