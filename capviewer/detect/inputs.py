"""What every detector starts from: one derivation of one night, prepared once and kept."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from capviewer.detect.default.band_scores import Rhythms, rhythms_of
from capviewer.detect.interface import Trace
from capviewer.detect.release1 import STAGE_LEAN, Release1Score, release1_score
from capviewer.errors import InputError
from capviewer.progress import Progress, part_of, silent
from capviewer.scoring.hypnogram import STAGES, Hypnogram, Stage
from capviewer.scoring.scoring import Event
from capviewer.scoring.spans import Span, joined, without
from capviewer.signals.analysis_eeg import (
    AnalysisEeg,
    SignalFindings,
    marked_spans,
    read_for_analysis,
)
from capviewer.signals.artefacts import Fault
from capviewer.signals.chin import chin_rise
from capviewer.signals.derivations import Derivation
from capviewer.signals.descriptors import BANDS, all_descriptors, nine_of, seven_of
from capviewer.signals.movement import movement_seconds
from capviewer.signals.recording import Recording, Samples
from capviewer.signals.series import Mask, Run, Series, bridged, mask_of, runs_of

#: How EEG is read and analysed today. Edition 2 is that of releases 1 and 2, and is frozen.
EDITION = 3
#: What takes long to compute, and does not depend on the stages.
_UNSTAGED = ("movement", "chin")


class DetectorInput:
    """One derivation of one night, with its stages, and all that detectors compute from it.

    Each property is computed when first asked for. Masks and descriptors have one value for each
    whole second of the recording.
    """

    def __init__(
        self,
        recording: Recording,
        derivation: Derivation,
        hypnogram: Hypnogram | None = None,
        edition: int = EDITION,
    ) -> None:
        self.recording = recording
        self.derivation = derivation
        self.hypnogram = hypnogram
        self.edition = edition
        self._editions: dict[int, DetectorInput] = {}
        self.seconds = recording.duration_ms // 1000
        self._signal: AnalysisEeg | None = None
        self._rhythms: Rhythms | None = None
        self._release1: Release1Score | None = None
        self._descriptors: dict[str, Series] | None = None

    def prepare(self, progress: Progress = silent) -> None:
        """Compute all that the papers' methods and stored models need, with progress."""
        self._read(part_of(progress, 0.0, 0.6))
        self._score(part_of(progress, 0.6, 0.8))
        self.describe(part_of(progress, 0.8, 1.0))

    def measure_rhythms(self, progress: Progress = silent) -> Rhythms:
        """Compute the band scores that the default detector goes by."""
        if self._rhythms is None:
            self._read(part_of(progress, 0.0, 0.7))
            self._rhythms = rhythms_of(self, part_of(progress, 0.7, 1.0))
        return self._rhythms

    def describe(self, progress: Progress = silent) -> dict[str, Series]:
        """Compute the papers' descriptors, and report the progress."""
        if self._descriptors is None:
            self._descriptors = all_descriptors(
                self.eeg, self.usable, lambda done: progress(done, "Computing descriptors")
            )
        return self._descriptors

    def under(self, hypnogram: Hypnogram | None) -> "DetectorInput":
        """This input under these stages. If it has them already, all that it computed is kept."""
        return self if self.hypnogram == hypnogram else self.restaged(hypnogram)

    def restaged(self, hypnogram: Hypnogram | None) -> "DetectorInput":
        """The same EEG under other stages, without reading it again."""
        other = DetectorInput(self.recording, self.derivation, hypnogram, self.edition)
        other._signal = self._signal
        vars(other).update({name: vars(self)[name] for name in _UNSTAGED if name in vars(self)})
        other._editions = {n: twin.restaged(hypnogram) for n, twin in self._editions.items()}
        return other

    def in_edition(self, edition: int) -> "DetectorInput":
        """The same night as this edition analyses it. A stored model needs its own edition."""
        if edition == self.edition:
            return self
        if edition not in self._editions:
            twin = DetectorInput(self.recording, self.derivation, self.hypnogram, edition)
            self._editions[edition] = twin
        return self._editions[edition]

    @property
    def eeg(self) -> Samples:
        """µV at 100 Hz, without drift. NaN throughout every bad second, gaps included."""
        return self._read(silent).samples

    def findings(self, progress: Progress = silent) -> SignalFindings:
        """What was wrong with the EEG as it was read, and what was mended."""
        return self._read(progress).findings

    @cached_property
    def nrem(self) -> Mask:
        """The seconds that lie wholly in NREM; with no hypnogram, all."""
        if self.hypnogram is None:
            return np.ones(self.seconds, dtype=bool)
        starts = np.arange(self.seconds, dtype=np.int64) * 1000
        return self.hypnogram.nrem_at(starts) & self.hypnogram.nrem_at(starts + 999)

    def stage_values(self, values: Mapping[Stage, float]) -> Series:
        """The value of each second's stage; 0 for other stages, and with no hypnogram."""
        if self.hypnogram is None:
            return np.zeros(self.seconds, dtype=np.float32)
        table = np.array([values.get(stage, 0) for stage in STAGES], dtype=np.float32)
        return table[self.hypnogram.codes_at(np.arange(self.seconds, dtype=np.int64) * 1000 + 500)]

    @cached_property
    def bad(self) -> Mask:
        """The seconds with no EEG. Movement is not among them, because stored models use it."""
        return self._read(silent).faults != Fault.NONE

    @cached_property
    def usable(self) -> Mask:
        """The seconds that calibrate a detector and may hold a phase: artefact-free NREM."""
        return self.nrem & ~self.bad

    @cached_property
    def movement(self) -> Mask:
        return movement_seconds(self.eeg, self.derivation.rate_hz, local=self.edition >= 3)

    @cached_property
    def scorable(self) -> Mask:
        """The usable seconds, less those that lie within an unscorable stretch."""
        return self.usable & ~seconds_touched((e[:2] for e in self.unscorable), self.seconds)

    @cached_property
    def chin(self) -> Series | None:
        """The chin's tone over its usual tone, where a chin EMG is recorded."""
        return chin_rise(self.recording)

    @cached_property
    def bad_stretches(self) -> list[Event]:
        return sorted(
            Event(start * 1000, stop * 1000, fault.label)
            for fault in Fault
            if fault is not Fault.NONE
            for start, stop in runs_of(self._faults == fault)
        )

    @cached_property
    def unscorable(self) -> list[Event]:
        """Gaps, what the file marks as bad, and 30 s or more of bad signal. No detector is run."""
        stated = [Event(*gap, Fault.GAP.label) for gap in self.recording.gaps_ms]
        if self.edition >= 3:
            marked = joined(span[:2] for span in marked_spans(self.recording, self.derivation))
            marked = without(marked, self.recording.gaps_ms)
            stated += [Event(*span, Fault.MARKED.label) for span in marked]
        return unscorable_stretches(self._faults, stated)

    @property
    def rhythms(self) -> Rhythms:
        return self.measure_rhythms()

    @property
    def release1(self) -> Release1Score:
        return self._score(silent)

    @property
    def descriptors(self) -> dict[str, Series]:
        """All descriptors of both papers, before the moving maximum."""
        return self.describe()

    @property
    def nine(self) -> dict[str, Series]:
        return nine_of(self.descriptors)

    @cached_property
    def seven(self) -> dict[str, Series]:
        return seven_of(self.descriptors)

    def _read(self, progress: Progress) -> AnalysisEeg:
        if self._signal is None:
            message = f"Reading {self.derivation.name}"
            self._signal = read_for_analysis(
                self.recording,
                self.derivation,
                lambda done: progress(done, message),
                self.edition >= 3,
            )
        return self._signal

    @property
    def _faults(self) -> NDArray[np.int8]:
        return np.where(self.movement, np.int8(Fault.MOVEMENT), self._read(silent).faults)

    def _score(self, progress: Progress) -> Release1Score:
        if self._release1 is None:
            rate_hz, lean = self.derivation.rate_hz, self.stage_values(STAGE_LEAN)
            self._release1 = release1_score(self.eeg, self.usable, rate_hz, lean, progress)
        return self._release1


