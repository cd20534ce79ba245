"""Dates and times of day that are written as text."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import Note
from harmonix.base.tabular import Sheet

DAY_S = 86_400

# How each month starts in English, German, French, Spanish and Portuguese.
_MONTHS = (
    *("jan|jän|ene", "feb|f[eé]v", "mar|mär|mrz", "apr|avr|abr", "ma[yi]", "jun|juin"),
    *("jul|juil", "aug|ao[uû]|ago", "sep|set", "o[cku]t", "nov", "d[eéi]c|dez"),
)
_MONTH = r"[^\W\d]{3,10}"
_DATE = rf"(\d{{1,4}}|{_MONTH})([-/. ]) ?(\d{{1,2}}|{_MONTH})[.,]?[-/. ](\d{{1,4}})(?![\d:])"
_CLOCK = (
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.? ?m\.??(?:[.,](\d+))?)?"
    r"\s*(?:z|utc|([+-])(\d\d):?(\d\d)?)?"
)
STAMP = re.compile(rf"(?:{_DATE})?[ t,]*(?:{_CLOCK})?", re.I)


class Times(NamedTuple):
    start_s: int  # since 1970, or 0 where there is no date
    seconds: Array  # from then, which keeps the nanoseconds of a waveform
    notes: list[Note]

    def label(self, seconds: float) -> str:
        if not self.start_s:
            return f"{seconds:.10g} s"
        return str(np.datetime64(self.start_s + round(seconds), "s")).replace("T", " ")


class Timestamps:
    """Reads the timestamps of a table, and locates any fault in ``column``."""

    def __init__(self, sheet: Sheet, column: int, date_order: str | None) -> None:
        self._sheet, self._column, self._date_order = sheet, column, date_order

    def read(self, texts: list[str], lines: Array) -> Times:
        days, whole, fraction, first_line = [], [], [], dict[tuple[str, ...], int]()
        for text, line in zip(texts, lines.tolist()):
            found = STAMP.fullmatch(text.replace("\u00a0", " ").replace("\u202f", " ").strip())
            if not found or not found[0] or int(found[5] or 0) > 24 or int(found[6] or 0) > 59:
                message = f'"{text[:40]}" is not a time. Write it as 2026-03-31 14:05:00.'
                raise self._sheet.refuse(message, line, self._column)
            hour, minute, second, digits, half, late_digits = found.groups("0")[4:10]
            sign, zone_h, zone_min = found.groups("0")[10:]
            hours = int(hour)
            if found[9]:
                hours = hours % 12 + (12 if half.lower() == "p" else 0)
            zone_s = (3600 * int(zone_h) + 60 * int(zone_min)) * (-1 if sign == "-" else 1)
            whole.append(3600 * hours + 60 * int(minute) + int(second) - zone_s)
            fraction.append(float("." + (digits if found[8] else late_digits)))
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
        valid = [days for days in readings.values() if None not in days.values()]
        if not valid:
            best = min(readings.values(), key=lambda days: list(days.values()).count(None))
            line = next(lines[day] for day in best if best[day] is None)
            message = (
                f"its date is not valid as {' or '.join(orders)}. Correct it, or --date-order."
            )
            raise self._sheet.refuse(message, line, self._column)
        notes = []
        if valid[0] != valid[-1]:
            if first[1] != ".":
                message = f'"{typed}" could have the day or the month first. Give --date-order dmy or mdy.'
                raise self._sheet.refuse(message, lines[first], self._column)
            notes.append(Note("assumption", f'dates with dots, as "{typed}", have the day first.'))
        return {day: number or 0 for day, number in valid[0].items()}, notes


def _day(typed: tuple[str, ...], order: str) -> int | None:
    """Days since 1970, or None if there is no such date."""
    parts = dict(zip(order, (typed[0], *typed[2:])))
    try:
        month = _month(parts["m"])
        year = int(parts["y"])
        year += 0 if year > 99 else 2000 if year < 70 else 1900
        return (date(year, month, int(parts["d"])) - date(1970, 1, 1)).days
    except ValueError:
        return None


def _month(typed: str) -> int:
    """Return the number of a month, or 0 if there is none of that name."""
    if typed.isdigit():
        return int(typed)
    return next((k for k, start in enumerate(_MONTHS, 1) if re.match(start, typed, re.I)), 0)
