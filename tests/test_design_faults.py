"""Plants for which a design once failed in service. Each file's first line has the right answer."""

import pytest
import yaml
from pytest import approx

import harmonix
from harmonix.case.writer import flow
from tests.support.cases import ROOT


def load(name, old="", new=""):
    text = (ROOT / f"tests/faults/designs/{name}.yaml").read_text("utf-8")
    assert old in text
    return harmonix.parse_case(text.replace(old, new))


def test_a_target_power_factor_holds_at_every_pcc():
    case, options = load("second-pcc-pf"), {"target_pf": 0.95, "max_branches": 2}
    one = harmonix.design_filter(case, bus="A", **options)
    assert not one.passed and "power factor at pb, scenario base: 0.700" in one.summary
    two = harmonix.place_filter(case, buses=["A", "B"], max_sites=2, **options)
    after = two.tables["power_factor"]["after"]
    assert two.passed and len(after) == 2 and ((after >= 0.95) | (after < 0)).all()


def test_a_capacitor_whose_size_differs_by_scenario_is_not_converted():
    with pytest.raises(harmonix.InputError, match='scenario "one step"'):
        harmonix.design_filter(load("convert-scenario-size"), convert=["C"])


def test_a_small_drive_with_no_reactor_converges_beside_a_large_one():
    """It is a fiftieth of the other's size, which bounds what it can add."""
    both, alone = (
        harmonix.check(case, iterative=True).tables["compliance"].where(quantity="tdd")["value"]
        for case in (load("bare-drive"), load("bare-drive", "  small: {bus: MCC, hp: 10}\n"))
    )
    assert both == approx(alone, abs=100 * 2 * 10 / 1200)  # twice its rated current of 10 A


def absorbed_kvar(case):
    power = harmonix.loadflow(case, scenarios=["generator"]).tables["power"]
    return power.where(element="G")["kvar"].sum()


def test_a_standby_set_absorbs_no_more_than_it_may():
    design = harmonix.design_filter(load("generator-absorbs"), bus="MCC")
    assert not design.passed and "reactive absorption at machines.G" in design.summary
    case = load("generator-absorbs", "leading_pf: 0.95", "max_absorption_pct: 45")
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
