"""Machines, sources, load models and passive branches, against closed forms."""

import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support.cases import INF, case_of, line, notes_of, ohms, problems, text_of, volts

IDEAL = {"grid": {"bus": "S", "ideal": True}}
# The motor of Hosseinimanesh (2015), 2.9.5.
CAGE = {"rs_ohm": 5.0288, "xs_ohm": 20.1153, "rr_ohm": 5.3479, "xr_ohm": 20.1153, "xm_ohm": 704.04, "rm_ohm": 6275.97}  # fmt: skip
MACHINE = {
    "bus": "S",
    "mva": 10,
    "xd_subtransient_pu": 0.15,
    "xq_subtransient_pu": 0.25,
    "r_pu": 0.01,
}


def parallel(*impedances):
    return 1 / sum(1 / z for z in impedances)


def kva_into(case, element):
    (row,) = harmonix.loadflow(case).tables["power"].where(element=element).rows()
    return complex(row["kw"], row["kvar"])


def cage_ohm(h, slip, cage_r=0, cage_x=0):
    rotor = 5.3479 * (1 + cage_r * slip) / slip + 20.1153j * h * (1 + cage_x * slip)
    return (
        5.0288
        + 20.1153j * h
        + parallel(rotor, 704.04j * h, 6275.97 * (3 / (4 * h) + 1 / (4 * h**2)))
    )


@pytest.mark.parametrize(("sequence", "sign"), [("positive", -1), ("negative", 1)])
def test_a_motor_has_harmonic_slip_and_cage_factors(sequence, sign):
    case = case_of(motors={"M": {"bus": "S", "slip": 0.02, "cage_r": 1.5, "cage_x": -0.2} | CAGE})
    expected = cage_ohm(5, (5 + sign * 0.98) / 5, 1.5, -0.2)
    assert ohms(case, "S", 5, sequence=sequence) == approx(parallel(expected, 5j), rel=1e-10)


def test_a_motors_slip_follows_its_power_and_voltage():
    source = {"grid": {"bus": "S", "ideal": True, "voltage_pu": 0.9}}
    expected = 9e3**2 / cage_ohm(1, 0.03).conjugate() / 1e3
    for running in ({"slip": 0.03}, {"kw": expected.real}):
        assert kva_into(
            case_of(sources=source, motors={"M": {"bus": "S"} | CAGE | running}), "M"
        ) == approx(expected)
    assert (
        "beyond what this circuit"
        in problems(text_of(motors={"M": {"bus": "S", "kw": 5000} | CAGE}))[0]
    )


def test_a_nameplate_motor_is_its_locked_rotor_impedance_and_says_what_it_assumed():
    motor = {"bus": "S", "hp": 1000, "efficiency_pct": 95, "pf": 0.8, "locked_rotor_kva_per_hp": 5}
    case = case_of(motors={"M": motor})
    assert kva_into(case, "M") == approx(745.699872 / 0.95 * (1 + 0.75j))
    assert ohms(case, "S", 7) == approx(parallel(20 * (0.2 + 7j * 0.96**0.5), 7j))
    assert ohms(case, "S", 7, sequence="zero") == approx(7j)
    assert "locked_rotor_pf 0.2" in notes_of(harmonix.scan(case))


def test_a_machine_at_harmonics_is_subtransient_and_only_its_grounding_reactance_grows():
    grounded = {"connection": "wye", "x0_pu": 0.05, "grounding_r_ohm": 4, "grounding_x_ohm": 1}
    case = case_of(machines={"G": MACHINE | {"kw": 0, "kvar": 0} | grounded})
    assert ohms(case, "S", 5) == approx(parallel(0.1 + 10j, 5j))
    assert ohms(case, "S", 3, sequence="zero") == approx(parallel(0.1 + 1.5j + 12 + 9j, 3j))


