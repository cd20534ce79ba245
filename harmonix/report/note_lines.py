"""Warnings and assumptions as a person reads them: grouped, and each stated once.

Notes are merged only when they differ in just their scenario, their elements or their message, so
a merged line claims nothing new.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from harmonix.base.errors import Note, listed, scenario_prefix


class _Statement(NamedTuple):
    """One or more notes. Each of its messages holds for each element in each scenario."""

    kind: str
    file: str
    link: str
    names_base: bool
    scenarios: tuple[str, ...]
    places: tuple[tuple[str, int], ...]  # each element, and its line in the file
    messages: tuple[str, ...]


def worth_showing(notes: Iterable[Note]) -> list[Note]:
    """Return the notes without the assumptions that another note stands for."""
    every = list(notes)
    covered = {code for note in every for code in note.stands_for}
    return [note for note in every if note.kind == "warning" or note.code not in covered]


def note_lines(notes: Iterable[Note]) -> list[str]:
    """Return a line for each group of notes, warnings first. Each starts with its kind."""
    statements = [_statement(note) for note in worth_showing(notes)]
    for field in ("scenarios", "places", "messages"):
        statements = _merged(statements, field)
    statements.sort(key=lambda statement: statement.kind != "warning")
    return [_line(statement) for statement in statements]


def _statement(note: Note) -> _Statement:
    places = tuple((element, note.line) for element in note.elements)
    file = f"{note.file}:{note.line}" if note.line and not places else note.file
    scenarios = (note.scenario,) if note.scenario else ()
    return _Statement(
        note.kind, file, note.link, note.names_base, scenarios, places, (note.message,)
    )


def _merged(statements: list[_Statement], field: str) -> list[_Statement]:
    """Merge the statements that differ in only this field."""
    groups: dict[tuple[_Statement, object], dict[Any, None]] = defaultdict(dict)
    for statement in statements:
        values = getattr(statement, field)
        # Messages about no element have nothing in common, and what is general stays general.
        apart = values if field == "messages" and not statement.places else bool(values)
        groups[_with(statement, field, ()), apart].update(dict.fromkeys(values))
    return [_with(rest, field, tuple(values)) for (rest, _), values in groups.items()]


def _with(statement: _Statement, field: str, values: Any) -> _Statement:
    return statement._replace(**{field: values})


def _line(statement: _Statement) -> str:
    kind, file, link, names_base, scenarios, places, messages = statement
    first = places[0][1] if places else 0
    text = f"{kind}: "
    if file:
        text += f"{file}:{first}: " if first else f"{file}: "
    if len(scenarios) > 1:
        text += "scenarios " + listed([f'"{name}"' for name in scenarios]) + ": "
    elif scenarios:
        text += scenario_prefix(scenarios[0], names_base)
    if places:
        names = [name if line == first else f"{name} (line {line})" for name, line in places]
        text += listed(names) + link
    if len(messages) == 1:
        return text + messages[0]
    return text + " ".join(f"({count}) {message}" for count, message in enumerate(messages, 1))
