import pytest


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """An empty store of measurements."""
    monkeypatch.setattr("fibreplan.measuring.store.store_folder", lambda: tmp_path / "store")
    return tmp_path / "store"
