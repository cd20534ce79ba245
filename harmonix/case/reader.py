"""Reads a case, and reports everything that is wrong with it at once."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from harmonix.base.errors import InputError, Note, Problem, hint
from harmonix.base.files import read_text
from harmonix.base.records import Fault, Record, fault
from harmonix.base.values import Invalid, fold
from harmonix.case import tree
from harmonix.case.checks import network_faults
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
from harmonix.case.spectra import Includes
from harmonix.case.tree import Map
from harmonix.elements.bus import Site
from harmonix.elements.element import Element, Supplier
from harmonix.spectra.library import LIBRARY
from harmonix.spectra.spectrum import Spectrum


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read a case file. Raises ``InputError`` with every problem found."""
    return parse_case(read_text(Path(path)), str(path))


def parse_case(text: str, file: str = "<case>") -> Case:
    """Read a case from YAML text. ``file`` names it in messages."""
    return CaseReader(file).case(text)


class Entry(NamedTuple):
    """The values that an entry was given, and where."""

    values: dict[str, Any]
    raws: tuple[Map, ...]  # the mappings that it came from, the last laid over the others
    path: str
    line: int


Entries: TypeAlias = dict[str, dict[str, Entry]]


class CaseReader:
    def __init__(self, file: str, included: Mapping[str, str] | None = None) -> None:
        self.file, self.includes = file, Includes(file, included)
        self.problems: list[Problem] = []
        self.changes: dict[str, Entries] = {BASE: {}}  # of each scenario that is written out
        self.own_settings: dict[str, dict[str, Any]] = {}
        self.own_spectra: set[str] = set()
        self.warnings: list[Problem] = []
        self.frequency_hz = 60.0  # replaced by the case's; stands in only when that is unreadable

    def problem(self, line: int, path: str, message: str) -> None:
        self.problems.append(Problem(message, self.file, line, path))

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
        if self.problems:
            raise InputError(self.problems)
        notes = tuple(Note("warning", str(w)) for w in sorted(set(self.warnings), key=_position))
        return Case(
            settings,
            sections,
            overlays,
            notes,
            self.file,
            text,
            self.includes.texts,
            self.own_settings,
        )

    def top_level(
        self, raw: Map, path: str, sections: Iterable[str], others: Iterable[str] = ()
    ) -> dict[str, str]:
        """The key as typed for each known key."""
        known, keys = [*sections, *others], {}
        for key in raw:
            folded = fold(key)
            if folded in keys:
                self.problem(raw.lines[key], path, f'"{key}" is given twice. Keep one.')
            elif folded in known:
                keys[folded] = key
            elif not folded.startswith(("x_", "_", ".")):  # a place to keep anchors
                close = hint(key, known, most=40)
                self.problem(raw.lines[key], path, f'unknown key "{key}".{close}')
                if close.startswith(" Did you mean"):
                    meant = close.split('"')[1]
                    if meant not in map(fold, raw):
                        keys[meant] = key
        return keys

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
        if self.frequency_hz not in (50, 60):
            message = f"{self.frequency_hz:g} Hz is neither 50 nor 60. Check it."
            self.report(Settings, entry, [fault("frequency_hz", message, warning=True)])
        return Settings(**values)

    def mapping(self, parent: Map, key: str | None, path: str) -> Map:
        """The mapping under a key; an empty one if there is none."""
        raw = "" if key is None else parent[key]
        if isinstance(raw, Map):
            return raw
        if key is not None and raw not in ("", "~", "null", []):
            message = "needs a mapping, such as NAME: {field: value}. Check the indentation."
            self.problem(parent.lines[key], f"{path}{key}", message)
        return Map(parent.line if key is None else parent.lines[key])

    def names(self, raw: Map, path: str) -> Iterator[str]:
        seen: dict[str, str] = {}
        for name in raw:
            twin = seen.setdefault(name.casefold(), name)
            if twin != name:
                message = f'"{name}" and "{twin}" differ only in letter case. Rename one.'
                self.problem(raw.lines[name], path, message)
            elif not name.strip() or not name.replace("\u00a0", " ").isprintable():
                message = f"the name {name!r} is empty or has a control character. Rename it."
                self.problem(raw.lines[name], path, message)
            yield name

    def entries(self, parent: Map, keys: dict[str, str], path: str) -> Entries:
        found: Entries = {}
        for section, record in SECTIONS.items():
            if section in keys:
                raw, prefix = self.mapping(parent, keys[section], path), f"{path}{section}."
                found[section] = {
                    name: self.entry(
                        record, self.mapping(raw, name, prefix), prefix + name, raw.lines[name]
                    )
                    for name in self.names(raw, prefix[:-1])
                }
        self.add_built_in_spectra(found)
        return found

    def add_built_in_spectra(self, found: Entries) -> None:
        """A built-in name needs no entry, unless the case gives that name its own meaning."""
        self.own_spectra.update(found.get("spectra", ()))
        for section, entries in list(found.items()):
            keys = [
                key for key, target in SECTIONS[section].references.items() if target == "spectra"
            ]
            for entry in entries.values() if keys else ():
                for name in map(entry.values.get, keys):
                    if name in LIBRARY and name not in self.own_spectra:
                        found.setdefault("spectra", {})[name] = entry._replace(
                            values={"named": name}
                        )

    def entry(self, record: type[Record], raw: Map, path: str, line: int) -> Entry:
        faults: list[Fault] = []
        entry = Entry(record.read(raw, faults), (raw,), path, line)
        self.report(record, entry, faults)
        return entry

    def report(self, record: type[Record], entry: Entry, faults: Iterable[Fault]) -> bool:
        """Locate faults at the key that was typed. True if any is an error."""
        failed = False
        for at, message, warning in faults:
            line, path = entry.line, [entry.path]
            for raw in reversed(entry.raws if at else ()):
                name = record.name_of(at[0]) or at[0]
                key = next((k for k in raw if k == at[0] or record.name_of(k) == name), None)
                if key is not None:
                    inner = raw[key].lines if isinstance(raw[key], Map) and len(at) > 2 else {}
                    line = inner.get(at[1], raw.lines[key]) if inner else raw.lines[key]
                    path += [key] * (at[1:] != ("",))
                    break
            found = self.warnings if warning else self.problems
            found.append(Problem(message, self.file, line, ".".join(filter(None, path))))
            failed |= not warning
        return failed

    def records(self, wanted: Entries, entries: Entries, built: Sections) -> Sections:
        """Build the ``wanted`` entries, among all ``entries`` and over those already ``built``."""
        made: dict[str, dict[str, Record]] = {section: {} for section in wanted}
        sections = dict(built)
        site = Site(self.frequency_hz, sections)
        for section in SECTIONS.keys() - TYPES.keys() & wanted.keys():
            sections[section] = {
                k: v for k, v in built[section].items() if k not in wanted[section]
            }
        for section, record in SECTIONS.items():
            if section in wanted and section not in TYPES:
                for name, entry in wanted[section].items():
                    if (one := self.record(record, entry, entries, site)) is not None:
                        made[section][name] = one
                sections[section] = {**sections[section], **made[section]}
        return made

    def record(self, kind: type[Record], entry: Entry, entries: Entries, site: Site) -> Any:
        references = kind.references
        template = (
            entries[references["type"]].get(entry.values.get("type", ""))
            if "type" in references
            else None
        )
        if template is not None:
            values = kind.overlaid(template.values, entry.values)
            entry = entry._replace(values=values, raws=template.raws + entry.raws)
        values, faults, usable = entry.values, [], Invalid not in entry.values.values()
        for name, section in references.items():
            target = values.get(name, Invalid)
            if target is Invalid:
                continue
            if target not in entries[section]:
                close = (
                    hint(target, [*entries[section], *(LIBRARY if section == "spectra" else ())])
                    or f' Add it under "{section}".'
                )
                message = f'no {singular(section)} named "{target}".{close}'
                faults.append(fault(kind.fields[name].key, message))
            elif section not in TYPES and target not in site.sections[section]:
                usable = False  # what it names is broken, and has been reported
        if template is not None or "type" not in references or "type" not in values:
            faults += kind.gaps(values)
        if self.report(kind, entry, faults) or not usable:
            return None
        made: Any = kind(**values)
        if isinstance(made, Element):
            faults = list(made.faults(site))
        elif isinstance(made, Spectrum):
            made = self.includes.resolved(made, self.frequency_hz, faults)
            faults = faults or list(made.faults())
        elif hasattr(made, "faults"):
            faults = list(made.faults())
        return None if self.report(kind, entry, faults) else made

    def check_network(self, scenario: Scenario, entries: Entries) -> None:
        broken = {
            (section, name)
            for section in SECTIONS.keys() - TYPES.keys()
            for name in entries[section].keys() - scenario.sections[section].keys()
        }
        unsure = any(issubclass(SECTIONS[section], Supplier) for section, _ in broken)
        for (section, name, *at), message, warning in network_faults(scenario):
            entry = entries[section][name]
            # A broken element is absent from the scenario; what follows from that is no new fault.
            if section == "pcc":
                through = entry.values.get("through", "")
                if any(
                    through in (n, f"{s}.{n}") or (s, through) == ("sources", "") for s, n in broken
                ):
                    continue
            elif unsure:
                continue
            self.report(SECTIONS[section], entry, [Fault(tuple(at), message, warning)])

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
        where, faults = (
            Entry({}, (self.mapping(root, key, ""),), key, root.lines[key]),
            list[Fault](),
        )
        choices, parents = (
            list(axes(generate, entries, faults)),
            generate.over or tuple(self.changes),
        )
        for name in set(parents) - self.changes.keys():
            faults.append(fault("over", f'no scenario named "{name}".{hint(name, self.changes)}'))
        if (count := len(parents) * math.prod(map(len, choices))) > MAX_GENERATED:
            size = f"{count:,}" if count < 1e9 else "over a billion"
            faults.append(
                fault("", f"makes {size} scenarios, and the limit is {MAX_GENERATED:,}. Vary less.")
            )
        if self.report(Generate, where, faults) or self.problems:
            return {}
        overlays = {}
        for parent, *settings in product(dict.fromkeys(parents), *choices):
            changes = {section: dict(changed) for section, changed in self.changes[parent].items()}
            for _, section, name, field, text in filter(lambda setting: setting.words, settings):
                raw = Map(where.line)
                raw[field], raw.lines[field] = text, where.raws[0].lines.get("ranges", where.line)
                new = self.entry(
                    SECTIONS[section], raw, f"{key}.ranges.{section}.{name}", where.line
                )
                own = changes.setdefault(section, {})
                own[name] = _laid_over(SECTIONS[section], own[name], new) if name in own else new
            if words := ", ".join(setting.words for setting in settings if setting.words):
                name = words if parent == BASE else f"{parent}: {words}"
                overlays[name] = self.overlay(changes, entries, base)
                self.own_settings[name] = self.own_settings.get(parent, {})
        return overlays

    def overlay(self, changes: Entries, entries: Entries, base: Scenario) -> Sections:
        """The entries that differ in a scenario."""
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
        for found, count in zip((self.problems, self.warnings), before):
            found[count:] = [p for p in found[count:] if (p.line, p.message) not in known]
        return made


def _laid_over(kind: type[Record], old: Entry, new: Entry) -> Entry:
    return new._replace(values=kind.overlaid(old.values, new.values), raws=old.raws + new.raws)


def _position(problem: Problem) -> tuple[int, str, str]:
    return problem.line, problem.path, problem.message
