"""Laws that hold on any network."""

import random
from collections import defaultdict

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import harmonix
from tests.support.cases import case_of, phasors, voltage_map
from tests.support.random_networks import meshed_sections

seeds = st.integers(0, 10_000)
sizes = st.sampled_from([2, 6, 30])  # both the dense and the sparse solver


@given(seeds, sizes)
def test_currents_balance_at_every_node_and_order(seed, size):
    table = harmonix.harmonics(case_of(**meshed_sections(seed, size))).tables["branch_currents"]
    sums = defaultdict(complex)
    for *key, current in zip(table["bus"], table["phase"], table["order"], phasors(table, "i_amp")):
        sums[tuple(key)] += current
    assert max(map(abs, sums.values())) < 1e-9 * table["i_amp"].max()


@given(seeds, sizes, st.sampled_from("abc"))
def test_transfer_impedance_is_reciprocal(seed, size, phase):
    case, buses = case_of(**meshed_sections(seed, size)), ["B1", "L"]
    result = harmonix.scan(
        case, buses=buses, transfer_to=buses, sequence=phase, start=7.3, stop=7.3
    )
    table = result.tables["transfer"]
    z = (table["r_ohm"] + 1j * table["x_ohm"]).reshape(2, 2)
    assert z[0, 1] == approx(z[1, 0], rel=1e-8)
    assert abs(z[0, 1]) > 0 and (np.diag(z).real > 0).all()


@given(seeds, sizes)
def test_results_do_not_depend_on_the_order_of_elements(seed, size):
    sections, shuffle = meshed_sections(seed, size), random.Random(seed).sample
    shuffled = {
        section: dict(shuffle(list(entries.items()), len(entries)))
        for section, entries in shuffle(list(sections.items()), len(sections))
    }
    first, second = (voltage_map(harmonix.harmonics(case_of(**s))) for s in (sections, shuffled))
    assert first == approx(second, rel=1e-8, abs=1e-7)
