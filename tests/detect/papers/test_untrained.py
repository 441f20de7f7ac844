"""The threshold and RMS methods, and empirical mode decomposition, on known signals."""

import numpy as np
import pytest
from scipy import signal
from scipy.interpolate import CubicSpline

from capviewer.detect.interface import Tuning
from capviewer.detect.methods import analyse
from capviewer.detect.papers import bach_gansmo
from capviewer.progress import silent
from tests.detect.papers.nights import source_of, tone

ONE_SEGMENT = np.array([0])
decompositions = pytest.mark.parametrize("method", bach_gansmo.DECOMPOSITIONS)


def burst(hz, gain):
    """Steady rhythms in every band, one of which is `gain` times as large from 100 to 106 s."""
    rhythms = {own: tone(own, 200, 100 / own) for own in (2, 6, 10, 13.5, 22)}
    rhythms[hz][10_000:10_600] *= gain
    return source_of({"C4-A1": sum(rhythms.values())})


def spans(detection, **tuning):
    return [(p.onset_ms // 1000, p.end_ms // 1000) for p in detection.propose(Tuning(**tuning))]


def test_the_threshold_descriptor_is_the_2_s_amplitude_against_the_64_s_one():
    delta = analyse(burst(2, 3), "threshold").traces[0]
    assert delta.values[103] == pytest.approx(3 / (1 + 2 * 6 / 64) - 1, abs=0.03)
    assert delta.values[30] == pytest.approx(0, abs=0.01)


def test_the_two_thresholds_decide_whether_and_for_how_long():
    detection = analyse(burst(2, 3), "threshold")
    assert spans(detection) == [(99, 107)]
    assert spans(detection, length_threshold=0.9) == [(100, 106)]
    assert spans(detection, detection_threshold=1.8) == []


def test_a_spindle_alone_passes_no_threshold():
    assert spans(analyse(burst(13.5, 4), "threshold")) == []


@pytest.mark.parametrize("hz", [2, 10])
@decompositions
def test_a_third_above_the_rms_is_the_limit(method, hz):
    def detected(gain):
        rhythms = {2: tone(2, 200, 30), 10: tone(10, 200, 20)}
        rhythms[hz][10_000:10_600] *= gain
        return spans(analyse(source_of({"C4-A1": sum(rhythms.values())}), method))

    assert detected(1.25) == []
    ((start, stop),) = detected(1.6)
    assert abs(start - 100) <= 1 and abs(stop - 106) <= 1


@pytest.mark.parametrize(
    "decompose", [bach_gansmo.by_bandpass, bach_gansmo.by_dwt, bach_gansmo.by_emd]
)
def test_a_decomposition_gives_each_rhythms_rms(decompose):
    amplitudes = decompose(tone(2, amplitude=40) + tone(9, amplitude=20), silent)
    np.testing.assert_allclose(
        np.median(amplitudes, axis=0), np.array([40, 20]) / 2**0.5, rtol=0.08
    )


def test_the_stft_is_scipys():
    eeg = np.random.default_rng(0).normal(size=6000).astype("f4")
    hz, _, spectra = signal.stft(eeg[50:], 100, "hann", 400, 300, boundary=None, padded=False)
    theirs = 200 * np.abs(spectra[(hz >= 7) & (hz < 13)]).sum(axis=0)
    np.testing.assert_allclose(bach_gansmo.by_stft(eeg, silent)[2:58, 1], theirs, rtol=1e-4)


@decompositions
def test_nothing_is_filtered_across_a_gap(method):
    eeg = np.random.default_rng(0).normal(size=9000).astype("f4")
    eeg[4000:4100] = np.nan
    louder = np.concatenate([eeg[:4100], 1000 * eeg[4100:]])
    before, after = (bach_gansmo.DECOMPOSITIONS[method](x, silent)[:40] for x in (eeg, louder))
    np.testing.assert_allclose(before, after, rtol=1e-4, equal_nan=False)


def test_emd_separates_tones_and_hilbert_tells_their_frequencies():
    tones = [tone(11, 30), tone(2.5, 30, 2), tone(0.5, 30, 3)]
    found = np.array(list(bach_gansmo.modes(sum(tones), ONE_SEGMENT, 3)))
    for mode, own in zip(found, tones, strict=True):
        assert np.corrcoef(mode, own)[0, 1] > 0.97
    np.testing.assert_allclose(bach_gansmo.hilbert_frequency(found), [11, 2.5, 0.5], rtol=0.04)


def test_a_sifting_takes_away_the_mean_of_scipys_splines(monkeypatch):
    monkeypatch.setattr(bach_gansmo, "SIFTINGS", 1)
    x = np.random.default_rng(0).normal(size=500).astype("f4")
    upper, lower = (
        CubicSpline(at, x[at])(np.arange(500))
        for at in (signal.argrelmax(x)[0], signal.argrelmin(x)[0])
    )
    mode = next(bach_gansmo.modes(x, ONE_SEGMENT, 1))
    np.testing.assert_allclose(mode[50:-50], (x - (upper + lower) / 2)[50:-50], atol=1e-4)


def test_segments_decomposed_together_come_out_as_they_do_alone():
    segments = [np.random.default_rng(0).normal(size=300), np.linspace(0, 1, 100), tone(3, 2)]
    alone = np.hstack([list(bach_gansmo.modes(segment, ONE_SEGMENT, 4)) for segment in segments])
    together = list(bach_gansmo.modes(np.concatenate(segments), np.array([0, 300, 400]), 4))
    np.testing.assert_allclose(together, alone, atol=1e-5)
    assert not alone[:, 300:400].any()
