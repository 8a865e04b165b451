# SPDX-License-Identifier: GPL-2.0
"""Lifetimes: what a test makes is undone when it ends, last first."""

import atexit
import contextlib
import functools

# The first scope is the program's; a running test adds one.
_scopes = [contextlib.ExitStack()]
atexit.register(_scopes[0].close)


def defer(function, *args):
    """Call function(*args) when the current test ends."""
    _scopes[-1].callback(function, *args)


@contextlib.contextmanager
def scope():
    with contextlib.ExitStack() as stack:
        _scopes.append(stack)
        try:
            yield stack
        finally:
            _scopes.pop()


def shared(function):
    """Decorate a fixture: it is made once for the same arguments, and lasts until exit."""
    @functools.cache
    def fixture(*args, **kwargs):
        with scope() as stack:
            result = function(*args, **kwargs)
            _scopes[0].enter_context(stack.pop_all())
        return result
    return fixture
