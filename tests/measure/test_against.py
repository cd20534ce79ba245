"""Recordings beside a case whose voltages are known in closed form."""

import math

import numpy as np
import pytest

import harmonix
from tests.support.cases import case_of, notes_of, text_of
from tests.support.logs import log_file

# The bus has 1 ohm per order, so 10 A of 5th gives 50 V, and 5 A of 7th gives 35 V.
PHASE_VOLT = 10_000 / math.sqrt(3)
PLANT = {
    "spectra": {"s": {"orders": {3: 4, 5: 10, 7: 5}}},
    "current_sources": {"drive": {"bus": "S", "amps": 100, "spectrum": "s"}},
}
LOG = {"Va H1 (V)": PHASE_VOLT, "Va H5 (V)": 40, "Va H7 (V)": 35, "Va H11 (V)": 30}


def compared(path, case=None, **options):
    return harmonix.measure_file(path, against=case or case_of(**PLANT), **{"bus": "S"} | options)


def test_the_orders_stand_side_by_side(tmp_path):
    result = compared(log_file(tmp_path, LOG | {"Va THD %": 1.1}))
    table = result.tables["against"].where(channel="Va (V)")
    assert table["order"].tolist() == [3, 5, 7, 11] and math.isnan(table["measured_rms"][0])
    assert table["simulated_rms"][1:] == pytest.approx([50, 35, 0])
    assert table["difference_rms"][1:] == pytest.approx([10, 0, -30], abs=1e-9)
    assert table["difference_pct"][1:] == pytest.approx(
        np.array([1e3, 0, -3e3]) / PHASE_VOLT, abs=0.02
    )
    of_orders, of_meter = result.tables["against_thd"].rows()
    assert of_orders["measured_thd_pct"] == pytest.approx(100 * math.hypot(40, 35, 30) / PHASE_VOLT)
    volts = of_orders["simulated_thd_pct"] * of_orders["simulated_fundamental"] / 100
    assert (volts, of_orders["worst_order"]) == pytest.approx((math.hypot(50, 35), 11))
    assert of_meter["measured_thd_pct"] == pytest.approx(1.1)
    assert of_meter["simulated_thd_pct"] > of_orders["simulated_thd_pct"]


@pytest.mark.parametrize("summation", ["phasor", "arithmetic"])
def test_line_to_line_has_no_zero_sequence(tmp_path, summation):
    path = log_file(tmp_path, {"U23 H1 (kV)": 10, "U23 H3 (V)": 1, "U23 H5 (V)": 80})
    table = compared(path, summation=summation).tables["against"]
    assert table["simulated_rms"][:2] == pytest.approx([0, 50 * math.sqrt(3)], abs=1e-6)
    assert set(table["phase"]) == {"bc"}


def test_each_phase_meets_its_own(tmp_path):
    source = {"bus": "S", "amps": 100, "spectrum": "s", "phases": "b"}
    case = case_of(**PLANT | {"current_sources": {"drive": source}})
    path = log_file(tmp_path, {f"{name} H5 (V)": 1 for name in ("V1", "V2", "U12", "U31")})
    table = compared(path, case).tables["against"].where(order=5)
    assert table["simulated_rms"] == pytest.approx([0, 50, 50, 0], abs=1e-6)
    chosen = compared(path, case, channels=["v2"]).tables["against_thd"]
    assert chosen["channel"].tolist() == ["V2 (V)"]


def test_the_cases_summation_and_the_scenario_are_honoured(tmp_path):
    opposed = {"bus": "S", "amps": 100, "spectrum": "t"}
    sections = {
        "spectra": PLANT["spectra"] | {"t": {"orders": {5: [4, 180]}}},
        "current_sources": PLANT["current_sources"] | {"other": opposed},
        "scenarios": {"night": {"current_sources": {"drive": {"in_service": False}}}},
    }
    path = log_file(tmp_path, LOG)

    def fifth(case, **options):
        return compared(path, case, **options).tables["against"].where(order=5)["simulated_rms"]

    assert fifth(case_of(**sections)) == pytest.approx([30])
    assert fifth(case_of(summation="arithmetic", **sections)) == pytest.approx([70])
    assert fifth(case_of(**sections), scenarios=["night", "base"]) == pytest.approx([20, 30])


