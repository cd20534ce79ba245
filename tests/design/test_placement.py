import csv
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support.cases import CASES, case_of, line, notes_of, text_of, transformer

SPECTRUM = {"s": {"orders": {5: 30, 7: 11, 11: 6, 13: 4}}}


def works(**more):
    """A large drive on a stiff bus, and a small one behind a weak transformer that distorts more."""
    sections = {
        "buses": {
            "S": {"kv": 69},
            "M": {"kv": 13.8},
            "G": {"kv": 13.8},
            "big": {"kv": 4.16},
            "small": {"kv": 0.48},
        },
        "sources": {"grid": {"bus": "S", "sc_mva": 600, "x_over_r": 12}},
        "transformers": {
            "T": transformer(to="M", kva=20_000, z_pct=7),
            "TB": transformer(to="big", kva=15_000, z_pct=5) | {"from": "M"},
            "TS": transformer(to="small", kva=500, z_pct=7) | {"from": "M"},
        },
        "lines": {"L": line("M", "G")},
        "machines": {"G": {"bus": "G", "kva": 1000, "kw": 500, "pf": 1, "xd_subtransient_pu": 0.2}},
        "loads": {
            "big": {"bus": "big", "kw": 5000, "pf": 0.9, "spectrum": "s"},
            "small": {"bus": "small", "kw": 330, "pf": 0.95, "spectrum": "s"},
            "rest": {"bus": "M", "kw": 5000, "pf": 0.85},
        },
        "spectra": SPECTRUM,
        "pcc": {"P": {"bus": "S", "through": "T", "demand_a": 100}},
        "design": {"max_branches": 2, "types": ["single_tuned"]},
    }
    return sections | more


@pytest.fixture(scope="module")
def placed():
    return harmonix.place_filter(case_of(**works()), max_sites=2)


def test_the_most_distorted_bus_is_not_the_best_site(placed):
    bare = placed.tables["placement_thd"].where(buses="none")
    assert bare["bus"][bare["thd_pct"].argmax()] == "small"
    ranking = placed.tables["placement"]
    assert ranking["buses"][0] in ("big", "M") and harmonix.check(placed.case).passed
    assert list(ranking.where(buses="small")["verdict"]) == ["fail"]


def test_screening_says_why_each_bus_was_dropped(placed):
    reasons = dict(zip(placed.tables["screening"]["bus"], placed.tables["screening"]["reason"]))
    assert "synchronous generator" in reasons["G"] and "very low" not in reasons["big"]
    count = sum(not reason for reason in reasons.values())
    assert len(placed.tables["placement"]) == count * (count + 1) // 2


def loss_kw(case):
    power = harmonix.loadflow(case).tables["power"]
    return power["kw"][np.isin(power["element"], ["T", "TB", "TS", "L"])].sum()


def resolved(placed, buses):
    """The cost and worst THD of a placement, from a full solution of the case that has it."""
    rows = placed.tables["placement_filters"].where(buses=buses).rows()
    case = case_of(**works(filters={row.pop("name"): row for row in rows if row.pop("buses")}))
    result = harmonix.check(case)
    parts = result.tables["bank_parts"]
    cost = (
        sum(12 * row["kvar"] + 5000 for row in rows)
        + 60 * parts.where(part="L")["kvar"].sum()
        + 3000 * (loss_kw(case) - loss_kw(case_of(**works())) + parts["kw"].sum())
    )
    return result.passed, cost, result.tables["voltage_distortion"]["thd_of_nominal_pct"].max()


def test_the_ranking_equals_brute_force_solving(placed):
    ranking = placed.tables["placement"].where(verdict="pass")
    passed, costs, thd = zip(*(resolved(placed, buses) for buses in ranking["buses"]))
    assert len(ranking) >= 4 and all(passed)
    assert list(np.argsort(costs) + 1) == list(ranking["rank"])
    assert (ranking["cost"], ranking["worst_thd_pct"]) == (approx(costs, rel=1e-3), approx(thd))


def test_ranking_by_distortion():
    table = (
        harmonix.place_filter(case_of(**works()), rank="distortion")
        .tables["placement"]
        .where(verdict="pass")
    )
    assert len(table) > 1 and list(table["worst_thd_pct"]) == sorted(table["worst_thd_pct"])


