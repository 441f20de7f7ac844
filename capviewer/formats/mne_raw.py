"""MNE's ``Raw`` as one of our recordings."""

import re
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.mne_objects import entries_of, first_sample
from capviewer.formats.tables.clock import is_real
from capviewer.scoring.spans import joined
from capviewer.signals.recording import Channel, Recording, Samples

_VOLT = 107  # FIFF_UNIT_V, without importing MNE.
_KINDS = ("eeg", "eog", "emg", "ecg")
#: MNE's name for a stretch in which the amplifier did not record.
_GAP = "BAD_ACQ_SKIP"
#: How BrainVision, EEGLAB and MNE mark a cut whose length they do not keep.
_JOIN = re.compile("New Segment|boundary|EDGE boundary")
#: MNE reads every channel of the file, in double precision, whichever are wanted.
_PIECE_SAMPLES = 2**21
#: MNE's readers make no promise about threads.
_READING = threading.Lock()


class RawSource:
    """A `SampleSource` over a ``Raw``, loaded or not. Voltages are given in µV."""

    def __init__(self, raw: Any, scales: Sequence[float], gaps: Sequence[tuple[int, int]]) -> None:
        self._raw, self._scales, self._gaps = raw, scales, gaps

    @property
    def info(self) -> Any:
        """MNE's description of the recording, which names the subject."""
        return self._raw.info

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
        step = max(1, _PIECE_SAMPLES // len(self._scales))
        last = min(stop, self._raw.n_times)
        for start in range(max(first, 0), last, step):
            end = min(start + step, last)
            try:
                with _READING:
                    data = self._raw.get_data(indices, start, end, verbose="error")
            except (ValueError, RuntimeError, AssertionError) as error:
                raise InputError(f"the recording's samples cannot be read: {error}") from error
            out[:, start - first : end - first] = data * scales
        for gap_first, gap_stop in self._gaps:
            out[:, max(gap_first - first, 0) : max(gap_stop - first, 0)] = np.nan
        return out


def recording_from_raw(raw: Any) -> Recording:
    rate_hz = float(raw.info["sfreq"])
    limits.check(len(raw.ch_names), limits.MAX_CHANNELS, "channels")
    limits.check(rate_hz, limits.MAX_RATE_HZ, "samples a second")
    limits.check_hours(raw.n_times / rate_hz)
    if not raw.n_times:
        raise InputError("it holds no samples")
    kinds = raw.get_channel_types()
    channels = tuple(map(_channel, raw.info["chs"], kinds, [rate_hz] * len(kinds)))
    entries = entries_of(raw.annotations, raw.first_time)
    gaps_ms = joined((e.onset_ms, e.end_ms) for e in entries if e.label == _GAP)
    gaps = [(round(a * rate_hz / 1000), round(b * rate_hz / 1000)) for a, b in gaps_ms]
    start = first_sample(raw)
    joins = sum(e.onset_ms > 0 and _JOIN.match(e.label) is not None for e in entries)
    joined_note = (
        f"Its segments are joined without gaps at {joins} places, so later clock times slip."
    )
    return Recording(
        RawSource(raw, [1e6 if c.to_microvolts else 1.0 for c in channels], gaps),
        channels,
        round(1000 * raw.n_times / rate_hz),
        start,
        start is not None and is_real(start.date()),
        gaps_ms=tuple(gaps_ms),
        path=Path(raw.filenames[0]) if raw.filenames and raw.filenames[0] else None,
        warnings=(joined_note,) if joins else (),
    )


def _channel(info: Any, kind: str, rate_hz: float) -> Channel:
    is_voltage = info["unit"] == _VOLT and kind != "stim"
    # Most of MNE's readers call every channel EEG, which says nothing. Its name then decides.
    declared = None if kind == "eeg" else kind if kind in _KINDS else "other"
    if kind == "eeg" and np.any(np.nan_to_num(info["loc"][:3])):
        declared = kind
    unit, factor = ("uV", 1.0) if is_voltage else ("", None)
    return Channel(info["ch_name"], rate_hz, unit, factor, declared_kind=declared)
