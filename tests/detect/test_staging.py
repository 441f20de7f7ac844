import numpy as np
import pytest

from capviewer.detect import stages
from capviewer.errors import InputError
from capviewer.scoring.hypnogram import Stage
from tests.detect.nights import background, real_night, source_of
from tests.shared import needs_shared


def staged(eeg):
    source = source_of(eeg)
    return stages.stage_automatically(source.recording, source.derivation)


@pytest.fixture
def classifier(monkeypatch):
    """In YASA's place: loud epochs are N3, and the others N2."""

    def classify(eeg):
        assert np.isfinite(eeg).all()
        return [Stage.N3 if epoch.std() > 30 else Stage.N2 for epoch in eeg.reshape(-1, 3000)]

    monkeypatch.setattr(stages, "is_available", lambda: True)
    monkeypatch.setattr(stages, "classify", classify)


def test_without_yasa_the_message_names_the_extra(monkeypatch):
    monkeypatch.setattr(stages, "is_available", lambda: False)
    with pytest.raises(InputError, match=r"pip install \"\.\[staging\]"):
        staged(background(600))


def test_gaps_stay_unscored_and_later_epochs_keep_their_times(classifier):
    eeg = background(915)
    eeg[30_000:45_000] = np.nan
    eeg[60_000:63_000] *= 4
    hypnogram = staged(eeg)
    assert hypnogram.automatic
    assert [(span.end_ms // 1000, span.stage) for span in hypnogram.spans] == [
        (300, "N2"), (450, "?"), (600, "N2"), (630, "N3"), (900, "N2"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("eeg", "cause"),
    [
        (background(200), "too little"),
        (np.zeros(60_000), "too little"),
        (background(600) / 1000, "unit"),
    ],
)
def test_what_cannot_be_staged_is_refused(classifier, eeg, cause):
    with pytest.raises(InputError, match=cause):
        staged(eeg)


@needs_shared
@pytest.mark.skipif(not stages.is_available(), reason="the extra `staging` is not installed")
def test_yasa_mostly_agrees_with_real_stages():
    source, _ = real_night("sleep83")
    hypnogram = stages.stage_automatically(source.recording, source.derivation)
    middles = np.arange(15_000, source.hypnogram.end_ms, 30_000)
    assert np.mean(hypnogram.codes_at(middles) == source.hypnogram.codes_at(middles)) > 0.6
