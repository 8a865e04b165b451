# SPDX-License-Identifier: GPL-2.0
"""Tests that have a quick form, and a long one for "make soak"."""

import os
import random

from .ktap import note


def amount(quick, long):
    return long if os.environ.get("LISP_TEST_SOAK") else quick


def seeded():
    """The same random numbers in every run, unless $LISP_TEST_SEED asks for others"""
    seed = int(os.environ.get("LISP_TEST_SEED", 1))
    note(f"seed {seed}")
    return random.Random(seed)