def test_a_sensitive_bus_rejects_sites_that_leave_it_distorted():
    design = harmonix.place_filter(
        case_of(**works()), buses=["M", "small"], max_sites=2, sensitive=["small"]
    )
    table = design.tables["placement"]
    assert table["buses"][0] == "M+small" and table["verdict"][0] == "pass"
    assert "buses.small" in table.where(buses="M")["reason"][0]


def test_a_bank_that_would_overload_its_transformer_is_rejected():
    sections = works()
    sections["transformers"]["TS"] |= {"kva": 1200, "z_pct": 0.6}
    (row,) = harmonix.place_filter(case_of(**sections), buses=["small"]).tables["placement"].rows()
    assert row["verdict"] == "fail" and "heating at transformers.TS" in row["reason"]


def test_a_bank_that_would_cause_overvoltage_is_rejected():
    sections = works(
        sources={"grid": {"bus": "S", "sc_mva": 600, "x_over_r": 12, "voltage_pu": 1.14}}
    )
    (row,) = harmonix.place_filter(case_of(**sections), buses=["M"]).tables["placement"].rows()
    assert row["verdict"] == "fail" and "overvoltage" in row["reason"]


def test_too_many_combinations_are_refused_up_front_or_pruned_and_labelled():
    case = case_of(**works())
    with pytest.raises(harmonix.InputError, match=r"make \d+ designs.*--prune"):
        harmonix.place_filter(case, max_sites=2, max_combinations=4)
    pruned = harmonix.place_filter(case, max_sites=2, max_combinations=4, prune=True)
    assert (
        len(pruned.tables["placement"]) <= 4
        and "PRUNED" in pruned.summary
        and "PRUNED" in notes_of(pruned)
    )


def test_the_command_on_the_thirteen_bus_plant(cli):
    plant = CASES / "thirteen-bus-plant.yaml"
    outcome = cli(
        "place-filter",
        plant,
        "--bus",
        5,
        "--bus",
        7,
        "--write",
        "new.yaml",
        "--out",
        "out",
        "--jobs",
        1,
    )
    assert outcome.code == 0 and "THD % at each bus" in outcome.out
    assert "capacitor PFC, remove, also passes" in " ".join(outcome.out.split())
    assert max(map(len, outcome.out.splitlines())) <= 80 and cli("check", "new.yaml").code == 0
    header = next(csv.reader(Path("out/placement.csv").read_text("utf-8").splitlines()))
    assert header == ["rank", "buses", "kvar", "cost", "worst_thd_pct", "verdict", "reason"]
    Path("none.yaml").write_text(plant.read_text("utf-8").replace("kvar: 1200", "kvar: 0"), "utf-8")
    assert "already passes" in cli("place-filter", "none.yaml").out


def test_processes_do_not_change_the_ranking(cli):
    Path("works.yaml").write_text(text_of(**works()))
    serial, two = (
        cli("place-filter", "works.yaml", "--format", "csv", "--jobs", jobs).out for jobs in (1, 2)
    )
    assert serial == two and serial.count("\n") > 2


def test_a_case_with_tabs_beside_its_values_gets_a_bank():
    text = (CASES / "drive-plant.yaml").read_text("utf-8")
    tabbed = text.replace("frequency_hz: 60", "frequency_hz: 60\t# mains").replace("}\n", "}\t\n")
    found, plain = (
        harmonix.place_filter(harmonix.parse_case(t), buses=["MCC"]) for t in (tabbed, text)
    )
    assert found.passed and found.summary == plain.summary
    assert "60\t# mains" in found.text


def test_a_bus_that_loses_a_phase_in_a_scenario_is_dropped_and_the_rest_are_ranked():
    sections = works()
    sections["buses"]["spur"] = {"kv": 4.16}
    sections["branches"] = {"tie": {"from": "big", "to": "spur", "r_ohm": 0.01, "x_ohm": 0.02}}
    sections["loads"]["pump"] = {"bus": "spur", "phases": "ab", "kw": 50, "pf": 0.8}
    case = case_of(**sections, scenarios={"fuse": {"branches": {"tie": {"phases": "ab"}}}})
    with pytest.raises(harmonix.InputError, match='"spur" has no phase c in scenario "fuse"'):
        harmonix.design_filter(case, bus="spur")
    result = harmonix.place_filter(case, types=["single_tuned"], max_branches=1)
    assert "no phase c" in result.tables["screening"].where(bus="spur")["reason"][0]
    assert "big" in result.tables["placement"]["buses"]
