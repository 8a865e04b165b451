#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The kernel's own Makefile installs selftests/, and its run_kselftest.sh runs that copy."""

import os
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "selftests"))

from lib import eq, is_in, main, note, run, shared, temp_dir, test  # noqa: E402
from lib.process import TOP  # noqa: E402

LONG = 1000


@shared
def installed():
    source = Path(run([f"{TOP}/tests/vm/kernel.sh", "source"], timeout=LONG).stdout.strip())
    linux = Path(temp_dir())
    selftests = linux / "tools/testing/selftests"
    selftests.mkdir(parents=True)
    for name in "Makefile", "lib.mk", "kselftest", "run_kselftest.sh":
        run(["cp", "-r", source / "tools/testing/selftests" / name, selftests])
    (linux / "scripts").symlink_to(source / "scripts")
    (linux / "tools/scripts").symlink_to(source / "tools/scripts")
    run(["cp", "-rL", f"{TOP}/selftests", selftests / "lisp"])
    run(["make", "-C", selftests, "TARGETS=lisp", "install", f"INSTALL_PATH={linux}/installed"])
    return linux / "installed"


def verdicts(before, *topics):
    """What run_kselftest.sh says of each topic, in a guest that cannot see the checkout"""
    script = (f"mount -t tmpfs none {TOP} && cd {installed()} && {before} && ./run_kselftest.sh "
              + " ".join(f"-t lisp:{topic}.py" for topic in topics))
    output = run([f"{TOP}/tests/vm/run", "sh", "-c", script], timeout=LONG).stdout
    note(output)
    return re.findall(r"^((?:not )?ok) \d+ selftests: lisp: (.*)", output, re.M)


@test
def every_topic_is_in_it():
    topics = run([f"{TOP}/selftests/run", "-l"]).stdout.split()
    eq(sorted(run([installed() / "run_kselftest.sh", "-l"]).stdout.split()),
       sorted(f"lisp:{topic}.py" for topic in topics))
    is_in("timeout=", (installed() / "lisp/settings").read_text())
    is_in("CONFIG_VETH=y", (installed() / "lisp/config").read_text())


@test
def it_runs_by_itself_and_a_skip_is_one():
    """spine needs examples/, and ynl the specification."""
    os.environ.pop("OOR", None)
    eq(verdicts("true", "spine", "ynl", "interop"),
       [("ok", "spine.py"), ("ok", "ynl.py"), ("ok", "interop.py # SKIP")])


@test
def it_skips_without_the_module():
    eq(verdicts("rm /lib/modules/$(uname -r)/extra/lisp.ko", "spine"), [("ok", "spine.py # SKIP")])


main()
