"""A small night with A-phases, and the faults that labs' recordings add to it."""

from dataclasses import replace

import numpy as np

from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.signals.recording import recording_of
from tests.detect.nights import add_burst, background

RATE, SECONDS = 128, 600
TIMES = np.arange(RATE * SECONDS) / RATE
STAGES = Hypnogram.from_epochs([Stage.N2] * (SECONDS // 30))


def sleep(rate=RATE, seed=0):
    """Every 25 s a delta burst, or now and then an arousal."""
    eeg = background(SECONDS, rate, seed)
    for number, onset_s in enumerate(range(10, SECONDS - 10, 25)):
        for hertz, microvolts in [(1.5, 70)] if number % 4 else [(9.5, 20), (22, 10)]:
            add_burst(eeg, onset_s, 5, hertz, microvolts, rate)
    return eeg


def heart(rate=RATE, irregular=False):
    """An ECG with an R wave of 1."""
    gaps = np.random.default_rng(3).uniform(*((0.5, 1.2) if irregular else (0.87, 0.93)), 1200)
    times, beats = np.arange(rate * SECONDS) / rate, np.cumsum(gaps)
    since = times - beats[np.searchsorted(beats, times + 0.1).clip(1) - 1]
    waves = ((0, 0.012, 1), (0.03, 0.012, -0.3), (0.25, 0.04, 0.25))
    return sum(height * np.exp(-(((since - at) / width) ** 2) / 2) for at, width, height in waves)


def hum(microvolts, hertz=50, rate=RATE):
    return microvolts * np.sin(2 * np.pi * hertz * np.arange(rate * SECONDS) / rate)


def noise(microvolts, slope=0.0):
    """Its amplitude falls with frequency to the power of `slope`: 0 is white, and 1 brown."""
    spectrum = np.fft.rfft(np.random.default_rng(7).normal(size=len(TIMES)))
    samples = np.fft.irfft(spectrum / np.fft.rfftfreq(len(TIMES), 1 / RATE).clip(0.5) ** slope)
    return microvolts * samples / samples.std()


def open_lead():
    return noise(8) + hum(30)


def from_second(start_s, later, eeg=None):
    return np.where(start_s > TIMES, sleep() if eeg is None else eeg, later)


def night_of(signals, rate=RATE, **of_channels):
    """Each keyword gives one field of the channels, by their labels."""
    recording = recording_of(signals, rate)
    channels = tuple(
        replace(c, **{name: of[c.label] for name, of in of_channels.items() if c.label in of})
        for c in recording.channels
    )
    return replace(recording, channels=channels)
