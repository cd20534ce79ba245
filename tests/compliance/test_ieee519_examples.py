"""The application examples of IEEE Std 519-1992, section 13."""

import pytest
from pytest import approx

import harmonix
from tests.support.cases import CASES


def compliance(name):
    return harmonix.check(harmonix.load_case(CASES / name)).tables["compliance"]


def test_example_1():
    table = compliance("ieee519-example-1.yaml")
    eleventh = table.where(scenario="base", order=11)
    assert eleventh.where(quantity="current_harmonic")["value"] * 2.5 == approx([9.125])
    assert eleventh.where(quantity="voltage_harmonic")["value"] == approx([1.00], abs=0.005)
    assert table.where(quantity="tdd")["value"] == approx([4.98] * 3, abs=0.005)
    assert table.where(quantity="voltage_thd")["value"] == approx([1.64, 0.94, 0.66], abs=0.005)
    assert list(table.where(quantity="tdd")["limit"]) == [4.0, 6.0, 7.5]


def test_an_order_can_fail_while_tdd_passes():
    table = compliance("ieee519-example-1.yaml").where(scenario="5000 MVA")
    assert list(table.where(quantity="tdd")["verdict"]) == ["pass"]
    assert list(table.where(quantity="current_harmonic", order=11)["verdict"]) == ["fail"]


@pytest.mark.parametrize(
    ("scenario", "thd_pct"),
    [
        ("base", [7.127, 8.253, 12.627, 14.428]),
        ("B", [3.938, 4.537, 6.400, 8.036]),
        ("D", [3.466, 3.986, 5.454, 7.093]),
    ],
)
def test_table_13_9(scenario, thd_pct):
    table = compliance("ieee519-example-2.yaml").where(scenario=scenario, quantity="voltage_thd")
    assert table["value"] == approx(thd_pct, abs=0.002)
