"""Plants for which a design once failed in service. Each file's first line has the right answer."""

import pytest
from pytest import approx

import harmonix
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
