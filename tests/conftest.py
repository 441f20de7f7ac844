import os

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Keep every test away from the user's own settings, reviews and cache."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("CAPVIEWER_HOME", str(folder))
    return folder
