import numpy as np
import pytest
from scipy import signal

from capviewer.signals.descriptors import BANDS, all_descriptors, nine_of, seven_of
from tests.detect.nights import add_burst, background, real_night
from tests.shared import needs_shared


def describe(samples, usable=None):
    usable = np.ones(len(samples) // 100, dtype=bool) if usable is None else usable
    return all_descriptors(samples.astype(np.float32), usable, lambda done: None)


def plainly_filtered(eeg, band):
    design = {"window": ("kaiser", 0.5), "fs": 100}
    eeg = np.convolve(eeg, signal.firwin(31, 30, **design), "same")
    return np.convolve(eeg, signal.firwin(31, band, pass_zero=False, **design), "same")


@pytest.mark.parametrize("band", ["delta", "beta"])
def test_a_band_descriptor_is_the_papers_formula_taken_sample_by_sample(band):
    eeg = background(3800)
    power = plainly_filtered(eeg, BANDS[band]) ** 2
    short, long = (signal.fftconvolve(power, np.ones(n) / n, "same") for n in (200, 6400))
    expected = ((short - long) / long).reshape(-1, 100).mean(axis=1)
    found = describe(eeg)[band]
    assert np.corrcoef(found[40:-40], expected[40:-40])[0, 1] > 0.999
    assert (found.min(), found.max()) == (0, 1)


def test_activity_and_differential_variance_are_plain_variances():
    eeg = background(200)
    found = describe(eeg)
    delta = plainly_filtered(eeg, BANDS["high_delta"])
    assert found["high_delta_activity"][50] == pytest.approx(delta[4900:5200].var(), rel=1e-4)
    change = np.diff(eeg.reshape(-1, 100).var(axis=1))
    np.testing.assert_allclose(
        found["differential_variance"][1:], change / abs(change).max(), atol=1e-5
    )


@pytest.mark.parametrize("name", ["delta", "delta_activity", "alpha", "beta"])
def test_descriptors_have_no_delay(name):
    eeg = background(120) / 100 + 5 * np.sin(np.arange(12_000) * 2 * np.pi * 0.03)
    add_burst(eeg, 58, 5, np.mean(BANDS[name.removesuffix("_activity")]).round(), 60)
    values = describe(eeg)[name][54:67]
    assert np.average(np.arange(54, 67), weights=values - values.min()) == pytest.approx(
        60, abs=0.1
    )


def test_an_outlier_is_set_to_zero_and_does_not_set_the_scale():
    eeg = add_burst(add_burst(background(3000), 500, 3, 22, 8), 1500, 3, 22, 2000)
    beta = describe(eeg)["beta"]
    assert beta[501] > 0.5 > beta[1501]


def test_wake_does_not_set_the_scale_or_the_background_of_nrem():
    eeg, nrem = background(600), np.arange(600) < 400
    restless = eeg * np.where(np.arange(60_000) < 40_300, 1, 30)
    calm, loud = describe(eeg, nrem), describe(restless, nrem)
    for name in calm:
        np.testing.assert_allclose(loud[name][:400], calm[name][:400], rtol=1e-3, atol=1e-3)


def test_the_seven_have_the_papers_moving_maximum():
    descriptors = describe(background(200))
    seven = seven_of(descriptors)
    assert (len(seven), len(nine_of(descriptors))) == (7, 9)
    assert seven["delta"][50] == descriptors["delta"][50]
    for i in range(40, 60):
        assert seven["theta_max"][i] == descriptors["theta"][i - 2 : i + 3].max()
        assert seven["delta_activity_max"][i] == descriptors["delta_activity"][i - 1 : i + 2].max()
        assert seven["differential_variance_abs"][i] == abs(descriptors["differential_variance"][i])


@needs_shared
@pytest.mark.parametrize(
    ("first", "second", "published"),
    [
        ("low_delta", "high_delta", 0.86),
        ("low_delta_activity", "high_delta_activity", 0.94),
        ("theta", "alpha", 0.54),
        ("sigma", "beta", 0.65),
    ],
)
def test_correlations_on_real_eeg_are_those_of_mariani_2010(first, second, published):
    source, _ = real_night("sleep83")
    pair = [source.nine[name][source.usable] for name in (first, second)]
    assert np.corrcoef(pair)[0, 1] == pytest.approx(published, abs=0.1)
