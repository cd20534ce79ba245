"""The comparison of remedies."""

from pathlib import Path

import pytest
import yaml
from pytest import approx

import harmonix
from harmonix.case.model import text_of
from harmonix.case.writer import flow
from harmonix.design.explanation import options as words
from harmonix.design.remedies.capacitors import KINDS as FREE
from tests.support import remedies
from tests.support.cases import CASES, case_of, notes_of, thorough_but, transformer
from tests.support.remedies import AT_DRIVES

PLANT = """# The pumping station.
harmonix: 1
frequency_hz: 60
buses: {M: {volt: 480}}
sources: {grid: {bus: M, sc_mva: 20, x_over_r: 7}}
converters:
  big: &pump {bus: M, kw: 200, line_reactor_pct: 3}  # the duty pump
  small: {<<: *pump, kw: 40}
pcc: {P: {bus: M, demand_a: 800}}
design: {max_branches: 1}
scenarios:
  slow: {converters: {big: {loading_pct: 50}}}
"""


def mitigated(case, *kinds, **options):
    case = harmonix.parse_case(case) if isinstance(case, str) else case
    return harmonix.mitigate(case, remedies=kinds, jobs=1, **options)


def passing(result):
    return result.tables["options"].where(verdict="pass").rows()


def holds(text):
    return harmonix.check(harmonix.parse_case(text), robust=True, iterative=True).passed


@pytest.fixture(scope="module")
def compared():
    return mitigated(PLANT)


def test_every_kind_is_listed_from_the_cheapest_with_a_reason_if_it_fails(compared):
    table = compared.tables["options"]
    assert table.columns[:8] == (
        "rank", "remedy", "description", "cost", "loss_kw", "margin_pct", "verdict", "reason"
    )  # fmt: skip
    assert {*AT_DRIVES, "passive_bank", "active_filter", "hybrid"} <= set(table["remedy"])
    costs = [row["cost"] for row in passing(compared)]
    assert costs == sorted(costs) and list(table["rank"]) == list(range(1, len(table) + 1))
    assert all((row["verdict"] == "fail") == bool(row["reason"]) for row in table.rows())
    assert table["cost"] == approx(table["purchase_cost"] + table["loss_cost"] + table["bill_cost"])
    assert table["loss_cost"] == approx(3000 * (table["loss_kw"] + table["network_loss_kw"]))
    assert "rough defaults" in notes_of(compared)


def test_the_saved_case_passes_with_its_margin_and_keeps_its_comments(compared):
    checked = harmonix.check(harmonix.parse_case(compared.text), robust=True)
    rows = checked.tables["compliance"].where(location="P")
    assert checked.passed and rows["margin_pct"].min() == approx(passing(compared)[0]["margin_pct"])
    assert "# The pumping station." in compared.text and "# the duty pump" in compared.text


def test_it_names_the_runner_up_and_the_cheapest_with_wider_margins(compared):
    first, *others = rows = passing(compared)
    kinds = set(first["remedy"].split("+"))
    second = next(row for row in others if not kinds <= set(row["remedy"].split("+")))
    assert f"could rise by {second['cost'] - first['cost']:,.0f} " in compared.summary
    for pct in (10, 25):
        row = next(row for row in rows if row["margin_pct"] >= pct)
        words = "the same option" if row is first else f"option {row['rank']},"
        assert f"With a margin of {pct} %: {words}" in compared.summary


def test_the_winner_is_no_dearer_than_design_filters_bank(compared):
    design = harmonix.design_filter(harmonix.parse_case(PLANT))
    banks = compared.tables["options"].where(remedy="passive_bank", verdict="pass")
    assert holds(design.text)
    assert banks["cost"][0] == approx(design.tables["filters"]["cost"].sum())


@pytest.mark.parametrize("kind", [*AT_DRIVES[2:], "active_filter", "hybrid"])
def test_each_kind_passes_as_it_is_written(kind):
    result = mitigated(PLANT, kind)
    assert {row["remedy"] for row in passing(result)} == {kind} and holds(result.text)
    if kind not in ("phase_shift", "active_filter", "hybrid"):  # the largest drive is enough
        assert (
            yaml.safe_load(result.text)["converters"]["small"]
            == yaml.safe_load(PLANT)["converters"]["small"]
        )


