"""A case with entries changed or added, in its text, wherever it or its scenarios have them."""

from collections.abc import Callable, Mapping
from itertools import count
from typing import Any

from harmonix.base.errors import InputError
from harmonix.base.records import Record
from harmonix.base.values import fold
from harmonix.case.editing import KeyPath, edited, written_keys
from harmonix.case.model import Case, changed_everywhere, entries_of, scenarios_of, text_of
from harmonix.case.reader import reread
from harmonix.case.sections import BASE
from harmonix.case.spans import spans_of
from harmonix.case.writer import add_entries, add_to_scenario, flow, written_scenarios

Key = tuple[str, str]  # a section and a name
Change = Callable[[Any], Record]
Added = Mapping[str, Mapping[str, Any]]  # entries by section and name


def rewritten(case: Case, changes: Mapping[Key, Change], added: Added | None = None) -> Case:
    """Return the case with each change made to its entry in every scenario, and the new entries added."""
    text = text_of(case)
    root, scenarios = spans_of(text), scenarios_of(case, written_scenarios(text) or [BASE])
    edits: dict[KeyPath, dict[str, Any]] = {}
    for (section, name), change in changes.items():
        usual = entries_of(case, section).get(name)
        in_base = _changed_fields(usual, change(usual)) if usual else set()
        if usual:
            edits[section, name] = _edits(
                change(usual), in_base, written_keys(root, (section, name))
            )
        for scenario in scenarios:
            path = ("scenarios", scenario.name, section, name)
            if keys := written_keys(root, path):
                old = scenario.sections[section][name]
                new, written = change(old), {type(old).name_of(key) for key in keys}
                fields = (_changed_fields(old, new) | in_base) & written
                fields |= _changed_fields(old, new) - in_base
                edits[path] = _edits(new, fields, keys)
    text = edited(text, edits)
    for section, entries in (added or {}).items():
        text = add_entries(text, section, entries)
    new_case = reread(case, text)
    _confirm(case, new_case, changes)
    return new_case


def _changed_fields(old: Record, new: Record) -> set[str]:
    return {name for name in old.fields if vars(old).get(name) != vars(new).get(name)}


def _edits(new: Record, fields: set[Any], keys: list[str]) -> dict[str, Any]:
    """Return the edits that set these fields and remove their other spellings, such as mvar for kvar."""
    named = [name for name in new.fields if name in fields]
    removed = dict.fromkeys(fold(key) for key in keys if new.name_of(key) in named)
    return removed | {new.fields[name].key: vars(new).get(name) for name in named}


def _confirm(old: Case, new: Case, changes: Mapping[Key, Change]) -> None:
    for key, change in changes.items():
        old = changed_everywhere(old, *key, change)
    for meant, written in zip(scenarios_of(old), scenarios_of(new)):
        for section, name in changes:
            wanted, obtained = (
                scenario.sections[section].get(name) for scenario in (meant, written)
            )
            if _as_text(wanted) != _as_text(obtained):
                raise InputError(
                    f'{section}.{name} cannot be changed in scenario "{meant.name}", which sets it '
                    "through generate or a type. Write it out."
                )


def _as_text(record: Record | None) -> str:
    values = {name: getattr(record, name) for name in record.fields} if record else {}
    return flow({name: value for name, value in values.items() if value is not None})


def switched(case: Case, section: str, name: str, is_on: Mapping[str, bool]) -> Case:
    """Return the case with an element in service or not, in the base case and each written scenario."""
    text = edited(text_of(case), {(section, name): {"in_service": is_on[BASE]}})
    for scenario in written_scenarios(text):
        path, fields = ("scenarios", scenario, section, name), {"in_service": is_on[scenario]}
        if written_keys(spans_of(text), path):
            text = edited(text, {path: fields})
        elif is_on[scenario] != is_on[BASE]:
            text = add_to_scenario(text, scenario, section, {name: fields})
    return reread(case, text)


def with_added(case: Case, section: str, entries: Mapping[str, Mapping[str, Record]]) -> Case:
    """Return the case with new entries, each as it is in the base case and in any scenario that is named.

    The other written scenarios get the entry under the name "", and generated ones follow their parent.
    """
    text = text_of(case)
    in_base = {name: own.get(BASE) or own[""] for name, own in entries.items()}
    text = add_entries(text, section, in_base)
    for scenario in written_scenarios(text):
        changes = {}
        for name, own in entries.items():
            entry, usual = own.get(scenario) or own[""], in_base[name]
            fields = (key for key in entry.fields if getattr(entry, key) != getattr(usual, key))
            if changed := {key: getattr(entry, key) for key in fields}:
                changes[name] = changed
        text = add_to_scenario(text, scenario, section, changes) if changes else text
    return reread(case, text)


def unused_name(case: Case, stem: str) -> str:
    """Return a name that nothing in the case has, in any section."""
    taken = {
        name.casefold()
        for scenario in scenarios_of(case)
        for entries in scenario.sections.values()
        for name in entries
    }
    names = (stem if k == 1 else f"{stem}_{k}" for k in count(1))
    return next(name for name in names if name.casefold() not in taken)
