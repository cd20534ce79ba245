"""Changes the fields of entries in a case's text, and keeps its comments."""

from collections.abc import Mapping, Sequence
from typing import Any

from harmonix.case.spans import Span, between_pairs, spans_of, typed_key, unshared, without_pair
from harmonix.case.writer import flow

# The keys that lead to a mapping, such as ("converters", "pump").
KeyPath = tuple[str, ...]


def edited(text: str, edits: Mapping[KeyPath, Mapping[str, Any]]) -> str:
    """Return the text with these fields set.

    A value of None removes its field. Each mapping must exist, and none may lie within another.
    """
    for path, fields in edits.items():
        text = unshared(text, path, fields)
    # One field of each at a time, from the end of the text, so that no span goes stale.
    pending = [(path, list(fields.items())) for path, fields in edits.items()]
    while pending := [(path, fields) for path, fields in pending if fields]:
        root = spans_of(text)
        changes = [(_at(root, path), fields.pop(0)) for path, fields in pending]
        changes.sort(key=_from_the_end)
        for mapping, (key, value) in changes:
            text = _with_field(text, mapping, key, value)
    return text


def _from_the_end(change: tuple[Span, object]) -> int:
    mapping, _ = change
    return -mapping.start


def written_keys(root: Span, path: Sequence[str]) -> list[str]:
    """Return the keys of the mapping at a path, with those it inherits, or none if it is not there."""
    try:
        return list(_at(root, path).every_pair())
    except KeyError:
        return []


def _at(span: Span, path: Sequence[str]) -> Span:
    for depth, step in enumerate(path):
        pairs = span.every_pair()
        span = pairs[typed_key(pairs, step, depth) or ""].value.meant
    return span


def _with_field(text: str, mapping: Span, key: str, value: Any) -> str:
    if (typed := typed_key(mapping.pairs(), key, 0)) is not None:
        if value is None:
            return without_pair(text, mapping, typed)
        old = mapping.pairs()[typed].value
        return text[: old.start] + flow(value) + text[old.end :]
    if value is None:
        return text
    pair = f"{key}: {flow(value)}"
    if not mapping.children:
        return text[: mapping.end - 1] + pair + text[mapping.end - 1 :]
    at = mapping.children[-1].end
    if not mapping.is_flow:  # after any comment on its last line
        at += len((text[at:].splitlines() or [""])[0])
    return text[:at] + between_pairs(text, mapping) + pair + text[at:]
