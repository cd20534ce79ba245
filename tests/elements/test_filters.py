"""Filter elements and sizing, against the worked examples of the references."""

import math

import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support import validation
from tests.support.cases import (
    CASES,
    INF,
    SIX_PULSE,
    amps,
    case_of,
    notes_of,
    ohms,
    problems,
    text_of,
    volts,
)


def sized(**options):
    table = harmonix.size_filter(**{"frequency_hz": 50, "type": "single_tuned"} | options).tables[
        "sizing"
    ]
    return dict(zip(table["quantity"], table["value"]))


def assert_has(found, rel=1e-3, **expected):
    assert {name: found[name.replace("__", " ")] for name in expected} == approx(expected, rel=rel)


def parallel(*impedances):
    return 1 / sum(1 / z for z in impedances)


def test_notes_13th_from_507_ohms():
    assert_has(sized(kv=1, kvar=1e3 / 507, tuned_order=13, q=100), X_L=3, X_n=39, R=0.39)


def test_notes_order_and_q_from_parts():
    found = sized(kv=36, c_uf=1e4 / math.pi / 544.5, l_mh=45 / math.pi, r_ohm=0.825)
    assert_has(found, tuned__order=11, q=60, delivered=2400)
    assert found["capacitor, nameplate"] == approx(2380, abs=0.5)


@pytest.mark.parametrize(
    ("kvar", "l_mh", "order", "x_n"),
    [
        (30, 0.779, 4.67, 1.142),
        (20, 0.583, 6.61, 1.210),
        (20, 0.233, 10.45, 0.765),
        (20, 0.166, 12.39, 0.646),
    ],
)
def test_notes_four_branches(kvar, l_mh, order, x_n):
    found = sized(kv=0.4, kvar=kvar, l_mh=l_mh)
    assert_has(found, tuned__order=order, X_n=x_n)
    assert_has(sized(kv=0.4, kvar=kvar, tuned_order=found["tuned order"], q=100), R=x_n / 100)


def test_notes_parallel_resonance():
    found = sized(kv=0.4, kvar=200, tuned_order=5, q=100, sc_mva=0.16 / 0.0132)
    assert_has(found, X_C=0.8, X_L=0.032, R=0.0016, parallel__resonance=4.207)


def test_notes_33_kv_bank():
    found = sized(kv=33, kvar=6200, tuned_order=11, q=60, sc_mva=750)
    assert_has(
        found,
        X_C=175.645,
        X_L=1.452,
        X_n=15.968,
        R=0.266,
        delivered=6252,
        resonance__of__the__capacitor__alone=11,
    )


@pytest.mark.parametrize(
    ("kv", "kvar", "order", "q", "expected"),
    [
        (1, 1e3 / 1.734, 17, 0.5, {"X_L": 0.006, "X_n": 0.102, "R": 0.051}),
        (1, 1e3 / 1.734, 17, 5, {"R": 0.51}),
        *(
            (36, 8000, 4, q, {"X_C": 162, "X_L": 10.125, "R": r})
            for q, r in ((0.5, 20.25), (2, 81), (3, 121.5), (5, 202.5))
        ),
    ],
)
def test_notes_damped_filters(kv, kvar, order, q, expected):
    assert_has(sized(type="high-pass", kv=kv, kvar=kvar, tuned_order=order, q=q), **expected)


def test_notes_three_branches_on_36_kv():
    branches = [
        sized(kv=36, kvar=5000, tuned_order=7, q=100),
        sized(kv=36, kvar=2000, tuned_order=11, q=100),
        sized(kv=36, kvar=2000, tuned_order=17, q=5, type="high_pass"),
    ]
    assert [branch["R"] for branch in branches] == approx([0.37, 0.59, 190.59], abs=0.005)
    assert sum(branch["delivered"] for branch in branches) == approx(9128, abs=0.5)


def test_notes_double_tuned():
    parts = {"r_ohm": 0.01, "c_uf": 3980, "l_mh": 0.102, "r2_ohm": 1, "c2_uf": 2070, "l2_mh": 0.1}
    source = {"grid": {"bus": "S", "sc_mva": 1e-6, "x_over_r": 0}}
    case = case_of(
        frequency_hz=50, sources=source, filters={"F": {"bus": "S", "type": "double_tuned"} | parts}
    )
    found = harmonix.scan(case).tables["resonances"]
    assert found["frequency_hz"] == approx([165.9, 346.1, 529.7], abs=0.06)
    assert found.where(kind="parallel")["z_ohm"] == approx([1.021], abs=5e-4)


def test_notes_coil_of_minimum_cost():
    prices = {"capacitor_per_kvar": 3.5, "reactor_per_kvar": 8}
    found = sized(kv=235, tuned_order=5, q=50, harmonic_amps=85, prices=prices)
    assert (found["minimum-cost size, one phase"], found["minimum cost, one phase"]) == approx(
        (8949, 68368), rel=1e-4
    )
    assert found["capacitor, nameplate"] == approx(3 * 8949, rel=1e-4)


