import os
import shutil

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


@pytest.fixture(scope="session")
def simulated_night(tmp_path_factory):
    """Forty simulated minutes, made once. Tests that write beside them take `night`."""
    from capviewer.simulate.night import simulate_night

    path = tmp_path_factory.mktemp("simulated") / "night.edf"
    return simulate_night(path, hours=2 / 3, channels=8, rate_hz=128, seed=3)


@pytest.fixture
def night(simulated_night, tmp_path):
    """A copy of the recording, with night.stages.txt and night.truth.csv beside it."""
    for path in simulated_night:
        shutil.copy(path, tmp_path)
    return tmp_path / "night.edf"
