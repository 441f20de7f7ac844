"""Simulated nights on experts' timelines, from the lowest CAP rates to the highest.

Constants are chosen on `development_nights`, and tried on `validation_nights`. Figures are reported
on `held_out_nights`. Once a run on those has led to a change, they need new seeds.
"""

import csv
import tempfile
from pathlib import Path

import numpy as np

from capviewer.formats.registry import read_scoring
from capviewer.simulate.night import simulate_night
from tests.shared import DATA

SCORINGS = DATA / "cap-scorings"
CACHE = Path(tempfile.gettempdir()) / "capviewer-scored-nights"
NIGHTS = 16


def development_nights():
    """Each recording's path. NAME.stages.txt and NAME.truth.csv lie beside it."""
    return _simulated("development", _spread(_without(_validation())), first_seed=1000)


def validation_nights():
    return _simulated("held-out", _validation(), first_seed=2000)


def held_out_nights():
    """New subjects, on new timelines. Only the four most extreme timelines have no substitute."""
    used, extremes = _validation(), _validation()[:2] + _validation()[-2:]
    others = _without(used + _spread(_without(used)))
    return _simulated("unseen-7000", _spread(others + extremes), first_seed=7000)


def _validation():
    return _spread(_by_cap_rate())


def _without(records):
    return [record for record in _by_cap_rate() if record not in records]


def _by_cap_rate():
    with (SCORINGS / "expected.csv").open(newline="") as file:
        return {row["record"]: float(row["parma_cap_rate_pct"]) for row in csv.DictReader(file)}


def _spread(records):
    """The records nearest to evenly spaced CAP rates."""
    rates = {record: rate for record, rate in _by_cap_rate().items() if record in records}
    chosen = []
    for wanted in np.linspace(min(rates.values()), max(rates.values()), NIGHTS):
        left = [record for record in rates if record not in chosen]
        chosen.append(left[np.argmin([abs(rates[record] - wanted) for record in left])])
    return sorted(chosen, key=rates.get)


def _simulated(name, records, first_seed):
    (CACHE / name).mkdir(parents=True, exist_ok=True)
    paths = [CACHE / name / f"{record}.edf" for record in records]
    for seed, path in enumerate(paths, first_seed):
        if not path.with_suffix(".truth.csv").exists():
            # Four channels are two of EEG, the eyes and the chin.
            simulate_night(path, None, 4, 128, seed, read_scoring(SCORINGS / f"{path.stem}.txt"))
    return paths