def test_the_cost_of_a_remedy_follows_its_prices():
    prices = "prices: {per_active_front_end: 1000, active_front_end_per_kw: 10, loss_per_kw: 500}"
    result = mitigated(PLANT.replace("max_branches: 1", prices), "active_front_end")
    assert passing(result)[0]["cost"] == approx(1000 + 10 * 200 + 500 * 0.02 * 200)
    assert "rough" not in notes_of(result)


def test_prices_can_come_from_a_table(cli):
    Path("prices.csv").write_text("Item;Price\nbroadband_per_kw;2,5\nper_broadband;70\n")
    design = "prices_file: prices.csv, prices: {per_broadband: 100}"
    Path("p.yaml").write_text(PLANT.replace("max_branches: 1", design))
    result = mitigated(harmonix.load_case("p.yaml"), "broadband")
    assert passing(result)[0]["purchase_cost"] == approx(100 + 2.5 * 200)
    Path("prices.csv").write_text("Item;Price\nbroadband_per_kv;2,5\n")
    with pytest.raises(harmonix.InputError, match=r"prices.csv:2.*broadband_per_kw"):
        harmonix.load_case("p.yaml")


def resonant(**sections):
    """4,000 kvar on one ohm per order resonates at the 5th. Without it, the plant passes."""
    usual = {
        "sources": {"grid": {"bus": "S", "sc_mva": 100, "x_over_r": 20}},
        "loads": {"mill": {"bus": "S", "kw": 3000, "pf": 0.8, "spectrum": "s"}},
        "spectra": {"s": {"orders": {5: 4}}},
        "capacitors": {"C": {"bus": "S", "mvar": 4}},
        "pcc": {"P": {"bus": "S", "demand_a": 250}},
    }
    return case_of(**usual | sections)


def test_a_free_change_wins_and_the_one_with_the_best_power_factor_comes_first():
    result = mitigated(resonant(), *FREE)
    first, *_, last = passing(result)
    assert (first["cost"], first["description"]) == (0, "reduce C to 1000 kvar")
    assert last["remedy"] == "remove_capacitor" and first["least_pf"] > last["least_pf"]
    assert yaml.safe_load(result.text)["capacitors"]["C"] == {"bus": "S", "kvar": 1000}
    assert holds(result.text)


@pytest.mark.parametrize(
    ("kind", "sections"),
    [
        ("detune", {"capacitors": {name: {"bus": "S", "mvar": 1.5} for name in "CD"}}),
        ("passive_bank", {"capacitors": {}, "spectra": {"s": {"orders": {5: 15, 11: 12}}}}),
    ],
)
def test_every_branch_of_a_remedy_is_priced(kind, sections):
    """With a fixed sum for each branch and no other price, the cost counts the branches."""
    free = (
        "capacitor_per_kvar",
        "reactor_per_kvar",
        "resistor_per_kw",
        "loss_per_kw",
        "worse_pf_per_kva_month",
    )
    prices = dict.fromkeys(free, 0) | {"per_branch": 1000}
    design = {"prices": prices, "max_branches": 2, "types": ["single_tuned"]}
    result = mitigated(resonant(**sections, design=design), kind)
    assert len(yaml.safe_load(result.text)["filters"]) == 2
    assert passing(result)[0]["cost"] == approx(2000)


def test_a_free_change_that_misses_the_target_power_factor_fails():
    result = mitigated(resonant(design={"target_pf": 0.97}), *FREE)
    assert not result.passed and result.case is None
    assert (
        "against a target of 0.97"
        in result.tables["options"].where(remedy="remove_capacitor")["reason"][0]
    )


def test_a_capacitor_is_opened_only_in_the_scenario_where_it_resonates():
    stiff = {"grid": {"bus": "S", "sc_mva": 900, "x_over_r": 20}}
    case = resonant(sources=stiff, scenarios={"weak": {"sources": {"grid": {"sc_mva": 100}}}})
    result = mitigated(case, "switch_capacitor")
    assert passing(result)[0]["description"] == "open C in scenario weak" and holds(result.text)
    kvar = harmonix.loadflow(result.case).tables["power"].where(element="C")["kvar"]
    assert kvar[0] < -3900 and kvar[1] == 0


