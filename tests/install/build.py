#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""All that is compiled, and all that can be checked without root. The cases run in order."""

import os
import shutil
from pathlib import Path

from common import BUILT, DKMS, KERNEL, MODULE, NEWER, PACKAGES, RELEASE, UNPACKED, WORK, version
from lib import check, eq, is_in, main, note, run, temp_dir, test
from lib.process import TOP

CLONE = WORK / "clone"
DKMS_TREE = WORK / "dkms"
KDIR = f"KDIR={KERNEL}/build"
LONG = 1000
# A release, the option that is taken from its configuration, and the reason
UNFIT = {
    "old": ("5.15.0-9-amd64", "CONFIG_VETH", "it needs 6.1 or later."),
    "no_tunnels": ("6.12.0", "CONFIG_NET_UDP_TUNNEL", "that kernel lacks CONFIG_NET_UDP_TUNNEL"),
}

# Debugging information is a quarter of the module's compile time.
os.environ["KCFLAGS"] = "-g0"


def clone(path):
    run(["git", "clone", "--quiet", "--depth=1", f"file://{TOP}", path])
    changes = run(["git", "-C", TOP, "diff", "--binary", "HEAD"]).stdout
    run(["git", "-C", path, "apply", "--index", "--allow-empty"], input=changes)


def untracked(tree):
    return run(["git", "-C", tree, "ls-files", "--others", "--exclude-standard"]).stdout


def make(tree, *words, **options):
    return run(["make", f"-j{os.cpu_count()}", "-C", tree, *words], timeout=LONG, **options)


def files(root):
    return sorted(f"/{path.relative_to(root)}" for path in Path(root).rglob("*")
                  if not path.is_dir())


@test
def make_deb_builds_two_packages():
    shutil.rmtree(WORK, ignore_errors=True)
    clone(CLONE)
    make(CLONE, "deb")
    (CLONE / "build/deb").rename(PACKAGES)
    for name in "lisp-dkms", "lisp-tools":
        [package] = PACKAGES.glob(f"{name}_*.deb")
        run(["dpkg-deb", "--extract", package, UNPACKED])
    eq(untracked(CLONE), "")


@test
def lintian_has_no_warning():
    [changes] = PACKAGES.glob("*.changes")
    note(run(["lintian", "--no-cfg", "--allow-root", "--fail-on=error,warning", "--display-info",
              "--pedantic", changes], timeout=LONG).stdout)


@test
def the_header_stands_alone():
    run(["gcc", "-fsyntax-only", "-Wall", "-Werror", f"-I{UNPACKED}/usr/include", "-xc", "-"],
        input="#include <linux/lisp.h>\nconst char *kind = LISP_LINK_KIND;\n")


@test
def the_changelog_names_the_version():
    changelog = CLONE / "debian/changelog"
    old = version(PACKAGES)
    changelog.write_text(changelog.read_text().replace(f"({old})", f"({old}.1)", 1))
    run([CLONE / "scripts/deb.sh", "--build=binary", "--jobs=auto"], timeout=LONG)
    (CLONE / "build/deb").rename(NEWER)
    eq(version(NEWER), f"{old}.1")


@test
def dkms_builds_the_packaged_source():
    DKMS_TREE.mkdir()
    run([DKMS / "usr/sbin/dkms", "build", f"lisp/{version(PACKAGES)}", "-k", RELEASE,
         "--dkmstree", DKMS_TREE, "--sourcetree", UNPACKED / "usr/src",
         "--kernelsourcedir", KERNEL / "build"], timeout=LONG)
    [module] = DKMS_TREE.glob("lisp/*/*/*/module/lisp.ko")
    shutil.copy(module, MODULE)
    eq(run(["modinfo", "-F", "vermagic", MODULE]).stdout.split()[0], RELEASE)


@test(kernel=UNFIT)
def dkms_refuses_a_kernel_that_cannot_work(kernel):
    """Its status 77 lets the kernel's own installation go on."""
    release, option, sentence = UNFIT[kernel]
    headers = Path(temp_dir(), "build")
    (headers / "include/generated").mkdir(parents=True)
    (headers / "include/generated/utsrelease.h").write_text(f'#define UTS_RELEASE "{release}"\n')
    (headers / ".config").write_text((KERNEL / "build/.config").read_text().replace(option, "# "))
    shutil.copy(KERNEL / "build/Makefile", headers)
    done = run([DKMS / "usr/sbin/dkms", "build", f"lisp/{version(PACKAGES)}", "-k", release,
                "--dkmstree", temp_dir(), "--sourcetree", UNPACKED / "usr/src",
                "--kernelsourcedir", headers], status=77)
    is_in(f"lisp: the module cannot work with Linux {release}: {sentence}", done.stderr)


@test
def a_clone_builds():
    # Where DKMS has compiled the same files, so that ccache need not do it again
    tree = DKMS_TREE / "lisp" / version(PACKAGES) / "build"
    clone(tree)
    BUILT.symlink_to(tree)
    make(BUILT, KDIR)
    eq(run([BUILT / "build/lispd", "--version"]).stdout, f"lispd {version(PACKAGES)}\n",
       "userspace/common.mk and debian/changelog")
    eq(untracked(BUILT), "")


@test
def uninstall_undoes_install():
    root = Path(temp_dir(), "a root")
    theirs = ["/etc/lispd.conf", "/opt/lisp/sbin/other", "/var/lib/lispd/state.db"]
    for name in theirs:
        (root / name[1:]).parent.mkdir(parents=True)
        (root / name[1:]).write_text("theirs")
    variables = (KDIR, "PREFIX=/opt/lisp", f"DESTDIR={root}", "IP_LIB_DIR=/plugins",
                 "UNIT_DIR=/units")

    make(BUILT, "install", *variables)
    installed = files(root)
    eq([name for name in installed if name not in theirs and not name.startswith("/opt/lisp/")],
       [f"/lib/modules/{RELEASE}/extra/lisp.ko", "/plugins/link_lisp.so", "/units/lispd.service"])
    for name in ("sbin/lispd", "sbin/lispctl", "include/linux/lisp.h", "share/man/man8/lispd.8",
                 "share/doc/lisp-tools/examples/site1.conf"):
        is_in(f"/opt/lisp/{name}", installed)
    is_in("\nExecStart=/opt/lisp/sbin/lispd ", (root / "units/lispd.service").read_text())

    shutil.copytree(root / "lib/modules" / RELEASE, root / "lib/modules/an-older-kernel")
    make(BUILT, "uninstall", *variables)
    eq({name: (root / name[1:]).read_text() for name in files(root)},
       dict.fromkeys(theirs, "theirs"))
    check(not (root / "opt/lisp/share/doc/lisp-tools").exists(), "the manual's directory is left")


@test
def a_relative_prefix_is_refused():
    root = temp_dir()
    done = make(BUILT, "-o", "all", "install", KDIR, "PREFIX=usr", f"DESTDIR={root}/", status=2)
    is_in("PREFIX must be an absolute path", done.stderr)
    eq(files(root), [])


main()
