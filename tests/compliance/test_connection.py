"""A plant's own level, the gain of the background and their total, over bins and loci."""

import math

import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support import opendss
from tests.support.cases import case_of, line, notes_of, volts
from tests.support.connection import (
    BACKGROUND,
    ORDERS,
    POLYGON,
    UNITS,
    VOLTS,
    alpha,
    around,
    by_order,
    closed_form,
    maker_csv,
    plant,
    unit,
)

OWN_LIMITS = {"incremental_limits": {"voltage_others_pct": 0.5}}


def test_gain_incremental_and_total_agree_with_a_closed_form_over_a_fine_grid(tmp_path):
    result = harmonix.check(plant(tmp_path, pcc=OWN_LIMITS))
    assert result.tables["connection"]["order"].tolist() == list(ORDERS)
    for row in result.tables["connection"].rows():
        each = np.array([closed_form(pct, row["order"], around(POLYGON)) for pct in (20, 100)])
        found = [row[name] for name in ("gain", "incremental_pct", "total_pct")]
        assert found == approx(each.max(axis=(0, 2)), rel=1e-4)
        assert row["background_pct"] == approx(BACKGROUND.get(row["order"], 0))
    assert set(result.tables["connection"]["state"]) == {"power 20 %", "power 100 %"}


def test_the_worst_points_agree_with_opendss(tmp_path):
    """A plant behind a cable, whose incremental limits are the tighter, so the points are theirs."""
    cable = line("S", "F", length_km=3, c1_uf_per_km=0.4, model="nominal_pi")
    tight = {"incremental_limits": {"voltage_others_pct": 1e-3}}
    case = plant(
        tmp_path, pcc=tight, inverters={"bus": "F"}, buses={"F": {"kv": 10}}, lines={"c": cable}
    )
    for row in harmonix.check(case).tables["connection"].rows():
        order, law = row["order"], alpha(row["order"])
        amps, ohms = unit(int(row["state"].split()[1]), order)
        script = tmp_path / "point.dss"

        def level(emf_pu, injected, grid_ohm, order=order, ohms=ohms, script=script):
            """With every impedance entered as it is at this order."""
            z = f"[{grid_ohm.real}, {grid_ohm.imag}]"
            script.write_text(
                f"""clear
                new circuit.c bus1=S basekv=10 pu={emf_pu} z1={z} z0={z}
                new line.c bus1=S bus2=F r1=0.2 r0=0.2 x1={0.4 * order} x0={0.4 * order} c1={400 * order} c0={400 * order} length=3
                new reactor.pv bus1=F r={ohms.real / UNITS} x={ohms.imag / UNITS}
                new isource.pv bus1=F amps={injected}
                solve"""
            )
            with opendss.engine(script) as dss:
                return abs(opendss.node_volts(dss, 1)["s", "a", 1.0]) / VOLTS

        worst = complex(row["r_ohm"], row["x_ohm"])
        own = 100 * level(0, UNITS ** (1 / law) * amps, worst)
        assert row["incremental_pct"] == approx(own, rel=1e-3)
        # At that point alone, the gain and the total are OpenDSS's too.
        point = {"impedance_locus": {2: {"circle": [worst.real, worst.imag, 0]}}}
        inverters = {"bus": "F", "power_pct": int(row["state"].split()[1])}
        fixed = plant(
            tmp_path, grid=point, inverters=inverters, buses={"F": {"kv": 10}}, lines={"c": cable}
        )
        (there,) = harmonix.check(fixed).tables["connection"].where(order=order).rows()
        gain = level(1, 0, worst)
        total = (own**law + (gain * BACKGROUND.get(order, 0)) ** law) ** (1 / law)
        assert (there["gain"], there["total_pct"]) == approx((gain, total), rel=1e-3)


@pytest.mark.parametrize("summation", ["phasor", "arithmetic"])
def test_a_neighbour_and_the_background_are_no_part_of_the_site_s_own_level(tmp_path, summation):
    neighbour = {"N": {"bus": "S", "amps": 1e-3, "spectrum": "loud"}}
    spectra = {"background": {"orders": BACKGROUND}, "loud": {"orders": {5: 2e7}}}
    case = plant(
        tmp_path,
        pcc={"through": "PV"},
        current_sources=neighbour,
        spectra=spectra,
        summation=summation,
    )
    result = harmonix.check(case)
    own = max(closed_form(pct, 5, around(POLYGON))[1].max() for pct in (20, 100))
    assert by_order(result, "incremental_pct")[5] == approx(own * UNITS ** (1 - 1 / 1.4), rel=1e-4)
    assert by_order(result, "total_pct")[5] > 1.3 * by_order(result, "incremental_pct")[5]


