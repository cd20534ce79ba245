"""Spectrum models, converters, and how sources add."""

import numpy as np
import pytest

import harmonix
from harmonix.spectra import formulas
from tests.support import ngspice
from tests.support.cases import amps, case_of, notes_of, problems, text_of, volts


def percent(spectrum):
    table = harmonix.list_spectra(case_of(spectra={"s": spectrum}), names=["s"]).tables["orders"]
    return dict(zip(table["order"].tolist(), table["percent"].tolist()))


def test_the_largest_harmonics_of_a_controlled_reactor_are_those_of_table_4_2():
    waves = np.array(
        [formulas.phase_controlled_wave(angle, 0) for angle in np.arange(90, 130, 0.1)]
    )
    largest = 200 * np.abs(np.fft.rfft(waves)[:, 3:26:2]).max(axis=0) / waves.shape[1]
    published = [13.78, 5.05, 2.59, 1.57, 1.05, 0.75, 0.57, 0.44, 0.35, 0.29, 0.24, 0.20]
    assert largest == pytest.approx(published, abs=0.006)


def test_a_bridge_with_overlap_is_eq_4_3():
    spectrum = {"thyristor_bridge": {"delay_deg": 30, "reactance_pct": 12}}
    assert [percent(spectrum)[h] for h in (5, 7, 11, 13, 17)] == pytest.approx(
        [19.2, 13.1, 7.3, 5.6, 3.4], abs=0.06
    )
    row = harmonix.list_spectra(case_of(spectra={"s": spectrum})).tables["spectra"].rows()[0]
    assert row["displacement_pf"] == pytest.approx(0.75**0.5 - 0.06, abs=2e-3)
    assert row["pf"] == pytest.approx(row["displacement_pf"] / np.hypot(1, row["thd_pct"] / 100))


def test_ripple_raises_the_fifth_and_lowers_the_seventh():
    found = percent({"thyristor_bridge": {"delay_deg": 60, "reactance_pct": 0, "ripple_pct": 30}})
    assert found[5] > 24 and found[7] < 11


def test_imperfect_cancellation_leaves_its_share():
    found = percent({"ideal_pulse": {"pulses": 12, "residual_pct": 15}})
    assert (found[5], found[11]) == pytest.approx((3, 100 / 11))


def test_a_resistor_fired_at_the_crest():
    found = percent({"phase_control": {"firing_deg": 90}})
    assert found[3] == pytest.approx(100 / np.pi / np.hypot(0.5, 1 / np.pi), 1e-4)


def test_a_cycloconverter_has_the_sidebands_of_eq_4_11():
    found = percent({"cycloconverter": {"output_hz": 4}})
    assert {5, 5.4, 4.6, 7, 7.4} <= found.keys()
    assert all(
        any(abs((h - base) / 0.4 - round((h - base) / 0.4)) < 1e-6 for base in (1, -1))
        for h in found
    )


@pytest.mark.parametrize("pitch, gone", [(2 / 3, 3), (0.8, 5)])
def test_winding_pitch_removes_an_order(pitch, gone):
    found = percent({"machine": {"pitch": pitch}})
    assert gone not in found and 7 in found


def test_the_command_lists_and_shows(cli):
    assert "Table 4.3" in cli("spectra").out and "81.00" in cli("spectra", "switch_mode_supply").out
    assert 'Did you mean "ideal_6_pulse"' in cli("spectra", "ideal_6_puls").err


@pytest.mark.parametrize(
    "table",
    [
        "order,percent,angle_deg\n5,20,30\n7,10.5,0\n",
        "Drive 4\n\nFrequency (Hz);Current (A);Phase\n60;40;0\n300;8,0;30\n;;\n420;4,2;0\n",
        "h\tAmps\tdeg\r\n1\t200\t10\r\n5\t40\t80\r\n7\t21\t70\r\n",
    ],
)
def test_a_spectrum_from_a_file(tmp_path, table):
    (tmp_path / "s.csv").write_text(table, newline="")
    source = {"x": {"bus": "S", "amps": 100, "spectrum": "s"}}
    (tmp_path / "c.yaml").write_text(
        text_of(current_sources=source, spectra={"s": {"file": "s.csv"}})
    )
    result = harmonix.harmonics(harmonix.load_case(tmp_path / "c.yaml"))
    assert amps(result, "x", "S", 5)[0] == pytest.approx(20 * np.exp(1j * np.pi / 6))
    assert amps(result, "x", "S", 7)[0] == pytest.approx(10.5)


