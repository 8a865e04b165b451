# SPDX-License-Identifier: GPL-2.0
"""Acting as another user."""

import contextlib
import os

from .ktap import Skip


@contextlib.contextmanager
def as_user(uid):
    try:
        os.seteuid(uid)
    except OSError:
        raise Skip("there is only one user here") from None
    try:
        yield
    finally:
        os.seteuid(0)
