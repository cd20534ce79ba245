"""One judge: on cases that combine every pair of features, nothing disagrees."""

import pytest

from tests.support.agreement import cross_check
from tests.support.features import PAIRS, covering_sets, features_of, is_refused

SETS = covering_sets()


def test_the_cases_here_and_those_of_the_script_cover_every_pair():
    for sets in (SETS, [features_of(seed) for seed in range(len(PAIRS))]):
        assert [pair for pair in PAIRS if not any(set(pair) <= features for features in sets)] == []


@pytest.mark.parametrize(
    "seed", range(len(SETS)), ids=["-".join(sorted(features)) for features in SETS]
)
def test_commands_searches_and_spellings_agree(seed, tmp_path):
    verdict, _ = cross_check(SETS[seed], seed, tmp_path, quick=True)
    assert (verdict == "refused") == bool(is_refused(SETS[seed]))
