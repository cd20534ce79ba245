"""Steps, corners and loci, against closed forms."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import harmonix
from harmonix.compliance.states import enumeration
from harmonix.compliance.survey import Survey
from tests.support.cases import INF, ROOT, case_of, notes_of, text_of, transformer

PHASE_VOLTS = 1e4 / 3**0.5
FIFTH = {
    "current_sources": {"I": {"bus": "S", "amps": 10, "spectrum": "s"}},
    "spectra": {"s": {"orders": {5: 100}}},
    "pcc": {"P": {"bus": "S", "demand_a": 100}},
}


def trap(kvar, order, **more):
    return {"bus": "S", "type": "single_tuned", "kvar": kvar, "tuned_order": order, "q": 40} | more


def trap_siemens(kvar, order, h, c=1, x=1):
    xc = 1e5 / kvar
    return 1 / (xc / order / 40 + 1j * h * x * xc / order**2 - 1j * xc / (c * h))


def fifth_volts_pct(result):
    rows = result.tables["compliance"].where(quantity="voltage_harmonic", order=5)
    return rows["value"].max(), rows["state"][rows["value"].argmax()]


@pytest.mark.parametrize("most", [300, 20], ids=["enumerated", "searched"])
def test_robust_finds_the_worst_of_every_step_corner_and_frequency(most, monkeypatch):
    monkeypatch.setattr(enumeration, "MOST_STATES", most)
    case = case_of(
        capacitors={"C": {"bus": "S", "kvar": 1500}},
        filters={"A": trap(900, 4.2, steps=2), "B": trap(500, 6.6)},
        design={"capacitance_tolerance_pct": [-5, 10], "frequency_tolerance_pct": 1},
        **FIFTH,
    )
    worst, ends = 0, list(product((0.95, 1.1), (0.97, 1.03)))
    for h, closed, c, a, b in product((4.95, 5, 5.05), (0, 1, 2), (0.95, 1.1), ends, ends):
        siemens = 1 / (1j * h) + 1j * h * c * 0.015 + trap_siemens(500, 6.6, h, *b)
        worst = max(worst, abs(10 / (siemens + closed / 2 * trap_siemens(900, 4.2, h, *a))))
    result = harmonix.check(case, robust=True)
    value, state = fifth_volts_pct(result)
    assert value == approx(100 * worst / PHASE_VOLTS)
    assert state == "A step 0 of 2, C C +10 %, B C +10 % L +3 %, frequency +1 %"
    assert ("too many to solve" in notes_of(result)) == (most == 20)


def test_a_resonance_between_the_corners_fails_and_stops_a_design_from_being_needless():
    case = case_of(
        sources={"grid": {"bus": "S", "sc_mva": 100, "x_over_r": 100}},
        capacitors={"C": {"bus": "S", "kvar": 3920, "rated_kv": 10}},  # 2 % more is on the 5th
        **FIFTH | {"current_sources": {"I": {"bus": "S", "amps": 0.1, "spectrum": "s"}}},
    )
    result = harmonix.check(case, robust=True)
    assert not result.passed and "C C +2.0" in result.summary
    assert "already passes" not in harmonix.design_filter(case, max_branches=1).summary


def on_locus(locus, **more):
    grid = {"bus": "S", "sc_mva": 100, "x_over_r": INF, "impedance_locus": locus}
    return case_of(**FIFTH | {"sources": {"grid": grid}} | more)


def test_a_sharp_peak_on_the_edge_of_a_locus_is_not_stepped_over():
    edge = {"polygon": [[0.001, -400], [0.001, 700], [900, 0]]}
    case = on_locus({2: edge}, capacitors={"C": {"bus": "S", "kvar": 3000}})
    # At resonance the parallel impedance is X²/R.
    assert fifth_volts_pct(harmonix.check(case))[0] == approx(
        1e3 / 0.15**2 / 0.001 / PHASE_VOLTS, rel=1e-6
    )


def test_a_locus_holds_from_its_first_order_up():
    result = harmonix.check(on_locus({7: {"circle": [30, 0, 5]}}))
    assert fifth_volts_pct(result)[0] == approx(100 * 50 / PHASE_VOLTS)
    assert "below the first order of its locus" in notes_of(result)


def test_an_unbalanced_load_on_a_locus_equals_a_grid_of_tables():
    more = {
        "current_sources": {"I": {"bus": "S", "phases": "a", "amps": 10, "spectrum": "s"}},
        "capacitors": {"C": {"bus": "S", "kvar": 3000}},
    }
    ohms = 4 + 5j + 3 * np.exp(2j * np.pi * np.arange(20_000) / 20_000)
    # The ungrounded bank is no path for the zero sequence.
    expected = abs(10 / 3 * (ohms + 2 / (1 / ohms + 0.15j))).max()
    found = fifth_volts_pct(harmonix.check(on_locus({2: {"circle": [4, 5, 3]}}, **more)))[0]
    assert found == approx(100 * expected / PHASE_VOLTS, rel=1e-6)


def test_commands_that_need_one_impedance_say_that_they_leave_out_the_locus():
    case = on_locus({2: {"circle": [4, 5, 3]}})
    for command in (harmonix.harmonics, harmonix.scan, harmonix.export_case):
        assert "not its impedance_locus" in notes_of(command(case))


def test_a_stepped_bank_is_written_so_that_it_cannot_rest_on_a_step_that_fails():
    text = (ROOT / "tests/faults/verdicts/stepped-check.yaml").read_text("utf-8")
    case = harmonix.parse_case(re.sub(r"(?m)^filters:.*\n", "", text))
    design = harmonix.stepped_bank(case, step_kvar=50, kvar=400, detuning_pct=[4.5])
    assert "6 must stay closed" in design.summary and "P4.5_fixed" in design.text
    assert harmonix.check(design.case, robust=True).passed
    assert list(design.tables["states"]["verdict"]) == ["fail"] * 6 + ["pass"] * 3


def test_a_design_for_one_scenario_is_not_written_if_another_fails(cli):
    scenarios = {"heavy": {"current_sources": {"I": {"amps": 300}}}}
    Path("p.yaml").write_text(text_of(scenarios=scenarios, **FIFTH))
    options = ("p.yaml", "--scenario", "base", "--max-branches", 1)
    assert cli("design-filter", *options).code == 0
    outcome = cli("design-filter", *options, "--write", "n.yaml")
    assert outcome.code == 1 and "scenario heavy" in outcome.err and not Path("n.yaml").exists()


@pytest.mark.parametrize("line", ["", "summation: phasor  # as measured\n"])
def test_a_design_carries_the_summation_that_it_was_made_with(line):
    design = harmonix.design_filter(
        harmonix.parse_case(line + text_of(**FIFTH)), summation="arithmetic", max_branches=1
    )
    assert design.text.count("summation") == 1 and "summation: arithmetic" in design.text
    assert ("# as measured" in design.text) == bool(line)


def test_the_manuals_table_of_commands_is_true(cli, monkeypatch):
    """On a plant whose bank is too weak a path for its fifth harmonic."""
    Path("p.yaml").write_text(
        text_of(
            filters={"F": trap(100, 3.8, steps=2, rated_kv=12)},
            design={"max_branches": 1},
            **FIFTH | {"pcc": {"P": {"bus": "S", "demand_a": 50}}},
        )
    )
    asked = []

    def watch(name, is_robust):
        begin = getattr(Survey, name)

        def watched(self):
            settings = self._written.parent.settings
            asked.append((is_robust, settings.iterative, settings.summation))
            begin(self)

        monkeypatch.setattr(Survey, name, watched)

    watch("as_written", False)
    watch("in_service", True)
    needs = {
        "report": "--no-remedies --before p.yaml",  # with nothing to buy, which is always robust
        "batch": "--jobs 1 --force",
        "regress": "--baseline b --update",
        "monte-carlo": "--samples 1",
        "place-filter": "--bus S --jobs 1",
        "mitigate": "--remedy active_filter --jobs 1",
    }
    page = (ROOT / "docs/reference/verdicts.md").read_text("utf-8")
    rows = re.findall(
        r"(?m)^\| `([a-z -]+)` \| (with `--robust`|no|always) \| yes \| yes \| (\d)", page
    )
    assert len(rows) == 11
    for command, corners, code in rows:
        name, *options = [*command.split(), *needs.get(command, "").split()]
        searches = name in ("design-filter", "place-filter", "mitigate")  # on direct solutions
        asked.clear()
        cli(name, "p.yaml", *options, "--summation", "arithmetic")
        assert {summation for *_, summation in asked} == {"arithmetic"}, command
        assert any(robust for robust, *_ in asked) == (corners == "always"), command
        asked.clear()
        robust = ["--robust"] * (corners == "with `--robust`")
        assert cli(name, "p.yaml", *options, "--iterative", *robust).code == int(code), command
        # mitigate screens on the direct model first.
        assert (any if searches else all)(how for _, how, _ in asked), command
        assert any(robust for robust, *_ in asked) == (corners != "no"), command


def low_voltage_board(**sections):
    sections.setdefault("buses", {"P": {"kv": 0.4}})
    return harmonix.parse_case(
        text_of(sources={"grid": {"bus": "P", "sc_mva": 20, "x_over_r": 10}}, **sections)
    )


def test_a_search_opens_two_stepped_banks_together():
    """Either bank alone detunes the plain capacitor from the seventh."""
    bank = {"type": "detuned", "detuning_pct": 7, "kvar": 400, "rated_kv": 0.48, "steps": 4}

    def plant(**state):
        return low_voltage_board(
            buses={"P": {"kv": 0.4}, "Q": {"kv": 0.4}},
            branches={"tie": {"from": "P", "to": "Q", "r_ohm": 0.0005, "x_ohm": 0.001}},
            loads={
                "D": {"bus": "P", "kw": 60, "pf": 0.95, "spectrum": "s"},
                "linear": {"bus": "Q", "kw": 400, "pf": 0.75},
            },
            spectra={"s": {"orders": {5: 30, 7: 12}}},
            capacitors={"old": {"bus": "P", "kvar": 390}},
            filters={"A": bank | {"bus": "P"} | state, "B": bank | {"bus": "Q"} | state},
            pcc={"m": {"bus": "P", "demand_a": 1300}},
        )

    assert harmonix.check(plant()).passed and not harmonix.check(plant(steps_on=0)).passed
    robust = harmonix.check(plant(), robust=True)
    assert not robust.passed and "A step 0 of 4, B step 0 of 4" in robust.summary


def test_a_new_stepped_bank_cannot_rest_on_a_step_that_fails_between_the_corners():
    case = low_voltage_board(
        loads={"D": {"bus": "P", "kw": 500, "pf": 0.75, "spectrum": "s"}},
        spectra={"s": {"orders": {5: 1, 11: 0.07}}},
        capacitors={"old": {"bus": "P", "kvar": 161}},
        pcc={"m": {"bus": "P", "demand_a": 1000}},
    )
    assert "(old C +3." in harmonix.check(case, robust=True).summary
    design = harmonix.stepped_bank(case, step_kvar=100, kvar=200)
    assert design.passed and "1 must stay closed" in design.summary


def test_an_iterated_locus_is_no_better_than_one_of_its_points():
    """The fifth's resonance lessens the drive's eleventh, so the two worst points do not coincide."""

    def eleventh(region):
        grid = {"bus": "S", "sc_mva": 150, "x_over_r": 10, "impedance_locus": {2: region}}
        case = case_of(
            iterative=True,
            buses={"S": {"kv": 13.8}, "L": {"kv": 0.48}},
            sources={"grid": grid},
            transformers={"T": transformer(kva=2000, z_pct=5.75)},
            capacitors={"C": {"bus": "S", "kvar": 1200}},
            converters={"V": {"bus": "L", "kw": 500, "line_reactor_pct": 3}},
            pcc={"P": {"bus": "S", "demand_a": 300}},
        )
        table = harmonix.check(case).tables["compliance"]
        return table.where(quantity="current_harmonic", order=11)["value"][0]

    polygon = [[1, 2], [8, 4], [6, 25], [2, 20]]
    assert eleventh({"polygon": polygon}) >= eleventh({"circle": [1.75, 15.5, 0]}) > 3.5
