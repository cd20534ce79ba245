"""Plants with drives, against ngspice's simulation of the whole plant."""

import json

import numpy as np
import pytest
import yaml
from pytest import approx

import harmonix
from tests.support import ngspice_plants
from tests.support.cases import ROOT, thorough_but
from tests.support.confirmation import at_corners, current_usage
from tests.support.ngspice_plants import FOLDER, ORDERS, plants

STORED = json.loads((FOLDER / "supply_amps.json").read_text("utf-8"))


def supply_amps(case):
    rows = harmonix.harmonics(case, iterative=True).tables["branch_currents"]
    rows, amps = rows.where(element="u", phase="a"), np.zeros(len(ORDERS))
    amps[rows["order"].astype(int) - 1] = rows["i_amp"]
    return amps


@pytest.mark.parametrize(
    "name",
    thorough_but(["bare-drive", "unlike loads", "on a capacitor", "a choke on a filter"], STORED),
)
def test_drives_with_no_reactor_converge_to_what_ngspice_finds(name):
    """To 0.6 % of the largest harmonic, and to 1 % in all."""
    found, expected = supply_amps(plants()[name])[1:], np.array(STORED[name][1:])
    assert found == approx(expected, abs=0.006 * expected.max())
    assert np.linalg.norm(found) == approx(np.linalg.norm(expected), rel=0.01)


def test_a_drive_that_its_supply_cannot_carry_is_named_in_a_few_lines():
    text = (ROOT / "tests/faults/designs/bare-drive.yaml").read_text("utf-8")
    with pytest.raises(harmonix.NoSolutionError) as raised:
        harmonix.check(harmonix.parse_case(text.replace("pct: 3", "pct: 60")), iterative=True)
    assert "converters.big" in str(raised.value) and len(str(raised.value)) < 400


DESIGNED = {
    "one drive": "converters: {d: {bus: B, hp: 700, line_reactor_pct: 3}}",
    "beside a capacitor": """
converters: {d: {bus: B, hp: 400, line_reactor_pct: 5}, e: {bus: B, hp: 150, dc_choke_pct: 4}}
capacitors: {C: {bus: B, kvar: 100, rated_kv: 0.6}}""",
    "no reactors": "converters: {d: {bus: B, hp: 150}, e: {bus: B, hp: 100, loading_pct: 60}}",
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", DESIGNED)
def test_a_design_holds_in_ngspice_at_every_corner(name):
    text = """harmonix: 1
frequency_hz: 60
buses: {B: {volt: 480}}
sources: {u: {bus: B, sc_mva: 24, x_over_r: 6}}
loads: {l: {bus: B, kw: 400, pf: 0.8, model: constant_impedance, harmonic_model: series}}
pcc: {m: {bus: B, demand_a: 1300}}
"""
    design = harmonix.design_filter(harmonix.parse_case(text + DESIGNED[name]), iterative=True)
    assert design.passed and yaml.safe_load(design.text)["iterative"]
    odd, ratio = ORDERS[::2], 24e3 / 0.48 / 3**0.5 / 1300
    usage = [
        current_usage(ngspice_plants.supply_amps(case)[::2], odd, 1300, ratio)
        for case in at_corners(design)
    ]
    print(f"{name}: {max(usage):.3f} of a limit")
    rows = harmonix.check(design.case, robust=True).tables["compliance"].where(location="m")
    rows = rows.take(np.isin(rows["quantity"], ["tdd", "current_harmonic"]))
    assert max(usage) <= 1 and max(usage) == approx(max(rows["value"] / rows["limit"]), rel=0.02)