def test_a_thevenin_table_by_sequence_from_a_workbook(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["Test report 12"])
    sheet = book.create_sheet("Model")
    for row in (
        ["Order", "Sequence", "Voltage (V)", "R (Ω)", "X (Ω)"],
        [11, "positive", 30, 3, 20],
        [11, "negative", 0, 50, 1],
    ):
        sheet.append(row)
    book.save(tmp_path / "maker.xlsx")
    found = harmonix.loadflow(plant(tmp_path, inverters={"norton_file": "maker.xlsx"}))
    assert any('maker.xlsx: sheet "Model" is read' in note.text for note in found.notes)
    inverters = {"norton_file": "maker.xlsx#Model", "units": 1, "connection": "delta"}
    solved = harmonix.harmonics(plant(tmp_path, inverters=inverters, summation="phasor"))
    grid_ohm = complex(1, 110) / 101**0.5
    a, b, _ = volts(solved, "S", 11)
    assert abs(a) == approx(30 * abs(grid_ohm / (grid_ohm + 3 + 20j)))
    assert np.angle(b / a, deg=True) == approx(-120)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("r_ohm", "r_pu"), "in those units"),
        (("power_pct", "P (kW)"), "repeats order"),
        (("\n100,", "\n1,", "\n20,", "\n0.2,"), "in percent of rated power"),
        ((",30,", ",,"), "has no value"),
    ],
)
def test_a_maker_s_table_is_never_misread(tmp_path, change, words):
    table = maker_csv()
    for old, new in zip(change[::2], change[1::2]):
        table = table.replace(old, new)
    with pytest.raises(harmonix.InputError, match=words):
        plant(tmp_path, table)


def test_polygons_and_limits_come_from_tables(tmp_path):
    corners = "".join(f"{'2-60' * (not k)};{r};{x}\n" for k, (r, x) in enumerate(POLYGON))
    (tmp_path / "grid.csv").write_text("Order;R (ohm);X (ohm)\n" + corners.replace(".", ","))
    (tmp_path / "limits.csv").write_text(
        "order,incremental_pct,total_pct\n5,0.4,2\n7,0.3,1.5\nTHD,0.9,4\n"
    )
    pcc = {key: {"file": "limits.csv"} for key in ("limits", "incremental_limits")}
    result = harmonix.check(
        plant(tmp_path, pcc=pcc, grid={"impedance_locus": None, "locus_file": "grid.csv"})
    )
    assert by_order(result, "gain") == approx(by_order(harmonix.check(plant(tmp_path)), "gain"))
    assert (
        by_order(result, "incremental_limit_pct")[7],
        by_order(result, "total_limit_pct")[7],
    ) == (0.3, 1.5)
    assert result.tables["compliance"].where(quantity="incremental_thd")["limit"].tolist() == [0.9]
    assert "no polygon for order 61 to 100" in notes_of(result)


def test_a_plant_whose_negative_lies_in_the_locus_is_unbounded(tmp_path):
    def active(power_pct, order):
        is_active = (power_pct, order) == (20, 11)
        return 1.0, UNITS * (complex(-5, -10) if is_active else complex(40, -10))

    case = plant(tmp_path, maker_csv(active))
    result = harmonix.check(case)
    (row,) = result.tables["connection"].where(order=11).rows()
    assert not result.passed and "unbounded" in result.summary and row["total_pct"] == math.inf
    assert (row["r_ohm"], row["x_ohm"], row["state"]) == (approx(5), approx(10), "power 20 %")
    assert "may be unstable" in notes_of(result) and "not passive at or near order 11." in notes_of(
        result
    )
    assert "unbounded" in harmonix.study_report(case, remedies=False).html


