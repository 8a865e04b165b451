# SPDX-License-Identifier: GPL-2.0
"""Asking lispctl doctor, and doing as it says."""

import json

from .ktap import Failure, check, eq, wait_for

FAULT_FOUND = 7


class Diagnosis:
    """One run, which watches no counters unless the arguments have "wait"."""

    def __init__(self, ns, arguments=""):
        self._ns = ns
        done = ns.run(f"lispctl -j doctor {arguments} {'' if 'wait' in arguments else 'wait 0'}",
                      status=None)
        check(done.stdout, done.stderr)
        self.findings = json.loads(done.stdout)["findings"]
        self.faults, self.warnings, self.notes = (
            {each["check"] for each in self.findings if each["severity"] == severity}
            for severity in ("fault", "warning", "note"))
        self.text = "\n".join(each["message"] for each in self.findings)
        self.commands = [line for each in self.findings for line in each["commands"]]
        eq(done.returncode, FAULT_FOUND if self.faults else 0, "the exit code")

    def expect(self, *faults, warnings=(), saying=""):
        eq((self.faults, self.warnings), (set(faults), set(warnings)), self.text)
        check(saying in self.text, f"{saying!r} is not in:\n{self.text}")
        return self

    def obey(self):
        check(self.commands, f"no command was suggested for:\n{self.text}")
        self._ns.run(["sh", "-ec", "\n".join(self.commands)])


def eventually(ns, arguments, *faults, **details):
    """For what takes time to show, or depends on traffic during the doctor's second"""
    def matches():
        try:
            return Diagnosis(ns, arguments).expect(*faults, **details)
        except Failure as failure:
            last[:] = [failure]

    last = []
    try:
        return wait_for(matches)
    except Failure:
        raise last[0] from None
