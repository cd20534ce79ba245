import pytest

from tests.support import validation
from tests.support.cases import SHARED

by_name = {"ids": lambda folder: folder.name}


@pytest.mark.parametrize("folder", validation.FOLDERS, **by_name)
def test_within_tolerance(folder):
    settings = validation.settings(folder)
    if settings["kind"] == "shared_imports" and not SHARED.is_dir():
        pytest.skip("../shared is absent")
    errors = validation.errors(folder)
    assert errors.keys() == settings["tolerance"].keys()
    for name, tolerance in settings["tolerance"].items():
        assert errors[name] < tolerance, name


@pytest.mark.parametrize("folder", validation.WITH_CIRCUIT, **by_name)
def test_matches_opendss_live(folder):
    error = validation.phasor_error(folder, validation.opendss_results(folder))
    assert error < validation.settings(folder)["tolerance"]["relative"]
