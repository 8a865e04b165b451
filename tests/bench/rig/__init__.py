# SPDX-License-Identifier: GPL-2.0
"""What the benchmarks share. Importing it also makes the selftests' library available."""

import os
import sys

TOP = os.path.realpath(f"{os.path.dirname(__file__)}/../../..")
# tests/bench/run puts the programs and the table of prefixes here.
WORK = f"{TOP}/build/bench-work"

sys.path.insert(0, f"{TOP}/selftests")
