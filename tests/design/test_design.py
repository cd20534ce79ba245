from pathlib import Path

import numpy as np
import pytest
from matplotlib.path import Path as Outline
from pytest import approx

import harmonix
from harmonix.case.model import with_entries
from tests.support.cases import CASES, case_of, notes_of, text_of, thorough_but
from tests.support.confirmation import worst_usage
from tests.support.enumeration import cheapest_by_enumeration
from tests.support.random_networks import meshed_sections, plant_sections, working_plant_sections
from tests.support.reduced import fast_and_full, search_at

PLANT = CASES / "drive-plant.yaml"


def cost(design):
    return design.tables["filters"]["cost"].sum()


@pytest.mark.parametrize("seed", thorough_but([0, 2, 6], range(20)))
def test_designs_hold_in_opendss_at_their_corners_and_beat_the_stepwise_method(seed):
    sections = plant_sections(seed)
    case = case_of(**sections)
    design = harmonix.design_filter(case)
    assert design.passed and not harmonix.check(case).passed
    assert 0.5 < worst_usage(design, sections) <= 1
    stepwise = harmonix.design_filter(case, method="stepwise")
    if seed % 2 and not stepwise.passed:  # it cannot always get round a plain capacitor
        assert "--method search" in stepwise.summary
        return
    assert stepwise.passed and harmonix.check(stepwise.case).passed
    if (stepwise.tables["constraints"]["verdict"] == "pass").all():  # it has no resonance guard
        assert cost(design) <= cost(stepwise)


@pytest.mark.parametrize("seed", thorough_but([], range(20)))
def test_designs_for_working_plants_hold_in_opendss_at_every_corner_of_old_and_new_parts(seed):
    sections = working_plant_sections(seed)
    case = case_of(**sections)
    design = harmonix.design_filter(case)
    assert design.passed and not harmonix.check(case, robust=True).passed
    assert 0.5 < worst_usage(design, sections) <= 1
    if "machines" in sections:
        power = harmonix.loadflow(design.case, scenarios=["standby"]).tables["power"]
        assert power.where(element="G")["kvar"].sum() <= 0.2 * sections["machines"]["G"]["kva"]


@pytest.mark.parametrize("seed", thorough_but([0, 5], [0, 1, 3, 5, 9, 11]))
def test_the_search_is_within_2_percent_of_enumeration(seed):
    sections = plant_sections(seed)
    sections["spectra"]["s"]["orders"] = {5: 30, 7: 12, 11: 8}
    volt = {0.48: 346, 4.16: 2770, 13.8: 9540}[sections["buses"]["L"]["kv"]]
    unit = {"volt": volt, "kvar": round(sections["transformers"]["T"]["kva"] / 50)}
    settings = {
        "max_branches": 2,
        "types": ["single_tuned"],
        "catalogue": [unit],
        "max_voltage_rise_pct": 4,
    }
    del sections["scenarios"]  # so that no bank is switched
    for load in sections["loads"].values():  # nor passed over for one that needs no damping
        load.setdefault("harmonic_model", "none" if "spectrum" in load else "split")
    search = search_at(case_of(design=settings, **sections), ["L"])
    best = cheapest_by_enumeration(search)
    assert best * (1 - 1e-9) <= search.design().found.cost <= 1.02 * best < np.inf


def test_the_reduced_network_agrees_with_full_solutions_on_an_unbalanced_mesh():
    sections = meshed_sections(3)
    sections["spectra"]["s"]["orders"].pop(7.5)
    case = case_of(pcc={"P": {"bus": "S"}}, design={"frequency_tolerance_pct": 1}, **sections)
    pairs = fast_and_full(case, ["B1", "B2"])
    assert len(pairs) > 10
    for key, (fast, full) in pairs.items():
        assert fast == approx(full, rel=3e-3), key


def designed(**settings):
    return harmonix.design_filter(case_of(design=settings, **plant_sections(0)))


def test_the_same_input_gives_the_same_design():
    assert designed().text == designed().text


def test_power_factor_limits_hold_in_every_scenario():
    design = designed(target_pf=0.97)
    assert all(
        abs(pf) >= 0.97 or pf < 0 for pf in harmonix.loadflow(design.case).tables["totals"]["pf"]
    )
    stepped = designed(target_pf=0.995, leading_pf=0.995, max_branches=1)
    assert (abs(harmonix.loadflow(stepped.case).tables["totals"]["pf"]) >= 0.995).all()
    assert "must have only" in stepped.summary
    conflicting = designed(target_pf=0.995, max_voltage_rise_pct=0.5, max_branches=1)
    assert not conflicting.passed and "pf at P" in conflicting.summary


def test_prices_steer_the_design_and_the_catalogue_is_the_users():
    design = designed(
        prices={"per_branch": 0}, catalogue=[{"volt": 550, "kvar": [30], "phases": 3}]
    )
    assert all("30 kvar, 550 V" in units for units in design.tables["filters"]["units"])
    assert design.tables["costs"]["capacitors"] == approx(12 * design.tables["filters"]["kvar"])
    assert not design.tables["costs"]["fixed"].any()


@pytest.mark.parametrize("kind", ["high_pass", "c_type", "third_order", "double_tuned"])
def test_other_types_on_request(kind):
    design = designed(types=[kind], max_branches=2)
    assert set(design.tables["filters"]["type"]) == {kind} and harmonix.check(design.case).passed


