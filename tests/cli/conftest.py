import pytest


@pytest.fixture(autouse=True)
def _no_columns(monkeypatch):
    """Keep the width of the terminal that runs the tests out of them."""
    monkeypatch.delenv("COLUMNS", raising=False)
