#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The demo on a machine whose os-release names a distribution other than Debian.

The programs are this machine's own, and its "running" kernel is a cached one.
"""

import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "selftests"))

from lib import is_in, main, not_in, run, temp_dir, test  # noqa: E402
from lib.process import TOP  # noqa: E402

LONG = 1000
RELEASE = "9.9.9-none"
ADVICE = {
    "ID=ubuntu\nID_LIKE=debian":
        f"apt-get install busybox-static libnl-genl-3-dev linux-headers-{RELEASE}",
    "ID=fedora": f"dnf install busybox kernel-devel-{RELEASE} libnl3-devel",
    'ID="rocky"\nID_LIKE="rhel centos fedora"':
        f"dnf install busybox kernel-devel-{RELEASE} libnl3-devel",
    "ID=arch": "pacman -S busybox libnl linux-headers",
    'ID="opensuse-tumbleweed"\nID_LIKE="opensuse suse"':
        "zypper install busybox-static kernel-default-devel libnl3-devel",
    "ID=void": "what installs the packages that Debian calls busybox-static libnl-genl-3-dev",
}


def cached(name):
    return Path(run([f"{TOP}/tests/vm/kernel.sh", name], timeout=LONG).stdout.strip())


class Machine:
    """Its files lie over /usr/lib, and its programs come first on the path."""

    def __init__(self, os_release, release):
        self.root = Path(temp_dir())
        for folder in "bin", "lib/modules":
            (self.root / folder).mkdir(parents=True)
        (self.root / "lib/os-release").write_text(os_release + "\n")
        self.program("uname", f'[ "$1" = -r ] && echo {release} || exec /usr/bin/uname "$@"')
        self.program("apt-get", "echo apt-get was run; exit 1")

    def program(self, name, script):
        (self.root / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.root / "bin" / name).chmod(0o755)

    def make_demo(self, status):
        return run(["unshare", "--map-root-user", "--mount", "sh", "-ec",
                    f"mount -t overlay -o lowerdir={self.root}/lib:/usr/lib none /usr/lib\n"
                    f"PATH={self.root}/bin:$PATH LISP_CACHE={self.root}/cache "
                    f"make -C {TOP} demo 2>&1"], status=status, timeout=LONG).stdout


@test(distribution=range(len(ADVICE)))
def missing_packages_are_named_in_its_words(distribution):
    os_release, advice = list(ADVICE.items())[distribution]
    machine = Machine(os_release, RELEASE)
    machine.program("pkg-config", '[ "$2" != libnl-genl-3.0 ] && exec /usr/bin/pkg-config "$@"')
    os.symlink("/usr/bin/true", machine.root / "bin/busybox")  # which is not static
    output = machine.make_demo(2)
    is_in(advice, output)
    not_in("apt-get was run", output)


@test
def the_demo_uses_the_running_kernel():
    kernel = cached("6.12")
    release = (kernel / "release").read_text().strip()
    machine = Machine("ID=fedora", release)
    modules = machine.root / "lib/modules" / release
    run(["cp", "-a", kernel / "lib/modules" / release, modules])
    for name in "build", "vmlinuz":
        (modules / name).unlink(missing_ok=True)
        (modules / name).symlink_to(kernel / name)
    os.symlink(cached("busybox") / "bin/busybox", machine.root / "bin/busybox")
    output = machine.make_demo(0)
    for text in "booting Linux (host)", f"on Linux {release}", "The demo succeeded":
        is_in(text, output)


main()
