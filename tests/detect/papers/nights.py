"""Short simulated nights, and models of them, made once for all tests that need them."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from capviewer.detect.classifiers.base import USUAL
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.methods import recipe_of, trainable_methods
from capviewer.detect.training.fit import LabelledNight, fit_model, prepare, unheard
from capviewer.detect.training.model_file import write_model
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.progress import silent
from capviewer.signals.derivations import detection_derivation
from capviewer.signals.recording import recording_of
from capviewer.simulate.night import simulate_night

SECONDS = 720


def source_of(signals, hypnogram=None):
    recording = replace(recording_of(signals, 100), simulated=True)
    return DetectorInput(recording, detection_derivation(recording), hypnogram)


@cache
def _simulated(seed):
    with tempfile.TemporaryDirectory() as folder:
        files = simulate_night(Path(folder) / "night.edf", SECONDS / 3600, 7, 100, seed)
        recording = read_recording(files.recording)
        signals = dict(zip(recording.names[:5], recording.read(range(5), 0, SECONDS), strict=True))
        return signals, read_scoring(files.stages).hypnogram, read_scoring(files.truth).phases


def signals_of(seed):
    return {name: samples.copy() for name, samples in _simulated(seed)[0].items()}


def night(seed, signals=None):
    _, hypnogram, phases = _simulated(seed)
    source = source_of(signals or signals_of(seed), hypnogram)
    return LabelledNight(f"night{seed}", source, phases, f"subject{seed}")


@cache
def prepared(recipe):
    return prepare([night(seed) for seed in (1, 2, 3)], recipe, silent, unheard)


def model(method, how=USUAL):
    return _model(method, how)


@cache
def _model(method, how):
    """Fitted to the nights 1 and 2."""
    return fit_model(method, prepared(recipe_of(method))[:2], how, silent)


def model_path(method, folder, how=USUAL):
    """None for a method that needs no model."""
    if method not in trainable_methods():
        return None
    write_model(folder / "model.h5", model(method, how))
    return folder / "model.h5"


def tone(hz, seconds=60, amplitude=1.0):
    return (amplitude * np.sin(2 * np.pi * hz * np.arange(seconds * 100) / 100 + 0.3)).astype("f4")
