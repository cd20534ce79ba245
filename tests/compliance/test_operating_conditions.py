"""Generated scenarios and Monte Carlo."""

import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support.cases import CASES, INF, case_of, line, problems, text_of

SECTIONS = {
    "buses": {"B": {"kv": 10}},
    "lines": {name: line("S", "B") for name in ("L1", "L2")},
    "capacitors": {"C1": {"bus": "B", "kvar": 1000}, "C2": {"bus": "B", "kvar": 2000}},
    "current_sources": {"I": {"bus": "B", "amps": 10, "spectrum": "s"}},
    "spectra": {"s": {"orders": {5: 100}}},
    "pcc": {"P": {"bus": "S", "demand_a": 300}},
}
GENERATE = {
    "on_off": ["C1", "C2"],
    "outages": ["L1"],
    "ranges": {"sources.grid.sc_mva": {"from": 80, "to": 120, "points": 3}},
}


def test_every_combination_is_generated_and_the_envelope_names_the_worst():
    case = case_of(generate=GENERATE, **SECTIONS)
    assert len(case.scenarios) == 1 + 4 * 2 * 3

    def fifth_pct(kvar, lines, mva):
        z = (0.2 + 2j) / lines + 500j / mva
        return 100 * abs(10 / (1 + z * 5j * kvar / 1e5)) / 300

    expected = {
        f"C1 {a}, C2 {b}, grid.sc_mva {mva}{out}": fifth_pct(
            1000 * (a == "on") + 2000 * (b == "on"), 2 - bool(out), mva
        )
        for a in ("on", "off")
        for b in ("on", "off")
        for mva in (80, 100, 120)
        for out in ("", ", L1 out")
    }
    result = harmonix.check(case)
    rows = result.tables["compliance"].where(quantity="current_harmonic")
    assert dict(zip(rows["scenario"][1:], rows["value"][1:])) == approx(expected)
    (worst,) = result.tables["envelope"].where(quantity="current_harmonic").rows()
    assert (
        worst["scenario"] == max(expected, key=expected.get) and worst["scenario"] in result.summary
    )
    thd = harmonix.harmonics(case).tables["envelope"].where(bus="B").rows()[0]
    assert thd["max_scenario"] == worst["scenario"] and thd["min_scenario"].startswith(
        "C1 off, C2 off"
    )


def test_generated_scenarios_are_laid_over_the_written_ones():
    scenarios = {"night": {"capacitors": {"C1": {"kvar": 500}}}}
    case = case_of(generate={"on_off": ["C2"], "over": ["night"]}, scenarios=scenarios, **SECTIONS)
    assert case.scenarios == ("base", "night", "night: C2 on", "night: C2 off")
    assert harmonix.loadflow(case).tables["totals"]["supply_kvar"][-1] == approx(-500, rel=0.02)


@pytest.mark.parametrize(
    ("generate", "message"),
    [
        ({"on_off": ["C3"]}, 'no element named "C3"'),
        ({"ranges": {"sources.gird.sc_mva": [1]}}, 'Did you mean "sources.grid.sc_mva"?'),
        ({"ranges": {"sources.grid.sc_mv": [1]}}, 'Did you mean "sc_mva"?'),
        ({"ranges": {"sources.grid.sc_mva": [50, -1]}}, "must be greater than 0"),
        (
            {
                "ranges": {
                    f"capacitors.C{k}.kvar": {"from": 1, "to": 2, "points": 100} for k in (1, 2)
                }
            },
            "makes 10,000 scenarios",
        ),
        ({"over": ["nigt"]}, 'no scenario named "nigt"'),
    ],
)
def test_a_bad_generator_is_named(generate, message):
    (problem,) = problems(text_of(generate=generate, **SECTIONS))
    assert message in problem and "generate" in problem


def test_monte_carlo_matches_the_closed_form_of_a_uniform_load():
    case = case_of(
        current_sources={"I": {"bus": "S", "amps": 10, "spectrum": "s"}},
        spectra={"s": {"orders": {5: 100}}},
        pcc={"P": {"bus": "S", "demand_a": 10 / 0.07 * 1.1}},  # the 7 % limit is 10 % above nominal
        monte_carlo={"load_pct": 20},
    )
    row = (
        harmonix.monte_carlo(case, samples=600)
        .tables["percentiles"]
        .where(quantity="current_harmonic")
        .rows()[0]
    )
    assert row["exceed_pct"] == approx(25, abs=3 * 100 * (0.25 * 0.75 / 600) ** 0.5)
    assert np.array([row["p5"], row["p50"], row["p95"]]) / row["nominal"] == approx(
        [0.82, 1, 1.18], abs=0.025
    )


def test_random_angles_sum_two_sources_as_the_closed_form_does():
    source = {"bus": "S", "amps": 10, "spectrum": "s"}
    case = case_of(
        current_sources={"A": source, "B": source},
        spectra={"s": {"orders": {5: 100}}},
        pcc={"P": {"bus": "S", "demand_a": 100}},
        monte_carlo={"load_pct": 0, "angle_deg": 36},
    )
    row = (
        harmonix.monte_carlo(case, samples=500)
        .tables["percentiles"]
        .where(quantity="tdd")
        .rows()[0]
    )
    assert row["mean"] == approx(20 * 2 / np.pi, abs=3 * 6.2 / 500**0.5)


def test_monte_carlo_depends_on_its_seed_and_not_on_the_workers(cli):
    def run(*options):
        return cli(
            "monte-carlo", CASES / "drive-plant.yaml", "--samples", 60, "--format", "csv", *options
        ).out

    assert run("--jobs", 1) == run("--jobs", 3) != run("--jobs", 1, "--seed", 2)


def test_a_sample_with_no_solution_is_no_pass():
    case = case_of(
        sources={"grid": {"bus": "S", "sc_mva": 100, "x_over_r": INF}},
        loads={"D": {"bus": "S", "mw": 48, "pf": 1}},
        pcc={"P": {"bus": "S"}},
    )
    (row,) = harmonix.monte_carlo(case, samples=12).tables["overall"].rows()
    assert row["exceed_pct"] == approx(100 * row["unsolved"] / 12) and row["unsolved"] > 0
