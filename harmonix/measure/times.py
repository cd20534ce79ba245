"""The time of each row of a recording."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import Note
from harmonix.base.tabular import Columns, Sheet

DATE_ORDERS = ("dmy", "mdy", "ymd")
DAY_S = 86_400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = r"(\d{1,4}|[a-z]{3})([-/. ])(\d{1,2}|[a-z]{3})[-/. ](\d{1,4})(?![\d:])"
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap]m)?\s*(?:z|utc|([+-])(\d\d):?(\d\d)?)?"
_STAMP = re.compile(rf"(?:{_DATE})?[ t,]*(?:{_CLOCK})?", re.I)
_NAMED = re.compile(r"time|date|datum|zeit|heure|^t\b|^t_|^(sec|seconds?|m?s)$", re.I)
_UNITS = {r"ms|millisec\w*": 1e-3, r"[uµμ]s|microsec\w*": 1e-6, r"ns": 1e-9, r"min\w*": 60.0}
_SPREADSHEET_1970 = 25_569


class Times(NamedTuple):
    start_s: int  # since 1970, or 0 where there is no date
    seconds: Array  # from then, which keeps the nanoseconds of a waveform
    notes: list[Note]

    def label(self, seconds: float) -> str:
        if not self.start_s:
            return f"{seconds:.10g} s"
        return str(np.datetime64(self.start_s + round(seconds), "s")).replace("T", " ")


class Clock:
    """The columns that hold the time: a number, a timestamp, or a date and a time of day."""

    def __init__(self, sheet: Sheet, headings: Sequence[str], date_order: str | None) -> None:
        self._sheet, self._date_order, first = sheet, date_order, sheet.sample[0]
        self._headings = headings
        named = [k for k, heading in enumerate(headings[: len(first)]) if _NAMED.search(heading)]
        stamps = {k: _STAMP.fullmatch(cell) for k, cell in enumerate(first) if cell}
        ranked = [k for k in dict.fromkeys([*named, *stamps]) if stamps.get(k)]
        dates = [k for k in ranked if (found := stamps[k]) and found[1]]
        clocks = [k for k in ranked if (found := stamps[k]) and found[5]]
        both = dates[:1] if dates and dates[0] in clocks else dates[:1] + clocks[:1]
        self.textual, self.numeric = both, [] if both else named[:1] or [0]
        self.columns = {*ranked, *self.numeric}

    def times(self, table: Columns) -> Times:
        """``table`` has this clock's numeric column first."""
        if self.textual:
            return self._stamps([" ".join(parts) for parts in zip(*table.texts)], table.lines)
        values, heading = table.numbers[:, 0], self._headings[self.numeric[0]]
        if np.isnan(values).any():
            line = table.lines[np.isnan(values)][0]
            raise self._sheet.refuse("has no time. Add it, or remove the row.", line, *self.numeric)
        words = heading.replace("_", " ")
        units = [k for unit, k in _UNITS.items() if re.search(rf"\b({unit})\b", words, re.I)]
        if not units and "date" in heading.lower() and 3e4 < values[0] < 8e4:
            values = np.round((values - _SPREADSHEET_1970) * DAY_S, 2)
        values = values * (units[0] if units else 1)
        start = int(values[0]) if 1e8 < values[0] < 1e10 else 0
        return Times(start, values - start, [])

    def _stamps(self, texts: list[str], lines: Array) -> Times:
        days, whole, fraction, first_line = [], [], [], dict[tuple[str, ...], int]()
        for text, line in zip(texts, lines.tolist()):
            found = _STAMP.fullmatch(text.replace("\u00a0", " ").replace("\u202f", " ").strip())
            if not found or not found[0] or int(found[5] or 0) > 24 or int(found[6] or 0) > 59:
                message = f'"{text[:40]}" is not a time. Write it as 2026-03-31 14:05:00.'
                raise self._sheet.refuse(message, line, self.textual[0])
            hour, minute, second, digits, half, sign, zone_h, zone_min = found.groups("0")[4:]
            hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half.lower() == "pm")
            zone_s = (3600 * int(zone_h) + 60 * int(zone_min)) * (-1 if sign == "-" else 1)
            whole.append(3600 * hours + 60 * int(minute) + int(second) - zone_s)
            fraction.append(float("." + digits))
            days.append(found.groups("")[:4])
            first_line.setdefault(days[-1], line)
        if not days[0][0]:  # a time of day alone starts again at midnight
            clock = np.unwrap(np.array(whole, dtype=float), period=DAY_S)
            return Times(0, clock + fraction, [])
        numbers, notes = self._days(first_line)
        seconds = np.array([numbers[day] for day in days]) * DAY_S + whole
        return Times(int(seconds[0]), seconds - seconds[0] + np.array(fraction), notes)

    def _days(
        self, lines: dict[tuple[str, ...], int]
    ) -> tuple[dict[tuple[str, ...], int], list[Note]]:
        first = next(iter(lines))
        typed = first[1].join((first[0], *first[2:]))
        orders = (
            ["ymd"]
            if len(first[0]) == 4
            else [self._date_order]
            if self._date_order
            else ["dmy", "mdy"]
        )
        readings = {order: {day: _day(day, order) for day in lines} for order in orders}
        valid = [one for one in readings.values() if None not in one.values()]
        if not valid:
            best = min(readings.values(), key=lambda one: list(one.values()).count(None))
            line = next(lines[day] for day in best if best[day] is None)
            message = (
                f"its date is not valid as {' or '.join(orders)}. Correct it, or --date-order."
            )
            raise self._sheet.refuse(message, line, self.textual[0])
        notes = []
        if valid[0] != valid[-1]:
            if first[1] != ".":
                message = f'"{typed}" could have the day or the month first. Give --date-order dmy or mdy.'
                raise self._sheet.refuse(message, lines[first], self.textual[0])
            notes.append(Note("assumption", f'dates with dots, as "{typed}", have the day first.'))
        return {day: number or 0 for day, number in valid[0].items()}, notes


def _day(typed: tuple[str, ...], order: str) -> int | None:
    """Days since 1970, or None if there is no such date."""
    parts = dict(zip(order, (typed[0], *typed[2:])))
    try:
        month = int(parts["m"]) if parts["m"].isdigit() else 1 + _MONTHS.index(parts["m"].lower())
        year = int(parts["y"])
        year += 0 if year > 99 else 2000 if year < 70 else 1900
        return (date(year, month, int(parts["d"])) - date(1970, 1, 1)).days
    except ValueError:
        return None
