"""A year's bill for demand and reactive power at one meter. Every value may be an array of candidates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.economics import Tariff

# Utilities seldom accept a power factor that leads by more than this.
USUAL_LEADING_PF = 0.95


class Metered(NamedTuple):
    """One scenario at the meter."""

    kva: Any  # kW + j·kvar, with lagging kvar positive
    hours: float
    months: float = 12
    distortion: float = 1.0  # the true kVA over the fundamental's


def yearly_bill(tariff: Tariff, year: Sequence[Metered]) -> Any:
    """Lagging kvarh are set against the month's kWh, and leading kvar against the hour's kW."""
    kva = np.array(np.broadcast_arrays(*(period.kva for period in year)), dtype=complex)
    by_scenario = (-1, *[1] * (kva.ndim - 1))
    hours, months, distortion = (np.reshape(column, by_scenario) for column in list(zip(*year))[1:])
    kw, kvar = np.maximum(kva.real, 0), kva.imag  # export earns and costs nothing here
    apparent = np.hypot(kw, kvar) * (distortion if tariff.true_pf else 1)
    adjusted_kw = np.maximum(kw, (tariff.target_pf or 0) * apparent * (kvar > 0))
    lagging_kvarh = hours * (np.maximum(kvar, 0) - tariff.free_kvarh_pct / 100 * kw)
    leading_kvar = np.maximum(-kvar - tariff.free_leading_pct / 100 * np.abs(kva.real), 0)
    ratchet = tariff.ratchet_pct / 100
    return (
        tariff.demand_per_kva_month * _demand_months(apparent, apparent, months, ratchet)
        + tariff.demand_per_kw_month * _demand_months(kw, adjusted_kw, months, ratchet)
        + tariff.reactive_per_kvarh * _billed_kvarh(lagging_kvarh, months)
        + tariff.leading_per_kvarh * (hours * leading_kvar).sum(axis=0)
    )


def _billed_kvarh(excess_kvarh: Array, months: Array) -> Array:
    """A seasonal scenario shares its months only with those that occur all year."""
    is_seasonal = months < 12
    all_year = (excess_kvarh * ~is_seasonal).sum(axis=0)
    shares = is_seasonal * months / max(12, (is_seasonal * months).sum())
    in_seasons = np.maximum(is_seasonal * excess_kvarh + shares * all_year, 0).sum(axis=0)
    return in_seasons + np.maximum((1 - shares.sum()) * all_year, 0)


def _demand_months(peak: Array, billed: Array, months: Array, ratchet: float) -> Array:
    """Return the billed demand, summed over twelve months.

    The scenario with the highest ``peak`` sets its own months, the next its own of those left, and so on.
    """
    order = np.argsort(-peak, axis=0, kind="stable")
    billed = np.take_along_axis(billed, order, axis=0)
    ends = np.minimum(months.ravel()[order].cumsum(axis=0), 12)
    set_months = np.diff(ends, axis=0, prepend=0)
    least = ratchet * (billed * (set_months > 0)).max(axis=0)
    return (set_months * np.maximum(billed, least)).sum(axis=0) + (12 - ends[-1]) * least


def extra_kva(before_kva: complex, after_kva: Any) -> Any:
    """Return the kVA by which a power factor has become worse, and 0 if it is no worse.

    Leading beyond the usual bound is worse than any lagging.
    """
    was: Any = abs(before_kva) - abs(before_kva.real)
    kw = np.abs(np.real(after_kva))
    if before_kva.imag >= 0:
        was = np.where(np.imag(after_kva) < 0, np.minimum(was, kw / USUAL_LEADING_PF - kw), was)
    return np.maximum(np.abs(after_kva) - kw - was, 0)
