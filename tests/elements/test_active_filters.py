"""Active filters that sense a branch, and series active filters, against closed forms."""

import numpy as np
import pytest
from pytest import approx

import harmonix
from tests.support.cases import ROOT, amps, case_of, notes_of, ohms, problems, text_of, volts

SUPPLY_OHM, FEEDER_OHM = 5j, 0.5 + 2j  # at the 5th


def sections(active, **more):
    """30 A of the 5th at the end of a feeder."""
    usual = {
        "buses": {"Far": {"kv": 10}},
        "branches": {"feeder": {"from": "S", "to": "Far", "r_ohm": 0.5, "x_ohm": 0.4}},
        "current_sources": {"I": {"bus": "Far", "amps": 100, "spectrum": "s"}},
        "spectra": {"s": {"orders": {5: 30}}},
        "active_filters": {"A": {"bus": "S", "amps": 100} | active} if active else {},
    }
    return usual | more


def solved(active, **more):
    return harmonix.harmonics(case_of(**sections(active, **more)))


def in_supply(result):
    return abs(amps(result, "grid", "S", 5))


@pytest.mark.parametrize("senses", ["feeder", "grid"])
@pytest.mark.parametrize(
    ("fields", "left_amps"),
    [({}, 0), ({"amps": 12}, 18), ({"cancellation_pct": 80}, 6), ({"orders": [7]}, 30)],
)
def test_it_cleans_a_feeder_from_the_switchboard(senses, fields, left_amps):
    result = solved({"senses": senses} | fields)
    assert in_supply(result) == approx([left_amps] * 3, abs=1e-9)
    assert abs(amps(result, "feeder", "S", 5)) == approx([30] * 3)
    assert ("at its rating: it would take 30 A" in notes_of(result)) == (left_amps == 18)


@pytest.mark.parametrize("senses", ["feeder", "grid"])
def test_its_own_current_changes_what_it_senses(senses):
    """With the bus clean, the feeder and the capacitor divide the current alone."""
    result = solved({"senses": senses}, capacitors={"C": {"bus": "Far", "kvar": 1000}})
    assert abs(amps(result, "A", "S", 5)) == approx([30 * abs(-20j / (FEEDER_OHM - 20j))] * 3)
    assert in_supply(result) == approx([0] * 3, abs=1e-9) and "oscillate" not in notes_of(result)


def test_a_capacitor_past_resonance_within_what_it_senses_gets_a_warning():
    capacitors = {"C": {"bus": "S", "kvar": 6000}}  # 3.3 ohms against the supply's 5
    assert "oscillate" in notes_of(solved({"senses": "grid"}, capacitors=capacitors))
    assert "oscillate" not in notes_of(solved({"senses": "feeder"}, capacitors=capacitors))


def test_reactive_current_and_losses_take_their_share_of_its_rating():
    result = solved({"senses": "feeder", "amps": 25, "kvar": 340, "loss_pct": 3})
    kva = 3 * volts(result, "S")[0] * amps(result, "A", "S")[0].conjugate() / 1e3
    assert kva == approx(0.03 * 250 * 3**0.5 - 340j)
    spare_amps = (25**2 - abs(amps(result, "A", "S")[0]) ** 2) ** 0.5
    assert in_supply(result) == approx([30 - spare_amps] * 3)


def test_two_units_on_one_feeder_share_its_current():
    unit = {"bus": "S", "amps": 20, "senses": "feeder"}
    result = solved(None, active_filters={"A": unit, "B": unit})
    assert in_supply(result) == approx([0] * 3, abs=1e-6)


def test_one_upstream_takes_only_what_one_downstream_leaves():
    units = {
        "up": {"bus": "S", "amps": 100, "senses": "feeder"},
        "down": {"bus": "Far", "amps": 10, "senses": "I"},
    }
    assert abs(amps(solved(None, active_filters=units), "up", "S", 5)) == approx([20] * 3)


def test_it_may_sense_a_supply_that_is_not_at_its_bus():
    sources = {
        name: {"bus": bus, "amps": 100, "spectrum": "s"} for name, bus in ("IS", ("J", "Far"))
    }
    result = solved({"bus": "Far", "senses": "grid"}, current_sources=sources)
    assert abs(amps(result, "A", "Far", 5)) == approx([60] * 3)


@pytest.mark.parametrize(
    ("summation", "total"), [("arithmetic", 60), ("iec61000-3-6", 30 * 2 ** (1 / 1.4))]
)
def test_its_rating_is_set_against_a_sum_by_size(summation, total):
    source = {"bus": "Far", "amps": 100, "spectrum": "s"}
    sources = {"I": source, "J": source | {"spectrum_shift_deg": 36}}  # opposite at the 5th
    result = solved({"senses": "feeder", "amps": 20}, current_sources=sources, summation=summation)
    rows = result.tables["branch_currents"].where(element="grid", order=5)
    assert rows["i_amp"] == approx([total - 20] * 3)
    assert result.tables["contributions"]["share_pct"] == approx(50)