def test_the_phase_margin_where_the_impedances_cross():
    """A capacitor of 144 ohms with a resistance, against one ohm an order."""
    table = {h: [1, 0, -0.5, -144 / h] for h in np.arange(2, 30, 0.125).tolist()}
    case = case_of(
        generators={"PV": {"bus": "S", "kw": 0, "norton": table}},
        pcc={"P": {"bus": "S", "demand_a": 100}},
    )
    result = harmonix.check(case)
    (row,) = result.tables["stability"].rows()
    order = ((0.25 + (0.25**2 + 4 * 144**2) ** 0.5) / 2) ** 0.5
    assert row["order"] == approx(order, abs=1e-3) and "screening" in notes_of(result)
    assert row["phase_margin_deg"] == approx(-math.degrees(math.asin(0.5 / order)), abs=0.01)


def test_two_loci_agree_with_a_grid_over_both(tmp_path):
    second = [[2, -30], [25, -10], [20, 40], [1, 55]]
    sources = {
        name: {
            "bus": "S",
            "sc_mva": 50,
            "x_over_r": 10,
            "impedance_locus": {2: {"polygon": polygon}},
        }
        for name, polygon in (("grid", POLYGON), ("other", second))
    }
    result = harmonix.check(plant(tmp_path, sources=sources, pcc={"through": "PV"}))
    edges = around(POLYGON, 2000), around(second, 2000)

    def largest(power_pct, order):
        """On a coarse grid, and then on a fine one around its best point."""
        coarse = closed_form(power_pct, order, 1 / np.add.outer(*(1 / z[::20] for z in edges)))[1]
        best = np.unravel_index(coarse.argmax(), coarse.shape)
        near = (z.take(20 * k + np.arange(-200, 200), mode="wrap") for z, k in zip(edges, best))
        return closed_form(power_pct, order, 1 / np.add.outer(*(1 / z for z in near)))[1].max()

    for order, found in by_order(result, "incremental_pct").items():
        assert found == approx(max(largest(pct, order) for pct in (20, 100)), rel=1e-3)


def test_headroom_and_monte_carlo_follow_the_incremental_limits(tmp_path):
    table = maker_csv(lambda pct, order: (2.0 if pct == 20 else 1.0, 1e6j), orders=(11,))
    limits = {"incremental_limits": {"voltage_pct": {11: 1.0}}}
    point = {"impedance_locus": {2: {"circle": [10, 0, 0]}}, "spectrum": None}
    case = plant(tmp_path, table, pcc=limits, grid=point, inverters={"kw": 1})
    own_pct = 100 * UNITS**0.5 * 2 * 10 / VOLTS
    (row,) = harmonix.headroom(case).tables["headroom"].rows()
    assert row["most"] == approx(own_pct**-2, rel=2e-3) and "incremental" in row["binding"]
    sampled = harmonix.monte_carlo(case, samples=3).tables["percentiles"]
    assert sampled.where(quantity="incremental_harmonic")["max"] == approx(own_pct, rel=1e-3)


def test_a_filter_is_designed_for_an_incremental_limit_in_a_low_bin(tmp_path):
    table = maker_csv(lambda pct, order: (6.0 if pct == 20 else 1.0, 400 + 900j), orders=(11,))
    limits = {"incremental_limits": {"voltage_pct": {11: 0.6}}}
    case = plant(
        tmp_path,
        table,
        pcc=limits,
        grid={"impedance_locus": None, "spectrum": None},
        inverters={"kw": 2000},
        design={"max_branches": 1},
    )
    assert [
        row["quantity"]
        for row in harmonix.check(case).tables["compliance"].where(verdict="fail").rows()
    ] == ["incremental_harmonic"]
    assert harmonix.place_filter(case, max_sites=1).passed
    steps = harmonix.stepped_bank(case, kvar=20, step_kvar=10).tables["states"]
    assert steps["verdict"][0] == "fail"
    design = harmonix.design_filter(case)
    after = harmonix.check(design.case, robust=True)
    assert design.passed and after.passed and 0.5 < by_order(after, "incremental_pct")[11] <= 0.6


def test_the_example_comes_with_its_tables(cli):
    assert cli("init", "farm/new.yaml", "--example", "solar-farm").code == 0
    checked = cli("check", "farm/new.yaml", "--plot", "levels.svg")
    assert checked.code == 1 and "order 13" in checked.out


