import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support.cases import (
    INF,
    SIX_PULSE,
    amps,
    case_of,
    line,
    notes_of,
    ohms,
    phasors,
    transformer,
    volts,
)


def drive(bus, **fields):
    return {"bus": bus, "kw": 500, "pf": 0.95, "spectrum": "s"} | fields


def study(spectrum=SIX_PULSE, **sections):
    return harmonix.harmonics(case_of(spectra={"s": spectrum}, **sections))


def test_two_six_pulse_drives_cancel_the_5th_and_7th_behind_a_30_degree_shift():
    result = study(
        buses={"Y": {"kv": 0.4}, "D": {"kv": 0.4}},
        transformers={"TY": transformer("YNyn0", "Y"), "TD": transformer("Dyn1", "D")},
        loads={"one": drive("Y"), "two": drive("D")},
    )
    first = abs(amps(result, "grid", "S"))
    for order, share in ((5, 0), (7, 0), (11, 0.09), (13, 0.07)):
        assert abs(amps(result, "grid", "S", order)) / first == approx([share] * 3, abs=1e-9)


@pytest.mark.parametrize(("group", "share"), [("Dyn1", 0), ("YNyn0", 0.5)])
def test_triplens_stop_at_a_delta(group, share):
    result = study(
        {"orders": {3: 50}},
        buses={"L": {"kv": 0.4}},
        transformers={"T": transformer(group)},
        loads={"offices": drive("L")},
    )
    assert abs(amps(result, "T", "L", 3) / amps(result, "T", "L")) == approx([0.5] * 3)
    assert abs(amps(result, "T", "S", 3) / amps(result, "T", "S")) == approx([share] * 3, abs=1e-9)


@pytest.mark.parametrize("connection", ["delta", "wye_ungrounded"])
def test_a_spectrum_describes_line_currents_however_the_load_is_connected(connection):
    spectrum = {"orders": {3: 10, 5: [20, 30], 7: [10, -50]}}
    result = study(spectrum, loads={"wye": drive("S"), "other": drive("S", connection=connection)})
    for order in (5, 7):
        assert amps(result, "other", "S", order) == approx(amps(result, "wye", "S", order))
    assert abs(amps(result, "other", "S", 3)).max() < 1e-9


def test_angles_follow_the_fundamental_current():
    result = study({"orders": {1: [80, -10], 5: [20, 40]}}, loads={"L": drive("S")})
    first = amps(result, "L", "S")
    expected = abs(first) * 0.25 * np.exp(1j * (np.radians(40 + 50) + 5 * np.angle(first)))
    assert amps(result, "L", "S", 5) == approx(expected)
    assert volts(result, "S", 5) == approx(-5j * expected)


def test_a_sine_reference_is_the_same_wave_as_its_cosine_form():
    sine = study({"reference": "sine", "orders": {5: 20, 7: 14}}, loads={"L": drive("S")})
    cosine = study({"orders": {5: [20, 0], 7: [14, 180]}}, loads={"L": drive("S")})
    for order in (5, 7):
        assert volts(sine, "S", order) == approx(volts(cosine, "S", order))


def test_interharmonics_are_solved_as_a_balanced_set_and_kept_out_of_thd():
    result = study(
        {"orders": {0.5: 4, 5: 10, 5.5: 10, 51: 10}},
        buses={"L": {"kv": 0.4}},
        transformers={"T": transformer()},
        current_sources={"I": {"bus": "L", "amps": 1000, "spectrum": "s"}},
    )
    assert sorted(set(result.tables["bus_voltages"]["order"])) == [0.5, 1, 5, 5.5]
    assert abs(volts(result, "S", 5.5)) == approx([4 * 5.5] * 3)
    row = result.tables["voltage_distortion"].where(bus="S").rows()[0]
    assert row["thd_pct"] == approx(100 * 20 / row["v1_volt"])
    assert row["total_distortion_pct"] == approx(
        100 * np.linalg.norm([0.8, 20, 22]) / row["v1_volt"]
    )
    assert "above 50" in notes_of(result)


def test_a_norton_shunt_takes_part_of_the_spectrum_and_both_are_reported():
    load = drive("S", kw=10_000, pf=1, harmonic_model="parallel")
    row = study(loads={"L": load}).tables["injections"].where(order=5).rows()[0]
    assert row["terminal_amp"] / row["spectrum_amp"] == approx(abs(10 / (10 + 5j)))


def test_each_contribution_is_the_voltage_with_that_source_alone():
    sections = {
        "buses": {"B": {"kv": 10}},
        "lines": {"L": line("S", "B")},
        "capacitors": {"C": {"bus": "B", "kvar": 900}},
    }
    sources = {
        "one": {"bus": "S", "amps": 30, "spectrum": "s"},
        "two": {"bus": "B", "amps": 20, "spectrum": "s", "angle_deg": 25, "phases": "b"},
    }
    parts = study(current_sources=sources, **sections).tables["contributions"].where(order=7)
    for name, source in sources.items():
        alone = study(current_sources={name: source}, **sections)
        assert phasors(parts.where(element=name), "v_volt") == approx(volts(alone, "B", 7))
    assert parts.where(phase="b")["share_pct"].sum() == approx(100)


def test_an_undamped_resonance_on_an_injected_order_has_no_solution():
    with pytest.raises(harmonix.NoSolutionError, match="order 5"):
        study(capacitors={"C": {"bus": "S", "kvar": 4000}}, loads={"L": drive("S")})


P, Q, H = 3, 1.5, 7  # MW and Mvar at 10 kV
SERIES = 100 * (P + 1j * H * Q) / (P**2 + Q**2)


def parallel(*impedances):
    return 1 / sum(1 / z for z in impedances)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("series", SERIES),
        ("parallel", parallel(100 / P, 100j * H / Q)),
        ("split", parallel(2 * SERIES, 200 / P, 200j * H / Q)),
        ("parallel_skin", parallel(100 / P, 100j * H / Q) / 1.6),
        ("cigre", parallel(100 / P * (1 + 0.073j * H), 100j * H / P / (6.7 * Q / P - 0.74))),
        ("none", INF),
    ],
)
@pytest.mark.parametrize("connection", ["wye", "delta"])
def test_harmonic_load_models(model, expected, connection):
    load = {"bus": "S", "mw": P, "mvar": Q, "harmonic_model": model, "connection": connection}
    assert ohms(case_of(loads={"L": load}), "S", H) == approx(parallel(expected, 1j * H))


def test_assumed_zero_sequence_data_are_reported_only_where_they_matter():
    sections = {"buses": {"B": {"kv": 10}}, "lines": {"L": line("S", "B")}}
    assert "r0 = 3 r1" not in notes_of(study(loads={"D": drive("B")}, **sections))
    assert "r0 = 3 r1" in notes_of(study(loads={"D": drive("B", phases="a")}, **sections))
