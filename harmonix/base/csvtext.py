"""Tables as CSV text."""

import csv
import io
import re
from collections.abc import Callable, Iterator

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.tables import Table

_ROWS_AT_ONCE = 10_000
_SAMPLE_ROWS = 2000
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def csv_chunks(table: Table, digits: int = 12, headings: bool = True) -> Iterator[str]:
    """Yield the text of a table in pieces, the headings first.

    The csv module quotes each distinct text once. Giving it whole rows would take much longer.
    """
    if headings:
        yield ",".join(map(_csv_cell, table.columns)) + "\n"
    for start in range(0, len(table), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        columns = [cells(table[name][part], _csv_cell, digits) for name in table.columns]
        yield "\n".join(map(",".join, zip(*columns))) + "\n"


def cells(column: Array, text: Callable[[str], str], digits: int) -> list[str]:
    """Return a column's cells. Floats get ``digits`` figures, and ``text`` escapes anything else."""
    if column.dtype.kind != "f":
        values = column.tolist()
        escaped = {value: text(str(value)) for value in set(values)}
        return list(map(escaped.__getitem__, values))
    # Formatting is most of the cost of a large table, whose orders repeat for every bus.
    if len(column) > _SAMPLE_ROWS and len(np.unique(column[:_SAMPLE_ROWS])) < _SAMPLE_ROWS / 2:
        distinct, which = np.unique(column, return_inverse=True)
        return np.array(_number_cells(distinct, digits), dtype=object)[which].tolist()
    return _number_cells(column, digits)


def _number_cells(numbers: Array, digits: int) -> list[str]:
    """Format all the numbers in one operation, which is fastest. NaN is an empty cell."""
    template = f"%.{digits}g," * len(numbers)
    text = template % tuple((numbers + 0.0).tolist())  # adding zero turns -0.0 into 0.0
    return text.replace("nan", "").split(",")[:-1]


def _csv_cell(text: str) -> str:
    if not text:
        return text  # the csv module would quote it, taking it for a whole row
    # A spreadsheet would run these as formulas; the apostrophe makes them text.
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text):
        text = "'" + text
    line = io.StringIO()
    csv.writer(line).writerow([text])
    return line.getvalue().removesuffix("\r\n")
