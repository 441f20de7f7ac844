"""Nights for the detector's tests and benchmarks: real, simulated, and made to measure."""

from functools import cache

import numpy as np

from capviewer.detect.inputs import DetectorInput
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.scoring.agreement import per_second
from capviewer.signals.derivations import detection_derivation
from capviewer.signals.recording import recording_of
from capviewer.simulate.night import simulate_night
from tests.shared import DATA


def source_of(samples, rate_hz=100, hypnogram=None):
    recording = recording_of({"C4-A1": samples}, rate_hz)
    return DetectorInput(recording, detection_derivation(recording), hypnogram)


def from_files(recording_path, stages, phases, channel=None):
    recording = read_recording(recording_path)
    derivation = detection_derivation(recording, channel)
    source = DetectorInput(recording, derivation, read_scoring(stages).hypnogram)
    return source, list(read_scoring(phases).phases)


@cache
def real_night(name, channel=None):
    """A real EEG, and the phases that a published model gives it."""
    folder = DATA / "eeg"
    (stages,) = folder.glob(f"{name}.stages.*")
    return from_files(
        folder / f"{name}.edf", stages, folder / f"{name}.model-labelled.csv", channel
    )


def simulated_night(folder, seed, hours):
    """A simulated night, and its true phases."""
    path = folder / f"night{seed}.edf"
    return from_files(*simulate_night(path, hours, channels=1, rate_hz=128, seed=seed))


def kappa(source, reference, other):
    return per_second(reference, other, source.hypnogram, source.seconds * 1000).kappa


def background(seconds, rate_hz=100, seed=0):
    """Featureless EEG of 15 µV whose amplitude falls with frequency as sleep's does."""
    count = round(seconds * rate_hz)
    frequencies = np.fft.rfftfreq(count, 1 / rate_hz)
    shape = np.maximum(frequencies, 1) ** -0.9 * (frequencies > 0.3)
    noise = np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).normal(size=count)) * shape, count)
    return 15 * noise / noise.std()


def add_burst(samples, onset_s, seconds, hertz, microvolts, rate_hz=100):
    times = np.arange(round(seconds * rate_hz)) / rate_hz
    envelope = np.clip(np.minimum(times, seconds - times) / 0.3, 0, 1)
    wave = microvolts * envelope * np.sin(2 * np.pi * hertz * times)
    samples[round(onset_s * rate_hz) :][: len(wave)] += wave
    return samples


def add_pop(samples, onset_s, microvolts, decay_s=0.3, rate_hz=100):
    wave = microvolts * np.exp(-np.arange(round(6 * rate_hz)) / rate_hz / decay_s)
    samples[round(onset_s * rate_hz) :][: len(wave)] += wave
    return samples
