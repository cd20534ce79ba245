"""Where each part of a YAML text stands, and how to stop one from being shared through an anchor."""

import json
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import yaml

from harmonix.base.errors import InputError
from harmonix.base.values import fold
from harmonix.case.tree import plain_spaces

_MERGE = "<<"
_SAFE_IN_BRACKETS = re.compile(r"[^,\[\]{}:#\n]+")


class Pair(NamedTuple):
    """One entry of a mapping."""

    key: "Span"
    value: "Span"


@dataclass(eq=False)
class Span:
    """A scalar, an alias, a list or a mapping. A mapping's children are its keys and values in turn."""

    event: Any
    start: int
    end: int
    children: list["Span"] = field(default_factory=list)
    target: "Span | None" = None  # of an alias
    is_shared: bool = False  # an alias stands for it

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.event, yaml.MappingStartEvent)

    @property
    def is_flow(self) -> bool:
        return bool(getattr(self.event, "flow_style", False))

    @property
    def meant(self) -> "Span":
        return self.target or self

    def pairs(self) -> dict[str, Pair]:
        """Return the keys and values that are written in this mapping."""
        written = zip(self.children[::2], self.children[1::2]) if self.is_mapping else ()
        return {key.meant.event.value: Pair(key, value) for key, value in written}

    def inherited(self) -> dict[str, Pair]:
        """Return the keys and values that its merge key brings."""
        if _MERGE not in self.pairs():
            return {}
        merged, pairs = self.pairs()[_MERGE].value.meant, dict[str, Pair]()
        for other in reversed([merged] if merged.is_mapping else merged.children):
            pairs |= other.meant.every_pair()
        return pairs

    def every_pair(self) -> dict[str, Pair]:
        return {k: pair for k, pair in (self.inherited() | self.pairs()).items() if k != _MERGE}

    def within(self) -> Iterator["Span"]:
        yield self
        for child in self.children:
            yield from child.within()


@contextmanager
def for_positions(text: str) -> Iterator[str]:
    """Yield the text for PyYAML's own parser, whose positions count characters on every platform.

    It takes less than the reader's parser does. Spaces stand in for tabs, and the rest is refused.
    """
    try:
        yield plain_spaces(text).replace("\t", " ")
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"line {line} of the case can be read but not edited: {error.problem}. "
            "Put its text in quotes."
        ) from None


def events_of(text: str) -> list[yaml.Event]:
    with for_positions(text) as plain:
        return list(yaml.parse(plain, Loader=yaml.BaseLoader))


def spans_of(text: str) -> Span:
    events = iter(events_of(text))
    anchors: dict[str, Span] = {}

    def read(event: Any) -> Span:
        span = Span(event, event.start_mark.index, event.end_mark.index)
        if isinstance(event, yaml.AliasEvent):
            span.target = anchors[str(event.anchor)]
            span.target.is_shared = True
            return span
        if isinstance(event, yaml.CollectionStartEvent):
            while not isinstance(inner := next(events), yaml.CollectionEndEvent):
                span.children.append(read(inner))
            closing: Any = inner
            span.end = closing.end_mark.index if span.is_flow else span.children[-1].end
        if event.anchor:
            anchors[event.anchor] = span
        return span

    return read(next(event for event in events if isinstance(event, yaml.NodeEvent)))


def typed_key(keys: Collection[str], wanted: str, depth: int) -> str | None:
    """Return a key as it was typed. Sections and fields may be spelt in several ways, but names may not."""
    return next((key for key in keys if (key if depth % 2 else fold(key)) == wanted), None)


def line_break(text: str) -> str:
    return "\r\n" if "\r\n" in text else "\n"


def between_pairs(text: str, mapping: Span) -> str:
    column = mapping.children[0].event.start_mark.column if mapping.children else 0
    return ", " if mapping.is_flow else line_break(text) + " " * column


def without_pair(text: str, mapping: Span, key: str) -> str:
    """Return the text without a key and its value. A comment beside them stays."""
    name, value = mapping.pairs()[key]
    before, after = text[: name.start], text[value.end :]
    if mapping.is_flow:
        if comma := re.match(r"\s*, *", after):
            return before + after[comma.end() :]
        return re.sub(r", *\Z", "", before) + after
    if blank := re.match(r" *(\r?\n|\Z)", after):
        return before.rstrip(" ") + after[blank.end() :]
    return before + after.lstrip(" ")


def unshared(text: str, path: Sequence[str], keys: Collection[str] = ()) -> str:
    """Return the same case, in which the mapping at a path, and these keys of it, can be changed alone."""
    while ("*" in text or _MERGE in text) and (changed := _one_step(text, path, keys)):
        text = changed
    return text


def _one_step(text: str, path: Sequence[str], keys: Collection[str]) -> str:
    root = span = spans_of(text)
    for depth, wanted in enumerate([*([step] for step in path), keys]):
        if span.target:
            return text[: span.start] + _spelt_out(span) + text[span.end :]
        if span.is_shared:
            return _hoisted(text, root, span)
        if any(typed_key(span.inherited(), key, depth) for key in wanted):
            return _with_merge_spelt_out(text, root, span)
        values = [
            span.pairs()[k].value for key in wanted if (k := typed_key(span.pairs(), key, depth))
        ]
        if depth == len(path):
            shared = (inner for value in values for inner in value.within() if inner.is_shared)
            return next((_hoisted(text, root, inner) for inner in shared), "")
        if not values:
            break
        span = values[0]
    return ""


def _spelt_out(span: Span) -> str:
    span = span.meant
    if span.is_mapping:
        pairs = (f"{_spelt_out(k)}: {_spelt_out(v)}" for k, v in span.every_pair().values())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(span.event, yaml.SequenceStartEvent):
        return "[" + ", ".join(map(_spelt_out, span.children)) + "]"
    is_plain = not span.event.style and _SAFE_IN_BRACKETS.fullmatch(span.event.value)
    return str(span.event.value) if is_plain else json.dumps(span.event.value, ensure_ascii=False)


def _hoisted(text: str, root: Span, span: Span) -> str:
    """Return the text with a span's anchor moved to a copy, under a key that a case ignores."""
    anchor, key = f"&{span.event.anchor}", f"x-{span.event.anchor}"
    while key in root.pairs():
        key += "-too"
    at = max(name.start for name in root.children[::2] if name.start <= span.start)
    copy = f"{key}: {anchor} {_spelt_out(span)}{between_pairs(text, root)}"
    rest = text[span.start :].replace(anchor, "", 1).removeprefix(" ")
    return text[:at] + copy + text[at : span.start] + rest


def _with_merge_spelt_out(text: str, root: Span, mapping: Span) -> str:
    key, value = mapping.pairs()[_MERGE]
    if shared := [inner for inner in value.within() if inner.is_shared]:
        return _hoisted(text, root, shared[0])
    brought = [pair for name, pair in mapping.inherited().items() if name not in mapping.pairs()]
    if not brought:
        return without_pair(text, mapping, _MERGE)
    pairs = (f"{_spelt_out(name)}: {_spelt_out(content)}" for name, content in brought)
    return text[: key.start] + between_pairs(text, mapping).join(pairs) + text[value.end :]
