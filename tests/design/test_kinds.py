"""Banks of each kind that a plant can need."""

import numpy as np
import pytest
import yaml
from pytest import approx

import harmonix
from harmonix.case.writer import flow
from tests.support import opendss
from tests.support.cases import CASES, ROOT, case_of, transformer, volts
from tests.support.confirmation import at_corners
from tests.support.reduced import fast_and_full


def office(**sections):
    return case_of(
        buses={"S": {"kv": 0.4}},
        sources={"grid": {"bus": "S", "r1_ohm": 0.004, "x1_ohm": 0.02}},
        current_sources={"it": {"bus": "S", "amps": 100, "spectrum": "s"}},
        spectra={"s": {"orders": {3: 70, 5: 65}}},
        pcc={"P": {"bus": "S", "demand_a": 520}},
        **sections,
    )


def test_a_neutral_reactor_tunes_the_zero_sequence_apart(tmp_path):
    bank = {"bus": "S", "type": "single_tuned", "kvar": 100, "tuned_order": 4.8, "q": 40}
    case = office(filters={"F": bank | {"connection": "wye", "zero_sequence_order": 2.9}})
    found = harmonix.harmonics(case).tables["bus_voltages"].where(phase="a")
    (script := tmp_path / "plant.dss").write_text(harmonix.export_case(case).text, "utf-8")
    for order, amps, tuning in ((3, 70, 2.9), (5, 65, 4.8)):
        branch_ohm = 1.6 * (1 / (tuning * 40) + 1j * (order / tuning**2 - 1 / order))
        expected = amps / abs(1 / branch_ohm + 1 / (0.004 + 0.02j * order))
        assert found.where(order=order)["v_volt"] == approx([expected])
        assert abs(opendss.voltages(script, [order])["s", "a", order]) == approx(expected, rel=1e-4)


@pytest.mark.parametrize("fields", [{}, {"connection": "wye", "zero_sequence_order": 5}])
def test_a_neutral_reactor_that_cannot_exist_is_refused(fields):
    bank = {"bus": "S", "type": "single_tuned", "kvar": 100, "tuned_order": 4.8, "q": 40}
    with pytest.raises(harmonix.InputError, match="zero_sequence_order"):
        office(filters={"F": bank | {"zero_sequence_order": 2.9} | fields})


def test_one_branch_with_a_neutral_reactor_takes_both_the_third_and_the_fifth():
    design = harmonix.design_filter(office(), max_branches=1)
    assert design.passed and all(harmonix.check(case).passed for case in at_corners(design))
    (bank,) = yaml.safe_load(design.text)["filters"].values()
    xc = 1e3 * bank["rated_kv"] ** 2 / bank["kvar"]
    neutral_ohm = xc * (bank["zero_sequence_order"] ** -2 - bank["tuned_order"] ** -2) / 3
    reactor = design.tables["specification"].where(part="neutral reactor, one in all")
    assert reactor["value"] == approx([1e3 * neutral_ohm / (2 * np.pi * design.case.frequency_hz)])
    assert 3 * (70 - 0.07 * 520) < reactor["rms_amp"][0] < 3 * 1.3 * 70
    assert "LN" in harmonix.study_report(design.case).html


def lateral(phases, connection, group="Dyn1"):
    load = {"bus": "Far", "phases": phases, "connection": connection, "kw": 400, "pf": 0.9}
    load |= {"model": "constant_impedance"}
    return case_of(
        buses={"L": {"kv": 4.16}, "Far": {"kv": 4.16, "sensitive": True}},
        transformers={"T": transformer(group, kva=5000)},
        branches={"line": {"from": "L", "to": "Far", "phases": phases, "r_ohm": 0.2, "x_ohm": 0.6}},
        loads={"mill": load | {"spectrum": "s"}},
        spectra={"s": {"orders": {5: 35}}},
    )


@pytest.mark.parametrize(
    "wiring", [("b", "wye"), ("ac", "wye"), ("bc", "delta"), ("ab", "delta", "Dd0")]
)
def test_a_bus_of_one_or_two_phases_gets_a_bank_that_holds_in_opendss(wiring, tmp_path):
    case = lateral(*wiring)
    design = harmonix.design_filter(case, max_branches=1)
    assert design.passed and list(design.tables["filters"]["bus"]) == ["Far"]
    power = harmonix.loadflow(design.case).tables["power"].where(element="F5")
    assert -power["kvar"].sum() == approx(design.tables["filters"]["delivered_kvar"][0], rel=0.2)
    worst = 0
    for drifted in at_corners(design):
        (script := tmp_path / "plant.dss").write_text(harmonix.export_case(drifted).text, "utf-8")
        found = opendss.voltages(script, [5])
        worst = max(worst, *(100 * abs(found["far", p, 5]) / (4160 / 3**0.5) for p in wiring[0]))
    stated = design.tables["comparison"].where(quantity="voltage_harmonic")["worst_corner"]
    assert stated == approx([worst], rel=2e-3) and worst <= 3
    for key, (fast, full) in fast_and_full(case, ["Far"]).items():
        assert fast == approx(full, rel=3e-3), key


def furnace(old, new):
    return harmonix.parse_case(
        (ROOT / "tests/jobs/arc-furnace.yaml").read_text("utf-8").replace(old, new)
    )