def test_the_cases_iteration_is_honoured(tmp_path):
    converters = {"drive": {"bus": "S", "kw": 5000, "line_reactor_pct": 3}}
    direct, iterated = (case_of(converters=converters, iterative=flag) for flag in (False, True))
    path = log_file(tmp_path, LOG)
    fifths = [
        compared(path, case).tables["against"].where(order=5)["simulated_rms"][0]
        for case in (direct, iterated)
    ]
    expected = harmonix.harmonics(iterated).tables["bus_voltages"].where(order=5)["v_volt"][0]
    assert fifths[1] == pytest.approx(expected) and fifths[0] != pytest.approx(expected, 1e-3)


def test_currents_need_a_pcc_or_an_element(tmp_path):
    path = log_file(tmp_path, LOG | {"Ib H1 (A)": 50, "Ib H5 %": 16})
    result = compared(path)
    assert set(result.tables["against"]["kind"]) == {"voltage"} and "--through" in notes_of(result)
    with_pcc = case_of(pcc={"P": {"bus": "S"}}, **PLANT)
    for result in (compared(path, through="drive"), compared(path, with_pcc)):
        row = result.tables["against"].where(kind="current", order=5).rows()[0]
        assert (row["measured_rms"], row["simulated_rms"]) == pytest.approx((8, 10))
        assert row["difference_pct"] == pytest.approx(4)
        assert "the fundamental is 50 A, and 0 A in the case" in notes_of(result)


@pytest.mark.parametrize(
    "columns, options, message",
    [
        (LOG, {"frequency_hz": 50}, "frequency_hz is 60, but --frequency is 50"),
        (LOG | {"Freq (Hz)": 49.98}, {}, "logged at 49.98 Hz, but the case's frequency_hz is 60"),
        (LOG, {"kv": 0.4}, 'bus "S" is at 10 kV, but --kv is 0.4'),
        (LOG, {"bus": "T"}, 'no bus named "T"'),
        (LOG, {"bus": None}, "needs --bus"),
        (LOG, {"scenarios": ["x"]}, 'no scenario named "x"'),
        (LOG, {"channels": ["Vb"]}, 'no channel "Vb"'),
        (LOG, {"through": "drive"}, "has no current"),
        ({"Ia H5 %": 3}, {"through": "driv"}, 'no element named "driv" .* "drive"'),
        ({"Ia H5 %": 3}, {}, "nothing to compare .* --through"),
        ({"Va H5": 3}, {}, "nothing to compare .* --unit"),
        (LOG | {"Va H1 (V)": 230}, {}, r'Va \(V\): its fundamental is 230 V, but bus "S"'),
        (LOG | {"Va H1 (V)": 10_000}, {}, "If it is line to line"),
    ],
)
def test_a_mismatch_is_refused_by_name(tmp_path, columns, options, message):
    with pytest.raises(harmonix.InputError, match=message):
        compared(log_file(tmp_path, columns), **options)


def test_a_phase_that_the_bus_lacks_is_refused(tmp_path):
    line = {"from": "S", "to": "T", "phases": "b", "length_km": 1}
    line |= {"r1_ohm_per_km": 0.2, "x1_ohm_per_km": 0.4}
    case = case_of(buses={"T": {"kv": 10}}, lines={"spur": line}, **PLANT)
    with pytest.raises(harmonix.InputError, match=r'is of phase a, .* bus "T" has only b'):
        compared(log_file(tmp_path, LOG), case, bus="T")


def test_the_command_compares_waveforms_and_draws_them(tmp_path, cli):
    (tmp_path / "c.yaml").write_text(text_of(**PLANT))
    turn = 2 * np.pi * np.arange(1536) / 128
    wave = 2**0.5 * (PHASE_VOLT * np.cos(turn) + 40 * np.cos(5 * turn))
    rows = np.column_stack([turn / (120 * np.pi), wave])
    np.savetxt("w.csv", rows, "%.10g", ",", header="t,Va (V)", comments="")
    command = ("measure", "w.csv", "--against", "c.yaml", "--bus", "S")
    outcome = cli(*command, "--plot", "p.svg")
    fifth = next(line.split() for line in outcome.out.splitlines() if line.split()[:1] == ["5"])
    assert (outcome.code, fifth[-2:]) == (0, ["40", "50"])
    assert "simulated" in (tmp_path / "p.svg").read_text("utf-8")
    assert cli(*command, "--format", "csv").out.startswith("scenario,channel,kind,phase,order,")
    assert "--frequency" in cli("measure", "w.csv").err
    assert "--against CASE" in cli("measure", "w.csv", "--frequency", 60, "--bus", "S").err
