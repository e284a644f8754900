#!/usr/bin/env python3
"""Draw the table that race.py prints, from standard input, as an SVG plot on standard output."""

import math
import sys
from html import escape

ENGINES = [("BaseX", "#d95f02"), ("Saxon", "#7570b3"), ("xq", "#1b9e77")]
LEFT, TOP, DECADE, ROW = 90, 50, 85, 20
# The axis runs over these powers of ten, in ms.
POWERS = range(-2, 6)


def read_times(lines: list[str]) -> list[tuple[str, list[float]]]:
    rows = (line.split() for line in lines)
    timed = (row for row in rows if len(row) > 4 and row[1].replace(".", "").isdigit())
    return [(row[0], [float(cell) for cell in row[1:4]]) for row in timed]


def place(ms: float) -> float:
    return LEFT + DECADE * (math.log10(max(ms, 10.0 ** POWERS[0])) - POWERS[0])


def dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y}" r="5" fill="{colour}"/>'


def text(x: float, y: float, words: str, anchor: str) -> str:
    return (
        f'<text x="{x:.1f}" y="{y + 4}" text-anchor="{anchor}">{escape(words)}</text>'
    )


def main() -> None:
    rows = read_times(sys.stdin.readlines())
    bottom = TOP + ROW * len(rows)
    size = f'width="{LEFT + DECADE * len(POWERS) - 30}" height="{bottom + 25}"'
    print(f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif">')
    print('<rect width="100%" height="100%" fill="white"/><g font-size="12">')
    for power in POWERS:
        x = place(10.0**power)
        print(f'<path d="M{x:.1f} {TOP - 12}V{bottom - 8}" stroke="#ddd"/>')
        print(text(x, bottom + 5, f"{10.0**power:g} ms", "middle"))
    for at, (name, colour) in enumerate(ENGINES):
        print(
            dot(LEFT + 90 * at, 18, colour),
            text(LEFT + 90 * at + 10, 18, name, "start"),
        )
    for at, (name, times) in enumerate(rows):
        y = TOP + ROW * at
        print(text(LEFT - 15, y, name, "end"))
        print(
            *(
                dot(place(ms), y, colour)
                for ms, (_, colour) in zip(times, ENGINES, strict=True)
            )
        )
    print("</g></svg>")


if __name__ == "__main__":
    main()
