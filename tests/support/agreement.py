"""What must hold of any case: the commands agree, and so do two ways of writing it."""

import csv
from pathlib import Path

import pytest
from pytest import approx

import harmonix
from tests.support import features as generator
from tests.support.cases import text_of
from tests.support.reduced import fast_and_full

# The search interpolates the load flow, and the figures of a finished design are the judge's.
FAST_TOLERANCE = 5e-3


def values_of(rows):
    return {
        (row["scenario"], row["location"], row["quantity"], f"{float(row['order'] or 'nan'):g}"): (
            float(row["value"]) / float(row["limit"])
        )
        for row in rows
    }


def judged(sections):
    return values_of(
        harmonix.check(harmonix.parse_case(text_of(**sections))).tables["compliance"].rows()
    )


def stored(path):
    with path.open(encoding="utf-8", newline="") as file:
        return values_of(csv.DictReader(file))


def commands_agree(case, path, checked):
    values = approx(values_of(checked.tables["compliance"].rows()), rel=1e-7, abs=1e-6)
    report = harmonix.study_report(case, remedies=False)
    assert (report.passed, report.summary) == (checked.passed, checked.summary)
    (row,) = harmonix.run_batch([path], path.parent / "out", jobs=1).tables["summary"].rows()
    assert row["verdict"] == ("pass" if checked.passed else "fail")
    assert stored(path.parent / "out/case/compliance.csv") == values
    harmonix.regress([path], path.parent / "baselines", update=True)
    assert stored(path.parent / "baselines/case/compliance.csv") == values
    sampled = harmonix.monte_carlo(case, samples=1).tables
    assert values_of(row | {"value": row["max"]} for row in sampled["percentiles"].rows()) == values
    assert sampled["overall"]["exceed_pct"].max() == (0 if checked.passed else 100)


def headroom_is_the_edge(case, sections, checked):
    result = harmonix.headroom(case, load="drive")
    most_kw = result.tables["headroom"]["most"][0]
    assert result.passed == checked.passed
    for share in (1, 1.002) if 0 < most_kw < 1e5 else ():
        drive = sections["loads"]["drive"] | {"kw": share * most_kw}
        usage = max(judged(sections | {"loads": sections["loads"] | {"drive": drive}}).values())
        assert (usage <= 1 + 1e-8) == (share == 1)


def designers_agree(case, features, seed):
    """One method for each case, in turn. Returns what it came to."""
    robust = harmonix.check(case, robust=True)
    if "steps" in features:
        assert harmonix.stepped_bank(case).passed == robust.passed
    design = [
        lambda: harmonix.design_filter(case, bus="L"),
        lambda: harmonix.design_filter(case, bus="L", method="stepwise"),
        lambda: harmonix.place_filter(case, buses=["L"]),
        lambda: harmonix.stepped_bank(case, bus="L", step_kvar=150, kvar=300, detuning_pct=[5]),
    ][seed % 4]()
    needless = "already passes" in design.summary
    if seed % 4 < 3:
        assert needless == (robust.passed and "Between the corners" not in robust.summary)
    assert (design.case is not None) == design.passed
    if design.passed and not needless:
        assert harmonix.check(harmonix.parse_case(design.text), robust=True).passed
    return "needs no bank" if needless else "designed" if design.passed else "no design"


def two_ways_agree(sections, features, checked):
    # An iteration stops at a mismatch of 1e-5 of a converter's rating, wherever it came from.
    near = {"rel": 2e-3, "abs": 2e-3} if "iterative" in features else {"rel": 1e-5, "abs": 1e-7}
    whole = values_of(checked.tables["compliance"].rows())
    pairs = [(whole, judged(generator.in_two_halves(sections)))]
    if "steps" in features:
        pairs.append(tuple(map(judged, generator.on_one_step(sections))))
    if "locus" in features:
        pairs.append(tuple(map(judged, generator.at_one_impedance(sections))))
    for first, second in pairs:
        keys = first.keys() | second.keys()
        assert {k: first.get(k, 0) for k in keys} == approx(
            {k: second.get(k, 0) for k in keys}, **near
        )


def search_equals_full_solutions(sections):
    """On the direct model, which is all that a search has."""
    direct = harmonix.parse_case(text_of(**sections | {"iterative": False}))
    pairs = fast_and_full(direct, ["L"], size=0.5)
    assert pairs
    for key, (fast, full) in pairs.items():
        assert fast == approx(full, rel=FAST_TOLERANCE, abs=1e-3), key


def every_command_refuses(case, path):
    commands = (harmonix.check, harmonix.study_report, harmonix.monte_carlo, harmonix.design_filter)
    for command in (
        *commands,
        harmonix.place_filter,
        lambda case: harmonix.headroom(case, load="drive"),
    ):
        with pytest.raises(harmonix.InputError, match=r"iterative.*summation"):
            command(case)
    (row,) = harmonix.run_batch([path], path.parent / "out", jobs=1).tables["summary"].rows()
    assert row["exit_code"] == 2 and "summation" in row["message"]


def cross_check(features, seed, folder, quick=False):
    """Raises if anything disagrees. Returns the verdict, and what the designer came to.

    ``quick`` leaves out the headroom of iterated converters, which simulates them at every size.
    """
    sections = generator.plant(features, seed)
    (path := Path(folder, "case.yaml")).write_text(text_of(**sections), "utf-8")
    case = harmonix.load_case(path)
    if generator.is_refused(features):
        every_command_refuses(case, path)
        return "refused", "refused"
    checked = harmonix.check(case)
    commands_agree(case, path, checked)
    if not (quick and "iterative" in features):
        headroom_is_the_edge(case, sections, checked)
    two_ways_agree(sections, features, checked)
    search_equals_full_solutions(sections)
    return "pass" if checked.passed else "fail", designers_agree(case, features, seed)
