import numpy as np
import pytest
from pytest import approx

import harmonix
from harmonix.standards import STANDARDS
from harmonix.standards.standard import Connection
from tests.support.cases import SIX_PULSE, case_of, notes_of, transformer

ODD = np.array([3, 9, 11, 15, 17, 21, 23, 33, 35, 49], dtype=float)
TO_69_KV = {
    19.99: (4, 2, 1.5, 0.6, 0.3, 5),
    20: (7, 3.5, 2.5, 1, 0.5, 8),
    49.99: (7, 3.5, 2.5, 1, 0.5, 8),
    50: (10, 4.5, 4, 1.5, 0.7, 12),
    99.99: (10, 4.5, 4, 1.5, 0.7, 12),
    100: (12, 5.5, 5, 2, 1, 15),
    999.9: (12, 5.5, 5, 2, 1, 15),
    1000: (15, 7, 6, 2.5, 1.4, 20),
}


def current_limits(standard, kv, ratio, orders):
    return STANDARDS[standard].current_limits(Connection(kv), ratio, orders)


def row(edition, kv, ratio):
    limits = current_limits(f"ieee519-{edition}", kv, ratio, ODD)
    assert (limits.individual[::2] == limits.individual[1::2]).all()
    return (*limits.individual[::2], limits.total)


@pytest.mark.parametrize("edition", [1992, 2014, 2022])
@pytest.mark.parametrize("ratio", TO_69_KV)
def test_current_limits_to_161_kv(edition, ratio):
    assert row(edition, 0.12, ratio) == row(edition, 69, ratio) == TO_69_KV[ratio]
    halved = tuple(limit / 2 for limit in TO_69_KV[ratio])
    assert row(edition, 69.001, ratio) == row(edition, 161, ratio) == halved


@pytest.mark.parametrize(
    ("edition", "ratio", "expected"),
    [
        (1992, 24, (2, 1, 0.75, 0.3, 0.15, 2.5)),
        (1992, 49.9, (2, 1, 0.75, 0.3, 0.15, 2.5)),
        (1992, 50, (3, 1.5, 1.15, 0.45, 0.22, 3.75)),
        (2014, 24.9, (1, 0.5, 0.38, 0.15, 0.1, 1.5)),
        (2022, 25, (2, 1, 0.75, 0.3, 0.15, 2.5)),
        (2022, 49.9, (2, 1, 0.75, 0.3, 0.15, 2.5)),
        (2022, 50, (3, 1.5, 1.15, 0.45, 0.22, 3.75)),
    ],
)
def test_current_limits_above_161_kv(edition, ratio, expected):
    assert row(edition, 161.001, ratio) == expected


@pytest.mark.parametrize(
    ("edition", "expected"),
    [(1992, [1, 1, 1, 0.5, 0.075]), (2014, [1, 1, 1, 0.5, 0.075]), (2022, [2, 2, 4, 2, 0.3])],
)
def test_even_orders(edition, expected):
    orders = np.array([2.0, 6, 8, 12, 50])
    assert current_limits(f"ieee519-{edition}", 13.8, 10, orders).individual == approx(expected)


@pytest.mark.parametrize(
    ("edition", "kv", "expected"),
    [
        (1992, 0.48, (3, 5)),
        (2014, 1, (5, 8)),
        (2022, 1, (5, 8)),
        (2022, 1.001, (3, 5)),
        *((e, kv, x) for e in (1992, 2022) for kv, x in ((69, (3, 5)), (69.001, (1.5, 2.5)))),
        *((e, kv, x) for e in (1992, 2022) for kv, x in ((161, (1.5, 2.5)), (161.001, (1, 1.5)))),
    ],
)
def test_voltage_limits(edition, kv, expected):
    limits = STANDARDS[f"ieee519-{edition}"].voltage_limits(Connection(kv), np.array([5.0]))
    assert (limits.individual[0], limits.total) == expected


