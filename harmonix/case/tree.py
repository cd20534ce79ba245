"""YAML text to plain lists, mappings and text, with the line of every key.

Scalars stay as typed: only a field knows whether ``010`` is a name or a number. No tag is
honoured, so no Python object is ever built.
"""

import re
from typing import Any

import yaml

from harmonix.base.errors import InputError, Problem
from harmonix.case import rows

MAX_DEPTH = 20
MAX_ALIASED_VALUES = 5_000_000

_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels. Check the brackets."
_LOADER: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_DIGITS = re.compile(r"\d[\d.]*\s*%?")
_ENDS_IN_DIGIT = re.compile(r"[+-]?[\d.]*\d")


class Map(dict[str, Any]):
    """A mapping that remembers where it and its keys stand."""

    __slots__ = ("line", "lines")

    def __init__(self, line: int) -> None:
        self.line = line
        self.lines: dict[str, int] = {}


def plain_spaces(text: str) -> str:
    """Replace the non-breaking spaces that pasting from a document leaves, keeping the length."""
    if text.isascii():
        return text
    # One between two letters is part of a name, and stays as typed.
    return re.sub(r"(?<!\w)[\u00a0\u202f]|[\u00a0\u202f](?!\w)", " ", text)


def parse(text: str, file: str, problems: list[Problem]) -> Any:
    """Return the document. Faults that leave it readable are added to ``problems``."""
    text = plain_spaces(text)
    if (document := _by_rows(text)) is not None:
        return document
    try:
        return _Composer(text, file, problems).document()
    except yaml.MarkedYAMLError as error:
        raise InputError([*problems, _syntax_problem(error, text, file)]) from None
    except (yaml.YAMLError, UnicodeError):
        control = re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start()) + 1 if control else 1
        message = "holds a control character, so it is not YAML text. Save it as plain UTF-8."
        raise InputError([Problem(message, file, line)]) from None


class _NotRows(Exception):
    """A run of rows is not simply so many new entries of a mapping."""


def _by_rows(text: str) -> Any:
    """Return a document that has long runs of rows and no fault. Any other gives None, to be parsed whole."""
    marked, runs = rows.with_markers(text)
    if not runs:
        return None
    problems: list[Problem] = []
    try:
        document = _Composer(marked, "", problems, runs).document()
    except (_NotRows, InputError, yaml.YAMLError, UnicodeError):
        return None
    return None if problems or runs else document


def _syntax_problem(error: yaml.MarkedYAMLError, text: str, file: str) -> Problem:
    lines = text.splitlines() or [""]
    mark = error.problem_mark or error.context_mark
    line = min(mark.line + 1, len(lines)) if mark else 1
    if "\t" in lines[line - 1][: len(lines[line - 1]) - len(lines[line - 1].lstrip())]:
        return Problem("a tab indents this line, and YAML forbids that. Use spaces.", file, line)
    if "nesting depth" in str(error.problem):  # the parser reads ahead, and may see it first
        return Problem(_TOO_DEEP, file, line)
    start = error.context_mark
    began = f" (in what begins on line {start.line + 1})" if start and start.line + 1 < line else ""
    message = f"not valid YAML: {error.problem}{began}. Check the indentation, colons and brackets."
    return Problem(message, file, line)


