"""Reads a case, and reports everything that is wrong with it at once."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from harmonix.base.errors import InputError, Problem, hint
from harmonix.base.files import read_text
from harmonix.base.records import Fault, Record, fault
from harmonix.base.values import Invalid
from harmonix.case import tree
from harmonix.case.design_settings import Prices
from harmonix.case.entries import Entries, Entry, EntryReader
from harmonix.case.generate import MAX_GENERATED, Generate, axes
from harmonix.case.model import Case, Scenario, Sections, overlaid
from harmonix.case.sections import (
    BASE,
    FORMAT_VERSION,
    SCENARIO_SETTINGS,
    SECTIONS,
    TYPES,
    Settings,
    singular,
)
from harmonix.case.spectra import included_path, named_files
from harmonix.case.tables.resolving import from_tables
from harmonix.case.tree import Map

MAX_CASE_BYTES = 50_000_000


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read a case file. Raises ``InputError`` with every problem found."""
    return parse_case(read_text(Path(path), MAX_CASE_BYTES), str(path))


def parse_case(text: str, file: str = "<case>") -> Case:
    """Read a case from YAML text. ``file`` names it in messages."""
    return CaseReader(file).case(text)


def files_of_cases(paths: Iterable[Path]) -> Iterator[Path]:
    """Yield each case's file and those that it names, without loading it, since it may not load."""
    for path in paths:
        yield path
        try:
            text = read_text(path, MAX_CASE_BYTES)
        except InputError:
            continue
        yield from (included_path(path.parent, typed) for typed in named_files(text))


