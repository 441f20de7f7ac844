"""The one place that decides whether an output may take an existing file's name.

It goes by what that file holds. A recording, a review and an input are never replaced. An earlier
output of the same kind is replaced without a question. Anything else needs `overwrite`.

    check_target(path, REPORT, inputs, overwrite)      # before long work
    with writing(path, REPORT, inputs, overwrite) as temporary:
        temporary.write_bytes(...)
"""

import csv
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from capviewer.errors import InputError
from capviewer.formats import mne_io, registry
from capviewer.formats.companion import companion_files, is_companion_json
from capviewer.formats.edf.header import BLOCK, SIMULATED, EdfHeader, is_edf, read_header
from capviewer.formats.edf.read import is_export, same_samples
from capviewer.formats.edf.write import RECORDER_SAMPLES
from capviewer.formats.output.atomic import replacing, require_writable, try_writing
from capviewer.formats.registry import read_scoring
from capviewer.formats.scorings import phase_csv
from capviewer.formats.tables.text import looks_like_text
from capviewer.formats.tables.workbook import is_zip
from capviewer.scoring.phases import Phase, Status
from capviewer.scoring.record import ScoringRecord
from capviewer.scoring.scoring import Scoring

# -- What a file holds, as far as that matters before it is replaced.


class Content(Enum):
    """What a file can hold. The values are the words for it in a message."""

    NOTHING = "nothing"
    RECORDING = "a recording"
    #: Binary data that we cannot read. The samples of many formats have no header to tell them by.
    SAMPLES = "data that may be a recording's"
    REVIEW = "a review"
    SIMULATED_NIGHT = "a simulated night"
    ANNOTATED_COPY = "an annotated copy of a recording"
    PHASES = "exported A-phases"
    SCORING = "a scoring from elsewhere"
    SERIES = "descriptors"
    MODEL = "a model"
    REPORT = "a report"
    IMAGE = "a plot"
    OTHER = "something that this command did not write"


_HEAD_BYTES = 2**16
#: A larger table is not read just to say that it is a scoring. It is kept all the same.
_LARGEST_SCORING_BYTES = 500_000
#: A review's first line, or any other of its lines if that one is damaged.
_REVIEW = re.compile(rb'"format" ?: ?"capviewer-review"|,"crc":"[0-9a-f]{8}"\}')
_REVIEW_NAME = re.compile(r"\.capreview\..*jsonl", re.IGNORECASE)
#: Files that belong to a recording which is opened by another file's name.
_COMPANIONS = (".vmrk", ".amrk", ".fdt", ".dat", ".21e", ".pnt", ".hea", ".dpa", ".cef")
_FOLDER_RECORDINGS = (".mff", ".ds", ".mefd")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_FORMATS = {b"capviewer-model": Content.MODEL, b"capviewer-series": Content.SERIES}
#: The creator of a PDF, which Qt writes as UTF-16.
_OUR_PDF = b"/Creator (\xfe\xff" + "capviewer".encode("utf-16-be")
_OUR_PNG = b"tEXtSoftware\0capviewer"


def identify(path: Path) -> Content:
    """What a file holds. Links are followed, and in doubt the answer protects the file."""
    if not path.exists() or not path.stat().st_size:
        return Content.NOTHING
    real = path.resolve()
    with real.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if is_edf(head[:1024]):
        return _of_edf(real)
    if _REVIEW.search(head) or _REVIEW_NAME.search(real.name):
        return Content.REVIEW
    if _belongs_to_a_recording(real, head):
        return Content.RECORDING
    if head.startswith(b"%PDF-"):
        return Content.REPORT if _OUR_PDF in head else Content.OTHER
    if head.startswith(b"\x89PNG"):
        return Content.IMAGE if _OUR_PNG in head else Content.OTHER
    if head.startswith(_HDF5):
        return _of_hdf5(head)
    if tuple(headings_of(real)) in phase_csv.LAYOUTS:
        return Content.PHASES
    if path.suffix.lower() == ".annot" and companion_files(path):
        return Content.PHASES
    if real.stat().st_size < _LARGEST_SCORING_BYTES and _is_scoring(real):
        return Content.SCORING
    if len(head) < BLOCK:
        return Content.OTHER
    if real.suffix.lower() in registry.RECORDING_SUFFIXES:
        return Content.RECORDING  # one whose first bytes are damaged
    return Content.OTHER if looks_like_text(head) or is_zip(head) else Content.SAMPLES


def headings_of(path: Path) -> list[str]:
    """The first row of a CSV file, or of a workbook's first sheet."""
    with path.open("rb") as file:
        line = file.readline(_HEAD_BYTES)
        if is_zip(line):
            import openpyxl

            with suppress(Exception), warnings.catch_warnings():  # then it is no table of ours
                warnings.simplefilter("ignore")
                book = openpyxl.load_workbook(file, read_only=True, keep_links=False)
                return [str(cell) for cell in next(book.worksheets[0].values) if cell is not None]
            return []
    with suppress(csv.Error):
        return next(csv.reader([line.decode("utf-8-sig", errors="replace")]), [])
    return []


