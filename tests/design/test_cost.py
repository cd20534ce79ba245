"""Each price and each loss, against arithmetic. The default prices are written out here on purpose."""

import math

import pytest
from pytest import approx

import harmonix
from harmonix.design.appraiser import Appraiser
from harmonix.design.scope import Scope
from tests.support.cases import CASES, INF, case_of, line, notes_of, transformer

ANNUITY = 8.5595
DRIVE = {"bus": "L", "kw": 100, "line_reactor_pct": 1, "x_over_r": 25}
SHIFTER = {"from": "L", "to": "X", "kva": 150, "z_pct": 4, "x_over_r": 4, "vector_group": "Dyn1"}
TUNED = {"bus": "S", "type": "single_tuned", "kvar": 1000, "tuned_order": 5, "q": 40}
PLANT = {
    "buses": {"L": {"kv": 0.48}, "M": {"kv": 0.48}},
    "transformers": {"T": transformer()},
    "lines": {"N": line("L", "M", length_km=0.1, rated_a=200)},
    "converters": {"D": DRIVE},
    "pcc": {"P": {"bus": "S", "demand_a": 100}},
    "iterative": False,
}


def priced(before, **changes):
    return Appraiser(Scope(case_of(**before))).priced(case_of(**before | changes))


def drive(**fields):
    return {"converters": {"D": DRIVE | fields}}


def active(bus, amps):
    return {"active_filters": {"A": {"bus": bus, "amps": amps, "loss_pct": 3}}}


BOUGHT = {
    "line_reactor": (drive(line_reactor_pct=5), 400 + 5 * 100 * 5 / 3, 4 / 25),
    "dc_choke": (drive(dc_choke_pct=4), 500 + 5 * 100, 0.6 * 4 / 25),
    "broadband": (drive(input_filter="broadband"), 1500 + 45 * 100, None),
    "broadband cut-out": (drive(input_filter="broadband", filter_cutout_pct=30), 6000 + 600, None),
    "twelve_pulse": (drive(pulses=12), 4000 + 70 * 100, 1.5),
    "eighteen_pulse": (drive(pulses=18), 5000 + 100 * 100, 2),
    "active_front_end": (
        {"converters": {"D": {"bus": "L", "kw": 100, "type": "active_front_end"}}},
        3000 + 130 * 100,
        2,
    ),
    "phase_shift": (
        drive(bus="X")
        | {
            "buses": PLANT["buses"] | {"X": {"kv": 0.48}},
            "transformers": {"T": transformer(), "Y": SHIFTER},
        },
        4000 + 40 * 150,
        1.2,
    ),
    "active_filter": (active("L", 100), 8000 + 150 * 100, 0.03 * 3**0.5 * 48),
    "active_filter of two frames": (active("L", 500), 2 * 8000 + 150 * 500, 0.03 * 3**0.5 * 240),
    "active_filter at 10 kV": (
        active("S", 4.8),
        8000 + 150 * 100 + 3000 + 45 * 3**0.5 * 48,
        0.03 * 3**0.5 * 48,
    ),
    "zigzag": ({"zigzag_traps": {"Z": {"bus": "L", "neutral_amps": 200}}}, 1500 + 15 * 200, None),
    "larger_transformer": ({"transformers": {"T": transformer(kva=1500)}}, 3000 + 45 * 1500, 1.25),
    "k_rated_transformer": ({"transformers": {"T": transformer(k_rating=13)}}, 3000 + 65 * 1000, 0),
    "larger_neutral": (
        {"lines": {"N": line("L", "M", length_km=0.1, rated_a=200, neutral_rated_a=400)}},
        500 + 150 * 400 * 0.1,
        0,
    ),
}


@pytest.mark.parametrize("name", BOUGHT)
def test_the_price_and_the_losses_of_each_remedy(name):
    changes, price, loss_kw = BOUGHT[name]
    option = priced(PLANT, **changes)
    assert option.kinds == (name.split()[0],) and option.cost.purchase == approx(price)
    assert loss_kw is None or option.cost.own_losses == approx(3000 * loss_kw)


