import pytest


@pytest.fixture(autouse=True)
def _with_a_key(monkeypatch):
    monkeypatch.setenv("DBSAMPLE_MASK_KEY", "a key for tests")