def test_a_remedy_that_overloads_equipment_loses_to_one_that_does_not():
    text = (CASES / "drive-plant.yaml").read_text("utf-8")
    result = mitigated(
        text.replace("x_over_r: 7", "x_over_r: 7, eddy_loss_pct: 2"), "remove_capacitor", "detune"
    )
    assert passing(result)[0]["remedy"] == "detune" and holds(result.text)
    (removed,) = result.tables["options"].where(remedy="remove_capacitor").rows()
    assert "overloads equipment" in removed["reason"] and "transformers.T1" in removed["reason"]


@pytest.mark.parametrize("loading_pct", [10, 35])
def test_broadband_filters_may_not_make_a_generator_absorb_too_much(loading_pct):
    """At the lighter load, a cut-out opens the capacitor."""
    sections = yaml.safe_load(PLANT)
    generator = {"bus": "M", "kva": 150, "xd_subtransient_pu": 0.12, "control": "slack"}
    sections["machines"] = {"G": generator | {"in_service": False}}
    sections["scenarios"]["standby"] = {
        "sources": {"grid": {"in_service": False}},
        "machines": {"G": {"in_service": True}},
        "converters": {"big": {"loading_pct": loading_pct}, "small": {"loading_pct": 10}},
    }
    result = mitigated(flow(sections), "broadband")
    if loading_pct == 10:
        assert "filter_cutout_pct: 30" in result.text and holds(result.text)
    else:
        assert not result.passed
        anything = flow(sections | {"design": {"max_absorption_pct": 100}})
        assert mitigated(anything, "broadband").passed


def test_each_scenario_keeps_its_own_reactor_behind_a_new_transformer():
    result = mitigated(PLANT.replace("loading_pct: 50", "line_reactor_pct: 1"), "twelve_pulse")
    written = yaml.safe_load(result.text)
    assert written["converters"]["big"]["line_reactor_pct"] == 3 + 4
    assert written["scenarios"]["slow"]["converters"]["big"]["line_reactor_pct"] == 1 + 4


def test_a_drive_that_cannot_be_treated_is_named():
    for text in (
        PLANT.replace("loading_pct: 50", "pulses: 12"),
        PLANT + "generate: {ranges: {converters.big.line_reactor_pct: [1.5]}}",
    ):
        assert "warning: converters.big" in notes_of(mitigated(text, "eighteen_pulse"))


def test_a_capacitor_that_generate_switches_can_still_be_removed():
    result = mitigated(resonant(generate={"on_off": ["C"]}), "remove_capacitor")
    assert result.passed and holds(result.text)


def test_an_active_filter_delivers_the_kvar_for_a_target_power_factor():
    result = mitigated(PLANT.replace("max_branches: 1", "target_pf: 0.995"), "active_filter")
    assert (
        result.passed and min(harmonix.loadflow(result.case).tables["totals"]["pf"], key=abs) > 0.99
    )


def office(**sections):
    loads = {p: {"bus": "M", "phases": p, "kw": 24, "pf": 1, "spectrum": "s"} for p in "abc"}
    riser = {
        "from": "L",
        "to": "M",
        "length_m": 40,
        "r1_ohm_per_km": 0.2,
        "x1_ohm_per_km": 0.1,
        "rated_a": 200,
    }
    usual = {
        "buses": {"L": {"kv": 0.4}, "M": {"kv": 0.4, "sensitive": True}},
        "transformers": {"T": transformer(kva=150)},
        "lines": {"riser": riser},
        "loads": loads,
        "spectra": {"s": {"orders": {3: 75, 5: 8}}},
    }
    return case_of(**usual | sections)


def test_a_zigzag_trap_takes_the_triplens():
    result = mitigated(office(), "zigzag")
    assert passing(result)[0]["remedy"] == "zigzag" and holds(result.text)