@pytest.mark.parametrize(("limits", "held"), [({}, True), ({"max_kvar": 1000}, False)])
def test_a_pv_machine_holds_its_voltage_until_its_reactive_limit(limits, held):
    case = case_of(
        machines={"G": MACHINE | {"control": "pv", "kw": 8000, "voltage_pu": 1.03} | limits}
    )
    q = 1.03**2 - (1.03**2 - 0.08**2) ** 0.5 if held else 0.01
    assert kva_into(case, "G") == approx(-1e5 * complex(0.08, q))
    assert ("reactive limit" in notes_of(harmonix.loadflow(case))) != held


def test_machines_on_one_bus_share_reactive_power_by_rating():
    holding = MACHINE | {"control": "pv", "kw": 0, "voltage_pu": 1.02}
    case = case_of(machines={"A": holding, "B": holding | {"mva": 30}})
    assert (kva_into(case, "A"), kva_into(case, "B")) == approx((-510j, -1530j), rel=1e-5)
    rivals = {"A": holding, "B": holding | {"voltage_pu": 1}}
    assert "holds this bus at 1.02" in problems(text_of(machines=rivals))[0]


def test_a_slack_machine_feeds_an_island_and_unbalance_meets_its_negative_sequence():
    load = {
        "bus": "S",
        "phases": "bc",
        "connection": "delta",
        "kw": 1000,
        "pf": 1,
        "model": "constant_impedance",
    }
    case = case_of(
        sources={},
        machines={"G": MACHINE | {"control": "slack", "angle_deg": 20}},
        loads={"D": load},
    )
    at, a = volts(harmonix.loadflow(case), "S"), np.exp(2j * np.pi / 3)
    positive, negative = at @ [1, a, a * a] / 3, at @ [1, a * a, a] / 3
    assert positive == approx(1e4 / 3**0.5 * np.exp(1j * np.radians(20)))
    assert negative / positive == approx((0.1 + 2j) / (100.1 + 2j))


def test_two_sources_share_the_load_by_their_impedances():
    weak = {"bus": "S", "sc_mva": 50, "x_over_r": INF}
    case = case_of(
        sources={"A": weak, "B": weak | {"sc_mva": 150}},
        loads={"D": {"bus": "S", "kw": 400, "pf": 1}},
    )
    assert (kva_into(case, "A"), kva_into(case, "B")) == approx((-100, -300))


def test_background_distortion_is_magnified_by_a_series_resonance_and_attributed_to_the_source():
    case = case_of(
        sources={"grid": {"bus": "S", "sc_mva": 100, "x_over_r": INF, "spectrum": "v"}},
        spectra={"v": {"orders": {5: [2, 30]}}},
        capacitors={"C": {"bus": "S", "kvar": 2000}},
    )
    result = harmonix.harmonics(case)
    assert volts(result, "S", 5) == approx(
        2 * 200 / 3**0.5 * np.exp(1j * np.radians([30, 150, -90]))
    )
    assert result.tables["contributions"].where(element="grid")["share_pct"] == approx([100] * 3)


def test_tabulated_impedances_are_interpolated_and_say_so():
    table = {5: [2, 8], 7: [4, -6]}
    case = case_of(
        sources={"grid": {"bus": "S", "sc_mva": 100, "x_over_r": INF, "impedance_by_order": table}}
    )
    assert [ohms(case, "S", h) for h in (1, 3, 6, 14)] == approx([1j, 1 + 4.5j, 3 + 1j, 4 - 3j])
    assert "linear between its tabulated orders" in notes_of(harmonix.scan(case))
    load = {"bus": "S", "kw": 1, "pf": 1, "impedance_by_order": table}
    assert ohms(case_of(loads={"D": load}), "S", 5) == approx(parallel(2 + 8j, 5j))


