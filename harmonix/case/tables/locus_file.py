"""An operator's impedance polygons: a row for each corner, in turn around each polygon."""

import math
import re
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from harmonix.base.orders import in_runs
from harmonix.base.tabular import Sheet
from harmonix.case.tables.headings import ORDER, REACTANCE, RESISTANCE, heading, unread
from harmonix.elements.supply.locus import MOST_CORNERS, Locus

_HEADINGS = {
    "order": ORDER + heading("|orders|band|from|(?:from|first)~order"),
    "last": heading("to|(?:to|last)~order"),
    "r": RESISTANCE,
    "x": REACTANCE,
}
_NUMBER = r"(\d+(?:\.\d+)?)"
_BAND = re.compile(rf"{_NUMBER}(?:\s*(?:-|–|to|\.\.)\s*{_NUMBER})?")


class _Corner(NamedTuple):
    orders: tuple[float, float]  # the first and the last of its polygon
    line: int
    ohms: tuple[float, float]


def read_locus(
    text: str, file: str, max_order: int
) -> tuple[tuple[tuple[float, Locus], ...], list[str]]:
    """Return each polygon with its first order, and any warnings."""
    sheet = Sheet(text.splitlines(keepends=True), file)
    columns = sheet.columns_by_role(_HEADINGS)
    if not {"order", "r", "x"} <= columns.keys():
        message = 'needs the headings "order", "r_ohm" and "x_ohm". "last_order" is optional.'
        raise sheet.refuse(message, sheet.header_line or 1)
    lines, texts, numbers = sheet.read(
        [columns["r"], columns["x"]],
        [columns[role] for role in ("order", "last") if role in columns],
    )
    rows, band = [], None
    for line, cells, (r, x) in zip(lines.tolist(), zip(*texts), numbers.tolist()):
        # A merged cell names its orders only in its first row.
        band = _BAND.fullmatch("-".join(filter(None, cells))) if any(cells) else band
        if band is None or not 0 < float(band[1]) <= float(band[2] or band[1]):
            raise sheet.refuse("needs an order, or a band such as 2-5.", line, columns["order"])
        if not (r >= 0 and math.isfinite(x)):
            raise sheet.refuse("needs an R of at least 0, and an X.", line)
        rows.append(_Corner((float(band[1]), float(band[2] or math.inf)), line, (r, x)))
    loci: dict[float, Locus] = {}
    lasts: dict[float, float] = {}
    for (first, last), group in groupby(rows, key=lambda row: row.orders):
        _, own_lines, corners = zip(*group)
        if any(
            max(first, start) <= min(_end(first, last), _end(start, end))
            for start, end in lasts.items()
        ):
            message = f"order {first:g} overlaps another band. Give each order one run of rows."
            raise sheet.refuse(message, own_lines[0])
        if not 2 <= len(corners) <= MOST_CORNERS or _crosses_itself(corners):
            message = (
                f"needs 2 to {MOST_CORNERS} corners for order {first:g}, in turn around the edge."
            )
            raise sheet.refuse(message, own_lines[0])
        loci[first], lasts[first] = Locus(polygon=corners), last
    return tuple(sorted(loci.items())), unread(sheet, columns) + _gaps(file, lasts, max_order)


def _end(first: float, last: float) -> float:
    return last if last < math.inf else first


def _crosses_itself(corners: tuple[tuple[float, float], ...]) -> bool:
    points = [complex(*corner) for corner in corners]

    def parts(edge: tuple[complex, complex], other: tuple[complex, complex]) -> bool:
        """Return whether the line through ``edge`` has one end of ``other`` on each side."""
        start, stop = edge
        first, second = (((end - start) * (stop - start).conjugate()).imag for end in other)
        return first * second < 0

    pairs = combinations(pairwise([*points, points[0]]), 2)
    return any(parts(first, second) and parts(second, first) for first, second in pairs)


def _gaps(file: str, lasts: dict[float, float], max_order: int) -> list[str]:
    """Return a warning, if the bands leave out some orders that are studied."""
    missed = [
        order
        for order in range(math.ceil(min(lasts)), max_order + 1)
        if order > lasts[max(first for first in lasts if first <= order)]
    ]
    text = f"{file} has no polygon for order {in_runs(missed)}, so the one below stands in."
    return [text] if missed else []