@pytest.mark.thorough
def test_a_furnace_gets_a_damped_second_with_a_third_a_fourth_and_a_fifth():
    limits = "limits: {current_pct: {2: 6, 3: 2.6, 4: 1.5, 5: 1.9}, tdd_pct: 7.5}"
    design = harmonix.design_filter(furnace("demand_a: 260", f"demand_a: 260, {limits}"))
    assert design.passed and list(design.tables["filters"]["name"]) == ["CT2", "F3", "F4", "F5"]
    assert harmonix.check(design.case, robust=True).passed


def test_a_branch_for_the_second_is_damped():
    design = harmonix.design_filter(furnace("sc_mva: 3000", "sc_mva: 6500"), max_branches=1)
    assert design.passed and list(design.tables["filters"]["type"]) == ["c_type"]


def test_a_cable_connected_plant_gets_a_damped_filter_that_holds_all_over_its_locus():
    locus = {2: {"polygon": [[1, 8], [5, 8], [6, 22], [2, 22]]}, 11: {"polygon": [[3, 20], [20, 20], [20, 60], [3, 60]]}}  # fmt: skip
    source = {
        "bus": "S",
        "sc_mva": 400,
        "x_over_r": 10,
        "spectrum": "grid",
        "impedance_locus": locus,
    }
    case = case_of(
        standard="iec61000-3-6",
        buses={"S": {"kv": 33}, "Farm": {"kv": 33}},
        sources={"grid": source},
        spectra={"grid": {"orders": {11: 1}}, "own": {"orders": {5: 1}}},
        capacitors={"cable": {"bus": "Farm", "kvar": 2000, "rated_kv": 45}},
        branches={"export": {"from": "S", "to": "Farm", "r_ohm": 1.2, "x_ohm": 2.2}},
        loads={"plant": {"bus": "Farm", "mw": 20, "pf": 0.95, "spectrum": "own", "harmonic_model": "none"}},
        pcc={"P": {"bus": "S", "through": "export"}},
    )  # fmt: skip
    design = harmonix.design_filter(case, types=["high_pass"], max_branches=1)
    (bank,) = design.tables["filters"].rows()
    xc, order = 1e3 * bank["rated_kv"] ** 2 / bank["kvar"], bank["tuned_order"]
    grid_ohm = np.linspace(3, 20, 60)[:, None] + 1j * np.linspace(20, 60, 400)
    worst = 0
    for old, c, x in (
        np.array(np.meshgrid([0.95, 1.05], [0.95, 1.05], [0.97, 1.03])).reshape(3, -1).T
    ):
        branch = -1j * xc / 11 / c + 1 / (order / (bank["q"] * xc) + order**2 / (11j * xc * x))
        plant = 1.2 + 24.2j + 1 / (1 / branch + 11j * old * 2 / 45**2)
        worst = max(worst, abs(plant / (plant + grid_ohm)).max())
    stated = design.tables["comparison"].where(quantity="voltage_harmonic", order=11)
    worst /= abs(volts(harmonix.loadflow(design.case), "S")[0]) / (33e3 / 3**0.5)  # IEC is of V1
    assert design.passed and stated["worst_corner"] == approx([worst], rel=0.01) and worst <= 3


def test_a_bank_that_the_generator_needs_in_part_is_switched_in_steps():
    text = (ROOT / "tests/faults/designs/generator-absorbs.yaml").read_text("utf-8")
    sections = yaml.safe_load(text)
    sections["scenarios"]["generator"]["converters"]["pumps"] = {"loading_pct": 50}
    sections["design"] = {"types": ["single_tuned"], "max_branches": 2}
    design = harmonix.design_filter(harmonix.parse_case(flow(sections)), bus="MCC")
    assert design.passed and "closed in scenario generator" in design.summary
    power = harmonix.loadflow(design.case).tables["power"]
    usual, on_the_set = -power.where(element="F5")["kvar"]
    assert 0 < on_the_set < usual and power.where(element="G")["kvar"].sum() <= 0.2 * 625
    assert all(harmonix.check(case).passed for case in at_corners(design))


def test_a_bank_is_open_at_light_load_even_if_that_is_the_base_scenario():
    case = case_of(
        buses={"S": {"kv": 0.48}},
        sources={"grid": {"bus": "S", "sc_mva": 20, "x_over_r": 8}},
        loads={"d": {"bus": "S", "kw": 80, "pf": 0.9, "spectrum": "s"}},
        spectra={"s": {"orders": {5: 25}}},
        pcc={"P": {"bus": "S", "demand_a": 1000}},
        design={"leading_pf": 0.98, "max_branches": 1},
        scenarios={"peak": {"loads": {"d": {"kw": 700}}}},
    )
    design = harmonix.design_filter(case)
    assert design.passed and "must be open in scenario base" in design.summary
    kvar = harmonix.loadflow(design.case).tables["power"].where(element="F5")["kvar"]
    assert kvar[0] == 0 and kvar[1] < -100


@pytest.mark.thorough
def test_the_ieee_34_node_feeder_has_a_scenario_to_design_and_to_place_for():
    case, scenario = harmonix.load_case(CASES / "ieee-34-harmonics.yaml"), ["new drive"]
    assert not harmonix.check(case, scenarios=scenario).passed
    design = harmonix.design_filter(case, scenarios=scenario, max_branches=1)
    assert design.passed and harmonix.check(design.case, robust=True).passed
    placed = harmonix.place_filter(case, scenarios=scenario, buses=["830", "816"], max_branches=1)
    assert (
        placed.passed
        and placed.tables["placement"]["cost"][0] <= design.tables["filters"]["cost"].sum()
    )
