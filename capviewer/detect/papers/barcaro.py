"""Band descriptors against two thresholds, after Barcaro and Navona as Mariani 2012 cites them."""

from dataclasses import dataclass

import numpy as np

from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Trace, Tuning
from capviewer.detect.score_detection import ScoreDetection
from capviewer.progress import Progress, part_of
from capviewer.signals.descriptors import BANDS, short_against_long
from capviewer.signals.filters import by_second, sharp_band
from capviewer.signals.series import Mask, above_thresholds

#: Twice the background's amplitude starts a phase, which lasts until it is back at the background.
DETECTION_THRESHOLD = 1.0
LENGTH_THRESHOLD = 0.0
#: Sigma is missing because spindles alone are no A-phase.
_BANDS = ("delta", "theta", "alpha", "beta")


@dataclass(frozen=True, eq=False)
class ThresholdDetection(ScoreDetection):
    def active_seconds(self, tuning: Tuning) -> Mask:
        """The seconds in which any one band passes its two thresholds."""
        levels = self.threshold(tuning), self.length_threshold(tuning)
        usable = self.source.usable
        bands = [np.where(usable, trace.values, np.nan) for trace in self.traces]
        return np.logical_or.reduce([above_thresholds(band, *levels) for band in bands])


def run(source: DetectorInput, method: str, progress: Progress) -> ScoreDetection:
    source.prepare(part_of(progress, 0, 0.8))
    traces = []
    for done, name in enumerate(_BANDS):
        progress(0.8 + 0.2 * done / len(_BANDS), "Computing band amplitudes")
        low, high = BANDS[name]
        amplitude = by_second(np.abs(sharp_band(source.eeg, (low, high)))).mean(axis=1)
        explanation = (
            f"Amplitude at {low:g} to {high:g} Hz over 2 s against its mean over 64 s: "
            "0 is the background, 1 is twice the background."
        )
        contrast = short_against_long(amplitude, source.usable)
        title = f"{name.capitalize()} amplitude"
        traces.append(Trace(title, contrast, explanation, thresholded=True))
    largest = np.max([trace.values for trace in traces], axis=0)
    score = Trace("Score", largest, "The largest of the band descriptors.")
    return ThresholdDetection(
        source, method, score, traces, DETECTION_THRESHOLD, 0.6, LENGTH_THRESHOLD, adjustable=True
    )
