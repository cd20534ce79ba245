"""Warnings and assumptions as a person reads them: grouped, and each stated once.

A note's text may start with a file and line, a scenario, and the elements that it is about. Notes
are merged only when they differ in just one of these, so a merged line claims nothing new.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from harmonix.base.errors import Note

_NOTE = re.compile(
    r"""
    (?: (?P<file>(?:[A-Za-z]:)?[^:]+) : (?P<line>\d+) :[ ] (?=[a-z_]+\.[^:]+:[ ]) )?
    (?: scenario[ ]"(?P<scenario>[^"]+)":[ ] )?
    (?: (?P<places>[a-z_]+\.[^\s:][^:]*(?=:[ ]) | [a-z_]+\.[^\s:,]+(?=[ ])) (?P<link>:?[ ]) )?
    (?P<text>.*)
    """,
    re.VERBOSE | re.DOTALL,
)
_BETWEEN_PLACES = re.compile(r", (?=[a-z_]+\.)")
_FIGURE = re.compile(r"(?<![\w.-])(\d+(?:\.\d+)?(?: to \d+(?:\.\d+)?)?)(?= |[,;.](?: |$))")


class _Place(NamedTuple):
    path: str
    line: str


@dataclass(frozen=True)
class _Statement:
    """One or more notes. Each of its texts holds for each place in each scenario."""

    kind: str
    file: str
    scenarios: tuple[str, ...]
    places: tuple[_Place, ...]
    link: str  # what stands between the places and the text
    texts: tuple[str, ...]


def note_lines(notes: Iterable[Note]) -> list[str]:
    """Return a line for each group of notes, warnings first. Each starts with its kind."""
    statements = [_parsed(note) for note in dict.fromkeys(notes)]
    statements = _merged(statements, lambda own: replace(own, scenarios=()), _across_scenarios)
    statements = _merged(statements, _without_places, _across_places)
    statements = _merged(statements, _without_texts, _across_texts)
    statements.sort(key=lambda statement: statement.kind != "warning")
    return [_line(statement) for statement in statements]


def _parsed(note: Note) -> _Statement:
    match = _NOTE.fullmatch(note.text)
    assert match is not None  # every part but the text is optional
    found = match.groupdict("")
    paths = _BETWEEN_PLACES.split(found["places"])
    return _Statement(
        kind=note.kind,
        file=found["file"],
        scenarios=(found["scenario"] or "base",),
        places=tuple(_Place(path, found["line"]) for path in paths if path),
        link=found["link"],
        texts=(found["text"],),
    )


def _merged(
    statements: list[_Statement],
    shared: Callable[[_Statement], _Statement],
    merge: Callable[[list[_Statement]], _Statement],
) -> list[_Statement]:
    """Merge the statements of which the ``shared`` part is equal."""
    groups: dict[_Statement, list[_Statement]] = defaultdict(list)
    for statement in statements:
        groups[shared(statement)].append(statement)
    return [merge(group) for group in groups.values()]


def _without_places(statement: _Statement) -> _Statement:
    return replace(statement, places=())


def _without_texts(statement: _Statement) -> _Statement:
    """Notes that name no place have nothing in common, so they keep their texts and stay apart."""
    return replace(statement, texts=()) if statement.places else statement


def _across_scenarios(group: list[_Statement]) -> _Statement:
    names = dict.fromkeys(name for statement in group for name in statement.scenarios)
    return replace(group[0], scenarios=tuple(names))


def _across_places(group: list[_Statement]) -> _Statement:
    places = dict.fromkeys(place for statement in group for place in statement.places)
    return replace(group[0], places=tuple(places))


def _across_texts(group: list[_Statement]) -> _Statement:
    by_wording: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for statement in group:
        for text in statement.texts:
            by_wording[tuple(_FIGURE.split(text)[::2])].append(text)
    texts = [text for alike in by_wording.values() for text in _across_figures(alike)]
    return replace(group[0], texts=tuple(_without_repeated_advice(texts)))


def _across_figures(texts: list[str]) -> list[str]:
    """Make one text of those that are worded alike, if just one of their figures differs."""
    pieces = [list(dict.fromkeys(piece)) for piece in zip(*map(_FIGURE.split, texts))]
    if len([variants for variants in pieces if len(variants) > 1]) != 1:
        return texts
    stated = (
        f"{first} (also {', '.join(others)})" if others else first for first, *others in pieces
    )
    return ["".join(stated)]


def _without_repeated_advice(texts: list[str]) -> list[str]:
    """Keep a closing sentence only in the last of the neighbouring texts that share it."""
    shortened = []
    for text, following in zip(texts, [*texts[1:], ""]):
        body, _, advice = text.rpartition(". ")
        shortened.append(f"{body}." if body and following.endswith(f". {advice}") else text)
    return shortened


def _line(statement: _Statement) -> str:
    line = f"{statement.kind}: "
    if statement.file:
        line += f"{statement.file}:{statement.places[0].line}: "
    if statement.scenarios != ("base",):
        noun = "scenarios" if len(statement.scenarios) > 1 else "scenario"
        names = ", ".join(f'"{name}"' for name in statement.scenarios)
        line += f"{noun} {names}: "
    line += ", ".join(
        place.path
        if place.line == statement.places[0].line
        else f"{place.path} (line {place.line})"
        for place in statement.places
    )
    line += statement.link
    if len(statement.texts) == 1:
        return line + statement.texts[0]
    return line + " ".join(f"({count}) {text}" for count, text in enumerate(statement.texts, 1))