@pytest.mark.parametrize("seed", thorough_but([5], [1, 5, 7]))
def test_no_corner_puts_a_parallel_resonance_on_an_injected_order(seed):
    design = harmonix.design_filter(case_of(**plant_sections(seed)))
    filters = design.case._sections["filters"]
    for share in np.linspace(-1, 1, 5):
        drifted = {
            name: bank.replace(c_drift_pct=5 * share, l_drift_pct=3 * share)
            for name, bank in filters.items()
        }
        peaks = (
            harmonix.scan(with_entries(design.case, "filters", drifted), buses=["L"])
            .tables["resonances"]
            .where(kind="parallel")
        )
        bare = harmonix.scan(design.case, buses=["L"], stop=1).tables["scan"]["z_ohm"].max()
        sharp = peaks["order"][peaks["z_ohm"] > 2.5 * bare * peaks["order"]]
        assert abs(sharp[:, None] / [5, 7, 11, 13, 17, 19, 23] - 1).min(initial=1) > 0.01


def test_a_converted_capacitor_keeps_its_units_and_its_switching(cli):
    assert cli("design-filter", PLANT, "--convert", "PFC", "--write", "new.yaml").code == 0
    case = harmonix.load_case("new.yaml")
    (name,) = (name for name, bank in case._sections["filters"].items() if bank.replaces == "PFC")
    assert case._sections["filters"][name].kvar == 600 and harmonix.check(case).passed
    power = harmonix.loadflow(case).tables["power"]
    assert list(power.where(element="PFC")["kvar"]) == [0, 0]
    assert [bool(kvar) for kvar in power.where(element=name)["kvar"]] == [True, False]


def test_when_nothing_passes_the_active_filter_that_it_names_closes_the_gap(cli):
    sections = plant_sections(0) | {"design": {"max_voltage_rise_pct": 0.2, "max_branches": 1}}
    Path("hard.yaml").write_text(text_of(**sections))
    outcome = cli("design-filter", "hard.yaml", "--bus", "L", "--write", "new.yaml")
    assert outcome.code == 1 and "Misses:" in outcome.out and not Path("new.yaml").exists()
    rating = float(" ".join(outcome.out.split()).split(" A alone")[0].split()[-1])
    for share in (0.95, 1.01):
        case = case_of(active_filters={"A": {"bus": "L", "amps": share * rating}}, **sections)
        assert harmonix.check(case).passed == (share > 1)


def test_effectiveness_and_switching():
    design = harmonix.design_filter(case_of(**plant_sections(3)))
    filters, events = design.tables["filters"], design.tables["switching"].rows()
    low, high = filters["name"][np.argsort(filters["tuned_order"])]
    assert [row["event"] for row in events] == [
        f"close {low}",
        f"close {high}",
        f"{low} trips",
        f"{high} trips",
    ]
    assert (
        events[1]["effect"] == "within limits" != events[2]["effect"]
        and events[2]["action"] == f"open {high}"
    )
    currents = (
        harmonix.harmonics(design.case, scenarios=["base"])
        .tables["branch_currents"]
        .where(order=5, phase="a", bus="L")
    )
    share = currents.where(element="T")["i_amp"] / currents.where(element="drive")["i_amp"]
    assert design.tables["effectiveness"].where(scenario="base", order=5)[
        "to_source_pct"
    ] == approx(100 * share)


@pytest.mark.parametrize(
    "locus",
    [
        {"sector": [1, 12, -70, 85]},
        {"circle": [6, 2, 5.5]},
        {"polygon": [[0.5, 1], [0.5, 12], [9, 3], [2, -8]]},
    ],
)
def test_check_finds_the_worst_point_of_a_locus(locus):
    source = {"bus": "S", "sc_mva": 100, "x_over_r": 10, "impedance_locus": {2: locus}}
    case = case_of(
        sources={"grid": source},
        capacitors={"C": {"bus": "S", "kvar": 3000}},
        current_sources={"I": {"bus": "S", "amps": 10, "spectrum": "s"}},
        spectra={"s": {"orders": {5: 100}}},
        pcc={"P": {"bus": "S", "demand_a": 100}},
    )
    r, x = np.meshgrid(np.linspace(0, 13, 1301), np.linspace(-13, 13, 1301))
    z = (r + 1j * x).ravel()
    if "sector" in locus:
        inside = (abs(z) >= 1) & (abs(z) <= 12) & (abs(np.angle(z, deg=True) - 7.5) <= 77.5)
    elif "circle" in locus:
        inside = abs(z - (6 + 2j)) <= 5.5
    else:
        inside = Outline(locus["polygon"]).contains_points(np.column_stack([z.real, z.imag]))
    worst = 100 * abs(10 / (1 / z[inside] + 0.15j)).max() / (1e4 / 3**0.5)
    found = (
        harmonix.check(case).tables["compliance"].where(quantity="voltage_harmonic")["value"].max()
    )
    assert worst <= found < 1.025 * worst


def test_a_design_holds_over_a_locus():
    sections = plant_sections(0)
    x = 13.8**2 / sections["sources"]["grid"]["sc_mva"]
    locus = {
        h: {"sector": [0.5 * h * x, 1.5 * h * x, 50, 85]}
        for h in sections["spectra"]["s"]["orders"]
    }
    plain = harmonix.design_filter(case_of(**sections))
    sections["sources"]["grid"]["impedance_locus"] = locus
    design = harmonix.design_filter(case_of(**sections))
    assert design.passed and harmonix.check(design.case).passed and cost(design) > cost(plain)


def test_the_five_bus_plant_gets_its_power_factor_and_passes():
    design = harmonix.design_filter(harmonix.load_case(CASES / "five-bus-plant.yaml"))
    assert harmonix.check(design.case).passed and "prices are rough" in notes_of(design)
    assert harmonix.loadflow(design.case).tables["power"].where(element="T2", bus="4")["pf"] >= 0.99
