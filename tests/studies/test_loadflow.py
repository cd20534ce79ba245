import cmath
import math

import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support.cases import case_of, line, notes_of, transformer, volts

PHASE_VOLTS = 1e4 / math.sqrt(3)


def two_bus_pu(p, q):
    """The upper root for a load of p + jq behind a reactance of 1 pu."""
    return math.sqrt(0.5 - q + math.sqrt(0.25 - q - p**2))


@pytest.mark.parametrize(("mw", "mvar"), [(5, 2), (30, 10), (49.5, 0), (10, -20)])
def test_constant_power_matches_the_closed_form_up_to_the_nose(mw, mvar):
    result = harmonix.loadflow(case_of(loads={"L": {"bus": "S", "mw": mw, "mvar": mvar}}))
    assert abs(volts(result, "S")) == approx([PHASE_VOLTS * two_bus_pu(mw / 100, mvar / 100)] * 3)
    assert result.tables["totals"]["supply_kw"] == approx([1e3 * mw])


@pytest.mark.parametrize(
    ("model", "expected_pu"), [("constant_impedance", 1 / 1.2), ("constant_current", 0.8)]
)
@pytest.mark.parametrize("connection", ["wye", "wye_ungrounded", "delta"])
def test_other_models(model, expected_pu, connection):
    load = {"bus": "S", "kw": 0, "mvar": 20, "model": model, "connection": connection}
    result = harmonix.loadflow(case_of(loads={"L": load}))
    assert result.tables["bus_voltages"]["v_pu"] == approx([expected_pu] * 3)


def test_collapse_names_the_worst_bus_and_the_load_that_it_can_carry():
    case = case_of(
        buses={"far": {"kv": 10}},
        lines={"L": line("S", "far", r1_ohm_per_km=0, x1_ohm_per_km=1)},
        loads={"near": {"bus": "S", "kw": 1, "pf": 1}, "big": {"bus": "far", "mw": 50, "pf": 1}},
    )
    with pytest.raises(harmonix.NoSolutionError, match=r'bus "far".* 50 % of the load'):
        harmonix.loadflow(case)


def test_losses_and_power_factor():
    case = case_of(
        buses={"B": {"kv": 10}},
        sources={"grid": {"bus": "S", "ideal": True}},
        lines={"L": line("S", "B", r1_ohm_per_km=3, x1_ohm_per_km=4)},
        loads={"heater": {"bus": "B", "kw": 1000, "pf": 1, "model": "constant_impedance"}},
    )
    tables = harmonix.loadflow(case).tables
    amps = PHASE_VOLTS / abs(103 + 4j)
    assert tables["losses"]["loss_kw"] == approx([3 * 3 * amps**2 / 1e3])
    assert tables["totals"]["pf"] == approx([103 / abs(103 + 4j)])
    assert tables["flows"].where(element="L")["i_amp"] == approx([amps] * 6)


@pytest.mark.parametrize(
    "group",
    ["YNyn0", "Yy0", "Dd0", "Dyn1", "Dyn5", "Dyn11", "YNd1", "Yd11", "YNyn6", "Dzn0", "Yzn11", "ZNyn1"],
)  # fmt: skip
def test_clock_number_tap_and_ratio(group):
    fields = transformer(group, tap_pct=5, to_kv=0.42)
    result = harmonix.loadflow(case_of(buses={"L": {"kv": 0.4}}, transformers={"T": fields}))
    lag = 30 * int(group.lstrip("YNDZyndz"))
    expected = [cmath.rect(420 / 1.05 / 3**0.5, math.radians(-lag - 120 * k)) for k in range(3)]
    assert volts(result, "L") == approx(expected)


def test_ideal_source_transformer_and_switch_drop_no_voltage():
    case = case_of(
        buses={"L": {"kv": 0.4}, "M": {"kv": 0.4}},
        sources={"grid": {"bus": "S", "ideal": True}},
        transformers={"T": transformer("Dd0", z_pct=0)},
        switches={"Q": {"from": "L", "to": "M"}},
        loads={"load": {"bus": "M", "kw": 900, "pf": 0.8, "connection": "delta"}},
    )
    tables = harmonix.loadflow(case).tables
    assert tables["bus_voltages"]["v_pu"] == approx(np.ones(9), abs=1e-12)
    assert tables["flows"].where(element="Q")["i_amp"] == approx([1125 / 0.4 / 3**0.5] * 6)


def test_parallel_switches_share_the_current_and_say_so():
    tie = {"from": "S", "to": "B"}
    loads = {"load": {"bus": "B", "kw": 900, "pf": 1}}
    result = harmonix.loadflow(
        case_of(buses={"B": {"kv": 10}}, switches={"1": tie, "2": tie}, loads=loads)
    )
    assert result.tables["power"].where(section="switches", bus="S")["kw"] == approx([450, 450])
    assert "divide evenly" in notes_of(result)


def test_two_ideal_sources_on_one_bus_are_refused():
    ideal = {"bus": "S", "ideal": True}
    with pytest.raises(harmonix.InputError, match=r"sources\.A, sources\.B form a loop"):
        harmonix.loadflow(case_of(sources={"A": ideal, "B": ideal}))


def test_an_explicit_zero_is_not_the_default():
    lines = {"L": line("S", "B", c1_nf_per_km=300, c0_nf_per_km=0, r0_ohm_per_km=0)}
    source = {"bus": "S", "sc_mva": 100, "x_over_r": 0, "z0_over_z1": 0}
    case = case_of(buses={"B": {"kv": 10}}, lines=lines, sources={"grid": source})
    table = harmonix.scan(case, buses=["B"], sequence="zero", start=40, stop=40).tables["scan"]
    assert (table["r_ohm"][0], table["x_ohm"][0]) == approx((0, 40 * 1.2), abs=1e-9)
