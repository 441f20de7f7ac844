"""Nights for the detector's tests and benchmarks: real, simulated, and made to measure."""

from functools import cache

import numpy as np

from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import analyse
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.scoring.agreement import per_second
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.scoring import Scoring
from capviewer.signals.derivations import detection_derivation, read_derivations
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
    folder = DATA / ("nights" if name.startswith("ucddb") else "eeg")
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


def add_k_complex(samples, onset_s, microvolts, seconds=1.2):
    """One biphasic wave, with a spindle on its second half. At 100 Hz."""
    part = np.linspace(0, 1, round(seconds * 100))
    wave = -microvolts * np.sin(2 * np.pi * part) * np.sqrt(np.hanning(len(part)))
    samples[round(onset_s * 100) :][: len(wave)] += wave
    spindle = 25 * np.hanning(120) * np.sin(2 * np.pi * 13 * np.arange(120) / 100)
    samples[round((onset_s + 0.7 * seconds) * 100) :][: len(spindle)] += spindle
    return samples


def add_arousal(samples, onset_s, seconds, size=1.0):
    add_burst(samples, onset_s, seconds, 9.5, 20 * size)
    return add_burst(samples, onset_s, seconds, 22, 10 * size)


def add_noise(samples, onset_s, seconds, microvolts, rate_hz=100):
    noise = np.random.default_rng(round(onset_s)).normal(0, microvolts, round(seconds * rate_hz))
    samples[round(onset_s * rate_hz) :][: len(noise)] += noise
    return samples


def add_movement(samples, onset_s, seconds):
    """Swaying leads under muscle noise."""
    return add_noise(add_burst(samples, onset_s, seconds, 0.6, 200), onset_s, seconds, 35)


def proposals(source):
    return analyse(source).propose(Tuning())


def at(phases, start_s, end_s):
    return [p for p in phases if p.overlap_ms(start_s * 1000, end_s * 1000)]


def cap_rate(source, phases):
    scoring = Scoring(tuple(phases), source.hypnogram, unscorable=tuple(source.unscorable))
    return parameters_for(scoring).cap_rate_pct


def samples_of(source):
    """The EEG as it is stored, to be changed by the caller."""
    return read_derivations(source.recording, [source.derivation], 0, source.seconds)[0]


@cache
def quiet_night():
    """The NREM of sleep83 with its A-phases cut out."""
    return staged(DATA / "quiet-eeg" / "quiet43.edf")


def staged(path):
    """A recording with NAME.stages.txt beside it."""
    recording, stages = read_recording(path), read_scoring(path.with_suffix(".stages.txt"))
    return DetectorInput(recording, detection_derivation(recording), stages.hypnogram)


def steady(samples, rate_hz, seed=0):
    """Noise with the same spectrum: phases are randomised in overlapping windows of 2 min."""
    length, rng = round(120 * rate_hz), np.random.default_rng(seed)
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    padded = np.pad(samples, (length // 2, 3 * length // 2), mode="reflect")
    noise = np.zeros(len(padded))
    for start in range(0, len(padded) - length + 1, length // 2):
        spectrum = np.fft.rfft(padded[start:][:length] * window) * np.sqrt(2)
        spectrum *= np.exp(2j * np.pi * rng.random(len(spectrum)))
        noise[start:][:length] += window * np.fft.irfft(spectrum, length)
    return noise[length // 2 :][: len(samples)]


def long_runs(source):
    """The runs of 10 min or more in one stage of NREM."""
    runs = source.hypnogram.between(0, source.seconds * 1000)
    return [r for r in runs if r.end_ms - r.onset_ms >= 600_000 and source.nrem[r.onset_ms // 1000]]


def rate_within(run, phases):
    """The CAP rate of a run, by the phases that lie in it."""
    stages = Hypnogram.from_spans([run])
    inside = tuple(p for p in phases if run.onset_ms <= p.onset_ms < run.end_ms)
    return parameters_for(Scoring(inside, stages)).cap_rate_pct


def alone_and_within(source):
    """The CAP rate of each long run: as a file of its own, and within its night."""
    samples, rate_hz, phases = samples_of(source), source.derivation.rate_hz, proposals(source)
    for run in long_runs(source):
        own = samples[round(run.onset_ms * rate_hz / 1000) : round(run.end_ms * rate_hz / 1000)]
        alone = source_of(own, rate_hz, Hypnogram.from_spans([run]).shifted(-run.onset_ms))
        yield cap_rate(alone, proposals(alone)), rate_within(run, phases)