def test_a_missing_spectrum_file_is_located():
    assert "spectra.s.file" in problems(text_of(spectra={"s": {"file": "absent.csv"}}))[0]


def two_sources(second, **settings):
    sources = {
        name: {"bus": "S", "amps": 100, "spectrum": name, "coincidence": k}
        for name, k in (("p", 1), ("q", 0.5))
    }
    spectra = {"p": {"orders": {2: 3, 5: 3, 11: 3}}, "q": {"orders": second}}
    pcc = {"u": {"bus": "S", "demand_a": 100}}
    return case_of(current_sources=sources, spectra=spectra, pcc=pcc, **settings)


@pytest.mark.parametrize(
    "summation, expected",
    [
        ("phasor", [5, 5, 5]),
        ("arithmetic", [7, 7, 7]),
        ("iec61000-3-6", [7, (3**1.4 + 4**1.4) ** (1 / 1.4), 5]),
    ],
)
def test_summation(summation, expected):
    case = two_sources({h: [8, 180] for h in (2, 5, 11)}, summation=summation)
    rows = harmonix.check(case).tables["compliance"].where(quantity="current_harmonic")
    assert rows["value"] == pytest.approx(expected)


def test_a_phasor_sum_without_angles_is_an_assumption():
    case = two_sources({5: 8})
    assert "has no angles" in notes_of(harmonix.harmonics(case))
    assert "has no angles" not in notes_of(harmonix.harmonics(case, summation="arithmetic"))


RESONANT = {
    "supply_ohm": [0.004, 0.04],
    "kvar": 215,
    "converter": {"kw": 160, "line_reactor_pct": 3},
}


def test_a_distorted_converter_suggests_the_iterative_analysis():
    case = ngspice.case_for(RESONANT)
    assert "use --iterative" in notes_of(harmonix.harmonics(case))
    result = harmonix.harmonics(case, iterative=True)
    assert (
        "--iterative" not in notes_of(result)
        and result.tables["iterations"]["mismatch_pu"][-1] < 1e-4
    )


def test_an_iteration_that_does_not_settle_names_the_converter(monkeypatch):
    monkeypatch.setattr("harmonix.studies.iterative.MAX_ITERATIONS", 2)
    with pytest.raises(harmonix.NoSolutionError, match=r"mismatch is that of converters\.\w+"):
        harmonix.harmonics(ngspice.case_for(RESONANT), iterative=True)


def test_notches_follow_the_inductive_divider():
    bridge = {"type": "thyristor", "dc_amps": 400, "delay_deg": 30, "line_reactor_mh": 0.3}
    case = ngspice.case_for({"supply_ohm": [0, 1e-4 * 120 * np.pi], "converter": bridge})
    row = harmonix.harmonics(case).tables["notches"].rows()[0]
    assert (row["depth_pct"], row["area_volt_us"]) == pytest.approx((25, 2 * 400 * 100), 5e-3)
    assert (row["area_limit_volt_us"], row["verdict"]) == (22_800, "fail")


def test_the_damping_factor_is_that_of_a_series_circuit():
    bridge = {"type": "thyristor", "dc_amps": 1, "delay_deg": 30, "line_reactor_mh": 300}
    case = ngspice.case_for({"supply_ohm": [0.01, 0.04], "kvar": 50, "converter": bridge})
    row = harmonix.harmonics(case).tables["damping"].rows()[0]
    assert row["damping_factor"] == pytest.approx(0.005 * (50e3 / 480**2 / 0.04) ** 0.5, 2e-3)


def test_a_norton_equivalent_divides_its_current_with_the_network():
    inverter = {
        "bus": "S",
        "kw": 1,
        "connection": "wye",
        "norton": {5: [10, 0, 5, 0], 7: [4, 0, 0, 7]},
    }
    result = harmonix.harmonics(case_of(generators={"pv": inverter}))
    assert abs(volts(result, "S", 5)[0]) == pytest.approx(10 * 5 / 2**0.5)
    assert abs(volts(result, "S", 7)[0]) == pytest.approx(4 * 3.5)
