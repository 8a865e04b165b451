# SPDX-License-Identifier: GPL-2.0
"""chart.py RATIOS >SVG: a bar for each cost that has another implementation as its peer."""

import html
import json
import sys

PEERS = "geneve", "ip -batch", "the FIB"
LEFT, SCALE, ROW = 290, 360, 24


def text(x, y, words, anchor="start"):
    return f'<text x="{x:.0f}" y="{y}" text-anchor="{anchor}">{html.escape(words)}</text>'


def main():
    with open(sys.argv[1]) as file:
        rows = [row for row in map(json.loads, file) if row["peer"] in PEERS and not row["higher"]]
    height = ROW * (len(rows) + 2)
    print("<!-- SPDX-License-Identifier: GPL-2.0 -->")
    print(f'<svg xmlns="http://www.w3.org/2000/svg" width="{LEFT + SCALE + 70}" height="{height}" '
          'font-family="sans-serif" font-size="13">')
    print('<rect width="100%" height="100%" fill="white"/>')
    print(text(LEFT, 17, "Our cost as a share of the peer's; shorter is better"))
    for number, row in enumerate(rows, 1):
        y = ROW * number + 6
        print(text(LEFT - 8, y + 13, f"{row['work']} / {row['peer']}", "end"))
        for share, colour in (1, "#dddddd"), (row["ratio"], "#2b6cb0"):
            print(f'<rect x="{LEFT}" y="{y}" width="{SCALE * share:.0f}" height="17" '
                  f'fill="{colour}"/>')
        print(text(LEFT + SCALE * max(1, row["ratio"]) + 8, y + 13, f"{row['ratio']:.2f}x"))
    print("</svg>")


main()
