"""Sizes one filter branch with no case: the arithmetic that precedes a study."""

import math
from typing import Any

from harmonix.base.arrays import SQRT3
from harmonix.base.errors import InputError, Note
from harmonix.base.records import Either, Fault, Nested, Record, field
from harmonix.base.tables import Result, Tables
from harmonix.base.values import POSITIVE, Number
from harmonix.case.design_settings import Prices
from harmonix.case.writer import flow
from harmonix.design.commands.branch_figures import BUS, Figure, LoneBranch, figure_table
from harmonix.elements.banks.filter import Filter
from harmonix.elements.common.bus import KV, Bus, Site

_PF = Number(above=0, most=1)
_DRIFT = Number(least=-50, most=50, percent=True)
_CAPACITOR_FIELDS = ("kvar", "c_uf", "xc_ohm")
_REACTOR_FIELDS = ("l_mh", "xl_ohm")
_TUNING_FIELDS = ("tuned_order", "tuned_hz", "detuning_pct")


class SizingRequest(Record):
    """What sizing takes besides the fields of a filter."""

    kv: float = field(KV, "the bus's voltage, line to line")
    frequency_hz: float = field(Number(least=10, most=1000), "the system frequency")
    sc_mva: float | None = field(POSITIVE, "short-circuit level", default=None)
    kw: float = field(POSITIVE, "the load to correct", default=None)
    pf: float = field(_PF, "its lagging power factor", default=None)
    target_pf: float = field(_PF, "the power factor wanted", default=None)
    harmonic_amps: float = field(POSITIVE, "the current at its order", default=None)
    frequency_drift_pct: float = field(_DRIFT, "of the system", default=0.0)
    prices: Prices = field(Nested(Prices), "for the minimum-cost size", default=None)


class _Reactor(Record):
    """A reactor that is at hand, for which a capacitor is sought."""

    l_mh: float = field(POSITIVE, "its inductance", default=None)
    xl_ohm: float = field(POSITIVE, "its reactance at the fundamental", default=None)

    alternatives = (Either(*_REACTOR_FIELDS),)


def kvar_for_pf(kw: float, pf: float, target_pf: float) -> float:
    return kw * (math.tan(math.acos(pf)) - math.tan(math.acos(target_pf)))


def minimum_cost(kv: float, amps: float, order: float, prices: Prices) -> tuple[float, float]:
    """Return the capacitor's kvar S that minimises K = A·S + B/S, and that K, both per phase."""
    a = prices.capacitor_per_kvar + prices.reactor_per_kvar / order**2
    b = (kv / SQRT3 * amps) ** 2 * (prices.capacitor_per_kvar + prices.reactor_per_kvar) / order
    if not a:
        raise InputError("the minimum-cost size needs a price above 0.")
    return math.sqrt(b / a), 2 * math.sqrt(a * b)


def size_filter(**options: Any) -> Result:
    """Size one branch. Takes ``kv``, ``frequency_hz`` and the fields of a case's filter.

    In place of ``kvar``, give ``kw``, ``pf`` and ``target_pf``, or ``harmonic_amps`` for the
    minimum-cost size at ``prices``, or a reactor and the order to tune it to. ``sc_mva`` adds the
    parallel resonance. ``c_drift_pct``, ``l_drift_pct`` and ``frequency_drift_pct`` add the detuning.
    """
    given = {key: value for key, value in options.items() if value is not None}
    request = _read(
        SizingRequest, {key: given.pop(key) for key in list(given) if key in SizingRequest.fields}
    )
    site = Site(request.frequency_hz, {"buses": {BUS: Bus(kv=request.kv)}})
    figures: list[Figure] = []
    notes: list[Note] = []
    needed_kvar = _needed_kvar(request)
    if needed_kvar is not None:
        figures.append(Figure("kvar for the target power factor", needed_kvar, "kvar"))
        if "type" not in given:
            summary = f"{needed_kvar:.5g} kvar raises the power factor to {request.target_pf:g}."
            return Result(Tables(sizing=figure_table(figures)), summary=summary)
    bank, is_sized = _filter_of({"bus": BUS} | given, site)
    cheapest_kvar = None
    if request.harmonic_amps is not None:
        phase_kvar, phase_cost = _minimum_cost_of(request, bank, site)
        cheapest_kvar = 3 * phase_kvar
        figures += [
            Figure("minimum-cost size, one phase", phase_kvar, "kvar"),
            Figure("minimum-cost size, three phases", cheapest_kvar, "kvar"),
            Figure("minimum cost, one phase", phase_cost),
        ]
        notes += _price_notes(request.prices or Prices())
    if not is_sized:
        bank = _resized(bank, site, needed_kvar, cheapest_kvar)
    if not bank.siemens(site):
        raise InputError("kvar: must be greater than 0.")
    if bank.order(site) is None and bank.q is None and bank.r_ohm is None:
        notes.append(
            Note(
                "assumption",
                "lossless_reactor",
                "the reactor has no resistance. Give --q or --r-ohm.",
            )
        )
    branch = LoneBranch(bank, site, request.sc_mva)
    figures += branch.figures(request.frequency_drift_pct)
    written = {
        key: value for key, value in bank.as_written().items() if not key.endswith("drift_pct")
    }
    snippet = {"bus": BUS, "type": bank.type} | written
    tables = Tables(sizing=figure_table(figures), impedance=branch.impedance_table())
    return Result(tables, tuple(notes), summary=f"filters:\n  F: {flow(snippet)}")


