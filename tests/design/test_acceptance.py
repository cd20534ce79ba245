"""Each ground of the one rule of acceptance, by a change that meets it and one that does not."""

import pytest

import harmonix
from harmonix.design.accept import Ground
from harmonix.design.appraiser import Appraiser
from harmonix.design.scope import Scope
from tests.support.cases import case_of, transformer

PLANT = {
    "sources": {"grid": {"bus": "S", "sc_mva": 100, "x_over_r": 20}},
    "loads": {"mill": {"bus": "S", "kw": 1000, "kvar": 750, "harmonic_model": "none"}},
    "pcc": {"P": {"bus": "S", "demand_a": 100}},
}
NO_BACKGROUND = {"background_allowance_pct": {5: 0}}


def grounds(before, **changes):
    option = Appraiser(Scope(case_of(**before))).judged(case_of(**before | changes))
    assert option.passed == (not option.objections)
    return {(one.ground, one.quantity) for one in option.objections}


def bank(kvar, bus="S", **fields):
    return {
        "filters": {"F": {"bus": bus, "type": "detuned", "detuning_pct": 14, "kvar": kvar} | fields}
    }


def fifth(amps):
    return {
        "current_sources": {"I": {"bus": "S", "amps": amps, "spectrum": "s"}},
        "spectra": {"s": {"orders": {5: 100}}},
    }


@pytest.mark.parametrize(
    ("amps", "ground"), [(8.9, None), (9.1, Ground.MARGIN), (10.1, Ground.LIMIT)]
)
def test_a_limit_and_the_margin_below_it(amps, ground):
    """Isc/IL is 58, so the 5th may be 10 % of 100 A."""
    before = PLANT | fifth(20) | {"design": {"margin_pct": 10}}
    assert grounds(before, **fifth(amps)) == ({(ground, "current_harmonic")} if ground else set())


@pytest.mark.parametrize(
    ("design", "quantity", "good_kvar", "bad_kvar"),
    [
        # Each is delivered times 1.16, and up to 1.23 at a corner. 1 Mvar raises the voltage by 1 %.
        ({"max_voltage_rise_pct": 1}, "voltage_rise", 790, 840),
        ({"max_voltage_pu": 1.0}, "overvoltage", 630, 700),
        # At 0.95, the load may lead by 329 kvar, and must not lag by more.
        ({"leading_pf": 0.95}, "leading_pf", 850, 890),
        ({"target_pf": 0.95}, "target_pf", 380, 350),
    ],
)
def test_each_bound_on_the_fundamental(design, quantity, good_kvar, bad_kvar):
    before = PLANT | {"design": design | NO_BACKGROUND}
    good, bad = (bank(kvar * 1.69, rated_kv=13) for kvar in (good_kvar, bad_kvar))
    assert not grounds(before, **good) and grounds(before, **bad) == {(Ground.BOUND, quantity)}


def test_a_tariff_that_is_silent_on_leading_kvar_bounds_them():
    charges = {"demand_per_kw_month": 10, "target_pf": 0.95}
    silent, priced = (
        PLANT | {"economics": {"tariff": own}}
        for own in (charges, charges | {"leading_per_kvarh": 0})
    )
    large = bank(2000, rated_kv=13)
    assert grounds(silent, **large) == {(Ground.BOUND, "leading_pf")} and not grounds(
        priced, **large
    )


@pytest.mark.parametrize(("kvar", "is_refused"), [(900, False), (980, True)])
def test_a_generator_may_absorb_a_fifth_of_its_kva(kvar, is_refused):
    """With the load's 750 kvar, that is 1,150 kvar."""
    machine = {"bus": "S", "kva": 2000, "xd_subtransient_pu": 0.15, "control": "slack"}
    island = {
        "sources": {},
        "pcc": {},
        "machines": {"G": machine},
        "buses": {"S": {"kv": 10, "sensitive": True}},
    }
    found = grounds(PLANT | island, **bank(kvar * 1.69, rated_kv=13))
    assert found == ({(Ground.BOUND, "reactive_absorption")} if is_refused else set())


def test_a_new_bank_must_carry_the_background_that_is_allowed_for():
    sharp = {
        "filters": {
            "F": {
                "bus": "S",
                "type": "single_tuned",
                "kvar": 300,
                "rated_kv": 11,
                "tuned_order": 4.9,
                "q": 80,
            }
        }
    }
    assert (Ground.RATING, "capacitor_current") in grounds(PLANT, **sharp)
    assert not grounds(PLANT | {"design": NO_BACKGROUND}, **sharp)


def behind_a_transformer(kw, **more):
    load = {"bus": "L", "kw": kw, "kvar": 600}
    return (
        PLANT
        | {
            "buses": {"L": {"kv": 0.48}},
            "transformers": {"T": transformer()},
            "loads": {"mill": load},
        }
        | more
    )


def capacitor(kvar):
    return {"capacitors": {"C": {"bus": "L", "kvar": kvar}}}


@pytest.mark.parametrize(
    ("kw", "kvar", "design", "is_refused"),
    [
        (800, 200, {}, False),  # 894 kVA
        (900, 0, {}, True),  # from 949 to 1,082 kVA
        (900, 0, {"allow_overloads": True}, False),
        (1100, 295, {}, False),  # an overload may stay
        (1100, 200, {}, True),  # but it may not grow
    ],
)
def test_a_change_may_not_overload_equipment(kw, kvar, design, is_refused):
    found = grounds(behind_a_transformer(kw, design=design, **capacitor(300)), **capacitor(kvar))
    assert found == ({(Ground.OVERLOAD, "transformer_heating")} if is_refused else set())


@pytest.mark.parametrize(("senses", "is_refused"), [(["I"], False), (["grid"], True)])
def test_an_active_filter_may_not_oscillate(senses, is_refused):
    before = PLANT | fifth(5) | {"capacitors": {"C": {"bus": "S", "kvar": 7000, "rated_kv": 11}}}
    found = grounds(before, active_filters={"A": {"bus": "S", "amps": 200, "senses": senses}})
    assert ((Ground.STABILITY, "") in found) == is_refused


def test_a_resonance_between_the_corners_is_a_limit():
    """4,000 kvar resonates at the 5th. These do at 2 % more, and neither at their corners nor as written."""
    before = PLANT | fifth(0.4) | {"sources": {"grid": {"bus": "S", "sc_mva": 100, "x_over_r": 40}}}
    before |= {"design": {"max_voltage_rise_pct": 10, "max_voltage_pu": 1.2} | NO_BACKGROUND}
    before["pcc"] = {"P": {"bus": "S", "demand_a": 250}}
    changed = {"capacitors": {"C": {"bus": "S", "kvar": 3900 * 1.21, "rated_kv": 11}}}
    assert harmonix.check(case_of(**before | changed)).passed
    assert (Ground.LIMIT, "current_harmonic") in grounds(before, **changed)


def test_what_cannot_be_solved_is_not_accepted():
    assert grounds(PLANT, loads={"mill": {"bus": "S", "kw": 9e5, "pf": 0.8}}) == {
        (Ground.UNSOLVED, "")
    }
