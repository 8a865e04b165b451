#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""tally.py DIR: count the results in the TAP and KTAP files that "record" left under DIR.

Only innermost results count. A program that did not finish, failed without saying
which test did, or did not run what its plan promised, counts as one more failure.
If $CI is set, so does each skip that the file "expected-skips" does not list.
"""

import os
import re
import sys
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

PLAN = re.compile(r"( *)1\.\.(\d+)\s*(#.*)?$")
RESULT = re.compile(r"( *)(ok|not ok) \d+\b[ -]*(.*)")
SKIP = re.compile(r"#\s*skip", re.IGNORECASE)
EXIT = re.compile(r"^# exit status (\d+)\n\Z", re.MULTILINE)
KSFT_SKIP = "4"
EXPECTED_SKIPS = Path(__file__).with_name("expected-skips")


@dataclass
class Level:
    """The results at one indentation."""
    plan: int | None = None
    results: int = 0
    failures_before: int = 0


@dataclass
class Tally:
    passed: int = 0
    failed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    def close(self, level: Level, needs_plan: bool) -> None:
        if level.plan is None and needs_plan:
            self.failed.append("no plan")
        elif level.plan not in (None, level.results):
            self.failed.append(f"planned {level.plan} tests and ran {level.results}")

    def add_result(self, verdict: str, name: str, inner: list[Level]) -> None:
        subtests = any(level.results for level in inner)
        if SKIP.match(name):  # cmocka's form: "not ok 3 # SKIP name"
            self.skipped.append(name)
        elif verdict != "ok":
            if not subtests or len(self.failed) == inner[0].failures_before:
                self.failed.append(name)
        elif not subtests and SKIP.search(name):
            self.skipped.append(name)
        elif not subtests:
            self.passed += 1


def count(text: str) -> Tally:
    """Count one file, which may hold the output of several programs in a row."""
    tally = Tally()
    levels = {0: Level()}
    for line in text.splitlines():
        match = PLAN.match(line) or RESULT.match(line)
        if line.startswith("Bail out!"):
            tally.failed.append(line)
        if not match:
            continue
        depth = len(match[1])
        # KUnit gives no plan for a test's parameters.
        inner = [levels.pop(deeper) for deeper in sorted(levels) if deeper > depth]
        for level in inner:
            tally.close(level, needs_plan=False)
        level = levels.setdefault(depth, Level(failures_before=len(tally.failed)))
        if match.re is RESULT:
            level.results += 1
            tally.add_result(match[2], match[3], inner)
        elif level.plan is None:
            level.plan = int(match[2])
        else:
            tally.close(level, needs_plan=True)
            level.plan, level.results = int(match[2]), 0
    for depth, level in levels.items():
        tally.close(level, needs_plan=depth == 0)

    ending = EXIT.search(text)
    if not ending:
        tally.failed.append("did not finish")
    elif ending[1] == "124":
        tally.failed.append("timed out")
    elif ending[1] == KSFT_SKIP and tally.skipped and not tally.passed:
        pass
    elif ending[1] != "0" and not tally.failed:
        tally.failed.append(f"exit status {ending[1]}")
    elif not (tally.passed or tally.failed or tally.skipped):
        tally.failed.append("ran no test")
    return tally


def is_expected(skip: str) -> bool:
    return any(fnmatchcase(skip, line) for line in EXPECTED_SKIPS.read_text().splitlines()
               if line and not line.startswith("#"))


def main(folder: Path) -> int:
    passed = failed = skipped = 0
    for path in sorted(folder.rglob("*.tap")):
        tally = count(path.read_text(errors="replace"))
        if os.environ.get("CI"):
            tally.failed += [f"unexpected skip: {name}" for name in tally.skipped
                             if not is_expected(name)]
            tally.skipped = list(filter(is_expected, tally.skipped))
        for word, names in ("skipped", tally.skipped), ("FAILED", tally.failed):
            for name in names:
                print(f"{word} {path.relative_to(folder)}: {name}")
        passed += tally.passed
        failed += len(tally.failed)
        skipped += len(tally.skipped)
    print(f"{passed} passed, {failed} failed" + (f", {skipped} skipped" if skipped else ""))
    return int(failed > 0 or passed == 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
