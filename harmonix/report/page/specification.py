"""The purchase specification of a bank or an active filter. It holds no price, so it can go out to tender."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from harmonix.base.arrays import SQRT3
from harmonix.base.errors import listed
from harmonix.base.orders import in_runs
from harmonix.base.tables import Table
from harmonix.base.values import GROUND
from harmonix.case.design_settings import DesignSettings, factors
from harmonix.case.model import design_settings_of, scenarios_of
from harmonix.compliance.findings import in_words
from harmonix.design.remedies.banks import REACTOR_X_OVER_R, is_tuned, nameplate_kvar
from harmonix.elements.banks.active_filter import ActiveFilter
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.banks.filter import Filter
from harmonix.elements.banks.filter_circuit import NEUTRAL_REACTOR, part_value
from harmonix.report.page import interlocks
from harmonix.report.page.blocks import (
    Block,
    Bullets,
    Facts,
    Grid,
    Paragraph,
    Picture,
    Section,
    Subheading,
    table,
)
from harmonix.report.page.objections import objections
from harmonix.report.page.ratings import (
    LINE,
    NEUTRAL,
    Order,
    Purchase,
    as_bought,
    is_bought_as_wye,
)
from harmonix.report.plots import circuits
from harmonix.report.text import number

_PARTS = {
    "C": "capacitor",
    "L": "reactor",
    "R": "resistor",
    "C2": "second capacitor",
    "L2": "second reactor",
    "R2": "second resistor",
    NEUTRAL_REACTOR: "neutral reactor, one in all",
}
_TYPES = {
    "single_tuned": "single-tuned filter",
    "detuned": "detuned capacitor bank",
    "first_order": "first-order damped filter",
    "high_pass": "second-order high-pass filter",
    "third_order": "third-order high-pass filter",
    "c_type": "C-type filter",
    "double_tuned": "double-tuned filter",
}
_STANDARDS = {"ieee18": "IEEE 18", "iec60871": "IEC 60871"}
_SYMBOLS = {"uF": "µF", "ohm": "Ω"}
_EQUAL_WYE = (
    "The diagram and the ratings are of the equal wye. The capacitors are in delta, each with a third "
    "of this capacitance and √3 times this voltage. The other parts are in the lines, as shown."
)
_LEAST_SHARE = 0.002  # of a path's rms current, for an order to be listed


def kind_of(purchase: Purchase) -> str:
    element = purchase.element
    if isinstance(element, Filter):
        return _TYPES[element.type]
    if isinstance(element, Bank):
        return "capacitor bank"
    return "shunt active filter" if isinstance(element, ActiveFilter) else "series active filter"


def specification(purchase: Purchase, order: Order, context: dict[str, str]) -> Section:
    """``context`` opens its first table, and says for whom and for what it is bought."""
    title = f"Purchase specification: {purchase.key.name}"
    if not purchase.in_use:
        text = "It is not in service in any scenario that was studied, so its duty is not known."
        return Section(title, [Paragraph(text)])
    scenarios = scenarios_of(order.verdict.case, order.verdict.plan.scenarios)
    blocks: list[Block] = [Paragraph(text) for text in objections(purchase)]
    facts = context | {"Item": kind_of(purchase), "System": _system(purchase)}
    if isinstance(purchase.element, Bank):
        blocks += _bank(purchase, order, facts)
        rules = interlocks.of_bank(purchase, scenarios)
    else:
        blocks += _active_filter(purchase, order, facts)
        rules = interlocks.of_active_filter(purchase, scenarios)
    blocks += [Subheading("Interlocks and protection"), Bullets(list(rules))]
    text = (
        "The supplier states the guaranteed losses, the insulation level, the short-circuit "
        "withstand, the enclosure and the range of ambient temperature, which this study does not set."
    )
    return Section(title, [*blocks, Paragraph(text)], stands_alone=True)


def _figure(value: float) -> str:
    return number(value, ".4g")


def _volts(volts: float) -> str:
    return f"{_figure(volts)} V" if volts < 2000 else f"{_figure(volts / 1e3)} kV"


def _system(purchase: Purchase) -> str:
    site = purchase.scenario.site
    bus = purchase.element.terminals(site)[0].bus
    return f"{_volts(1e3 * site.bus(bus).kv)}, {site.frequency_hz:g} Hz, at bus {bus}"


def _tolerance(tolerance_pct: tuple[float, ...]) -> str:
    least, most = factors(tolerance_pct)
    return f"{100 * (least - 1):+.3g} % to {100 * (most - 1):+.3g} %"


def _bank(purchase: Purchase, order: Order, facts: dict[str, str]) -> Iterator[Block]:
    bank, site = purchase.element, purchase.scenario.site
    yield Facts(facts | _bank_facts(purchase, design_settings_of(order.verdict.case)))
    caption = _EQUAL_WYE if is_bought_as_wye(bank) else ""
    yield Picture(caption, partial(circuits.bank_circuit, as_bought(bank), site))
    yield Subheading("Ratings")
    yield Paragraph(_basis(order, with_allowance=True))
    yield from _parts(purchase)
    limits = Table.from_rows(
        "quantity value limit verdict",
        [
            (in_words(found.quantity), found.value, found.limit, "pass" if found.passes else "FAIL")
            for found in purchase.limits
        ],
    )
    standard = _STANDARDS[purchase.scenario.settings.capacitor_standard]
    columns = ["quantity", "value=% of rated:.1f", "limit=limit %", "verdict"]
    yield from table(f"That duty against the nameplate, by {standard}.", limits, columns)
    paths = {LINE: "line"} | {
        part: _PARTS[part].partition(",")[0]
        for part in purchase.worst.parts
        if purchase.worst.amps[part] != purchase.worst.amps[LINE]
    }
    if is_tuned(bank):
        paths[LINE] = "line and reactor"
    yield from _spectrum(purchase, paths)


def _bank_facts(purchase: Purchase, settings: DesignSettings) -> dict[str, str]:
    bank, site = purchase.element, purchase.scenario.site
    bus, kvar = site.bus(bank.bus), nameplate_kvar(bank, site)
    rating = f"{_figure(kvar)} kvar, rated {_volts(bank.rated_volts(bus))} across each branch"
    if bank.connected != "delta" and len(bank.phases) == 3:
        rating += f" ({_volts(SQRT3 * bank.rated_volts(bus))} line to line)"
    if purchase.steps > 1:
        rating += f", in {purchase.steps} steps of {_figure(kvar / purchase.steps)} kvar"
    if getattr(bank, "replaces", None):
        rating += f". They are those of the existing bank {bank.replaces}, and are not supplied"
    siemens = (1 / bank.nominal_circuit(site).impedance(np.ones(1))[0]).imag
    output_kvar = bank.branch_count * siemens * bank.nominal_volts(bus) ** 2 / 1e3
    facts = {
        "Connection": _connection(bank),
        "Capacitors": rating,
        "Output": f"{_figure(output_kvar)} kvar at the nominal voltage",
        "Tolerances": f"capacitance {_tolerance(settings.capacitance_tolerance_pct)}",
    }
    if bank.has_reactor:
        facts["Tolerances"] += f"; inductance {_tolerance(settings.inductance_tolerance_pct)}"
        facts["Tuning"] = _tuning(purchase)
    if getattr(bank, "c2_rated_volt", None):
        facts["Second capacitor"] = f"rated {_volts(bank.c2_rated_volt)}"
    if getattr(bank, "max_current_pct", None):
        facts["Reactor's thermal limit"] = f"{bank.max_current_pct:g} % of its nominal current"
    facts["Losses"] = _losses(purchase)
    return facts


def _connection(bank: Bank) -> str:
    phases = f"phase{'s' if len(bank.phases) > 1 else ''} {', '.join(bank.phases)}"
    if bank.connected == "delta":
        return f"delta, between {phases}"
    if bank.connected != "wye":
        return f"wye with an isolated star point, on {phases}"
    neutral = "the grounded neutral" if bank.neutral == GROUND else f"conductor {bank.neutral}"
    return f"wye, from {phases} to {neutral}"


def _tuning(purchase: Purchase) -> str:
    bank, hertz = purchase.element, purchase.scenario.site.frequency_hz
    order = interlocks.tuned_order(bank, purchase.scenario)
    words = f"order {order:.4g} ({order * hertz:.1f} Hz)"
    if bank.kind == "double_tuned" and bank.second_order is None:
        return "as the values of its parts give"
    if bank.second_order:
        words += f" and order {bank.second_order:g} ({bank.second_order * hertz:.1f} Hz)"
    if bank.detuning_pct:
        words += f", which is a detuning of {bank.detuning_pct:g} %"
    if bank.q and math.isfinite(bank.q):
        words += f"; quality factor {bank.q:g}"
    if bank.zero_sequence_order:
        words += f"; the neutral reactor tunes the zero sequence to {bank.zero_sequence_order:g}"
    return words


def _losses(purchase: Purchase) -> str:
    bank = purchase.element
    if not purchase.worst.loss_kw:
        return "not modelled; the supplier states them"
    words = f"{purchase.steps * purchase.worst.loss_kw:.3g} kW in the worst state"
    if purchase.nominal.amps:
        words += f", and {purchase.steps * purchase.nominal.loss_kw:.3g} kW at nominal values"
    if bank.has_reactor and not is_tuned(bank):
        words += f", with a reactor whose X/R is {REACTOR_X_OVER_R}"
    return words + ". Those of the capacitors come on top."


def _basis(order: Order, with_allowance: bool) -> str:
    verdict = order.verdict
    states = "the worst that a search found among the" if verdict.searched else "the worst over all"
    text = (
        f"Each figure is {states} switching steps and tolerance corners of scenario "
        f"{listed(list(verdict.meters))}. The equipment must withstand it continuously."
    )
    if with_allowance and order.allowance:
        levels = ", ".join(f"{pct:g} % at order {h:g}" for h, pct in order.allowance.items())
        text += (
            f" The figures allow for a distorted supply: {levels} (half of that above 69 kV), at "
            "the worst angle."
        )
    return text


def _parts(purchase: Purchase) -> list[Grid]:
    step, site, rows = as_bought(purchase.step), purchase.scenario.site, []
    for part, rating in purchase.worst.parts.items():
        value, unit = part_value(part, step.part_ohm(part, site), site.frequency_hz)
        name = "reactor's resistance" if part == "R" and is_tuned(step) else _PARTS[part]
        rating = rating._replace(kvar=rating.kvar or math.nan, kw=rating.kw or math.nan)
        rows.append((f"{part}: {name}", value, _SYMBOLS.get(unit, unit), *rating))
    caption = "The parts of each branch" + (" of one step." if purchase.steps > 1 else ".")
    caption += (
        "\nThe kvar and kW are of all phases together. A peak is the sum of all orders' peaks."
    )
    data = Table.from_rows("part value unit rms_amp rms_volt peak_volt kvar kw", rows)
    columns = ["part", "value", "unit", "rms_amp=rms A", "rms_volt=rms V", "peak_volt=peak V"]
    return table(caption, data, [*columns, "kvar", "kw=kW"])


def _spectrum(purchase: Purchase, paths: dict[str, str]) -> list[Grid]:
    """``paths`` has the heading for each part or conductor that is shown."""
    duty, hertz = purchase.worst, purchase.scenario.site.frequency_hz
    least_amps = {path: _LEAST_SHARE * duty.rms_amps[path] + 1e-6 for path in paths}
    orders = sorted(
        {h for path in paths for h, amps in duty.amps[path].items() if amps > least_amps[path]}
    )
    amps = {
        path: [*(duty.amps[path].get(order, 0.0) for order in orders), duty.rms_amps[path]]
        for path in paths
    }
    data = Table(
        order=[*(f"{order:g}" for order in orders), "rms"],
        hertz=[*(order * hertz for order in orders), math.nan],
        **amps,
    )
    caption = (
        f"Current spectrum{' of one step' if purchase.steps > 1 else ''}.\nEach order is at its own "
        f"worst, so together they can exceed the rms. Orders under {100 * _LEAST_SHARE:g} % of the "
        "rms are left out."
    )
    columns = [f"{path}={heading} A:.2f" for path, heading in paths.items()]
    return table(caption, data, ["order", "hertz=Hz", *columns], most=len(data))


def _active_filter(purchase: Purchase, order: Order, facts: dict[str, str]) -> Iterator[Block]:
    unit, site = purchase.element, purchase.scenario.site
    if isinstance(unit, ActiveFilter):
        yield Facts(facts | _shunt_facts(purchase))
        yield Picture("", partial(circuits.active_filter_circuit, unit, site))
    else:
        series = {
            "Connection": f"in the line from {unit.from_bus} to {unit.to_bus}",
            "Rating": f"{unit.volt:g} V rms of harmonic voltage in each phase",
            "Gain": f"at least {unit.gain_ohm:g} Ω at every harmonic, and none at the fundamental",
            "Coupling transformer": f"R {unit.r_ohm:g} Ω and X {unit.x_ohm:g} Ω, as studied",
            "Losses": "the supplier states them",
        }
        yield Facts(facts | series)
        yield Picture("", partial(circuits.series_active_filter_circuit, unit))
    yield Subheading("Ratings")
    yield Paragraph(_basis(order, with_allowance=False))
    paths = {path: path for path in (LINE, NEUTRAL) if path in purchase.worst.amps}
    yield from _spectrum(purchase, paths)


def _shunt_facts(purchase: Purchase) -> dict[str, str]:
    unit, site = purchase.element, purchase.scenario.site
    rating = f"at least {unit.amps:g} A rms in each phase ({_figure(unit.rated_kva(site))} kVA)"
    if unit.four_wire:
        rating += f". Its neutral carries up to {purchase.worst.rms_amps[NEUTRAL]:.0f} A"
    orders = in_runs(list(unit.orders)) if unit.orders else f"2 to {site.max_order}"
    sensed = listed(unit.senses, 200) or f"the nonlinear equipment on bus {unit.bus}"
    losses = f"{unit.loss_kw(site):.3g} kW, which is {unit.loss_pct:g} % of its rating"
    return {
        "Connection": "three phases and the neutral" if unit.four_wire else "three wires",
        "Rating": rating,
        "Performance": f"within its rating it cancels at least {unit.cancellation_pct:g} % of "
        f"orders {orders}. The study allows no tolerance below that.",
        "Current transformers": f"they measure the summed current of {sensed}",
        "Reactive power": f"{unit.kvar:g} kvar, as a capacitor delivers it"
        if unit.kvar
        else "none",
        "Losses": losses if unit.loss_pct else "not modelled; the supplier states them",
    }