def _as_typed(value: Any) -> Any:
    """Turn values into the text that fields read."""
    if isinstance(value, dict):
        return {key: _as_typed(item) for key, item in value.items()}
    return str(value)


def _read(record: Any, options: dict[str, Any], site: Site | None = None) -> Any:
    faults: list[Fault] = []
    values = record.read(_as_typed(options), faults)
    faults += record.gaps(values)
    if not faults and site is not None:
        faults += (fault for fault in record(**values).faults(site) if not fault.warning)
    if faults:
        raise InputError("\n".join(": ".join([*fault.at[:1], fault.message]) for fault in faults))
    return record(**values)


def _filter_of(fields: dict[str, Any], site: Site) -> tuple[Filter, bool]:
    """Return the filter, and whether its fields set its size. If they do not, it has 1 kvar."""
    keys = {Filter.name_of(key): key for key in fields}
    if any(name in keys for name in _CAPACITOR_FIELDS):
        return _read(Filter, fields, site), True
    reactor = {keys[name]: fields[keys[name]] for name in _REACTOR_FIELDS if name in keys}
    is_tuned = any(name in keys for name in _TUNING_FIELDS)
    if reactor and not is_tuned:
        raise InputError(
            "a reactor alone sets no tuning. Give its capacitor (--kvar, --c-uf or --xc-ohm), "
            "or the --order to tune it to."
        )
    others = {key: value for key, value in fields.items() if key not in reactor}
    bank = _read(Filter, others | {"kvar": 1}, site)
    if not reactor:
        return bank, False
    return _around_reactor(bank, _read(_Reactor, reactor), site), True


def _around_reactor(bank: Filter, reactor: _Reactor, site: Site) -> Filter:
    """Return the filter with the capacitor that gives this reactor its tuning."""
    if not bank.has_reactor:
        raise InputError(f"a {bank.type} has no reactor. Give --kvar, or change --type.")
    xl_ohm = reactor.xl_ohm or 2e-3 * math.pi * site.frequency_hz * reactor.l_mh
    circuit = bank.replace(steps_on=bank.steps).nominal_circuit(site)
    return bank.replace(xc_ohm=float(f"{xl_ohm * circuit.xc / circuit.xl:.8g}"))


def _resized(
    bank: Filter, site: Site, needed_kvar: float | None, cheapest_kvar: float | None
) -> Filter:
    """Scale a filter of 1 kvar to deliver what is needed, or else to the minimum-cost size."""
    if bank.order(site) is None:
        raise InputError("a branch given by its parts needs --kvar, --c-uf or --xc-ohm.")
    bus_kv = site.bus(BUS).kv
    if needed_kvar is not None:
        kvar = needed_kvar / LoneBranch(bank, site).delivered_kva().imag
    elif cheapest_kvar is not None:
        kvar = cheapest_kvar * ((bank.rated_kv or bus_kv) / bus_kv) ** 2
    else:
        raise InputError("give --kvar, or --kw, --pf and --target-pf, or --harmonic-amps.")
    return bank.replace(kvar=float(f"{kvar:.6g}"))


def _needed_kvar(request: SizingRequest) -> float | None:
    given = [request.given(name) for name in ("kw", "pf", "target_pf")]
    if not any(given):
        return None
    if not all(given) or request.target_pf <= request.pf:
        raise InputError("power-factor correction needs --kw, --pf and a higher --target-pf.")
    return kvar_for_pf(request.kw, request.pf, request.target_pf)


def _minimum_cost_of(request: SizingRequest, bank: Filter, site: Site) -> tuple[float, float]:
    order = bank.order(site)
    if order is None or bank.kind != "single_tuned":
        raise InputError("the minimum-cost size is for a single-tuned branch with an --order.")
    return minimum_cost(request.kv, request.harmonic_amps, order, request.prices or Prices())


def _price_notes(prices: Prices) -> list[Note]:
    if prices.given("capacitor_per_kvar") and prices.given("reactor_per_kvar"):
        return []
    text = f"capacitors cost {prices.capacitor_per_kvar:g} a kvar, "
    return [Note("assumption", "rough_prices", text + f"and reactors {prices.reactor_per_kvar:g}.")]
