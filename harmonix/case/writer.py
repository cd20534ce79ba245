"""Writes entries as YAML, and adds them to a case without disturbing the user's text."""

import json
import math
import os
import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from harmonix.base.errors import InputError
from harmonix.base.records import Record
from harmonix.base.values import fold
from harmonix.base.workbooks import file_and_sheet
from harmonix.case.spans import events_of, for_positions, spans_of, typed_key, unshared
from harmonix.case.spectra import included_path

_PLAIN = re.compile(r"[A-Za-z_][\w.\-/]*( [\w.\-/]+)*|[1-9]\d{0,8}", re.ASCII)
_RESERVED = {"true", "false", "yes", "no", "on", "off", "null"}


def flow(value: Any) -> str:
    """Return a value on one line, in a form that any YAML reader takes as harmonix does."""
    if isinstance(value, Record):
        value = value.as_written()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(k)}: {flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        plain = _PLAIN.fullmatch(value) and value.lower() not in _RESERVED
        return value if plain else json.dumps(value, ensure_ascii=False)
    if math.isinf(value):
        return ".inf"
    return re.sub(r"^(-?\d+)e", r"\1.0e", f"{value + 0:.12g}")


def entry_lines(entries: Mapping[str, Any], indent: str = "  ") -> list[str]:
    return [f"{indent}{flow(name)}: {flow(fields)}" for name, fields in entries.items()]


def add_entries(text: str, section: str, entries: Mapping[str, Any]) -> str:
    """Return the case's text with new entries in a section. Every existing character is kept."""
    text = unshared(text, [section])
    return _add_under(text, _root(text), section, entries)


def written_scenarios(text: str) -> list[str]:
    """Return the scenarios that the text names and that change something, so not the generated ones."""
    sections = spans_of(text).every_pair()
    if (key := typed_key(sections, "scenarios", 0)) is None:
        return []
    scenarios = sections[key].value.meant.every_pair()
    return [name for name, (_, changes) in scenarios.items() if changes.meant.every_pair()]


def add_to_scenario(text: str, scenario: str, section: str, entries: Mapping[str, Any]) -> str:
    """Return the text with new entries in a section of one of its ``written_scenarios``."""
    text = unshared(text, ["scenarios", scenario, section])
    (scenarios,) = (value for key, value in _root(text).value if fold(key.value) == "scenarios")
    (changes,) = (value for key, value in scenarios.value if key.value == scenario)
    return _add_under(text, changes, section, entries)


def _add_under(text: str, root: Any, section: str, entries: Mapping[str, Any]) -> str:
    newline = "\r\n" if "\r\n" in text else "\n"
    pairs = {fold(key.value): (key, value) for key, value in root.value}
    inline = flow(entries)[1:-1]
    if section not in pairs:
        if root.flow_style:
            opening = text.index("{", root.start_mark.index) + 1
            return _insert(text, opening, f"{section}: {{{inline}}}, ")
        margin = _margin(root)
        lines = [f"{margin}{section}:", *entry_lines(entries, margin + "  ")]
        if root.start_mark.column and root.end_mark.index < len(text.rstrip()):
            return _insert_lines(text, _end_of_block(text, root), lines, newline)
        lines = lines if margin else ["", *lines]
        return _insert_lines(text, root.end_mark.index, lines, newline)
    key, value = pairs[section]
    if not isinstance(value, yaml.MappingNode):  # empty, null or []
        start, end = value.start_mark.index, value.end_mark.index
        if root.flow_style:
            return f"{text[:start]} {{{inline}}}{text[end:]}"
        lines = entry_lines(entries, " " * (key.start_mark.column + 2))
        text = text[:start] + text[end:]
        return _insert_lines(text, _line_end(text, start), lines, newline)
    if value.flow_style:
        opening = text.index("{", value.start_mark.index) + 1
        return _insert(text, opening, inline + (", " if value.value else ""))
    lines = entry_lines(entries, _margin(value))
    return _insert_lines(text, _end_of_block(text, value), lines, newline)


def with_setting(text: str, name: str, value: Any) -> str:
    """Return the case's text with a top-level key set. All else is kept."""
    root = _root(text)
    for key, old in root.value:
        if fold(key.value) == name:
            if old.start_mark.index < key.end_mark.index or text[old.start_mark.index] == "&":
                raise InputError(
                    f'"{name}" is an alias or an anchor, so it cannot be set. Write it out.'
                )
            return text[: old.start_mark.index] + flow(value) + text[old.end_mark.index :]
    if root.flow_style:
        return _insert(text, root.start_mark.index + 1, f"{name}: {flow(value)}, ")
    line = _margin(root) + f"{name}: {flow(value)}"
    return _insert_lines(text, root.end_mark.index, [line], "\r\n" if "\r\n" in text else "\n")


def _root(text: str) -> Any:
    with for_positions(text) as plain:
        return yaml.compose(plain, Loader=yaml.BaseLoader)


def _margin(mapping: Any) -> str:
    """Return the spaces before the keys of a block mapping."""
    first_key, _ = mapping.value[0]
    return " " * first_key.start_mark.column


def _insert(text: str, index: int, addition: str) -> str:
    return text[:index] + addition + text[index:]


def _insert_lines(text: str, index: int, lines: list[str], newline: str) -> str:
    lead = "" if text[:index].endswith("\n") else newline
    return _insert(text, index, lead + newline.join(lines) + newline)


def _line_end(text: str, index: int) -> int:
    return text.find("\n", index) + 1 or len(text)


def _end_of_block(text: str, block: yaml.Node) -> int:
    """Return the index after a block's last line of content. Later comments belong to what is next."""
    end = block.end_mark.index
    lines = text[:end].splitlines(keepends=True)
    while not lines[-1].strip() or lines[-1].lstrip().startswith("#"):
        end -= len(lines.pop())
    return end


_FILE_KEYS = ("file", "catalogue_file", "prices_file", "norton_file", "locus_file")


def relocated(text: str, old_folder: Path, new_folder: Path) -> str:
    """Return the case's text with the files that it names still found from another folder."""
    if old_folder.resolve() == new_folder.resolve():
        return text
    events = events_of(text)
    scalars: list[Any] = [e if isinstance(e, yaml.ScalarEvent) else None for e in events]
    for key, value in reversed(list(pairwise(scalars))):
        if (
            key
            and value
            and fold(key.value) in _FILE_KEYS
            and (path := included_path(old_folder, value.value)).is_file()
        ):
            try:
                moved = Path(os.path.relpath(path, new_folder))
            except ValueError:  # another drive
                moved = path.resolve()
            _, sheet = file_and_sheet(value.value)
            anchor = f"&{value.anchor} " if value.anchor else ""
            text = (
                text[: value.start_mark.index]
                + anchor
                + flow(f"{moved.as_posix()}#{sheet}" if sheet else moved.as_posix())
                + text[value.end_mark.index :]
            )
    return text
