"""What a design allows for, and what it says beside its verdict."""

import re

import numpy as np
import pytest
import yaml
from pytest import approx

import harmonix
from harmonix.case.writer import flow
from tests.support.cases import CASES, INF, ROOT, case_of, notes_of, transformer


def changed(design, section, name, **fields):
    sections = yaml.safe_load(design.text)
    sections[section][name] |= fields
    return harmonix.parse_case(flow(sections))


def plant(**sections):
    """One ohm per order, and 30 A of the 5th against a limit of 14 A."""
    usual = {
        "current_sources": {"I": {"bus": "S", "amps": 100, "spectrum": "s"}},
        "spectra": {"s": {"orders": {5: 30}}},
        "pcc": {"P": {"bus": "S", "demand_a": 200}},
    }
    return case_of(**usual | sections)


@pytest.fixture(scope="module")
def simple():
    return harmonix.design_filter(plant(), max_branches=1)


def test_the_design_holds_over_the_range_of_fault_level_that_it_states_and_no_further(simple):
    (row,) = simple.tables["fault_level"].rows()
    assert (
        f"Fault level: the limits hold from {np.ceil(10 * row['least_mva']) / 10:g} to"
        in simple.summary
    )

    def passes(mva):
        return harmonix.check(changed(simple, "sources", "grid", sc_mva=mva), robust=True).passed

    assert all(passes(mva) for mva in np.linspace(row["least_mva"], row["most_mva"], 7).tolist())
    assert not passes(0.98 * row["least_mva"]) and not passes(1.02 * row["most_mva"])
    assert row["least_mva"] == approx(
        20 * 200 * 10 * 3**0.5 / 1e3, rel=0.02
    )  # Isc/IL falls below 20


def test_a_case_with_several_fault_levels_gets_no_range():
    case = plant(scenarios={"weak": {"sources": {"grid": {"sc_mva": 80}}}})
    design = harmonix.design_filter(case, max_branches=1)
    assert design.passed and "Fault level" not in design.summary


def fifth_in_reactor(design, background_pct):
    """The largest over the corners, with the background's current added in size."""
    (bank,) = design.tables["filters"].rows()
    xc, order = 1e3 * bank["rated_kv"] ** 2 / bank["kvar"], bank["tuned_order"]
    c, x = np.meshgrid([0.95, 1.05], [0.97, 1.03])
    loop_ohm = 5j + xc * (1 / (order * bank["q"]) + 5j * x / order**2 - 1j / (5 * c))
    return ((30 * 5 + background_pct / 100 * 1e4 / 3**0.5) / abs(loop_ohm)).max()


def test_new_parts_are_rated_for_a_background_at_its_worst_angle(simple):
    stated = simple.tables["reactor_currents"].where(order=5)["i_amp"]
    assert stated == approx([fifth_in_reactor(simple, 2)])
    assert "rated for 2 % at order 5" in notes_of(simple)
    design = harmonix.design_filter(
        plant(design={"background_allowance_pct": {5: 0}}), max_branches=1
    )
    stated = design.tables["reactor_currents"].where(order=5)["i_amp"]
    assert stated == approx([fifth_in_reactor(design, 0)]) and "rated for" not in notes_of(design)


def test_a_background_that_the_case_gives_takes_the_place_of_the_allowance():
    source = {"bus": "S", "sc_mva": 100, "x_over_r": INF, "spectrum": "b"}
    spectra = {"s": {"orders": {5: 30}}, "b": {"orders": {13: 0.1}}}
    design = harmonix.design_filter(
        plant(sources={"grid": source}, spectra=spectra), max_branches=1
    )
    stated = design.tables["reactor_currents"].where(order=5)["i_amp"]
    assert stated == approx([fifth_in_reactor(design, 0)]) and "rated for" not in notes_of(design)


def test_a_plain_capacitor_that_amplifies_is_named_with_the_cost_of_converting_it():
    case = harmonix.load_case(ROOT / "tests/faults/designs/existing-tolerance.yaml")
    design = harmonix.design_filter(case, max_branches=1)
    assert re.search(r"PFC stays plain, and amplifies order 7 [23]\.\d+ times", design.summary)
    (converted,) = harmonix.design_filter(case, convert=["PFC"]).tables["options"].rows()
    assert f"Converting PFC instead costs {converted['cost']:,.0f}" in design.summary
    # That file's first line has the cost without the change in the network's losses.
    assert converted["purchase_cost"] + 3000 * converted["loss_kw"] == approx(12_297, abs=1)


def with_a_slight_23rd(**design):
    spectra = {"s": {"orders": {5: 30, 23: 2.2}}}
    return harmonix.design_filter(plant(spectra=spectra, design={"max_branches": 2} | design))


