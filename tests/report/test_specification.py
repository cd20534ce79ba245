"""A supplier who builds what a specification says must get what was studied."""

import math

import pytest
from pytest import approx

import harmonix
from harmonix.report.page import ratings, remedies, web
from tests.report.test_document import FILTER, plant, purchases, text_in
from tests.support.cases import notes_of, transformer

OMEGA = 2 * math.pi * plant().frequency_hz
LIGHT = {"loads": {"drive": {"kw": 50}}}


@pytest.fixture(autouse=True)
def without_plots(monkeypatch):
    monkeypatch.setattr(web, "inline_svg", lambda draw: "")


def reported(case, before=None, **options):
    return text_in(harmonix.study_report(case, before=before, remedies=False, **options))


@pytest.mark.parametrize("reactor", [{"xl_ohm": 0.06}, {"l_mh": 60 / OMEGA}, {"tuned_order": 5}])
@pytest.mark.parametrize(
    "capacitor", [{"xc_ohm": 1.5}, {"c_uf": 1e6 / (1.5 * OMEGA)}, {"kvar": 500}]
)
def test_a_delta_is_bought_with_a_third_of_its_impedances(capacitor, reactor):
    bank = {"bus": "LV", "type": "single_tuned", "connection": "delta", "rated_kv": 0.5, "q": 40}
    (purchase,) = purchases(plant(filters={"F": bank | capacitor | reactor})).values()
    wye, site = ratings.as_bought(purchase.element), purchase.scenario.site
    assert [wye.part_ohm(part, site) for part in "CLR"] == approx([0.5, 0.02, 0.1 / 40])


def test_the_interlocks_follow_every_scenario_whichever_is_reported():
    case = plant(
        buses={"LV": {"kv": 0.4}, "FB": {"kv": 0.4}},
        switches={"CB": {"from": "LV", "to": "FB"}},
        filters={
            "F5": FILTER | {"bus": "FB", "steps": 2},
            "F7": FILTER | {"bus": "FB", "kvar": 100, "tuned_order": 6.7},
        },
        capacitors={"C": {"bus": "S", "kvar": 60}},
        scenarios={
            "isolated": {"switches": {"CB": {"closed": False}}},
            "low": {"filters": {"F5": {"steps_on": 1}}, "capacitors": {"C": {"kvar": 10}}},
            "night": LIGHT | {"filters": {"F5": {"in_service": False}}},
        },
    )
    text = reported(case, plant(), scenarios=["base"])
    assert "must be open in scenario isolated, night." in text
    assert "In scenario low, the study has 1 of its 2 steps closed" in text
    assert "In scenario low, the study has only 10 kvar of it closed" in text
    assert "night is an exception to that order: there F7 runs without F5" in text
    assert "other values" not in text


@pytest.mark.parametrize(
    ("section", "item", "change", "words"),
    [
        ("filters", FILTER, {"kvar": 150, "tuned_order": 4.2}, "(tuned_order: 4.2)"),
        ("active_filters", {"bus": "LV", "amps": 400}, {"kvar": 20}, "(kvar: 20)"),
    ],
)
def test_an_item_with_other_values_in_a_scenario_is_not_to_be_ordered(section, item, change, words):
    case = plant(kw=50, **{section: {"X": item}}, scenarios={"up": {section: {"X": change}}})
    text = reported(case, plant())
    assert f"In scenario up it was studied with other values {words}" in text
    assert "Do not order X yet" in text and "Carry them out" not in text


@pytest.mark.parametrize(("kvar", "rated_kv"), [(400, 0.48), (300, 0.44)])
def test_a_conversion_must_use_the_capacitors_that_are_there(kvar, rated_kv):
    case = plant(
        kw=50,
        capacitors={"C": {"bus": "LV", "kvar": kvar, "rated_kv": rated_kv}},
        filters={"F": FILTER | {"replaces": "C"}},
    )
    assert f"It reuses C, which is {kvar} kvar" in reported(case)


def test_a_designed_conversion_can_be_ordered():
    capacitor = {"bus": "LV", "kvar": 300, "rated_kv": 0.48, "connection": "delta"}
    before = plant(
        kw=200, capacitors={"C": capacitor}, scenarios={"low": {"capacitors": {"C": {"kvar": 150}}}}
    )
    design = harmonix.design_filter(before, convert=["C"], max_branches=1)
    text = reported(design.case, before)
    assert design.passed and "Do not order" not in text
    assert "convert C into a filter" in text and "switched" not in text.split("Terms")[0]


def test_a_filter_is_not_new_for_a_default_or_a_drift():
    aged = {"aged": {"filters": {"F": {"c_drift_pct": -2}}}}
    case = plant(filters={"F": FILTER | {"phases": "abc"}}, scenarios=aged)
    assert ratings.new_keys(case, plant(filters={"F": FILTER})) == []


def test_a_filter_that_is_never_in_service_has_no_price():
    capacitor, off = {"bus": "LV", "kvar": 300}, {"in_service": False}
    case = plant(kw=50, capacitors={"C": capacitor | off}, filters={"F": FILTER | off})
    text = reported(case, plant(kw=50, capacitors={"C": capacitor}))
    assert "filters.F is added but not in service" in text and "remove C" in text
    assert ": 0 to buy" in text


def test_a_series_active_filter_has_the_duty_that_check_gives_it():
    unit = {"from": "X", "to": "LV", "gain_ohm": 0.2, "volt": 50}
    case = plant(
        buses={"LV": {"kv": 0.4}, "X": {"kv": 0.4}},
        transformers={"T": transformer(to="X")},
        filters={"F": FILTER},
        series_active_filters={"SAF": unit},
    )
    judged = harmonix.check(case, robust=True).tables["compliance"]
    expected = judged.where(location="series_active_filters.SAF")["value"].max()
    assert max(finding.value for finding in purchases(case)["SAF"].limits) == approx(expected)


def test_a_reactor_with_no_resistance_is_an_assumption():
    case = plant(filters={"F": {"bus": "LV", "type": "detuned", "kvar": 200, "l_mh": 0.2}})
    assert "its reactor has no resistance" in notes_of(harmonix.check(case))


def test_the_remedies_are_compared_by_the_reports_own_method(monkeypatch):
    designs = []

    def mitigate(case, **options):
        designs.append(harmonix.mitigate(case, remedies=["active_filter"], **options))
        return designs[-1]

    monkeypatch.setattr(remedies, "mitigate", mitigate)
    harmonix.study_report(plant(), summation="arithmetic")
    assert "summation: arithmetic" in designs[0].text
