"""Plain text and tables that fit the terminal."""

import math
import os
import shutil
import sys
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from tabulate import tabulate

from harmonix.base.arrays import Array
from harmonix.base.tables import Table
from harmonix.studies.envelope import highest

WIDTH = 80  # when there is no terminal
MOST_ROWS = 30

_NARROWEST = 40
_WIDEST_PROSE = 100  # longer lines are hard to follow


class Answer(str):
    """The block of a view that gives the verdict. A terminal shows it last, above the prompt."""


def terminal_width() -> int:
    """Return COLUMNS if it is set, or else the width of the terminal that the output goes to."""
    if not sys.stdout.isatty() and not os.environ.get("COLUMNS", "").isdecimal():
        return WIDTH
    return max(shutil.get_terminal_size((WIDTH, 24)).columns, _NARROWEST)


def answer(summary: str) -> Answer:
    return Answer(wrapped(summary))


def wrapped(text: str, indent: str = "  ") -> str:
    width = min(terminal_width(), _WIDEST_PROSE)
    options: dict[str, Any] = {"break_on_hyphens": False, "break_long_words": False}
    # A stand-in for the space keeps a percent sign with its number.
    return "\n".join(
        textwrap.fill(
            line.replace(" %", "\0%"), width, subsequent_indent=indent, **options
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
    """Return the cells of these columns. Each is "name", "name=heading" or "name=heading:format"."""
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
    """Lay out a titled table. A long one shows its first rows, or those highest in ``worst``."""
    more = ""
    if len(table) > MOST_ROWS:
        order = np.arange(len(table)) if worst is None else _highest_first(worst)
        which = "first" if worst is None else "worst"
        more = "\n" + wrapped(
            f"The {which} {MOST_ROWS} of {len(table)} rows. --out DIR writes them all."
        )
        table = table.take(order[:MOST_ROWS])
    if not len(table):
        return f"{wrapped(title)}\n  none"
    shown = _folded(formatted(table, columns))
    body = tabulate(
        list(zip(*(column.cells for column in shown))),
        [column.heading for column in shown],
        disable_numparse=True,
        colalign=[column.side for column in shown],
    )
    return f"{wrapped(title)}\n{body}{more}"


def _highest_first(scores: Array) -> Array:
    """Rank rows. Those that differ only by rounding, such as balanced phases, keep their order."""
    fractions, exponents = np.frexp(np.clip(np.nan_to_num(scores), -1e300, 1e300))
    return np.argsort(-np.ldexp(fractions.round(7), exponents), kind="stable")


def _folded(columns: list[Column]) -> list[Column]:
    """Break the longest names over lines until the table fits. Numbers are never cut."""
    least = [2 + max(map(len, column.heading.split("\n"))) for column in columns]
    widths = [max(floor, *map(len, column.cells)) for floor, column in zip(least, columns)]
    of_names = [k for k, column in enumerate(columns) if column.side == "left"]
    room = terminal_width() - 2 * (len(columns) - 1)
    while sum(widths) > room:
        loose = [k for k in of_names if widths[k] > max(least[k], 8)]
        if not loose:
            break
        widths[max(loose, key=widths.__getitem__)] -= 1
    return [
        column._replace(
            cells=[
                textwrap.fill(cell, width) if len(cell) > width else cell for cell in column.cells
            ]
        )
        for column, width in zip(columns, widths)
    ]


class Listing(NamedTuple):
    """A table as the terminal and the report both show it."""

    title: str
    table: Table
    columns: list[str]
    worst: Array  # ranks the rows, in case there are too many to show


def worst_per_group(table: Table, keys: Sequence[str], score: Array) -> Table:
    """Return the highest row for each combination of the keys, in order of first appearance."""
    return table.take(highest(table, keys, score))
