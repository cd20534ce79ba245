"""A curve drawn with characters, for a terminal."""

import numpy as np

from harmonix.base.arrays import Array
from harmonix.report.text import number, terminal_width

_HEIGHT = 9
_MARGINS = 12  # the labels on the left, and a tick that overhangs on the right
_WIDEST = 148
_TICK_STEPS = (0.01, 0.05, 0.1, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)


def curve(title: str, orders: Array, ohms: Array, marks: Array | None = None) -> str:
    """Draw ohms on a log axis against order. ``marks`` are orders to point at from below."""
    width = min(terminal_width() - _MARGINS, _WIDEST)
    first, span = orders[0], max(orders[-1] - orders[0], 1e-9)
    axis = np.full(width, "-")
    if marks is not None:
        inside = marks[(marks >= first) & (marks <= first + span)]
        axis[np.round((inside - first) / span * (width - 1)).astype(int)] = "^"
    lines = [
        title,
        *_trace((orders - first) / span * (width - 1), ohms, width),
        f"{'ohms':>9} +{''.join(axis)}",
        f"{'order':>9}  {_ticks(first, span, width)}".rstrip(),
    ]
    return "\n".join(lines)


def _trace(places: Array, ohms: Array, width: int) -> list[str]:
    """Return the labelled rows, from the top. ``places`` are the columns of the points."""
    logs = np.log10(np.maximum(ohms, max(ohms.max() * 1e-5, 1e-30)))
    low, high = logs.min(), max(logs.max(), logs.min() + 0.1)
    # Every column shows the whole range of its points, so that no narrow peak is lost.
    between = np.linspace(0, width - 1, 4 * width)
    logs = np.concatenate([logs, np.interp(between, places, logs)])
    columns = np.round(np.concatenate([places, between])).astype(int)
    rows = np.round((logs - low) / (high - low) * (_HEIGHT - 1)).astype(int)
    canvas = np.full((_HEIGHT, width), " ")
    for column in range(width):
        reached = rows[columns == column]
        canvas[reached.min() : reached.max() + 1, column] = "*"
    lines = []
    for row in reversed(range(_HEIGHT)):
        level_ohm = 10 ** (low + (high - low) * row / (_HEIGHT - 1))
        label = number(level_ohm, ".3g") if row % 4 == 0 else ""
        lines.append(f"{label:>9} |{''.join(canvas[row])}".rstrip())
    return lines


def _ticks(first: float, span: float, width: int) -> str:
    most_ticks = min(10, width // 6)
    step = next(step for step in _TICK_STEPS if span / step <= most_ticks)
    counts = np.arange(np.ceil(first / step), np.floor((first + span) / step + 1e-9) + 1)
    ticks = np.full(width + 2, " ")
    for order in counts * step:
        text = f"{order:.4g}"
        start = min(round((order - first) / span * (width - 1)), width + 1 - len(text))
        ticks[start : start + len(text)] = list(text)
    return "".join(ticks)
