"""Plain-text tables for a terminal of 80 columns."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from tabulate import tabulate

from harmonix.base.arrays import Array
from harmonix.base.tables import Table
from harmonix.studies.envelope import highest

WIDTH = 80
MOST_ROWS = 30


def wrapped(text: str, indent: str = "  ") -> str:
    options: dict[str, Any] = {"break_on_hyphens": False, "break_long_words": False}
    # A stand-in for the space keeps a percent sign with its number.
    return "\n".join(
        textwrap.fill(
            line.replace(" %", "\0%"), WIDTH, subsequent_indent=indent, **options
        ).replace("\0", " ")
        for line in text.splitlines()
    )


def number(value: Any, style: str) -> str:
    if isinstance(value, str):
        return value
    if math.isnan(value):
        return "-"
    if math.isinf(value) and style.endswith("f"):
        return "-" if value < 0 else "unbounded"
    if style.endswith("g") and 10 ** int(style[1:-1] or 6) <= abs(value) < 1e9:
        style = ".0f"
    text = format(value, style)
    return text.lstrip("-") if not text.strip("-0.") else text


class Column(NamedTuple):
    heading: str
    cells: list[str]
    side: str


def formatted(table: Table, columns: Sequence[str]) -> list[Column]:
    """Each column is "name", "name=heading" or "name=heading:format"."""
    found = []
    for column in columns:
        label, _, style = column.partition(":")
        name, _, heading = label.partition("=")
        if name != "scenario" or (table[name] != "base").any():
            cells = [number(value, style or ".4g") for value in table[name].tolist()]
            found.append(
                Column(heading or name, cells, "left" if table[name].dtype == object else "right")
            )
    return found


def grid(title: str, table: Table, columns: Sequence[str], worst: Array | None = None) -> str:
    """A titled table. A long one shows the rows that rank highest in ``worst``, or the first ones."""
    more = ""
    if len(table) > MOST_ROWS:
        order = np.arange(len(table)) if worst is None else _highest_first(worst)
        which = "first" if worst is None else "worst"
        more = f"\nThe {which} {MOST_ROWS} of {len(table)} rows. --out DIR writes them all."
        table = table.take(order[:MOST_ROWS])
    headings, cells, sides = map(list, zip(*formatted(table, columns)))
    if not len(table):
        return f"{wrapped(title)}\n  none"
    _fold_names(headings, cells, sides)
    body = tabulate(list(zip(*cells)), headings, disable_numparse=True, colalign=sides)
    return f"{wrapped(title)}\n{body}{more}"


def _highest_first(scores: Array) -> Array:
    """Rows that differ only by rounding, such as balanced phases, keep their order."""
    fractions, exponents = np.frexp(np.clip(np.nan_to_num(scores), -1e300, 1e300))
    return np.argsort(-np.ldexp(fractions.round(7), exponents), kind="stable")


def _fold_names(headings: list[str], cells: list[list[str]], sides: list[str]) -> None:
    """Break the longest names over lines until the table fits. Numbers are never cut."""
    least = [2 + max(map(len, heading.split("\n"))) for heading in headings]
    widths = [max(floor, *map(len, column)) for floor, column in zip(least, cells)]
    while sum(widths) + 2 * (len(widths) - 1) > WIDTH:
        loose = [
            k for k, side in enumerate(sides) if side == "left" and widths[k] > max(least[k], 8)
        ]
        if not loose:
            break
        widths[max(loose, key=widths.__getitem__)] -= 1
    for column, width in zip(cells, widths):
        column[:] = [textwrap.fill(cell, width) if len(cell) > width else cell for cell in column]


def worst_per_group(table: Table, keys: Sequence[str], score: Array) -> Table:
    """For each combination of the key columns, in order of first appearance, its highest row."""
    return table.take(highest(table, keys, score))
