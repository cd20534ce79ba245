"""Statistics of a meter's log."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array, ratio
from harmonix.base.errors import Note
from harmonix.base.tables import Table
from harmonix.measure.headings import Heading
from harmonix.measure.times import DAY_S, Times

_BINS = 20


class Log(NamedTuple):
    names: list[str]
    headings: list[Heading]
    times: Times  # rising
    values: Array  # [column, time], NaN where missing

    @property
    def interval_s(self) -> float:
        steps = np.diff(self.times.seconds)
        return float(np.median(steps[steps > 0]))

    @property
    def span_s(self) -> float:
        return float(np.ptp(self.times.seconds)) + self.interval_s

    def channels(self) -> dict[str, list[int]]:
        """The columns of each channel that have an order."""
        found: dict[str, list[int]] = {}
        for k, heading in enumerate(self.headings):
            if heading.order >= 1:
                found.setdefault(heading.channel, []).append(k)
        return found

    def present(self) -> Iterator[tuple[str, Heading, Array]]:
        for name, heading, values in zip(self.names, self.headings, self.values):
            yield name, heading, values[~np.isnan(values)]

    def fundamental(self, like: Heading) -> Array | None:
        """In volts or amperes: its own channel's, that of its phase, or what the phase's rms leaves."""
        alike = {
            k: h
            for k, h in enumerate(self.headings)
            if (h.kind, h.phase, h.extreme) == (like.kind, like.phase, like.extreme)
        }
        found = [k for k, h in alike.items() if h.order == 1 and h.unit == "rms"]
        found = [k for k in found if alike[k].channel == like.channel] or found
        if len(found) == 1:
            return self.values[found[0]]
        whole = [k for k, h in alike.items() if h.whole]
        if len(whole) != 1 or like.unit != "percent":
            return None
        own = [k for k, h in alike.items() if h.channel == like.channel and h.order > 1]
        return self.values[whole[0]] / np.sqrt(1 + ((self.values[own] / 100) ** 2).sum(axis=0))


def with_units(log: Log, unit: str | None) -> Log:
    """Where a heading gives no unit, a fundamental of 100 shows that its channel is in percent."""
    headings = list(log.headings)
    for columns in log.channels().values():
        first = [log.values[k] for k in columns if headings[k].order == 1]
        shown = (
            ""
            if not first
            else "percent"
            if abs(np.nanmedian(first[0]) - 100) < 0.011 and np.nanmax(first[0]) < 100.011
            else "rms"
        )
        for k in columns:
            headings[k] = headings[k]._replace(unit=headings[k].unit or unit or shown)
    return log._replace(headings=headings)


def statistics(log: Log) -> Table:
    rows = [
        (
            *(
                name,
                heading.channel,
                heading.order,
                heading.unit,
                len(values),
                log.values.shape[1] - len(values),
            ),
            *(
                values.min(),
                values.mean(),
                values.max(),
                values.std(),
                *np.percentile(values, [50, 95, 99]),
            ),
        )
        for name, heading, values in log.present()
    ]
    return Table.from_rows(
        "column channel order unit count missing min mean max std p50 p95 p99", rows
    )


def histogram(log: Log) -> Table:
    parts = []
    for name, _, values in log.present():
        low, high = values.min(), values.max()
        counts, edges = np.histogram(values, _BINS, (low, max(high, low + 1e-6 * (1 + abs(low)))))
        parts.append(
            Table(
                column=name,
                low=edges[:-1],
                high=edges[1:],
                count=counts,
                time_pct=100 * counts / len(values),
            )
        )
    return Table.join(parts)


def duration(log: Log) -> Table:
    """The value that is exceeded for each share of the time."""
    shares = np.arange(101.0)
    return Table.join(
        Table(column=name, time_pct=shares, value=np.percentile(values, 100 - shares))
        for name, _, values in log.present()
    )


def spectrum(log: Log) -> Table:
    """Each order's rms over the log. A log has no angles."""
    rows: list[tuple[Any, ...]] = []
    for channel, columns in log.channels().items():
        columns.sort(key=lambda k: log.headings[k].order)
        first = log.fundamental(log.headings[columns[-1]])
        base = np.nan if first is None else _rms(first)
        for k in columns:
            heading, size = log.headings[k], _rms(log.values[k])
            if heading.unit == "percent":
                size = size if first is None else float(ratio(_rms(log.values[k] * first), base))
                rows.append((channel, heading.order, size * base / 100, size, np.nan))
            else:
                rows.append((channel, heading.order, size, float(100 * ratio(size, base)), np.nan))
    return Table.from_rows("channel order rms percent angle_deg", rows)


def _rms(values: Array) -> float:
    values = values[~np.isnan(values)]
    return float(np.sqrt(values @ values / len(values))) if len(values) else np.nan


def gaps(log: Log) -> Table:
    seconds, interval, label = log.times.seconds, log.interval_s, log.times.label
    rows = [
        (label(seconds[k]), label(seconds[k + 1]), seconds[k + 1] - seconds[k] - interval)
        for k in np.flatnonzero(np.diff(seconds) > 1.5 * interval)
    ]
    return Table.from_rows("after before missing_s", rows)


def coverage_notes(log: Log, missing: Table) -> Iterator[Note]:
    if len(missing):
        longest = missing.take([missing["missing_s"].argmax()]).rows()[0]
        text = (
            f"the log has gaps: {len(missing)}, {100 * missing['missing_s'].sum() / log.span_s:.3g} % of its "
            f"time. The longest is {longest['missing_s']:.6g} s, after {longest['after']}."
        )
        yield Note("warning", text)
    if empty := int(np.isnan(log.values).sum()):
        yield Note("warning", f"missing values are left out: {empty} of {log.values.size}.")
    if log.span_s < 7 * DAY_S - log.interval_s:
        text = f"the log is short: {log.span_s / DAY_S:.3g} days, where IEEE 519 asks for a week."
        yield Note("warning", text)
