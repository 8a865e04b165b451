# SPDX-License-Identifier: GPL-2.0
"""Running programs, and the files that they need."""

import contextlib
import itertools
import os
import signal
import subprocess

from . import libc
from .cleanup import defer
from .ktap import PATIENCE, SELFTESTS, TOPIC, Failure, Skip, current, installed, wait_for

TOP = os.path.dirname(SELFTESTS)
# A link in the checkout, and a copy in an installed collection
EXAMPLES = os.path.realpath(f"{SELFTESTS}/examples")

# What was just built comes before what is installed.
_build = os.environ.get("LISP_BUILD", f"{TOP}/build")
os.environ["PATH"] = f"{_build}:{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin"
if os.path.exists(f"{_build}/link_lisp.so"):
    os.environ["IP_LIB_DIR"] = _build

_serial = itertools.count(1)


def _argv(command):
    """A string is split at white space, with no quoting and no shell."""
    return command.split() if isinstance(command, str) else [str(word) for word in command]


def require(program):
    """Skip the test unless the program is installed."""
    if not installed(program):
        raise Skip(f"{program} is not installed")


def run(command, input="", status=0, timeout=2 * PATIENCE):
    """Run to the end; return its returncode, stdout and stderr. status=None accepts any."""
    argv = _argv(command)
    done = subprocess.run(argv, input=input, capture_output=True, text=True, timeout=timeout)
    if status is not None and done.returncode != status:
        raise Failure(f"{' '.join(argv)}: exit status {done.returncode}, want {status}\n"
                      f"{input[:2000]}{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done


def temp_dir():
    """A directory that is removed when the test ends."""
    import shutil
    path = f"{os.environ.get('TMPDIR', '/tmp')}/lisp-test-{os.urandom(6).hex()}"
    os.mkdir(path)
    defer(shutil.rmtree, path)
    return path


def results_path(name):
    """A new path for a file of this test in $LISP_RESULTS, or None if that is not set."""
    if "LISP_RESULTS" not in os.environ:
        return None
    folder = f"{os.environ['LISP_RESULTS']}/{TOPIC}"
    os.makedirs(folder, exist_ok=True)
    case = "".join(c if c.isalnum() or c in "=_" else "-" for c in current())
    return f"{folder}/{next(_serial):03}-{case:.100}-{name}"


def _die_with_parent():
    libc.call("prctl", libc.PR_SET_PDEATHSIG, int(signal.SIGKILL), 0, 0, 0)


class Background:
    """A program that runs until stop(), or until the test ends. Its output is kept."""

    def __init__(self, command, **popen_arguments):
        argv = _argv(command)
        self.name = os.path.basename(argv[0])
        self._log = os.memfd_create(self.name)
        defer(os.close, self._log)
        self.process = subprocess.Popen(argv, stdin=subprocess.DEVNULL, stdout=self._log,
                                        stderr=self._log, preexec_fn=_die_with_parent,
                                        **popen_arguments)
        self.pid = self.process.pid
        defer(self._finish)

    def output(self):
        """Standard output and standard error so far."""
        return os.pread(self._log, os.fstat(self._log).st_size, 0).decode(errors="replace")

    def running(self):
        return self.process.poll() is None

    def wait_output(self, text, count=1, timeout=PATIENCE):
        """Wait until the program has printed the text so many times."""
        with contextlib.suppress(Failure):
            wait_for(lambda: self.output().count(text) >= count or not self.running(),
                     timeout=timeout)
        if self.output().count(text) < count:
            raise Failure(f"{self.name} did not print {text!r}:\n{self.output()[-4000:]}")

    def wait(self, timeout=PATIENCE):
        """Wait for the program to end by itself; return its exit status."""
        return self.process.wait(timeout)

    def send_signal(self, number):
        self.process.send_signal(number)

    def stop(self, number=signal.SIGTERM):
        """End the program; return its exit status."""
        self.send_signal(number)
        try:
            return self.wait()
        finally:
            self.process.kill()

    def _finish(self):
        try:
            self.stop()
        finally:
            if path := results_path(f"{self.name}.log"):
                with open(path, "w") as file:
                    file.write(self.output())