def test_kvar_for_a_power_factor():
    found = sized(
        kv=4.16,
        kw=5100,
        pf=5100 / math.hypot(5100, 4965),
        target_pf=0.95,
        tuned_order=4.7,
        q=40,
        rated_kv=4.8,
    )
    assert (found["kvar for the target power factor"], found["delivered"]) == approx(
        (3289, 3289), abs=0.5
    )


def test_detuned_steps():
    seven = sized(type="detuned", kv=0.4, kvar=80, rated_kv=0.525, detuning_pct=7)
    assert (seven["tuned frequency"], seven["delivered"]) == approx((189, 49.9), abs=0.05)
    assert sized(type="detuned", kv=0.4, kvar=80, detuning_pct=5.5)["tuned frequency"] == approx(
        213, abs=0.25
    )


def test_drift_detunes_by_the_frequency_and_half_of_each_part():
    found = sized(
        kv=10,
        kvar=1000,
        tuned_order=5,
        q=50,
        c_drift_pct=0.2,
        l_drift_pct=0.1,
        frequency_drift_pct=0.1,
    )
    assert found["detuning"] == approx(0.1 + 0.15, rel=2e-3)


XC, H = 100, 7.3


@pytest.mark.parametrize(
    ("kind", "rest"),
    [
        ("single_tuned", 10 + 4j * H),
        ("first_order", 20),
        ("high_pass", parallel(40, 4j * H)),
        ("third_order", parallel(40 - 100j / H, 4j * H)),
        ("c_type", parallel(40, 100j / 24 * (H - 1 / H))),
    ],
)
@pytest.mark.parametrize("connection", ["wye", "delta"])
def test_each_type_by_ratings_and_by_its_parts(kind, rest, connection):
    ratings = {"type": kind, "kvar": 1000, "tuned_order": 5, "q": 2, "connection": connection}
    expected = parallel(rest - 1j * XC / H, 1j * H)
    assert ohms(case_of(filters={"F": {"bus": "S"} | ratings}), "S", H) == approx(expected)
    found = sized(kv=10, frequency_hz=60, **ratings)
    parts = {
        key: found[name]
        for name, key in (("C", "c_uf"), ("L", "l_mh"), ("R", "r_ohm"), ("C2", "c2_uf"))
        if name in found
    }
    case = case_of(filters={"F": {"bus": "S", "type": kind, "connection": connection} | parts})
    assert ohms(case, "S", H) == approx(expected)
    assert validation.export_error(case_of(
        filters={"F": {"bus": "S"} | ratings}, spectra={"s": SIX_PULSE}, current_sources={"I": {"bus": "S", "amps": 9, "spectrum": "s"}}
    )) < 1e-5  # fmt: skip


def test_a_double_tuned_branch_is_two_single_tuned_ones_and_converts_back():
    pair = {
        n: {"bus": "S", "type": "single_tuned", "kvar": kvar, "tuned_order": h, "q": INF}
        for n, kvar, h in (("A", 700, 5), ("B", 300, 11))
    }
    double = {
        "type": "double_tuned",
        "kvar": 1000,
        "tuned_order": 5,
        "second_order": 11,
        "first_share_pct": 70,
        "q": INF,
    }
    for order in (1, 4, 8.2, 30):
        assert ohms(case_of(filters={"D": {"bus": "S"} | double}), "S", order) == approx(
            ohms(case_of(filters=pair), "S", order)
        )
    found = sized(kv=10, **double)
    assert [found[f"as single-tuned {k}: order"] for k in (1, 2)] == approx([5, 11])
    assert found["as single-tuned 1: C"] == approx(0.7 * found["C"])


def test_a_part_that_a_type_lacks_or_needs_is_named():
    found = problems(
        text_of(
            filters={
                "F": {"bus": "S", "type": "c_type", "c_uf": 9, "l_mh": 9, "r_ohm": 9, "l2_mh": 1}
            }
        )
    )
    assert (
        'needs "c2_uf"' in found[0] + found[1] and "is no part of a c_type" in found[0] + found[1]
    )


def test_a_blocking_filter_is_nearly_open_at_its_order():
    blocker = {"from": "S", "to": "B", "x_ohm": 2, "tuned_order": 3, "q": 40}
    case = case_of(
        sources={"grid": {"bus": "S", "ideal": True}},
        buses={"B": {"kv": 10}},
        blocking_filters={"Z": blocker},
    )
    assert ohms(case, "B", 3) == approx(parallel(0.15 + 6j, -6j))


@pytest.mark.parametrize(("rating", "left"), [(100, 0), (math.hypot(20, 14) / 4, 0.75)])
def test_an_active_filter_cancels_its_orders_up_to_its_rating(rating, left):
    case = case_of(
        spectra={"s": SIX_PULSE},
        current_sources={"I": {"bus": "S", "amps": 100, "spectrum": "s"}},
        active_filters={"A": {"bus": "S", "amps": rating, "orders": [5, 7]}},
        filters={
            "F": {"bus": "S", "type": "single_tuned", "kvar": 1000, "tuned_order": 11, "q": INF}
        },
    )
    result = harmonix.harmonics(case)
    bare = parallel(5j, 100j * (5 / 121 - 1 / 5))
    assert abs(volts(result, "S", 5)) == approx([left * 20 * abs(bare)] * 3, abs=1e-9)
    assert abs(amps(result, "F", "S", 11)) == approx([9] * 3)
    assert ("at its rating" in notes_of(result)) == bool(left)


