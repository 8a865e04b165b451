# SPDX-License-Identifier: GPL-2.0
"""The netlink specification, and the kernel's own library for it, which is in its source tree."""

import importlib.util
import os
import sys

from .cleanup import shared
from .ktap import SELFTESTS, Skip

SPEC = os.path.realpath(f"{SELFTESTS}/lisp.yaml")


def _folder():
    if not os.environ.get("LISP_TEST_YNL"):
        raise Skip("LISP_TEST_YNL does not name tools/net/ynl of the kernel's source")
    return os.environ["LISP_TEST_YNL"]


def kernel_file(name):
    """The path of a schema, or of another family's specification"""
    return os.path.normpath(f"{_folder()}/../../../Documentation/netlink/{name}")


@shared
def ynl():
    """Its package is called lib, as ours is, so it is imported under another name."""
    found = importlib.util.spec_from_file_location("kernel_ynl", f"{_folder()}/lib/__init__.py")
    sys.modules[found.name] = module = importlib.util.module_from_spec(found)
    found.loader.exec_module(module)
    return module
