"""Where the numbers of a table start, and how the lines above them make its headings."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from statistics import median
from typing import NamedTuple

Row = list[str]
Line = tuple[int, str]  # its number in the file, and its text

VALUE = re.compile(
    r"[+\-−]?[.,]?\d[\d.,:/\-+eE TZ]*(%|[AP]\.? ?M\.?([.,]\d+)?|UTC)?"
    r"|\d{1,2}\.?[ /-][^\W\d]{3,9}\.?[ /-]\d{2,4}.*"
    r"|[^\W\d]{3,9}\.? \d{1,2},? \d{4}( \d+:.*)?",
    re.I,
)
MISSING = re.compile(r"[-–—_*\s]*|n/?a|nan|null|none|ol|#n/a", re.I)
TIME_HEADING = re.compile(
    r"time|date|datum|zeit|heure|fecha|tiempo|^t\b|^t_|^(sec|seconds?|m?s)$"
    r"|(?<![a-z])(temps|tempo|horas?|hor[aá]rio|data|instante?)(?![a-z])",
    re.I,
)

_UNIT = re.compile(
    r"[\[(].*[\])]|%.{0,8}|°.?|-|deg|rad|p\.?u\.?|ohms?|Ω|se[ck](ond|und)?[eos]{0,2}"
    r"|[mkuµμn]?(s|v|a|hz|wh?|varh?|(?-i:VA|va)h?|volts?|amps?|amp[eè]res?) ?(rms|eff|ac|dc|pk)?"
    r"|[dmyjat]{2,4}([-/.][dmyjat]{2,4}){2}.*|hh?:mm.*",
    re.I,
)
_UNITS_LABEL = re.compile(r"(units?|einheit(en)?|unités?|unidad(es?)?|sequence):?", re.I)
_STATISTIC = re.compile(r"(min|max|avg|average|mean|rms|mittel|moy|m[eé]d|m[aá]x|mín)\w*\.?", re.I)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*$')
_ROW_OF_NUMBERS = re.compile(r"\s*[-+]?\d[^,;\t|\"]*[,;\t|]\s*[-+]?\d")
_MOST_LINES_IN_CELL, _MOST_LINES_IN_ROW = 10, 20_000


def whole_rows(lines: Iterable[str]) -> Iterator[Line]:
    """Number the lines, and join those that a line break inside a quoted cell has parted."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if '"' not in line or line.count('"') % 2 == 0 or not _OPEN_QUOTE.search(line):
            yield number, line
            continue
        parts, unquoted, closed = [(number, line)], 0, False
        for later, text in numbered:
            parts.append((later, text))
            unquoted = 0 if '"' in text else unquoted + 1
            # A stray quote must not swallow rows of the table.
            too_long = unquoted > _MOST_LINES_IN_CELL or len(parts) > _MOST_LINES_IN_ROW
            if too_long or _ROW_OF_NUMBERS.match(text):
                break
            if closed := text.count('"') % 2 == 1:
                break
        if closed:
            yield number, " ".join(text.strip("\r\n") for _, text in parts) + "\n"
        else:
            yield from parts


def split_cells(line: str, delimiter: str) -> Row:
    """Return the cells of a line, without the empty ones at its end."""
    line = line.replace("\u00a0", " ").replace("\u202f", " ").replace("\0", "").strip("\r\n")
    if delimiter == " ":
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return trimmed([cell.strip() for cell in cells])


