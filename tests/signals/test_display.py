import numpy as np
import pytest

from capviewer.signals.derivations import stored_derivations
from capviewer.signals.display_filter import Band
from capviewer.signals.display_trace import page_lines
from capviewer.signals.montage import CAP_MONTAGE, built_in_montage
from capviewer.signals.recording import recording_of
from capviewer.signals.spectrogram import night_spectrogram

RAW = Band(0, 0)


def line_of(samples, rate, band, start_s, stop_s, pixels):
    night = recording_of({"C4-A1": samples}, rate)
    return page_lines(night, [(stored_derivations(night)[0], band)], start_s, stop_s, pixels)[0]


def sine(hz, rate=256, seconds=90):
    return 50 * np.sin(2 * np.pi * hz * np.arange(rate * seconds) / rate)


@pytest.mark.parametrize(("rate", "pixels"), [(512, 1490), (487.5, 931), (200, 1601), (2048, 700)])
def test_every_pixel_column_spans_exactly_the_full_resolution_trace(rate, pixels):
    samples = np.random.default_rng(1).normal(0, 20, int(60 * rate)).astype(np.float32)
    line = line_of(samples, rate, RAW, 7, 37, pixels)
    column = np.floor((np.arange(len(samples)) / rate - 7) * pixels / 30 + 1e-9)
    for index in range(pixels):
        drawn, full = line.y[np.floor(line.x) == index], samples[column == index]
        assert (drawn.min(), drawn.max()) == (full.min(), full.max())


@pytest.mark.parametrize("rate", [64, 100, 512])
def test_a_spike_of_one_sample_keeps_its_height_and_place(rate):
    samples = np.zeros(60 * rate)
    samples[round(21.25 * rate)] = 300
    line = line_of(samples, rate, RAW, 10, 40, 1500)
    assert line.y.max() == 300
    assert line.x[line.y.argmax()] == pytest.approx(11.25 * 50, abs=1)


def test_the_filter_does_not_shift_a_wave_even_at_the_pages_edges():
    line = line_of(sine(3) + 4000, 256, Band(), 30, 60, 20_000)
    expected = 50 * np.sin(2 * np.pi * 3 * (30 + line.x * 30 / 20_000))
    assert np.abs(line.y - expected).max() < 0.2


@pytest.mark.parametrize(
    ("hz", "band", "gain"),
    [(0.3, Band(), 0.707), (35, Band(), 0.707), (50, Band(0, 0, 50), 0), (40, Band(0, 0, 50), 1)],
)
def test_cut_offs_are_at_minus_3_db_and_the_notch_takes_only_the_mains(hz, band, gain):
    line = line_of(sine(hz), 256, band, 30, 60, 20_000)
    assert line.y.std() == pytest.approx(gain * 50 / np.sqrt(2), abs=0.5)


@pytest.mark.parametrize("rate", [512, 1000, 2048])
def test_a_fast_recording_keeps_its_waves_height_and_time_on_the_page(rate):
    line = line_of(sine(1, rate), rate, Band(), 30, 60, 1500)
    assert np.abs(line.y - 50 * np.sin(2 * np.pi * line.x / 50)).max() < 5  # under a pixel's slope
    assert line_of(sine(12, rate), rate, Band(), 30, 60, 1500).y.max() == pytest.approx(50, abs=0.5)


def test_nothing_is_filtered_across_a_gap():
    samples = np.concatenate([np.full(4000, 900.0), np.full(200, np.nan), np.zeros(4000)])
    line = line_of(samples, 100, Band(), 30, 60, 3000)
    assert np.isnan(line.y).sum() == 200
    assert np.nanmax(np.abs(line.y)) < 0.01


def test_the_cap_montage_is_built_from_single_electrodes():
    labels = ["Fp1", "F3", "C3", "P3", "O1", "A2", "LOC", "ECG", "EMG leg", "EMG chin"]
    night = recording_of({label: np.zeros(100) for label in labels}, 100)
    names = [row.name for row in built_in_montage(night, CAP_MONTAGE, None)]
    assert names == ["Fp1-F3", "F3-C3", "C3-P3", "P3-O1", "C3-A2", "LOC-A2", "EMG chin"]


def test_the_spectrogram_shows_each_rhythm_at_its_time_and_frequency():
    night = recording_of({"EEG": np.concatenate([sine(2, seconds=60), sine(13, seconds=60)])}, 256)
    power = night_spectrogram(night, stored_derivations(night)[0], lambda *_: None)
    assert ((np.nanargmax(power, axis=0) + 1) / 2).tolist() == [2] * 6 + [13] * 6
