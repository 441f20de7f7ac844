"""The files that MNE reads, and its ``Annotations`` as our scorings and back."""

import io
import logging
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from capviewer.errors import InputError
from capviewer.formats.annotations.collect import collect
from capviewer.formats.annotations.labels import phase_texts, timed_texts
from capviewer.formats.brainvision import BrainVisionFiles
from capviewer.formats.limits import MAX_TIME_MS
from capviewer.formats.mne_raw import (
    RawSource,
    cause_of,
    entries_of,
    first_sample,
    in_ms,
    moved,
    naive,
    recording_from_brainvision,
    recording_from_raw,
)
from capviewer.formats.options import NO_OPTIONS, ReadOptions
from capviewer.formats.stated_faults import bad_spans
from capviewer.formats.tables.cells import is_real
from capviewer.scoring.scoring import Event, Scoring
from capviewer.signals.recording import Recording

#: MNE goes by the name. ``.eeg`` is Nihon Kohden's, or the samples of a BrainVision recording.
SUFFIXES = (
    ".vhdr", ".ahdr", ".fif", ".fif.gz", ".set", ".gdf", ".cnt", ".eeg", ".mff", ".lay", ".cdt",
    ".nxe", ".nedf", ".data", ".sqd", ".con", ".ds", ".mefd", ".ns3",
)  # fmt: skip
_ANNOTATION_FILE = re.compile(r"(?:[-_.]annot\.fif(?:\.gz)?|\.[av]mrk)$")
_FIF = b"\0\0\0\x64\0\0\0\x1f"
#: BrainVision's markers come as "Comment/Sleep stage W".
_MARKER_TYPE = re.compile(r"^(?:Comment|Stimulus|SleepStage|Sleep Stage|Scoring|UserDefined)/")
#: Held while MNE opens a file, since its warnings and its output are caught for the whole process.
_OPENING = threading.Lock()


def stem_of(recording: Path) -> str:
    """A recording's name without its suffix, which may be ``.fif.gz``."""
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
    files = BrainVisionFiles.of(path)
    raw, notes = _open_raw(path, files)
    recording = recording_from_brainvision(raw, files) if files else recording_from_raw(raw)
    others = tuple(Path(name) for name in raw.filenames if name and Path(name) != path.absolute())
    return replace(recording, path=path, warnings=(*notes, *recording.warnings), other_files=others)


def read_scoring(path: Path, options: ReadOptions) -> Scoring:
    import mne

    files = BrainVisionFiles.of(path)
    if is_annotation_file(path) and not (files and _has_own_samples(files, path)):
        annotations = _call(mne.read_annotations, path)[0]
        return scoring_from_annotations(_without_marker_types(annotations), None, options)
    source = read_recording(path).source
    assert isinstance(source, RawSource)
    return own_scoring(source, options)


def own_scoring(source: RawSource, options: ReadOptions) -> Scoring:
    """The annotations of an open recording, on its time axis."""
    annotations = _without_marker_types(source.raw.annotations.copy())
    pauses_ms = in_ms(source.pauses, source.info["sfreq"])
    return scoring_from_annotations(annotations, source.raw, options, pauses_ms=pauses_ms)


def _without_marker_types(annotations: Any) -> Any:
    names = {str(text): without_marker_type(str(text)) for text in set(annotations.description)}
    return annotations.rename({old: new for old, new in names.items() if new != old})


def without_marker_type(text: str) -> str:
    return _MARKER_TYPE.sub("", text) or text


def _has_own_samples(files: BrainVisionFiles, markers: Path) -> bool:
    return "DataFile" in files.files and files.files.get("MarkerFile") == markers


def _open_raw(path: Path, files: BrainVisionFiles | None) -> tuple[Any, list[str]]:
    import mne

    if files:
        with files.header_for_mne() as header:
            raw, notes = _call(mne.io.read_raw, header)
        return raw, [*files.warnings, *notes]
    if path.suffix.lower() == ".cnt":
        # Two makers use this suffix, and `read_raw` would keep the cause of a failure to itself.
        with path.open("rb") as file:
            is_ant = file.read(4) in (b"RIFF", b"RF64") and hasattr(mne.io, "read_raw_ant")
        return _call(mne.io.read_raw_ant if is_ant else mne.io.read_raw_cnt, path)
    known = path.name.lower().endswith(SUFFIXES)
    return _call(mne.io.read_raw if known else mne.io.read_raw_fif, path)


def _call(reader: Callable[[Path], Any], path: Path) -> tuple[Any, list[str]]:
    """What the reader returns, and its warnings."""
    with _quietly() as caught:
        try:
            result = reader(path.absolute())
        except FileNotFoundError as error:
            missing = Path(error.filename).name if error.filename else error
            raise InputError(f"a file that belongs to it is missing: {missing}") from error
        except Exception as error:  # A damaged file can make MNE raise anything.
            raise InputError(f"MNE cannot read it: {cause_of(error)}") from error
    notes = (str(w.message) for w in caught if w.category is RuntimeWarning)
    return result, [note for note in notes if "naming conventions" not in note]


@contextmanager
def _quietly() -> Iterator[list[warnings.WarningMessage]]:
    """Catch MNE's warnings, and drop what it logs or prints, which may name the patient."""
    import mne

    def unlogged(record: logging.LogRecord) -> bool:
        return False

    with (
        _OPENING,
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("warning"),
        redirect_stdout(_OtherThreadsOnly()),
    ):
        warnings.simplefilter("always")
        logging.getLogger("mne").addFilter(unlogged)
        try:
            yield caught
        finally:
            logging.getLogger("mne").removeFilter(unlogged)


class _OtherThreadsOnly(io.StringIO):
    """Stands in for standard output, and passes on only what other threads print."""

    def __init__(self) -> None:
        super().__init__()
        self._muted, self._output = threading.get_ident(), sys.stdout

    def write(self, text: str) -> int:
        passes = self._output is not None and threading.get_ident() != self._muted
        return self._output.write(text) if passes else len(text)


# -- MNE's ``Annotations`` as our scorings, and back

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
        """The crop of an undated Raw, or of the one that `to_annotations` made these for."""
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
    pauses_ms: Sequence[tuple[int, int]] = (),
) -> Scoring:
    """Read annotations as a scoring.

    With `raw`, times count from its first sample, as they would after ``set_annotations``.
    `crops` are those of all that is to share a time axis, which starts where the first does.
    `pauses_ms` are the place and length of each pause that the Raw leaves out.
    """
    from capviewer.formats.mne_record import with_carried

    start = naive(annotations.orig_time)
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
        end_ms += sum(length_ms for _, length_ms in pauses_ms)
    known = start is not None and is_real(start.date())
    entries = moved(entries_of(annotations, zero_s), pauses_ms)
    scoring = collect(entries, options, start=start, date_known=known, end_ms=end_ms)
    if raw is None and not hasattr(annotations, "record"):
        # With a Raw, the signal's check decides, since it knows which channel is analysed.
        bad = bad_spans((entry for entry in entries if not entry.channel), (), MAX_TIME_MS)
        scoring = replace(scoring, unscorable=(*scoring.unscorable, *(Event(*b[:3]) for b in bad)))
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