def _of_edf(path: Path) -> Content:
    try:
        header = read_header(path)
        if not header.ordinary:
            return Content.PHASES if is_export(header) else Content.SCORING
        if is_export(header):
            return Content.ANNOTATED_COPY
    except InputError:
        return Content.RECORDING
    simulated = SIMULATED in header.fields["recording"].split()
    as_simulated = header.signals[-1].samples == RECORDER_SAMPLES
    return Content.SIMULATED_NIGHT if simulated and as_simulated else Content.RECORDING


def _of_hdf5(head: bytes) -> Content:
    for name, content in _HDF5_FORMATS.items():
        if name in head:
            return content
    return Content.OTHER if len(head) < _HEAD_BYTES else Content.SAMPLES


def _belongs_to_a_recording(path: Path, head: bytes) -> bool:
    if mne_io.is_recording(path, head) or path.suffix.lower() in _COMPANIONS:
        return True
    if re.match(rb"(?:\xef\xbb\xbf)?Brain ?Vision", head):
        return True
    if any(folder.suffix.lower() in _FOLDER_RECORDINGS for folder in path.parents[:2]):
        return True
    # BrainVision's samples may have any name, and may be text.
    named = re.compile(rb"^DataFile=" + re.escape(os.fsencode(path.name)) + rb"\s*$", re.M | re.I)
    for header in path.parent.glob("*.[vV][hH][dD][rR]"):
        with suppress(OSError), header.open("rb") as file:
            if named.search(file.read(_HEAD_BYTES)):
                return True
    return False


def _is_scoring(path: Path) -> bool:
    try:
        scoring = registry.read_scoring(path)
    except InputError:
        return False
    return bool(scoring.phases or scoring.hypnogram)


# -- Whether an output may replace that.

_NEVER = (Content.RECORDING, Content.SAMPLES, Content.REVIEW)
_RECORDINGS_OF_OURS = (Content.SIMULATED_NIGHT, Content.ANNOTATED_COPY)


class OverwriteNeeded(InputError):
    """The file would be lost, but may be replaced if the user says so."""

    def __init__(self, path: Path, holds: str) -> None:
        super().__init__(path, holds)
        self.path, self.holds = path, holds

    def __str__(self) -> str:
        return (
            f"{self.path}: it holds {self.holds}. Use another name, or replace it with "
            "--overwrite (in Python, overwrite=True)"
        )


@dataclass(frozen=True)
class Output:
    """What is about to be written."""

    #: What an earlier output of the same kind is found to hold.
    content: Content | None = None
    #: For a kind that its content does not tell: whether a file is an earlier one.
    is_earlier: Callable[[Path], bool] | None = None
    #: Of an export: the scoring, with the phases that it leaves out too.
    scoring: Scoring | None = None
    #: Of an export: all the phases that its review ever held.
    history: Callable[[], Iterable[Phase]] = tuple
    #: Of an annotated copy: the recording.
    copy_of: EdfHeader | None = None


REPORT = Output(Content.REPORT)
MODEL = Output(Content.MODEL)
IMAGE = Output(Content.IMAGE)
SIMULATED_NIGHT = Output(Content.SIMULATED_NIGHT)
COMPANION = Output(is_earlier=is_companion_json)


def table_of(columns: Sequence[str], content: Content | None = None) -> Output:
    """A CSV file or workbook that may have any of these columns, under any numbers.

    A table to which someone has added a column is no longer an earlier output.
    """
    known = {re.sub(r"[0-9]+", "0", name) for name in columns}

    def is_earlier(path: Path) -> bool:
        headings = headings_of(path)
        ours = all(re.sub(r"[0-9]+", "0", name) in known for name in headings)
        return ours and len(headings) > 2 and headings[0] == columns[0]

    return Output(content, is_earlier)


def require_suffix(path: Path, *suffixes: str) -> None:
    """Check an output's name before any long work is done for it."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path.name}: the output's name must end in {' or '.join(suffixes)}")


def check_target(
    path: Path, output: Output, inputs: Iterable[Path] = (), overwrite: bool = False
) -> None:
    """Raise now what `writing` would raise later."""
    _judge(path, output, inputs, overwrite)
    try_writing(path)


@contextmanager
def writing(
    path: Path, output: Output, inputs: Iterable[Path] = (), overwrite: bool = False
) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` if all goes well."""
    inputs, before = tuple(inputs), _stamp(path)
    _judge(path, output, inputs, overwrite)
    with replacing(path) as temporary:
        yield temporary
        if _stamp(path) != before:  # someone else wrote there meanwhile
            _judge(path, output, inputs, overwrite)


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None


