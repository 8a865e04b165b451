# SPDX-License-Identifier: GPL-2.0
"""Ratios to a peer, held against their limits."""

import json
import os
import sys

_short = []


def ratio(work, ours, peer, theirs, limit, higher=False, chart=True):
    """Print a row, and keep it for the chart. With higher, the limit is a floor."""
    value = ours / theirs
    met = value >= limit if higher else value <= limit
    print(f"{work:44}{ours:>11,.{0 if ours > 500 else 1}f} {peer:>12}"
          f"{theirs:>11,.{0 if theirs > 500 else 1}f}{value:7.2f}x  must be "
          f"{'>=' if higher else '<='} {limit:.2f}x{'' if met else '  SHORT'}", flush=True)
    if not met:
        _short.append(work)
    if not chart:
        return
    with open(f"{os.environ['LISP_RESULTS']}/ratios.jsonl", "a") as file:
        print(json.dumps({"work": work, "peer": peer, "ratio": value, "limit": limit,
                          "higher": higher}), file=file)


def finish():
    sys.exit(f"short of the limit: {'; '.join(_short)}" if _short else 0)
