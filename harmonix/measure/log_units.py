"""Settles what a log's headings leave open, and checks its orders against the meter's own THD."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, ratio
from harmonix.base.errors import Note, listed
from harmonix.base.meter_words import folded
from harmonix.measure.headings import PER_UNIT
from harmonix.measure.logs import Log

# A meter averages its THD and its orders separately, so they never agree exactly.
_AGREEING, _EXCESS, _SHORTFALL, _SLACK_PCT = 1.1, 1.15, 1.4, 0.1
# Every meter's THD takes in the orders up to the first of these, and most stop at the second.
_SURELY_COUNTED, _USUALLY_COUNTED = 25, 40
_UNCONFIRMED = "like their fundamental, though some meters give them in percent"
_DECIBELS = re.compile(r"[(\[] ?db[a-zµμ]{0,2} ?[)\]]| db[cv]$")
_UNIT_WORDS = {"percent": "percent", "rms": "volts or amperes"}


class Settled(NamedTuple):
    log: Log
    notes: list[Note]
    guessed: list[str]  # the channels taken as volts or amperes, with nothing to confirm it


class Distortions(NamedTuple):
    """A channel's THD in percent for each row, by its orders and by the meter."""

    of_orders: Array
    of_meter: Array
    too_large: bool  # the orders are, in most rows, whatever the rounding
    too_small: bool

    @property
    def mismatch(self) -> float:
        """The usual ratio of the larger to the smaller."""
        pair = np.array([self.of_orders, self.of_meter]) + 1e-9
        return float(np.median(pair.max(axis=0) / pair.min(axis=0)))

    def __str__(self) -> str:
        return (
            f"the meter's THD is about {np.median(self.of_meter):.3g} %, and the orders add up to "
            f"{np.median(self.of_orders):.3g} %"
        )


def settled(log: Log, unit: str | None) -> Settled:
    """Return the log with sizes, each with its kind and unit, and percentages of the fundamental."""
    notes: list[Note] = []
    for name, heading in zip(log.names, log.headings):
        if _DECIBELS.search(folded(heading.channel)):
            message = (
                "is in decibels. Export it in percent, volts or amperes, or give "
                f'--column "{name}=ignore".'
            )
            raise log.refuse(message, name)
    if signed := [name for name, values in zip(log.names, log.values) if (values < 0).any()]:
        text = f"negative values are taken by their size, in {listed(signed, 3)}."
        notes.append(Note("assumption", text))
        log = log._replace(values=np.abs(log.values))
    log = _from_per_unit(log, notes)
    log = _with_kinds_of_totals(_with_fundamental_units(log, unit), notes)
    found: dict[tuple[str, str], list[str]] = {}
    guessed = []
    for channel in log.channels():
        if unknown := [k for k in log.harmonics_of(channel) if not log.headings[k].unit]:
            chosen, why = (unit, "") if unit else _inferred_unit(log, channel)
            log = log.with_headings(unknown, unit=chosen)
            if why:
                found.setdefault((chosen, why), []).append(channel)
            if why == _UNCONFIRMED:
                guessed.append(channel)
    for (chosen, why), channels in found.items():
        text = (
            f"the orders of {listed(channels, 3)} have no unit, and are taken as "
            f"{_UNIT_WORDS[chosen]}, {why}. --unit sets it."
        )
        notes.append(Note("assumption", text))
    log = _of_the_fundamental(log, notes)
    return Settled(log, [*notes, *_checked_against_thd(log)], guessed)


