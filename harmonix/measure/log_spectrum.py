"""One spectrum for each channel of a log."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, ratio
from harmonix.base.tables import Table
from harmonix.measure.logs import Log

# Limits on voltage, and so the background that a study sets against them, are 95 % values.
BACKGROUND_PERCENTILE = 95.0


class OrderSize(NamedTuple):
    rms: float  # in volts or amperes
    percent: float


def spectrum(log: Log, percentile: float | None) -> Table:
    """Return each order's rms over the log, or its value at a percentile. A log has no angles.

    ``study_pct`` is what a case takes. It differs only for a voltage with no percentile chosen.
    """
    rows = []
    for channel, columns in log.channels().items():
        columns.sort(key=lambda k: log.headings[k].order)
        kind = log.headings[columns[0]].kind
        chosen = BACKGROUND_PERCENTILE if percentile is None and kind == "voltage" else percentile
        study_percentile = math.nan if chosen is None else chosen
        sizes = zip(columns, _sizes(log, columns, percentile), _sizes(log, columns, chosen))
        for k, size, for_study in sizes:
            measured = log.headings[k].order, size.rms, size.percent, math.nan
            rows.append((channel, *measured, kind, study_percentile, for_study.percent))
    return Table.from_rows("channel order rms percent angle_deg kind percentile study_pct", rows)


def _sizes(log: Log, columns: list[int], percentile: float | None) -> Iterator[OrderSize]:
    """Yield the size of each of a channel's orders over the log.

    A current's percentages peak at light load, so its statistic is taken of the amperes.
    """
    first = log.fundamental(log.headings[columns[-1]])
    for k in columns:
        heading, values = log.headings[k], log.values[k]
        if first is None or not heading.unit:
            size = typical(values, percentile)
            yield (
                OrderSize(math.nan, size)
                if heading.unit == "percent"
                else OrderSize(size, math.nan)
            )
            continue
        if heading.unit == "percent":
            values = values * first / 100
        size = typical(values, percentile)
        if percentile is not None and heading.kind == "voltage":
            yield OrderSize(size, typical(100 * ratio(values, first), percentile))
        else:
            yield OrderSize(size, float(100 * ratio(size, typical(first, percentile))))


def typical(values: Array, percentile: float | None) -> float:
    """Return a percentile of the values that are there, or their rms."""
    values = values[~np.isnan(values)]
    if not len(values):
        return math.nan
    if percentile is None:
        return float(np.sqrt(values @ values / len(values)))
    return float(np.percentile(values, percentile))
