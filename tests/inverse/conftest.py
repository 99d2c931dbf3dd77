import pytest

from subecho.inverse.search import tuning


@pytest.fixture
def brief_mistakes(monkeypatch):
    """For fits that must fail, in tests that are not about the mistakes which are then tried."""
    monkeypatch.setattr(tuning, "MISTAKE_WORK", 0)
