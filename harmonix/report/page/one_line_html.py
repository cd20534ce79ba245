"""Lays out a one-line diagram: a row for each bus, so that nothing overlaps and a page can break anywhere."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from harmonix.case.model import Scenario
from harmonix.criteria.rules import thd_limit_pct
from harmonix.report.plots.canvas import short
from harmonix.report.text import number
from harmonix.report.tree import Link, Tree

MOST_BUSES = 60
WIDTH, _INDENT, _DEEPEST, _SLOT = 760, 30, 7, 138
_SYMBOLS = {
    "sources": "source", "machines": "source", "generators": "source", "transformers": "transformer",
    "regulators": "transformer", "capacitors": "capacitor", "filters": "filter", "motors": "motor",
    "reactors": "reactor", "series_reactors": "reactor", "blocking_filters": "reactor", "switches": "switch",
    "converters": "nonlinear", "active_filters": "nonlinear", "lines": "line", "branches": "reactor",
    "series_active_filters": "reactor", "zigzag_traps": "reactor",
}  # fmt: skip
_SIZES = {
    "sc_mva": "MVA",
    "length_km": "km",
    "hp": "hp",
    "kw": "kW",
    "kva": "kVA",
    "kvar": "kvar",
    "amps": "A",
}


class Item(NamedTuple):
    symbol: str
    name: str
    detail: str
    off: bool = False


class DiagramRow(NamedTuple):
    bus: str
    detail: str
    level: str  # "dead", "low", "near" or "over"
    reading: str
    x: int
    parent_x: int | None
    trunks: list[int]  # that pass it on their way to later rows
    feeds: bool
    link: Item | None
    shunts: list[tuple[int, Item]]


def _item(link: Link, bus: str) -> Item:
    one: Any = link.element
    key = next((key for key in _SIZES if one.given(key)), None)
    detail = f"{number(getattr(one, key), '.4g')} {_SIZES[key]}" if key else ""
    symbol = _SYMBOLS.get(link.section, "nonlinear" if getattr(one, "spectrum", None) else "load")
    if link.parent != bus and one.supplies:
        symbol, detail = "switch" if link.section == "switches" else "tie", f"to {link.parent}"
    return Item(
        symbol,
        short(link.name, 14),
        short(detail if one.in_service else f"off; {detail}", 16),
        not one.in_service,
    )


class OneLine:
    def __init__(self, scenario: Scenario, thd_pct: Mapping[str, float]) -> None:
        self.scenario, self.thd_pct, self.tree = scenario, thd_pct, Tree(scenario)
        self.pccs = {pcc.bus for pcc in scenario.sections["pcc"].values()}
        self.kept = self._kept()
        # The nearest kept bus above each one, and how many branches lie between.
        self._above: dict[str, tuple[str, int]] = {}
        self._below: dict[str, list[str]] = {bus: [] for bus in self.kept}
        for bus, link in self.tree.links.items():
            parent, count = (
                (link.parent, 0)
                if link.parent in self.kept
                else self._above.get(link.parent, ("", 0))
            )
            self._above[bus] = parent, count + 1
            if bus in self.kept:
                self._below[parent].append(bus)
        self._sizes = Counter(self.kept)
        for bus in reversed(self.tree.links):
            if bus in self.kept:
                self._sizes[self._above[bus][0]] += self._sizes[bus]
        self.rows = [
            row
            for root in self.tree.roots
            if root in self.kept
            for row in self._rows(root, 0, None, [])
        ]

    def _kept(self) -> set[str]:
        """On a large network: the supply, PCCs, banks, worst buses, and where their paths part."""
        tree, sections = self.tree, self.scenario.sections
        if len(sections["buses"]) <= MOST_BUSES:
            return set(sections["buses"])
        banks = [
            one.bus for section in ("filters", "capacitors") for one in sections[section].values()
        ]
        worst = sorted(self.thd_pct, key=self.thd_pct.__getitem__, reverse=True)
        wanted = list(dict.fromkeys([*sorted(self.pccs)[:8], *worst[:5], *banks]))[:18]
        kept, on_path, branches = set(wanted), set[str](), Counter[str]()
        for bus in wanted:
            while bus not in on_path:
                on_path.add(bus)
                if bus in tree.links:
                    bus = tree.links[bus].parent
                    branches[bus] += 1
                else:
                    kept.add(bus)
        return kept | {bus for bus, count in branches.items() if count > 1}

    def _rows(
        self, bus: str, depth: int, parent_x: int | None, trunks: list[int]
    ) -> Iterator[DiagramRow]:
        x, site, below = 20 + _INDENT * min(depth, _DEEPEST), self.scenario.site, self._below[bus]
        link = None
        if bus in self.tree.links:
            count, one = self._above[bus][1], self.tree.links[bus]
            link = (
                _item(one, one.parent)
                if count == 1
                else Item("chain", f"{count} branches", "in series")
            )
        thd, limit = self.thd_pct.get(bus, math.nan), thd_limit_pct(self.scenario, bus)
        level = (
            "dead"
            if math.isnan(thd)
            else "over"
            if thd > limit
            else "near"
            if thd > 0.75 * limit
            else "low"
        )
        reading = (
            "no voltage"
            if level == "dead"
            else f"THD {thd:.2f} %" + {"over": " ▲", "near": " ◆", "low": ""}[level]
        )
        items = [_item(one, bus) for one in self.tree.attached[bus]]
        if len(items) > (room := (WIDTH - x - 40) // _SLOT):
            items.sort(key=lambda item: item.symbol == "load")
            items[room - 1 :] = [Item("load", f"{len(items) - room + 1} more", "see input data")]
        shunts = [(x + 40 + k * _SLOT, item) for k, item in enumerate(items)]
        detail = f"{site.bus(bus).kv:.5g} kV" + ", PCC" * (bus in self.pccs)
        yield DiagramRow(
            short(bus, 16), detail, level, reading, x, parent_x, trunks, bool(below), link, shunts
        )
        # The largest part goes straight down, so a long feeder does not drift off the page.
        *sides, main = sorted(below, key=self._sizes.__getitem__) or [""]
        for child in sides:
            yield from self._rows(child, depth + 1, x, [*trunks, x])
        if below:
            yield from self._rows(main, depth, x, trunks)
