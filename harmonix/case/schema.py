"""JSON Schema of the case format, for editors."""

from typing import Any

from harmonix.base.records import record_schema
from harmonix.case.sections import FORMAT_VERSION, SCENARIO_SETTINGS, SECTIONS, TYPES, Settings


def case_schema() -> dict[str, Any]:
    def section(name: str, partial: bool) -> dict[str, Any]:
        record = SECTIONS[name]
        # A type, or an entry that has one, may hold any part of the fields.
        partial = partial or name in TYPES or name in TYPES.values()
        return {
            "type": ["object", "null"],
            "description": record.__doc__,
            "additionalProperties": record_schema(record, partial=partial),
        }

    scenario = {
        "type": ["object", "null"],
        "properties": {name: section(name, True) for name in SECTIONS}
        | {name: Settings.fields[name].kind.schema() for name in SCENARIO_SETTINGS},
        "additionalProperties": False,
    }
    schema = record_schema(Settings)
    schema["properties"]["harmonix"]["maximum"] = FORMAT_VERSION
    schema["properties"] |= {name: section(name, False) for name in SECTIONS}
    schema["properties"]["scenarios"] = {
        "type": ["object", "null"],
        "description": "Changes that are laid over the case, by name.",
        "additionalProperties": scenario,
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "harmonix case",
        **schema,
        "required": [*schema["required"], "buses"],
        "patternProperties": {"^(x-|_|\\.)": {}},
    }
