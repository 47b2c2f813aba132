import pytest


@pytest.fixture(autouse=True)
def road_cache(tmp_path, monkeypatch):
    """Keeps test maps out of the user's cache."""
    folder = tmp_path / "cache"
    folder.mkdir()
    monkeypatch.setattr("crowdship.travel.roads.network.cache_folder", lambda name: folder)
    return folder