def test_an_order_between_a_maker_s_rows_can_be_unbounded(cli, tmp_path):
    table = maker_csv(lambda pct, order: (1.0, UNITS * complex(-5, -order)), orders=(5, 9))
    grid = {"impedance_locus": {2: {"circle": [5, 7, 1]}}, "spectrum": None}
    case = plant(tmp_path, table, grid=grid, max_order=9)
    result = harmonix.check(case)
    assert not result.passed and by_order(result, "total_pct")[7] == math.inf
    assert result.tables["compliance"].where(order=7)["value"] == math.inf
    assert cli("regress", "plant.yaml", "--baseline", "stored", "--update").code == 0
    assert cli("regress", "plant.yaml", "--baseline", "stored").code == 0


def test_overlapping_bands_are_refused(tmp_path):
    rows = [f"{band},{r},{x}" for band in ("5-5", "2-13") for r, x in POLYGON]
    (tmp_path / "grid.csv").write_text("\n".join(["order,r_ohm,x_ohm", *rows]))
    with pytest.raises(harmonix.InputError, match="overlaps another band"):
        plant(tmp_path, grid={"impedance_locus": None, "locus_file": "grid.csv"})


def test_a_neighbour_s_plant_has_bins_of_its_own(tmp_path):
    (tmp_path / "other.csv").write_text(maker_csv(lambda pct, _: (pct / 25, 1e9j), orders=(11,)))
    table = maker_csv(lambda pct, _: (60 / pct, 1e9j), orders=(11,))
    generators = {
        name: {"bus": "S", "kw": 0, "norton_file": file}
        for name, file in (("PV", "maker.csv"), ("N", "other.csv"))
    }
    grid = {"impedance_locus": {2: {"circle": [10, 0, 0]}}, "spectrum": None}
    result = harmonix.check(plant(tmp_path, table, {"through": "PV"}, grid, generators=generators))
    assert by_order(result, "total_pct")[11] == approx(100 * math.hypot(3, 4) * 10 / VOLTS)


def test_a_plant_that_is_an_open_circuit_is_passive(tmp_path):
    load = {"I": {"bus": "S", "amps": 1, "spectrum": "background"}}
    result = harmonix.check(plant(tmp_path, generators={}, current_sources=load))
    assert set(result.tables["plant_impedance"]["passive"]) == {"yes"}


def test_a_battery_moves_through_its_bins_by_itself(tmp_path):
    (tmp_path / "battery.csv").write_text(
        "power_pct,order,amps,r_ohm,x_ohm\n-100,11,4,0,1e9\n100,11,1,0,1e9\n"
    )
    table = maker_csv(lambda pct, _: (pct * 0.03, 1e9j), orders=(11,))
    generators = {
        name: {"bus": "S", "kw": 0, "norton_file": file}
        for name, file in (("PV", "maker.csv"), ("B", "battery.csv"))
    }
    grid = {"impedance_locus": {2: {"circle": [10, 0, 0]}}, "spectrum": None}
    (row,) = (
        harmonix.check(plant(tmp_path, table, grid=grid, generators=generators))
        .tables["connection"]
        .rows()
    )
    assert row["total_pct"] == approx(100 * math.hypot(3, 4) * 10 / VOLTS)
    assert row["state"] == "PV power 100 %, B power -100 %"


def test_headroom_is_at_a_neighbour_s_worst_bin_and_no_bank_may_change_it(tmp_path):
    (tmp_path / "other.csv").write_text(maker_csv(lambda pct, _: (120 / pct, 1e9j), orders=(11,)))
    generators = {
        name: {"bus": "S", "kw": 0, "norton_file": file}
        for name, file in (("PV", "maker.csv"), ("N", "other.csv"))
    }
    grid = {"impedance_locus": {2: {"circle": [10, 0, 0]}}, "spectrum": None}
    pcc = {"through": "PV", "allocation": {"agreed_mva": 5}}
    case = plant(tmp_path, None, pcc, grid, generators=generators, standard="erec-g5-5")
    found = by_order(harmonix.check(case), "incremental_limit_pct")[11]
    assert found == approx(0.5 * (2**2 - (100 * 6 * 10 / VOLTS) ** 2) ** 0.5, rel=1e-3)
    with pytest.raises(harmonix.InputError, match="would change its allocation"):
        harmonix.design_filter(case, bus="S")