def _judge(path: Path, output: Output, inputs: Iterable[Path], overwrite: bool) -> None:
    require_writable(path)
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: this is an input, which is never overwritten. Use another name")
    held = identify(path)
    if held in _NEVER or (held in _RECORDINGS_OF_OURS and not _is_made_anew(path, held, output)):
        raise InputError(
            f"{path}: it holds {held.value}, which is never overwritten. Use another name"
        )
    if held is not Content.NOTHING and not overwrite and (loss := _loss(path, held, output)):
        raise OverwriteNeeded(path, loss)


def _is_made_anew(path: Path, held: Content, output: Output) -> bool:
    if held is not output.content:
        return False
    return output.copy_of is None or same_samples(read_header(path), output.copy_of)


def _loss(path: Path, held: Content, output: Output) -> str | None:
    """What would be lost with this file, or None if it is only an earlier output."""
    if output.is_earlier and output.is_earlier(path):
        return None
    if held is not output.content:
        return held.value
    if output.scoring is None:
        return None
    try:
        old = read_scoring(path)
    except InputError:
        return "A-phases that were changed after they were exported"
    reviewed = [phase for phase in old.phases if _is_reviewed(phase)]
    if _is_of_another_night(old.record, output.scoring.record):
        return "the A-phases of another night"
    if _is_by_another(old, reviewed, output.scoring, output.history):
        what = "reviewed A-phases" if reviewed else "a review"
        return f"{what} by {old.record.scorer or 'someone else'}"
    if _gives_way_to_proposals(reviewed, output):
        return "reviewed A-phases, which proposals do not replace"
    # An export without phases serves as a stage file, unless the new one holds the same stages.
    is_stage_file = held is Content.PHASES and not old.phases and old.hypnogram
    if is_stage_file and output.scoring.phases and not _is_contained(old, output.scoring):
        return "a night's stages"
    return None


def _is_of_another_night(old: ScoringRecord, new: ScoringRecord) -> bool:
    """Whether the old export is of another night that has the same name, or none.

    Such nights get the same output name by accident.
    A script that sends n1 and then n2 to one scratch file means to replace it.
    """
    same_name = bool(old.night_name) and old.night_name.casefold() == new.night_name.casefold()
    return old.is_other_night(new) and (same_name or old.anonymised)


def _is_by_another(
    old: Scoring, reviewed: Sequence[Phase], new: Scoring, history: Callable[[], Iterable[Phase]]
) -> bool:
    """Whether the old export is the work of someone who did not make the new one."""
    if old.record.scorer:
        return not new.record.is_by(old.record.scorer) and bool(reviewed or new.record.scorer)
    is_anonymised_review = old.record.anonymised and old.seen is not None
    if not (reviewed and (new.record.scorer or is_anonymised_review)):
        return False
    # It names nobody, so it is one's own only if one's review has held all its decisions.
    return not was_held(reviewed, [*new.phases, *history()])


def was_held(phases: Iterable[Phase], history: Iterable[Phase]) -> bool:
    """Whether a review with this history has made every decision that is among these phases."""

    def decisions(among: Iterable[Phase]) -> set[tuple[object, ...]]:
        decided = (p for p in among if p.status is not Status.PROPOSED)
        return {(p.onset_ms, p.end_ms, p.subtype, p.status) for p in decided}

    return decisions(phases) <= decisions(history)


def _is_contained(old: Scoring, new: Scoring) -> bool:
    spans = [scoring.hypnogram.spans if scoring.hypnogram else () for scoring in (old, new)]
    return spans[0] == spans[1] and set(old.events) <= set(new.events)


def _is_reviewed(phase: Phase) -> bool:
    return phase.status is not Status.PROPOSED or bool(phase.comment) or phase.flagged


def _gives_way_to_proposals(reviewed: Sequence[Phase], output: Output) -> bool:
    """Whether reviewed phases would be lost to proposals, other than by their own review's undo."""
    new = output.scoring.phases if output.scoring else ()
    decided = [phase for phase in new if _is_reviewed(phase)]
    proposed = [phase for phase in new if not _is_reviewed(phase)]
    if not reviewed or (decided and not proposed):
        return False
    own = {(p.onset_ms, p.end_ms) for p in output.history() if _is_reviewed(p)}
    lost = [p for p in reviewed if (p.onset_ms, p.end_ms) not in own and not _meets(p, decided)]
    return len(lost) == len(reviewed) or any(_meets(phase, proposed) for phase in lost)


def _meets(phase: Phase, others: Iterable[Phase]) -> bool:
    return any(o.onset_ms < phase.end_ms and phase.onset_ms < o.end_ms for o in others)
