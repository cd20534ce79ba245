"""Sizes one filter branch with no case: the arithmetic that precedes a study."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from harmonix.base.arrays import SQRT3, Array
from harmonix.base.errors import InputError, Note
from harmonix.base.records import Fault, Nested, Record, field
from harmonix.base.tables import Result, Table, Tables
from harmonix.base.values import POSITIVE, Number
from harmonix.case.design_settings import Prices
from harmonix.case.writer import flow
from harmonix.elements.banks.filter import Filter
from harmonix.elements.banks.filter_circuit import PARTS, Circuit, part_value, single_tuned_pair
from harmonix.elements.common.bus import KV, Bus, Site
from harmonix.studies import resonance

Row = tuple[str, float, str]

_PF = Number(above=0, most=1)
_DRIFT = Number(least=-50, most=50, percent=True)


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


def kvar_for_pf(kw: float, pf: float, target_pf: float) -> float:
    return kw * (math.tan(math.acos(pf)) - math.tan(math.acos(target_pf)))


def minimum_cost(kv: float, amps: float, order: float, prices: Prices) -> tuple[float, float]:
    """The capacitor's kvar S that minimises K = A·S + B/S, and that K, both per phase."""
    a = prices.capacitor_per_kvar + prices.reactor_per_kvar / order**2
    b = (kv / SQRT3 * amps) ** 2 * (prices.capacitor_per_kvar + prices.reactor_per_kvar) / order
    if not a:
        raise InputError("the minimum-cost size needs a price above 0.")
    return math.sqrt(b / a), 2 * math.sqrt(a * b)


def _raw(value: Any) -> Any:
    return {k: _raw(v) for k, v in value.items()} if isinstance(value, dict) else str(value)


def _read(record: Any, options: dict[str, Any], site: Site | None = None) -> Any:
    faults: list[Fault] = []
    values = record.read(_raw(options), faults)
    faults += record.gaps(values)
    if not faults and site is not None:
        faults += (fault for fault in record(**values).faults(site) if not fault.warning)
    if faults:
        raise InputError("\n".join(": ".join([*at[:1], message]) for at, message, _ in faults))
    return record(**values)


def size_filter(**options: Any) -> Result:
    """Size one branch. Takes ``kv``, ``frequency_hz`` and the fields of a case's filter.

    In place of ``kvar``, give ``kw``, ``pf`` and ``target_pf``, or ``harmonic_amps`` for the
    minimum-cost size at ``prices``. ``sc_mva`` adds the parallel resonance. ``c_drift_pct``,
    ``l_drift_pct`` and ``frequency_drift_pct`` add the detuning.
    """
    given = {key: value for key, value in options.items() if value is not None}
    request = _read(
        SizingRequest, {key: given.pop(key) for key in list(given) if key in SizingRequest.fields}
    )
    site = Site(request.frequency_hz, {"buses": {"BUS": Bus(kv=request.kv)}})
    rows: list[Row] = []
    notes: list[Note] = []
    needed = _needed_kvar(request)
    if needed is not None:
        rows.append(("kvar for the target power factor", needed, "kvar"))
        if "type" not in given:
            summary = f"{needed:.5g} kvar raises the power factor to {request.target_pf:g}."
            return Result(
                Tables(sizing=Table.from_rows("quantity value unit", rows)), summary=summary
            )
    sized = "kvar" in given or "c_uf" in given
    one = _read(Filter, {"bus": "BUS"} | given | ({} if sized else {"kvar": 1}), site)
    if request.harmonic_amps is not None:
        rows += _minimum_cost_rows(request, one, site, notes)
    if not sized:
        if needed is not None:
            kvar = needed / _delivered_kva(one.nominal_circuit(site), one, site).imag
        elif request.harmonic_amps is not None:
            kvar = rows[-2][1] * ((one.rated_kv or request.kv) / request.kv) ** 2
        else:
            raise InputError("give --kvar, or --kw, --pf and --target-pf, or --harmonic-amps.")
        one = one.replace(kvar=float(f"{kvar:.6g}"))
    if not one.siemens(site):
        raise InputError("kvar: must be greater than 0.")
    rows += _branch_rows(request, one, site)
    snippet = {k: v for k, v in one.as_written().items() if not k.endswith("drift_pct")}
    snippet = {"bus": "BUS", "type": one.type} | snippet
    tables = Tables(
        sizing=Table.from_rows("quantity value unit", rows), impedance=_curve(request, one, site)
    )
    return Result(tables, tuple(notes), summary=f"filters:\n  F: {flow(snippet)}")


def _needed_kvar(request: SizingRequest) -> float | None:
    given = [request.given(name) for name in ("kw", "pf", "target_pf")]
    if not any(given):
        return None
    if not all(given) or request.target_pf <= request.pf:
        raise InputError("power-factor correction needs --kw, --pf and a higher --target-pf.")
    return kvar_for_pf(request.kw, request.pf, request.target_pf)


