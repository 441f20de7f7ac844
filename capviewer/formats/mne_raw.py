"""MNE's ``Raw`` as one of our recordings."""

import re
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.alignment import with_pauses
from capviewer.formats.annotations.entry import Entry
from capviewer.formats.brainvision import BrainVisionFiles, Pause, find_pauses
from capviewer.formats.stated_faults import SKIPPED, bad_spans
from capviewer.formats.tables.cells import is_real
from capviewer.scoring.spans import Span, joined
from capviewer.signals.recording import Channel, Recording, Samples
from capviewer.wording import counted, duration

_VOLT = 107  # FIFF_UNIT_V, without importing MNE.
_KINDS = ("eeg", "eog", "emg", "ecg")
#: How BrainVision, EEGLAB and MNE mark a cut whose length they do not keep.
_JOIN = re.compile("New Segment|boundary|EDGE boundary")
#: MNE reads every channel of the file, in double precision, whichever are wanted.
_PIECE_SAMPLES = 2**21
#: MNE's readers make no promise about threads.
_READING = threading.Lock()
_LONGEST_CAUSE = 400


class RawSource:
    """A `SampleSource` over a ``Raw``, loaded or not. Voltages are given in µV."""

    def __init__(
        self, raw: Any, scales: Sequence[float], skipped: Sequence[Span], pauses: Sequence[Pause]
    ) -> None:
        """`skipped` are stored samples that hold no signal. `pauses` have no stored samples."""
        self.raw, self.pauses = raw, pauses
        self._scales, self._skipped = scales, skipped
        self._whole: Any = None

    @property
    def info(self) -> Any:
        """MNE's description of the recording, which names the subject."""
        return self.raw.info

    @property
    def annotations(self) -> list[Entry]:
        """The Raw's annotations, on the recording's time axis."""
        pauses_ms = in_ms(self.pauses, self.info["sfreq"])
        return moved(_with_channels(self.raw), pauses_ms)

    def read(self, requests: Sequence[tuple[int, int, int]]) -> list[Samples]:
        results = {}
        for first, stop in {request[1:] for request in requests}:
            indices = sorted({index for index, *span in requests if span == [first, stop]})
            for index, samples in zip(indices, self._read(indices, first, stop), strict=True):
                results[index, first, stop] = samples
        return [results[index, first, stop].copy() for index, first, stop in requests]

    def _read(self, indices: list[int], first: int, stop: int) -> Samples:
        out = np.full((len(indices), max(stop - first, 0)), np.nan, dtype=np.float32)
        scales = np.array([self._scales[index] for index in indices])[:, np.newaxis]
        for start, end, at in self._pieces(first, stop):
            piece = out[:, at : at + end - start]
            piece[:] = self._stored(indices, start, end) * scales
            for skip_first, skip_stop in self._skipped:
                piece[:, max(skip_first - start, 0) : max(skip_stop - start, 0)] = np.nan
        return out

    def _pieces(self, first: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """The start and end of each piece of stored samples, and its place after `first`."""
        step = max(1, _PIECE_SAMPLES // len(self._scales))
        begin = lag = 0
        for after, length in (*self.pauses, Pause(self.raw.n_times, 0)):
            last = min(stop - lag, after)
            for start in range(max(first - lag, begin), last, step):
                yield start, min(start + step, last), start + lag - first
            begin, lag = after, lag + length

    def _stored(self, indices: list[int], start: int, end: int) -> Any:
        """These stored samples. A file is loaded whole if MNE fails to read a part of it."""
        with _READING:
            while True:
                try:
                    raw = self.raw if self._whole is None else self._whole
                    return raw.get_data(indices, start, end, verbose="error")
                except OSError:
                    raise
                except Exception as error:  # A damaged file can make MNE raise anything.
                    if self._whole is not None:
                        raise _unreadable(error) from error
                    self._whole = _loaded(self.raw)


def _loaded(raw: Any) -> Any:
    try:
        return raw.copy().load_data(verbose="error")
    except OSError:
        raise
    except Exception as error:
        raise _unreadable(error) from error


def _unreadable(error: Exception) -> InputError:
    return InputError(f"the recording's samples cannot be read: {cause_of(error)}")


def cause_of(error: Exception) -> str:
    """MNE's message on one line and in whole sentences, or ours where it has only figures."""
    if isinstance(error, MemoryError):
        return "there is not enough memory for it"
    text = " ".join(str(error).split())
    if not re.search(r"[^\W\d]{2,} [^\W\d]{2,}", text):
        detail = f"{type(error).__name__} {text[:80]}".strip()
        return f"the file is damaged, cut short, or of a kind that MNE does not know ({detail})"
    if len(text) <= _LONGEST_CAUSE:
        return text
    sentences, found, _ = text[:_LONGEST_CAUSE].rpartition(". ")
    return f"{sentences}." if found else f"{text[:_LONGEST_CAUSE].rpartition(' ')[0]} …"


def recording_from_raw(raw: Any) -> Recording:
    """The Raw on its own time axis, on which the segments of a paused file lie end to end."""
    entries = _with_channels(raw)
    joins = sum(e.onset_ms > 0 and _JOIN.match(e.label) is not None for e in entries)
    return _recording(raw, entries, (), joins)


def recording_from_brainvision(raw: Any, files: BrainVisionFiles) -> Recording:
    """The Raw with the pauses, the references and the bad channels that its files state."""
    rate_hz, markers = float(raw.info["sfreq"]), files.markers()
    pauses, joins = find_pauses(markers, rate_hz, raw.n_times)
    # MNE forgets which channel a bad interval concerns.
    entries = [e for e in _with_channels(raw) if not e.label.startswith("Bad Interval")]
    places = ["", *(f"@@{name}" for name in raw.ch_names)]
    for marker in markers:
        if marker.kind == "Bad Interval" and marker.channel < len(places):
            ((onset_ms, length_ms),) = in_ms([(marker.first, marker.length)], rate_hz)
            entries.append(Entry(onset_ms, length_ms, marker.kind + places[marker.channel]))
    recording, references = _recording(raw, entries, pauses, joins), files.references()
    channels = (replace(c, reference=references.get(i)) for i, c in enumerate(recording.channels))
    recording = replace(recording, channels=tuple(channels))
    if not pauses:
        return recording
    paused = duration(sum(length for _, length in in_ms(pauses, rate_hz)))
    note = f"The recording has {counted(len(pauses), 'pause')} ({paused} in all), kept as gaps."
    as_stored = replace(_recording(raw, entries, (), 0), channels=recording.channels)
    return replace(recording, warnings=(*recording.warnings, note), without_pauses=as_stored)


def _recording(raw: Any, entries: list[Entry], pauses: Sequence[Pause], joins: int) -> Recording:
    rate_hz = float(raw.info["sfreq"])
    limits.check(len(raw.ch_names), limits.MAX_CHANNELS, "channels")
    limits.check(rate_hz, limits.MAX_RATE_HZ, "samples a second")
    length_s = (raw.n_times + sum(pause.length for pause in pauses)) / rate_hz
    limits.check_hours(length_s)
    if not raw.n_times:
        raise InputError("it holds no samples")
    channels = tuple(
        _channel(info, kind, rate_hz, info["ch_name"] in raw.info["bads"])
        for info, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    )
    skipped_ms = joined((e.onset_ms, e.end_ms) for e in entries if e.label == SKIPPED)
    skipped = [(round(a * rate_hz / 1000), round(b * rate_hz / 1000)) for a, b in skipped_ms]
    pauses_ms, end_ms = in_ms(pauses, rate_hz), round(1000 * length_s)
    gaps_ms = [with_pauses(span, pauses_ms) for span in skipped_ms]
    for at_ms, length_ms in pauses_ms:
        resumed_ms = with_pauses((at_ms, at_ms), pauses_ms)[0]
        gaps_ms.append((resumed_ms - length_ms, resumed_ms))
    marks = [entry for entry in entries if entry.label != SKIPPED]
    start = first_sample(raw)
    note = f"Its segments are joined without gaps at {joins} places, so later clock times slip."
    return Recording(
        RawSource(raw, [1e6 if c.to_microvolts else 1.0 for c in channels], skipped, pauses),
        channels,
        end_ms,
        start,
        start is not None and is_real(start.date()),
        gaps_ms=tuple(joined(gaps_ms)),
        path=Path(raw.filenames[0]) if raw.filenames and raw.filenames[0] else None,
        warnings=(note,) if joins else (),
        find_bad_spans=partial(bad_spans, moved(marks, pauses_ms), list(raw.ch_names), end_ms),
    )


def _channel(info: Any, kind: str, rate_hz: float, is_bad: bool) -> Channel:
    is_voltage = info["unit"] == _VOLT and kind != "stim"
    # Most of MNE's readers call every channel EEG, which says nothing. Its name then decides.
    declared = None if kind == "eeg" else kind if kind in _KINDS else "other"
    if kind == "eeg" and np.any(np.nan_to_num(info["loc"][:3])):
        declared = kind
    unit, factor = ("uV", 1.0) if is_voltage else ("", None)
    label = info["ch_name"]
    return Channel(label, rate_hz, unit, factor, declared_kind=declared, marked_bad=is_bad)


def in_ms(pairs: Sequence[tuple[int, int]], rate_hz: float) -> list[tuple[int, int]]:
    """Pairs of sample counts, such as pauses, in milliseconds."""
    return [(round(1000 * a / rate_hz), round(1000 * b / rate_hz)) for a, b in pairs]


def moved(entries: list[Entry], pauses_ms: Sequence[tuple[int, int]]) -> list[Entry]:
    """Entries that count stored samples, at their true times."""
    if not pauses_ms:
        return entries
    spans = (with_pauses((entry.onset_ms, entry.end_ms), pauses_ms) for entry in entries)
    return [
        e._replace(onset_ms=a, duration_ms=b - a) for e, (a, b) in zip(entries, spans, strict=True)
    ]


def _with_channels(raw: Any) -> list[Entry]:
    """The Raw's annotations. One that lies on channels is listed for each, as EDF+ lists it."""
    entries = entries_of(raw.annotations, raw.first_time)
    return [
        entry._replace(label=f"{entry.label}@@{name}") if name else entry
        for entry, names in zip(entries, raw.annotations.ch_names, strict=True)
        for name in (names if names and entry.label != SKIPPED else [""])
    ]


def entries_of(annotations: Any, zero_s: float) -> list[Entry]:
    onsets, durations = annotations.onset - zero_s, np.nan_to_num(annotations.duration)
    if not np.isfinite(onsets).all() or np.abs([*onsets, *durations, 0]).max() > 1e12:
        raise InputError("an annotation has no usable time")
    return [
        Entry(round(1000 * float(at)), round(1000 * float(s)), str(label), channel=" ".join(names))
        for at, s, label, names in zip(
            onsets, durations, annotations.description, annotations.ch_names, strict=True
        )
    ]


def first_sample(raw: Any) -> datetime | None:
    """The clock time of a Raw's first sample."""
    start = naive(raw.info["meas_date"])
    return start and start + timedelta(seconds=raw.first_time)


def naive(moment: datetime | None) -> datetime | None:
    """The device's wall clock, which MNE labels as UTC."""
    return moment and moment.replace(tzinfo=None)
