# SPDX-License-Identifier: GPL-2.0
"""Where the parts of this test find the library, and each other's files."""

import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "selftests"))

KERNEL, DKMS, DEBIAN, WORK = (Path(os.environ[f"LISP_TEST_{name}"])
                              for name in ("KERNEL", "DKMS", "DEBIAN", "WORK"))
RELEASE = (KERNEL / "release").read_text().strip()

PACKAGES = WORK / "packages"
NEWER = WORK / "newer"      # the same packages with a higher version
UNPACKED = WORK / "unpacked"
MODULE = WORK / "lisp.ko"   # as DKMS built it from the source in UNPACKED
BUILT = WORK / "built"      # a clone after "make"


def version(folder):
    [package] = folder.glob("lisp-dkms_*.deb")
    return package.name.split("_")[1]
