"""A calibrated or learnt model of version 2 keeps predicting what it did."""

import csv

import pytest

from tests.release1 import STORED as NIGHT
from tests.release1.surface import run
from tests.release2 import STORED, pinned

PREDICTED = pinned("predictions.json")


@pytest.mark.parametrize("sensitivity", ["0.5", "0.7"])
@pytest.mark.parametrize("model", PREDICTED)
def test_a_model_predicts_the_same_phases(model, sensitivity, tmp_path):
    options = ["--model", STORED / f"{model}.h5", "--sensitivity", sensitivity]
    run("detect", NIGHT / "night.edf", *options, "-o", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    expected = [phase.split() for phase in PREDICTED[model][sensitivity]]
    assert [[r["onset_s"], r["duration_s"], r["subtype"]] for r in rows] == [
        phase[:3] for phase in expected
    ]
    # Other processors round differently.
    assert [float(r["confidence"]) for r in rows] == pytest.approx(
        [float(phase[3]) for phase in expected], abs=0.005
    )
