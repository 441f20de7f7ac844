"""The formats that MNE reads; its ``Raw`` and ``Annotations`` as our recordings and scorings."""

import logging
import re
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.entry import Entry
from capviewer.formats.annotations.labels import phase_texts, timed_texts
from capviewer.formats.options import NO_OPTIONS, ReadOptions
from capviewer.formats.tables.cells import is_real
from capviewer.scoring.scoring import Scoring
from capviewer.scoring.spans import joined
from capviewer.signals.recording import Channel, Recording, Samples

#: MNE goes by the name. ``.eeg`` is Nihon Kohden's, or the samples of a BrainVision recording.
SUFFIXES = (
    ".vhdr", ".ahdr", ".fif", ".fif.gz", ".set", ".gdf", ".cnt", ".eeg", ".mff", ".lay", ".cdt",
    ".nxe", ".nedf", ".data", ".sqd", ".con", ".ds", ".mefd", ".ns3",
)  # fmt: skip
_ANNOTATION_FILE = re.compile(r"(?:[-_.]annot\.fif(?:\.gz)?|\.[av]mrk)$")
_FIF = b"\0\0\0\x64\0\0\0\x1f"
#: BrainVision's markers come as "Comment/Sleep stage W".
_MARKER_TYPE = re.compile(r"^(?:Comment|Stimulus|SleepStage|Sleep Stage|Scoring|UserDefined)/")


def stem_of(recording: Path) -> str:
    """Its name without the suffix, which may be ``.fif.gz``."""
    return Path(recording.stem).stem if recording.suffix.lower() == ".gz" else recording.stem


def is_annotation_file(path: Path) -> bool:
    return _ANNOTATION_FILE.search(path.name.lower()) is not None


def is_companion(path: Path) -> bool:
    """Whether this holds the samples of a recording that is opened by another file's name."""
    return path.suffix.lower() == ".eeg" and path.with_suffix(".vhdr").is_file()


def is_recording(path: Path, head: bytes) -> bool:
    by_content = head.startswith(_FIF)
    return (by_content or path.name.lower().endswith(SUFFIXES)) and not is_annotation_file(path)


def read_recording(path: Path) -> Recording:
    raw, notes = _open_raw(path)
    recording = recording_from_raw(raw)
    files = tuple(Path(name) for name in raw.filenames if name and Path(name) != path.absolute())
    return replace(recording, path=path, warnings=(*notes, *recording.warnings), other_files=files)


def read_scoring(path: Path, options: ReadOptions) -> Scoring:
    import mne

    if is_annotation_file(path):
        raw, annotations = None, _call(mne.read_annotations, path)[0]
    else:
        raw = _open_raw(path)[0]
        annotations = raw.annotations
    names = {str(text): _MARKER_TYPE.sub("", str(text)) for text in set(annotations.description)}
    annotations.rename({old: new for old, new in names.items() if new and new != old})
    return scoring_from_annotations(annotations, raw, options)


def _open_raw(path: Path) -> tuple[Any, tuple[str, ...]]:
    import mne

    if is_companion(path):
        path = path.with_suffix(".vhdr")
    known = path.name.lower().endswith(SUFFIXES)
    return _call(mne.io.read_raw if known else mne.io.read_raw_fif, path)


def _call(reader: Callable[[Path], Any], path: Path) -> tuple[Any, tuple[str, ...]]:
    """What the reader returns, and its warnings, without MNE's log on standard output."""
    import mne

    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        logging.getLogger("mne").addFilter(_unlogged)
        try:
            result = reader(path.absolute())
        except FileNotFoundError as error:
            missing = Path(error.filename).name if error.filename else error
            raise InputError(f"a file that belongs to it is missing: {missing}") from error
        except Exception as error:  # A damaged file can make MNE raise anything.
            cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
            raise InputError(f"MNE cannot read it: {cause}") from error
        finally:
            logging.getLogger("mne").removeFilter(_unlogged)
    notes = (str(w.message) for w in caught if w.category is RuntimeWarning)
    return result, tuple(note for note in notes if "naming conventions" not in note)


def _unlogged(record: logging.LogRecord) -> bool:
    return False


# -- MNE's ``Raw`` as one of our recordings.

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


# -- MNE's ``Annotations`` as our scorings, and back.

#: The attribute in which the annotations that we return remember their `Crop`, as plain data.
_CROP = "_capviewer_crop"


