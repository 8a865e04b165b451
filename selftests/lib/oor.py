# SPDX-License-Identifier: GPL-2.0
"""Running Open Overlay Router. $OOR is its program, or a directory that has it."""

import os
import signal

from .cleanup import defer
from .ktap import Skip, check
from .process import run, temp_dir

# It makes a socket at a fixed path in /tmp, so it gets a /tmp of its own.
CONFINED = ('exec 3<"$0" && cd "$1" && mount -t tmpfs none /tmp && '
            "exec stdbuf -oL /proc/self/fd/3 -f ./oor.conf")


def program():
    path = os.environ.get("OOR")
    if not path:
        raise Skip("$OOR does not name an installed Open Overlay Router")
    for each in path, f"{path}/oor", f"{path}/sbin/oor":
        if os.path.isfile(each):
            return each
    check(False, f"there is no program at $OOR, {path}")


def start(ns, config, debug=1):
    if not os.path.exists("/dev/net/tun"):
        run("modprobe tun")
    folder = temp_dir()
    with open(f"{folder}/oor.conf", "w") as file:
        file.write(f"debug = {debug}\n" + config)
    oor = ns.start(["unshare", "--mount", "sh", "-c", CONFINED, program(), folder])
    # It sometimes hangs while it handles SIGTERM. What it leaves goes with the namespace.
    defer(oor.stop, signal.SIGKILL)
    oor.wait_output("started...")
    return oor


def static_xtr(ns, ours, theirs, rloc, family):
    """It wants a mapping system, so it is given an address where there is none."""
    return start(ns, f"""
        operating-mode = xTR
        rloc-probing {{ rloc-probe-interval = 0 }}
        map-resolver = {{ {rloc} }}
        map-server {{ address = {rloc} key-type = 1 key = none proxy-reply = on }}
        database-mapping {{
            eid-prefix = {ours}
            rloc-iface {{ interface = wan ip_version = {family} priority = 1 weight = 100 }}
        }}
        static-map-cache {{
            eid-prefix = {theirs}
            rloc-address {{ address = {rloc} priority = 1 weight = 100 }}
        }}\n""", debug=0)
