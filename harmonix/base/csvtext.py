"""Tables as CSV text."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.tables import Table

_ROWS_AT_ONCE = 50_000
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def _csv_text(text: str) -> str:
    # A spreadsheet would run these as formulas; the apostrophe makes them text.
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\r\n]', text) else text


def cells(column: Array, text: Callable[[str], str], digits: int) -> list[str]:
    if column.dtype.kind == "f":
        # Formatting is most of the cost of a large table, whose orders repeat for every bus.
        repeats = len(column) > 2000 and len(np.unique(column[:2000])) < 1000
        distinct, which = np.unique(column, return_inverse=True) if repeats else (column, None)
        texts = (
            (f"%.{digits}g," * len(distinct) % tuple((distinct + 0.0).tolist()))
            .replace("nan", "")
            .split(",")[:-1]
        )
        return texts if which is None else np.array(texts, dtype=object)[which].tolist()
    values = column.tolist()
    known = {value: text(str(value)) for value in set(values)}
    return list(map(known.__getitem__, values))


def csv_chunks(table: Table, digits: int = 12) -> Iterator[str]:
    yield ",".join(table.columns) + "\n"
    for start in range(0, len(table), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        columns = [cells(table[name][part], _csv_text, digits) for name in table.columns]
        yield "\n".join(map(",".join, zip(*columns))) + "\n"
