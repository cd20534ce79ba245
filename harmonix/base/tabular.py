"""Delimited text as meters and spreadsheets save it."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import InputError, Problem
from harmonix.base.files import encoding_of

MAX_TABLE_BYTES = 2_000_000_000
MAX_LINE_CHARACTERS = 1_000_000
_HEAD_LINES = 400
_BLOCK_CHARACTERS = 8_000_000

_VALUE = re.compile(
    r"[+\-−]?[.,]?\d[\d.,:/\-+eE TZ]*(\s*[%]|\s*[AP]M)?|\d{1,2}[ -][A-Z]{3}[ -]\d{2,4}.*", re.I
)
_MISSING = re.compile(r"[-–—_*\s]*|n/?a|nan|null|none|ol|#n/a", re.I)
_STARTS_WITH_WORD = re.compile(r"[^\W\d]")
_COMMA = re.compile(r"[+-]?[\d.]*,\d+([eE][+-]?\d+)?")
_POINT = re.compile(r"[+-]?[\d,]*\.\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?\d{1,3}([ ,.'])\d{3}(?:\1\d{3})*([.,])\d+")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def file_lines(path: Path) -> Iterator[str]:
    """The lines of a file that may be too large to hold as text."""
    try:
        if path.stat().st_size > MAX_TABLE_BYTES:
            raise InputError([Problem("is larger than the limit of 2 GB. Split it.", str(path))])
        with path.open("rb") as file:
            head = file.read(1_000_000)
        # The cut may fall inside a character, which would pass for another encoding.
        encoding = encoding_of(
            head if len(head) < 1_000_000 else head[: head.rfind(b"\n") + 1] or head
        )
        with path.open(encoding=encoding, errors="replace") as text:
            while line := text.readline(MAX_LINE_CHARACTERS):
                if len(line) == MAX_LINE_CHARACTERS:
                    raise InputError(
                        [
                            Problem(
                                "has a line of over a million characters, so it is no table.",
                                str(path),
                            )
                        ]
                    )
                yield line
    except OSError as error:
        raise InputError(
            [Problem(f"cannot read the file: {error.strerror}. Check the path.", str(path))]
        ) from None


class Columns(NamedTuple):
    lines: Array  # of each row in the file
    texts: list[list[str]]
    numbers: Array  # [row, column], NaN where a value is missing


class Sheet:
    """A table whose header has been found. Its rows can be read once."""

    def __init__(self, lines: Iterable[str], file: str, decimal: str | None = None) -> None:
        self.file, self._decimal = file, decimal
        self._rest = iter(lines)
        head = list(islice(self._rest, _HEAD_LINES))
        self.delimiter = max((";", "\t", ",", "|", " "), key=lambda mark: self._fit(head, mark))
        rows = [self._cells(line) for line in head]
        first = self._first_data_row(rows)
        below = next((k for k in range(first + 1, len(rows)) if rows[k]), first)
        if _STARTS_WITH_WORD.match(rows[first][0]) and _VALUE.fullmatch(rows[below][0]):
            first = below  # that was a header of bare numbers, such as orders
        width = len(rows[first])
        above = [
            k
            for k in range(first)
            if sum(map(bool, rows[k])) > max(1, width / 2) or sum(map(bool, rows[k])) == width
        ]
        units = len(above) > 1 and above[-1] == above[-2] + 1 and _only_units(rows[above[-1]])
        self.header_line = above[-1 - units] + 1 if above else 0
        self.header = list(rows[self.header_line - 1]) if above else []
        for k, unit in enumerate(rows[above[-1]][: len(self.header)] if units else ()):
            self.header[k] += f" ({unit.strip('[]()')})" if unit else ""
        self.width = max(width, len(self.header))
        self.sample = [row for row in rows[first:] if any(row)]
        self._start, self._rest = first + 1, chain(head[first:], self._rest)

    def refuse(self, message: str, line: int = 0, column: int | None = None) -> InputError:
        name = (
            ""
            if column is None
            else self.header[column]
            if column < len(self.header)
            else f"column {column + 1}"
        )
        return InputError([Problem(message, self.file, line, name)])

    def columns_by_role(self, patterns: Mapping[str, str]) -> dict[str, int]:
        """A heading takes the first role whose pattern it fits, and a role its first heading."""
        found: dict[str, int] = {}
        for k, heading in enumerate(self.header):
            for role in [role for role in patterns if re.fullmatch(patterns[role], heading, re.I)][
                :1
            ]:
                found.setdefault(role, k)
        return found

    def holds_words(self, column: int) -> bool:
        """Whether a column has no number at all, as with a status or a comment."""
        cells = [
            row[column]
            for row in self.sample
            if column < len(row) and not _MISSING.fullmatch(row[column])
        ]
        return bool(cells) and not any(map(_VALUE.match, cells))

    def _cells(self, line: str, delimiter: str | None = None) -> list[str]:
        line = line.replace("\u00a0", " ").replace("\0", "").strip("\r\n")
        delimiter = delimiter or self.delimiter
        try:
            cells = (
                line.split()
                if delimiter == " "
                else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            )
        except csv.Error:
            cells = [line]
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _fit(self, lines: Sequence[str], delimiter: str) -> int:
        """How many lines this delimiter splits into values."""
        rows = (self._cells(line, delimiter) for line in lines)
        fitting = sum(len(row) > 1 and _is_data(row) for row in rows)
        # A comma or a space also splits the numbers and dates of a table that has another delimiter.
        return fitting * {",": 2, " ": 1}.get(delimiter, 5)

    def _first_data_row(self, rows: list[list[str]]) -> int:
        """Title lines can hold values too, so the table starts where its usual width does."""
        widths = [len(row) if len(row) > 1 and _is_data(row) else 0 for row in rows]
        if not any(widths):
            raise self.refuse(
                "has no rows of numbers. Save it as a table with commas, semicolons or tabs."
            )
        usual = np.median([width for width in widths if width][-50:])
        headers = [
            k
            for k, row in enumerate(rows)
            if not widths[k] and len(row) >= usual and _is_header(row)
        ]
        last = max(k for k, width in enumerate(widths) if width)
        after = next((k for k in headers if k < last), -1)
        return next(
            k
            for k, width in enumerate(widths)
            if k > after and width and (after >= 0 or width >= usual)
        )

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        cells = [(row[k].rstrip("% "), k) for row in self.sample for k in columns if k < len(row)]
        commas = [(cell, k) for cell, k in cells if _COMMA.fullmatch(cell)]
        if self._decimal or not commas:
            return self._decimal or "."
        points = [cell for cell, _ in cells if _POINT.fullmatch(cell)]
        sure = any(not _THOUSANDS.fullmatch(cell) for cell, _ in commas) or self.delimiter == ";"
        if sure and not points:
            return ","
        cell, column = commas[0]
        line = self._start + next(
            k for k, row in enumerate(self.sample) if any(c.rstrip("% ") == cell for c in row)
        )
        message = (
            f'the comma in "{cell}" could mark decimals or thousands. Save the file with one '
            "decimal mark and no thousands separator."
        )
        raise self.refuse(message, line, column)

    def read(self, numeric: Sequence[int], textual: Sequence[int] = ()) -> Columns:
        mark, number = self._decimal_mark(numeric), self._start
        lines: list[int] = []
        texts: list[list[str]] = [[] for _ in textual]
        blocks = [np.zeros((0, len(numeric)))]
        count = max(1, _BLOCK_CHARACTERS // (8 * self.width))
        while block := list(islice(self._rest, count)):
            # Empty rows and a repeated header carry nothing.
            kept = [
                (number + k, line)
                for k, line in enumerate(block)
                if line.strip(' \t\r\n,;|"\u00a0\x1a')
            ]
            kept = [(k, line) for k, line in kept if not self._repeats_header(line)]
            number += len(block)
            if not kept:
                continue
            lines += [k for k, _ in kept]
            for _, line in kept if textual else ():
                plain = '"' not in line and self.delimiter != " "
                cells = line.split(self.delimiter, max(textual) + 1) if plain else self._cells(line)
                for column, k in zip(texts, textual):
                    column.append(cells[k].strip() if k < len(cells) else "")
            blocks.append(self._numbers(kept, numeric, mark))
        return Columns(np.array(lines), texts, np.concatenate(blocks))

    def _repeats_header(self, line: str) -> bool:
        return (
            bool(self.header and self.header[0])
            and line.lstrip('"').startswith(self.header[0])
            and not _is_data(self._cells(line))
        )

    def _numbers(self, rows: list[tuple[int, str]], columns: Sequence[int], mark: str) -> Array:
        text = "".join(line if line[-1] == "\n" else line + "\n" for _, line in rows)
        d = self.delimiter
        if (
            d != " "
            and '"' not in text
            and (mark == "." or d != ",")
            and all(line.rstrip(f" \r\n{d}").count(d) < self.width for _, line in rows)
        ):
            # The usual table goes through NumPy's parser, and anything else cell by cell.
            if mark == ",":
                text = text.replace(".", "!").replace(",", ".")
            text = (
                text.replace("- - -", "nan")
                .replace(d + d, f"{d}nan{d}")
                .replace(d + d, f"{d}nan{d}")
                .replace(d + "\n", f"{d}nan\n")
            )
            try:
                values = np.loadtxt(
                    text.split("\n"), delimiter=d, usecols=columns, ndmin=2, comments=None
                )
                if not np.isinf(values).any() and len(values) == len(rows):
                    return values
            except ValueError:
                pass
        return np.array([self._row(number, line, columns, mark) for number, line in rows])

    def _row(self, number: int, line: str, columns: Sequence[int], mark: str) -> list[float]:
        cells, values = self._cells(line), []
        if len(cells) > self.width:
            message = (
                f"has {len(cells)} cells, and the table has {self.width}. "
                "Is a decimal comma splitting a number?"
            )
            raise self.refuse(message, number)
        for k in columns:
            cell = cells[k] if k < len(cells) else ""
            text = cell.replace("−", "-").rstrip("% ")
            # Beside a decimal mark, a thousands separator cannot be mistaken.
            if (grouped := _GROUPED.fullmatch(text)) and grouped[1] != grouped[2] == mark:
                text = text.replace(grouped[1], "")
            try:
                value = float(text.replace(".", "!").replace(",", ".") if mark == "," else text)
            except ValueError:
                value = np.nan if _MISSING.fullmatch(cell) else np.inf
            if value in (np.inf, -np.inf):
                raise self.refuse(
                    (
                        f'"{cell[:40]}" is not a number with "{mark}" for '
                        "decimals. Correct it, or leave it empty."
                    ),
                    number,
                    k,
                )
            values.append(value)
        return values


def _is_data(cells: Sequence[str]) -> bool:
    values = sum(bool(_VALUE.fullmatch(cell)) for cell in cells)
    return values > 0 and 2 * values > sum(not _MISSING.fullmatch(cell) for cell in cells)


def _is_header(cells: Sequence[str]) -> bool:
    return 2 * sum(bool(cell) and not _VALUE.fullmatch(cell) for cell in cells) > len(cells)


def _only_units(cells: Sequence[str]) -> bool:
    unit = re.compile(
        r"[\[(]?(|[mkuµn]?(s|sec|v|a|hz)|second|volts?|amps?|ampere|%|deg|°|-)[\])]?", re.I
    )
    return all(map(unit.fullmatch, cells))


def open_sheet(path: Path, decimal: str | None = None) -> Sheet:
    """Open the table of a recording."""
    return Sheet(file_lines(path), str(path), decimal)
