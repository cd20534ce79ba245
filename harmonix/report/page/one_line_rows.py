"""What a one-line diagram shows: a row for each bus, in an order in which no conductors cross."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

from matplotlib.path import Path

from harmonix.base.records import Record
from harmonix.case.model import Scenario
from harmonix.criteria.rules import thd_limit_pct
from harmonix.report.plots import sheet as symbols
from harmonix.report.text import number
from harmonix.report.tree import Link, Tree

_MOST_PCCS, _MOST_DISTORTED = 8, 5
_SYMBOL_OF_SECTION = {
    "sources": symbols.SOURCE,
    "machines": symbols.SOURCE,
    "generators": symbols.SOURCE,
    "transformers": symbols.TRANSFORMER,
    "regulators": symbols.TRANSFORMER,
    "capacitors": symbols.SHUNT_CAPACITOR,
    "filters": symbols.SHUNT_FILTER,
    "motors": symbols.MOTOR,
    "switches": symbols.SWITCH,
    "converters": symbols.RECTIFIER,
    "active_filters": symbols.INVERTER,
    "lines": symbols.WIRE,
    "reactors": symbols.REACTOR,
    "series_reactors": symbols.REACTOR,
    "blocking_filters": symbols.REACTOR,
    "branches": symbols.REACTOR,
    "series_active_filters": symbols.REACTOR,
    "zigzag_traps": symbols.REACTOR,
}
TypedKeys = Mapping[tuple[str, str], Container[str]]  # by section and name
_SIZE_FIELDS = ("sc_mva", "sc_ka", "length_km", "hp", "kw", "kva", "kvar", "c_uf", "xc_ohm", "amps")
_UNIT_SIGNS = {
    "mva": "MVA",
    "kva": "kVA",
    "mw": "MW",
    "kw": "kW",
    "mvar": "Mvar",
    "ka": "kA",
    "uf": "µF",
    "amps": "A",
    "kv": "kV",
    "volt": "V",
}


class Equipment(NamedTuple):
    """A symbol and its label."""

    symbol: Path
    name: str
    detail: str
    in_service: bool = True


class BusRow(NamedTuple):
    """A bus, with what feeds it and what hangs from it. Columns count from the left."""

    bus: str
    voltage: str
    thd_pct: float | None
    limit_pct: float
    pccs: list[str]
    column: int
    parent_column: int | None
    passing_columns: list[int]  # of the conductors that pass it on their way to later rows
    feeds_others: bool
    feed: Equipment | None
    attached: list[Equipment]


def _as_typed(record: Record, name: str, typed: Container[str]) -> str:
    """Return a value in the unit of the key that was typed, such as 150 ft for 0.04572 km."""
    factors = {name: 1.0, **record.fields[name].units}
    key = next((key for key in factors if key in typed), name)
    unit = key.rpartition("_")[2]
    return f"{number(getattr(record, name) / factors[key], '.5g')} {_UNIT_SIGNS.get(unit, unit)}"


def _equipment(link: Link, bus: str, typed: TypedKeys) -> Equipment:
    element = link.element
    size = next((name for name in _SIZE_FIELDS if element.given(name)), None)
    detail = _as_typed(element, size, typed.get((link.section, link.name), ())) if size else ""
    as_a_load = symbols.RECTIFIER if getattr(element, "spectrum", None) else symbols.LOAD
    symbol = _SYMBOL_OF_SECTION.get(link.section, as_a_load)
    if link.parent != bus and element.supplies:  # it closes a loop, or is open
        symbol = symbols.SWITCH if link.section == "switches" else symbols.TIE
        detail = f"to {link.parent}"
    if not element.in_service:
        detail = f"off; {detail}" if detail else "off"
    return Equipment(symbol, link.name, detail, element.in_service)


class Outline:
    """The buses of a scenario as rows, either all of them or those that matter most."""

    def __init__(self, scenario: Scenario, thd_pct: Mapping[str, float], typed: TypedKeys) -> None:
        self.typed = typed
        self.scenario, self.thd_pct, self.tree = scenario, thd_pct, Tree(scenario)
        self.buses = set(scenario.sections["buses"])

    def notable(self, most: int) -> set[str]:
        """Return this many PCCs, distorted buses and banks, their supply, and where their paths part."""
        sections, links = self.scenario.sections, self.tree.links
        pccs = [pcc.bus for pcc in sections["pcc"].values()][:_MOST_PCCS]
        worst = sorted(self.thd_pct, key=self.thd_pct.__getitem__, reverse=True)[:_MOST_DISTORTED]
        banks = [
            bank.bus
            for section in ("filters", "active_filters", "capacitors")
            for bank in sections[section].values()
        ]
        ranked = [*worst[:1], *pccs, *worst, *banks] or self.tree.roots
        wanted = list(dict.fromkeys(ranked))[:most]
        kept, on_path, paths_below = set(wanted), set[str](), Counter[str]()
        for bus in wanted:
            while bus not in on_path:
                on_path.add(bus)
                if bus in links:
                    bus = links[bus].parent
                    paths_below[bus] += 1
                else:
                    kept.add(bus)
        return kept | {bus for bus, count in paths_below.items() if count > 1}

    def rows(self, kept: set[str]) -> list[BusRow]:
        """Return the rows of these buses, with one link for each run of branches between them."""
        links = self.tree.links
        # For each bus, the nearest kept bus above it, and how many branches lie between.
        above: dict[str, str | None] = {}
        branch_count: dict[str, int] = {}
        below: dict[str, list[str]] = {bus: [] for bus in kept}
        for bus, link in links.items():
            if link.parent in kept:
                above[bus], branch_count[bus] = link.parent, 1
            else:
                above[bus] = above.get(link.parent)
                branch_count[bus] = branch_count.get(link.parent, 0) + 1
            if bus in kept and (parent := above[bus]) is not None:
                below[parent].append(bus)
        size = Counter(kept)
        for bus in reversed(links):
            if bus in kept:
                size[bus] += sum(size[child] for child in below[bus])

        def walk(
            bus: str, column: int, parent_column: int | None, passing: list[int]
        ) -> Iterator[BusRow]:
            feed, attached = self._equipment_at(bus, branch_count.get(bus, 0))
            yield BusRow(
                bus=bus,
                voltage=_as_typed(
                    self.scenario.site.bus(bus), "kv", self.typed.get(("buses", bus), ())
                ),
                thd_pct=self.thd_pct.get(bus),
                limit_pct=thd_limit_pct(self.scenario, bus),
                pccs=[
                    name for name, pcc in self.scenario.sections["pcc"].items() if pcc.bus == bus
                ],
                column=column,
                parent_column=parent_column,
                passing_columns=passing,
                feeds_others=bool(below[bus]),
                feed=feed,
                attached=attached,
            )
            if below[bus]:
                # The largest part goes straight down, so a long feeder does not drift off the page.
                *sides, main = sorted(below[bus], key=size.__getitem__)
                for child in sides:
                    yield from walk(child, column + 1, column, [*passing, column])
                yield from walk(main, column, column, passing)

        return [row for root in self.tree.roots if root in kept for row in walk(root, 0, None, [])]

    def _equipment_at(
        self, bus: str, branch_count: int
    ) -> tuple[Equipment | None, list[Equipment]]:
        """Return what feeds a bus through this many branches, and the rest of its equipment."""
        attached = [_equipment(link, bus, self.typed) for link in self.tree.attached[bus]]
        if branch_count > 1:
            return Equipment(symbols.CHAIN, f"{branch_count} branches", "in series"), attached
        if link := self.tree.links.get(bus):
            return _equipment(link, link.parent, self.typed), attached
        for index, link in enumerate(self.tree.attached[bus]):
            if link.parent == bus and link.element.supplies and link.element.in_service:
                return attached.pop(index), attached
        return None, attached
