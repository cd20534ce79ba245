"""The percentile assessment of a log, after IEEE 519-2014 and -2022."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import SQRT3, Array, ratio
from harmonix.base.errors import Note, listed
from harmonix.base.tables import Table
from harmonix.compliance.limits import Limits, current_limits, voltage_limits
from harmonix.compliance.values import QUANTITIES
from harmonix.compliance.verdicts import with_verdicts
from harmonix.measure.headings import Heading
from harmonix.measure.logs import Log
from harmonix.measure.times import DAY_S
from harmonix.spectra.formulas import MAX_ORDER


class Criterion(NamedTuple):
    name: str
    interval_s: float
    period_s: float
    percentile: float
    factors: dict[str, float]  # on the limit, by kind


CRITERIA = (
    Criterion("daily 99th of 3 s", 3, DAY_S, 99, {"voltage": 1.5, "current": 2.0}),
    Criterion("weekly 99th of 10 min", 600, 7 * DAY_S, 99, {"current": 1.5}),
    Criterion("weekly 95th of 10 min", 600, 7 * DAY_S, 95, {"voltage": 1.0, "current": 1.0}),
)


class Connection(NamedTuple):
    """What chooses the limits."""

    standard: str
    kv: float | None
    demand_a: float | None
    sc_ka: float | None

    def limits(self, kind: str, orders: Array) -> Limits:
        assert self.kv is not None
        if kind == "voltage":
            return voltage_limits(self.standard, self.kv, orders)
        assert self.sc_ka is not None and self.demand_a is not None
        return current_limits(self.standard, self.kv, 1e3 * self.sc_ka / self.demand_a, orders)


class Judge:
    def __init__(self, log: Log, connection: Connection) -> None:
        self.log, self.connection, self.notes = log, connection, list[Note]()
        self._skipped: dict[str, list[str]] = {}
        self._criteria = [c for c in CRITERIA if c.interval_s > 3 or log.interval_s < 3.3]
        columns = "location standard quantity order value limit statistic period_start"
        self.table = with_verdicts(Table.from_rows(columns, self._rows()))
        self.notes += [
            Note("warning", f"not assessed: {listed(names, 3)}. {why}")
            for why, names in self._skipped.items()
        ]
        if len(self.table) and log.interval_s >= 3.3:
            lost = "the daily 3-second criterion is not assessed"
            lost += ", and they stand in for 10-minute values" * (log.interval_s > 660)
            self.notes.append(
                Note("warning", f"values are {log.interval_s:.4g} s apart, so {lost}.")
            )

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        log = self.log
        for channel, columns in log.channels().items():
            columns = [k for k in columns if 2 <= log.headings[k].order <= MAX_ORDER]
            like = log.headings[columns[0]] if columns else None
            if like is not None and self._assessable(like):
                orders = np.array([log.headings[k].order for k in columns])
                percent = log.values[columns] * self._to_percent(like)
                limits = self.connection.limits(like.kind, orders)
                each, whole = QUANTITIES[like.kind]
                for order, limit, values in zip(orders, limits.individual, percent):
                    yield from self._judged(channel, like.kind, each, order, values, limit)
                total = np.sqrt((percent**2).sum(axis=0))
                yield from self._judged(channel, like.kind, whole, np.nan, total, limits.total)
        for name, like, values in zip(log.names, log.headings, log.values):
            if (like.total, like.kind) in (
                ("thd", "voltage"),
                ("tdd", "current"),
            ) and self._assessable(like):
                limit = self.connection.limits(like.kind, np.zeros(0)).total
                yield from self._judged(
                    name, like.kind, QUANTITIES[like.kind][1], np.nan, values, limit
                )

    def _assessable(self, like: Heading) -> bool:
        if like.extreme or like.phase == "n":
            return False
        _, kv, demand_a, sc_ka = self.connection
        needs = {
            "Say whether it is a voltage or a current, with --kind or --column.": not like.kind,
            "Give --unit percent or --unit rms.": not like.unit,
            "Give --kv.": kv is None and like.kind == "voltage",
            "Give --kv, --demand-a and --sc-ka.": like.kind == "current"
            and None in (kv, demand_a, sc_ka),
        }
        why = " ".join(text for text, lacking in needs.items() if lacking)
        if why:
            self._skipped.setdefault(why, []).append(like.channel)
        return not why

    def _to_percent(self, like: Heading) -> Array | float:
        """Of the nominal voltage, or of I_L."""
        first, (_, kv, demand_a, _) = self.log.fundamental(like), self.connection
        if like.kind == "voltage":
            assert kv is not None
            between = len(like.phase) == 2 if first is None else np.nanmedian(first) > 800 * kv
            return 1.0 if like.unit == "percent" else 0.1 / kv * (1 if between else SQRT3)
        assert demand_a is not None
        if like.unit == "rms":
            return 100 / demand_a
        if first is None:
            text = f"{like.channel} is in percent and its fundamental is not logged, so that is taken as I_L."
            self.notes.append(Note("assumption", text))
        return 1.0 if first is None else first / demand_a

    def _judged(
        self, place: str, kind: str, quantity: str, order: float, values: Array, limit: float
    ) -> Iterator[tuple[Any, ...]]:
        for one in self._criteria:
            if kind in one.factors and (found := list(self._percentiles(one, values))):
                value, start = max(found, key=lambda pair: pair[0])
                head = (place, self.connection.standard, quantity, order)
                yield *head, value, limit * one.factors[kind], one.name, self.log.times.label(start)

    def _percentiles(self, one: Criterion, values: Array) -> Iterator[tuple[float, float]]:
        """Of each day or week from the log's start. A part at the end reaches back to full length."""
        seconds, start_s = self.log.times.seconds, self.log.times.start_s
        if self.log.interval_s < 0.9 * one.interval_s:
            slots = np.floor((seconds + start_s % DAY_S) / one.interval_s + 1e-9).astype(int)
            slots, there = slots - slots[0], ~np.isnan(values)
            values = np.sqrt(
                ratio(
                    np.bincount(slots, np.where(there, values, 0) ** 2), np.bincount(slots, there)
                )
            )
            seconds = seconds[0] + one.interval_s * np.arange(len(values))
        latest = max(
            seconds[0], seconds[-1] + max(one.interval_s, self.log.interval_s) - one.period_s
        )
        for start in np.minimum(np.arange(seconds[0], seconds[-1] + 1e-6, one.period_s), latest):
            part = values[slice(*np.searchsorted(seconds, [start, start + one.period_s]))]
            if len(part := part[~np.isnan(part)]):
                yield float(np.percentile(part, one.percentile)), start
