"""Indices and headroom, against worked examples and closed forms."""

import numpy as np
import pytest

import harmonix
from harmonix.compliance.indices.telephone import category, tif_weights
from tests.support.cases import INF, case_of, line, notes_of, transformer

PCC = {"u": {"bus": "S", "demand_a": 100}}
IDEAL = {"grid": {"bus": "S", "sc_mva": INF, "x_over_r": INF}}


def drawing(orders, amps=100, bus="S", kv=10, pf=1, **more):
    load = {
        "bus": bus,
        "kva": 3**0.5 * kv * amps,
        "pf": pf,
        "model": "constant_current",
        "spectrum": "s",
    }
    return case_of(loads={"d": load}, spectra={"s": {"orders": orders}}, pcc=PCC, **more)


def row(case, table):
    return harmonix.check(case).tables[table].rows()[0]


def test_the_k_factor_example():
    orders = {5: 19, 7: 13, 11: 8, 13: 5, 17: 3, 19: 2, 23: 1, 25: 0.9}
    case = drawing(
        orders,
        1000 / 3**0.5 / 0.4,
        "L",
        0.4,
        buses={"L": {"kv": 0.4}},
        transformers={"T": transformer()},
    )
    found = row(case, "transformers")
    assert [
        found[key]
        for key in ("k_on_fundamental", "k_factor", "simple_derating", "harmonic_current_pct")
    ] == pytest.approx([4.436, 4.171, 0.7074, 25.18], 2e-4)
    assert found["max_current_pu"] == pytest.approx(0.7074**0.5, 1e-4)
    squares = {1: 1e4} | {h: size**2 for h, size in orders.items()}
    assert found["stray_loss_factor"] == pytest.approx(
        sum(s * h**0.8 for h, s in squares.items()) / sum(squares.values())
    )
    assert (found["k_rating_needed"], found["five_percent_rule"]) == (9, "fail")
    assert "transformers.T: loaded beyond" in notes_of(harmonix.check(case))


def test_tif_weights_and_categories():
    assert tif_weights(
        np.array([60, 300, 420, 660, 1000, 1500, 2580, 3000, 5000])
    ) == pytest.approx([0.5, 225, 650, 2260, 5000, 6680, 10600, 9670, 840])
    assert list(map(category, (10_000, 10_001, 25_000, 25_001))) == ["I", "II", "II", "III"]


@pytest.mark.parametrize("hertz, balanced, residual", [(60, 11, 3), (50, 13.2, 6)])
def test_telephone_influence_is_weighted_by_frequency(hertz, balanced, residual):
    found = row(drawing({balanced: 5, residual: 10}, frequency_hz=hertz), "telephone")
    zero = 30 if hertz == 60 else 225
    assert (found["i_t_balanced"], found["i_t_residual"]) == pytest.approx(
        (5 * 2260, 30 * zero), 1e-4
    )
    assert found["kv_t"] == pytest.approx(
        np.hypot(5 * balanced * 2260, 10 * residual * zero) / 1e3, 1e-3
    )
    assert found["category"] == "II"


def test_power_and_crest_factor():
    found = row(drawing({5: 30, 7: 40}, pf=0.8, sources=IDEAL), "power_quality")
    assert (found["pf"], found["displacement_pf"]) == pytest.approx((0.8 / 1.25**0.5, 0.8))
    assert found["current_crest_factor"] == pytest.approx(2**0.5 * 1.7 / 1.25**0.5, 1e-3)


def test_a_load_between_two_phases_is_wholly_unbalanced():
    load = {"bus": "S", "kw": 1000, "pf": 1, "phases": "ab", "connection": "delta"}
    found = row(case_of(loads={"d": load}, pcc=PCC), "power_quality")
    assert (found["current_unbalance_pct"], found["voltage_unbalance_pct"]) == pytest.approx(
        (100, 1), 1e-3
    )


def test_a_neutral_carries_three_times_the_triplens():
    cable = line("S", "L", r0_ohm_per_km=0.8, x0_ohm_per_km=1, rated_a=200, neutral_rated_a=100)
    found = row(
        drawing({3: 40, 5: 30}, bus="L", buses={"L": {"kv": 10}}, lines={"c": cable}), "cables"
    )
    assert (found["loading_pct"], found["neutral_loading_pct"]) == pytest.approx(
        (50 * 1.25**0.5, 120)
    )
    assert found["harmonic_loss_kw"] == pytest.approx(3 * (40**2 * 0.8 + 30**2 * 0.2) / 1e3)


def test_a_machine_sees_the_fifth_and_seventh_as_one_rotor_order():
    sources = {"grid": IDEAL["grid"] | {"spectrum": "v"}}
    machine = {"bus": "S", "kva": 1000, "xd_subtransient_pu": 0.2, "kw": 500, "kvar": 0}
    case = case_of(
        sources=sources,
        machines={"G": machine},
        spectra={"v": {"orders": {3: 9, 5: 5, 7: 3.5}}},
        pcc=PCC,
    )
    assert row(case, "machines")["hvf"] == pytest.approx((0.05**2 / 5 + 0.035**2 / 7) ** 0.5)
    (pair,) = harmonix.check(case).tables["rotor_harmonics"].rows()
    assert (pair["frequency_hz"], pair["backward_amp"], pair["forward_amp"]) == pytest.approx(
        (360, 5 / 3**0.5, 2.5 / 3**0.5)
    )


def test_voltage_steps():
    pulsed = {
        "bus": "S",
        "kw": 0,
        "kvar": 5000,
        "model": "constant_impedance",
        "pulsed": True,
        "in_service": False,
    }
    steps = harmonix.check(
        case_of(capacitors={"C": {"bus": "S", "kvar": 2000}}, loads={"w": pulsed}, pcc=PCC)
    ).tables["voltage_steps"]
    assert steps["event"].tolist() == ["closes", "opens"]
    assert steps["step_pct"] == pytest.approx([100 / 1.03 - 100 / 0.98, 100 - 100 / 0.98])


@pytest.mark.parametrize("amps", [10, 80])
def test_headroom_ends_where_the_fifth_meets_its_limit(amps):
    result = harmonix.headroom(drawing({5: 20}, amps), load="d")
    (found,) = result.tables["headroom"].rows()
    assert (
        found["most"] == pytest.approx(3**0.5 * 10 * 50, 1e-3)
        and "order 5 current" in found["binding"]
    )
    with pytest.raises(harmonix.InputError, match="no nonlinear load named"):
        harmonix.headroom(drawing({5: 20}), load="e")