class _Composer:
    """Builds the tree from the parser's events, within the limits on depth and aliases."""

    def __init__(
        self, text: str, file: str, problems: list[Problem], runs: dict[str, str] | None = None
    ) -> None:
        """``runs`` are the rows that markers in the text stand for. Each is removed as it is read."""
        self.next, self.runs = _LOADER(text).get_event, runs or {}
        self.file, self.problems = file, problems
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = self.aliased = 0

    def refuse(self, event: Any, message: str) -> InputError:
        return InputError([*self.problems, Problem(message, self.file, event.start_mark.line + 1)])

    def document(self) -> Any:
        self.next()
        if isinstance(self.next(), yaml.StreamEndEvent):
            return ""
        root = self.value(self.next(), ())
        self.next()
        while not isinstance(event := self.next(), yaml.StreamEndEvent):
            if self.value(self.next(), ()) != "":
                raise self.refuse(event, "a second YAML document starts here. Keep one per file.")
            self.next()
        return root

    def value(self, event: Any, path: tuple[str, ...]) -> Any:
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self.alias(event)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self.refuse(event, f'YAML tags are not supported. Remove "{event.tag}".')
        before, self.count = self.count, self.count + 1
        if kind is yaml.ScalarEvent:
            node = event.value
        elif len(path) >= MAX_DEPTH:
            raise self.refuse(event, _TOO_DEEP)
        elif kind is yaml.MappingStartEvent:
            node = self.mapping(event, path)
        else:
            node = []
            while type(item := self.next()) is not yaml.SequenceEndEvent:
                node.append(self.value(item, (*path, str(len(node) + 1))))
        if event.anchor is not None:
            self.anchors[event.anchor] = node, self.count - before
        return node

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self.refuse(event, f'no anchor "&{event.anchor}" ends above this line. Add it.')
        node, size = self.anchors[event.anchor]
        self.count += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            message = f"aliases expand beyond the limit of {MAX_ALIASED_VALUES:,} values."
            raise self.refuse(event, message)
        return node

    def mapping(self, start: Any, path: tuple[str, ...]) -> Map:
        node, merged, last = Map(start.start_mark.line + 1), [], None
        lines, following, scalar = node.lines, self.next, yaml.ScalarEvent
        while type(event := following()) is not yaml.MappingEndEvent:
            line = event.start_mark.line + 1
            # Nearly every event is a bare scalar, and large cases have a million of them.
            bare = type(event) is scalar and event.anchor is None and event.tag is None
            key = event.value if bare else self.value(event, path)
            if not isinstance(key, str):
                raise self.refuse(event, "a key must be plain text. Put it in quotes.")
            event = following()
            bare = type(event) is scalar and event.anchor is None and event.tag is None
            value = event.value if bare else self.value(event, (*path, key))
            if key in self.runs:
                if start.flow_style or len(path) + 2 >= MAX_DEPTH:
                    raise _NotRows
                self.add_rows(node, self.runs.pop(key), line)
                continue
            self.count += 2
            if key == "<<":
                merged += value if isinstance(value, list) else [value]
                if not all(isinstance(other, Map) for other in merged):
                    raise self.refuse(event, '"<<" merges mappings only. Name an anchored mapping.')
            elif value == "" and start.flow_style and self.split_number(node, last, key):
                message = (
                    f'the comma in "{node[last or ""]},{key}" splits the number in two. '
                    "Write a decimal point, and no thousands separator."
                )
                self.problems.append(
                    Problem(message, self.file, line, ".".join((*path, last or "")))
                )
            elif key in node:
                message = f'"{key}" is given twice (first on line {lines[key]}). Keep one.'
                self.problems.append(Problem(message, self.file, line, ".".join(path)))
            else:
                node[key], lines[key], last = value, line, key
        for other in merged:
            for key in other:
                if key not in node:
                    node[key], lines[key] = other[key], other.lines[key]
        return node

    def add_rows(self, node: Map, run: str, first_line: int) -> None:
        for line, (name, keys, values) in enumerate(rows.rows_of(run), first_line):
            row = Map(line)
            row.update(zip(keys, values))
            if name in node or len(row) < len(keys):
                raise _NotRows
            row.lines = dict.fromkeys(keys, line)
            node[name], node.lines[name] = row, line
        self.count += len(run)  # too many, so that the whole parse decides near the limit

    @staticmethod
    def split_number(node: Map, last: str | None, key: str) -> bool:
        before = None if last is None else node[last]
        return isinstance(before, str) and bool(
            _DIGITS.fullmatch(key) and _ENDS_IN_DIGIT.fullmatch(before)
        )
