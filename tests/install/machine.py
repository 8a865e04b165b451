# SPDX-License-Identifier: GPL-2.0
"""A minimal Debian under systemd, inside the guest. Of the project it sees only /mnt."""

import os
import shutil
from pathlib import Path

from common import DEBIAN, KERNEL, RELEASE, WORK
from lib import Background, check, results_path, run, shared, wait_for

ROOT = Path("/run/machine/root")
MODULES = f"{ROOT}/lib/modules/{RELEASE}"
ENVIRONMENT = ["env", "-i", "PATH=/usr/local/sbin:/usr/sbin:/usr/bin", "LANG=C.UTF-8"]
LONG = 900

PREPARE = f"""
modprobe -a loop squashfs tun veth
chmod 666 /dev/net/tun  # as udev would
mkdir -p {ROOT} && cd {ROOT.parent} && mkdir image changes
mount -o loop,ro {DEBIAN}/root.squashfs image
mount -t tmpfs none changes
mkdir changes/upper changes/work
mount -t overlay -o lowerdir=image,upperdir=changes/upper,workdir=changes/work none root
mount --bind {WORK} root/mnt

# The build directory's Makefile names the rest of the headers by their path.
mkdir -p root{KERNEL}/usr/src
mount --bind {KERNEL}/usr/src root{KERNEL}/usr/src

# Only the modules that ours needs, since depmod reads them all
mkdir -p {MODULES}/build
mount --bind {KERNEL}/build {MODULES}/build
cd {KERNEL}/lib/modules/{RELEASE}
cp --parents modules.order modules.builtin* kernel/net/ipv?/*udp_tunnel.ko* {MODULES}

# The kernel runs modprobe out here.
mount --bind {ROOT}/lib/modules /lib/modules
"""

BOOT = f"""
cd {ROOT}
mount --rbind /dev dev
pivot_root . srv
mount -t proc none /proc
umount --lazy /srv
exec env container=guest /lib/systemd/systemd --log-target=journal --show-status=no
"""

# These cost time and have no part in the test.
MASKED = ("getty.target", "timers.target", "systemd-logind.service", "e2scrub_reap.service",
          "ldconfig.service", "systemd-journal-catalog-update.service", "systemd-pstore.service",
          "dev-hugepages.mount", "dev-mqueue.mount", "sys-kernel-debug.mount",
          "sys-kernel-tracing.mount", "modprobe@.service", "systemd-random-seed.service",
          "systemd-binfmt.service", "systemd-update-utmp.service",
          "systemd-update-utmp-runlevel.service")


class Machine:
    def __init__(self):
        check(os.path.exists("/run/guest.sh"), "this is for the guest of tests/vm/run")
        run(["sh", "-e"], input=PREPARE, timeout=LONG)
        for unit in MASKED:
            (ROOT / "etc/systemd/system" / unit).symlink_to("/dev/null")
        # With none, this would be a first boot, which enables every unit.
        self.write("/etc/machine-id", os.urandom(16).hex() + "\n")
        self.boot()

    def boot(self):
        self.init = shared(Background)((*ENVIRONMENT, "unshare", "--mount", "--pid",
                                        "--kill-child", "sh", "-ec", BOOT))
        children = Path(f"/proc/{self.init.pid}/task/{self.init.pid}/children")
        self.pid = int(wait_for(children.read_text, "process 1"))

        def listening():
            check(self.init.running(), f"systemd has ended:\n{self.init.output()}")
            return os.path.exists(f"/proc/{self.pid}/root/run/systemd/private")
        wait_for(listening, "systemd", LONG)
        self.sh("systemctl start multi-user.target")

    def shut_down(self):
        if path := results_path("journal.log"):
            Path(path).write_text(self.sh("journalctl --boot", status=None))
        self.sh("systemctl --no-block poweroff", status=None)
        self.init.wait(LONG)

    def sh(self, script, status=0):
        """Run a bash script as root, up to its first failure, and return its output."""
        return run([*ENVIRONMENT, "nsenter", f"--target={self.pid}", "--mount", "--pid",
                    "bash", "-e", "-o", "pipefail"], input=script, status=status,
                   timeout=LONG).stdout.strip()

    @staticmethod
    def path(name):
        return ROOT / name.lstrip("/")

    def write(self, name, text):
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        self.path(name).write_text(text)

    def copy(self, source, name):
        shutil.copy(source, self.path(name))

    @staticmethod
    def files(*folders):
        """What has been added or changed below these folders"""
        changes = ROOT.parent / "changes/upper"
        return {f"/{path.relative_to(changes)}" for folder in folders
                for path in (changes / folder).rglob("*") if path.is_file() or path.is_symlink()}
