"""A case that an importer is putting together."""

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from harmonix.base.errors import InputError, Note, Problem, listed
from harmonix.case.model import Case
from harmonix.case.reader import parse_case
from harmonix.case.sections import FORMAT_VERSION, SECTIONS
from harmonix.case.writer import entry_lines, flow


class Unsupported(Exception):
    """Why an element cannot be represented."""


class Converted(NamedTuple):
    """The text of a conversion. An import also has its case, and the files that it read."""

    text: str
    notes: tuple[Note, ...]
    case: Case | None = None
    files: tuple[Path, ...] = ()


def printable(text: str) -> str:
    """Text that cannot leave the comment that it is put in."""
    return "".join(c if c.isprintable() else " " for c in text)


class Draft:
    def __init__(self, source: str, name: str, frequency_hz: float) -> None:
        self.source, self.name, self.frequency_hz = source, name, frequency_hz
        self.sections: dict[str, dict[str, dict[str, Any]]] = {name: {} for name in SECTIONS}
        self.unsupported: dict[str, str] = {}
        self._remarks: dict[str, list[str]] = defaultdict(list)
        self._taken: dict[str, set[str]] = defaultdict(set)
        self._shared: dict[tuple[str, str], str] = {}

    def add(self, section: str, name: str, fields: dict[str, Any]) -> str:
        """Add an entry without the fields that are at their default. Returns its unique name."""
        unique, count = printable(name), 1
        while unique.casefold() in self._taken[section]:
            count += 1
            unique = f"{printable(name)}_{count}"
        self._taken[section].add(unique.casefold())
        self.sections[section][unique] = _tidy(section, fields)
        return unique

    def shared(self, section: str, name: str, fields: dict[str, Any]) -> str:
        """The name of the entry with these fields, which is added if there is none."""
        key = (section, flow(fields))
        if key not in self._shared:
            self._shared[key] = self.add(section, name, fields)
        return self._shared[key]

    def remark(self, text: str, element: str = "") -> None:
        self._remarks[text] += [element] * bool(element)

    def finish(self, drop_unsupported: bool) -> Converted:
        if self.unsupported and not drop_unsupported:
            lines = [f"{name}: {reason}." for name, reason in self.unsupported.items()]
            lines.append("These cannot be represented. --drop-unsupported imports the rest.")
            raise InputError(Problem(line, self.source) for line in lines)
        notes = [
            Note("warning", f"dropped {name}: {why}.") for name, why in self.unsupported.items()
        ]
        for remark, names in self._remarks.items():
            notes.append(
                Note("assumption", f"{listed(names, 4)}: {remark}." if names else f"{remark}.")
            )
        lines = [f"# Imported from {printable(Path(self.source).name)}."]
        lines += [f"# {printable(str(note))}" for note in notes]
        lines += ["", f"harmonix: {FORMAT_VERSION}", f"name: {flow(self.name)}"]
        lines.append(f"frequency_hz: {flow(self.frequency_hz)}")
        for section, entries in self.sections.items():
            if entries:
                lines += ["", f"{section}:", *entry_lines(entries)]
        text = "\n".join(lines) + "\n"
        try:
            case = parse_case(text, "<imported case>")
        except InputError as error:
            # The lines are those of a text that the user has not seen.
            raise InputError(
                problem._replace(file=self.source, line=0) for problem in error.problems
            ) from None
        return Converted(text, tuple(notes), case)


def _tidy(section: str, fields: dict[str, Any]) -> dict[str, Any]:
    record, kept = SECTIONS[section], {}
    for key, value in fields.items():
        # A stated value silences an assumption and picks a form, so only those that do neither go.
        name = record.name_of(key) or ""
        plain = not any(name in either.names for either in record.alternatives)
        if value is None or (plain and name != "r_pu" and value == record.fields[name].default):
            continue
        letters = isinstance(value, tuple) and all(v in ("a", "b", "c") for v in value)
        kept[key] = "".join(value) if letters and len(set(value)) == len(value) else value
    return kept