def trimmed(cells: Row) -> Row:
    """Drop the empty cells at the end of a row."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_delimiter(lines: Sequence[str]) -> str:
    """Return the delimiter that splits the most lines into values."""

    def fit(delimiter: str) -> int:
        rows = (split_cells(line, delimiter) for line in lines if delimiter in line)
        fitting = sum(1 for row in rows if len(row) > 1 and is_data(row))
        # A comma or a space also splits the numbers and dates of a table that has another delimiter.
        return fitting * {",": 2, " ": 1}.get(delimiter, 5)

    return max((";", "\t", ",", "|", " "), key=fit)


def is_data(cells: Sequence[str]) -> bool:
    values = sum(1 for cell in cells if VALUE.fullmatch(cell))
    return values > 0 and 2 * values > sum(1 for cell in cells if not MISSING.fullmatch(cell))


def is_word(cell: str) -> bool:
    return not VALUE.fullmatch(cell) and not MISSING.fullmatch(cell)


def _is_header(cells: Sequence[str]) -> bool:
    return 2 * sum(1 for cell in cells if cell and not VALUE.fullmatch(cell)) > len(cells)


def first_data_row(rows: Sequence[Row], least_width: int = 2) -> int | None:
    """Return the row at which the table reaches its usual width, since title lines can hold values too."""
    widths = [len(row) if len(row) >= least_width and is_data(row) else 0 for row in rows]
    if not any(widths):
        return None
    usual = median([width for width in widths if width][-50:])
    last = max(k for k, width in enumerate(widths) if width)
    headers = (
        k for k in range(last) if not widths[k] and len(rows[k]) >= usual and _is_header(rows[k])
    )
    after = next(headers, -1)
    first = next(
        k
        for k, width in enumerate(widths)
        if k > after and width and (after >= 0 or width >= usual)
    )
    # A header of bare orders looks like data, and so do settings such as "Scale,5,5" above a
    # header. The word in their first cell gives them away.
    start = next(
        (k for k in range(first, last + 1) if widths[k] and not is_word(rows[k][0])), first
    )
    skipped = [k for k in range(first, start) if rows[k]]
    is_preamble = len(skipped) == 1 or not all(widths[k] for k in skipped)
    # The names of settings may have a column of their own, which is empty beside the samples.
    is_indented = not any(rows[k][0] for k in range(start, last + 1) if widths[k])
    is_samples = VALUE.fullmatch(rows[start][0]) or (
        is_indented and not all(widths[k] for k in skipped)
    )
    return start if is_preamble and is_samples else first


class Header(NamedTuple):
    """The headings of a table, and the rows that they came from."""

    rows: list[int]  # those that were merged, from the top
    headings: list[str]
    doubtful_title: int | None = None  # a row above them that could have been one of them


def find_header(above: Sequence[Row], first_row: Row) -> Header:
    """Merge the lines of headings and units above a table into one heading for each column."""
    indent = min(
        next(k for k, cell in enumerate(row) if cell) for row in (*above, first_row) if any(row)
    )
    above, width = [row[indent:] for row in above], len(first_row) - indent
    filled = [sum(1 for cell in row if not MISSING.fullmatch(cell)) for row in above]
    full = [k for k, count in enumerate(filled) if count > max(1, width / 2) or count == width]
    if not full:
        return Header([], [])
    lower = [k for k in range(full[-1] + 1, len(above)) if filled[k] and not above[k][0]]
    rows, doubtful = [full[-1], *lower], None
    while (upper := rows[0] - 1) >= 0 and filled[upper]:
        if not _continues_upward(above[upper], [above[k] for k in rows], width):
            spans_table = width > 2 and filled[upper] == width and all(map(is_word, above[upper]))
            if spans_table or not above[upper][0]:
                doubtful = upper
            break
        rows.insert(0, upper)
    return Header(rows, [""] * indent + _merged([above[k] for k in rows]), doubtful)


def _continues_upward(upper: Row, lower: Sequence[Row], width: int) -> bool:
    """Return whether a line belongs to the headings below it, and is no title or setting."""
    names = [cell for cell in upper if cell]
    if not upper[0]:  # a title starts at the margin, or is a phrase on its own
        is_phrase = len(names) == 1 and len(names[0].split()) > 2 and all(lower[0])
        return not is_phrase and len(upper) <= max(width, *map(len, lower))
    spans_table = len(upper) == 1 if width == 1 else len(upper) >= width and len(names) > 1
    if spans_table and all(_is_units(row, upper) for row in lower):
        return True
    if len(names) < 2 or not is_word(upper[0]):
        return False
    headings = _merged(lower)
    unnamed = not all(headings) or all(map(_STATISTIC.fullmatch, lower[0][1:]))
    repeated = len(set(headings)) < len(headings)
    if repeated or (unnamed and len(upper) <= width):
        return spans_table or bool(TIME_HEADING.search(upper[0]))
    return len(upper) == width > 2 and len(set(names)) < len(names) and all(map(is_word, names))


def _is_units(row: Row, upper: Row) -> bool:
    first = row[0]
    of_time = first in ("h", "min") and TIME_HEADING.search(upper[0])
    if first and not (of_time or _UNIT.fullmatch(first) or _UNITS_LABEL.fullmatch(first)):
        return False
    cells = [cell for cell in row[1:] if cell]
    return sum(1 for cell in cells if _UNIT.fullmatch(cell)) >= 0.6 * len(cells)


def _merged(rows: Sequence[Row]) -> list[str]:
    if len(rows) == 1:
        return list(rows[0])
    units = [row for row in rows[1:] if _is_units(row, rows[0])][-1:]
    names = [row for row in rows if not any(row is unit_row for unit_row in units)]
    width = max(map(len, rows))
    spread = [_spread(row, width) for row in names[:-1]]
    headings = [
        " ".join(dict.fromkeys(filter(None, parts)))
        for parts in zip_longest(*spread, names[-1], fillvalue="")
    ]
    headings += [""] * (width - len(headings))
    for k, unit in enumerate(chain(*units)):
        if unit and not _UNITS_LABEL.fullmatch(unit):
            symbol = re.sub(r"%\s+", "%", unit.strip("[]()"))
            headings[k] = f"{headings[k]} ({symbol})".strip()
    return headings


def _spread(row: Row, width: int) -> Row:
    """Return the row with each merged cell repeated in the empty cells to its right."""
    spread = [*row, *[""] * (width - len(row))]
    for k in range(1, width):
        if not spread[k] and not TIME_HEADING.search(spread[k - 1]):
            spread[k] = spread[k - 1]
    return spread


def spaced_headings(line: str) -> Row:
    """Split a line of headings at its spaces, leaving each unit with its name."""
    return re.split(r"\s+(?![\s(\[])", line.strip().lstrip("#%* "))
