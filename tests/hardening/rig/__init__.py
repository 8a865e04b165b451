# SPDX-License-Identifier: GPL-2.0
"""What the tests for the debug kernel share. Importing it makes selftests/lib available."""

import os
import sys

sys.path.insert(1, os.path.join(os.path.dirname(os.path.realpath(__file__)), "../../../selftests"))
