"""Circuit diagrams of banks and filters, for a purchase specification and for the manual."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.path import Path

from harmonix.base.values import GROUND
from harmonix.elements.banks.active_filter import ActiveFilter
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.banks.filter import Filter
from harmonix.elements.banks.filter_circuit import NEUTRAL_REACTOR, PARTS, part_value
from harmonix.elements.branches.series_active_filter import SeriesActiveFilter
from harmonix.elements.common.bus import Site
from harmonix.report.plots import sheet as symbols
from harmonix.report.plots.sheet import FAINT, PAGE_WIDTH, Drawing, Point, box, fitted
from harmonix.report.text import number


class CircuitLayout(NamedTuple):
    """The parts of a branch: some in series, and then legs in parallel."""

    series: tuple[str, ...]
    legs: tuple[tuple[str, ...], ...] = ()

    @property
    def places(self) -> int:
        """Return how many parts stand side by side."""
        return len(self.series) + max(map(len, self.legs), default=0)

    def keeping(self, parts: Mapping[str, str]) -> "CircuitLayout":
        """Return a copy without the resistors that a lossless branch does not have."""
        series = tuple(part for part in self.series if part in parts)
        return CircuitLayout(series, tuple(leg for leg in self.legs if set(leg) <= set(parts)))


LAYOUTS = {
    "capacitor": CircuitLayout(("C",)),
    "single_tuned": CircuitLayout(("C", "L", "R")),
    "first_order": CircuitLayout(("C", "R")),
    "high_pass": CircuitLayout(("C",), (("L",), ("R",))),
    "third_order": CircuitLayout(("C",), (("L",), ("C2", "R"))),
    "c_type": CircuitLayout(("C",), (("C2", "L"), ("R",))),
    "double_tuned": CircuitLayout(("C", "L", "R"), (("L2",), ("C2",), ("R2",))),
}
_BLOCKING = CircuitLayout((), (("L", "R"), ("C",)))
_SYMBOL_OF_LETTER = {"C": symbols.CAPACITOR, "L": symbols.REACTOR, "R": symbols.RESISTOR}
_UNIT_SIGNS = {"uF": "µF", "mH": "mH", "ohm": "Ω"}
_PLACE, _LEG_GAP, _LEAD = 66, 48, 16
_LINE_HEIGHT = 13


def _draw_series(
    sheet: Drawing, parts: tuple[str, ...], start: Point, length: float, values: Mapping[str, str]
) -> None:
    left, y = start
    for index, part in enumerate(parts):
        width = length / len(parts)
        x = left + index * width
        sheet.between(_SYMBOL_OF_LETTER[part[0]], (x, y), (x + width, y))
        sheet.label((x + width / 2, y - 12), part, ha="center", weight="bold")
        if part in values:
            sheet.label((x + width / 2, y + 19), values[part], ha="center")


def _draw_branch(
    sheet: Drawing,
    layout: CircuitLayout,
    start: Point,
    values: Mapping[str, str],
    ends: tuple[str, str],
) -> None:
    """Draw a branch from left to right, between two named terminals."""
    left, y = start
    fork = left + _LEAD + _PLACE * len(layout.series)
    join = left + _LEAD + _PLACE * layout.places
    right = join + _LEAD
    sheet.wire(start, (left + _LEAD, y))
    _draw_series(sheet, layout.series, (left + _LEAD, y), fork - left - _LEAD, values)
    for index, leg in enumerate(layout.legs):
        level = y + _LEG_GAP * (index - (len(layout.legs) - 1) / 2)
        _draw_series(sheet, leg, (fork, level), join - fork, values)
        sheet.wire((fork, y), (fork, level))
        sheet.wire((join, y), (join, level))
    if layout.legs:
        sheet.junctions([(fork, y), (join, y)])
    sheet.wire((join, y), (right, y))
    sheet.terminal(start)
    sheet.terminal((right, y))
    sheet.label((left - 6, y + 3), ends[0], ha="right", color=FAINT)
    sheet.label((right + 6, y + 3), ends[1], color=FAINT)


def _ordered(part: str, ohms: float, site: Site) -> str:
    value, unit = part_value(part, ohms, site.frequency_hz)
    return f"{number(value, '.4g')} {_UNIT_SIGNS[unit]}"


def _part_values(bank: Bank, site: Site) -> dict[str, str]:
    """Return the nameplate value of each part, before any drift."""
    circuit = bank.nominal_circuit(site)
    ohms = {part: circuit.ohms(part) for part in PARTS.get(circuit.type, ("C",))}
    if ratio := bank.neutral_ratio(site):
        ohms[NEUTRAL_REACTOR] = circuit.neutral_ohm(ratio).imag
    return {part: _ordered(part, size, site) for part, size in ohms.items() if 0 < size < math.inf}


def _connection_words(bank: Bank) -> str:
    if bank.connected == "delta":
        return "Delta" if bank.branch_count > 1 else "Between two phases"
    if bank.connected == "wye_ungrounded":
        return "Wye, ungrounded"
    if bank.branch_count == 1:
        return "Phase to ground" if bank.neutral == GROUND else "Phase to neutral"
    return "Wye, grounded" if bank.neutral == GROUND else "Wye, to the neutral"


def _draw_connection(sheet: Drawing, bank: Bank, top: Point, neutral_reactor: str | None) -> None:
    """Draw how the branches are joined, with a box for each."""
    middle, y = top
    count = len(bank.phases)
    columns = [middle + 46 * (index - (count - 1) / 2) for index in range(count)]
    for x, phase in zip(columns, bank.phases):
        sheet.label((x, y - 6), fitted(phase, 40), ha="center", color=FAINT)
        sheet.terminal((x, y))
    if bank.connected == "delta":
        _draw_delta(sheet, columns, y)
        return
    star = y + 46
    for x in columns:
        sheet.between(symbols.BRANCH, (x, y), (x, star))
    if count > 1:
        sheet.wire((columns[0], star), (columns[-1], star))
        sheet.junctions([(middle, star)])
    if bank.connected == "wye_ungrounded":
        return
    foot = star + 8
    if neutral_reactor:
        foot = star + 42
        sheet.between(symbols.REACTOR, (middle, star), (middle, foot))
        sheet.label((middle + 10, star + 19), NEUTRAL_REACTOR, weight="bold")
        sheet.label((middle + 10, star + 31), neutral_reactor)
    else:
        sheet.wire((middle, star), (middle, foot))
    if bank.neutral == GROUND:
        sheet.symbol(symbols.GROUND, (middle, foot))
    else:
        sheet.terminal((middle, foot))
        sheet.label((middle, foot + 13), fitted(bank.neutral, 60), ha="center", color=FAINT)


def _draw_delta(sheet: Drawing, columns: list[float], y: float) -> None:
    left, right = (columns[0], y + 76), (columns[-1], y + 76)
    sheet.wire((columns[0], y), left)
    sheet.wire((columns[-1], y), right)
    sheet.between(symbols.BRANCH, left, right)
    if len(columns) == 3:
        apex = (columns[1], y + 14)
        sheet.wire((columns[1], y), apex)
        sheet.between(symbols.BRANCH, apex, left)
        sheet.between(symbols.BRANCH, apex, right)
        sheet.junctions([apex, left, right])


def _remarks(bank: Bank, layout: CircuitLayout) -> list[str]:
    whose = "one branch"
    if isinstance(bank, Filter) and bank.steps > 1:
        whose += f" in each of {bank.steps} equal steps"
    remarks = [f"Values are nominal, and are those of {whose}."]
    if {"L", "R"} <= set(layout.series):
        remarks.append("R is the whole series resistance, which includes that of the reactor L.")
    return remarks


def bank_circuit(bank: Bank, site: Site) -> Figure:
    """Draw one branch of a capacitor bank or a filter as it is ordered, beside its connection."""
    step, layout = bank, LAYOUTS["capacitor"]
    if isinstance(bank, Filter):
        step, layout = bank.replace(steps_on=1), LAYOUTS[bank.kind]
    values: dict[str, str] = {}
    remarks = ["The bank is rated 0 kvar, so its parts have no values."]
    if step.siemens(site):
        values = _part_values(step, site)
        layout = layout.keeping(values)
        remarks = _remarks(bank, layout)
    is_tall = len(layout.legs) > 2 or NEUTRAL_REACTOR in values
    foot = 176 if is_tall else 136
    sheet = Drawing(PAGE_WIDTH, foot + _LINE_HEIGHT * len(remarks))
    sheet.label((4, 12), "One branch", weight="bold", size=9.5)
    far_end = "star point" if bank.branch_count > 1 else "return"
    ends = ("phase", "next phase" if bank.connected == "delta" else far_end)
    _draw_branch(sheet, layout, (40, 6 + foot / 2), values, ends)
    sheet.label((490, 12), _connection_words(bank), ha="center", weight="bold", size=9.5)
    _draw_connection(sheet, bank, (490, 40), values.get(NEUTRAL_REACTOR))
    for index, remark in enumerate(remarks):
        sheet.label((4, foot + 8 + _LINE_HEIGHT * index), remark, color=FAINT)
    sheet.label((490, foot + 8), "Each box is one branch.", ha="center", color=FAINT)
    return sheet.figure


def active_filter_circuit(unit: ActiveFilter, site: Site) -> Figure:
    """Draw an active filter on its bus, with the current transformers that guide it."""
    sheet, y = Drawing(PAGE_WIDTH, 164), 66
    wires = "four wires" if unit.four_wire else "three wires"
    bus = f"Bus {fitted(unit.bus, 300, weight='bold')}, {site.bus(unit.bus).kv:g} kV, {wires}"
    sheet.label((4, 12), bus, weight="bold", size=9.5)
    sheet.wire((16, 28), (16, 104), linewidth=4)
    sheet.between(symbols.SWITCH, (16, y), (116, y))
    sheet.between(symbols.REACTOR, (116, y), (236, y))
    sheet.label((66, y - 13), "Breaker", ha="center")
    sheet.label((176, y - 13), "Coupling reactor", ha="center")

    sheet.stroke(box(236, y - 24, 386, y + 24))
    sheet.label((311, y - 9), "Inverter", ha="center", weight="bold")
    sheet.label((311, y + 4), f"{number(unit.amps, '.4g')} A rms per phase", ha="center")
    sheet.label((311, y + 16), f"{number(unit.rated_kva(site), '.4g')} kVA", ha="center")
    sheet.wire((386, y - 18), (426, y - 18))
    sheet.wire((386, y + 18), (426, y + 18))
    sheet.between(symbols.CAPACITOR, (426, y - 18), (426, y + 18))
    sheet.label((442, y + 3), "DC link")

    sensed = ", ".join(unit.senses) or "the nonlinear loads on the bus"
    sheet.wire((116, 132), (236, 132))
    sheet.stroke(Path.circle((176, 132), 7))
    sheet.wire((176, 125), (176, 110), (311, 110), (311, y + 24), linestyle=(0, (3, 3)))
    sheet.label((319, 108), "Measured current", color=FAINT)
    sheet.label((112, 156), f"Current transformers on {fitted(sensed, 330)}")
    return sheet.figure


def series_active_filter_circuit(unit: SeriesActiveFilter) -> Figure:
    """Draw one phase of a series active filter in its line, with its bypass."""
    sheet, y = Drawing(PAGE_WIDTH, 190), 70
    sheet.label((4, 12), "One phase", weight="bold", size=9.5)
    for x, bus, side in ((16, unit.from_bus, "left"), (496, unit.to_bus, "right")):
        sheet.wire((x, y - 24), (x, y + 24), linewidth=4)
        sheet.label((x, y + 38), f"Bus {fitted(bus, 120)}", ha=side)
    sheet.between(symbols.REACTOR, (16, y), (496, y))
    sheet.wire((196, y), (196, y - 32))
    sheet.wire((316, y), (316, y - 32))
    sheet.between(symbols.SWITCH, (196, y - 32), (316, y - 32))
    sheet.junctions([(196, y), (316, y)])
    sheet.label((256, y - 44), "Bypass", ha="center")

    sheet.wire((242, y + 10), (270, y + 10))  # the core
    sheet.between(symbols.REACTOR, (286, y + 20), (226, y + 20))
    sheet.label((294, y + 18), "Coupling transformer")
    sheet.wire((226, y + 20), (226, y + 56))
    sheet.wire((286, y + 20), (286, y + 56))
    sheet.stroke(box(171, y + 56, 341, y + 104))
    sheet.label((256, y + 71), "Inverter", ha="center", weight="bold")
    sheet.label((256, y + 84), f"{number(unit.volt, '.4g')} V rms in the line", ha="center")
    sheet.label((256, y + 96), f"Gain {number(unit.gain_ohm, '.4g')} Ω", ha="center")
    return sheet.figure


def type_circuit(kind: str) -> Figure:
    """Draw a type of filter branch with no values."""
    return _plain_branch(LAYOUTS[kind], ("bus", "star point"))


def blocking_circuit() -> Figure:
    """Draw one conductor of a series blocking filter with no values."""
    return _plain_branch(_BLOCKING, ("from", "to"))


def _plain_branch(layout: CircuitLayout, ends: tuple[str, str]) -> Figure:
    height = _LEG_GAP * max(1, len(layout.legs))
    sheet = Drawing(2 * _LEAD + _PLACE * layout.places + 92, height)
    _draw_branch(sheet, layout, (34, height / 2 + 4), {}, ends)
    return sheet.figure


def broadband_circuit() -> Figure:
    """Draw one phase of a drive's broadband input filter with no values."""
    sheet, top, low = Drawing(330, 112), 28, 90
    fork = 34 + 2 * _PLACE
    sheet.between(symbols.REACTOR, (34, top), (fork, top))
    sheet.label((34 + _PLACE, top - 12), "Series reactor", ha="center", weight="bold")
    sheet.wire((fork, top), (262, top))
    sheet.stroke(box(262, top - 15, 322, top + 15))
    sheet.label((292, top + 3), "Rectifier", ha="center")
    sheet.between(symbols.REACTOR, (fork, top), (fork, top + 42))
    sheet.between(symbols.CAPACITOR, (fork, top + 42), (fork, low + 12))
    sheet.label((fork + 14, top + 26), "Shunt reactor", weight="bold")
    sheet.label((fork + 14, low - 1), "Capacitor", weight="bold")
    sheet.junctions([(fork, top)])
    sheet.terminal((34, top))
    sheet.terminal((fork, low + 12))
    sheet.label((28, top + 3), "bus", ha="right", color=FAINT)
    sheet.label((fork - 7, low + 15), "star point", ha="right", color=FAINT)
    return sheet.figure
