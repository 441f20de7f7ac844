"""Read one derivation for analysis: in chunks, at 100 Hz, with its faults mended or blanked."""

import math
from collections.abc import Callable
from enum import IntFlag
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capviewer.signals.artefacts import (
    Fault,
    faint_seconds,
    limits_uv,
    popped_seconds,
    stuck_samples,
)
from capviewer.signals.derivations import Derivation, stored_derivations
from capviewer.signals.filters import RATE_HZ, by_second
from capviewer.signals.heartbeat import remove_heartbeat
from capviewer.signals.noise import noisy_seconds
from capviewer.signals.recording import BadSpan, Recording, Samples, sample_at
from capviewer.signals.repairs import Runs, bridge_dropouts, hum_amplitude, restore_crests
from capviewer.signals.resampling import CONTEXT_S, resampled
from capviewer.signals.series import Series, runs_of, widened
from capviewer.signals.survey import Survey, survey

#: With its context and padding, a chunk is 512 s long.
_CHUNK_S = 512 - 4 * CONTEXT_S
#: Signal this short between two faults is too little to judge, and is seldom usable.
_SHORTEST_USABLE_S = 3
#: A slower ECG does not place the beats well enough.
_LEAST_ECG_HZ = 64


class Repair(IntFlag):
    """What was mended in a second."""

    CREST = 1
    DROPOUT = 2


class SignalFindings(NamedTuple):
    """What reading a derivation has shown. It is small, and is kept after the samples are gone."""

    #: The `Fault` of each second.
    faults: NDArray[np.int8]
    #: The `Repair` flags of each second.
    repairs: NDArray[np.int8]
    #: The share of each second's fast power that was subtracted as the heartbeat.
    heart: Series
    #: The amplitude of the hum that was filtered out of each second.
    hum_uv: Series
    #: None where the EEG was read without mending.
    survey: Survey | None = None
    #: The lead looks like noise from end to end. With no EEG to tell it from, it is not blanked.
    only_noise: bool = False


class AnalysisEeg(NamedTuple):
    """A derivation's samples as the detectors get them, and what was found in it."""

    #: In µV at 100 Hz, a whole number of seconds long. NaN throughout each faulty second.
    samples: Samples
    findings: SignalFindings

    @property
    def faults(self) -> NDArray[np.int8]:
        return self.findings.faults


class _Chunk(NamedTuple):
    samples: Samples
    faults: NDArray[np.int8]
    repairs: NDArray[np.int8]
    hum_uv: Series


