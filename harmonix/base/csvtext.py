"""Tables as CSV text."""

import re
from collections.abc import Callable, Iterator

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
    values = column.tolist()
    if column.dtype.kind == "f":
        return [f"{value + 0.0:.{digits}g}" if value == value else "" for value in values]
    known = {value: text(str(value)) for value in set(values)}
    return list(map(known.__getitem__, values))


def csv_chunks(table: Table, digits: int = 12) -> Iterator[str]:
    yield ",".join(table.columns) + "\n"
    for start in range(0, len(table), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        columns = [cells(table[name][part], _csv_text, digits) for name in table.columns]
        yield "\n".join(map(",".join, zip(*columns))) + "\n"