class CaseReader(EntryReader):
    """Reads a whole case: its settings, its entries and its scenarios."""

    def __init__(self, file: str, included: Mapping[str, str] | None = None) -> None:
        super().__init__(file, included)
        self.changes: dict[str, Entries] = {BASE: {}}  # of each scenario that is written out
        self.own_settings: dict[str, dict[str, Any]] = {}

    def case(self, text: str) -> Case:
        root = tree.parse(text, self.file, self.problems)
        if not isinstance(root, Map):
            self.problem(1, "", "this is not a harmonix case. `harmonix init` writes a starter.")
            raise InputError(self.problems)
        raws = self.top_level(root, "", [*SECTIONS, "scenarios"], Settings.fields)
        settings = self.settings(root, raws)
        entries: Entries = {section: {} for section in SECTIONS} | self.entries(root, raws, "")
        for section in ("buses", "sources"):
            if not entries[section] and not (section == "sources" and entries.get("machines")):
                message = f'the case has no {section}. Add a "{section}" section.'
                self.problem(root.line, "", message)
        empty: Sections = {section: {} for section in SECTIONS}
        sections = overlaid(empty, self.records(entries, entries, empty))
        base = Scenario(BASE, settings, sections)
        self.check_network(base, entries)
        overlays = self.scenarios(self.mapping(root, raws.get("scenarios"), ""), entries, base)
        if settings.generate is not None:
            overlays |= self.generated(settings.generate, root, raws["generate"], entries, base)
        if settings.economics is not None and not self.problems:
            faults = settings.economics.faults([BASE, *overlays], sections["pcc"])
            self.report(Settings, self.settings_in(root, raws, ""), faults)
        if self.problems:
            raise InputError(self.problems)
        notes = tuple(warning.as_note() for warning in sorted(set(self.warnings), key=_position))
        return Case(
            settings,
            sections,
            overlays,
            (*notes, *self.includes.notes),
            self.file,
            text,
            self.includes.texts,
            self.own_settings,
        )

    def settings_in(self, parent: Map, keys: dict[str, str], path: str) -> Entry:
        raw = Map(parent.line)
        for name in Settings.fields.keys() & keys.keys():
            raw[name], raw.lines[name] = parent[keys[name]], parent.lines[keys[name]]
        return self.entry(Settings, raw, path, parent.line)

    def settings(self, root: Map, keys: dict[str, str]) -> Settings:
        entry = self.settings_in(root, keys, "")
        self.report(Settings, entry, Settings.gaps(entry.values))
        values = {name: value for name, value in entry.values.items() if value is not Invalid}
        if values.get("harmonix", 0) > FORMAT_VERSION:
            message = (
                f"format version {values['harmonix']} is newer than this harmonix, which reads "
                f"version {FORMAT_VERSION}. Upgrade harmonix."
            )
            self.problem(root.lines[keys["harmonix"]], "harmonix", message)
        self.frequency_hz = values.setdefault("frequency_hz", self.frequency_hz)
        self.max_order = values.get("max_order", self.max_order)
        if self.frequency_hz not in (50, 60):
            message = f"{self.frequency_hz:g} Hz is neither 50 nor 60. Check it."
            self.report(Settings, entry, [fault("frequency_hz", message, warning=True)])
        if (design := values.get("design")) and design.catalogue_file:
            from harmonix.case.catalogue_file import read_catalogue

            try:
                units = read_catalogue(
                    self.includes.text(design.catalogue_file), design.catalogue_file
                )
                values["design"] = design.replace(catalogue=units)
            except InputError as error:
                self.report(Settings, entry, [Fault(("design", "catalogue_file", ""), str(error))])
        if (design := values.get("design")) and design.prices_file:
            from harmonix.case.prices_file import read_prices

            try:
                listed = read_prices(self.includes.text(design.prices_file), design.prices_file)
                prices = Prices(**listed | vars(design.prices or Prices()))
                values["design"] = design.replace(prices=prices)
            except InputError as error:
                self.report(Settings, entry, [Fault(("design", "prices_file", ""), str(error))])
        faults: list[Fault] = []
        values |= from_tables(values, self.includes, self.max_order, faults)
        self.report(Settings, entry, faults)
        return Settings(**values)

    def scenarios(self, raw: Map, entries: Entries, base: Scenario) -> dict[str, Sections]:
        overlays = {}
        for name in self.names(raw, "scenarios"):
            if name.casefold() == BASE:
                message = f'"{BASE}" is the case itself. Give this scenario another name.'
                self.problem(raw.lines[name], "scenarios", message)
            overlay, path = self.mapping(raw, name, "scenarios."), f"scenarios.{name}"
            keys = self.top_level(overlay, path, SECTIONS, SCENARIO_SETTINGS)
            changes = self.entries(overlay, keys, path + ".")
            self.own_settings[name] = self.settings_in(overlay, keys, path).values
            self.changes[name] = changes
            overlays[name] = self.overlay(changes, entries, base)
        return overlays

    def generated(
        self, generate: Generate, root: Map, key: str, entries: Entries, base: Scenario
    ) -> dict[str, Sections]:
        where = Entry({}, (self.mapping(root, key, ""),), key, root.lines[key])
        faults = list[Fault]()
        choices = list(axes(generate, entries, faults))
        parents = generate.over or tuple(self.changes)
        for name in set(parents) - self.changes.keys():
            faults.append(fault("over", f'no scenario named "{name}".{hint(name, self.changes)}'))
        if (count := len(parents) * math.prod(map(len, choices))) > MAX_GENERATED:
            size = f"{count:,}" if count < 1e9 else "over a billion"
            faults.append(
                fault("", f"makes {size} scenarios, and the limit is {MAX_GENERATED:,}. Vary less.")
            )
        if self.report(Generate, where, faults) or self.problems:
            return {}
        overlays, taken = {}, {name.casefold() for name in self.changes}
        for parent, *settings in product(dict.fromkeys(parents), *choices):
            changes = {section: dict(changed) for section, changed in self.changes[parent].items()}
            for _, section, name, texts in filter(lambda setting: setting.words, settings):
                raw = Map(where.line)
                raw.update(texts)
                raw.lines = dict.fromkeys(texts, where.raws[0].lines.get("ranges", where.line))
                new = self.entry(
                    SECTIONS[section], raw, f"{key}.ranges.{section}.{name}", where.line
                )
                in_section = changes.setdefault(section, {})
                in_section[name] = (
                    _laid_over(SECTIONS[section], in_section[name], new)
                    if name in in_section
                    else new
                )
            if words := ", ".join(setting.words for setting in settings if setting.words):
                name = self.unused(words if parent == BASE else f"{parent}: {words}", taken, where)
                overlays[name] = self.overlay(changes, entries, base)
                self.own_settings[name] = self.own_settings.get(parent, {})
        return overlays

    def unused(self, name: str, taken: set[str], where: Entry) -> str:
        """Return a generated scenario's name, made longer if another scenario has it."""
        longer = name
        while longer.casefold() in taken:
            longer += " (generated)"
        if longer != name:
            message = f'another scenario is named "{name}", so this one runs as "{longer}".'
            self.report(Generate, where, [fault("", message, warning=True)])
        taken.add(longer.casefold())
        return longer

    def overlay(self, changes: Entries, entries: Entries, base: Scenario) -> Sections:
        """Return the entries that differ in a scenario."""
        wanted: Entries = {section: {} for section in SECTIONS}
        for section, changed in changes.items():
            kind = SECTIONS[section]
            for name, new in changed.items():
                if (old := entries[section].get(name)) is not None:
                    wanted[section][name] = _laid_over(kind, old, new)
                elif section in TYPES or ("type" not in new.values and any(kind.gaps(new.values))):
                    message = (
                        f'no {singular(section)} named "{name}".{hint(name, entries[section])} '
                        "To add one in a scenario, give all its fields."
                    )
                    self.problem(new.line, new.path, message)
                else:
                    wanted[section][name] = new
        merged = {s: entries[s] | wanted[s] if wanted[s] else entries[s] for s in SECTIONS}
        for section, kind in SECTIONS.items():
            # What refers to a changed bus or type is built and checked again.
            for field, target in kind.references.items():
                if target in (*TYPES, "buses") and wanted[target] and section not in TYPES:
                    for name, entry in merged[section].items():
                        if entry.values.get(field) in wanted[target]:
                            wanted[section][name] = entry
        known = {(p.line, p.message) for p in self.problems + self.warnings}
        before = len(self.problems), len(self.warnings)
        made = self.records({s: e for s, e in wanted.items() if e}, merged, base.sections)
        self.check_network(base.changed(made), merged)
        for problems, count in zip((self.problems, self.warnings), before):
            problems[count:] = [p for p in problems[count:] if (p.line, p.message) not in known]
        return made


def _laid_over(kind: type[Record], old: Entry, new: Entry) -> Entry:
    return new._replace(values=kind.overlaid(old.values, new.values), raws=old.raws + new.raws)


def _position(problem: Problem) -> tuple[int, str, str]:
    return problem.line, problem.path, problem.message


def reread(case: Case, text: str) -> Case:
    """Read a changed text of a case, with the files that the case names as they were first read."""
    return CaseReader(case._file, case._included).case(text)
