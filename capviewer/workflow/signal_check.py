"""Say how good a night's EEG is, what was mended in it, and what to do about the rest."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from capviewer.progress import Progress, silent
from capviewer.review.review import Review
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.scoring import MARKED, Event
from capviewer.signals.analysis_eeg import Repair, ecg_channels
from capviewer.signals.artefacts import Fault
from capviewer.signals.derivations import Derivation, channel_guess, detection_candidates
from capviewer.signals.recording import Recording
from capviewer.signals.references import likely_reference, spare_electrodes, states_no_reference
from capviewer.signals.series import Mask
from capviewer.signals.survey import survey
from capviewer.wording import clock
from capviewer.workflow.channel_choice import (
    HEAVY_CLIPPING,
    MOST_CANDIDATES,
    ChannelChoice,
    Lead,
    LeadReader,
    fault_in_words,
)

#: The key of the quality in a review's notes.
QUALITY = "signal_quality"
#: Unscorable NREM is warned of from this share on, and makes the signal poor from the second.
_MUCH_LOST, _MOST_LOST = 0.05, 1 / 3
#: A repair is named from this share of NREM's seconds on.
_WORTH_NAMING = 0.005
#: With the first of these shares of the fast power, the heartbeat is named. With the second it
#: is warned of, unless there is an ECG channel to go by.
_PLAIN_HEARTBEAT, _STRONG_HEARTBEAT = 0.33, 0.6
_STRONG_HUM_UV = 20.0


class Grade(StrEnum):
    GOOD = "good"
    #: The figures stand, but the warnings should be read.
    FAIR = "fair"
    #: The figures should not be trusted.
    POOR = "poor"


@dataclass(frozen=True)
class SignalQuality:
    """The result of the signal check of one derivation."""

    channel: str
    grade: Grade
    #: The share of NREM that can be scored; without NREM, of the recording.
    usable_pct: float | None
    #: A line or two for people.
    summary: str
    #: Each names a cause and what to do.
    warnings: tuple[str, ...] = ()
    #: The derivation that the warnings advise, if any.
    better_channel: str | None = None
    #: The end of the summary: that an earlier derivation was passed over, or that this is a guess.
    why_chosen: str = ""
    #: Whether enough was repaired for the summary to name it.
    mended: bool = False

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"grade": self.grade.value, "warnings": list(self.warnings)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "SignalQuality":
        known = {field.name: stored[field.name] for field in fields(cls)}
        known.update(grade=Grade(known["grade"]), warnings=tuple(known["warnings"]))
        return cls(**known)


class _Finding(NamedTuple):
    grade: Grade
    #: A few words for the summary.
    note: str
    warning: str = ""
    better_channel: str | None = None


def signal_quality(
    recording: Recording,
    hypnogram: Hypnogram | None = None,
    channel: str | None = None,
    progress: Progress = silent,
) -> SignalQuality | None:
    """Check the named derivation, or else the first good one. None if there is no EEG."""
    if not channel and not detection_candidates(recording):
        return None
    reader = LeadReader(recording, progress)
    return quality_of_choice(reader, reader.choose(channel), hypnogram)


def review_quality(review: Review) -> SignalQuality | None:
    """The quality that was noted when the review was last open in the window."""
    stored = review.notes.get(QUALITY)
    return SignalQuality.from_json(stored) if stored else None


def note_signal(
    review: Review, quality: SignalQuality, unscorable: Sequence[Event], anew: bool
) -> None:
    """Keep the signal check in a review, so that its figures and its report need no EEG.

    A review from before the signal check keeps its unscorable time, and so its figures, until
    its proposals are made `anew`.
    """
    before = review_quality(review)
    if review.knows_bad_signal and (review.signed_off or not (before or anew)):
        return
    # Only the first run chooses the channel. From then on the review names it.
    if (
        before
        and before.why_chosen
        and before.channel == quality.channel
        and not quality.why_chosen
    ):
        summary = f"{quality.summary} {before.why_chosen}"
        quality = replace(quality, summary=summary, why_chosen=before.why_chosen)
    review.note_bad_signal(unscorable)
    review.note(**{QUALITY: quality.to_json()})


def kept_time_warning(review: Review, unscorable: Sequence[Event]) -> str | None:
    """A warning if a review leaves out other NREM than the signal check would."""
    stages = review.state.hypnogram
    marked = [event for event in review.unscorable if event.label == MARKED]
    kept, found = (ScorableTime(stages, e) for e in (review.unscorable, [*unscorable, *marked]))
    if abs(kept.nrem_ms - found.nrem_ms) <= 0.01 * kept.nrem_ms or stages is None:
        return None
    return (
        f"This review keeps its figures, which leave out {kept.unscorable_ms / 60_000:.0f} min of "
        f"NREM as unscorable. Today's signal check finds {found.unscorable_ms / 60_000:.0f} min."
    )


def quality_of_choice(
    reader: LeadReader, choice: ChannelChoice, hypnogram: Hypnogram | None
) -> SignalQuality:
    """Check the derivation that has been chosen."""
    recording, lead = reader.recording, reader.lead(choice.derivation)
    time = ScorableTime(hypnogram if hypnogram and hypnogram.nrem_ms else None, lead.unscorable)
    whole_ms = time.hypnogram.nrem_ms if time.hypnogram else recording.duration_ms
    lost = min(time.unscorable_ms / whole_ms, 1.0) if whole_ms else 1.0
    counted = np.ones(len(lead.findings.faults), dtype=bool)
    if time.hypnogram:
        counted = time.hypnogram.nrem_at(np.arange(len(counted), dtype=np.int64) * 1000 + 500)
    of = "NREM" if time.hypnogram else "the recording"
    findings = [
        *_reference(recording, choice.derivation, choice.named),
        *_whole_lead(reader, lead),
        *_lost_time(reader, lead, counted, of),
        *(repairs := list(_repairs(recording, lead, counted, of))),
    ]
    why = [] if choice.named else list(_why_chosen(recording, choice))
    findings += why
    grades = [finding.grade for finding in findings]
    grades += [Grade.POOR if lost > _MOST_LOST else Grade.FAIR if lost > _MUCH_LOST else Grade.GOOD]
    grade, name = max(grades, key=list(Grade).index), choice.derivation.name
    usable_pct = round(100 * (1 - lost), 1)
    summary = f"{name} is {grade}: {int(usable_pct)} % of {of} can be scored."
    summary = " ".join([summary, *(finding.note for finding in findings if finding.note)])
    warnings = tuple(finding.warning for finding in findings if finding.warning)
    better = next((finding.better_channel for finding in findings if finding.better_channel), None)
    why_chosen = " ".join(finding.note for finding in why)
    return SignalQuality(
        name, grade, usable_pct, summary, warnings, better, why_chosen, bool(repairs)
    )


def _why_chosen(recording: Recording, choice: ChannelChoice) -> Iterator[_Finding]:
    if guess := channel_guess(recording, choice.derivation):
        yield _Finding(Grade.GOOD, "The choice of channel is a guess.", guess)
    if not choice.passed_over:
        return
    first, reason = choice.passed_over[0]
    reasons = ", and ".join(" ".join(each) for each in choice.passed_over[:3])
    yield _Finding(
        Grade.GOOD,
        f"{first} was passed over: it {reason}.",
        f"{reasons}, so {choice.derivation.name} is used instead. "
        f'To use {first} all the same, choose it with --channel "{first}".',
    )


def _reference(recording: Recording, derivation: Derivation, named: bool) -> Iterator[_Finding]:
    name = derivation.name
    if not states_no_reference(recording, derivation):
        return
    cause = f"{name} has no reference in this file, so noise common to all electrodes may cover it."
    spare = [] if named else spare_electrodes(recording, derivation)
    likely = likely_reference(recording, derivation)
    if likely or spare:
        reference = likely or spare[0].name
        better = f"{name}-{reference}"
        advice = f'If {reference} is a mastoid or an ear, subtract it with --channel "{better}".'
        grade = Grade.POOR if likely else Grade.FAIR
        yield _Finding(grade, "It has no reference.", f"{cause} {advice}", better)
    elif named or len(detection_candidates(recording)) < 2:
        yield _Finding(Grade.GOOD, "Its reference is not stated.")
    else:
        advice = (
            f'If it was recorded against an ear, all is well, and --channel "{name}" says so. '
            "Otherwise export the night again with its mastoids."
        )
        yield _Finding(Grade.FAIR, "Its reference is not stated.", f"{cause} {advice}")


def _whole_lead(reader: LeadReader, lead: Lead) -> Iterator[_Finding]:
    """Faults that spoil the whole night, and make no second unscorable."""
    name, seen, channels = lead.derivation.name, lead.findings.survey, reader.recording.channels
    assert seen is not None
    everywhere = np.ones(len(lead.findings.faults), dtype=bool)
    is_listed = any(channels[index].marked_bad for index, _ in lead.derivation.terms)
    if is_listed or lead.findings.only_noise or seen.too_large:
        reason = reader.verdict(lead.derivation).reason
        other = _other_lead(reader, lead, everywhere)
        advice = _advice(other, "Look at the EEG before you use them.")
        warning = f"{name} {reason}, so the figures may mean nothing. {advice}"
        yield _Finding(Grade.POOR, f"It {reason}.", warning, other)
    if step := seen.coarse_step_uv:
        other = _other_lead(reader, lead, everywhere)
        advice = "Export the night again with a narrower range, such as ±1000 µV, or as BDF."
        yield _Finding(
            Grade.POOR,
            f"It is stored in coarse steps of {step:.2g} µV.",
            f"{name} is stored in coarse steps of {step:.2g} µV, which hide the fast rhythms, so "
            f"the CAP rate may be far too low. {_advice(other, advice)}",
            other,
        )


def _lost_time(reader: LeadReader, lead: Lead, counted: Mask, of: str) -> Iterator[_Finding]:
    """Unscorable time, apart from the recording's own gaps."""
    recording = reader.recording
    lost = lead.unscorable_seconds & counted & ~reader.in_gaps
    if lost.sum() <= _MUCH_LOST * counted.sum():
        return
    seconds = {e: int(lost[e.onset_ms // 1000 : e.end_ms // 1000].sum()) for e in lead.unscorable}
    by_label: Counter[str] = Counter()
    for event, count in seconds.items():
        by_label[event.label] += count
    fault = next(f for f in Fault if f.label == by_label.most_common(1)[0][0])
    longest = max(seconds, key=seconds.__getitem__)
    times = (
        f"{clock(recording.start, longest.onset_ms)} to {clock(recording.start, longest.end_ms)}"
    )
    when = f"from {times}" if seconds[longest] > 0.9 * lost.sum() else f"at times, as from {times}"
    length = f"{lost.sum() / 60:.0f} min" if lost.sum() >= 120 else f"{lost.sum()} s"
    other = _other_lead(reader, lead, lost)
    advice = _advice(other, "No other derivation is better there.")
    yield _Finding(
        Grade.FAIR,
        f"It {fault_in_words(fault)} for {length}.",
        f"{lead.derivation.name} {fault_in_words(fault)} {when}. That is {length} of {of} "
        f"({100 * lost.sum() / counted.sum():.0f} %), which cannot be scored. {advice}",
        other,
    )


def _other_lead(reader: LeadReader, lead: Lead, spoilt: Mask) -> str | None:
    """The name of the first other derivation that is good in the `spoilt` seconds."""
    recording = reader.recording
    others = [d for d in detection_candidates(recording) if d.terms != lead.derivation.terms]
    for other in others[:MOST_CANDIDATES]:
        # The probes spare reading most of the others whole.
        if survey(recording, other, spoilt).doubtful > 0.5 or reader.verdict(other).lost >= 0.5:
            continue
        if reader.lead(other).unscorable_seconds[spoilt].sum() < 0.25 * spoilt.sum():
            return other.name
    return None


def _advice(other: str | None, otherwise: str) -> str:
    return f'{other} would serve: choose it with --channel "{other}".' if other else otherwise


def _repairs(recording: Recording, lead: Lead, counted: Mask, of: str) -> Iterator[_Finding]:
    name, found = lead.derivation.name, lead.findings
    counted = counted & (found.faults == Fault.NONE)
    if not counted.any():
        return
    clips, dropouts = (float(np.mean(found.repairs[counted] & r > 0)) for r in Repair)
    if clips >= _WORTH_NAMING:
        effect = "Their crests were estimated, and they count as EEG."
        if clips > HEAVY_CLIPPING:
            effect = "That is too many to restore well, so the CAP rate may come out too low."
        yield _Finding(
            Grade.POOR if clips > HEAVY_CLIPPING else Grade.FAIR,
            "Its large waves clip.",
            f"Clipping cuts off the large waves of {name} in {100 * clips:.1f} % of the seconds "
            f"of {of}. {effect} Check the A1 phases, and record or export with a wider range.",
        )
    if dropouts >= _WORTH_NAMING:
        note = f"Short dropouts were bridged in {100 * dropouts:.0f} % of the seconds."
        yield _Finding(Grade.GOOD, note)
    if np.mean(found.heart[counted] >= _PLAIN_HEARTBEAT) >= 0.25:
        warning = (
            f"The heartbeat (ECG) is strong in {name}, and there is no ECG channel to go by. "
            "It was subtracted where it could be found. Check that the A3 phases are no remains "
            "of it, or export the night again with its ECG."
        )
        note = "The heartbeat (ECG) was subtracted."
        if np.median(found.heart[counted]) >= _STRONG_HEARTBEAT and not ecg_channels(recording):
            yield _Finding(Grade.FAIR, note, warning)
        else:
            yield _Finding(Grade.GOOD, note)
    if found.survey and found.survey.hum_hz and found.hum_uv[counted].mean() >= _STRONG_HUM_UV:
        yield _Finding(Grade.GOOD, f"Hum at {found.survey.hum_hz[0]:.0f} Hz was filtered out.")
