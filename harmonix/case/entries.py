"""From the mappings of a case to its records, with each fault located at the key that was typed."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from harmonix.base.errors import Problem, hint, nearest
from harmonix.base.orders import USUAL_MAX_ORDER
from harmonix.base.records import Fault, Record, fault
from harmonix.base.values import Invalid, fold
from harmonix.case.checks import network_faults
from harmonix.case.model import Scenario, Sections
from harmonix.case.sections import SECTIONS, TYPES, singular
from harmonix.case.spectra import Includes
from harmonix.case.tables.resolving import from_tables
from harmonix.case.tree import Map
from harmonix.elements.common.bus import Site
from harmonix.elements.common.element import Element, Supplier
from harmonix.spectra.library import LIBRARY
from harmonix.spectra.spectrum import Spectrum


class Entry(NamedTuple):
    """The values that an entry was given, and where."""

    values: dict[str, Any]
    raws: tuple[Map, ...]  # the mappings that it came from, the last laid over the others
    path: str
    line: int


Entries: TypeAlias = dict[str, dict[str, Entry]]


class EntryReader:
    """Builds the records of a case, and collects every problem and warning on the way."""

    def __init__(self, file: str, included: Mapping[str, str] | None = None) -> None:
        self.file, self.includes = file, Includes(file, included)
        self.problems: list[Problem] = []
        self.own_spectra: set[str] = set()
        self.warnings: list[Problem] = []
        self.frequency_hz = 60.0  # replaced by the case's; stands in only when that is unreadable
        self.max_order = USUAL_MAX_ORDER

    def problem(self, line: int, path: str, message: str) -> None:
        self.problems.append(Problem(message, self.file, line, path))

    def top_level(
        self, raw: Map, path: str, sections: Iterable[str], others: Iterable[str] = ()
    ) -> dict[str, str]:
        """Return the key as typed for each known key."""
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
                if (meant := nearest(key, known)) and meant not in map(fold, raw):
                    keys[meant] = key
        return keys

    def mapping(self, parent: Map, key: str | None, path: str) -> Map:
        """Return the mapping under a key, or an empty one if there is none."""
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
        by_section: Entries = {}
        for section, record in SECTIONS.items():
            if section in keys:
                raw, prefix = self.mapping(parent, keys[section], path), f"{path}{section}."
                by_section[section] = {
                    name: self.entry(
                        record, self.mapping(raw, name, prefix), prefix + name, raw.lines[name]
                    )
                    for name in self.names(raw, prefix[:-1])
                }
        self.add_built_in_spectra(by_section)
        return by_section

    def add_built_in_spectra(self, by_section: Entries) -> None:
        """Add an entry for each built-in spectrum that is used, unless the case defines that name itself."""
        self.own_spectra.update(by_section.get("spectra", ()))
        for section, entries in list(by_section.items()):
            keys = [
                key for key, target in SECTIONS[section].references.items() if target == "spectra"
            ]
            for entry in entries.values() if keys else ():
                for name in map(entry.values.get, keys):
                    if name in LIBRARY and name not in self.own_spectra:
                        by_section.setdefault("spectra", {})[name] = entry._replace(
                            values={"named": name}
                        )

    def entry(self, record: type[Record], raw: Map, path: str, line: int) -> Entry:
        faults: list[Fault] = []
        entry = Entry(record.read(raw, faults), (raw,), path, line)
        if faults:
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
                    is_unknown_key = at[1:] == ("",)
                    if not is_unknown_key:
                        path.append(key)
                    break
            problems = self.warnings if warning else self.problems
            problems.append(Problem(message, self.file, line, ".".join(filter(None, path))))
            failed = failed or not warning
        return failed

    def records(self, wanted: Entries, entries: Entries, built: Sections) -> Sections:
        """Build the ``wanted`` entries, among all ``entries`` and over those already ``built``."""
        made: dict[str, dict[str, Record]] = {section: {} for section in wanted}
        sections = dict(built)
        site = Site(self.frequency_hz, sections, max_order=self.max_order)
        for section in SECTIONS.keys() - TYPES.keys() & wanted.keys():
            sections[section] = {
                k: v for k, v in built[section].items() if k not in wanted[section]
            }
        for section, record in SECTIONS.items():
            if section in wanted and section not in TYPES:
                for name, entry in wanted[section].items():
                    if (made_record := self.record(record, entry, entries, site)) is not None:
                        made[section][name] = made_record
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
            entry = Entry(values, template.raws + entry.raws, entry.path, entry.line)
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
        if (faults and self.report(kind, entry, faults)) or not usable:
            return None
        faults = []
        listed = from_tables(values, self.includes, self.max_order, faults)
        if faults and self.report(kind, entry, faults):
            return None
        made: Any = kind(**values | listed) if listed else kind(**values)
        faults = []
        if isinstance(made, Element):
            faults = list(made.faults(site))
        elif isinstance(made, Spectrum):
            made = self.includes.resolved(made, site, faults)
            if all(flaw.warning for flaw in faults):
                faults += made.faults(site.max_order)
        elif hasattr(made, "faults"):
            faults = list(made.faults())
        return None if faults and self.report(kind, entry, faults) else made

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
                through = entry.values.get("through", ())
                named = {through} if isinstance(through, str) else set(through)
                if any(
                    named & {n, f"{s}.{n}"} or (s == "sources" and not named) for s, n in broken
                ):
                    continue
            elif unsure:
                continue
            self.report(SECTIONS[section], entry, [Fault(tuple(at), message, warning)])
