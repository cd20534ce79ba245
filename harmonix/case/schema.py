"""JSON Schema of the case format, for editors."""

from typing import Any

from harmonix.base.records import mapping_schema, record_schema
from harmonix.case.sections import FORMAT_VERSION, SCENARIO_SETTINGS, SECTIONS, TYPES, Settings

# Where a mapping is expected, nothing at all will do, however it is written.
_MAPPING_OR_EMPTY = {
    "type": ["object", "null", "array", "string"],
    "maxItems": 0,
    "pattern": "^(~|null)?$",
}
_PLACE_FOR_ANCHORS = r"^\s*([xX][-_ ]|[-_.])"


def _section(name: str, partial: bool) -> dict[str, Any]:
    record = SECTIONS[name]
    # A type, or an entry that has one, may hold any part of the fields.
    partial = partial or name in TYPES or name in TYPES.values()
    entry = record_schema(record, partial=partial)
    if "then" not in entry:  # it requires no field
        entry |= _MAPPING_OR_EMPTY
    return _MAPPING_OR_EMPTY | {"description": record.__doc__, "additionalProperties": entry}


def _top_level(properties: dict[str, Any], required: list[str]) -> dict[str, Any]:
    schema = mapping_schema(properties, required)
    schema["patternProperties"][_PLACE_FOR_ANCHORS] = {}
    return schema


def case_schema() -> dict[str, Any]:
    changes = {name: _section(name, partial=True) for name in SECTIONS}
    changes |= {name: Settings.fields[name].kind.schema() for name in SCENARIO_SETTINGS}
    settings = record_schema(Settings)
    properties = settings["properties"] | {name: _section(name, partial=False) for name in SECTIONS}
    properties["harmonix"]["maximum"] = FORMAT_VERSION
    properties["scenarios"] = _MAPPING_OR_EMPTY | {
        "description": "Changes that are laid over the case, by name.",
        "additionalProperties": _top_level(changes, []) | _MAPPING_OR_EMPTY,
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "harmonix case",
        **_top_level(properties, [*settings["then"]["required"], "buses"]),
    }