def test_judged_equipment_can_be_made_larger():
    lenient = {"standard": "utility", "limits": {"thd_pct": 30}}
    case = office(judge_equipment=True, transformers={"T": transformer(kva=90)}, **lenient)
    result = mitigated(case, "k_rated_transformer", "larger_transformer", "larger_neutral")
    assert passing(result)[0]["remedy"] == "larger_transformer+larger_neutral" and holds(
        result.text
    )
    rows = harmonix.check(result.case).tables["compliance"]
    assert passing(result)[0]["margin_pct"] == approx(rows["margin_pct"].min())
    assert "No option was found with a margin" not in result.summary
    assert (
        "already passes"
        in mitigated(office(transformers={"T": transformer(kva=90)}, **lenient)).summary
    )


@pytest.mark.parametrize("site", thorough_but(["ship"], ["ship", "detuned-pfc"]))
def test_a_case_that_passes_already_is_told_so(site):
    result = mitigated(harmonix.load_case(CASES / f"{site}.yaml"))
    assert result.passed and "already passes" in result.summary
    assert list(result.tables["options"]["cost"]) == [0]


def test_a_sum_by_size_is_followed():
    result = mitigated(PLANT, "active_filter", "broadband", summation="arithmetic")
    assert yaml.safe_load(result.text)["summation"] == "arithmetic"
    assert harmonix.check(result.case, robust=True).passed


def test_the_command_saves_the_option_that_is_chosen_and_draws_them(cli):
    Path("p.yaml").write_text(PLANT)
    assert "harmonix mitigate p.yaml" in cli("check", "p.yaml").out
    kinds = [
        "--remedy",
        "broadband",
        "--remedy",
        "active-front-end",
        "--remedy",
        "dc-choke",
        "--jobs",
        "2",
    ]
    table = mitigated(PLANT, "broadband", "active_front_end", "dc_choke").tables["options"]
    (rank,) = table.where(remedy="active_front_end")["rank"]
    done = cli(
        "mitigate",
        "p.yaml",
        *kinds,
        "--choose",
        str(rank),
        "--write",
        "new.yaml",
        "--plot",
        "p.svg",
    )
    assert done.code == 0 and "type: active_front_end" in Path("new.yaml").read_text()
    assert all(f"{cost:,.0f}" in done.out for cost in table["cost"]) and Path("p.svg").exists()
    assert cli("mitigate", "p.yaml", "--remedy", "dc-choke", "--write", "no.yaml").code == 1
    assert not Path("no.yaml").exists() and cli("mitigate", "p.yaml", "--remedy", "luck").code == 2


PLANTS = (
    [(seed, 2) for seed in range(10)] + [(seed, 3) for seed in range(10, 16)] + [(16, 4), (21, 4)]
)


@pytest.mark.parametrize("plant", thorough_but([(0, 2)], PLANTS), ids=str)
def test_the_search_is_within_2_percent_of_enumeration(plant):
    case = remedies.drive_plant(*plant)
    best = passing(mitigated(case, *remedies.KINDS))[0]
    cheaper, judged = remedies.cheapest_by_enumeration(case, best["cost"] / 1.02)
    print(f"{best['description']} at {best['cost']:.0f}; {judged} cheaper plans")
    assert judged and cheaper is None


@pytest.mark.thorough
@pytest.mark.parametrize("site", ["water-plant", "office", "drive-plant"])
def test_every_option_that_passes_for_a_site_passes_check(site, monkeypatch):
    shown, table = [], words.options_table
    monkeypatch.setattr(
        words, "options_table", lambda own, was: table(shown.extend(own) or own, was)
    )
    assert mitigated(harmonix.load_case(CASES / f"{site}.yaml")).passed
    passing = [option for option in shown if option.passed]
    assert len(passing) > 3 and all(holds(text_of(option.case)) for option in passing)


def test_an_active_filter_is_found_though_a_drive_with_no_reactor_then_draws_far_more():
    text = PLANT.replace(", line_reactor_pct: 3", "").replace("demand_a: 800", "demand_a: 400")
    result = mitigated(text.partition("scenarios")[0], "active_filter")
    assert result.passed and holds(result.text)


def test_a_search_that_cannot_be_made_is_reported():
    result = mitigated(
        resonant(design={"catalogue": [{"volt": 240, "kvar": [5], "phases": 3}]}), "passive_bank"
    )
    assert "a new bank could not be tried: the catalogue has no" in notes_of(result)
