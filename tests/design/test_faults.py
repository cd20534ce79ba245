"""Plants for which a design once failed in service. Each file's first line has the right answer."""

import pytest
import yaml
from pytest import approx

import harmonix
from harmonix.case.writer import flow
from harmonix.design.plant import Plant
from harmonix.design.scope import Scope
from tests.support import opendss
from tests.support.cases import ROOT, case_of, transformer
from tests.support.confirmation import at_corners
from tests.support.reduced import fast_and_full


def load(name, old="", new=""):
    text = (ROOT / f"tests/faults/designs/{name}.yaml").read_text("utf-8")
    assert old in text
    return harmonix.parse_case(text.replace(old, new))


def test_a_target_power_factor_holds_at_every_pcc():
    case, options = load("second-pcc-pf"), {"target_pf": 0.95, "max_branches": 2}
    at_a = harmonix.design_filter(case, bus="A", **options)
    assert not at_a.passed and "power factor at pb, scenario base: 0.700" in at_a.summary
    two = harmonix.place_filter(case, buses=["A", "B"], max_sites=2, **options)
    after = two.tables["power_factor"]["after"]
    assert two.passed and len(after) == 2 and ((after >= 0.95) | (after < 0)).all()


def test_a_converted_capacitor_keeps_its_size_in_every_scenario():
    design = harmonix.design_filter(load("convert-scenario-size"), convert=["C"], max_branches=2)
    sections = yaml.safe_load(design.text)
    (name,) = (name for name, bank in sections["filters"].items() if bank.pop("replaces", ""))
    # The same plant with no capacitor, and with the filter's size written out.
    del sections["capacitors"]
    sections["scenarios"] = {"one step": {"filters": {name: {"kvar": 150}}}}
    by_hand, written = (
        harmonix.check(case, robust=True)
        for case in (harmonix.parse_case(flow(sections)), design.case)
    )
    assert design.passed and by_hand.passed
    assert written.tables["compliance"]["value"] == approx(by_hand.tables["compliance"]["value"])


def test_a_conversion_that_was_saved_without_its_smaller_size_now_fails():
    saved = "filters: {F5: {bus: P, type: single_tuned, kvar: 750, rated_kv: 0.6, tuned_order: 4.7, q: 80, replaces: C}}"
    case = load("convert-scenario-size", "scenarios:", f"{saved}\nscenarios:")
    fifth = harmonix.check(case).tables["compliance"].where(quantity="current_harmonic", order=5)
    assert list(fifth["verdict"]) == ["pass", "fail"]


def absorbed_kvar(case):
    power = harmonix.loadflow(case, scenarios=["generator"]).tables["power"]
    return power.where(element="G")["kvar"].sum()


def test_a_standby_set_absorbs_no_more_than_it_may():
    direct = "max_branches: 1}\niterative: false"
    design = harmonix.design_filter(
        load("generator-absorbs", "max_branches: 1}", direct), bus="MCC"
    )
    assert design.passed and "must have only" in design.summary
    assert 0 < absorbed_kvar(design.case) <= 0.2 * 625
    case = load(
        "generator-absorbs",
        "leading_pf: 0.95, max_branches: 1}",
        f"max_absorption_pct: 45, {direct}",
    )
    design = harmonix.design_filter(case, bus="MCC")
    assert design.passed and 0.2 * 625 < absorbed_kvar(design.case) <= 0.45 * 625


@pytest.mark.parametrize("style", ["block", "followed", "flow", "generated"])
def test_a_bank_that_the_generator_does_not_need_is_interlocked(style):
    text = (ROOT / "tests/faults/designs/generator-absorbs.yaml").read_text("utf-8")
    text = text.replace(", sensitive: true", "")
    if style == "flow":
        text = flow(yaml.safe_load(text))
    elif style != "block":
        text += "  # next\n  light: {loads: {other: {kw: 150}}}\n"
        text += "generate: {on_off: [other], over: [generator]}\n" * (style == "generated")
    design = harmonix.design_filter(harmonix.parse_case(text), bus="MCC")
    assert design.passed and "must be open in scenario generator" in design.summary
    written = harmonix.parse_case(design.text)
    assert harmonix.check(written, robust=True).passed and absorbed_kvar(written) < 0


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("existing-tolerance", {"max_branches": 1}),
        ("fails-iterative", {"max_branches": 1, "iterative": True}),
        ("convert-grounded-corner", {"max_branches": 2, "convert": ["C"]}),
    ],
)
def test_a_design_holds_with_old_and_new_parts_at_their_corners(name, options):
    design = harmonix.design_filter(load(name), **options)
    assert design.passed and all(harmonix.check(case).passed for case in at_corners(design))


@pytest.mark.parametrize("method", ["search", "stepwise"])
def test_triplens_get_a_four_wire_filter_that_holds_in_opendss(method, tmp_path):
    design = harmonix.design_filter(load("four-wire"), method=method)
    assert design.passed and "star point to ground" in design.tables["filters"]["units"][0]
    assert design.tables["effectiveness"]["to_filter_pct"] > 50
    supply_ohm = 0.4**2 / 8 * abs(1 + 15j) / abs(1 + 5j)
    third_pct = []
    for case in at_corners(design):
        (script := tmp_path / "plant.dss").write_text(harmonix.export_case(case).text, "utf-8")
        third_pct.append(100 * abs(opendss.voltages(script, [3])["lv", "a", 3]) / supply_ohm / 520)
    worst = design.tables["comparison"].where(quantity="current_harmonic")["worst_corner"]
    assert worst == approx([max(third_pct)], rel=1e-3) and max(third_pct) <= 7


@pytest.mark.parametrize("phases", ["abc", "a"])
def test_the_search_sees_a_four_wire_branch_on_a_neutral_as_full_solutions_do(phases):
    low = {"kv": 0.4}
    case = case_of(
        buses={"L": low, "DB": low | {"sensitive": True}},
        transformers={"T": transformer(to_neutral="n")},
        branches={
            "earth": {"from": "L", "phases": "n", "r_ohm": 2},
            "cable": {"from": "L", "to": "DB", "phases": "abcn", "r_ohm": 0.004, "x_ohm": 0.004},
        },
        current_sources={"it": {"bus": "DB", "phases": phases, "amps": 1, "neutral": "n", "spectrum": "s"}},
        spectra={"s": {"orders": {3: 9000, 5: 3000}}},
    )  # fmt: skip
    assert Plant(Scope(case)).place("DB").neutral == "n"
    for key, (fast, full) in fast_and_full(case, ["DB"]).items():
        assert fast == approx(full, rel=3e-3), key


def test_absorption_is_not_overlooked_in_a_scenario_left_out_or_by_the_stepped_method():
    case = load("generator-absorbs", ", sensitive: true")
    assert (
        "machines.G absorbs" in harmonix.design_filter(case, bus="MCC", scenarios=["base"]).withheld
    )
    stepped = harmonix.stepped_bank(case, bus="MCC", step_kvar=300, kvar=600, detuning_pct=[4.5])
    assert "must be open in scenario generator" in stepped.summary


def test_the_orders_that_need_four_wires_do_not_depend_on_the_summation():
    for law in ("phasor", "arithmetic"):
        case = load(
            "four-wire",
            "spectra: {third: {orders: {3: 60}}}",
            f"summation: {law}\nspectra: {{third: {{orders: {{3: 60, 5: 30}}}}}}",
        )
        assert Plant(Scope(case)).place("LV").zero_sequence_orders == (3,)
