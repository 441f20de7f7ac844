import numpy as np
import pytest

from capviewer.signals.filters import band_power
from capviewer.signals.lines import steady_lines, without_lines
from tests.detect.nights import add_arousal, add_burst, background


def eeg_with(*lines):
    eeg = background(600)
    for line in lines:
        add_burst(eeg, *line)
    return eeg.astype(np.float32)


@pytest.mark.parametrize("hertz", [17.3, 22, 28.1, 39])
@pytest.mark.parametrize("microvolts", [2, 200])
def test_a_line_is_found_and_removed(hertz, microvolts):
    eeg = eeg_with((0, 600, hertz, microvolts))
    assert steady_lines(eeg) == [pytest.approx(hertz, abs=0.15)]
    left, clean = (np.median(band_power(x, (17, 40))) for x in (without_lines(eeg), eeg_with()))
    assert left == pytest.approx(clean, rel=0.25)


def test_arousals_spindles_and_alpha_are_no_lines():
    eeg = add_arousal(eeg_with((0, 600, 10, 20), (0, 600, 14, 10)), 100, 60)
    np.testing.assert_array_equal(without_lines(eeg), eeg)


def test_a_line_that_starts_late_is_removed_only_there_and_between_gaps_too():
    eeg = eeg_with((300, 300, 22, 10))
    eeg[30_000::2000] = np.nan
    cleaned = without_lines(eeg)
    np.testing.assert_array_equal(cleaned[:30_000], eeg[:30_000])
    np.testing.assert_array_equal(np.isnan(cleaned), np.isnan(eeg))
    assert np.nanmedian(band_power(cleaned[30_000:], (21, 23))) < 1


@pytest.mark.parametrize("eeg", [np.zeros(0), np.ones(300), np.zeros(9000), np.full(9000, np.nan)])
def test_no_eeg_has_no_lines(eeg):
    np.testing.assert_array_equal(without_lines(eeg), eeg)
