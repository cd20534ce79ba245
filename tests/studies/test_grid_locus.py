"""The operator's side of a connection study, and the equipment of such networks."""

import re

import numpy as np
import pytest
import yaml
from pytest import approx

import harmonix
from tests.support import opendss
from tests.support.cases import CASES, INF, case_of, line, ohms, text_of, thorough_but, transformer


def holds(polygons, order, points):
    """Each polygon is convex and runs anticlockwise."""
    own = polygons.take((polygons["order"] <= order) & (polygons["last_order"] >= order))
    corners = own["r_ohm"] + 1j * own["x_ohm"]
    sides = (np.roll(corners, -1) - corners).conj() * (np.asarray(points)[..., None] - corners)
    return (sides.imag >= 0).all(axis=-1)


@pytest.mark.parametrize("every", thorough_but([5], [5, 1]))
def test_the_14_bus_locus_holds_every_point_that_opendss_gives_for_its_outages(tmp_path, every):
    text = (CASES / "ieee-14-bus-harmonics.yaml").read_text()
    document = yaml.safe_load(text)
    built = harmonix.build_locus(
        harmonix.parse_case(text),
        bus="9",
        scenarios=["base"],
        outages=True,
        stop=25,
        margin_pct=0.1,
    )
    orders, scripted = list(range(2, 26)), 0
    for section in ("lines", "transformers", "capacitors", "filters"):
        for name in list(document.get(section, ()))[::every]:
            lost = document | {"scenarios": {"lost": {section: {name: {"in_service": False}}}}}
            case = harmonix.parse_case(yaml.safe_dump(lost))
            try:
                exported = harmonix.export_case(case, scenario="lost", approximate=True)
            except harmonix.NoSolutionError:
                continue
            # A scan needs no load flow, and the loads' impedances at harmonics are reactors.
            passive = re.sub(r"(?m)^new (isource|load)\..*\n", "", exported.text)
            (tmp_path / "lost.dss").write_text(passive)
            points = opendss.scan(tmp_path / "lost.dss", "9", orders)
            assert all(holds(built.tables["polygons"], h, z) for h, z in zip(orders, points)), name
            scripted += 1
    assert scripted >= 20 / every


def test_a_band_of_frequencies_holds_a_sharp_resonance_and_is_read_back(cli, tmp_path):
    sections = {
        "sources": {"grid": {"bus": "S", "sc_mva": 100, "x_over_r": 12}},
        "capacitors": {"C": {"bus": "S", "kvar": 3850}},
    }
    (tmp_path / "net.yaml").write_text(text_of(**sections))
    options = ["--frequency-band", "3", "--margin", "5", "--band", "5", "--band", "7", "--to", "9"]
    assert cli("scan", "net.yaml", "--bus", "S", "--write-locus", "grid.csv", *options).code == 0
    polygons = harmonix.build_locus(
        case_of(**sections), bus="S", frequency_band_pct=3, margin_pct=5, bands=[5, 7], stop=9
    ).tables["polygons"]
    for order in range(2, 10):
        h = order * np.linspace(0.97, 1.03, 20001)
        exact = 1 / (145**0.5 / (1 + 12j * h) + 0.0385j * h)
        assert holds(polygons, order, exact).all() and holds(polygons, order, 1.049 * exact).all()
        assert not holds(
            polygons, order, 1.3 * np.abs(polygons["r_ohm"] + 1j * polygons["x_ohm"]).max()
        )
    grid = sections["sources"]["grid"] | {"locus_file": str(tmp_path / "grid.csv")}
    load = {"I": {"bus": "S", "amps": 1e-3, "spectrum": "s"}}
    plant = case_of(
        sources={"grid": grid},
        spectra={"s": {"orders": {5: 1e5}}},
        current_sources=load,
        pcc={"P": {"bus": "S", "demand_a": 9}},
    )
    own = polygons.where(order=5)
    (row,) = harmonix.check(plant).tables["connection"].rows()
    assert row["total_pct"] == approx(
        np.hypot(own["r_ohm"], own["x_ohm"]).max() * 3**0.5 / 100, rel=1e-5
    )


@pytest.mark.parametrize("neutral_ohm", [0, 2])
def test_an_autotransformer_s_neutral_carries_the_difference_of_its_currents(neutral_ohm):
    auto = transformer("YNa0", kva=10_000, z_pct=10, x_over_r=INF, from_grounding_x_ohm=neutral_ohm)
    case = case_of(buses={"L": {"kv": 4}}, transformers={"T": auto})
    assert ohms(case, "L", 5) == approx(5j * 2 / 2.5**2)
    assert ohms(case, "L", 3, sequence="zero") == approx(
        3j * (2 + 3 * neutral_ohm * 1.5**2) / 2.5**2
    )


def test_an_ungrounded_autotransformer_passes_zero_sequence_through_its_tertiary():
    """The currents of both sides are equal in amperes, and the delta makes up their ampere-turns."""
    third = {"tertiary": "D", "from_tertiary_z_pct": 30, "to_tertiary_z_pct": 16}
    auto = transformer("Ya0d1", kva=10_000, z_pct=10, x_over_r=INF, **third)
    case = case_of(buses={"L": {"kv": 4}, "D": {"kv": 1}}, transformers={"T": auto})
    high, low, delta = 1.2, -0.2, 1.8  # its star equivalent, in ohms at 10 kV
    assert ohms(case, "L", 1, sequence="zero") == approx(
        1j * (1 + high + low / 2.5**2 + delta * 0.6**2)
    )


@pytest.mark.parametrize("model", ["nominal_pi", "distributed"])
def test_a_cable_loses_tan_delta_of_its_charging(model):
    cable = line(
        "S", "F", r1_ohm_per_km=0, x1_ohm_per_km=1e-5, c1_uf_per_km=2, tan_delta=0.01, model=model
    )
    case = case_of(buses={"F": {"kv": 10}}, lines={"c": cable})
    assert ohms(case, "S", 36) == approx(
        1 / (1 / 36j + (1j + 0.01) * 36 * 120 * np.pi * 2e-6), rel=1e-3
    )