def test_a_token_branch_is_avoided_unless_nothing_else_passes():
    cheap = {"prices": {"per_branch": 0}, "catalogue": [{"volt": 7200, "kvar": [2, 100]}]}
    kvar = with_a_slight_23rd(**cheap).tables["filters"]["kvar"]
    assert kvar.min() >= 0.1 * kvar.max()  # though 6 kvar beside 1,200 would be cheaper
    design = with_a_slight_23rd(**cheap, max_voltage_rise_pct=0.9)
    kvar = design.tables["filters"]["kvar"]
    assert design.passed and kvar.min() < 0.1 * kvar.max()
    assert (
        "very small beside the rest. Without it, the limits are still met, but current"
        in design.summary
    )


def relaxed(case, design):
    (row, *_) = design.tables["relaxations"].rows()
    sections = yaml.safe_load(case._text)
    sections["design"][row["setting"]] = row["value"]
    if np.isnan(row["value"]):
        del sections["design"][row["setting"]]
    return row, harmonix.design_filter(harmonix.parse_case(flow(sections)))


@pytest.mark.parametrize(
    ("setting", "value"), [("max_voltage_pu", 1.005), ("leading_pf", 0.95), ("max_branches", 1)]
)
def test_the_relaxation_that_it_names_gives_a_design(setting, value):
    spectra = {"s": {"orders": {5: 30, 11: 60} if setting == "max_branches" else {5: 30}}}
    case = plant(
        spectra=spectra, design={"max_branches": 1, "max_voltage_rise_pct": 3, setting: value}
    )
    design = harmonix.design_filter(case)
    assert not design.passed and "Smallest relaxation" in design.summary
    row, again = relaxed(case, design)
    assert row["setting"] == setting and again.passed


def test_the_closest_bank_could_be_built():
    sections = yaml.safe_load((CASES / "office.yaml").read_text("utf-8"))
    sections["buses"]["Panel"]["system_class"] = "special"
    design = harmonix.design_filter(
        harmonix.parse_case(flow(sections)), bus="Panel", max_branches=1
    )
    assert not design.passed and design.tables["filters"]["kvar"].sum() <= 112.5
    assert "raised from 3 to" in design.summary


def test_a_transformer_that_is_overloaded_already_does_not_reject_a_bank_above_it():
    load = {"bus": "L", "kw": 1100, "pf": 0.95, "model": "constant_current", "spectrum": "s"}
    case = case_of(
        buses={"L": {"kv": 0.48}},
        transformers={"T": transformer()},
        loads={"mill": load},
        spectra={"s": {"orders": {5: 20}}},
        pcc={"P": {"bus": "S", "demand_a": 130}},
    )
    placed = harmonix.place_filter(case, buses=["S", "L"], max_branches=1)
    assert list(placed.tables["placement"]["verdict"]) == ["pass", "pass"]
    for row in placed.tables["placement"].rows():
        alone = harmonix.design_filter(case, bus=row["buses"], max_branches=1)
        assert row["cost"] == approx(alone.tables["filters"]["cost"].sum())


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["five-bus-plant", "thirteen-bus-plant", "drive-plant"])
def test_no_placement_is_dearer_than_a_design_at_one_of_its_candidates(name):
    case = harmonix.load_case(CASES / f"{name}.yaml")
    placements = harmonix.place_filter(case).tables["placement"]
    designs = [harmonix.design_filter(case, bus=bus) for bus in placements["buses"].tolist()]
    costs = [design.tables["filters"]["cost"].sum() for design in designs if design.passed]
    assert placements["cost"][0] <= min(costs) + 1e-6


@pytest.mark.thorough
@pytest.mark.parametrize("site", ["detuned-pfc", "office", "ship", "solar-farm", "water-plant"])
def test_each_site_passes_as_it_is_or_with_its_design(site):
    folder = ROOT / "tests/jobs" if site == "solar-farm" else CASES
    bus = "POC" if site == "solar-farm" else None  # no bank behind its meter is enough
    design = harmonix.design_filter(harmonix.load_case(folder / f"{site}.yaml"), bus=bus)
    assert design.passed and harmonix.check(harmonix.parse_case(design.text), robust=True).passed


def test_no_branch_within_the_voltage_rise_brings_the_furnaces_second_within_its_limit():
    """Any series R-L-C, even if all the kvar that 8 % allows went to this one order."""
    supply_ohm = 34.5**2 * (1 / 3000 + 0.1 / 80)
    order, q, c, x = np.meshgrid(np.linspace(1.7, 2.3, 301), [5, 10, 20, 50, 1e3], [0.95, 1.05], [0.97, 1.03], indexing="ij")  # fmt: skip
    xc = supply_ohm * 1.1 / 0.1 / (1 - 1 / order**2)  # a rise of 10 %, to leave room for the load
    branch_ohm = xc * (1 / (order * q) + 2j * x / order**2 - 0.5j / c)
    least_share = abs(branch_ohm / (branch_ohm + 2j * supply_ohm)).max(axis=(2, 3)).min()
    case = harmonix.load_case(ROOT / "tests/jobs/arc-furnace.yaml")
    rows = (
        harmonix.check(case)
        .tables["compliance"]
        .where(scenario="base", quantity="current_harmonic")
    )
    second = rows.where(order=2)
    print(least_share, second["limit"] / second["value"])
    assert least_share * second["value"] > second["limit"]
