"""Prices from a table."""

import csv
import re

from harmonix.base.errors import InputError, Problem, hint
from harmonix.base.values import fold
from harmonix.case.design_settings import Prices

_PRICE = re.compile(r"\d{1,15}([.,]\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def read_prices(text: str, file: str) -> dict[str, float]:
    """Read a row for each price, with its name and then its value.

    A heading and further columns are ignored.
    """
    delimiter = next((mark for mark in "\t;" if mark in text), ",")
    prices: dict[str, float] = {}
    try:
        rows = list(csv.reader(text.splitlines(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise InputError([Problem("is not a table. Save it as CSV.", file)]) from None
    filled = [
        (line, [cell.strip() for cell in row]) for line, row in enumerate(rows, 1) if any(row)
    ]
    for position, (line, (typed, *cells)) in enumerate(filled):
        name, value = fold(typed), cells[0] if cells else ""
        if position == 0 and name not in Prices.fields and not _PRICE.match(value):
            continue
        if name not in Prices.fields:
            message = f'no price is named "{typed}".{hint(name, Prices.fields)}'
        elif name in prices:
            message = f'"{typed}" is given twice. Keep one.'
        elif not _PRICE.fullmatch(value) or _is_ambiguous(value, cells[1:], delimiter):
            message = (
                f'"{typed}" needs a number of 0 or more, with no sign of currency or of thousands.'
            )
        else:
            prices[name] = float(value.replace(",", "."))
            continue
        raise InputError([Problem(message, file, line)])
    if not prices:
        raise InputError([Problem("has no price. Give a name and a number on each row.", file)])
    return prices


def _is_ambiguous(value: str, further: list[str], delimiter: str) -> bool:
    is_split = delimiter == "," and bool(further) and further[0].isdigit()
    return is_split or bool(_GROUPED.fullmatch(value) and (delimiter == ";" or "," in value))