def test_a_drives_losses_go_with_the_square_of_its_load():
    half = PLANT | drive(loading_pct=50)
    assert priced(half, **drive(loading_pct=50, pulses=12)).cost.own_losses == approx(
        3000 * 1.5 / 4
    )


STIFF = {
    "sources": {"grid": {"bus": "S", "sc_mva": 1e8, "x_over_r": INF}},
    "loads": {"mill": {"bus": "S", "kw": 5100, "kvar": 4965}},
    "pcc": {"P": {"bus": "S", "demand_a": 400}},
}


def test_the_price_of_a_tuned_branch_and_of_its_steps():
    """Its capacitor has 100 ohms, its reactor 4, and that a resistance of 0.5."""
    va_per_ohm = 1e8 / (96**2 + 0.5**2)
    fixed = priced(STIFF, filters={"F": TUNED}).cost
    assert fixed.purchase == approx(5000 + 12 * 1000 + 60 * 4e-3 * va_per_ohm, rel=1e-4)
    assert fixed.own_losses == approx(3000 * 0.5e-3 * va_per_ohm, rel=1e-4)
    stepped = priced(STIFF, filters={"F": TUNED | {"steps": 4}}).cost
    assert stepped.purchase - fixed.purchase == approx(3 * 1500)


def test_the_price_of_a_resistor():
    """Its 40 ohms lie across the reactor's 4."""
    across = 1 / (1 / 40 + 1 / 4j)
    va_per_ohm = 1e8 / abs(across - 100j) ** 2
    reactor_kvar, resistor_kw = (1e-3 * va_per_ohm * abs(across) ** 2 / ohms for ohms in (4, 40))
    cost = priced(STIFF, filters={"F": TUNED | {"type": "high_pass", "q": 2}}).cost
    assert cost.purchase == approx(17_000 + 60 * reactor_kvar + 100 * resistor_kw, rel=1e-4)
    assert cost.own_losses == approx(3000 * (resistor_kw + reactor_kvar / 60), rel=1e-4)


def test_the_price_of_a_series_active_filter():
    before = STIFF | {
        "buses": {"B": {"kv": 10}},
        "loads": {"mill": {"bus": "B", "kw": 1000, "pf": 1}},
    }
    series = {"from": "S", "to": "B", "gain_ohm": 5, "volt": 100}
    plain = before | {"switches": {"W": {"from": "S", "to": "B"}}}
    option = Appraiser(Scope(case_of(**plain))).priced(
        case_of(**before, series_active_filters={"H": series})
    )
    assert option.cost.purchase == approx(8000 + 600 * 3 * 0.1 * 100 / 3**0.5, rel=1e-3)


def test_ieee_519_1992_section_8_8():
    """3,289 kvar take 7,118 kVA to 5,368."""
    before = STIFF | {"economics": {"tariff": {"demand_per_kva_month": 10}}}
    cost = priced(before, capacitors={"C": {"bus": "S", "kvar": 3289}}).cost
    yearly = 12 * 10 * (7118 - 5368)
    assert cost.bill == approx(-ANNUITY * yearly, rel=1e-3)
    assert cost.payback_years == approx((5000 + 12 * 3289) / yearly, rel=1e-3)


def test_with_no_tariff_a_better_power_factor_earns_nothing_and_a_worse_one_is_charged():
    assert priced(STIFF, capacitors={"C": {"bus": "S", "kvar": 3289}}).cost.bill == 0
    corrected = STIFF | {"capacitors": {"C": {"bus": "S", "kvar": 3289}}}
    removed = priced(corrected, capacitors={"C": {"bus": "S", "kvar": 3289, "in_service": False}})
    assert removed.cost.bill == approx(ANNUITY * 12 * 8 * (7118 - 5368), rel=1e-3)


def test_removing_the_drive_plants_capacitor_costs_what_its_owner_would_pay():
    text = (CASES / "drive-plant.yaml").read_text("utf-8")
    case = harmonix.parse_case(text + "economics: {tariff: {demand_per_kva_month: 8.15}}")
    result = harmonix.mitigate(case, remedies=["remove_capacitor"], scenarios=["base"], jobs=1)
    (row,) = result.tables["options"].rows()
    assert (row["bill_per_year"], row["loss_cost"]) == approx((29_800, 15_100), rel=3e-3)
    assert row["cost"] == approx(row["loss_cost"] + ANNUITY * row["bill_per_year"], rel=1e-4)
    assert math.isnan(row["payback_years"])