def test_check_reports_each_parts_duty_and_uses_the_chosen_standard():
    sections = {
        "sources": {"grid": {"bus": "S", "ideal": True, "spectrum": "v"}},
        "spectra": {"v": {"orders": {5: 2}}},
        "filters": {"F": {"bus": "S", "type": "high_pass", "kvar": 1000, "tuned_order": 5, "q": 2}},
        "pcc": {"P": {"bus": "S", "demand_a": 1000}},
    }
    result = harmonix.check(case_of(**sections))
    h, phase_volts = np.array([1, 5]), 1e4 / 3**0.5 * np.array([1, 0.02])
    across = abs(phase_volts * parallel(40, 4j * h) / (parallel(40, 4j * h) - 100j / h))
    assert result.tables["bank_parts"].where(part="R")["kw"] == approx(
        [3e-3 * (across**2).sum() / 40]
    )
    assert result.tables["reactor_currents"]["i_amp"] == approx(across / 4 / h)
    assert (
        result.passed
        and not harmonix.check(case_of(capacitor_standard="iec60871", **sections)).passed
    )


def test_the_ski_lift_bank_state_by_state():
    result = harmonix.stepped_bank(harmonix.load_case(CASES / "ski-lift.yaml"))
    thd = result.tables["states"]["thd_pct"]
    assert thd[0] == approx(10.2, abs=0.005)
    assert list(result.tables["kinds"]["first_step_sections"]) == [2, 2]
    assert result.summary.startswith("OVERLOADED") and not result.passed
    # Each 7 % section is 15 % of its capacitor's reactance at the 5th.
    section = 0.15 * 0.16 / 0.05 / 0.93
    assert result.tables["states"]["section_harmonic_amp"][1] == approx(
        392.6 * 0.06 / (0.06 + section), rel=1e-3
    )


@pytest.mark.parametrize(("kvar", "share"), [((350, 0), 0.533), ((200, 150), 0.444)])
def test_the_papers_reduction_of_the_fifth(kvar, share):
    """Its kvar are the capacitors' own, at 400 V."""
    bank = {
        f"P{p}": {"bus": "S", "type": "detuned", "detuning_pct": p, "kvar": size, "q": INF}
        for p, size in zip((7, 5.5), kvar)
    }
    source = {"grid": {"bus": "S", "r1_ohm": 0, "x1_ohm": 0.012}}
    assert abs(
        ohms(case_of(buses={"S": {"kv": 0.4}}, sources=source, filters=bank), "S", 5)
    ) / 0.06 == approx(share, abs=5e-4)


def test_a_stepped_design_uses_as_few_5_5_percent_sections_as_reach_the_limit():
    text = (
        (CASES / "ski-lift.yaml").read_text("utf-8").replace("steps:", "in_service: false, steps:")
    )
    # The paper asks only for a THD of 5 %, and takes its parts at their nominal values.
    text += "standard: utility\nlimits: {thd_pct: 5}\n"
    text += "design: {capacitance_tolerance_pct: 0, inductance_tolerance_pct: 0}\n"
    case = harmonix.parse_case(text)
    design = harmonix.stepped_bank(case, step_kvar=50, kvar=350, detuning_pct=[7, 5.5])
    assert list(design.tables["kinds"]["sections"]) == [5, 2]
    assert design.tables["states"]["kvar"][-1] == approx(350, rel=1e-3)
    assert (
        4.9
        < harmonix.check(design.case).tables["compliance"].where(quantity="voltage_thd")["value"][0]
        < 5
    )
    assert "land on order 3" in notes_of(
        harmonix.stepped_bank(case, step_kvar=50, kvar=350, detuning_pct=[14, 7])
    )


def test_14_percent_beside_7_percent_gets_a_warning():
    bank = {
        f"P{p}": {"bus": "S", "type": "detuned", "detuning_pct": p, "kvar": 500} for p in (14, 7)
    }
    assert "land on order 3" in notes_of(harmonix.scan(case_of(filters=bank)))


def test_the_sizing_command_prints_a_snippet_that_a_case_accepts(cli):
    outcome = cli(
        *[
            "design-filter",
            "--type",
            "c-type",
            "--kv",
            "10",
            "--kvar",
            "2000",
            "--order",
            "5",
            "--q",
            "2",
            "--frequency",
            "60",
        ]
    )
    snippet = outcome.out[outcome.out.index("filters:") :].replace("BUS", "S")
    assert harmonix.loadflow(harmonix.parse_case(text_of() + snippet)).tables["totals"][
        "supply_kvar"
    ] == approx([-2000], rel=0.05)
    assert (
        cli(
            "design-filter", "--kv", 10, "--kvar", 5, "--type", "high-pass", "--order", 5, "--q", 2
        ).code
        == 2
    )
    assert "no effect" in cli("design-filter", CASES / "drive-plant.yaml", "--q", 30).err
