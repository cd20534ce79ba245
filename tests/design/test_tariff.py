"""A year's bill, against published bill lines and arithmetic."""

import numpy as np
import pytest
from pytest import approx

import harmonix
from harmonix.case.economics import Economics, Tariff
from harmonix.design.tariff import Metered, extra_kva, yearly_bill
from tests.support.cases import case_of

AT_0_8 = 800 + 600j


def monthly(kva, **tariff):
    return yearly_bill(Tariff(**tariff), [Metered(kva, 8760)]) / 12


def test_kva_demand():
    assert monthly(AT_0_8, demand_per_kva_month=10) == approx(10_000)
    assert monthly(AT_0_8.conjugate(), demand_per_kva_month=10) == approx(10_000)


@pytest.mark.parametrize(
    ("kva", "billed_kw"), [(AT_0_8, 900), (800 + 100j, 800), (800 - 600j, 800)]
)
def test_kw_demand_is_raised_by_a_lagging_power_factor_under_the_target(kva, billed_kw):
    assert monthly(kva, demand_per_kw_month=10, target_pf=0.9) == approx(10 * billed_kw)


@pytest.mark.parametrize(
    ("kwh", "kvarh", "euros"), [(2000, 900, 9.97), (0, 895.4, 37.21), (2000, 600, 0)]
)
def test_spanish_bill_lines(kwh, kvarh, euros):
    tariff = Tariff(reactive_per_kvarh=0.041554, free_kvarh_pct=33)
    assert yearly_bill(tariff, [Metered(complex(kwh, kvarh) / 100, 100)]) == approx(
        euros, abs=0.005
    )


def test_leading_kvarh_do_not_cancel_lagging_ones_and_have_a_price_of_their_own():
    year = [Metered(500 + 300j, 6000), Metered(100 - 80j, 2000)]
    assert yearly_bill(Tariff(reactive_per_kvarh=0.01), year) == approx(0.01 * 300 * 6000)
    assert yearly_bill(Tariff(leading_per_kvarh=0.02), year) == approx(0.02 * 80 * 2000)
    free = Tariff(leading_per_kvarh=0.02, free_leading_pct=20)
    assert yearly_bill(free, year) == approx(0.02 * (80 - 20) * 2000)


@pytest.mark.parametrize(("ratchet_pct", "winter_kva"), [(0, 400), (30, 400), (80, 800)])
def test_a_ratchet_bills_a_share_of_the_summer_peak_in_winter(ratchet_pct, winter_kva):
    year = [Metered(400 + 0j, 6000), Metered(AT_0_8, 2000, months=3)]
    tariff = Tariff(demand_per_kva_month=10, ratchet_pct=ratchet_pct)
    assert yearly_bill(tariff, year) == approx(10 * (3 * 1000 + 9 * winter_kva))


def test_the_free_kvarh_of_one_season_do_not_serve_another():
    tariff = Tariff(reactive_per_kvarh=1, free_kvarh_pct=50)
    summer, winter, nights = (
        Metered(100 + 80j, 10, 3),
        Metered(100 + 0j, 30, 9),
        Metered(16 + 0j, 10),
    )
    assert yearly_bill(tariff, [summer, winter]) == approx(300)
    assert yearly_bill(tariff, [summer, winter, nights]) == approx(300 - 80 / 4)


def test_a_true_power_factor_counts_the_harmonics():
    year = [Metered(AT_0_8, 8760, distortion=1.04)]
    assert yearly_bill(Tariff(demand_per_kva_month=1), year) == approx(12_000)
    assert yearly_bill(Tariff(demand_per_kva_month=1, true_pf=True), year) == approx(12_480)


def test_each_candidate_of_a_search_has_its_own_peak():
    year = [Metered(np.array([AT_0_8, 800]), 6000), Metered(np.array([100, 100 - 1200j]), 2000)]
    assert yearly_bill(Tariff(demand_per_kva_month=1), year) == approx(
        [12_000, 12 * abs(100 - 1200j)]
    )


def test_the_present_value_of_one_a_year():
    assert Economics().annuity == approx(8.559, abs=5e-4)
    assert Economics(years=10, discount_pct=0).annuity == 10


@pytest.mark.parametrize(
    ("after", "kva"),
    [(800 + 100j, 0), (800 + 1500j, 700), (800 - 100j, 0), (800 - 600j, 200 - 42.105)],
)
def test_with_no_tariff_only_a_worse_power_factor_counts(after, kva):
    """At 0.95, 800 kW are 842.105 kVA."""
    assert extra_kva(AT_0_8, after) == approx(kva, abs=1e-3)


@pytest.mark.parametrize(
    ("economics", "words"),
    [
        ({"hours": {"bsae": 100}}, 'no scenario named "bsae".*base'),
        ({"hours": {"base": 0}}, "add up to 0"),
        (
            {"tariff": {"target_pf": 0.9, "demand_per_kva_month": 1}},
            "goes with demand_per_kw_month",
        ),
        ({"tariff": {"ratchet_pct": 80}}, "has no charge"),
        ({"tariff": {"demand_per_kva_month": 1, "pcc": ["Q"]}}, 'no PCC named "Q"'),
    ],
)
def test_economics_that_cannot_be_meant_are_refused_with_their_line(economics, words):
    with pytest.raises(harmonix.InputError, match=rf":\d+: .*{words}"):
        case_of(economics=economics)