def test_four_wires_let_it_clean_the_third():
    spectra = {"s": {"orders": {3: 30}}}
    for four_wire, left in ((False, 30), (True, 0)):
        result = solved({"senses": "feeder", "four_wire": four_wire}, spectra=spectra)
        assert abs(amps(result, "grid", "S", 3)) == approx([left] * 3, abs=1e-9)


def test_over_a_locus_it_is_solved_at_each_point():
    locus = {2: {"polygon": [[1, 2], [2, 2], [2, 9], [1, 9]]}}
    source = {"bus": "S", "sc_mva": 100, "x_over_r": 10, "impedance_locus": locus}
    more = {"sources": {"grid": source}, "pcc": {"P": {"bus": "S", "demand_a": 100}}}
    checked = harmonix.check(case_of(**sections({"senses": "grid", "amps": 20}, **more)))
    row = checked.tables["compliance"].where(quantity="voltage_harmonic")
    assert row["value"] == approx([100 * 10 * abs(2 + 9j) / (1e4 / 3**0.5)], rel=1e-3)


@pytest.mark.parametrize("fields", [{"senses": "feder"}, {"senses": "A"}, {"kvar": 2000}])
def test_what_it_cannot_do_is_refused(fields):
    (problem,) = problems(text_of(**sections(fields)))
    assert f"active_filters.A.{next(iter(fields))}" in problem


def test_the_filter_at_the_switchboard_cleans_a_drive_30_m_away():
    text = (ROOT / "tests/faults/designs/active-filter-upstream.yaml").read_text("utf-8")
    assert "give senses" in notes_of(harmonix.check(harmonix.parse_case(text)))
    case = harmonix.parse_case(text.replace("amps: 250", "amps: 250, senses: c"))
    for iterative in (False, True):
        checked = harmonix.check(case, iterative=iterative)
        assert checked.passed and checked.tables["compliance"].where(quantity="tdd")["value"] < 1


def hybrid(volt=500, **more):
    series = {"from": "S", "to": "Far", "gain_ohm": 20, "volt": volt}
    bank = {"bus": "Far", "type": "single_tuned", "kvar": 2000, "tuned_order": 4.7, "q": 40}
    own = {"branches": {}, "series_active_filters": {"K": series}, "filters": {"F": bank}}
    return case_of(**sections(None, pcc={"P": {"bus": "S", "demand_a": 200}}, **own | more))


BANK_OHM = 50 * (1 / (4.7 * 40) + 1j * (5 / 4.7**2 - 1 / 5))


def test_a_series_active_filter_drives_the_harmonics_into_the_bank():
    """Peng, Akagi and Nabae 1990: the supply takes Z_F / (Z_F + Z_S + K) of the load's current."""
    result = harmonix.harmonics(hybrid())
    assert in_supply(result) == approx([30 * abs(BANK_OHM / (BANK_OHM + SUPPLY_OHM + 20))] * 3)
    assert volts(result, "Far") == approx(volts(result, "S"))
    assert ohms(hybrid(filters={}), "Far", 5) == approx(20 + SUPPLY_OHM)


def test_it_keeps_the_utilitys_distortion_out_of_the_bank():
    source = {"bus": "S", "r1_ohm": 0, "x1_ohm": 1, "spectrum": "s"}
    case = hybrid(sources={"grid": source}, spectra={"s": {"orders": {5: 3}}}, current_sources={})
    expected = 0.03e4 / 3**0.5 / abs(BANK_OHM + SUPPLY_OHM + 20)
    assert in_supply(harmonix.harmonics(case)) == approx([expected] * 3)


def test_it_fails_the_case_when_it_cannot_insert_the_voltage():
    needed = 20 * 30 * abs(BANK_OHM / (BANK_OHM + SUPPLY_OHM + 20))
    for share in (0.9, 1.1):
        row = harmonix.check(hybrid(float(share * needed))).tables["compliance"]
        row = row.where(quantity="inserted_voltage")
        assert row["value"] == approx([100 / share]) and np.all(
            (row["verdict"] == "pass") == (share > 1)
        )


@pytest.mark.parametrize("senses", [{}, {"senses": "D"}])
def test_at_its_rating_beside_a_drive_with_no_reactor_it_draws_just_that(senses):
    case = case_of(
        buses={"S": {"kv": 0.48}},
        sources={"grid": {"bus": "S", "sc_mva": 20, "x_over_r": 7}},
        converters={"D": {"bus": "S", "kw": 200}},
        active_filters={"A": {"bus": "S", "amps": 250, "cancellation_pct": 95} | senses},
    )
    rows = harmonix.harmonics(case, iterative=True).tables["current_distortion"].where(phase="a")
    drive, own, supply = (
        rows.where(element=name)["harmonic_amp"][0] for name in ("D", "A", "grid")
    )
    assert own == approx(250) and supply == approx(drive - 250)
