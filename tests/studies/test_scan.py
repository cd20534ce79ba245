import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support.cases import CASES, INF, SIX_PULSE, case_of, line, ohms, transformer


def resonances(case, kind="parallel", **options):
    return harmonix.scan(case, buses=["S"], **options).tables["resonances"].where(kind=kind)


@pytest.mark.parametrize("step", [0.1, 1, 7])
def test_a_sharp_peak_is_found_between_grid_points(step):
    case = case_of(
        sources={"grid": {"bus": "S", "r1_ohm": 0.002, "x1_ohm": 1}},
        capacitors={"C": {"bus": "S", "kvar": 2100}},
        current_sources={"I": {"bus": "S", "amps": 1, "spectrum": "s"}},
        spectra={"s": SIX_PULSE},
    )
    (peak,) = resonances(case, step=step).rows()
    xc = 100 / 2.1
    assert peak["order"] == approx(xc**0.5, rel=1e-6)
    assert peak["z_ohm"] == approx(xc / 0.002, rel=1e-4)
    assert peak["threatens_order"] == 7


def test_a_pole_beside_a_zero_is_found_though_it_makes_no_peak_on_the_grid():
    trap = {"bus": "S", "type": "single_tuned", "kvar": 3, "tuned_order": 12.57, "q": 5000}
    (peak,) = resonances(case_of(filters={"F": trap})).rows()
    h = np.linspace(12.5, 12.6, 200_001)
    xc = 1e5 / 3
    exact = abs(1 / (1 / (1j * h) + 1 / (xc / 12.57 / 5000 + 1j * (h * xc / 12.57**2 - xc / h))))
    assert (peak["order"], peak["z_ohm"]) == approx((h[exact.argmax()], exact.max()), rel=1e-5)


def test_a_lossless_resonance_on_a_grid_point_does_not_stop_the_scan():
    assert resonances(case_of(capacitors={"C": {"bus": "S", "kvar": 4000}}))["order"] == approx([5])


def test_the_filter_of_the_mitigation_notes_resonates_at_4_207():
    case = case_of(
        buses={"S": {"kv": 0.4}},
        sources={"grid": {"bus": "S", "r1_ohm": 0, "x1_ohm": 0.0132}},
        filters={
            "F": {"bus": "S", "type": "single_tuned", "kvar": 200, "tuned_order": 5, "q": INF}
        },
    )
    assert resonances(case)["order"] == approx([4.207], abs=5e-4)
    assert resonances(case, "series")["order"] == approx([5])


def test_sequences_and_one_phase():
    case = case_of(sources={"grid": {"bus": "S", "sc_mva": 100, "x_over_r": INF, "z0_over_z1": 4}})
    found = [ohms(case, "S", 3, sequence=s) for s in ("positive", "negative", "zero", "b")]
    assert found == approx([3j, 3j, 12j, 6j])


def test_a_lateral_is_scanned_by_phase():
    case = case_of(buses={"B": {"kv": 10}}, lines={"L": line("S", "B", phases="c")})
    table = harmonix.scan(case, buses=["B"], start=2, stop=2).tables["scan"]
    assert list(table["sequence"]) == ["c"]
    assert table["x_ohm"] == approx([2 * (1 + 0.4 * 5 / 3)])


def test_transfer_impedance_has_the_ratio_and_shift_of_a_transformer():
    case = case_of(buses={"L": {"kv": 0.4}}, transformers={"T": transformer()})
    result = harmonix.scan(case, buses=["L"], transfer_to=["S"], start=5, stop=5)
    (row,) = result.tables["transfer"].rows()
    assert complex(row["r_ohm"], row["x_ohm"]) == approx(5j * 0.04 * np.exp(1j * np.pi / 6))


def test_background_distortion_stays_out_of_a_scan():
    source = {"bus": "S", "sc_mva": 100, "x_over_r": INF, "spectrum": "v"}
    assert ohms(
        case_of(sources={"grid": source}, spectra={"v": {"orders": {5: 3}}}), "S", 5
    ) == approx(5j)


def test_a_distributed_line_is_exact_at_each_frequency():
    data = line("S", "B", length_km=200, r1_ohm_per_km=0.05, c1_nf_per_km=10)
    case = case_of(
        buses={"B": {"kv": 10}}, sources={"grid": {"bus": "S", "ideal": True}}, lines={"L": data}
    )
    for order in (1, 6.1, 23):
        z, y = 0.05 + 0.4j * order, 2j * np.pi * 60 * order * 10e-9
        assert ohms(case, "B", order) == approx(np.sqrt(z / y) * np.tanh(np.sqrt(z * y) * 200))


def test_default_buses():
    table = harmonix.scan(harmonix.load_case(CASES / "drive-plant.yaml"), stop=2).tables["scan"]
    assert set(table["bus"]) == {"PCC", "MCC"}


@pytest.mark.parametrize(
    "options",
    [{"step": 0}, {"start": 0}, {"start": 9, "stop": 3}, {"step": 1e-9}, {"step": np.nan}],
)
def test_an_impossible_grid_is_refused(options):
    with pytest.raises(harmonix.InputError):
        harmonix.scan(case_of(), **options)


@pytest.mark.parametrize("sequence", ["positive", "zero", "b"])
def test_a_scan_of_all_buses_equals_scans_of_each(sequence):
    case = harmonix.load_case(CASES / "ieee-34-harmonics.yaml")
    options = {"scenarios": ["motor at 888"], "sequence": sequence, "step": 1}
    every = harmonix.scan(case, all_buses=True, **options).tables["scan"]
    for bus in ("800", "810", "848", "890", "RG10"):
        alone, same = (
            harmonix.scan(case, buses=[bus], **options).tables["scan"],
            every.where(bus=bus),
        )
        assert same["r_ohm"] + 1j * same["x_ohm"] == approx(
            alone["r_ohm"] + 1j * alone["x_ohm"], rel=1e-8
        )
