"""The default detector. It needs no training, and calibrates itself to each night."""

import numpy as np

from capviewer.detect.descriptor_table import descriptor_traces
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.interface import Trace
from capviewer.detect.score_detection import ScoreDetection
from capviewer.progress import Progress, silent


def detect_default(source: DetectorInput, progress: Progress = silent) -> ScoreDetection:
    source.prepare(progress)
    rhythms = source.rhythms
    score = Trace("Score", np.maximum(rhythms.slow, rhythms.fast), "The larger of slow and fast.")
    traces = [
        Trace("Slow", rhythms.slow, "How far slow waves stand out from the background."),
        Trace("Fast", rhythms.fast, "How far alpha and beta stand out from the background."),
        *descriptor_traces(source.seven),
    ]
    return ScoreDetection(source, "default", score, traces, 1.4, 0.8, length_level=0.7)


def run(source: DetectorInput, method: str, progress: Progress) -> ScoreDetection:
    return detect_default(source, progress)
