"""The limits beyond the basic IEEE 519 tables, against the published values."""

import numpy as np
import pytest

import harmonix
from tests.support.cases import INF, case_of, notes_of, problems, text_of, transformer


def sections(orders, kv=10, bus=None, pcc=None, **more):
    """1 ohm per order at 10 kV; Isc/IL is 58 there, and each order is in percent of I_L."""
    return {
        "buses": {"S": {"kv": kv} | (bus or {})},
        "current_sources": {"x": {"bus": "S", "amps": 100, "spectrum": "s"}},
        "spectra": {"s": {"orders": orders}},
        "pcc": {"u": {"bus": "S", "demand_a": 100} | (pcc or {})},
    } | more


def limits(orders, quantity="voltage_harmonic", scenario="base", **options):
    table = (
        harmonix.check(case_of(**sections(orders, **options)))
        .tables["compliance"]
        .where(scenario=scenario, location="u")
    )
    each = table.where(quantity=quantity)
    total = table.where(quantity="voltage_thd" if quantity[0] == "v" else "tdd")
    return dict(zip(each["order"].tolist(), each["limit"].tolist())) | {
        "total": next(iter(total["limit"]), None)
    }


EVERY = dict.fromkeys(range(2, 51), 1)
COMPATIBILITY = {
    2: 2,
    3: 5,
    4: 1,
    5: 6,
    6: 0.5,
    7: 5,
    8: 0.5,
    9: 1.5,
    10: 0.5,
    11: 3.5,
    13: 3,
    15: 0.4,
    17: 2,
    19: 1.761,
    21: 0.3,
    27: 0.2,
    45: 0.2,
    49: 0.518,
    50: 0.3,
    "total": 8,
}
MV = {
    2: 1.8,
    3: 4,
    5: 5,
    7: 4,
    8: 0.5,
    9: 1.2,
    10: 0.47,
    11: 3,
    13: 2.5,
    15: 0.3,
    17: 1.7,
    21: 0.2,
    45: 0.2,
    49: 0.459,
    50: 0.27,
    "total": 6.5,
}
HV = {
    2: 1.4,
    3: 2,
    4: 0.8,
    5: 2,
    7: 2,
    8: 0.4,
    9: 1,
    10: 0.35,
    11: 1.5,
    13: 1.5,
    17: 1.2,
    45: 0.2,
    49: 0.416,
    50: 0.198,
    "total": 3,
}
EN = {
    2: 2,
    3: 5,
    4: 1,
    5: 6,
    6: 0.5,
    7: 5,
    9: 1.5,
    11: 3.5,
    13: 3,
    15: 0.5,
    17: 2,
    19: 1.5,
    21: 0.5,
    24: 0.5,
    25: 1.5,
    26: None,
    27: None,
    "total": 8,
}


@pytest.mark.parametrize(
    "standard, kv, published",
    [
        ("iec61000-2-2", 1, COMPATIBILITY),
        ("IEC 61000-2-4", 35, COMPATIBILITY),
        ("iec61000-3-6", 1.001, MV),
        ("iec61000-3-6", 35, MV),
        ("iec61000-3-6", 35.01, HV),
        ("en50160", 36, EN),
        ("en50160-2019", 1, EN | {15: 1, 21: 0.75}),
        ("en50160-2019", 1.001, EN),
    ],
)
def test_voltage_levels(standard, kv, published):
    found = limits(EVERY, kv=kv, standard=standard)
    assert {key: found.get(key) for key in published} == pytest.approx(published, abs=6e-4)
    assert limits(EVERY, "current_harmonic", kv=kv, standard=standard) == {"total": None}


@pytest.mark.parametrize(
    "standard, kv",
    [("iec61000-2-2", 1.001), ("iec61000-2-4", 35.01), ("iec61000-3-6", 1), ("en50160", 36.01)],
)
def test_a_standard_is_refused_outside_its_voltages(standard, kv):
    assert (
        "Name another standard"
        in problems(text_of(**sections({5: 1}, kv=kv, standard=standard)))[0]
    )


def test_en_50160_is_on_the_fundamental_and_stops_at_order_40():
    sources = {"grid": {"bus": "S", "sc_mva": 100, "x_over_r": INF, "voltage_pu": 0.95}}
    table = harmonix.check(
        case_of(**sections({40: 1, 41: 1}, standard="en50160", sources=sources))
    ).tables["compliance"]
    assert table["value"] == pytest.approx([100 * 40 / (0.95 * 1e4 / 3**0.5)])


