#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The life of one machine, in order: first with the packages, then with "make install".

    10.1.0.1  lispd.service -- wan ------ wan -- namespace "far"  10.2.0.1
    192.0.2.1   site1.conf                       site2.conf       198.51.100.1
                                                 map-server.conf  172.16.0.9
"""

import json
import os
import re
import textwrap
from pathlib import Path

from common import BUILT, KERNEL, NEWER, PACKAGES, WORK, version
from completion import complete_script
from lib import check, eq, ge, is_in, le, main, ne, not_in, run, test, wait_for
from lib.process import TOP
from machine import Machine

CONFIG, STATE = "/etc/lispd.conf", "/var/lib/lispd/state.db"
DROP_INS = "/etc/systemd/system/lispd.service.d"
STATIC = "10.3.0.0/24"
CAP_NET_ADMIN, CAP_NET_RAW = 1 << 12, 1 << 13

NETWORK = """
ip -batch - <<END
netns add far
link add wan type veth peer name wan netns far
link set wan up
address add 192.0.2.1/24 dev wan
address replace 10.1.0.1/24 dev lo
route add default via 192.0.2.254
END
ip -netns far -batch - <<END
link set lo up
link set wan up
address add 192.0.2.254/24 dev wan
address add 198.51.100.1/32 dev wan
address add 172.16.0.9/32 dev wan
address add 10.2.0.1/24 dev lo
link add lisp0 up type lisp resolve-timeout 60000
route add 10.0.0.0/8 dev lisp0
END
"""

# In place of the compiler
DKMS_OVERRIDE = """
CLEAN=true
MAKE[0]="diff -r -x dkms.conf -x make.log /mnt/unpacked/usr/src/lisp-* . && cp /mnt/lisp.ko ."
"""

machine = Machine()
sh = machine.sh


def documented(marker):
    """The example in install.rst that has this text"""
    page = Path(TOP, "Documentation/install.rst").read_text()
    [block] = [block for block in re.findall(r"(?:^    .*\n)+", page, re.M) if marker in block]
    return textwrap.dedent(block)


def unit(name):
    return sh(f"systemctl show --value --property={name} lispd")


def daemon():
    return json.loads(sh("lispctl -j status"))["lispd"]


def process(field):
    status = sh(f"cat /proc/{unit('MainPID')}/status")
    return re.search(rf"^{field}:\s*(\S+)", status, re.M)[1]


def loaded():
    return os.path.exists("/sys/module/lisp")


def install(folder):
    sh(f"dpkg --install /mnt/{folder.name}/lisp-{{dkms,tools}}_*.deb 2>&1")


def make(target):
    # "make" has run outside, and there is no compiler for it here.
    sh(f"make -C /mnt/{BUILT.resolve().relative_to(WORK)} -o all {target}")


def remove_the_module():
    sh("rmmod lisp; ! ip link add type lisp")
    check(not loaded(), "the module is loaded again")


def autoloads():
    check(not loaded(), "the module is loaded already")
    sh("ip link add type lisp")
    check(loaded(), "the module is not loaded")
    is_in("instance 100", sh("ip link add red type lisp instance 100; ip -d link show red"))
    sh("ip link del red; ip link del lisp0")


def start_far_site(prefix):
    sh(f"""{NETWORK}
        cat {prefix}/share/doc/lisp-tools/examples/{{map-server,site2}}.conf >/run/far.conf
        ip netns exec far lispd -c /run/far.conf --state-dir /run/far </dev/null &>/run/far.log &
        echo $! >/run/far.pid""")


def stop_far_site():
    sh("kill $(</run/far.pid); ip link del wan; ip netns del far")


def sites_talk():
    def registered():
        sites = sh("ip netns exec far lispctl -j site show || echo '[]'")
        return [site["state"] for site in json.loads(sites)] == ["registered"] * 2
    wait_for(registered, "both sites to register", 180)
    sh("ip link set lisp0 type lisp resolve-timeout 60000; ping -c 1 -W 60 -I 10.1.0.1 10.2.0.1")
    is_in("10.2.0.0/24 rloc 198.51.100.1", sh("lispctl map show origin learned"))


def our_files():
    by_hand = ("/etc/dkms/lisp.conf", "/etc/lispd.key", DROP_INS)
    return {name for name in machine.files("etc", "usr", "var/lib")
            if "lisp" in name and not name.startswith(by_hand)}


def owner_and_mode():
    return sh(f"stat -c '%U:%G %a' {CONFIG}")


@test
def at_first_there_is_no_lisp():
    sh(f"test ! -e '{TOP}/Kbuild' && test ! -e {KERNEL}/lib && ! type lispd")
    sh("ip link add type lisp", status=2)


@test
def the_packages_install():
    machine.write("/etc/dkms/lisp.conf", DKMS_OVERRIDE)
    install(PACKAGES)
    is_in("/updates/dkms/", sh("modinfo -n lisp"))
    eq((unit("UnitFileState"), unit("ActiveState")), ("disabled", "inactive"))
    eq(owner_and_mode(), "root:lispd 640")


@test
def ip_loads_the_module_and_the_plugin():
    autoloads()


@test
def a_bad_configuration_fails_the_start():
    machine.write(CONFIG, "no-such-key = 1\n")
    sh("systemctl start lispd", status=1)
    is_in(f"{CONFIG}:1:", sh("systemctl stop lispd; journalctl --sync; journalctl -u lispd"))


@test
def the_service_is_ready_when_start_returns():
    start_far_site("/usr")
    # The route can be added only once lispd has made the device.
    machine.write(f"{DROP_INS}/route.conf", documented("ExecStartPost"))
    sh(f"""install -m 644 /usr/share/doc/lisp-tools/examples/site1.conf {CONFIG}
        systemctl enable --now lispd""")
    is_in("dev lisp0", sh("ip route show 10.0.0.0/8"))
    is_in("tunnel router on 1 device", unit("StatusText"))
    eq(owner_and_mode(), "root:lispd 640")


@test
def two_sites_talk():
    sites_talk()


@test
def the_service_is_confined():
    eq(process("Uid"), sh("id -u lispd"))
    eq([int(process(field), 16) for field in ("CapEff", "CapBnd")], [CAP_NET_ADMIN] * 2)
    eq(process("Seccomp"), "2")
    sh(f"""touch /home/file
        nsenter --target={unit('MainPID')} --mount sh -c \\
            'test -w /var/lib/lispd && ! test -w /etc && ! test -w /var && ! test -e /home/file'""")
    is_in("Permission denied", sh("setpriv --reuid=nobody --regid=nogroup --clear-groups "
                                  f"cksum {CONFIG} 2>&1", status=1))
    score = re.search(r"exposure level for lispd.service: ([\d.]+)",
                      sh("systemd-analyze security lispd"))
    le(float(score[1]), 2.5, "systemd's measure of exposure, of 10")


@test
def a_reload_applies_the_file():
    pid = unit("MainPID")
    sh(f"""echo 'alt alt0 {{ table = 100 instance = 7 aggregate 10.7.0.0/16 {{}} }}' >>{CONFIG}
        echo 'site other {{ key-file = "lispd.key" eid = 10.9.0.0/24 }}' >>{CONFIG}
        echo 'an example' | install -g lispd -m 640 /dev/stdin /etc/lispd.key
        chmod 644 {CONFIG}
        systemctl reload lispd""")
    [alt] = wait_for(lambda: daemon().get("alts"), "the ALT")
    not_in("reason", alt)
    is_in("site other", sh("ip link show alt0; lispctl site show"))
    wait_for(lambda: "10.7.0.0/16" in sh("ip route show table all"), "the aggregate's route")
    eq((unit("MainPID"), owner_and_mode()), (pid, "root:lispd 640"))


@test
def a_bad_file_fails_the_reload():
    pid = unit("MainPID")
    sh(f"echo 'no-such-key = 1' >>{CONFIG}; systemctl reload lispd", status=1)
    sh(f"sed -i '$d' {CONFIG}")
    eq((unit("MainPID"), unit("ActiveState")), (pid, "active"))
    not_in("reload_error", daemon(), "lispd was not to see the file")


@test
def a_daemon_that_dies_comes_back():
    machine.write(f"{DROP_INS}/probes.conf", documented("CAP_NET_RAW"))
    pid = unit("MainPID")
    sh(f"systemctl daemon-reload; kill -KILL {pid}")
    wait_for(lambda: unit("MainPID") not in (pid, "0") and unit("ActiveState") == "active",
             "another lispd")
    eq(int(process("CapEff"), 16), CAP_NET_ADMIN | CAP_NET_RAW)


@test
def devices_and_prefixes_are_completed():
    machine.copy("/usr/share/bash-completion/bash_completion", "/opt/completion")
    script = complete_script("/opt/completion", "/usr/share/bash-completion/completions",
                             ["lispctl stats dev ", "lispctl db del 1", "lispctl db get 2001:d"])
    eq(sh("set +e +o pipefail\n" + script).split(), ["lisp0", "10.1.0.0/24", "db8:e:1::/64"])


@test
def a_newer_package_replaces_the_running_one():
    kept = f"sha256sum {CONFIG}; cat /sys/class/net/lisp0/ifindex; lispctl map show origin static"
    sh(f"lispctl map add {STATIC} rloc 203.0.113.1")
    before, old = sh(kept), daemon()
    install(NEWER)

    new = daemon()
    eq((old["version"], new["version"]), (version(PACKAGES), version(NEWER)))
    eq(new["xtr_id"], old["xtr_id"], "the random xTR-ID, which only the state has")
    eq(sh(kept), before)
    is_in("10.2.0.0/24", sh("lispctl map show origin learned"))
    eq(os.listdir(machine.path("/usr/src")), [f"lisp-{version(NEWER)}"])
    check(re.fullmatch(rf"lisp/{version(NEWER)}, .*: installed", sh("dkms status")), "dkms status")
    sites_talk()


@test
def the_module_is_changed_as_documented():
    stop_far_site()
    index = sh("cat /sys/class/net/lisp0/ifindex")
    sh("cd /tmp\n" + documented("modprobe -r"))
    ne(sh("cat /sys/class/net/lisp0/ifindex"), index)
    is_in(f"{STATIC} rloc 203.0.113.1", sh("lispctl map show"))


@test
def the_service_starts_at_boot():
    xtr_id = daemon()["xtr_id"]
    machine.shut_down()
    run("rmmod lisp")
    machine.boot()
    eq(daemon()["xtr_id"], xtr_id)
    is_in("dev lisp0", sh("ip route show 10.0.0.0/8"))


@test
def removing_keeps_configuration_and_state():
    sh("dpkg --remove lisp-tools lisp-dkms 2>&1")
    eq(unit("ActiveState"), "inactive")
    sh(f"test -s {CONFIG} && test -s {STATE} && ip link show lisp0")
    remove_the_module()


@test
def purging_leaves_nothing_but_the_user():
    sh("dpkg --purge lisp-tools lisp-dkms 2>&1; id lispd")
    eq(our_files(), set())


@test
def make_install_makes_a_router():
    sh("sed -i '/^lispd:/d' /etc/{passwd,group,shadow,gshadow}; ! id lispd")
    make("install")
    eq(owner_and_mode(), "root:lispd 640")
    is_in("/extra/", sh("modinfo -n lisp"))
    autoloads()
    start_far_site("/usr/local")
    sh(f"cp /usr/local/share/doc/lisp-tools/examples/site1.conf {CONFIG}\n"
       "systemctl enable --now lispd")
    is_in("path=/usr/local/sbin/lispd", unit("ExecStart"))
    sites_talk()


@test
def make_uninstall_leaves_configuration_and_state():
    stop_far_site()
    ge(len(our_files()), 20, "installed files")
    make("uninstall")
    eq((unit("LoadState"), unit("ActiveState")), ("not-found", "inactive"))
    eq(our_files(), {CONFIG, STATE, f"{STATE}-wal"})
    remove_the_module()
    machine.shut_down()


main()
