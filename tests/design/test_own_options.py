"""The user's own cases beside ours, and searches that are stopped."""

import os
import signal
from pathlib import Path

import pytest
from pytest import approx

import harmonix
from tests.support.cases import CASES, notes_of

PLANT = (CASES / "drive-plant.yaml").read_text("utf-8")
BANK = "filters: {{V: {{bus: MCC, type: single_tuned, kvar: {}, rated_kv: 0.6, tuned_order: 4.7, q: 50}}}}\n"


def quoted(kvar):
    return harmonix.parse_case(PLANT + BANK.format(kvar))


def test_quotes_are_judged_and_ranked_beside_ours():
    quotes = [(quoted(600), 30_000), (quoted(60), 100), (quoted(500), 4000)]
    result = harmonix.mitigate(
        harmonix.parse_case(PLANT), options=quotes, remedies=["own", "detune"], jobs=1
    )
    rows = result.tables["options"]
    assert list(zip(rows["remedy"], rows["verdict"])) == [
        ("own", "pass"), ("detune", "pass"), ("own", "pass"), ("own", "fail")
    ]  # fmt: skip
    assert list(rows.where(remedy="own")["purchase_cost"]) == [4000, 30_000, 100]
    assert rows["cost"] == approx(rows["purchase_cost"] + rows["loss_cost"] + rows["bill_cost"])
    assert "kvar: 500" in result.text and rows["loss_kw"][0] > 1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("demand_a: 80", "demand_a: 400", "pcc.utility.demand_a"),
        ("ieee519-2022", "en50160", "standard"),
        ("  night:", "  evening:", "its scenarios"),
        (
            "name: Drive plant",
            "design: {capacitance_tolerance_pct: 0}",
            "capacitance_tolerance_pct",
        ),
    ],
)
def test_a_quote_that_is_judged_more_kindly_is_refused(old, new, words):
    other = harmonix.parse_case(PLANT.replace(old, new))
    with pytest.raises(harmonix.InputError, match=f"cannot be ranked.*{words}"):
        harmonix.mitigate(harmonix.parse_case(PLANT), options=[(other, 1)], jobs=1)


def test_a_quote_that_also_changes_the_load_is_pointed_out():
    other = harmonix.parse_case(PLANT.replace("kw: 550", "kw: 50"))
    result = harmonix.mitigate(
        harmonix.parse_case(PLANT), options=[(other, 1)], remedies=["own"], jobs=1
    )
    assert "loads.drives is changed" in notes_of(result)


def test_the_command_takes_quotes_and_never_writes_over_one(cli):
    Path("p.yaml").write_text(PLANT)
    Path("a=b.yaml").write_text(text := PLANT + BANK.format(500))
    own = "mitigate", "p.yaml", "--remedy", "own", "--jobs", 1
    done = cli(*own, "--option", "a=b.yaml=12500", "--write", "new.yaml")
    assert done.code == 0 and "12,500 to buy" in done.out and Path("new.yaml").read_text() == text
    assert cli(*own, "--option", "a=b.yaml=1", "--write", "a=b.yaml").code == 2
    for wrong in (
        (),
        ("--option", "p.yaml"),
        ("--option", "p.yaml=-1"),
        ("--option", "none.yaml=1"),
    ):
        assert cli(*own, *wrong).code == 2


def test_a_time_limit_that_has_passed_gives_no_option_and_says_why():
    result = harmonix.mitigate(harmonix.parse_case(PLANT), time_limit=1e-9, jobs=1)
    assert not result.passed and "the time limit stopped the search" in result.summary


def test_ctrl_c_gives_the_best_so_far():
    usual, reported = signal.getsignal(signal.SIGINT), []

    def interrupt_once(share):
        if not reported:
            os.kill(os.getpid(), signal.SIGINT)
        reported.append(share)

    result = harmonix.mitigate(harmonix.parse_case(PLANT), jobs=1, progress=interrupt_once)
    assert (
        "Ctrl-C stopped the search" in result.summary and signal.getsignal(signal.SIGINT) is usual
    )
    assert "passive_bank" not in result.tables["options"]["remedy"]
    assert harmonix.check(result.case, robust=True).passed