def _from_per_unit(log: Log, notes: list[Note]) -> Log:
    """Orders in per unit are of the base of their fundamental, if that is in per unit too."""
    values, baseless = log.values.copy(), []
    for channel, columns in log.channels().items():
        if log.headings[columns[0]].unit != "percent" or not PER_UNIT.search(folded(channel)):
            continue
        if first := [k for k in columns if log.headings[k].order == 1]:
            values[columns] *= ratio(100, log.values[first[0]])
            if np.isnan(values[columns]).all(axis=1).any():
                message = (
                    "is zero, so its orders have no percentages. Leave them out, with --column."
                )
                raise log.refuse(message, log.names[first[0]])
        else:
            baseless.append(channel)
    if baseless:
        text = f"the orders of {listed(baseless, 3)} are taken in per unit of their fundamental."
        notes.append(Note("assumption", text))
    return log._replace(values=values)


def _with_fundamental_units(log: Log, unit: str | None) -> Log:
    """A fundamental is in percent if it is always 100, or if the whole channel always makes 100."""
    log = log.with_headings((k for k, h in enumerate(log.headings) if h.whole), unit="rms")
    for columns in log.channels().values():
        for k in (k for k in columns if log.headings[k].order == 1):
            live = log.values[k][log.values[k] > 0]
            is_hundred = bool((np.abs(live - 100) < 0.011).all())
            whole = np.sqrt(np.nansum(log.values[columns] ** 2, axis=0))[log.values[k] > 0]
            stated = log.headings[k].unit
            may_be_percent = (stated or unit) != "rms"
            if may_be_percent and not is_hundred and np.abs(whole - 100).max() < 0.06:
                log = log.with_headings(columns, unit="percent", of_rms=True)
            elif not stated:
                is_percent = may_be_percent and is_hundred
                log = log.with_headings([k], unit="percent" if is_percent else "rms")
    return log


def _with_kinds_of_totals(log: Log, notes: list[Note]) -> Log:
    """A THD that names only its phase belongs to the one quantity there that lacks a THD."""
    named: dict[str, list[str]] = {}
    stated = log.headings
    for k, total in enumerate(stated):
        if total.total == "thd" and not total.kind:
            there = [heading for heading in stated if heading.phase == total.phase and heading.kind]
            kinds = {h.kind for h in there} - {h.kind for h in there if h.total == "thd"}
            if len(total.phase) == 2:
                kinds = {"voltage"}
            if len(kinds) == 1:
                log = log.with_headings([k], kind=(kind := kinds.pop()))
                named.setdefault(kind, []).append(log.names[k])
    for kind, names in named.items():
        text = (
            f"{listed(names, 3)}: taken as the THD of a {kind}, since no other quantity of that "
            "phase lacks one. --column says otherwise."
        )
        notes.append(Note("assumption", text))
    return log


def _inferred_unit(log: Log, channel: str) -> tuple[str, str]:
    """Return the unit of a channel's orders and the grounds for it, or two empty texts."""
    first = [log.headings[k].unit for k in log.channels()[channel] if log.headings[k].order == 1]
    if first == ["percent"]:
        return "percent", "since their fundamental is 100"
    columns = log.harmonics_of(channel)
    readings = {
        unit: found
        for unit in _UNIT_WORDS
        if (found := _distortions(log.with_headings(columns, unit=unit), channel))
    }
    closest = min(readings, key=lambda unit: readings[unit].mismatch, default="")
    if closest and readings[closest].mismatch < _AGREEING:
        return closest, "since they then add up to the meter's THD"
    possible = [unit for unit, found in readings.items() if not found.too_large]
    if len(readings) == 2 and len(possible) == 1:
        return possible[0], "since they would otherwise exceed the meter's THD"
    return ("rms", _UNCONFIRMED) if first else ("", "")


def _of_the_fundamental(log: Log, notes: list[Note]) -> Log:
    """Limits and spectra are in percent of the fundamental, which is less than the rms."""
    changed = [k for k, h in enumerate(log.headings) if h.of_rms and h.unit == "percent"]
    if not changed:
        return log
    values, shares = log.values.copy(), {}
    for k in changed:
        heading = log.headings[k]
        if heading.channel not in shares:
            shares[heading.channel] = _fundamental_share(log, k)
        values[k] = ratio(values[k], shares[heading.channel])
        if np.isnan(values[k]).all():
            message = "is in percent of the rms, but reaches 100. Say what it holds, with --column."
            raise log.refuse(message, log.names[k])
    text = (
        f"{listed(list(shares), 3)}: percentages of the rms (THD-R) are converted to percentages "
        "of the fundamental."
    )
    notes.append(Note("assumption", text))
    return log._replace(values=values).with_headings(changed, of_rms=False)