class Crop(NamedTuple):
    """Where a Raw without a date begins in its file.

    Undated annotations do not say what they count from. Those that a Raw holds count from the
    file's start, and those that ``set_annotations`` takes count from the Raw's first sample.
    """

    first_s: float
    length_s: float
    #: The onset in ms and the text of each annotation that is known to count from the file's start.
    held: tuple[tuple[int, str], ...]

    @classmethod
    def of(cls, thing: Any) -> "Crop | None":
        """That of an undated Raw, or of the one that `to_annotations` made annotations for."""
        if hasattr(thing, "n_times"):
            if thing.info["meas_date"] is not None:
                return None
            earlier = cls.of(thing.annotations)  # `set_annotations` may have replaced its stages
            held = _keys(thing.annotations) + (earlier.held if earlier else ())
            return cls(thing.first_time, thing.n_times / thing.info["sfreq"], held)
        stored = getattr(thing, _CROP, None)
        return cls(*stored) if stored and thing.orig_time is None else None

    def holds(self, annotations: Any) -> bool:
        """Whether these are the Raw's own: all of them, a selection, or renamed."""
        keys = _keys(annotations)
        if not keys or min(keys)[0] < round(1000 * self.first_s):
            return False
        end_s = max(annotations.onset + np.nan_to_num(annotations.duration))
        fits_only_so = self.length_s + 1 < end_s <= self.first_s + self.length_s + 1
        same_onsets = [key[0] for key in keys] == [key[0] for key in self.held[: len(keys)]]
        return fits_only_so or same_onsets or 2 * len(set(keys) & set(self.held)) > len(set(keys))


def scoring_from_annotations(
    annotations: Any,
    raw: Any = None,
    options: ReadOptions = NO_OPTIONS,
    crops: Sequence[Crop] = (),
) -> Scoring:
    """With `raw`, times count from its first sample, as they would after ``set_annotations``.

    `crops` are those of all that is to share a time axis, which starts where the first does.
    """
    from capviewer.formats.mne_record import with_carried

    start = _naive(annotations.orig_time)
    zero_s, end_ms = 0.0, None
    crops = crops or list(filter(None, [Crop.of(raw)]))
    if crops and not start:
        if any(crop.holds(annotations) for crop in crops):
            zero_s = crops[0].first_s
        elif made_for := Crop.of(annotations):
            zero_s = crops[0].first_s - made_for.first_s
    if raw is not None:
        first = first_sample(raw)
        if start and first:
            zero_s = (first - start).total_seconds()
        # An undated Raw leaves dated annotations at the start of its file.
        elif start:
            zero_s = raw.first_time
        start, end_ms = first, round(1000 * raw.n_times / raw.info["sfreq"])
    known = start is not None and is_real(start.date())
    entries = entries_of(annotations, zero_s)
    scoring = collect(entries, options, start=start, date_known=known, end_ms=end_ms)
    crop = Crop.of(annotations)
    held_from_s = crop.first_s if crop and crop.holds(annotations) else 0
    return with_carried(scoring, annotations, round(1000 * (held_from_s - zero_s)))


def to_annotations(scoring: Scoring, raw: Any = None, phases_only: bool = False) -> Any:
    """An ``mne.Annotations`` that ``raw.set_annotations`` puts in the right place.

    With `phases_only`, scripts can count each as a phase. What is not listed is carried along.
    """
    import mne

    from capviewer.formats.mne_record import carrying

    origin = raw.info["meas_date"] if raw is not None else None
    # With an origin, MNE counts from it. Without one, it counts from the first sample.
    zero_s = raw.first_time if origin else 0.0
    if raw is None and scoring.start and scoring.date_known:
        origin = scoring.start.replace(tzinfo=UTC)
    texts = phase_texts(scoring.phases) if phases_only else timed_texts(scoring)
    annotations = mne.Annotations(
        [zero_s + text.onset_ms / 1000 for text in texts],
        [(text.end_ms - text.onset_ms) / 1000 for text in texts],
        [text.label for text in texts],
        orig_time=origin,
    )
    annotations = carrying(annotations, scoring, round(1000 * zero_s), phases_only)
    if crop := Crop.of(raw):
        # So that they still line up with `raw.annotations` in a call that is not given the Raw.
        once_set = _keys(annotations, crop.first_s)
        setattr(annotations, _CROP, tuple(crop._replace(held=crop.held + once_set)))
    return annotations


def _keys(annotations: Any, plus_s: float = 0.0) -> tuple[tuple[int, str], ...]:
    return tuple((entry.onset_ms, entry.label) for entry in entries_of(annotations, -plus_s))


def entries_of(annotations: Any, zero_s: float) -> list[Entry]:
    onsets, durations = annotations.onset - zero_s, np.nan_to_num(annotations.duration)
    if not np.isfinite(onsets).all() or np.abs([*onsets, *durations, 0]).max() > 1e12:
        raise InputError("an annotation has no usable time")
    return [
        Entry(round(1000 * float(onset)), round(1000 * float(duration)), str(label))
        for onset, duration, label in zip(onsets, durations, annotations.description, strict=True)
    ]


def first_sample(raw: Any) -> datetime | None:
    """The clock time of a Raw's first sample."""
    start = _naive(raw.info["meas_date"])
    return start and start + timedelta(seconds=raw.first_time)


def _naive(moment: datetime | None) -> datetime | None:
    """MNE labels the device's wall clock as UTC."""
    return moment and moment.replace(tzinfo=None)