def _minimum_cost_rows(
    request: SizingRequest, one: Filter, site: Site, notes: list[Note]
) -> list[Row]:
    order, prices = one.order(site), request.prices or Prices()
    if order is None or one.kind != "single_tuned":
        raise InputError("the minimum-cost size is for a single-tuned branch with an --order.")
    if not (prices.given("capacitor_per_kvar") and prices.given("reactor_per_kvar")):
        text = f"capacitors cost {prices.capacitor_per_kvar:g} a kvar, "
        text += f"and reactors {prices.reactor_per_kvar:g}."
        notes.append(Note("assumption", text))
    kvar, cost = minimum_cost(request.kv, request.harmonic_amps, order, prices)
    return [
        ("minimum-cost size, one phase", kvar, "kvar"),
        ("minimum-cost size, three phases", 3 * kvar, "kvar"),
        ("minimum cost, one phase", cost, ""),
    ]


def _wye_ohms(circuit: Circuit, one: Filter, orders: Array) -> Array:
    return circuit.impedance(orders) / (3 if one.connected == "delta" else 1)


def _delivered_kva(circuit: Circuit, one: Filter, site: Site) -> complex:
    """Losses, and reactive power delivered, at nominal voltage."""
    return complex(1e3 * site.bus("BUS").kv ** 2 / _wye_ohms(circuit, one, np.ones(1))[0])


def _branch_rows(request: SizingRequest, one: Filter, site: Site) -> Iterator[Row]:
    circuit, bus, hertz = one.nominal_circuit(site), site.bus("BUS"), request.frequency_hz
    for part in PARTS[one.kind]:
        ohms = circuit.ohms(part)
        if part[0] != "R":
            yield part, *part_value(part, ohms, hertz)
            yield f"X_{part}", ohms, "ohm"
        elif math.isfinite(ohms):
            yield part, ohms, "ohm"
    order = _tuned_order(circuit)
    if one.kind != "double_tuned":
        yield from (("X_n", circuit.xc / order, "ohm"), ("tuned order", order, ""))
        yield "tuned frequency", order * hertz, "Hz"
        if circuit.r and one.kind != "first_order":
            ratio = circuit.r * order / circuit.xc
            yield "q", 1 / ratio if one.kind == "single_tuned" else ratio, ""
    else:
        for k, branch in enumerate(single_tuned_pair(circuit), 1):
            yield f"as single-tuned {k}: order", _tuned_order(branch), ""
            yield f"as single-tuned {k}: C", *part_value("C", branch.xc, hertz)
            yield f"as single-tuned {k}: L", *part_value("L", branch.xl, hertz)
    kva = _delivered_kva(circuit, one, site)
    for label, volts in (
        ("nameplate", one.rated_volts(bus)),
        ("at bus voltage", one.nominal_volts(bus)),
    ):
        yield f"capacitor, {label}", 3 * volts**2 / circuit.xc / 1e3, "kvar"
    yield from (("delivered", kva.imag, "kvar"), ("fundamental losses", kva.real, "kW"))
    branch_amps = one.nominal_volts(bus) / abs(circuit.impedance(np.ones(1))[0])
    yield "fundamental current", abs(kva) / SQRT3 / bus.kv, "A"
    yield "capacitor voltage", 100 * branch_amps * circuit.xc / one.rated_volts(bus), "% of rated"
    frequency_pu = 1 + request.frequency_drift_pct / 100
    if one.circuit(site) != circuit or frequency_pu != 1:
        drifted = _tuned_order(one.circuit(site)) / frequency_pu
        yield from (
            ("tuned order after drift", drifted, ""),
            ("detuning", 100 * (order / drifted - 1), "%"),
        )
        at_order = _wye_ohms(one.circuit(site), one, np.array([order * frequency_pu]))
        yield "impedance at its order after drift", abs(at_order[0]), "ohm"
    if request.sc_mva is not None:
        yield (
            "resonance of the capacitor alone",
            math.sqrt(_wye_xc(circuit, one) * request.sc_mva) / bus.kv,
            "order",
        )
        curves = partial(_with_supply, request, circuit, one)
        grid = np.linspace(1, 50, 491)
        for found in resonance.find(grid, curves(grid), curves, np.zeros(0), np.zeros(1)):
            if found.kind == "parallel":
                yield "parallel resonance", found.order, "order"


def _wye_xc(circuit: Circuit, one: Filter) -> float:
    return circuit.xc / (3 if one.connected == "delta" else 1)


def _tuned_order(circuit: Circuit) -> float:
    if circuit.type == "double_tuned":
        return _tuned_order(single_tuned_pair(circuit)[0])
    if circuit.type == "first_order":
        return circuit.xc / circuit.r
    return math.sqrt((circuit.xc + circuit.xc2 * (circuit.type == "c_type")) / circuit.xl)


def _with_supply(request: SizingRequest, circuit: Circuit, one: Filter, orders: Array) -> Array:
    """Beside a lossless supply, as [1, order]."""
    supply = 1j * orders * request.kv**2 / (request.sc_mva or math.inf)
    own = _wye_ohms(circuit, one, orders)
    loop = supply + own
    return (supply * own / np.where(loop == 0, 1e-15 * supply, loop))[None]


def _curve(request: SizingRequest, one: Filter, site: Site) -> Table:
    orders, circuit = np.round(np.linspace(1, 50, 981), 9), one.nominal_circuit(site)
    ohms = _wye_ohms(circuit, one, orders)
    both = np.abs(_with_supply(request, circuit, one, orders)[0]) if request.sc_mva else np.nan
    return Table(
        order=orders,
        frequency_hz=orders * request.frequency_hz,
        r_ohm=ohms.real,
        x_ohm=ohms.imag,
        z_ohm=np.abs(ohms),
        z_with_supply_ohm=both,
    )
