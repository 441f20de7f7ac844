import numpy as np
import pytest
from scipy import signal

from capviewer.signals.descriptors import BANDS
from capviewer.signals.filters import band_power, kaiser_band, kaiser_taps, sharp_band
from tests.detect.nights import background


@pytest.mark.parametrize("band", BANDS.values())
def test_the_papers_filter_is_scipys_without_its_delay(band):
    design = {"window": ("kaiser", 0.5), "fs": 100}
    taps = signal.firwin(31, band, pass_zero=False, **design)
    np.testing.assert_allclose(kaiser_taps(band), taps, atol=1e-12)
    eeg = background(700).astype(np.float32)
    low_passed = np.convolve(eeg, signal.firwin(31, 30, **design), "same")
    expected = np.convolve(low_passed, taps, "same")
    np.testing.assert_allclose(kaiser_band(eeg, band)[30:-30], expected[30:-30], atol=1e-3)


@pytest.mark.parametrize(("hertz", "power"), [(9.25, 50), (13, 0), (5, 0)])
def test_the_sharp_filter_keeps_its_band_alone_through_every_hour(hertz, power):
    wave = 10 * np.sin(2 * np.pi * hertz * np.arange(370_000) / 100).astype(np.float32)
    np.testing.assert_allclose(band_power(wave, (8, 10.5))[5:-5], power, rtol=0.03, atol=0.01)


@pytest.mark.parametrize("apply", [kaiser_band, sharp_band])
def test_nothing_is_filtered_across_a_hole(apply):
    eeg = background(60).astype(np.float32)
    eeg[3000] = np.nan
    louder = np.concatenate([eeg[:3000], 1000 * eeg[3000:]])
    assert (apply(eeg, (0.5, 4))[:3000] == apply(louder, (0.5, 4))[:3000]).all()
    assert np.flatnonzero(np.isnan(apply(eeg, (0.5, 4)))).tolist() == [3000]
