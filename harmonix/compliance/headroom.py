"""How much more of one nonlinear load a site can take."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

from harmonix.base.errors import InputError, NoSolutionError, Note, hint
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.model import Case, changed_everywhere
from harmonix.compliance.assessment import Assessment
from harmonix.compliance.transformers import transformer_duty
from harmonix.compliance.verdicts import describe

LEAST_FACTOR, MOST_FACTOR = 1 / 1024, 1024.0
_SECTIONS = ("loads", "converters", "current_sources", "generators")
_UNITS = {"hp": "hp", "kw": "kW", "kva": "kVA", "dc_amps": "A DC", "amps": "A"}
# More of a load is more of the same units in parallel.
_GROWS = (*_UNITS, "kvar", "dc_capacitor_uf")
_SHRINKS = ("line_reactor_mh", "dc_choke_mh")


class Trial(NamedTuple):
    usage: float  # of the tightest limit, per unit
    words: str


def _scaled(one: Any, factor: float) -> Any:
    changes = {name: getattr(one, name) * factor for name in _GROWS if one.given(name)}
    changes |= {name: getattr(one, name) / factor for name in _SHRINKS if one.given(name)}
    if one.given("impedance_by_order"):
        changes["impedance_by_order"] = tuple(
            (h, (r / factor, x / factor)) for h, (r, x) in one.impedance_by_order
        )
    if one.given("norton"):
        changes["norton"] = tuple(
            (h, (i * factor, a, r / factor, x / factor)) for h, (i, a, r, x) in one.norton
        )
    return type(one)(**vars(one) | changes)


def _named(case: Case, load: str | None) -> tuple[str, str]:
    known = [
        (section, name)
        for section in _SECTIONS
        for name, one in case._sections[section].items()
        if section == "converters" or one.spectrum or one.given("norton")
    ]
    found = [entry for entry in known if load in (None, entry[1], ".".join(entry))]
    if len(found) != 1:
        choices = [".".join(entry) for entry in found] or [name for _, name in known]
        lead = (
            "name one nonlinear load"
            if found or load is None
            else f'no nonlinear load named "{load}"'
        )
        raise InputError(
            f"--load: {lead}.{hint('' if found else load or '', choices) or ' Give a load a spectrum.'}"
        )
    return found[0]


def _crossing(trial: Callable[[float], Trial]) -> tuple[float, str]:
    """The largest factor that passes, on the way from 1, and what fails just above it."""
    low = high = 1.0
    while trial(high).usage <= 1:
        if high >= MOST_FACTOR:
            return math.inf, ""
        low, high = high, high * 2**0.25
    while trial(low).usage > 1:
        if low <= LEAST_FACTOR:
            return 0.0, trial(low).words
        low, high = low / 2, low
    while high > low * 1.0005:
        middle = (low + high) / 2
        low, high = (middle, high) if trial(middle).usage <= 1 else (low, middle)
    return low, trial(high).words


def headroom(
    case: Case, *, load: str | None = None, scenarios: Iterable[str] | None = None
) -> Result:
    """Scale a nonlinear load in every scenario until a limit is met, and until a transformer is full."""
    (section, name), chosen = _named(case, load), list(scenarios or ())
    present = Assessment(case, chosen).result()

    @cache
    def trials(factor: float) -> tuple[Trial, Trial]:
        try:
            found = Assessment(
                changed_everywhere(case, section, name, lambda one: _scaled(one, factor)), chosen
            )
        except NoSolutionError:
            return (Trial(math.inf, "the load flow has no solution"),) * 2
        worst = found.compliance.take([found.compliance["margin_pct"].argmin()]).rows()[0]
        units = Table.join(map(transformer_duty, found.nominal)).rows()
        heating = [
            Trial(
                u["thermal_loading_pct"] / 100,
                f"the heating of {u['location']}, scenario {u['scenario']}",
            )
            for u in units
        ]
        seen[factor] = worst["value"] / worst["limit"], max(heating, default=(math.nan,))[0]
        return Trial(seen[factor][0], describe(worst)), max(heating, default=Trial(0, ""))

    seen: dict[float, tuple[float, float]] = {}
    one = case._sections[section][name]
    key = next(key for key in _UNITS if one.given(key))
    size, unit, rows, lines = getattr(one, key), _UNITS[key], [], []
    for k, criterion in enumerate(
        ("limits", "transformers")[: 1 + bool(case._sections["transformers"])]
    ):
        factor, words = _crossing(lambda factor, k=k: trials(factor)[k])  # type: ignore[misc]
        rows.append(
            (f"{section}.{name}", criterion, size, size * factor, unit, 100 * (factor - 1), words)
        )
        lines.append(
            f"{criterion.capitalize()}: {_sentence(name, size, unit, factor)}"
            + f" Binding: {words}." * bool(words)
        )
    tables = Tables(
        headroom=Table.from_rows("location criterion present most unit headroom_pct binding", rows),
        trials=Table.from_rows(
            "factor limit_usage_pct thermal_loading_pct",
            [(f, 100 * a, 100 * b) for f, (a, b) in sorted(seen.items())],
        ),
    )
    notes = [
        Note(
            "assumption",
            "the load keeps its spectrum and power factor, and a demand_a that is given stays as it is.",
        )
    ]
    return Result(tables, (*present.notes, *notes), present.passed, "\n".join(lines))


def _sentence(name: str, size: float, unit: str, factor: float) -> str:
    if factor == math.inf:
        return f"{name} can grow over {MOST_FACTOR:.0f} times."
    if not factor:
        return f"exceeded even with almost none of {name}."
    change = "can grow" if factor >= 1 else "must shrink"
    return (
        f"{name} {change} by {abs(100 * (factor - 1)):.1f} %, from "
        f"{size:.5g} to {size * factor:.5g} {unit}."
    )
