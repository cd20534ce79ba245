"""A filter that is entered by X_C and X_L, or by L and q."""

import math

import pytest

import harmonix
from tests.support.cases import INF, SIX_PULSE, case_of, notes_of, ohms, problems, text_of

OMEGA = 2 * math.pi * 60
L_MH, C_UF = 4e3 / OMEGA, 1e4 / OMEGA
# Each is 100 ohms of capacitor, 4 of reactor and 0.5 of resistor, on the bus of 10 kV.
BY_RATINGS = {"kvar": 1000, "tuned_order": 5, "q": 40}
FORMS = [
    {"xc_ohm": 100, "xl_ohm": 4, "r_ohm": 0.5},
    {"xc_ohm": 100, "xl_ohm": 4, "q": 40},
    {"xc_ohm": 100, "tuned_order": 5, "q": 40},
    {"c_uf": C_UF, "l_mh": L_MH, "q": 40},
    {"kvar": 1000, "l_mh": L_MH, "q": 40},
]


def filters(fields):
    return {"F": {"bus": "S", "type": "single_tuned"} | fields}


def beside_supply(branch_ohm, order):
    return 1 / (1 / branch_ohm + 1 / (1j * order))


def figures(**options):
    result = harmonix.size_filter(
        **{"kv": 10, "frequency_hz": 60, "type": "single_tuned"} | options
    )
    return dict(zip(result.tables["sizing"]["quantity"], result.tables["sizing"]["value"]))


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_the_same_circuit_in_part_and_after_drift(form):
    whole = 0.5 + 4j * 7 - 100j / 7
    assert ohms(case_of(filters=filters(form)), "S", 7) == pytest.approx(beside_supply(whole, 7))
    changed = form | {"steps": 4, "steps_on": 1, "c_drift_pct": 5, "l_drift_pct": -3}
    quarter = 4 * (0.5 + 0.97 * 4j * 7 - 100j / 7 / 1.05)
    assert ohms(case_of(filters=filters(changed)), "S", 7) == pytest.approx(
        beside_supply(quarter, 7)
    )


def test_the_ohms_of_a_delta_are_of_each_leg():
    case = case_of(filters=filters({"xc_ohm": 300, "xl_ohm": 12, "q": 40, "connection": "delta"}))
    assert ohms(case, "S", 5) == pytest.approx(beside_supply(0.5, 5))


@pytest.mark.parametrize(
    ("parts", "r_ohm"),
    [
        ({"type": "high_pass", "xl_ohm": 4}, 2 * 20),
        ({"type": "third_order", "xl_ohm": 4, "c2_uf": C_UF}, 2 * 20),
        ({"type": "c_type", "xl_ohm": 12.5, "c2_uf": 8 * C_UF}, 2 * 100 / 3),
        # The product of its two orders is the root of 100·100 / (4·1), which is 50.
        (
            {"type": "double_tuned", "xl_ohm": 4, "c2_uf": C_UF, "l2_mh": L_MH / 4},
            100 / 50**0.5 / 2,
        ),
    ],
)
def test_q_means_what_it_does_beside_a_tuned_order(parts, r_ohm):
    assert figures(xc_ohm=100, q=2, **parts)["R"] == pytest.approx(r_ohm)


@pytest.mark.parametrize("form", [FORMS[1], FORMS[3]])
def test_robust_judges_the_same_corners_and_steps(form):
    def judged(fields):
        case = case_of(
            spectra={"six": SIX_PULSE},
            loads={"D": {"bus": "S", "kw": 3000, "pf": 0.9, "spectrum": "six"}},
            pcc={"P": {"bus": "S"}},
            filters=filters(fields | {"steps": 2}),
        )
        return harmonix.check(case, robust=True).tables["compliance"]

    assert judged(form)["value"] == pytest.approx(judged(BY_RATINGS)["value"])


@pytest.mark.parametrize(("own", "r_ohm"), [({}, 1.0), ({"xc_ohm": 400, "xl_ohm": 16}, 2.0)])
def test_it_follows_the_capacitor_that_it_replaces_unless_it_has_its_own_size(own, r_ohm):
    case = case_of(
        capacitors={"C": {"bus": "S", "kvar": 1000}},
        filters=filters(FORMS[1] | {"replaces": "C"}),
        scenarios={"half": {"capacitors": {"C": {"kvar": 500}}, "filters": {"F": own}}},
    )
    assert ohms(case, "S", 5, scenarios=["half"]) == pytest.approx(beside_supply(r_ohm, 5))


def test_a_scenario_may_change_the_form():
    change = {"filters": {"F": {"l_mh": L_MH, "r_ohm": 2}}}
    case = case_of(filters=filters(FORMS[1]), scenarios={"lossy": change})
    assert ohms(case, "S", 5, scenarios=["lossy"]) == pytest.approx(beside_supply(2, 5))


def test_it_exports_as_the_same_filter_by_its_ratings():
    pytest.importorskip("opendssdirect")
    by_ohms, by_ratings = (
        harmonix.export_case(case_of(filters=filters(form | {"steps": 2, "steps_on": 1}))).text
        for form in (FORMS[1], BY_RATINGS)
    )
    assert by_ohms == by_ratings


def test_a_reactor_with_no_resistance_is_reported():
    case = case_of(filters=filters({"xc_ohm": 100, "xl_ohm": 4}))
    assert "its reactor has no resistance" in notes_of(harmonix.loadflow(case))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"kvar": 1000, "xc_ohm": 100, "xl_ohm": 4}, "xc_ohm: cannot be given together with kvar"),
        ({"xc_ohm": 100, "l_mh": 9, "xl_ohm": 4}, "xl_ohm: cannot be given together with l_mh"),
        ({"xc_ohm": 100, "q": 9, "tuned_order": 5, "xl_ohm": 4}, "together with tuned_order"),
        (
            {"xc_ohm": 100, "xl_ohm": 4, "q": 40, "r_ohm": 1},
            "r_ohm: cannot be given together with q",
        ),
        ({"xc_ohm": 4, "xl_ohm": 100, "q": 40}, "must be below the capacitor's 4 ohms"),
        ({"xl_ohm": 4, "q": 40}, '"kvar", or "c_uf", or "xc_ohm"'),
        ({"type": "high_pass", "xc_ohm": 100, "xl_ohm": 4}, 'needs "r_ohm" above 0, or "q"'),
        ({"type": "high_pass", "xc_ohm": 100, "xl_ohm": 4, "q": INF}, "needs a finite q"),
        (
            {"type": "first_order", "xc_ohm": 100, "xl_ohm": 4, "r_ohm": 1},
            "no part of a first_order",
        ),
    ],
)
def test_mixed_or_partial_forms_are_refused(fields, message):
    (problem,) = problems(text_of(filters=filters(fields)))
    assert message in problem


@pytest.mark.parametrize("form", [*FORMS, {"l_mh": L_MH, "tuned_order": 5, "q": 40}])
def test_sizing_takes_each_form(form):
    found = figures(**form)
    assert [found[name] for name in ("X_C", "X_L", "R", "tuned order", "q")] == pytest.approx(
        [100, 4, 0.5, 5, 40]
    )
    assert found["delivered"] == pytest.approx(1e5 * 96 / (96**2 + 0.5**2))


def test_sizing_for_a_power_factor_refuses_a_reactor_with_no_tuning():
    with pytest.raises(harmonix.InputError, match="a reactor alone sets no tuning"):
        figures(l_mh=L_MH, q=40, kw=1000, pf=0.8, target_pf=0.95)
