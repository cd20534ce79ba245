"""Limit tables of IEEE 519. docs/standards.md says how well each is confirmed."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, is_harmonic


class Limits(NamedTuple):
    """Percent at each order (NaN where there is none), and of the root-sum-square."""

    individual: Array
    total: float
    counted: Array  # which orders the total includes
    row: str  # where in the standard they come from
    of_fundamental: bool = False  # and not of nominal voltage
    multipulse: Array | None = None  # other limits, which apply if every one of them is met


class VoltageClass(NamedTuple):
    up_to_kv: float
    individual: float
    thd: float


class CurrentRow(NamedTuple):
    from_ratio: float
    bands: tuple[float, ...]
    tdd: float


class CurrentTable(NamedTuple):
    up_to_kv: float
    clause: str
    rows: tuple[CurrentRow, ...]


class Ieee519(NamedTuple):
    voltage_clause: str
    voltage: tuple[VoltageClass, ...]
    current: tuple[CurrentTable, ...]
    even_share: float  # of the odd orders' limit ...
    even_up_to: float  # ... up to this order


# Each band of current limits ends below one of these orders; the last is open.
BAND_ENDS = (11, 17, 23, 35)

_TO_69_KV = (
    CurrentRow(0, (4.0, 2.0, 1.5, 0.6, 0.3), 5.0),
    CurrentRow(20, (7.0, 3.5, 2.5, 1.0, 0.5), 8.0),
    CurrentRow(50, (10.0, 4.5, 4.0, 1.5, 0.7), 12.0),
    CurrentRow(100, (12.0, 5.5, 5.0, 2.0, 1.0), 15.0),
    CurrentRow(1000, (15.0, 7.0, 6.0, 2.5, 1.4), 20.0),
)
_TO_161_KV = (
    CurrentRow(0, (2.0, 1.0, 0.75, 0.3, 0.15), 2.5),
    CurrentRow(20, (3.5, 1.75, 1.25, 0.5, 0.25), 4.0),
    CurrentRow(50, (5.0, 2.25, 2.0, 0.75, 0.35), 6.0),
    CurrentRow(100, (6.0, 2.75, 2.5, 1.0, 0.5), 7.5),
    CurrentRow(1000, (7.5, 3.5, 3.0, 1.25, 0.7), 10.0),
)
_ABOVE_1992 = (
    CurrentRow(0, (2.0, 1.0, 0.75, 0.3, 0.15), 2.5),
    CurrentRow(50, (3.0, 1.5, 1.15, 0.45, 0.22), 3.75),
)
_ABOVE_2014 = (
    CurrentRow(0, (1.0, 0.5, 0.38, 0.15, 0.1), 1.5),
    _ABOVE_1992[0]._replace(from_ratio=25),
    _ABOVE_1992[1],
)
_VOLTAGE_1992 = (
    VoltageClass(69, 3.0, 5.0),
    VoltageClass(161, 1.5, 2.5),
    VoltageClass(math.inf, 1.0, 1.5),
)
_IEEE_2014 = Ieee519(
    "Table 1",
    (VoltageClass(1, 5.0, 8.0), *_VOLTAGE_1992),
    (
        CurrentTable(69, "Table 2", _TO_69_KV),
        CurrentTable(161, "Table 3", _TO_161_KV),
        CurrentTable(math.inf, "Table 4", _ABOVE_2014),
    ),
    even_share=0.25,
    even_up_to=math.inf,
)
IEEE_519 = {
    "ieee519-1992": Ieee519(
        "Table 11.1",
        _VOLTAGE_1992,
        (
            CurrentTable(69, "Table 10.3", _TO_69_KV),
            CurrentTable(161, "Table 10.4", _TO_161_KV),
            CurrentTable(math.inf, "Table 10.5", _ABOVE_1992),
        ),
        even_share=0.25,
        even_up_to=math.inf,
    ),
    "ieee519-2014": _IEEE_2014,
    "ieee519-2022": _IEEE_2014._replace(even_share=0.5, even_up_to=6),
}


def _span(edges: list[float], index: int, lower: str, upper: str) -> str:
    """Words for the interval that ends at ``edges[index]``."""
    low = f"{lower}{edges[index - 1]:g}" if index else ""
    high = f"{upper}{edges[index]:g}" if edges[index] < math.inf else ""
    return " and ".join(filter(None, (low, high)))


def voltage_limits(standard: str, kv: float, orders: Array) -> Limits:
    edition, counted = IEEE_519[standard], is_harmonic(orders)
    edges = [row.up_to_kv for row in edition.voltage]
    index = bisect_left(edges, kv)
    row = edition.voltage[index]
    label = f"{edition.voltage_clause}, kV {_span(edges, index, '> ', '<= ')}"
    return Limits(np.where(counted, row.individual, np.nan), row.thd, counted, label)


def current_table(standard: str, kv: float) -> CurrentTable:
    tables = IEEE_519[standard].current
    return tables[bisect_left([table.up_to_kv for table in tables], kv)]


def current_limits(standard: str, kv: float, sc_ratio: float, orders: Array) -> Limits:
    edition, table, counted = IEEE_519[standard], current_table(standard, kv), is_harmonic(orders)
    edges = [row.from_ratio for row in table.rows[1:]]
    # A ratio on a boundary takes the higher row, even if rounding left it a hair below.
    index = bisect_right(edges, sc_ratio * (1 + 1e-9))
    row = table.rows[index]
    limits = np.array(row.bands)[np.searchsorted(BAND_ENDS, orders, side="right")]
    limits *= np.where((orders % 2 == 0) & (orders <= edition.even_up_to), edition.even_share, 1)
    label = f"{table.clause}, Isc/IL {_span([*edges, math.inf], index, '>= ', '< ')}"
    return Limits(np.where(counted, limits, np.nan), row.tdd, counted, label)


def pulse_factor(standard: str, pulses: int) -> float:
    """On the characteristic orders. The later editions round it to a tenth."""
    factor = math.sqrt(pulses / 6)
    return factor if standard == "ieee519-1992" else min(round(factor, 1), 2.2)