def site(pcc=None, **more):
    sections = {
        "buses": {"L": {"kv": 0.4}},
        "transformers": {"T": transformer(x_over_r=float("inf"))},
        "loads": {"drive": {"bus": "L", "kw": 300, "pf": 1, "spectrum": "s"}},
        "spectra": {"s": SIX_PULSE},
        "pcc": {"P": {"bus": "S", "through": "T"} | (pcc or {})},
    }
    return case_of(**sections | more)


def test_short_circuit_current_comes_from_the_supply_alone():
    case = site({"bus": "L"}, capacitors={"C": {"bus": "L", "kvar": 300}})
    mva = 1 / (1 / 100 + 0.05 / 1)
    assert harmonix.check(case).tables["pcc"]["sc_ka"] == approx([mva / 0.4 / 3**0.5])


def test_a_ratio_on_a_boundary_takes_the_higher_row():
    case = site({"demand_a": 1e5 / 10 / 3**0.5 / 50 * (1 + 1e-11)})
    assert harmonix.check(case).tables["compliance"].where(quantity="tdd")["limit"] == [12]


def test_demand_is_the_largest_current_of_all_scenarios_even_when_one_is_picked():
    case = site(scenarios={"light": {"loads": {"drive": {"kw": 100}}}})
    result = harmonix.check(case, scenarios=["light"])
    fifth = result.tables["compliance"].where(quantity="current_harmonic", order=5)
    assert fifth["value"] == approx([20 / 3], rel=1e-3)
    assert "assumption: pcc.P: the demand current" in notes_of(result)


def test_the_worst_phase_is_judged_against_nominal_voltage():
    case = case_of(
        sources={"grid": {"bus": "S", "sc_mva": 100, "x_over_r": float("inf"), "voltage_pu": 1.08}},
        current_sources={"I": {"bus": "S", "phases": "b", "amps": 100, "spectrum": "s"}},
        spectra={"s": {"orders": {5: 10}}},
        pcc={"P": {"bus": "S", "demand_a": 200}},
    )
    table = harmonix.check(case).tables["compliance"].where(order=5)
    assert table["value"] == approx([100 * 50 / (1e4 / 3**0.5), 5])
    assert list(table["phase"]) == ["b", "b"]
    assert table["margin_pct"][1] == approx(100 * (1 - 5 / 7))


def test_nothing_passes_vacuously():
    with pytest.raises(harmonix.InputError, match="has no PCC"):
        harmonix.check(case_of())
    with pytest.raises(harmonix.InputError, match="no PCC is energised"):
        harmonix.check(site({"bus": "L"}, transformers={"T": transformer(in_service=False)}))
    with pytest.raises(harmonix.InputError, match="Give demand_a"):
        harmonix.check(site(loads={}))
    assert "nothing injects" in notes_of(harmonix.check(site({"demand_a": 9}, loads={})))


def test_other_buses_fail_a_study_only_when_marked_sensitive():
    loads = {"drive": {"bus": "L", "kw": 900, "pf": 1, "spectrum": "s"}}
    for sensitive in (False, True):
        case = site(
            {"demand_a": 400}, loads=loads, buses={"L": {"kv": 0.4, "sensitive": sensitive}}
        )
        assert harmonix.check(case).passed != sensitive


@pytest.mark.parametrize("connection", ["wye", "wye_ungrounded", "delta"])
def test_capacitor_duty_uses_every_order(connection):
    case = case_of(
        sources={"grid": {"bus": "S", "ideal": True, "spectrum": "v"}},
        spectra={"v": {"orders": {5: 12, 7: 9}}},
        capacitors={"C": {"bus": "S", "kvar": 500, "connection": connection}},
        pcc={"P": {"bus": "S", "demand_a": 100}},
    )
    table = harmonix.check(case).tables["compliance"].where(location="capacitors.C")
    v, h = np.array([1, 0.12, 0.09]), np.array([1, 5, 7])
    expected = [np.linalg.norm(v), v.sum(), np.linalg.norm(v * h), (h * v**2).sum()]
    assert table["value"] == approx(100 * np.array(expected))
    assert list(table["verdict"]) == ["pass", "fail", "pass", "pass"]
