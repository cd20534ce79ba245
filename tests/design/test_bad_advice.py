"""Plants that once got bad advice. Each file's first lines have the right answer."""

import pytest
import yaml
from pytest import approx

import harmonix
from harmonix.design.search.banks.evolution import FULL_EFFORT
from harmonix.report.page import remedies
from harmonix.report.page.changes import changes_of
from tests.support.cases import CASES, ROOT, case_of, notes_of, thorough_but, transformer
from tests.support.random_networks import plant_sections
from tests.support.reduced import search_at

TARIFF = "economics: {energy_per_kwh: 0.1, tariff: {demand_per_kva_month: 8.15}}\n"


def load(name, more=""):
    return harmonix.parse_case((ROOT / f"tests/{name}.yaml").read_text("utf-8") + more)


def mitigated(case, *kinds):
    return harmonix.mitigate(case, remedies=kinds, jobs=1)


def first(result):
    return result.tables["options"].rows()[0]


@pytest.fixture(scope="module")
def drive_plant():
    return mitigated(harmonix.load_case(CASES / "drive-plant.yaml"))


def test_removing_a_capacitor_that_earns_its_keep_comes_last(drive_plant):
    passing = drive_plant.tables["options"].where(verdict="pass").rows()
    assert passing[-1]["remedy"] == "remove_capacitor" and "T1 at 109 %" in passing[-1]["overloads"]


def rests_on_a_guess(case):
    return "yes" in harmonix.check(case, robust=True).tables["assumptions"]["changes_verdict"]


def test_a_bank_that_needs_the_assumed_damping_is_passed_over_unless_the_case_gives_that(
    drive_plant,
):
    assert not rests_on_a_guess(drive_plant.case) and "it was passed over" in notes_of(drive_plant)
    text = (CASES / "drive-plant.yaml").read_text("utf-8")
    known = harmonix.parse_case(text.replace("pf: 0.75", "pf: 0.75, harmonic_model: parallel"))
    design = harmonix.design_filter(known)
    assert first(design)["cost"] < first(drive_plant)["cost"] and "passed over" not in notes_of(
        design
    )


def test_where_the_winner_rests_on_a_guess_an_option_that_does_not_is_named():
    text = (CASES / "drive-plant.yaml").read_text("utf-8")
    bank = "filters: {F: {bus: MCC, type: single_tuned, kvar: 400, rated_kv: 0.6, tuned_order: 4.7, q: 80}}"
    quote = [(harmonix.parse_case(text + bank), 9000)]
    result = harmonix.mitigate(
        harmonix.parse_case(text), options=quote, remedies=["own", "detune"], jobs=1
    )
    assert rests_on_a_guess(result.case) and "Option 2 rests on no such guess" in result.summary


def test_a_hybrid_filter_says_that_it_makes_its_own_bus_worse():
    """The series filter sends the drive's harmonics into the motors."""
    loads = {
        "drive": {"bus": "L", "kw": 200, "pf": 0.95, "spectrum": "s"},
        "motors": {"bus": "L", "kw": 600, "pf": 0.8},
    }
    case = lagging(loads=loads, spectra={"s": {"orders": {5: 70}}}, scenarios={})
    result = mitigated(case, "hybrid")
    was, now = (
        harmonix.harmonics(own)
        .tables["voltage_distortion"]
        .where(bus="L")["thd_of_nominal_pct"]
        .max()
        for own in (case, result.case)
    )
    assert (
        f"raises the voltage THD at L from {was:.1f} to {now:.1f} %"
        in result.summary.splitlines()[1]
    )


def test_one_active_filter_serves_four_motor_control_centres():
    result = mitigated(load("faults/advice/active-filter-place"), "active_filter")
    (unit,) = yaml.safe_load(result.text)["active_filters"].values()
    assert unit["bus"] == "SWBD" and unit["amps"] <= 600 and first(result)["cost"] < 151_000


