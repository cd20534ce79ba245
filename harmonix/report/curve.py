"""A curve drawn with characters, for a terminal."""

import numpy as np

from harmonix.base.arrays import Array
from harmonix.report.text import number

_WIDTH, _HEIGHT = 68, 9


def curve(title: str, orders: Array, ohms: Array, marks: Array | None = None) -> str:
    """Ohms on a log axis against order. ``marks`` are orders to point at from below."""
    first, span = orders[0], max(orders[-1] - orders[0], 1e-9)
    logs = np.log10(np.maximum(ohms, max(ohms.max() * 1e-5, 1e-30)))
    low, high = logs.min(), max(logs.max(), logs.min() + 0.1)
    # Every column shows the whole range of its points, so that no narrow peak is lost.
    across = np.linspace(0, _WIDTH - 1, 4 * _WIDTH)
    places = np.concatenate([(orders - first) / span * (_WIDTH - 1), across])
    levels = (np.concatenate([logs, np.interp(across, places[: len(logs)], logs)]) - low) / (
        high - low
    )
    columns, rows = np.round(places).astype(int), np.round(levels * (_HEIGHT - 1)).astype(int)
    canvas = np.full((_HEIGHT, _WIDTH), " ")
    for column in range(_WIDTH):
        own = rows[columns == column]
        canvas[own.min() : own.max() + 1, column] = "*"
    lines = [title]
    for row in reversed(range(_HEIGHT)):
        label = (
            number(10 ** (low + (high - low) * row / (_HEIGHT - 1)), ".3g") if row % 4 == 0 else ""
        )
        lines.append(f"{label:>9} |{''.join(canvas[row])}".rstrip())
    axis = np.full(_WIDTH, "-")
    if marks is not None:
        inside = marks[(marks >= first) & (marks <= first + span)]
        axis[np.round((inside - first) / span * (_WIDTH - 1)).astype(int)] = "^"
    ticks = np.full(_WIDTH + 2, " ")
    step = next(s for s in (0.01, 0.05, 0.1, 0.5, 1, 2, 5, 10, 20, 50, 100, 200) if span / s <= 10)
    for order in (
        np.arange(np.ceil(first / step), np.floor((first + span) / step + 1e-9) + 1) * step
    ):
        text = f"{order:.4g}"
        start = min(round((order - first) / span * (_WIDTH - 1)), _WIDTH + 1 - len(text))
        ticks[start : start + len(text)] = list(text)
    return "\n".join(
        [*lines, f"{'ohms':>9} +{''.join(axis)}", f"{'order':>9}  {''.join(ticks)}".rstrip()]
    )
