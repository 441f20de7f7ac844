"""A recording, whatever file it came from: channels that are read lazily, each at its own rate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from capviewer.signals.errors import SignalError

Samples = NDArray[np.float32]


@dataclass(frozen=True)
class Channel:
    #: Label and unit as the file has them. Labels may repeat; `Recording.names` do not.
    label: str
    rate_hz: float
    unit: str
    #: What turns a stored value into µV; None where the unit is not a voltage.
    to_microvolts: float | None
    #: The lowest and highest value that the file can hold, in the stored unit.
    limits: tuple[float, float] | None = None
    #: Why the channel cannot be read, if it cannot.
    problem: str | None = None
    #: "eeg", "eog", "emg", "ecg" or "other", where the format itself says so.
    declared_kind: str | None = None
    #: The file, or a BIDS table beside it, lists the channel as bad.
    marked_bad: bool = False
    #: What it was recorded against, as the file spells it. None where the file does not say.
    reference: str | None = None


class BadSpan(NamedTuple):
    """A stretch that the file itself marks as bad, as MNE's ``BAD_artifact`` does."""

    onset_ms: int
    end_ms: int
    label: str
    #: The indices of the channels that it concerns. Empty for all of them.
    channels: tuple[int, ...] = ()


class SampleSource(Protocol):
    def read(self, requests: Sequence[tuple[int, int, int]]) -> list[Samples]:
        """For each (channel, first sample, stop sample), those samples in the stored unit.

        Sample i lies at i / rate seconds from the start, gaps included. Samples in a gap or
        outside the recording are NaN. The arrays are the caller's; any thread may call this.
        """


@dataclass(frozen=True)
class Recording:
    source: SampleSource = field(repr=False)
    channels: tuple[Channel, ...]
    #: From the first sample to the end of the last, gaps included.
    duration_ms: int
    #: The clock at the first sample, or None where the file has no usable time.
    start: datetime | None = None
    #: False when the date was anonymised or invalid, so only the time of day holds.
    date_known: bool = False
    gaps_ms: tuple[tuple[int, int], ...] = ()
    path: Path | None = None
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    #: Where the samples are, in formats that keep them in files of their own.
    other_files: tuple[Path, ...] = ()
    #: Why its samples must no longer be read, if its file has changed since it was opened.
    problem: str | None = None
    find_bad_spans: Callable[[], Sequence[BadSpan]] = field(default=tuple, repr=False)
    #: For a BrainVision file with pauses: the same samples end to end, as releases 1 and 2 read it.
    without_pauses: "Recording | None" = field(default=None, repr=False)

    @cached_property
    def bad_spans(self) -> tuple[BadSpan, ...]:
        """What the file marks as bad. Finding that may take a pass over the whole file."""
        return tuple(self.find_bad_spans())

    @property
    def names(self) -> list[str]:
        """The labels, made unique: a second ``C3`` is ``C3 #2``."""
        seen: dict[str, int] = {}
        names = []
        for channel in self.channels:
            count = seen[channel.label] = seen.get(channel.label, 0) + 1
            names.append(channel.label if count == 1 else f"{channel.label} #{count}")
        return names

    def read(self, indices: Sequence[int], start_s: float, stop_s: float) -> list[Samples]:
        """These channels from `start_s` up to `stop_s`: voltages in µV, NaN where nothing is."""
        if self.problem:
            raise SignalError(self.problem)
        requests = []
        for index in indices:
            channel = self.channels[index]
            if channel.problem:
                raise SignalError(f"channel {channel.label} cannot be read: {channel.problem}")
            rate = channel.rate_hz
            requests.append((index, sample_at(start_s, rate), sample_at(stop_s, rate)))
        signals = self.source.read(requests)
        for index, samples in zip(indices, signals, strict=True):
            factor = self.channels[index].to_microvolts
            if factor not in (None, 1.0):
                samples *= np.float32(factor)
        return signals

    def with_unit_factors(self, factors: dict[int, float]) -> "Recording":
        """Override what turns these channels into µV, where the file states a wrong unit."""
        channels = (
            replace(channel, to_microvolts=factors[index]) if index in factors else channel
            for index, channel in enumerate(self.channels)
        )
        return replace(self, channels=tuple(channels))


def sample_at(time_s: float, rate_hz: float) -> int:
    """The first sample at or after this time."""
    return math.ceil(time_s * rate_hz - 1e-6)


class ArraySource:
    """Samples that are already in memory, one array a channel."""

    def __init__(self, signals: Sequence[NDArray[np.floating]]) -> None:
        self._signals = signals

    def read(self, requests: Sequence[tuple[int, int, int]]) -> list[Samples]:
        signals = []
        for index, first, stop in requests:
            samples = np.full(stop - first, np.nan, dtype=np.float32)
            held = self._signals[index][max(first, 0) : max(stop, 0)]
            samples[max(-first, 0) :][: len(held)] = held
            signals.append(samples)
        return signals


def recording_of(signals: dict[str, NDArray[np.floating]], rate_hz: float) -> Recording:
    """A recording made of labelled arrays in µV."""
    channels = tuple(Channel(label, rate_hz, "uV", 1.0) for label in signals)
    duration_ms = round(1000 * max(map(len, signals.values())) / rate_hz)
    return Recording(ArraySource(list(signals.values())), channels, duration_ms)
