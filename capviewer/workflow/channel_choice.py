"""Choose the derivation to analyse: the first, in the usual order, whose signal is good."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from capviewer.detect.inputs import DetectorInput, seconds_touched
from capviewer.progress import Progress, silent
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.scoring import Event
from capviewer.signals.analysis_eeg import Repair, SignalFindings
from capviewer.signals.artefacts import Fault
from capviewer.signals.derivations import (
    Derivation,
    detection_candidates,
    detection_derivation,
    usual_derivations,
)
from capviewer.signals.recording import Recording
from capviewer.signals.series import Mask
from capviewer.signals.survey import survey

#: A lead is passed over if it is bad for more than this share of the recording...
_MOST_LOST = 1 / 3
#: ...or, where the other is neither central nor frontal, for more than this...
_MOST_LOST_OF_USUAL = 2 / 3
#: ...and the other is better by this share.
_CLEARLY_BETTER = 0.15
#: No more are tried, so that a dead cap of 256 channels is not read 256 times.
MOST_CANDIDATES = 16
#: Waves that clip in more than this share of the seconds cannot be restored well.
HEAVY_CLIPPING = 0.15


class Lead(NamedTuple):
    """A derivation, and what reading it has shown."""

    derivation: Derivation
    findings: SignalFindings
    unscorable: list[Event]

    @property
    def unscorable_seconds(self) -> Mask:
        return seconds_touched((event[:2] for event in self.unscorable), len(self.findings.faults))


class Verdict(NamedTuple):
    """How much of a lead is of no use, from 0 to 1, and why: words that follow its name."""

    lost: float
    reason: str


class ChannelChoice(NamedTuple):
    """The derivation to analyse, and how it came to be chosen."""

    derivation: Derivation
    #: The name of each earlier candidate, and what is wrong with it.
    passed_over: tuple[tuple[str, str], ...] = ()
    #: The user or a review named it, so it is no guess.
    named: bool = False


_FOUND: WeakKeyDictionary[Recording, dict[Derivation, Lead]] = WeakKeyDictionary()


class LeadReader:
    """Reads the leads of one recording, each only once.

    What was found in a lead is kept for as long as the recording is open. Its samples are kept
    only while this reader lasts, and only those of the lead that was read last.
    """

    def __init__(
        self,
        recording: Recording,
        progress: Progress = silent,
        earlier: DetectorInput | None = None,
    ) -> None:
        self.recording, self._progress = recording, progress
        self._leads = _FOUND.setdefault(recording, {})
        self._last = earlier if earlier and earlier.recording is recording else None

    @cached_property
    def in_gaps(self) -> Mask:
        """The seconds in the recording's own gaps, which are no fault of any lead."""
        return seconds_touched(self.recording.gaps_ms, self.recording.duration_ms // 1000)

    def source(self, derivation: Derivation, hypnogram: Hypnogram | None) -> DetectorInput:
        """The detectors' input for this derivation."""
        if self._last is None or self._last.derivation != derivation:
            self._last = DetectorInput(self.recording, derivation, hypnogram)
        self._last = self._last.under(hypnogram)
        return self._last

    def lead(self, derivation: Derivation) -> Lead:
        if derivation not in self._leads:
            source = self.source(derivation, self._last.hypnogram if self._last else None)
            findings = source.findings(self._progress)
            self._leads[derivation] = Lead(derivation, findings, source.unscorable)
        return self._leads[derivation]

    def choose(self, name: str | None = None) -> ChannelChoice:
        """The named derivation, else the first good one, else the least bad."""
        first = detection_derivation(self.recording, name)
        candidates = [] if name else detection_candidates(self.recording)[:MOST_CANDIDATES]
        if len(candidates) < 2:
            return ChannelChoice(first, named=bool(name))
        best, verdicts = first, {first: self.verdict(first)}
        usual = usual_derivations(self.recording)
        for other in candidates[1:]:
            lost = verdicts[best].lost
            if lost <= (
                _MOST_LOST_OF_USUAL if best in usual and other not in usual else _MOST_LOST
            ):
                break
            if survey(self.recording, other).doubtful < lost:
                verdicts[other] = self.verdict(other)
                if verdicts[other].lost < lost - _CLEARLY_BETTER:
                    best = other
        earlier = candidates[: candidates.index(best)]
        reasons = (verdicts[d].reason if d in verdicts else "is no better" for d in earlier)
        return ChannelChoice(best, tuple(zip((d.name for d in earlier), reasons, strict=True)))

    def verdict(self, derivation: Derivation) -> Verdict:
        channels, names = self.recording.channels, self.recording.names
        if marked := [names[index] for index, _ in derivation.terms if channels[index].marked_bad]:
            which = "is" if marked == [derivation.name] else f"needs {marked[0]}, which is"
            return Verdict(1.0, f"{which} listed as bad in the file")
        findings = self.lead(derivation).findings
        seen = findings.survey
        assert seen is not None
        faults = findings.faults[~self.in_gaps]
        verdicts = [Verdict(0.0, "is good")]
        if faults.any():
            lost = int(np.count_nonzero(faults)) / len(faults)
            when = "throughout" if lost > 0.99 else f"for {100 * lost:.0f} % of the recording"
            commonest = Fault(np.bincount(faults)[1:].argmax().item() + 1)
            verdicts.append(Verdict(lost, f"{fault_in_words(commonest)} {when}"))
        clips = np.count_nonzero(findings.repairs & Repair.CREST) / max(len(faults), 1)
        active = derivation.terms[0][0]
        # What is left of a lead with one of these faults is still better than nothing.
        for applies, lost, reason in (
            (findings.only_noise, 0.95, "looks like noise throughout"),
            (seen.too_large, 0.95, "is far too large for EEG"),
            (
                len(derivation.terms) > 1 and active in seen.zeros,
                0.6,
                f"has a flat {names[active]}",
            ),
            (seen.coarse_step_uv, 0.6, f"is stored in steps of {seen.coarse_step_uv or 0:.2g} µV"),
            (clips > HEAVY_CLIPPING, 0.5, f"clips in {100 * clips:.0f} % of its seconds"),
        ):
            if applies:
                verdicts.append(Verdict(lost, reason))
        return max(verdicts, key=lambda verdict: verdict.lost)


def chosen_derivation(recording: Recording, name: str | None = None) -> Derivation:
    """The named derivation, else the first good one. Finding that takes reading the EEG."""
    return LeadReader(recording).choose(name).derivation


def chosen_input(
    recording: Recording, hypnogram: Hypnogram | None, name: str | None = None
) -> DetectorInput:
    """The detectors' input for `chosen_derivation`, without reading it a second time."""
    reader = LeadReader(recording)
    return reader.source(reader.choose(name).derivation, hypnogram)


def fault_in_words(fault: Fault) -> str:
    """What a lead with this fault does, in words that follow its name."""
    return _DOES[fault]


_DOES = {
    Fault.POP: "has electrode pops",
    Fault.CLIPPING: "clips at the amplifier's limit",
    Fault.FLAT: "is flat",
    Fault.GAP: "has no samples",
    Fault.MOVEMENT: "is covered by movement",
    Fault.NOISE: "gives only noise",
    Fault.MARKED: "is marked as bad in the file",
}