def test_a_utility_table_replaces_what_it_gives():
    own = {"name": "Rule 7", "voltage_pct": {5: 2, 5.5: 0.2}, "tdd_pct": 9}
    assert limits({5: 1, 5.5: 1, 7: 1}, limits=own) == {5: 2, 5.5: 0.2, 7: 3, "total": 5}
    assert limits(
        {5: 1}, "current_harmonic", limits=own, pcc={"limits": {"current_others_pct": 6}}
    ) == {5: 6, "total": 9}
    assert limits({5: 1, 7: 1}, limits=own, standard="utility") == {5: 2, "total": None}
    assert "needs a table" in problems(text_of(**sections({5: 1}, standard="utility")))[0]


def test_generation_takes_the_lowest_row():
    assert limits({5: 1}, "current_harmonic", pcc={"generation": True}) == {5: 4, "total": 5}


@pytest.mark.parametrize(
    "standard, pulses, fifth, factor",
    [
        ("1992", 12, 2.5, 2**0.5),
        ("1992", 12, 2.51, 1),
        ("1992", 24, 0, 2),
        ("2014", 12, 2.5, 1.4),
        ("2014", 24, 1, 2),
    ],
)
def test_the_pulse_allowance_needs_the_other_orders_under_a_quarter(
    standard, pulses, fifth, factor
):
    options = {"standard": f"ieee519-{standard}", "pcc": {"pulses": pulses}}
    found = limits({5: fifth, 23: 1}, "current_harmonic", **options)
    assert (found[23], found.get(5, 10), found["total"]) == pytest.approx((1.5 * factor, 10, 12))
    assert (
        "no allowance"
        in notes_of(harmonix.check(case_of(**sections({5: fifth, 23: 1}, **options))))
    ) == (factor == 1)


def test_only_1992_allows_more_for_a_short_time():
    brief = {"scenarios": {"start": {"short_duration": True}}}
    assert limits({5: 1}, scenario="start", standard="ieee519-1992", **brief) == {
        5: 4.5,
        "total": 7.5,
    }
    assert limits({5: 1}, "current_harmonic", "start", standard="ieee519-1992", **brief) == {
        5: 15,
        "total": 18,
    }
    assert limits({5: 1}, standard="ieee519-1992", **brief) == {5: 3, "total": 5}
    assert limits({5: 1}, scenario="start", **brief) == {5: 3, "total": 5}
    assert "usual limits apply" in notes_of(harmonix.check(case_of(**sections({5: 1}, **brief))))


@pytest.mark.parametrize(
    "kind, expected",
    [
        ("special", {5: 3, "total": 3}),
        ("general", {5: 3, "total": 5}),
        ("dedicated", {"total": 10}),
    ],
)
def test_low_voltage_system_classes(kind, expected):
    assert limits({5: 1}, kv=1, bus={"system_class": kind}, standard="ieee519-1992") == expected
    assert (
        "up to 1 kV"
        in problems(text_of(**sections({5: 1}, kv=1.001, bus={"system_class": kind})))[0]
    )


@pytest.mark.parametrize(
    "own",
    [{"standard": "en50160"}, {"pulses": 12}, {"standard": "utility", "limits": {"thd_pct": 3}}],
)
def test_several_pccs_keep_their_own_rules_and_the_designer_follows_them(own):
    case = case_of(
        buses={"L": {"kv": 0.48}},
        transformers={"T": transformer()},
        loads={"d": {"bus": "L", "kw": 600, "pf": 0.8, "spectrum": "typical_6_pulse"}},
        capacitors={"C": {"bus": "L", "kvar": 150}},
        pcc={
            "mv": {"bus": "S", "standard": "iec61000-3-6"},
            "lv": {"bus": "L", "through": "T", "demand_a": 1200} | own,
        },
    )
    before, design = harmonix.check(case), harmonix.design_filter(case, bus="L")
    assert not before.passed and design.passed and harmonix.check(design.case).passed
    assert set(before.tables["compliance"].where(location="mv")["standard"]) == {"iec61000-3-6"}
    assert np.isnan(before.tables["pcc"]["demand_a"][0])


def test_healthy_capacitors_do_not_pass_a_case_whose_table_limits_nothing():
    own = {"standard": "utility", "limits": {"voltage_pct": {7: 2}}}
    case = case_of(**sections({5: 1}, capacitors={"C": {"bus": "S", "kvar": 100}}, **own))
    with pytest.raises(harmonix.InputError, match="no limit applies"):
        harmonix.check(case)
