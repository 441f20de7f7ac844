import threading
from dataclasses import replace

import numpy as np
import pytest

from capviewer.detect.classifiers.base import Procedure
from capviewer.detect.training import model_file
from capviewer.detect.training.fit import train
from capviewer.detect.training.model_file import cached_features, describe_model, read_model
from capviewer.detect.training.search import in_parallel
from capviewer.errors import InputError
from capviewer.progress import Cancelled, silent
from capviewer.scoring.phases import Phase, Subtype
from tests.detect.papers.nights import night, signals_of


def test_the_model_says_what_it_was_trained_on_and_names_nobody(tmp_path):
    nights = [replace(night(seed), name=f"Doe{seed}", subject="Doe") for seed in (1, 2)]
    train(nights, "adaboost", tmp_path / "model.h5")
    lines = describe_model(tmp_path / "model.h5")
    assert (lines["Nights"], lines["Subjects"], lines["Channels"]) == ("2", "1", "C4-A1")
    assert "simulated" in lines["Caution"] and "learners" in lines["Settings"]
    assert b"Doe" not in (tmp_path / "model.h5").read_bytes()


@pytest.mark.parametrize("method", ["svm-rbf", "ann"])
def test_one_night_is_enough_and_training_repeats_exactly(method, tmp_path):
    first, again = (train([night(1)], method, tmp_path / "model.h5") for _ in range(2))
    np.testing.assert_equal(dict(first.arrays), dict(again.arrays))
    np.testing.assert_equal(read_model(tmp_path / "model.h5").arrays, dict(first.arrays))


@pytest.mark.parametrize("method", ["lda", "subspace", "subspace-baseline"])
def test_nights_like_those_of_the_cap_sleep_database(method, tmp_path):
    """Other channels each night, a scoring longer than its recording, and a dead night."""
    own = signals_of(2)
    left = night(2, {"C3A2": own["C4-A1"][:50_000], "F3-C3": own["F4-C4"][:50_000]})
    dead = night(3, {name: 0 * samples for name, samples in own.items()})
    warnings = []
    model = train([night(1), left, dead], method, tmp_path / "model.h5", warn=warnings.append)
    assert model.provenance["nights"] == 2
    assert warnings == ["night3 is left out: C4-A1 has no usable EEG in NREM sleep"]


def test_the_full_grid_is_the_papers(tmp_path):
    model = train(
        [night(1), night(2)], "adaboost", tmp_path / "model.h5", Procedure(full_grid=True)
    )
    assert model.provenance["settings_tried"] == 20


@pytest.mark.parametrize(
    ("method", "phases", "cause"),
    [
        ("threshold", None, "cannot be trained"),
        ("lda", [], "night1 is left out: none of its A-phases"),
        ("lda", [Phase(200_000, 203_000, Subtype.A1)], "too little to train on"),
    ],
)
def test_what_cannot_be_trained_is_refused_and_leaves_no_file(method, phases, cause, tmp_path):
    nights = [night(1) if phases is None else replace(night(1), phases=phases)]
    with pytest.raises(InputError, match=cause):
        train(nights, method, tmp_path / "model.h5")
    assert not list(tmp_path.iterdir())


def test_progress_rises_on_the_callers_thread(tmp_path):
    calls = []
    train(
        [night(1), night(2)],
        "svm-rbf",
        tmp_path / "model.h5",
        progress=lambda fraction, _: calls.append((fraction, threading.get_ident())),
    )
    fractions, threads = zip(*calls, strict=True)
    assert list(fractions) == sorted(fractions) and 0.9 < fractions[-1] <= 1
    assert set(threads) == {threading.get_ident()}


def test_cancelling_ends_every_job():
    def endless(item, report):
        while True:
            report(0.5, "")
            threading.Event().wait(0.01)

    def cancel(fraction, message):
        raise Cancelled

    before = threading.active_count()
    with pytest.raises(Cancelled):
        in_parallel(endless, range(20), cancel)
    assert threading.active_count() == before


def test_a_jobs_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda item, report: 1 / item, [1, 0, 2], silent)


class Counter:
    calls = 0

    def features(self, eeg):
        def compute():
            self.calls += 1
            return 2 * eeg

        return cached_features("double-1", [eeg], compute)


def test_features_are_cached_by_content(home):
    counter, eeg = Counter(), np.arange(100, dtype="f4")
    for samples, calls in ((eeg, 1), (eeg.copy(), 1), (eeg + 1, 2)):
        np.testing.assert_array_equal(counter.features(samples), 2 * samples)
        assert counter.calls == calls
    for file in home.rglob("*.h5"):
        file.write_bytes(file.read_bytes()[:200])
    np.testing.assert_array_equal(counter.features(eeg), 2 * eeg)
    assert counter.calls == 3


def test_a_cache_that_cannot_be_written_only_costs_time(home):
    (home / "cache").write_text("a file where the folder should be")
    assert Counter().features(np.ones(3, dtype="f4")).tolist() == [2, 2, 2]


def test_the_cache_keeps_to_its_size(home, monkeypatch):
    monkeypatch.setattr(model_file, "MAX_CACHE_BYTES", 100_000)
    for value in range(5):
        Counter().features(np.full(10_000, value, dtype="f4"))
    assert len(list(home.rglob("*.h5"))) == 2
