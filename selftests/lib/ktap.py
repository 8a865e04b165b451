# SPDX-License-Identifier: GPL-2.0
"""Registering tests, asserting, and reporting in KTAP."""

import contextlib
import itertools
import os
import signal
import sys
import time

from .cleanup import scope

# Seconds to wait for something that should happen. Only a failing test waits so long.
PATIENCE = int(os.environ.get("LISP_TEST_PATIENCE", 60))
TOPIC = os.path.splitext(os.path.basename(sys.argv[0]))[0]

SELFTESTS = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
KSFT_SKIP = 4

_cases = []
_current = "setup"


class Failure(AssertionError):
    """The product did not do what the test expects."""


class Skip(Exception):
    """This machine cannot run the test. A skip is not counted as a pass."""


def test(function=None, /, **parameters):
    """Register a test: @test, or @test(eid=(4, 6), ...) once for each combination."""
    def register(function):
        for values in itertools.product(*parameters.values()):
            arguments = dict(zip(parameters, values))
            words = [function.__name__] + [f"{k}={v}" for k, v in arguments.items()]
            _cases.append((" ".join(words), function, arguments))
        return function
    return register(function) if function else register


def current():
    """The name of the running test."""
    return _current


def note(text):
    for line in str(text).splitlines():
        print("#", line, flush=True)


def check(condition, what="check failed"):
    if not condition:
        raise Failure(what)


def _compare(holds, got, relation, want, what):
    if not holds:
        raise Failure(f"{what}\n   got: {got!r:.2000}\n  want: {relation}{want!r:.2000}")


def eq(got, want, what=""):
    _compare(got == want, got, "", want, what)


def ne(got, other, what=""):
    _compare(got != other, got, "anything but ", other, what)


def ge(got, least, what=""):
    _compare(got >= least, got, "at least ", least, what)


def le(got, most, what=""):
    _compare(got <= most, got, "at most ", most, what)


def is_in(got, container, what=""):
    _compare(got in container, got, "in ", container, what)


def not_in(got, container, what=""):
    _compare(got not in container, got, "not in ", container, what)


@contextlib.contextmanager
def raises(kind):
    try:
        yield
    except kind:
        return
    raise Failure(f"no {kind.__name__} was raised")


def wait_for(condition, what="the condition", timeout=PATIENCE):
    """Call condition() until it returns something true, and return that."""
    deadline = time.monotonic() + timeout
    pause = 0.01
    while True:
        late = time.monotonic() > deadline
        if result := condition():
            return result
        if late:
            raise Failure(f"waited {timeout} s for {what}")
        time.sleep(pause)
        pause = min(2 * pause, 0.25)


def _run(function, arguments):
    try:
        with scope():
            function(**arguments)
    except Skip as reason:
        return "ok", f" # SKIP {reason}"
    except Exception:
        import traceback
        note(traceback.format_exc())
        return "not ok", ""
    return "ok", ""


def installed(program):
    return any(os.access(f"{path}/{program}", os.X_OK) for path in os.get_exec_path())


def _lacking():
    """Why this machine can run no selftest at all, or None"""
    if os.path.dirname(os.path.realpath(sys.argv[0])) != SELFTESTS:
        return None
    if not os.path.exists("/sys/module/lisp") and os.system("modprobe -q lisp"):
        return "the lisp module is not loaded, and cannot be"
    return next((f"{program} is not installed" for program in ("ip", "lispctl")
                 if not installed(program)), None)


def main():
    """Run the tests and exit. Arguments, or $LISP_TEST_ONLY, select by part of the name.

    The exit status is kselftest's: 1 if a test failed, 4 if all were skipped, and else 0.
    """
    global _current

    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    wanted = sys.argv[1:] or [os.environ.get("LISP_TEST_ONLY", "")]
    cases = [case for case in _cases if any(word in case[0] for word in wanted)]
    failed, passed, lacking = not cases, False, _lacking()
    print(f"KTAP version 1\n1..{len(cases)}", flush=True)
    for number, (_current, function, arguments) in enumerate(cases, 1):
        verdict, directive = ("ok", f" # SKIP {lacking}") if lacking else _run(function, arguments)
        passed |= not directive
        failed |= verdict != "ok"
        print(f"{verdict} {number} {TOPIC}.{_current}{directive}", flush=True)
    sys.exit(1 if failed else 0 if passed else KSFT_SKIP)