def test_a_broadband_filter_does_not_raise_the_demand_current():
    result = mitigated(load("faults/advice/broadband-raises-demand"), "broadband")
    assert first(result)["margin_pct"] == approx(18.5, abs=0.2) and "0.46 leading" in result.summary


def test_an_island_gets_a_bank_that_holds_once_its_sets_share_the_kvar():
    """As the file has them, three sets have fixed kvar, and the fourth would absorb too much."""
    fixed = harmonix.design_filter(load("faults/advice/island-bank"), max_branches=1)
    assert not fixed.passed and "give each control: slack" in notes_of(fixed)
    text = (ROOT / "tests/faults/advice/island-bank.yaml").read_text("utf-8")
    design = harmonix.design_filter(
        harmonix.parse_case(text.replace("kw: 900, kvar: 300", "control: slack"))
    )
    assert design.passed and harmonix.check(design.case, robust=True).passed


def test_an_island_gets_no_idle_part():
    result = mitigated(
        load("faults/verdicts/island-of-four"), "passive_bank", "active_filter", "hybrid"
    )
    assert first(result)["remedy"] == "passive_bank" and "kvar: 15," not in result.text
    assert "hybrid" not in result.tables["options"].where(verdict="pass")["remedy"]


@pytest.mark.parametrize(
    ("name", "theirs"), [("neighbour-bus", "Neighbour"), ("utility-bank", "utility_bank")]
)
def test_remedies_stay_behind_the_meter_unless_the_case_allows_more(name, theirs):
    kinds = "move_capacitor", "resize_capacitor"
    ours = mitigated(load(f"faults/advice/{name}"), *kinds, "passive_bank")
    assert ours.passed and theirs not in " ".join(ours.tables["options"]["description"])
    anywhere = mitigated(load(f"faults/advice/{name}", "design: {beyond_meter: true}"), *kinds)
    assert theirs in " ".join(anywhere.tables["options"]["description"])


@pytest.mark.parametrize("more", thorough_but([""], ["", TARIFF]), ids=["no tariff", "tariff"])
def test_the_three_commands_and_the_report_agree(more):
    case = load("faults/advice/two-opinions", more)
    options = mitigated(case, "passive_bank", "remove_capacitor").tables["options"]
    designed, placed = harmonix.design_filter(case), harmonix.place_filter(case)
    (removed,) = options.where(remedy="remove_capacitor").rows()
    (free,) = placed.tables["remedies"].where(action="remove").rows()
    assert removed["verdict"] == free["verdict"] == "fail" and "T1" in free["worst"]
    assert removed["cost"] == approx(free["cost"]) and "With no purchase" not in placed.summary
    costs = (
        designed.tables["filters"]["cost"].sum(),
        placed.tables["placement"]["cost"][0],
        changes_of(designed.case, case, case.scenarios).option.cost.total,
    )
    assert costs == approx([costs[0]] * 3) and options["cost"][0] <= costs[0] + 1e-6


def test_detuning_a_capacitor_that_differs_by_scenario_has_one_cost():
    text = (CASES / "drive-plant.yaml").read_text("utf-8")
    case = harmonix.parse_case(text.replace("{in_service: false}", "{kvar: 450}"))
    result = mitigated(case, "detune")
    assert changes_of(result.case, case, case.scenarios).option.cost.total == approx(
        first(result)["cost"]
    )


def lagging(**sections):
    """It passes, at a power factor of 0.8, and has a fifth of its load at weekends."""
    usual = {
        "buses": {"L": {"kv": 0.48}},
        "transformers": {"T": transformer(kva=1500)},
        "loads": {"mill": {"bus": "L", "kw": 800, "pf": 0.8, "spectrum": "s"}},
        "spectra": {"s": {"orders": {5: 3, 7: 1}}},
        "pcc": {"P": {"bus": "S", "through": "T", "demand_a": 60}},
        "scenarios": {"weekend": {"loads": {"mill": {"kw": 160}}}},
        "design": {"max_voltage_rise_pct": 4},
    }
    return case_of(**usual | sections)


