import pytest

from tests.support import validation

by_name = {"ids": lambda folder: folder.name}


@pytest.mark.parametrize("folder", validation.WITH_CIRCUIT, **by_name)
def test_matches_stored_opendss_results(folder):
    assert validation.phasor_error(folder) < validation.settings(folder)["tolerance"]


@pytest.mark.parametrize("folder", validation.WITH_CIRCUIT, **by_name)
def test_matches_opendss_live(folder):
    error = validation.phasor_error(folder, validation.opendss_results(folder))
    assert error < validation.settings(folder)["tolerance"]
