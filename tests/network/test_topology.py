import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support.cases import (
    SIX_PULSE,
    amps,
    case_of,
    line,
    notes_of,
    problems,
    text_of,
    transformer,
    volts,
)

LOW = {"L": {"kv": 0.4}}
DRIVE = {"bus": "L", "kw": 400, "pf": 0.95, "spectrum": "six"}


def plant(group, loads, **more):
    more.setdefault("spectra", {"six": SIX_PULSE})
    return case_of(buses=LOW, transformers={"T": transformer(group)}, loads=loads, **more)


def between_phases(result, order):
    at = volts(result, "L", order)
    return at - np.roll(at, -1)


def test_a_dead_island_has_no_voltage_and_injects_nothing():
    case = plant(
        "Dyn1",
        {"drive": DRIVE},
        capacitors={"C": {"bus": "L", "kvar": 100}},
        current_sources={
            "dead": {"bus": "L", "amps": 50, "spectrum": "six"},
            "live": {"bus": "S", "amps": 10, "spectrum": "six"},
        },
        scenarios={"open": {"transformers": {"T": {"in_service": False}}}},
    )
    result = harmonix.harmonics(case, scenarios=["open"])
    assert not result.tables["bus_voltages"].where(bus="L")["v_volt"].any()
    assert not result.tables["branch_currents"].where(bus="L")["i_amp"].any()
    assert abs(volts(result, "S", 5, "open")) == approx([10 * 0.2 * 5] * 3)
    assert 'bus "L": de-energised' in notes_of(result)


@pytest.mark.parametrize(
    ("floating", "grounded"), [("Dd0", "YNyn0"), ("YNd1", "Dyn1"), ("Yy0", "YNyn0")]
)
def test_an_ungrounded_zone_has_the_line_voltages_of_a_grounded_one(floating, grounded):
    loads = {
        "drive": DRIVE | {"connection": "delta"},
        "welder": DRIVE | {"phases": "ab", "connection": "delta", "kw": 150},
    }
    found, expected = (harmonix.harmonics(plant(group, loads)) for group in (floating, grounded))
    for order in (1, 5, 7):
        assert between_phases(found, order) == approx(between_phases(expected, order), rel=1e-9)
        assert abs(volts(found, "L", order).sum()) < 1e-6


def test_a_default_wye_load_solves_on_a_delta_secondary_and_says_how():
    spectra = {"six": {"orders": {3: 30, 5: 20}}}
    found = harmonix.harmonics(plant("Yd1", {"drive": DRIVE}, spectra=spectra))
    expected = harmonix.harmonics(plant("Dyn1", {"drive": DRIVE}, spectra=spectra))
    for order in (1, 5):
        assert volts(found, "L", order) == approx(volts(expected, "L", order))
    assert abs(amps(found, "drive", "L", 3)).max() < 1e-6
    assert "no zero-sequence harmonics" in notes_of(found)


def test_harmonics_to_ground_in_an_ungrounded_zone_have_no_solution():
    sources = {"I": {"bus": "L", "phases": "a", "amps": 10, "spectrum": "six"}}
    with pytest.raises(harmonix.NoSolutionError, match=r"current_sources\.I.*no way back"):
        harmonix.harmonics(plant("Dd0", {}, current_sources=sources))


def test_zero_sequence_is_not_scanned_where_it_is_open():
    result = harmonix.scan(plant("Dd0", {}), all_buses=True, sequence="zero", stop=2)
    assert set(result.tables["scan"]["bus"]) == {"S"}
    assert "not scanned at L" in notes_of(result)


def test_a_line_between_mismatched_voltages_is_named():
    (problem,) = problems(text_of(buses=LOW, lines={"feeder": line("S", "L")}))
    assert 'lines.feeder: joins "S" at 10 kV to "L" at 0.4 kV' in problem


def test_a_transformer_the_wrong_way_round_is_named():
    found = problems(text_of(buses=LOW, transformers={"T": transformer(from_kv=0.4, to_kv=10)}))
    assert "transformers.T.from_kv" in found[0] and "swap from and to" in found[0]


def test_a_load_on_a_phase_that_does_not_reach_its_bus_is_named():
    text = text_of(
        buses={"B": {"kv": 10}},
        lines={"lateral": line("S", "B", phases="a")},
        loads={"house": {"bus": "B", "kw": 5, "pf": 1}},
    )
    assert 'loads.house: bus "B" has no phase b or c' in problems(text)[0]
