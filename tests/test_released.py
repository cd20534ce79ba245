"""What was released keeps working."""

import pytest

import harmonix
from tests.support import interface

SAMPLES = sorted(interface.FROZEN.parent.glob("format-*"))


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_frozen_cases_open_and_match_their_frozen_baselines(folder):
    result = harmonix.regress([folder], folder / "baselines")
    assert result.passed, result.tables["moved"].rows()[:5]
    assert len(result.tables["regression"]) == len(list((folder / "baselines").iterdir()))


def test_nothing_released_has_gone():
    now = interface.interface()
    gone = [
        (key, name)
        for key, names in interface.released().items()
        for name in (key, *names)
        if key not in now or name not in (key, *now[key])
    ]
    assert gone == []
