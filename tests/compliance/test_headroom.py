"""The headroom of several loads that grow together."""

import json
from pathlib import Path

import pytest
from pytest import approx

import harmonix
from tests.support.cases import text_of


def drawing(amps, spectrum="s", **more):
    kva = 3**0.5 * 10 * amps
    return {
        "bus": "S",
        "kva": kva,
        "pf": 1,
        "model": "constant_current",
        "spectrum": spectrum,
    } | more


def site(a=10, b=20, c=5, **more):
    """The 5th may be 10 A, so these loads may draw 50 A in all."""
    sections = {
        "loads": {"a": drawing(a), "b": drawing(b), "c": drawing(c)},
        "spectra": {"s": {"orders": {5: 20}}},
        "pcc": {"u": {"bus": "S", "demand_a": 100}},
    }
    return text_of(**sections | more)


def headroom(text, load):
    return harmonix.headroom(harmonix.parse_case(text), load=load)


@pytest.mark.parametrize(("b", "pct", "verb"), [(20, 50, "can grow"), (80, -50, "must shrink")])
def test_a_repeated_flag_scales_every_load_by_one_factor(cli, b, pct, verb):
    Path("case.yaml").write_text(site(b=b))
    found = json.loads(cli("headroom", "case.yaml", "--load=a", "--load=b", "--format=json").out)
    rows = found["tables"]["headroom"]
    assert [row["location"] for row in rows] == ["loads.a", "loads.b"]
    assert [row["headroom_pct"] for row in rows] == approx([pct, pct], abs=0.1)
    assert sum(row["most"] for row in rows) == approx(drawing(45)["kva"], rel=1e-3)
    assert f"a, b together {verb}" in found["summary"] and ", b from " in found["summary"]


@pytest.mark.parametrize("load", [["a"], ("a", "a"), ["a", "loads.a"]])
def test_a_load_is_scaled_once_however_often_it_is_named(load):
    once, again = headroom(site(), "a"), headroom(site(), load)
    assert again.tables["headroom"].rows() == once.tables["headroom"].rows()
    assert again.summary == once.summary


def test_every_name_is_checked():
    with pytest.raises(harmonix.InputError, match='no nonlinear load named "z"'):
        headroom(site(), ["z", "a"])
    with pytest.raises(harmonix.InputError, match="name one nonlinear load"):
        headroom(site(), [])


def test_each_size_is_from_a_scenario_in_which_that_load_runs():
    later = {"later": {"loads": {"new": drawing(5)}}}
    result = headroom(site(scenarios=later), ["a", "new"])
    assert result.tables["headroom"]["headroom_pct"] == approx([200 / 3] * 2, abs=0.1)
    assert "scenario base for a, later for new" in result.summary
