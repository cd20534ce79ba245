"""Writes docs/reference/case-reference.md from the field declarations.

.venv/bin/python -m scripts.make_docs
"""

from pathlib import Path

from harmonix.base.records import REQUIRED, Field, Nested, Record
from harmonix.base.values import Choice, Phases
from harmonix.case.sections import SECTIONS, TYPES, Settings
from harmonix.case.writer import flow

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "case-reference.md"
HEAD = """# Case reference

This page lists every field of format 1. [Cases](cases.md) explains the file as a whole. Below, THD is
total harmonic distortion, TDD is total demand distortion, and a PCC is a point of common coupling. The
[glossary](../glossary.md) explains the other terms. `python -m scripts.make_docs` writes this page from the
declarations in the code.
"""


def _code(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _row(field: Field) -> str:
    default = "" if field.default in (None, ()) else "required"
    if field.default not in (None, (), REQUIRED):
        letters = isinstance(field.kind, Phases)
        default = f"`{''.join(field.default) if letters else flow(field.default)}`"
    meaning = field.doc
    if isinstance(field.kind, Choice):
        meaning = f"{_code(list(field.kind.options))}: {meaning}"
    if field.units:
        meaning += f" (or {_code(list(field.units))})"
    return f"| `{field.key}` | {default} | {meaning} |"


def _table(title: str, record: type[Record], seen: set[type[Record]]) -> list[str]:
    lines = ["", title, "", " ".join((record.__doc__ or "").split()), ""]
    lines += ["| Field | Default | Meaning |", "|---|---|---|", *map(_row, record.fields.values())]
    for either in record.alternatives:
        forms = " / ".join(_code(needs) for needs in either.needs)
        lead = "Give" if either.required else "Optionally give"
        lines += ["", f"{lead} {'one of' if len(either.needs) > 1 else 'together'}: {forms}."]
    for field in record.fields.values():
        kind = getattr(field.kind, "item", field.kind)
        if isinstance(kind, Nested) and kind.record not in seen:
            seen.add(kind.record)
            lines += _table(f"### `{field.key}`", kind.record, seen)
    return lines


def case_reference() -> str:
    seen: set[type[Record]] = set()
    lines = _table("## Top level", Settings, seen)
    for section, record in SECTIONS.items():
        if section in TYPES:
            text = (
                f"Any fields of `{TYPES[section]}`, for the entries that name it as their `type`."
            )
            lines += ["", f"## `{section}`", "", text]
        else:
            lines += _table(f"## `{section}`", record, seen)
    return HEAD + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(case_reference(), encoding="utf-8")
