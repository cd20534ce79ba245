"""The JSON Schema accepts all that the reader does."""

import json

import jsonschema
import pytest
import yaml

import harmonix
from harmonix.base.errors import InputError
from harmonix.base.records import Nested
from harmonix.base.values import ByOrder, Choice, Invalid, ListOf, ValueKind
from harmonix.case.schema import case_schema
from harmonix.case.sections import SECTIONS, Settings
from tests.support.cases import ROOT

VALIDATOR = jsonschema.Draft202012Validator(case_schema())
LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
HEAD = "harmonix: 1\nfrequency_hz: 50\nbuses: {S: {kv: 10}}\nsources: {g: {bus: S, ideal: true}}\n"
SPELLINGS = [
    "0", "1", "4", "12", "'12'", "12.0", "+6", "09", ".5", "5.", "-0.2", "1e3", "1E-2", "1_000", "'1_0'",
    "−5", "5%", "5 %", "' 5 '", ".inf", ".Inf", "inf", "+Infinity", "true", "'true'", "Yes", "OFF", "oN",
    "null", "~", "2026-01-31", "text", "a", "N", "ABC", "Ground", "[a, 4, GROUND]", "Dyn11", "dyn01",
    "YNa0d1", "YNauto", "ynad1", "Ii0", "Center-Tapped", "single phase", "[1]", "[1, 2]", "[1e0, '2', 3]",
    "[[1], [0.3, 1]]", "[1, [0.3, 1]]", "{5: 1}", "{5: [1, 2]}", "{'5': [1, 2, 3, 4]}", "{}", "",
    "{a.b.c: [1, x]}", "{a.b.c: {From: 1, to: 2}}",
]  # fmt: skip


def as_an_editor_reads(text):
    return json.loads(json.dumps(yaml.load(text, LOADER), default=str))


def errors(text):
    return [
        f"{e.json_path}: {e.message[:200]}" for e in VALIDATOR.iter_errors(as_an_editor_reads(text))
    ]


def kinds_in(kind):
    yield kind
    if isinstance(kind, Nested):
        for declared in kind.record.fields.values():
            yield from kinds_in(declared.kind)
    elif isinstance(kind, ListOf | ByOrder):
        yield from kinds_in(kind.item)


def reads(kind, raw):
    accepted = True
    try:
        kind.read(raw)
    except* Invalid:
        accepted = False
    return accepted


def descendants(parent):
    return {kin for child in parent.__subclasses__() for kin in (child, *descendants(child))}


def test_every_spelling_that_a_kind_reads_is_valid():
    every = [k for record in (Settings, *SECTIONS.values()) for k in kinds_in(Nested(record))]
    assert {type(kind) for kind in every} == descendants(ValueKind)

    def both_ways(texts):
        return [
            (yaml.load(f"v: {text}", yaml.BaseLoader)["v"], as_an_editor_reads(f"v: {text}")["v"])
            for text in texts
        ]

    common = both_ways(SPELLINGS)
    for kind in {(type(kind), json.dumps(kind.schema())): kind for kind in every}.values():
        words = list(kind._folded) if isinstance(kind, Choice) else []
        own = [*words, *(word.upper().replace("_", "-") for word in words)]
        validator = jsonschema.Draft202012Validator(kind.schema())
        wrong = [
            raw
            for raw, data in common + both_ways(own)
            if reads(kind, raw) and not validator.is_valid(data)
        ]
        assert not wrong, kind.schema()


def cases_in_the_repository():
    for folder in ("cases", "harmonix", "tests", "benchmarks"):
        for path in sorted((ROOT / folder).rglob("*.yaml")):
            text = path.read_text("utf-8")
            if "\nharmonix:" in "\n" + text:
                yield path, text


def refused_by_the_reader(path):
    try:
        harmonix.load_case(path)
    except InputError:
        return True
    return False


def test_every_case_in_the_repository_is_valid():
    found = {path: errors(text) for path, text in cases_in_the_repository()}
    assert len(found) > 20
    assert not {p: e for p, e in found.items() if e and not refused_by_the_reader(p)}


@pytest.mark.parametrize(
    "more",
    [
        "pcc: {P: {bus: S, pulses: 12, lamp_volt: 230}}",
        "spectra: {s: {orders: {5: 20%}}}",
        "Loads: {d: {bus: S, kw: 1, pf: 1}}\nMax-Order: 25",
        "loads: {d: {Bus: S, KW: 1e3, pf: 1, in service: 'no'}}",
        "capacitors: {c: {Bus: S, kvar: 1, connection: Grounded-Wye}}",
        "loads: []\nlines: ~\nmotors: ''\ndesign:\nline_types: {empty: }",
        "X_notes: [1]\n.anchors: 2\n-old: 3\nscenarios: {a: , b: [], c: {x-why: z, Short-Duration: yes}}",
        "scenarios: {a: {sources: {g: }}}",
    ],
)
def test_keys_and_empty_sections_are_valid_in_every_spelling(more):
    harmonix.parse_case(HEAD + more)
    assert not errors(HEAD + more)


@pytest.mark.parametrize(
    "more",
    [
        "lodes: {}",
        "loads: [1]",
        "loads: {d: {bus: S, kw: many, pf: 1}}",
        "loads: {d: {bus: S, kw: 1, pf: 2}}",
        "loads: {d: {bus: S, kw: 1, pf: 1, connection: triangle}}",
        "loads: {d: {bus: S, kw: 1, pf: 1, in_service: perhaps}}",
        "pcc: {P: {bus: S, pulses: 13}}",
        "pcc: {P: {pulses: 12}}",
    ],
)
def test_mistakes_are_still_invalid(more):
    assert errors(HEAD + more)


@pytest.mark.thorough
def test_the_schema_is_a_schema():
    of_schemas = type(VALIDATOR)(VALIDATOR.META_SCHEMA, format_checker=VALIDATOR.FORMAT_CHECKER)
    assert [error.message for error in of_schemas.iter_errors(VALIDATOR.schema)] == []
