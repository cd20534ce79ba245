"""Active front ends, broadband filters and zigzag traps, against closed forms."""

import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support import opendss
from tests.support.cases import amps, case_of, ohms, problems, text_of, volts

BASE_OHM, RATED_AMPS = 100, 1e3 / 3**0.5 / 10  # of a 1,000 kW drive at 10 kV
IDEAL = {"sources": {"grid": {"bus": "S", "ideal": True}}}


def drive(**fields):
    return {"converters": {"D": {"bus": "S", "kw": 1000} | fields}}


def kva(case):
    (row,) = harmonix.loadflow(case).tables["power"].where(element="D").rows()
    return complex(row["kw"], row["kvar"])


@pytest.mark.parametrize(("pf", "tangent"), [(1, 0), (0.8, 0.75), (-0.8, -0.75)])
def test_a_front_end_draws_its_power_and_its_losses_at_its_power_factor(pf, tangent):
    case = case_of(**drive(type="active_front_end", pf=pf, loading_pct=50))
    assert kva(case) == approx(510 * (1 + 1j * tangent))


@pytest.mark.parametrize("iterative", [False, True])
@pytest.mark.parametrize("loading_pct", [25, 100])
def test_its_residue_is_of_its_rating_and_divides_with_its_lcl_filter(loading_pct, iterative):
    case = case_of(
        **drive(type="active_front_end", residue_pct={5: 3, 23: 1}, loading_pct=loading_pct)
    )
    result = harmonix.harmonics(case, iterative=iterative)
    for order, share in ((5, 0.03), (23, 0.01)):
        lcl_ohm = BASE_OHM * (0.25 + 0.04 / 30 + 0.04j * order - 20j / order)
        both_ohm = 1 / (1 / lcl_ohm + 1 / (1j * order))
        assert ohms(case, "S", order) == approx(both_ohm)
        assert abs(volts(result, "S", order)) == approx([share * RATED_AMPS * abs(both_ohm)] * 3)


def test_its_nameplate_distortion_is_what_a_stiff_supply_sees():
    result = harmonix.harmonics(case_of(**drive(type="active_front_end", thd_pct=3), **IDEAL))
    sizes = [abs(amps(result, "D", "S", order)[0]) for order in (5, 7, 11, 13)]
    assert np.linalg.norm(sizes) == approx(0.03 * RATED_AMPS)


def test_an_idle_broadband_filter_is_a_capacitor_unless_it_cuts_out():
    idle = {"input_filter": "broadband", "loading_pct": 0}
    tuning_pu = 1 / 0.3 / 4.8**2
    loop_pu = (0.15 + tuning_pu) * (1 / 30 + 1j) - 1j / 0.3
    assert kva(case_of(**drive(**idle), **IDEAL)) == approx(1000 / loop_pu.conjugate())
    assert kva(case_of(**drive(**idle, filter_cutout_pct=30), **IDEAL)) == 0


def test_with_its_capacitor_open_it_is_a_reactor():
    opened = drive(input_filter="broadband", loading_pct=20, filter_cutout_pct=30)
    with_filter, with_reactor = (
        harmonix.harmonics(case_of(**sections))
        for sections in (opened, drive(line_reactor_pct=15, loading_pct=20))
    )
    assert amps(with_filter, "D", "S", 5) == approx(amps(with_reactor, "D", "S", 5))


def test_robust_drifts_a_broadband_filter_as_if_it_were_written_so():
    def fifth(robust, **fields):
        case = case_of(
            **drive(input_filter="broadband", **fields), pcc={"P": {"bus": "S", "demand_a": 60}}
        )
        rows = harmonix.check(case, robust=robust, iterative=True).tables["compliance"]
        return rows.where(quantity="current_harmonic", order=5)["value"][0]

    high = {"filter_reactor_pct": 15 * 1.03, "filter_capacitor_pct": 30 * 1.05}
    written = fifth(False, **high, filter_tuned_order=4.8 / (1.03 * 1.05) ** 0.5)
    assert fifth(True) == approx(written, rel=2e-3) and written > 1.5 * fifth(False)


@pytest.mark.parametrize("fields", [{"input_filter": "broadband"}, {"type": "active_front_end"}])
def test_an_export_holds_the_whole_current_of_a_filtered_drive(fields, tmp_path):
    case = case_of(**drive(**fields))
    (script := tmp_path / "plant.dss").write_text(harmonix.export_case(case).text, "utf-8")
    ours = abs(volts(harmonix.harmonics(case), "S", 7)[0])
    assert abs(opendss.voltages(script, [7])["s", "a", 7]) == approx(ours, rel=1e-4)


@pytest.mark.parametrize(
    "fields",
    [
        {"input_filter": "broadband", "pulses": 12},
        {"pf": 0.9},
        {"filter_tuned_order": 4.5},
        {"dc_choke_pct": 4, "type": "active_front_end"},
        {"residue_pct": {5.5: 1}, "type": "active_front_end"},
    ],
)
def test_a_field_of_another_kind_of_drive_is_refused(fields):
    (problem,) = problems(text_of(**drive(**fields)))
    assert f"converters.D.{next(iter(fields))}" in problem


def test_a_zigzag_trap_shares_the_zero_sequence_with_the_supply_and_is_rated():
    case = case_of(
        current_sources={"I": {"bus": "S", "amps": 100, "spectrum": "s"}},
        spectra={"s": {"orders": {3: 50, 5: 20}}},
        zigzag_traps={"Z": {"bus": "S", "neutral_amps": 90, "z_pct": 0.5, "x_over_r": 0.75}},
        pcc={"P": {"bus": "S", "demand_a": 100}},
    )
    trap_ohm = 0.005 * 1e4 / 3**0.5 / 30 * (0.8 + 0.6j * 3)
    taken, result = 50 * abs(3j / (3j + trap_ohm)), harmonix.harmonics(case)
    assert abs(amps(result, "Z", "S", 3)) == approx([taken] * 3)
    assert abs(amps(result, "grid", "S", 5)) == approx([20] * 3)
    row = harmonix.check(case).tables["compliance"].where(quantity="trap_current")
    assert row["value"] == approx([100 * 3 * taken / 90]) and list(row["verdict"]) == ["fail"]