# Time that cannot be scored: gaps, and 30 s or more of bad signal.

LEAST_BAD_S = 30
#: A loose lead makes contact now and then. A break this short is too little EEG to score.
LONGEST_BREAK_S = 5


def unscorable_stretches(faults: NDArray[np.int8], stated: Sequence[Event]) -> list[Event]:
    """Long runs of faults, each named after its commonest, and the stretches that the file states.

    They come in order and without overlaps.
    """
    stretches = [
        Event(start * 1000, stop * 1000, _commonest(faults[start:stop]).label)
        for start, stop in _long_runs(faults != Fault.NONE)
    ]
    gaps = [*stated, *_missing(faults, stated)]
    # A stretch that is little more than a gap gives way to the gap, whose times are exact.
    stretches = [s for s in stretches if not any(_within(s, gap, 999) for gap in gaps)]
    return sorted(stretches + [g for g in gaps if not any(_within(g, s, 0) for s in stretches)])


def seconds_touched(spans: Iterable[Span], count: int) -> Mask:
    """Which of so many seconds overlap one of these stretches."""
    return mask_of(((start // 1000, -(-end // 1000)) for start, end in spans), count)


def _long_runs(bad: Mask) -> list[Run]:
    runs = runs_of(bridged(bad, LONGEST_BREAK_S))
    return [(start, stop) for start, stop in runs if bad[start:stop].sum() >= LEAST_BAD_S]


def _missing(faults: NDArray[np.int8], stated: Sequence[Event]) -> list[Event]:
    """The seconds in which only this channel lacks samples."""
    missing = (faults == Fault.GAP) & ~seconds_touched((e[:2] for e in stated), len(faults))
    return [Event(start * 1000, stop * 1000, Fault.GAP.label) for start, stop in runs_of(missing)]


def _commonest(faults: NDArray[np.int8]) -> Fault:
    return Fault(int(np.bincount(faults[faults != Fault.NONE]).argmax()))


def _within(inner: Event, outer: Event, margin_ms: int) -> bool:
    return outer.onset_ms - margin_ms <= inner.onset_ms and inner.end_ms <= outer.end_ms + margin_ms


# The papers' descriptors, as columns for export and as traces for the window.

DESCRIPTOR_SETS = ("seven", "nine", "all")

_MEANING = {
    "delta": "It rises with K-complexes and delta bursts.",
    "low_delta": "It rises with K-complexes and slow waves.",
    "high_delta": "It rises with K-complexes and delta bursts.",
    "theta": "It rises with vertex waves and polyphasic bursts.",
    "alpha": "It rises with arousals and K-alpha.",
    "sigma": "It rises with spindles, which alone are no A-phase.",
    "beta": "It rises with arousals and muscle activity.",
}


def descriptor_table(source: DetectorInput, which: str = "all") -> dict[str, Series]:
    """One value a second in each column. NaN in gaps and bad stretches."""
    if which not in DESCRIPTOR_SETS:
        raise InputError(f"there is no descriptor set {which!r}: use seven, nine or all")
    return (source.nine if which != "seven" else {}) | (source.seven if which != "nine" else {})


def descriptor_traces(descriptors: Mapping[str, Series]) -> list[Trace]:
    """Any of the papers' descriptors, each with a short name and an explanation."""
    return [_trace(name, values) for name, values in descriptors.items()]


def paper_traces(source: DetectorInput) -> list[Trace]:
    """The seven descriptors, and those of the nine that split delta in two."""
    halves = {name: values for name, values in source.nine.items() if "_delta" in name}
    return descriptor_traces(source.seven | halves)


def score_traces(slow: Series, fast: Series) -> list[Trace]:
    """The two scores of the default detector."""
    return [
        Trace(
            "Slow",
            slow,
            "How far delta and theta stand out from the background around and from the night. "
            "It rises with K-complexes and delta bursts, as in A1 and A2.",
            "log ratio",
        ),
        Trace(
            "Fast",
            fast,
            "How far beta and alpha stand out from the background around, spindles aside. "
            "It rises with arousals, as in A2 and A3.",
            "log ratio",
        ),
    ]


def _trace(column: str, values: Series) -> Trace:
    name = column.removesuffix("_max").removesuffix("_abs")
    band = name.removesuffix("_activity")
    title = name.replace("_", " ").capitalize()
    if name == "differential_variance":
        title = "Variance change"
        text = "This second's EEG variance minus the last one's. It peaks at a phase's edges."
    else:
        edges = "{:g} to {:g} Hz".format(*BANDS[band])
        text = (
            f"Power at {edges} over 2 s against its mean over 64 s. {_MEANING[band]}"
            if name == band
            else f"Hjorth activity: the variance at {edges} over 3 s, in µV²."
        )
    if column.endswith("_max"):
        text += f" Shown as its largest value within {2 if name == band else 1} s."
    elif column.endswith("_abs"):
        text += " Shown without its sign."
    return Trace(title, values, text, "µV²" if name.endswith("_activity") else "of range")
