"""Designs for plants that differ between their scenarios."""

import pytest
import yaml
from pytest import approx

import harmonix
from tests.support.cases import notes_of

PLANT = """harmonix: 1
frequency_hz: 60
buses: {M: {volt: 480}}
sources: {grid: {bus: M, sc_mva: 25, x_over_r: 7}}
spectra: {s: {orders: {5: 25}}}
loads: {drives: {bus: M, kw: 700, pf: 0.85, spectrum: s}}
pcc: {P: {bus: M, demand_a: 1100}}
design: {max_branches: 1}
"""
STANDBY = """machines: {G: {bus: M, kva: 60, xd_subtransient_pu: 0.15, x0_pu: 0.05, connection: wye, control: slack, in_service: false}}
scenarios:
  standby: &standby
    sources: {grid: {in_service: false}}
    machines: {G: {in_service: true}}
    loads: {drives: {kw: 5}}
"""


def cost_of(design):
    return design.tables["filters"]["cost"].sum()


def kvar_of_filters(design, scenario):
    power = harmonix.loadflow(design.case, scenarios=[scenario]).tables["power"]
    return -sum(
        power.where(element=name)["kvar"].sum() for name in design.tables["filters"]["name"]
    )


@pytest.mark.parametrize("options", [{}, {"target_pf": 0.97}, {"method": "stepwise"}])
def test_a_small_generator_does_not_cap_a_bank_that_is_open_while_it_runs(options):
    alone = harmonix.design_filter(harmonix.parse_case(PLANT), **options)
    design = harmonix.design_filter(harmonix.parse_case(PLANT + STANDBY), **options)
    assert design.passed and cost_of(design) == approx(cost_of(alone), rel=0.05)
    assert kvar_of_filters(design, "base") > 60 and kvar_of_filters(design, "standby") == 0


def test_an_interlock_is_not_inherited_through_a_merge_key():
    inherits = """  restored:
    <<: *standby
    sources: {grid: {in_service: true}}
    machines: {G: {in_service: false}}
    loads: {drives: {kw: 700}}
"""
    design = harmonix.design_filter(harmonix.parse_case(PLANT + STANDBY + inherits))
    assert design.passed and kvar_of_filters(design, "standby") == 0
    assert kvar_of_filters(design, "restored") == approx(kvar_of_filters(design, "base"))


def test_a_converted_capacitor_is_priced_at_its_largest_size_whichever_scenario_has_that():
    def converted(base, other):
        text = PLANT.replace("kw: 700", f"kw: {base[0]}")
        text += f"capacitors: {{C: {{bus: M, kvar: {base[1]}, rated_kv: 0.6}}}}\n"
        text += f"scenarios: {{other: {{loads: {{drives: {{kw: {other[0]}}}}}, capacitors: {{C: {{kvar: {other[1]}}}}}}}}}"
        return harmonix.design_filter(harmonix.parse_case(text), convert=["C"])

    first, other = converted((700, 800), (350, 400)), converted((350, 400), (700, 800))
    assert first.passed and other.passed and cost_of(first) == approx(cost_of(other), rel=0.02)
    values = [design.tables["specification"]["value"] for design in (first, other)]
    assert values[0] == approx(values[1], rel=0.02)
    assert "priced as one, of its largest size" in notes_of(other)


@pytest.mark.parametrize(
    ("bound", "changes", "reason"),
    [
        ({"leading_pf": 0.95}, {"loads": {"drives": {"kw": 60}}}, "leading"),
        (
            {"target_pf": 0.9},
            {"loads": {"drives": {"kw": 300, "kvar": 900, "spectrum": "none"}}},
            "against a target",
        ),
        ({"max_voltage_pu": 1.05}, {"sources": {"grid": {"voltage_pu": 1.065}}}, "raises a bus"),
    ],
)
def test_a_design_is_withheld_if_it_breaks_a_bound_in_a_scenario_that_was_left_out(
    bound, changes, reason
):
    sections = yaml.safe_load(PLANT) | {"scenarios": {"night": changes}}
    sections["design"] |= bound
    sections["spectra"]["none"] = {"orders": {5: 1}}
    design = harmonix.design_filter(
        harmonix.parse_case(yaml.safe_dump(sections)), scenarios=["base"]
    )
    assert design.passed and reason in design.withheld


def test_a_scenario_that_inherits_its_filters_can_have_an_interlock():
    old = "filters: {OLD: {bus: M, type: detuned, detuning_pct: 7, kvar: 30, rated_kv: 0.525}}\n"
    standby = STANDBY.replace(
        "  standby: &standby\n",
        "  out: &out\n    filters: {OLD: {in_service: false}}\n  standby:\n    <<: *out\n",
    )
    design = harmonix.design_filter(harmonix.parse_case(PLANT + old + standby))
    assert design.passed and kvar_of_filters(design, "out") > 60
    power = harmonix.loadflow(design.case, scenarios=["standby"]).tables["power"]
    assert not power.where(section="filters")["kvar"].any()


def test_a_relaxation_is_found_for_a_bank_that_must_be_switched():
    def with_rise(pct):
        text = PLANT.replace("max_branches: 1", f"max_branches: 1, max_voltage_rise_pct: {pct}")
        return harmonix.design_filter(harmonix.parse_case(text + STANDBY))

    (row, *_) = with_rise(0.8).tables["relaxations"].rows()
    assert row["setting"] == "max_voltage_rise_pct" and with_rise(row["value"]).passed
