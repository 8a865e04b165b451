#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A newcomer's commands, in a bootstrapped Debian 13 that has only apt, mount and make.

The root is made anew in each run, and shares nothing with this machine but the cached kernels.
"""

import os
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "selftests"))

from lib import Skip, eq, ge, is_in, main, note, results_path, run, shared, temp_dir, test  # noqa
from lib.process import TOP  # noqa: E402

LONG = 3600

# A user namespace cannot be made in a chroot, and the tests make some.
ENTER = """
mount --bind "$1" "$1"
cd "$1"
mkdir -p ".$2"
mount --bind "$2" ".$2"
for name in dev proc sys; do mount --rbind /$name $name; done
pivot_root . mnt
umount --lazy /mnt
cd /root/lisp
exec env -i HOME=/root PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 CI=true LISP_CACHE="$2" sh -c "$3"
"""


@shared
def root():
    if os.geteuid():
        raise Skip("installing packages in another root needs root")
    path = Path(temp_dir(), "root")
    run(["mmdebstrap", "--quiet", "--variant=apt", "--include=make,mount",
         "--dpkgopt=force-unsafe-io", "trixie", path], timeout=LONG)
    files = run(["git", "-C", TOP, "ls-files", "-z"]).stdout
    run(["rsync", "-a", "--from0", "--files-from=-", TOP, path / "root/lisp"], input=files)
    return path


def inside(command):
    cache = Path(run([f"{TOP}/tests/vm/kernel.sh", "source"], timeout=LONG).stdout.strip()).parent
    done = run(["unshare", "--mount", "sh", "-ec", ENTER, "sh", root(), cache, f"{command} 2>&1"],
               status=None, timeout=LONG)
    if path := results_path("output.log"):
        Path(path).write_text(done.stdout + done.stderr)
    eq(done.returncode, 0, f"{command}\n{done.stdout[-4000:]}{done.stderr}")
    return done.stdout


@test
def make_demo():
    is_in("\nVERSION_CODENAME=trixie", inside("cat /etc/os-release"))
    is_in("The demo succeeded", inside("make demo"))


@test
def make_test():
    count = inside("make test").splitlines()[-1]
    note(f"{count}, with {inside('ip -V')}")
    ge(int(re.fullmatch(r"(\d+) passed, 0 failed.*", count)[1]), 1000, "tests passed")


main()
