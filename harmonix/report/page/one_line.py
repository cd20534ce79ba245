"""Draws the one-line diagram, on sheets that fit an A4 page. Lengths are in points."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from harmonix.case.model import Scenario
from harmonix.report.page.one_line_rows import BusRow, Equipment, Outline, TypedKeys
from harmonix.report.plots import sheet as symbols
from harmonix.report.plots.canvas import COLOURS, INK
from harmonix.report.plots.sheet import (
    FAINT,
    PAGE_WIDTH,
    SYMBOL_LENGTH,
    Drawing,
    box,
    fitted,
    text_width,
)

MOST_BUSES, _MOST_NOTABLE = 60, 18
SHEET_HEIGHT = 1.3 * PAGE_WIDTH  # 234 mm, across the 180 mm inside the margins of A4
_KEY_HEIGHT = 36
_LEFT, _RIGHT, _INDENT = 16, PAGE_WIDTH - 4, 22
_ABOVE_BAR, _BELOW_BAR, _HEADING = 42, 33, 16
_SLOT, _FIRST_SLOT, _LABEL_GAP = 106, 250, 14
_PCC_LEFT, _PCC_NAME_WIDTH = 370, 80
_TIER, _MOST_TIERS = 38, 3
_SMALL = 8.0
_NEAR_SHARE = 0.75


class ThdMark(NamedTuple):
    """How a bus is shown, by its voltage THD against its limit."""

    colour: str
    sign: str
    meaning: str


_LOW = ThdMark(COLOURS[0], "", "under 75 %")
_NEAR = ThdMark("#a86a00", "◆", "75 to 100 %")
_OVER = ThdMark("#b00020", "▲", "over")
_DEAD = ThdMark("#7d8890", "", "no voltage")


def _level(row: BusRow) -> ThdMark:
    if row.thd_pct is None or math.isnan(row.thd_pct):
        return _DEAD
    if row.thd_pct > row.limit_pct:
        return _OVER
    return _NEAR if row.thd_pct > _NEAR_SHARE * row.limit_pct else _LOW


def _x(column: int) -> float:
    return _LEFT + _INDENT * column


def _feed_label(feed: Equipment) -> str:
    name = fitted(feed.name, 130, _SMALL)
    return f"{name}, {feed.detail}" if feed.detail else name


def _tiers(row: BusRow) -> list[list[Equipment]]:
    """Return a bus's equipment in lines across the sheet. What has no room is counted, loads first."""
    nearest = _x(row.column) + _INDENT + _LABEL_GAP
    shown, across = row.attached, int((PAGE_WIDTH + _LABEL_GAP - nearest) // _SLOT)
    if len(shown) > (room := across * _MOST_TIERS):
        shown = sorted(shown, key=_insignificance)[: room - 1]
        rest = len(row.attached) - len(shown)
        shown.append(Equipment(symbols.LOAD, f"{rest} more", "see input data"))
    return [shown[start : start + across] for start in range(0, len(shown), across)]


def _insignificance(item: Equipment) -> tuple[bool, bool]:
    return item.symbol is symbols.LOAD, item.symbol in (symbols.MOTOR, symbols.RECTIFIER)


def _first_slot(tiers: list[list[Equipment]]) -> float:
    return min(_FIRST_SLOT, PAGE_WIDTH + _LABEL_GAP - _SLOT * len(tiers[0]))


def _depth(row: BusRow) -> float:
    """Return how far a bus's equipment hangs below its bar."""
    tiers = _tiers(row)
    return _BELOW_BAR + _TIER * (len(tiers) - 1) if tiers else 0


def _pitch(upper: BusRow, lower: BusRow) -> float:
    """Return the distance between two bars. A feed stands beside the equipment above it if it can."""
    if not upper.attached:
        return _ABOVE_BAR
    feed_right = _x(lower.column) + _LABEL_GAP
    if lower.feed:
        feed_right += text_width(_feed_label(lower.feed), _SMALL)
    if feed_right + _LABEL_GAP < _first_slot(_tiers(upper)):
        return _depth(upper) + _HEADING
    return _depth(upper) + _ABOVE_BAR - 6


def _bar_levels(rows: Sequence[BusRow]) -> list[float]:
    levels: list[float] = [_ABOVE_BAR]
    for upper, lower in pairwise(rows):
        levels.append(levels[-1] + _pitch(upper, lower))
    return levels


def _rows_that_fit(rows: Sequence[BusRow]) -> int:
    feet = [y + _depth(row) for row, y in zip(rows, _bar_levels(rows))]
    return len([foot for foot in feet if foot + _KEY_HEIGHT <= SHEET_HEIGHT])


def _draw_feed(sheet: Drawing, row: BusRow, y: float, top: float) -> None:
    """Draw the conductors that come down to a bar at ``y`` from the row above, which ends at ``top``."""
    x, symbol_top = _x(row.column), y - SYMBOL_LENGTH - 3
    for column in row.passing_columns:
        sheet.wire((_x(column), top), (_x(column), y))
    if row.feed is None:
        return
    sheet.wire((x, y - 3), (x, y))
    if row.parent_column is None:  # a supply stands on its bus
        sheet.symbol(row.feed.symbol.transformed(Affine2D().scale(-1)), (x, y - 3))
    else:
        parent_x, tee = _x(row.parent_column), symbol_top - 2
        sheet.wire((parent_x, top), (parent_x, tee), (x, tee), (x, symbol_top))
        sheet.symbol(row.feed.symbol, (x, symbol_top))
    sheet.label((x + _LABEL_GAP, y - 20), _feed_label(row.feed), color=FAINT, size=_SMALL)


def _draw_bar(sheet: Drawing, row: BusRow, y: float) -> None:
    x, level = _x(row.column), _level(row)
    sheet.wire((x - 10, y), (_RIGHT, y), edgecolor=level.colour, linewidth=3.2, zorder=2, gid="bus")
    name = fitted(row.bus, _PCC_LEFT - x - 90, weight="bold")
    sheet.label((x + _LABEL_GAP, y - 6), name, weight="bold")
    sheet.label((x + _LABEL_GAP + text_width(name, weight="bold") + 7, y - 6), row.voltage)
    reading = level.meaning if level is _DEAD else f"{level.sign} THD {row.thd_pct:.2f} %".strip()
    sheet.label((_RIGHT, y - 6), reading, color=level.colour, weight="bold", ha="right")
    if row.pccs:
        words = f"PCC {fitted(', '.join(row.pccs), _PCC_NAME_WIDTH, _SMALL, 'bold')}"
        right = _PCC_LEFT + text_width(words, _SMALL, "bold") + 10
        sheet.stroke(box(_PCC_LEFT, y - 14, right, y - 2), fill=True, facecolor=INK, gid="pcc")
        style: dict[str, Any] = {"color": "white", "weight": "bold", "size": _SMALL, "ha": "center"}
        sheet.label(((_PCC_LEFT + right) / 2, y - 5), words, **style)


def _draw_equipment(sheet: Drawing, item: Equipment, x: float, y: float) -> None:
    width = _SLOT - 2 * _LABEL_GAP - 2
    sheet.symbol(item.symbol, (x, y), linestyle="solid" if item.in_service else (0, (1.5, 2)))
    sheet.label((x + _LABEL_GAP, y + 16), fitted(item.name, width, _SMALL), size=_SMALL)
    detail = fitted(item.detail, width, _SMALL)
    sheet.label((x + _LABEL_GAP, y + 27), detail, color=FAINT, size=_SMALL)


def _draw_attached(sheet: Drawing, row: BusRow, y: float) -> None:
    tiers = _tiers(row)
    for index, tier in enumerate(tiers):
        left, top = _first_slot(tiers), y + _TIER * index
        if index > 0:  # it hangs from an extension of the bar
            drop, right = left - 18, left + _SLOT * (len(tier) - 1)
            corners = (drop, top - _TIER), (drop, top), (right, top)
            sheet.wire(*corners, edgecolor=_level(row).colour, linewidth=1.8)
        for place, item in enumerate(tier):
            _draw_equipment(sheet, item, left + _SLOT * place, top)


def _draw_key(sheet: Drawing, y: float, remark: str) -> None:
    words = "Voltage THD in percent of nominal. Against the bus's limit:"
    sheet.label((4, y), words, color=FAINT, size=_SMALL)
    x = 4 + text_width(words, _SMALL)
    for level in (_LOW, _NEAR, _OVER):
        words = f"{level.sign} {level.meaning}".strip()
        sheet.label((x + 12, y), words, color=level.colour, size=_SMALL, weight="bold")
        x += 12 + text_width(words, _SMALL, "bold")
    sheet.label((4, y + 12), remark, color=FAINT, size=_SMALL)


def _sheet(rows: Sequence[BusRow], remark: str) -> Figure:
    levels = _bar_levels(rows)
    foot = levels[-1] + _depth(rows[-1])
    sheet = Drawing(PAGE_WIDTH, foot + _KEY_HEIGHT)
    for row, y, top in zip(rows, levels, [0, *levels]):
        _draw_feed(sheet, row, y, top)
        _draw_bar(sheet, row, y)
        _draw_attached(sheet, row, y)
    last = rows[-1]
    # These conductors go on to the next sheet.
    for column in (
        [*last.passing_columns, last.column] if last.feeds_others else last.passing_columns
    ):
        sheet.wire((_x(column), levels[-1]), (_x(column), foot))
    _draw_key(sheet, foot + 18, remark)
    return sheet.figure


def _omission(outline: Outline, rows: Sequence[BusRow]) -> str:
    if len(rows) == len(outline.buses):
        return ""
    return (
        f"It shows {len(rows)} of {len(outline.buses):,} buses, chosen from the supply, PCCs, "
        "the most distorted, banks, and where their paths part."
    )


def one_line_sheets(
    scenario: Scenario, thd_pct: Mapping[str, float], typed: TypedKeys | None = None
) -> list[Callable[[], Figure]]:
    """Return a drawing for each sheet that it takes to show every bus, up to MOST_BUSES of them.

    ``thd_pct`` is the voltage THD of each live bus, in percent of nominal. ``typed`` chooses the units.
    """
    outline = Outline(scenario, thd_pct, typed or {})
    is_large = len(outline.buses) > MOST_BUSES
    rows = outline.rows(outline.notable(_MOST_NOTABLE) if is_large else outline.buses)
    omission, parts = _omission(outline, rows), []
    while rows:
        count = _rows_that_fit(rows)
        parts.append(rows[:count])
        rows = rows[count:]
    if len(parts) == 1:
        return [partial(_sheet, parts[0], omission)]
    return [
        partial(_sheet, part, f"Sheet {index} of {len(parts)}. {omission}".strip())
        for index, part in enumerate(parts, start=1)
    ]
