# SPDX-License-Identifier: GPL-2.0
"""What the selftests share. Documentation/testing.rst shows a whole test.

Only the standard library is used, and little of it: in an emulated guest, each
import and each new process costs more than most tests do.
"""

from . import packet
from .capture import Capture, inject, inject_link
from .cleanup import defer, shared
from .counters import Counters
from .ktap import (Failure, Skip, check, eq, ge, is_in, le, main, ne, note, not_in, raises, test,
                   wait_for)
from .namespace import Namespace
from .process import Background, require, results_path, run, temp_dir
from .topology import EID_SPACE, FAMILIES, PAIRS, SERVER, Network, Site
from .traffic import ping, tcp_transfer

__all__ = [
    "Background", "Capture", "Counters", "EID_SPACE", "FAMILIES", "Failure", "Namespace",
    "Network", "PAIRS", "SERVER", "Site", "Skip", "check", "defer", "eq", "ge", "inject",
    "inject_link", "is_in", "le", "main", "ne", "not_in", "note", "packet", "ping", "raises",
    "require", "results_path", "run", "shared", "tcp_transfer", "temp_dir", "test", "wait_for",
]