def _fundamental_share(log: Log, column: int) -> Array:
    """Return the fundamental in per unit of the rms, for a column in percent of the rms."""
    like = log.headings[column]
    own = log.channels().get(like.channel, [])
    if first := [k for k in own if log.headings[k].order == 1]:
        return log.values[first[0]] / 100
    total = column if like.total else log.thd_of(like)
    if total is not None and not log.headings[total].of_rms:
        return 1 / np.hypot(1, log.values[total] / 100)
    squares = np.nansum(log.values[own if total is None else [total]] ** 2, axis=0) / 1e4
    return np.sqrt(np.maximum(1 - squares, 0))


def _half_step(values: Array) -> float:
    """Return the most by which rounding to the printed digits can have moved these values."""
    values = values[~np.isnan(values)][:5000]
    steps = (1.0, 0.1, 0.01, 0.001)
    return next((s / 2 for s in steps if np.allclose(values / s, np.round(values / s), 0, 1e-6)), 0)


def _distortions(log: Log, channel: str) -> Distortions | None:
    """Return None unless the channel has a THD column that can be set against its orders."""
    columns = log.harmonics_of(channel)
    like = log.headings[columns[0]]
    total = log.thd_of(like)
    if total is None or like.extreme or like.phase == "n" or not like.unit:
        return None
    to_percent: Array | float = 1.0
    if like.unit == "rms":
        if (first := log.fundamental(like)) is None:
            return None
        to_percent = ratio(100, first)
    sizes, stated = log.values[columns], log.values[total]
    step = _half_step(sizes)
    counted = [log.headings[k].order <= _SURELY_COUNTED for k in columns]
    summed, least, most = (
        np.sqrt((part**2).sum(axis=0)) * to_percent
        for part in (np.nan_to_num(sizes), np.fmax(sizes[counted] - step, 0), sizes + step)
    )
    rows = np.isfinite(summed + stated)
    if not rows.any():
        return None
    step = _half_step(stated)
    # A heading need not say that its THD is of the rms, which makes it smaller.
    least_of_rms = least / np.hypot(1, least / 100)
    too_large = np.where(stated < 100, least_of_rms, least) > _EXCESS * (stated + step) + _SLACK_PCT
    too_small = stated - step > _SHORTFALL * most + _SLACK_PCT
    return Distortions(
        summed[rows], stated[rows], too_large[rows].mean() > 0.5, too_small[rows].mean() > 0.5
    )


def _checked_against_thd(log: Log) -> Iterator[Note]:
    partial = {}
    for channel in log.channels():
        if not (columns := log.harmonics_of(channel)) or not (found := _distortions(log, channel)):
            continue
        like, orders = log.headings[columns[0]], {log.headings[k].order for k in columns}
        is_complete = orders.issuperset(range(3, _USUALLY_COUNTED, 2))
        if found.too_large or (found.too_small and is_complete):
            name = log.names[log.thd_of(like) or 0]
            message = (
                f"contradicts the orders of {channel}, read in {_UNIT_WORDS[like.unit]}: {found}. "
                "What is their unit? Give it with --unit, or with --column if their headings have "
                f'another. If the THD is at fault, give --column "{name}=ignore".'
            )
            raise log.refuse(message, name)
        if found.too_small:
            partial[channel] = found
    if partial:
        channel, found = next(iter(partial.items()))
        text = (
            f"the log lacks orders that matter in {listed(list(partial), 3)}, so a spectrum from it "
            f"is too low. In {channel}, {found}."
        )
        yield Note("warning", text)