def test_a_source_that_holds_its_voltage_keeps_its_impedance_for_harmonics():
    source = {"bus": "S", "sc_mva": 100, "x_over_r": INF, "holds_voltage": True}
    case = case_of(
        sources={"grid": source},
        loads={"D": {"bus": "S", "mw": 20, "pf": 0.8, "harmonic_model": "none"}},
    )
    assert harmonix.loadflow(case).tables["bus_voltages"]["v_pu"] == approx([1] * 3)
    assert ohms(case, "S", 5) == approx(5j)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"model": "zip", "zip_p": [0.5, 0.3, 0.2], "zip_q": [1, 0, 0]}, 76 + 32j),
        ({"model": "exponential", "p_exponent": 1, "q_exponent": 3}, 80 + 25.6j),
        ({"max_pu": 0.5, "model": "constant_current"}, (100 + 50j) * 0.5 * 1.6**2),
        ({"min_pu": 0.9, "impedance_below_pu": 0}, (100 + 50j) * (0.8 / 0.9) ** 2),
    ],
)
def test_load_models_at_low_voltage(fields, expected):
    source = {"grid": {"bus": "S", "ideal": True, "voltage_pu": 0.8}}
    case = case_of(sources=source, loads={"D": {"bus": "S", "kw": 100, "kvar": 50} | fields})
    assert kva_into(case, "D") == approx(expected)


def test_a_load_along_a_line_drops_as_much_voltage_as_one_spread_evenly():
    sections = {
        "sources": IDEAL,
        "buses": {"B": {"kv": 10}},
        "lines": {"L": line("S", "B", length_km=10, x1_ohm_per_km=0)},
    }
    load = {"along": "L", "kw": 1000, "pf": 1, "model": "constant_current"}
    result = harmonix.loadflow(case_of(loads={"D": load}, **sections))
    assert abs(volts(result, "B")) == approx([(1e4 - 100 * 2 / 2) / 3**0.5] * 3)


def test_reactors():
    case = case_of(
        sources=IDEAL,
        buses={"B": {"kv": 10}},
        series_reactors={"X": {"from": "S", "to": "B", "z_pct": 4, "kva": 2000, "x_over_r": 50}},
        reactors={"Q": {"bus": "S", "kvar": 500, "x_over_r": 100, "connection": "delta"}},
    )
    assert kva_into(case, "Q") == approx(5 + 500j)
    assert ohms(case, "B", 3) == approx(0.04 + 6j)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"r_ohm": 1, "x_ohm": 2, "xc_ohm": 50}, 1),
        (
            {"l_mh": 10, "c_uf": 100, "capacitor": "parallel"},
            parallel(6j * np.pi, -1e4j / 600 / np.pi),
        ),
        ({"x_ohm": 2, "parallel_r_ohm": 10}, 5 + 5j),
        (
            {"r_matrix_ohm": [[2], [1, 2], [1, 1, 2]], "x_matrix_ohm": [[3], [1, 3], [1, 1, 3]]},
            1 + 10j,
        ),
    ],
)
def test_a_general_branch_in_series_or_to_ground(fields, expected):
    between = case_of(
        sources=IDEAL, buses={"B": {"kv": 10}}, branches={"Z": {"from": "S", "to": "B"} | fields}
    )
    assert ohms(between, "B", 5) == approx(expected)
    assert ohms(case_of(branches={"Z": {"from": "S"} | fields}), "S", 5) == approx(
        parallel(expected, 5j)
    )


def test_modes_separate_two_resonances_and_name_their_buses():
    case = case_of(
        buses={"A": {"kv": 10}, "B": {"kv": 10}},
        sources={"grid": {"bus": "S", "sc_mva": 1e6, "x_over_r": 10}},
        lines={name: line("S", name, r1_ohm_per_km=0.02, x1_ohm_per_km=1) for name in "AB"},
        capacitors={"A": {"bus": "A", "kvar": 4000}, "B": {"bus": "B", "kvar": 1000}},
    )
    modes = harmonix.scan(case, modal=True).tables["modes"]
    leading = modes.take(modes["participation_pct"] > 99)
    assert (
        list(leading["bus"]) == ["A", "B"] and list(leading["mode"]) == [1, 2] and len(modes) == 6
    )
    assert leading["order"] == approx([5, 10], rel=1e-4)
    assert leading["z_pu"] == approx([25 / 0.02 / 100, 100 / 0.02 / 100], rel=1e-3)
