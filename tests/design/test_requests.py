"""What is asked of a designer or of headroom is honoured, or refused by name."""

import math

import pytest
from pytest import approx

import harmonix
from tests.support.cases import case_of, notes_of, transformer

CAPACITOR = {"bus": "L", "kvar": 300, "rated_kv": 0.6}


def plant(drive_kw=400, linear=(300, 0.75), **more):
    sections = {
        "buses": {"L": {"kv": 0.48}},
        "transformers": {"T": transformer(kva=1500, z_pct=5.75)},
        "loads": {
            "drive": {"bus": "L", "kw": drive_kw, "pf": 0.95, "spectrum": "s"},
            "linear": {"bus": "L", "kw": linear[0], "pf": linear[1]},
        },
        "spectra": {"s": {"orders": {5: 25, 7: 10}}},
        "pcc": {"P": {"bus": "S", "demand_a": 80}},
        "design": {"max_branches": 1},
    }
    return case_of(**sections | more)


def test_a_capacitor_is_not_converted_twice_nor_without_its_drift():
    drifted = plant(capacitors={"C": CAPACITOR | {"c_drift_pct": -10}})
    with pytest.raises(harmonix.InputError, match="c_drift_pct"):
        harmonix.design_filter(drifted, convert=["C"])
    trap = CAPACITOR | {"type": "single_tuned", "tuned_order": 4.7, "q": 40, "replaces": "C"}
    converted = plant(capacitors={"C": CAPACITOR}, filters={"F5": trap})
    with pytest.raises(harmonix.InputError, match="F5 replaces it already"):
        harmonix.design_filter(converted, convert=["C"])
    assert not len(harmonix.place_filter(converted, buses=["L"], target_pf=0.99).tables["remedies"])


def test_the_reactors_of_a_converted_delta_bank_go_in_the_lines():
    delta, wye = (
        harmonix.design_filter(
            plant(capacitors={"C": CAPACITOR | {"connection": connection}}), convert=["C"]
        ).tables
        for connection in ("delta", "wye_ungrounded")
    )
    (order,), reactor = (
        delta["filters"]["tuned_order"],
        delta["specification"].where(part="reactor"),
    )
    wye_ohm = 600**2 / 300e3
    assert reactor["value"] == approx([1e3 * wye_ohm / order**2 / (2 * math.pi * 60)])
    for column in ("rms_amp", "rms_volt", "peak_volt", "kvar"):
        assert delta["specification"][column] == approx(wye["specification"][column])
    assert delta["reactor_currents"]["i_amp"] == approx(wye["reactor_currents"]["i_amp"])


def test_a_stepped_bank_reaches_its_target_in_every_scenario_or_says_so():
    idle = {"idle": {"loads": {"linear": {"kw": 600, "pf": 0.65}}}}
    case = plant(100, (1000, 0.92), scenarios=idle)
    design = harmonix.stepped_bank(case, step_kvar=100, target_pf=0.95)
    needed_kvar = 600 * math.tan(math.acos(0.65)) - 600 * math.tan(math.acos(0.95))
    assert design.tables["states"]["kvar"].max() > needed_kvar and "target" not in notes_of(design)
    small = harmonix.stepped_bank(case, step_kvar=100, kvar=100, target_pf=0.95)
    assert "scenario idle" in notes_of(small) and "target of 0.95" in notes_of(small)


def test_a_free_remedy_keeps_the_target_power_factor():
    case = plant(300, (800, 0.75), capacitors={"C": {"bus": "L", "kvar": 550}})
    free, held = (
        harmonix.place_filter(case, buses=["L"], target_pf=target).tables["remedies"]
        for target in (None, 0.95)
    )
    assert list(free.where(action="remove")["verdict"]) == ["pass"]
    assert set(held["verdict"]) == {"fail"} and held["least_pf"].max() < 0.95


def test_a_bus_named_sensitive_is_judged_in_the_scenarios_that_are_left_out():
    weak = {"weak": {"sources": {"grid": {"sc_mva": 20}}}}
    pcc = {"P": {"bus": "S", "demand_a": 5000, "limits": {"voltage_others_pct": 9, "thd_pct": 9}}}
    case = plant(1100, scenarios=weak, pcc=pcc)
    design = harmonix.place_filter(case, buses=["L"], sensitive=["L"], scenarios=["base"])
    assert design.passed and "buses.L, scenario weak" in design.withheld


def test_options_that_cannot_be_followed_are_named():
    with pytest.raises(harmonix.InputError, match="target_pf applies at a PCC"):
        harmonix.design_filter(
            plant(pcc={}, buses={"L": {"kv": 0.48, "sensitive": True}}), target_pf=0.98
        )
    design = harmonix.design_filter(plant(1000), method="stepwise", types=["c_type"])
    assert "chooses its own types" in notes_of(design)


def test_headroom_is_in_the_sizes_of_the_scenario_that_is_judged():
    added = {"bus": "L", "kw": 50, "pf": 0.95, "spectrum": "s"}
    scenarios = {"half": {"loads": {"drive": {"kw": 200}}}, "future": {"loads": {"new": added}}}
    case = plant(scenarios=scenarios)
    (base, half, new) = (
        harmonix.headroom(case, load=load, scenarios=[name]).tables["headroom"].rows()[0]
        for load, name in (("drive", "base"), ("drive", "half"), ("new", "future"))
    )
    assert (base["present"], half["present"], new["present"]) == (400, 200, 50)
    assert [half["most"], 400 + new["most"]] == approx([base["most"]] * 2, rel=2e-3)
    with pytest.raises(harmonix.InputError, match="is off"):
        harmonix.headroom(case, load="new", scenarios=["base"])


def test_a_site_that_exports_is_corrected_for_the_reactive_power_that_it_draws():
    case = plant(100, (500, 0.6), generators={"pv": {"bus": "L", "kw": 1500, "pf": 1}})
    design = harmonix.stepped_bank(case, step_kvar=100, target_pf=0.95)
    totals = harmonix.loadflow(design.case).tables["totals"]
    assert abs(totals["pf"][0]) >= 0.95 > abs(harmonix.loadflow(case).tables["totals"]["pf"][0])
