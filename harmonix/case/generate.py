"""Scenarios that a case generates: switching states, outages and ranges."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from harmonix.base.errors import hint
from harmonix.base.records import Fault, Nested, Record, fault, field
from harmonix.base.values import ANY, Invalid, ListOf, Number, Text, ValueKind, scalar
from harmonix.elements import ELEMENTS

MAX_GENERATED = 5000


class Range(Record):
    start: float = field(ANY, "the first value", key="from")
    stop: float = field(ANY, "the last value", key="to")
    points: int = field(Number(least=2, most=MAX_GENERATED, whole=True), "evenly spaced", default=3)


class Ranges(ValueKind):
    """A mapping from section.name.field to its values, which stay text until that field reads them."""

    def read(self, raw: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
        if not isinstance(raw, dict):
            raise Invalid("needs a mapping such as {sources.grid.sc_mva: [80, 120]}.")
        return tuple((path, self._values(values)) for path, values in raw.items())

    @staticmethod
    def _values(raw: Any) -> tuple[str, ...]:
        if not isinstance(raw, dict):
            return tuple(scalar(item, "a value") for item in ListOf(Text()).read(raw))
        span: Any = Nested(Range).read(raw)
        step = (span.stop - span.start) / (span.points - 1)
        return tuple(f"{span.start + k * step:.10g}" for k in range(span.points))

    def schema(self) -> dict[str, Any]:
        values = {"anyOf": [ListOf(Text()).schema(), Nested(Range).schema()]}
        return {"type": "object", "additionalProperties": values}


class Generate(Record):
    """Adds a scenario for every combination of these. Elements are NAME or section.NAME."""

    on_off: tuple[str, ...] = field(ListOf(Text()), "elements to take through all states", ())
    outages: tuple[str, ...] = field(ListOf(Text()), "elements to lose one at a time, or none", ())
    ranges: tuple[tuple[str, tuple[str, ...]], ...] = field(
        Ranges(), "section.name.field: a list of values, or {from, to, points}", default=()
    )
    over: tuple[str, ...] | None = field(
        ListOf(Text()), "the scenarios to start from; all, with base, when absent", default=None
    )


class Setting(NamedTuple):
    """Values for fields of one entry, as typed, and the words for them in a scenario's name."""

    words: str
    section: str = ""
    name: str = ""
    texts: Mapping[str, str] | None = None


def element_named(typed: str, sections: Mapping[str, Mapping[str, Any]]) -> tuple[str, str]:
    """Return the section and name of the one element that is meant, or raise ``Invalid``."""
    section, _, name = typed.partition(".")
    matches = [(s, typed) for s in ELEMENTS if typed in sections[s]]
    if section in ELEMENTS and name in sections[section]:
        matches.append((section, name))
    if len(matches) > 1:
        options = " or ".join(f'"{s}.{n}"' for s, n in matches)
        raise Invalid(f'"{typed}" names more than one element. Write {options}.')
    if not matches:
        raise Invalid(
            f'no element named "{typed}".{hint(typed, (n for s in ELEMENTS for n in sections[s]))}'
        )
    return matches[0]


def field_named(path: str, sections: Mapping[str, Mapping[str, Any]]) -> tuple[str, str, str]:
    """Return the section, name and key in section.name.field."""
    section, _, rest = path.partition(".")
    name, _, key = rest.rpartition(".")
    if name not in sections.get(section, ()):
        known = (f"{s}.{n}.{key}" for s, entries in sections.items() for n in entries)
        raise Invalid(
            f'"{path}" is not section.name.field of this case.{hint(path, known, most=3)}'
        )
    return section, name, key


def axes(
    generate: Generate, sections: Mapping[str, Mapping[str, Any]], faults: list[Fault]
) -> Iterator[list[Setting]]:
    """Yield the choices of each thing that varies."""

    def resolved(key: str, find: Any, typed: str) -> list[Any]:
        try:
            return [find(typed, sections)]
        except Invalid as error:
            faults.append(fault(key, str(error)))
            return []

    for typed in dict.fromkeys(generate.on_off):
        for section, name in resolved("on_off", element_named, typed):
            yield [
                Setting(f"{typed} {word}", section, name, ELEMENTS[section].switching(on))
                for word, on in (("on", True), ("off", False))
            ]
    for path, values in generate.ranges:
        for section, name, key in resolved("ranges", field_named, path):
            yield [
                Setting(f"{name}.{key} {text}", section, name, {key: text})
                for text in dict.fromkeys(values)
            ]
    # Outages come last, so that one wins over a switching state of the same element.
    lost = [
        (typed, *at)
        for typed in dict.fromkeys(generate.outages)
        for at in resolved("outages", element_named, typed)
    ]
    if lost:
        yield [
            Setting(""),
            *(
                Setting(f"{typed} out", s, name, ELEMENTS[s].switching(False))
                for typed, s, name in lost
            ),
        ]
