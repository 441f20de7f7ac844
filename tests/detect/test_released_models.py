"""Models as format version 1 wrote them, fitted to simulated nights. Never regenerate them."""

from pathlib import Path

import pytest

import capviewer


@pytest.mark.parametrize("method", ["lda", "learnt"])
def test_a_model_of_format_version_1_still_finds_phases(simulated_night, method):
    model = Path(__file__).with_name(f"format-1.{method}.h5")
    phases = capviewer.detect_phases(simulated_night.recording, model=model)
    found = capviewer.compare_scorings(simulated_night.truth, phases, simulated_night.stages)
    assert found["kappa"] > 0.3