def read_for_analysis(
    recording: Recording,
    derivation: Derivation,
    on_progress: Callable[[float], None],
    mend: bool = True,
) -> AnalysisEeg:
    """Read the whole seconds of a derivation.

    Without `mend` it is read as releases 1 and 2 did, on which their stored models rest. Clean
    EEG comes out the same either way.
    """
    seconds = recording.duration_ms // 1000
    seen = survey(recording, derivation) if mend else None
    eeg = np.empty(seconds * RATE_HZ, dtype=np.float32)
    faults, repairs = np.zeros((2, seconds), dtype=np.int8)
    hum_uv = np.zeros(seconds, dtype=np.float32)
    for start in range(0, seconds, _CHUNK_S):
        on_progress(start / seconds)
        stop = min(start + _CHUNK_S, seconds)
        first, last = max(start - CONTEXT_S, 0), min(stop + CONTEXT_S, seconds)
        chunk = _read_chunk(recording, derivation, first, last, seen)
        own = slice(start - first, stop - first)
        by_second(eeg)[start:stop] = by_second(chunk.samples)[own]
        faults[start:stop], repairs[start:stop] = chunk.faults[own], chunk.repairs[own]
        hum_uv[start:stop] = chunk.hum_uv[own]
    for start_ms, end_ms in recording.gaps_ms:
        faults[start_ms // 1000 : math.ceil(end_ms / 1000)] = Fault.GAP
    # The swing that runs into the limit is part of the same artefact.
    faults[widened(faults == Fault.CLIPPING, 1, 1) & (faults == Fault.NONE)] = Fault.CLIPPING

    def blank(fault: Fault, found: NDArray[np.bool_]) -> None:
        on_progress(1.0)
        faults[found & (faults == Fault.NONE)] = fault
        by_second(eeg)[faults != Fault.NONE] = np.nan

    only_noise, heart = False, np.zeros(seconds, dtype=np.float32)
    if seen:
        for span in marked_spans(recording, derivation):
            faults[max(span.onset_ms // 1000, 0) : math.ceil(span.end_ms / 1000)] = Fault.MARKED
        ecgs = [partial(_read_ecg, recording, ecg) for ecg in ecg_channels(recording)]
        heart[:] = remove_heartbeat(eeg, ecgs)
    blank(Fault.FLAT, faint_seconds(eeg))
    # Rounding to coarse steps makes white noise too, but the slow waves are still there.
    if seen and not seen.coarse_step_uv:
        noisy, has_eeg = noisy_seconds(eeg, hum_uv, derivation.rate_hz)
        only_noise = not has_eeg and noisy.mean() > 0.9
        blank(Fault.NOISE, noisy & has_eeg)
    blank(Fault.POP, popped_seconds(eeg))
    for start, stop in runs_of(faults == Fault.NONE):
        if stop - start < _SHORTEST_USABLE_S and start > 0 and stop < seconds:
            faults[start:stop] = min(faults[start - 1], faults[stop])
            by_second(eeg)[start:stop] = np.nan
    return AnalysisEeg(eeg, SignalFindings(faults, repairs, heart, hum_uv, seen, only_noise))


def marked_spans(recording: Recording, derivation: Derivation) -> list[BadSpan]:
    """The stretches that the file itself marks as bad, in any channel of this derivation."""
    own = {index for index, _ in derivation.terms}
    return [s for s in recording.bad_spans if not s.channels or own.intersection(s.channels)]


def ecg_channels(recording: Recording) -> list[Derivation]:
    stored = stored_derivations(recording)
    return [d for d in stored if d.kind == "ecg" and d.rate_hz >= _LEAST_ECG_HZ]


def _read_ecg(recording: Recording, ecg: Derivation, first: int, last: int) -> Samples:
    """An ECG at 100 Hz. It only has to place the beats, so plain means and lines will do."""
    (samples,) = recording.read([ecg.terms[0][0]], first, last)
    count = max(int(ecg.rate_hz // RATE_HZ), 1)
    means = samples[: len(samples) // count * count].reshape(-1, count) @ np.ones(count, np.float32)
    known = np.flatnonzero(np.isfinite(means))
    wanted_s = first + np.arange((last - first) * RATE_HZ) / RATE_HZ
    if not len(known):
        return np.zeros(len(wanted_s), dtype=np.float32)
    times_s = (sample_at(first, ecg.rate_hz) + count * known + (count - 1) / 2) / ecg.rate_hz
    return np.interp(wanted_s, times_s, means[known] - means[known[0]]).astype(np.float32)


def _read_chunk(
    recording: Recording, derivation: Derivation, first: int, last: int, seen: Survey | None
) -> _Chunk:
    """Read some minutes. Each channel is checked alone, since a difference hides its clipping."""
    rate, hum_hz = derivation.rate_hz, seen.hum_hz if seen else ()
    signals = recording.read([index for index, _ in derivation.terms], first, last)
    total = np.zeros_like(signals[0])
    faults, repairs = np.zeros((2, last - first), dtype=np.int8)

    def note(repair: Repair, runs: Runs) -> None:
        repairs[np.minimum(runs / rate, len(repairs) - 1).astype(np.intp)] |= repair

    stuck = []
    for (index, weight), samples in zip(derivation.terms, signals, strict=True):
        samples[np.isinf(samples)] = np.nan
        if seen:
            note(Repair.DROPOUT, bridge_dropouts(samples, rate, hum_hz))
        found = stuck_samples(samples, rate, limits_uv(recording.channels[index]))
        if seen:
            clipped = [run for fault, run in found if fault is Fault.CLIPPING]
            runs = np.array(clipped, dtype=np.intp).reshape(-1, 2)
            crests = restore_crests(samples, runs, rate, seen.large_waves[index])
            note(Repair.CREST, crests)
            restored = set(crests[:, 0].tolist())
            found = [(fault, run) for fault, run in found if run[0] not in restored]
        total += np.float32(weight) * samples
        # The electrode that a system records against is all zeros, and is rightly so.
        is_reference = index in seen.zeros if seen else not samples.any()
        if len(signals) == 1 or not is_reference:
            stuck += found
    if len(signals) > 1:
        stuck += stuck_samples(total, rate, None)
    missing = [(Fault.GAP, run) for run in runs_of(np.isnan(total))]
    for fault, (start, stop) in sorted(stuck + missing):
        faults[int(start / rate) : math.ceil(stop / rate)] = fault
        total[start:stop] = np.nan
    hum_uv = hum_amplitude(total, rate, hum_hz, last - first)
    return _Chunk(resampled(total, rate, first, last - first, hum_hz), faults, repairs, hum_uv)
