"""Over seeded random plants: how equipment is entered changes no verdict, and designs hold in service."""

from copy import deepcopy

import numpy as np
import pytest
from pytest import approx

import harmonix
from harmonix.compliance.assessment import assess
from harmonix.compliance.states.state import Plan
from tests.support.cases import case_of, text_of, thorough_but
from tests.support.uncertain_plants import in_service, islanded, plant

DIVISIBLE = {"loads": "kw", "converters": "kw", "generators": "kw", "machines": "kva"}


def split(sections, random):
    """Each load, drive, generator and machine as two unequal ones."""
    sections = deepcopy(sections)
    for section, size in DIVISIBLE.items():
        for name, entry in list(sections.get(section, {}).items()):
            share = random.uniform(0.2, 0.8)
            sections[section][f"{name}_2"] = entry | {size: (1 - share) * entry[size]}
            entry[size] *= share
    return sections


def behind_switches(sections, random):
    """Most of them on a bus of their own, behind a closed switch."""
    sections = deepcopy(sections)
    for section in DIVISIBLE:
        for name, entry in sections.get(section, {}).items():
            if random.random() < 0.7:
                sections["buses"][name] = {"kv": sections["buses"][entry["bus"]]["kv"]}
                sections.setdefault("switches", {})[f"to_{name}"] = {
                    "from": entry["bus"],
                    "to": name,
                }
                entry["bus"] = name
    return sections


def distortion(sections, robust):
    verdict = assess(case_of(**sections), Plan(robust=robust))
    usage = {f.key: f.usage for f in verdict.findings if f.usage > 0.05}
    return verdict.passed, usage


@pytest.mark.parametrize("seed", thorough_but(range(8), range(120)))
def test_splitting_equipment_or_putting_a_switch_before_it_changes_no_verdict(seed):
    random, sections = np.random.default_rng(seed), plant(seed)
    if seed % 2:
        del sections["pcc"]["P"]["demand_a"]
    if seed % 3 == 1:
        sections["active_filters"] = {"AF": {"bus": "L", "amps": 40, "cancellation_pct": 90}}
    if seed % 4 == 2:
        sections = islanded(sections)
    robust = seed % 4 == 3
    passed, usage = distortion(sections, robust)
    for changed in (split(sections, random), behind_switches(split(sections, random), random)):
        changed_passed, changed_usage = distortion(changed, robust)
        assert changed_passed == passed
        # A drive's supply is rounded to four figures, and a search stops within half a percent.
        shared = usage.keys() & changed_usage.keys()
        assert shared and {k: changed_usage[k] for k in shared} == approx(
            {k: usage[k] for k in shared}, rel=0.01 if robust else 1e-3
        )


@pytest.mark.parametrize("seed", thorough_but((8,), range(40)))
def test_a_design_passes_at_random_angles_and_anywhere_within_its_tolerances(seed):
    sections = plant(seed, drives=seed % 2, banks=int(seed % 3 == 0))
    if not (design := harmonix.design_filter(case_of(**sections), bus="L", max_branches=2)).passed:
        pytest.skip("no bank of two branches passes")
    random = np.random.default_rng(seed)
    for count in range(30):
        case = in_service(design.text, random, iterative=bool(count % 2))
        assert (verdict := assess(case, Plan())).passed, str(verdict.worst)


@pytest.mark.parametrize("seed", thorough_but((3, 9, 17), range(60)))
def test_no_point_within_the_tolerances_is_worse_than_the_robust_verdict(seed):
    sections = plant(seed, drives=0, banks=1 + seed % 3)
    robust = {f.key: f.usage for f in assess(case_of(**sections), Plan(robust=True)).findings}
    random = np.random.default_rng(seed)
    for _ in range(40):
        for finding in assess(in_service(text_of(**sections), random), Plan()).findings:
            assert finding.usage < max(0.5, 1.01 * robust[finding.key]), str(finding)
