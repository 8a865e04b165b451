# SPDX-License-Identifier: GPL-2.0
"""A device's counters, as "lispctl -j stats" shows them."""

import contextlib

from .ktap import Failure, eq, wait_for


class Counters:
    """Remembers the counters, to tell how they have changed since."""

    def __init__(self, ns, dev="lisp0"):
        self._ns, self._dev = ns, dev
        self.base = self.read()

    def read(self):
        """The present values, by name."""
        stats, = (row for row in self._ns.lispctl_json("stats") if row["dev"] == self._dev)
        return {name: value for name, value in stats.items() if isinstance(value, int)}

    def changes(self):
        """The differences that are not zero, by name."""
        return {name: value - self.base[name] for name, value in self.read().items()
                if value != self.base[name]}

    def expect(self, **want):
        """Wait for these counters to rise by exactly so much, with no drop counter rising
        that is not named. Then count anew from there."""
        def arrived():
            nonlocal changes
            changes = self.changes()
            return all(abs(changes.get(name, 0)) >= abs(want[name]) for name in want)

        changes = {}
        eq(set(want) - set(self.base), set(), "unknown counters")
        with contextlib.suppress(Failure):
            wait_for(arrived)
        names = set(want) | {name for name in changes if "_drop_" in name}
        eq({name: changes.get(name, 0) for name in names}, want,
           f"counters of {self._dev} in {self._ns}, where all changes are {changes}")
        for name, change in changes.items():
            self.base[name] += change