def test_energy_prices_the_losses_of_each_scenario_for_its_hours():
    economics = {
        "energy_per_kwh": 0.2,
        "years": 10,
        "discount_pct": 0,
        "hours": {"base": 2000, "slow": 4000},
    }
    before = PLANT | {
        "economics": economics,
        "scenarios": {"slow": {"converters": {"D": {"loading_pct": 50}}}},
    }
    cost = priced(before, **drive(pulses=12)).cost
    assert cost.own_losses == approx(10 * 0.2 * 1.5 * (2000 + 4000 / 4))


def test_the_utilitys_losses_are_not_the_owners():
    sections = {
        "buses": {"M": {"kv": 10}},
        "lines": {"feeder": line("S", "M", r1_ohm_per_km=2)},
        "loads": {"mill": {"bus": "M", "kw": 1000, "kvar": 1000}},
    }
    capacitor = {"C": {"bus": "M", "kvar": 1000}}
    ours, theirs = (
        priced(sections | {"pcc": {"P": {"bus": bus, "through": "feeder"}}}, capacitors=capacitor)
        for bus in "SM"
    )
    assert theirs.cost.network_losses == 0
    assert ours.cost.network_losses == approx(
        -3000 * 20, rel=0.15
    )  # 2 ohms and 1 Mvar at about 10 kV


def test_a_site_that_exports_saves_losses_only_for_hours_that_are_given():
    sections = {
        "buses": {"M": {"kv": 10}},
        "lines": {"feeder": line("S", "M", r1_ohm_per_km=2)},
        "loads": {"mill": {"bus": "M", "kw": 0, "kvar": 1000}},
        "generators": {"sun": {"bus": "M", "kw": 1000}},
        "pcc": {"P": {"bus": "S", "through": "feeder"}},
    }
    capacitor = {"C": {"bus": "M", "kvar": 1000}}
    assert priced(sections, capacitors=capacitor).cost.network_losses == 0
    timed = sections | {"economics": {"hours": {"base": 1000}, "energy_per_kwh": 0.1}}
    assert priced(timed, capacitors=capacitor).cost.network_losses == approx(
        -ANNUITY * 2000, rel=0.1
    )


def test_a_standby_set_sends_no_bill():
    machine = {
        "bus": "S",
        "kva": 9000,
        "xd_subtransient_pu": 0.15,
        "control": "slack",
        "in_service": False,
    }
    island = {"sources": {"grid": {"in_service": False}}, "machines": {"G": {"in_service": True}}}
    before = STIFF | {
        "machines": {"G": machine},
        "pcc": {"P": {"bus": "S", "through": "grid"}, "set": {"bus": "S", "through": "G"}},
        "scenarios": {"island": island},
        "economics": {"tariff": {"demand_per_kva_month": 10}},
    }
    cost = priced(before, capacitors={"C": {"bus": "S", "kvar": 3289}}).cost
    assert cost.bill == approx(-ANNUITY * 120 * (7118 - 5368), rel=1e-3)


def test_a_generated_outage_does_not_set_the_bill():
    before = STIFF | {
        "capacitors": {"C": {"bus": "S", "kvar": 3289}},
        "generate": {"on_off": ["C"]},
        "economics": {"tariff": {"demand_per_kva_month": 10}},
    }
    cost = priced(before, capacitors={"C": {"bus": "S", "kvar": 0}}).cost
    assert cost.bill == approx(ANNUITY * 120 * (7118 - 5368), rel=1e-3)


def test_a_banks_losses_are_given_in_kw_even_when_they_are_free():
    text = (CASES / "drive-plant.yaml").read_text("utf-8") + "design: {prices: {loss_per_kw: 0}}"
    result = harmonix.mitigate(harmonix.parse_case(text), remedies=["detune"], jobs=1)
    row = result.tables["options"].rows()[0]
    assert 1 < row["loss_kw"] < 10 and row["loss_cost"] == 0
    assert "the case has no tariff" in notes_of(result)
