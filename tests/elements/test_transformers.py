import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support.cases import INF, amps, case_of, line, ohms, transformer, volts

IDEAL = {"grid": {"bus": "S", "ideal": True}}
LOW = {"L": {"kv": 0.4}}
Z = 0.008j  # 5 % of 1000 kVA at 400 V


def transformer_case(group, **fields):
    return case_of(
        buses=LOW, sources=IDEAL, transformers={"T": transformer(group, x_over_r=INF, **fields)}
    )


@pytest.mark.parametrize(("pulses", "shifts"), [(18, (-20, 0, 20)), (24, (-22.5, -7.5, 7.5, 22.5))])
def test_phase_shifted_bridges_leave_only_their_characteristic_orders(pulses, shifts):
    orders = [h for k in range(1, 9) for h in (6 * k - 1, 6 * k + 1)]
    case = case_of(
        buses={f"L{k}": {"kv": 0.4} for k in range(len(shifts))},
        transformers={
            f"T{k}": transformer("Dd0", f"L{k}", shift_deg=s) for k, s in enumerate(shifts)
        },
        loads={
            f"D{k}": {"bus": f"L{k}", "kw": 300, "pf": 0.9, "spectrum": "s", "connection": "delta"}
            for k in range(len(shifts))
        },
        spectra={"s": {"orders": {h: 100 / h for h in orders}}},
    )
    result = harmonix.harmonics(case)
    for h in orders:
        share = 1 / h if h % pulses in (1, pulses - 1) else 0
        assert abs(amps(result, "grid", "S", h) / amps(result, "grid", "S")) == approx(
            [share] * 3, abs=1e-9
        )


@pytest.mark.parametrize(
    ("group", "fields", "expected"),
    [
        ("Dyn1", {}, 3 * Z),
        ("Dyn1", {"z0_over_z1": 0.85}, 3 * 0.85 * Z),
        ("Dyn1", {"to_grounding_r_ohm": 2, "to_grounding_x_ohm": 1}, 3 * Z + 6 + 9j),
        ("Yzn11", {"z0_over_z1": 0.1}, 3 * 0.1 * Z),
        ("YNyn0", {"from_grounding_r_ohm": 625}, 3 * Z + 3),
    ],
)
def test_zero_sequence_impedance(group, fields, expected):
    assert ohms(transformer_case(group, **fields), "L", 3, sequence="zero") == approx(expected)


def test_three_windings_have_the_pairwise_impedances_that_they_were_given():
    fields = transformer(
        "YNyn0d1", x_over_r=INF, tertiary="M", from_tertiary_z_pct=9, to_tertiary_z_pct=3
    )
    case = case_of(buses=LOW | {"M": {"kv": 1}}, sources=IDEAL, transformers={"T": fields})
    assert (ohms(case, "L", 1), ohms(case, "M", 1)) == approx((Z, 0.09j))
    # In the star equivalent 5.5, -0.5 and 3.5 %, the delta shorts the zero sequence of its arm.
    assert ohms(case, "L", 1, sequence="zero") == approx(0.0016j * (-0.5 + 5.5 * 3.5 / 9))
    assert np.angle(volts(harmonix.loadflow(case), "M")[0], deg=True) == approx(-30)


def test_a_centre_tap_gives_opposite_halves_and_its_full_winding_impedance():
    fields = transformer("centre_tapped", kva=50, z_pct=2, x_over_r=INF, from_phases="b")
    load = {
        "bus": "L",
        "phases": "ab",
        "connection": "delta",
        "kw": 0,
        "kvar": 50,
        "model": "constant_impedance",
    }
    case = case_of(
        buses={"L": {"kv": 0.24, "phase_kv": 0.12}},
        sources=IDEAL,
        transformers={"T": fields},
        loads={"D": load},
    )
    half = 120 / 1.02 * np.exp(-2j * np.pi / 3)
    assert volts(harmonix.loadflow(case), "L") == approx([half, -half])


def test_an_open_delta_bank_makes_three_balanced_line_voltages():
    at = volts(harmonix.loadflow(transformer_case("open_delta_open_delta")), "L")
    assert at - np.roll(at, -1) == approx(400 * np.exp(1j * np.radians([30, -90, 150])))


@pytest.mark.parametrize(("place", "x_pu"), [("to", 0.05), ("core", 0.025)])
def test_magnetising_branch(place, x_pu):
    case = transformer_case("Dyn1", no_load_loss_pct=0.3, magnetising_pct=2, magnetising_at=place)
    totals = harmonix.loadflow(case).tables["totals"]
    expected = 1000 / (1j * x_pu + 1 / (0.003 - 0.02j)).conjugate()
    assert complex(totals["supply_kw"][0], totals["supply_kvar"][0]) == approx(expected)


def regulated(**fields):
    return case_of(
        buses={"R": {"kv": 10}, "B": {"kv": 10}},
        sources=IDEAL,
        regulators={"VR": {"from": "S", "to": "R"} | fields},
        lines={"L": line("R", "B", length_km=8)},
        loads={"D": {"bus": "B", "kw": 1800, "pf": 0.9, "connection": "delta"}},
    )


@pytest.mark.parametrize("connection", ["wye", "open_delta"])
def test_line_drop_control_holds_the_voltage_at_the_load(connection):
    pt_ratio = (1e4 / 3**0.5 if connection == "wye" else 1e4) / 120
    volts_per_ohm = 200 / pt_ratio * (1 if connection == "wye" else 3**0.5)
    control = {"set_volt": 122, "band_volt": 1, "pt_ratio": pt_ratio, "ct_amp": 200}
    case = regulated(
        connection=connection, r_volt=1.6 * volts_per_ohm, x_volt=3.2 * volts_per_ohm, **control
    )
    result = harmonix.loadflow(case)
    at = volts(result, "B")
    assert abs(at - np.roll(at, -1)) / 1e4 * 120 == approx([122] * 3, abs=0.5)
    ratio = result.tables["taps"]["ratio"][0]
    assert 1.06 < ratio < 1.08
    fixed = regulated(connection=connection, taps=result.tables["taps"]["tap"].tolist())
    assert ohms(case, "B", 5) == approx(ohms(fixed, "B", 5))


def test_a_regulator_that_is_not_ideal_adds_its_impedance():
    with_z = regulated(taps=8, kva=5000, z_pct=0.5, x_over_r=INF)
    assert ohms(with_z, "R", 1) == approx(0.1j, rel=0.01)
    assert abs(volts(harmonix.loadflow(regulated(taps=[8, 0, -8])), "R")) == approx(
        np.array([1.05, 1, 0.95]) * 1e4 / 3**0.5
    )


def test_a_band_narrower_than_a_step_is_no_solution():
    with pytest.raises(harmonix.NoSolutionError, match="hunts"):
        harmonix.loadflow(regulated(set_volt=120.3, band_volt=0.1, pt_ratio=1e4 / 3**0.5 / 120))
