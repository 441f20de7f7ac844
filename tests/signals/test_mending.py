from dataclasses import replace

import numpy as np
import pytest

from capviewer.signals.analysis_eeg import Repair, read_for_analysis
from capviewer.signals.artefacts import Fault
from capviewer.signals.derivations import detection_derivation
from capviewer.signals.filters import band_power
from capviewer.signals.recording import BadSpan
from tests.signals.faults import (
    RATE,
    TIMES,
    from_second,
    heart,
    hum,
    night_of,
    noise,
    open_lead,
    sleep,
)


def read(signals, rate=RATE, mend=True, **of_channels):
    signals = signals if isinstance(signals, dict) else {"C4-A1": signals}
    return analysed(night_of(signals, rate, **of_channels), mend)


def analysed(recording, mend=True):
    return read_for_analysis(recording, detection_derivation(recording), lambda done: None, mend)


def error(eeg, clean, band):
    """The power of their difference in a band, as a share of the clean EEG's usual power."""
    difference = band_power(eeg.samples - clean.samples, band)[5:-5]
    return np.nanmean(difference) / np.median(band_power(clean.samples, band))


DELTA, BETA = (0.5, 4), (17, 30)


@pytest.mark.parametrize("rate", [64, 128, 199.8, 512])
def test_clean_eeg_is_read_as_it_always_was(rate):
    mended, plain = read(sleep(rate), rate), read(sleep(rate), rate, mend=False)
    np.testing.assert_array_equal(mended.samples, plain.samples)
    assert not mended.faults.any()


@pytest.mark.parametrize("limits", [(-60, 60), None])
def test_clipped_slow_waves_get_their_crests_back(limits):
    clean, cut = read(sleep(256), 256), sleep(256).clip(-60, 60)
    eeg = read(cut, 256, limits={"C4-A1": limits})
    assert not eeg.faults.any()
    assert 50 < np.count_nonzero(eeg.findings.repairs & Repair.CREST) < 130
    left_cut = read(cut + np.random.default_rng(0).normal(0, 0.01, len(cut)), 256)
    assert error(eeg, clean, DELTA) < 0.5 * error(left_cut, clean, DELTA)


def test_a_long_time_at_the_limit_is_still_bad_signal():
    eeg = sleep().clip(-60, 60)
    eeg[100 * RATE : 104 * RATE] = 60
    assert (read(eeg, limits={"C4-A1": (-60, 60)}).faults[100:104] == Fault.CLIPPING).all()


@pytest.mark.parametrize(("rate", "microvolts"), [(100, 60), (128, -150), (199.8, 50), (512, 60)])
@pytest.mark.parametrize("with_ecg", [True, False])
def test_the_heartbeat_is_subtracted(rate, microvolts, with_ecg):
    clean = sleep(rate)
    ecg = heart(rate)[: len(clean)]
    signals = {"C4-A1": clean + microvolts * ecg} | ({"ECG": -900 * ecg} if with_ecg else {})
    before, after, clean = read(signals, rate, mend=False), read(signals, rate), read(clean, rate)
    assert error(before, clean, BETA) > 1
    assert error(after, clean, BETA) < 0.15 * error(before, clean, BETA)


@pytest.mark.parametrize("with_ecg", [True, False])
def test_an_irregular_heartbeat_is_subtracted_too(with_ecg):
    ecg = heart(irregular=True)
    signals = {"C4-A1": sleep() + 80 * ecg} | ({"ECG": 900 * ecg} if with_ecg else {})
    assert error(read(signals), read(sleep()), BETA) < 0.3


def test_a_dead_ecg_lead_does_not_keep_the_heartbeat_in():
    eeg = read({"C4-A1": sleep() + 60 * heart(), "ECG": 0 * TIMES})
    assert error(eeg, read(sleep()), BETA) < 0.3


def test_an_ecg_that_is_not_in_the_eeg_changes_nothing():
    eeg = read({"C4-A1": sleep(), "ECG": 900 * heart()})
    np.testing.assert_array_equal(eeg.samples, read(sleep()).samples)


def test_a_heartbeat_that_comes_with_a_turn_in_bed_is_subtracted_from_then_on():
    ecg = heart()
    eeg = read({"C4-A1": sleep() + 60 * ecg * (TIMES > 130), "ECG": 900 * ecg})
    assert error(eeg, read(sleep()), BETA) < 0.3


@pytest.mark.parametrize(("rate", "hertz"), [(100, 39), (100, 60), (64, 25), (128, 50), (256, 60)])
def test_strong_hum_is_filtered_out(rate, hertz):
    eeg = read(sleep(rate) + hum(3000, hertz, rate), rate)
    assert not eeg.faults[5:-5].any()
    assert error(eeg, read(sleep(rate), rate), (0.5, 22)) < 0.01


@pytest.mark.parametrize(("filler", "added"), [(np.nan, 0), (0, 400), (np.nan, hum(500))])
def test_short_dropouts_are_bridged(filler, added):
    samples = sleep() + added
    for start in np.random.default_rng(1).integers(RATE, len(samples) - RATE, 120):
        samples[start : start + RATE // 20] = filler
    eeg = read(samples)
    assert not eeg.faults[5:-5].any()
    assert error(eeg, read(sleep()), DELTA) < 0.02
    assert error(eeg, read(sleep()), BETA) < 0.1


def test_a_stretch_that_is_half_dropouts_is_a_gap():
    samples = np.where((TIMES > 100) & (TIMES < 160) & (TIMES % 0.4 < 0.2), np.nan, sleep())
    assert (read(samples).faults[105:155] == Fault.GAP).all()


@pytest.mark.parametrize(
    "later",
    [
        open_lead(),
        noise(40),
        noise(20, 0.5),
        noise(30, 1) + hum(100),
        noise(600, 1),
        noise(1) + hum(200),
    ],
    ids=["open", "white", "pink", "brown with hum", "loud", "hum"],
)
def test_a_lead_that_comes_off_is_marked_from_then_on(later):
    faults = read(from_second(300, later)).faults
    assert not faults[:290].any()
    assert faults[301:].all()


def test_a_lead_that_is_put_back_on_is_good_again():
    faults = read(from_second(320, sleep(), from_second(200, open_lead()))).faults
    assert (faults[200:320] == Fault.NOISE).all()
    assert np.count_nonzero(faults) < 130


def test_what_the_file_marks_as_bad_is_blanked_in_that_channel_only():
    spans = BadSpan(10_500, 20_000, "BAD_move"), BadSpan(50_000, 60_000, "BAD_eye", (1,))
    night = replace(night_of({"C4-A1": sleep(), "EOG": sleep()}), find_bad_spans=lambda: spans)
    assert np.flatnonzero(analysed(night).faults).tolist() == list(range(10, 20))
    assert not analysed(night, mend=False).faults.any()


def test_a_reference_that_goes_flat_during_the_night_is_a_fault():
    faults = read({"C4": sleep(), "A1": from_second(50, 0, sleep(seed=1) / 3)}).faults
    assert (faults[50:] == Fault.FLAT).all()
