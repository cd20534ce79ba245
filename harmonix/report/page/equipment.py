"""The equipment of a case as tables, in the figures and units that were typed."""

from collections.abc import Iterator, Mapping
from typing import Any

from harmonix.base.tables import Table
from harmonix.base.values import fold
from harmonix.case.model import Case, file_of, text_of
from harmonix.case.sections import SECTIONS, singular
from harmonix.case.tree import parse
from harmonix.report.page.blocks import Grid, table

# By the ending of a key. A longer ending comes before any that it contains.
_UNITS = {
    **{
        f"{unit}_per_{length}": f"{symbol}/{length}"
        for unit, symbol in (("ohm", "Ω"), ("uf", "µF"), ("nf", "nF"), ("us", "µS"))
        for length in ("km", "kft", "mi", "mile", "ft", "m")
    },
    **{unit: unit for unit in ("km", "kft", "mi", "ft", "m", "hp", "kvar", "pu")},
    **{"kv": "kV", "volt": "V", "ka": "kA", "a": "A", "amps": "A", "hz": "Hz", "deg": "°"},
    **{"kw": "kW", "mw": "MW", "kva": "kVA", "mva": "MVA", "mvar": "Mvar", "pct": "%"},
    **{"ohm": "Ω", "uf": "µF", "mh": "mH"},
}
_LABELS = {"sc": "short circuit", "x_over_r": "X/R", "pf": "power factor", "z": "impedance"}
_MOST_CHARACTERS = 60


def _typed_sections(case: Case) -> dict[str, Any]:
    return {fold(key): value for key, value in parse(text_of(case), file_of(case), []).items()}


def typed_keys(case: Case) -> dict[tuple[str, str], set[str]]:
    """Return the keys that each entry was typed with, by its section and name. They hold the units."""
    typed = _typed_sections(case)
    return {
        (section, name): set(map(fold, fields))
        for section in SECTIONS
        for name, fields in _entries(typed.get(section))
    }


def equipment_tables(case: Case) -> Iterator[Grid]:
    typed = _typed_sections(case)
    rows = [
        (singular(section), name, _in_words(fields))
        for section in SECTIONS
        for name, fields in _entries(typed.get(section))
    ]
    data = Table.from_rows("kind name data", rows)
    yield from table("The site, as it was entered.", data, ["kind", "name", "data"], most=120)


def _entries(section: Any) -> list[tuple[str, Mapping[str, Any]]]:
    entries = section.items() if isinstance(section, dict) else ()
    return [(name, fields) for name, fields in entries if isinstance(fields, dict)]


def _in_words(fields: Mapping[str, Any]) -> str:
    return ", ".join(_field_in_words(fold(key), value) for key, value in fields.items())


def _field_in_words(key: str, value: Any) -> str:
    """Turn ``length_ft: 150`` into "length 150 ft"."""
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = " / ".join(value)
    if not isinstance(value, str) or len(value) > _MOST_CHARACTERS:
        return f"{key.replace('_', ' ')} as in the input file"
    ending = next((unit for unit in _UNITS if f"_{key}".endswith(f"_{unit}")), None)
    if ending is not None:
        key = key.removesuffix(ending).rstrip("_")
        value = f"{value.rstrip('% ')} {_UNITS[ending]}"
    return f"{_LABELS.get(key, key.replace('_', ' '))} {value}".strip()
