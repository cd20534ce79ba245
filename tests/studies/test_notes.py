"""A study's notes claim no more than is true of its scenarios, and say it once."""

from pathlib import Path

import pytest

import harmonix
from harmonix.base.errors import Note
from harmonix.studies.columns import all_notes
from tests.support.cases import CASES, ROOT, SIX_PULSE, case_of, text_of

DRIVE = {"bus": "S", "kw": 500, "line_reactor_pct": 3}
PCC = {"P": {"bus": "S", "demand_a": 100}}
OFF, ON = {"in_service": False}, {"in_service": True}


def with_code(result, code):
    return [note for note in result.notes if note.code == code]


@pytest.mark.parametrize("study", [harmonix.check, harmonix.harmonics])
def test_nothing_responds_only_where_the_drives_are_off(study):
    result = study(harmonix.load_case(CASES / "ship.yaml"), iterative=True)
    (note,) = with_code(result, "nothing_responds")
    assert (note.scenario, note.elements) == ("harbour", ())


@pytest.mark.parametrize("command", ["harmonics", "check", "headroom"])
def test_what_holds_only_for_the_base_scenario_names_it(cli, command):
    running = {"running": {"converters": {"D": ON}}}
    text = text_of(converters={"D": DRIVE | OFF}, scenarios=running, pcc=PCC)
    Path("case.yaml").write_text(text)
    said = cli(command, "case.yaml", "--iterative").err
    assert 'warning: scenario "base": --iterative has nothing' in said
    assert 'warning: scenario "base": nothing injects' in said
    assert said.count("--iterative has nothing") == 1
    (note,) = with_code(harmonix.harmonics(harmonix.parse_case(text)), "no_harmonics")
    assert note.text.startswith('scenario "base": ')


def test_the_only_scenario_is_not_named():
    source = {"bus": "S", "amps": 10, "spectrum": "s"}
    case = case_of(current_sources={"I": source}, spectra={"s": SIX_PULSE})
    (note,) = with_code(harmonix.harmonics(case, iterative=True), "nothing_responds")
    assert note.scenario == "base" and note.text.startswith("--iterative")
    assert not with_code(harmonix.harmonics(case), "nothing_responds")


@pytest.mark.parametrize("senses", [{}, {"senses": "a"}])
def test_an_active_filter_has_nothing_to_cancel_only_in_some_scenarios(senses):
    load = {"bus": "S", "kw": 500, "pf": 0.9}
    case = case_of(
        loads={"a": load | {"spectrum": "fifth"}},
        spectra={"fifth": {"orders": {5: 20}}, "seventh": {"orders": {7: 14}}},
        active_filters={"F": {"bus": "S", "amps": 50, "orders": [5]} | senses},
        scenarios={"other": {"loads": {"a": {"spectrum": "seventh"}}}},
    )
    (note,) = with_code(harmonix.harmonics(case), "nothing_to_cancel")
    assert (note.scenario, note.element) == ("other", "active_filters.F")


def test_lists_of_elements_that_overlap_between_scenarios_become_one():
    result = harmonix.loadflow(harmonix.load_case(ROOT / "tests/jobs/moulding-plant.yaml"))
    assert [len(note.elements) for note in with_code(result, "typical_converter")] == [18, 6]
    assert len(with_code(result, "typical_motor")) == 1


def test_no_element_is_lost_and_notes_about_different_ones_stay_apart():
    def joined(*lists):
        notes = [Note("warning", "hot", "is hot.", elements=tuple(names)) for names in lists]
        return ["".join(note.elements) for note in all_notes(case_of(), notes)]

    assert joined("AB", "", "BC") == ["ABC", ""]
    assert joined("A", "B") == ["A", "B"]


@pytest.mark.parametrize("iterative", [False, True])
def test_a_report_assumes_a_clean_supply_only_if_it_does_not_iterate(iterative):
    case = case_of(converters={"D": DRIVE}, pcc=PCC)
    report = harmonix.study_report(case, iterative=iterative, remedies=False)
    assert bool(with_code(report, "converter_response")) != iterative