def test_a_plant_that_passes_is_offered_what_pays_and_does_not_lead_at_weekends():
    result = mitigated(lagging(economics={"tariff": {"demand_per_kva_month": 10}}))
    best, power = (
        first(result),
        harmonix.loadflow(result.case).tables["power"].where(element="T", bus="S"),
    )
    assert power["kvar"][1] >= 0 and power["kvar"][0] < 200 and "weekend" in best["description"]
    assert best["bill_per_year"] == approx(
        120 * (abs(complex(power["kw"][0], power["kvar"][0])) - 1024), rel=0.02
    )
    assert best["cost"] < 0 and f"pays back in {best['payback_years']:.1f} years" in result.summary


def test_a_plant_that_passes_is_offered_nothing_that_does_not_pay():
    result = mitigated(lagging(economics={"tariff": {"demand_per_kva_month": 0.3}}))
    assert (
        list(result.tables["options"]["remedy"]) == ["none"] and "pays for itself" in result.summary
    )


def test_an_automatic_bank_is_costed_with_the_sections_that_the_load_calls_for():
    case = lagging(economics={"tariff": {"demand_per_kva_month": 10}})
    design = harmonix.stepped_bank(case, step_kvar=100, kvar=400)
    assert yaml.safe_load(design.text)["scenarios"]["weekend"]["filters"] == {"P7": {"steps_on": 1}}
    assert first(design)["cost"] < 0 < first(design)["least_pf"]


def test_two_services_get_a_bank_each():
    loads = {bus: {"bus": bus, "kw": 800, "pf": 0.8, "spectrum": "s"} for bus in "LM"}
    case = lagging(
        buses={bus: {"kv": 0.48} for bus in "LM"},
        transformers={f"T{bus}": transformer(to=bus, kva=1500) for bus in "LM"},
        loads=loads,
        spectra={"s": {"orders": {5: 20}}},
        pcc={bus: {"bus": "S", "through": f"T{bus}", "demand_a": 60} for bus in "LM"},
        scenarios={},
        design={"max_branches": 2, "types": ["single_tuned"]},
    )
    result = mitigated(case, "passive_bank")
    assert {bank["bus"] for bank in yaml.safe_load(result.text)["filters"].values()} == {"L", "M"}


def test_an_active_filters_kvar_follow_the_load():
    loads = {"mill": {"bus": "L", "kw": 800, "pf": 0.8, "spectrum": "ideal_6_pulse"}}
    result = mitigated(lagging(loads=loads, design={"target_pf": 0.9}), "active_filter")
    assert harmonix.loadflow(result.case).tables["totals"]["pf"] == approx(
        [0.905, 0.905], abs=0.008
    )


def test_the_report_of_a_case_that_passes_runs_no_search(monkeypatch):
    monkeypatch.delattr(remedies, "mitigate")
    before = harmonix.load_case(CASES / "drive-plant.yaml")
    assert harmonix.study_report(harmonix.design_filter(before).case, before=before).passed


@pytest.mark.parametrize("seed", thorough_but([3], range(12)))
def test_two_searches_from_different_starts_end_within_5_percent(seed):
    case, efforts = case_of(**plant_sections(seed)), [FULL_EFFORT._replace(seed=k) for k in (1, 2)]
    one, other = (search_at(case, ["L"], effort=effort).design().option.cost for effort in efforts)
    assert one.total == approx(other.total, rel=0.05)


@pytest.mark.thorough
def test_the_moulding_plant_with_a_tariff_does_not_lead_at_weekends():
    result = harmonix.mitigate(load("jobs/moulding-plant", TARIFF))
    assert 0.5 < first(result)["payback_years"] < 2 and first(result)["least_pf"] > 0.95
    assert "8,760 hours" in notes_of(result)
