"""The nights in a folder, the files that belong to each, and whether those have changed."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from capviewer.errors import EXPECTED_ERRORS
from capviewer.formats.annotations.labels import folded
from capviewer.formats.companion import companion_files, is_companion_json
from capviewer.formats.mne_io import is_annotation_file, is_companion, stem_of
from capviewer.formats.output.overwrite import headings_of
from capviewer.formats.registry import (
    RECORDING_SUFFIXES,
    is_recording,
    read_recording,
    read_scoring,
    scoring_suffixes,
)
from capviewer.formats.sidecars import (
    files_of,
    find_phase_files,
    find_stage_files,
    names_an_export,
    names_stages,
    night_name,
)
from capviewer.review.locations import named_after
from capviewer.review.records import fingerprint
from capviewer.signals.derivations import eeg_derivations
from capviewer.signals.recording import Recording

#: What a data set or a lab keeps among its nights. A model's labels are nobody's scoring.
_PAPERWORK = re.compile(
    r"readme|licen[cs]e|notes?$|changes$|changelog|records$|sources$|(?:sha|md)[0-9]*sums"
    r"|requirements$|.* (?:channels|electrodes|scans|sessions|model labelled)$"
)
#: The first heading of a table that has a row for each night or subject.
_NAMES_A_NIGHT = re.compile(
    r"(?:night|record|recording|subject|participant|patient|file)(?: ?(?:id|name))?"
)
_NAMES_A_TIME = re.compile(r"onset|start|time|begin|epoch")
_REVIEW = re.compile(r"(.+)\.capreview\..*\.jsonl", re.IGNORECASE)


@dataclass(frozen=True)
class NightFiles:
    """The files of one night, sorted by their names and first lines alone."""

    name: str
    recording: Path | None = None
    #: The files that may hold its A-phases, best first. A recording finds its reviews by itself.
    scorings: tuple[Path, ...] = ()
    #: Those that may hold its stages. Some hold A-phases as well, whatever their name says.
    stages: tuple[Path, ...] = ()

    @property
    def paths(self) -> list[Path]:
        own = [self.recording] if self.recording else []
        return list(dict.fromkeys([*own, *self.scorings, *self.stages]))


def find_nights(given: Sequence[Path]) -> tuple[list[NightFiles], list[Path]]:
    """The nights in these folders and files, and the side files that belong to none of them."""
    nights: list[NightFiles] = []
    passed_over: list[Path] = []
    named = []
    for path in {path.resolve(): path for path in given}.values():
        if is_folder(path):
            found, others = _nights_in(path)
            nights += found
            passed_over += others
        elif len(given) > 1 and is_companion_json(path):  # it is read with its table
            continue
        elif len(given) > 1 and _is_other_table(path):  # a wildcard brings those along
            passed_over.append(path)
        else:
            named.append(path)
    nights += _named_nights(named, taken=[path for night in nights for path in night.paths])
    return _named_apart(nights), passed_over


def night_files_of(recording: Path) -> NightFiles:
    """A recording with the files beside it that are named after it."""
    return next(iter(find_nights([recording])[0]), NightFiles(stem_of(recording), recording))


def is_folder(path: Path) -> bool:
    """Whether it is a folder of nights. Some recordings are folders too."""
    return path.is_dir() and not is_recording(path)


def _nights_in(folder: Path) -> tuple[list[NightFiles], list[Path]]:
    files = _files_in(folder)
    nights = _recorded_nights([path for path in files if _is_recording(path)], files)
    taken = {path for night in nights for path in night.paths}
    recordings = {night.recording.name.casefold() for night in nights if night.recording}
    groups: dict[str, list[Path]] = {}
    passed_over = []
    for path in files:
        review = _REVIEW.fullmatch(path.name)
        if path in taken or (review and review[1].casefold() in recordings):
            continue
        if review or (_may_be_scoring(path) and not _is_about_the_study(path)):
            groups.setdefault(_night_name(path).casefold(), []).append(path)
        elif _may_be_scoring(path):
            passed_over.append(path)
    for paths in groups.values():
        scorings = tuple(sorted((p for p in paths if not names_stages(p)), key=_rank))
        stages = (*filter(names_stages, paths), *(p for p in scorings if not _REVIEW.match(p.name)))
        nights.append(NightFiles(_night_name(paths[0]), None, scorings, stages))
    return sorted(nights, key=lambda night: natural_key(Path(f"{night.name}.x"))), passed_over


def _named_nights(named: Sequence[Path], taken: Iterable[Path]) -> list[NightFiles]:
    """Make a night of each named file, unless it is a side file of another that was named."""
    folders = {path.parent for path in named if path.exists()}
    files = {folder: _files_in(folder) for folder in folders}
    nights: dict[Path | None, NightFiles] = {}
    for folder, neighbours in files.items():
        recordings = [path for path in named if path.parent == folder and _is_recording(path)]
        nights |= {night.recording: night for night in _recorded_nights(recordings, neighbours)}
    serving = {path.resolve() for path in taken}
    serving |= {p.resolve() for n in nights.values() for p in n.paths if p != n.recording}
    for path in named:
        review = _REVIEW.fullmatch(path.name)
        if path in nights or (review and path.with_name(review[1]) in nights):
            continue
        name = _night_name(path)
        neighbours = files.get(path.parent, [])
        own = [p for p in neighbours if _night_name(p).casefold() == name.casefold()]
        stages = tuple(p for p in own if names_stages(p) and _may_be_scoring(p))
        if path not in stages or not any(p in named and p not in stages for p in own):
            nights[path] = NightFiles(name, None, (path,), stages)
    return [nights[path] for path in named if path in nights and path.resolve() not in serving]


def _recorded_nights(recordings: Sequence[Path], files: Sequence[Path]) -> list[NightFiles]:
    nights = []
    for recording in recordings:
        name = stem_of(recording)
        # Such as n1.cap.csv or n1.anna.csv: after a dot, a word is a scorer and not another night.
        dotted = re.compile(rf"{re.escape(name)}(?:\.[^\W\d_][\w '-]*)+\.\w+", re.IGNORECASE)
        stages = find_stage_files(recording)
        scorings = find_phase_files(recording)
        scorings += [
            path
            for path in files
            if dotted.fullmatch(path.name) and path != recording and _may_be_scoring(path)
            if path not in scorings + stages and not _is_about_the_study(path)
            if names_an_export(path) or not _is_recording(path)
        ]
        nights.append(NightFiles(name, recording, tuple(scorings), tuple(stages)))
    # An annotated copy, or a stage file with a token signal, is no night of its own.
    serving = {path for night in nights for path in (*night.scorings, *night.stages)}
    return [night for night in nights if night.recording not in serving]


def _files_in(folder: Path) -> list[Path]:
    """List a folder, without hidden files and the locks that Office keeps beside open files."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))


def _is_recording(path: Path) -> bool:
    by_name = path.name.lower().endswith(RECORDING_SUFFIXES) and not is_companion(path)
    return by_name and is_recording(path)


def _may_be_scoring(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in (".json", ".vmrk", ".amrk"):  # as a rule, these belong to a recording
        return names_stages(path)
    by_name = suffix in (*scoring_suffixes(), ".bdf", ".rec") or is_annotation_file(path)
    return by_name and not path.is_dir()


def _is_about_the_study(path: Path) -> bool:
    return bool(_PAPERWORK.match(folded(path.stem))) or _is_other_table(path)


def _is_other_table(path: Path) -> bool:
    """Whether it is a table of nights, of subjects or of descriptors, and so no scoring."""
    headings: list[str] = []
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        with suppress(OSError):  # reading it as a night will say why it cannot be read
            cells = headings_of(path)
            headings = [folded(part) for cell in cells for part in re.split("[;\t]", cell)]
    if not headings:
        return False
    if any("cap rate" in heading for heading in headings):
        return True
    if headings[0] == "time s" and len(headings) > 2:
        return not any(re.search("duration|type|label|event|stage", name) for name in headings)
    return bool(_NAMES_A_NIGHT.fullmatch(headings[0])) and not any(
        map(_NAMES_A_TIME.search, headings)
    )


@lru_cache(maxsize=4096)
def _night_name(path: Path) -> str:
    review = _REVIEW.fullmatch(path.name)
    return stem_of(Path(review[1])) if review else night_name(path)


def _rank(path: Path) -> tuple[bool, bool, int, int]:
    """A sort key: reviews first, our exports last, and then the format likelier to be whole."""
    suffixes = [*scoring_suffixes(), path.suffix.lower()]
    return (
        not _REVIEW.fullmatch(path.name),
        names_an_export(path),
        suffixes.index(path.suffix.lower()),
        len(path.name),
    )


def _named_apart(nights: Sequence[NightFiles]) -> list[NightFiles]:
    """Rename nights that share a name: after their file, and then after its folder."""
    result = list(nights)
    for longer in (lambda p: p.name, lambda p: f"{p.resolve().parent.name}/{p.name}", str):
        counts = Counter(night.name.casefold() for night in result)
        for place, night in enumerate(result):
            if counts[night.name.casefold()] > 1:
                result[place] = replace(night, name=longer(night.paths[0]))
    return result


STAGES_OF_ONE_NIGHT = "--stages is for one night. Put each night's stage file beside it."


def recordings_in(folder: Path) -> list[Path]:
    """The files that claim to be recordings, in natural order. Broken ones are among them."""
    named = [
        path
        for path in folder.iterdir()
        if path.name.lower().endswith(RECORDING_SUFFIXES)
        and not path.name.startswith(".")
        and not is_companion(path)
    ]
    companions = {file for path in named for file in find_stage_files(path)}
    nights = [p for p in named if not _is_scoring(p, p in companions) and ".cap." not in p.name]
    return sorted(nights, key=natural_key)


def next_recording(path: Path) -> Path | None:
    later = (p for p in recordings_in(path.parent) if natural_key(p) > natural_key(path))
    # Where case is ignored, N1.EDF sorts before n1.edf and yet is the same night.
    return next((p for p in later if not (path.exists() and p.samefile(path))), None)


def _is_scoring(path: Path, named_as_one: bool) -> bool:
    try:
        if is_recording(path) and not named_as_one:
            return False
        scoring = read_scoring(path)
        if is_recording(path):  # some systems put a token signal in their stage files
            return scoring.hypnogram is not None and not _has_eeg(path)
    except EXPECTED_ERRORS:
        return False
    return scoring.annotation_count > 0


def _has_eeg(path: Path) -> bool:
    return bool(eeg_derivations(read_recording(path)))


def natural_key(path: Path) -> tuple[list[tuple[int, str]], str]:
    """A sort key by which n2 comes before n10."""
    parts = re.split(r"([0-9]+)", path.name.casefold().removesuffix(".gz").rpartition(".")[0])
    key = [(int(part), "") if index % 2 else (0, part) for index, part in enumerate(parts)]
    return key, path.name


# Whether a night's files have changed. The list of nights, a batch and the window all ask here.

#: A digest holds this many bytes from each of a file's start, middle and end.
_SAMPLED_BYTES = 2**16


class FileStamp(NamedTuple):
    """What the file system says of a file. It changes when the file is written or replaced."""

    size: int
    modified_ns: int
    identity: int


class Stamp(NamedTuple):
    """The state of some files, to be compared with a later one."""

    #: None for a file that cannot be reached.
    files: tuple[FileStamp | None, ...]

    @classmethod
    def of(cls, paths: Iterable[Path]) -> "Stamp":
        return cls(tuple(map(_file_stamp, paths)))

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files if file)


def stamp_of(night: NightFiles) -> Stamp:
    """The state of a night's files, and of the reviews beside its recording."""
    reviews = named_after(night.recording) if night.recording else ()
    return Stamp.of([*with_their_parts(night.paths), *reviews])


def digest_of(paths: Iterable[Path]) -> str:
    """Like a `Stamp` of these files and their parts, but to be stored from one run to the next.

    Nights of one name, size and date do occur, so a file's folder and some of its bytes count
    too. Its identity does not, because some network drives give it a new one each time.
    """
    digest = hashlib.sha256()
    for path in with_their_parts(paths):
        stamp = _file_stamp(path)
        digest.update(repr((str(path.resolve()), stamp and stamp[:2])).encode())
        if stamp and path.is_file():
            with path.open("rb") as stream:
                for place in (0, stamp.size // 2, max(stamp.size - _SAMPLED_BYTES, 0)):
                    stream.seek(place)
                    digest.update(stream.read(_SAMPLED_BYTES))
    return digest.hexdigest()


def with_their_parts(paths: Iterable[Path]) -> list[Path]:
    """These files, and those that are read with them: a recording's samples, a table's record."""
    parts = (part for path in paths for part in (*files_of(path), *companion_files(path)))
    return list(dict.fromkeys(parts))


def _file_stamp(path: Path) -> FileStamp | None:
    try:
        stat = path.stat()
    except OSError:
        return None
    return FileStamp(stat.st_size, stat.st_mtime_ns, stat.st_ino)


class Watch:
    """Notices that an open recording has been replaced, cut short or taken away.

    Samples are read page by page, so a replaced file's EEG would be shown as this night's.
    """

    def __init__(self, recording: Recording, known_as: str) -> None:
        """`known_as` is the recording's fingerprint."""
        assert recording.path is not None
        self._recording, self._path, self._fingerprint = recording, recording.path, known_as
        # Only the samples are read again later, so a change to a marker file does no harm.
        self._files = [self._path, *recording.other_files]
        self._opened = self._checked = Stamp.of(self._files)
        self._problem: str | None = None

    def problem(self) -> str | None:
        """What has happened to the file, if anything. This may wait on a share that is gone."""
        stamp = Stamp.of(self._files)
        if stamp != self._checked:
            self._checked, self._problem = stamp, self._examine(stamp)
        return self._problem

    def _examine(self, stamp: Stamp) -> str | None:
        name = self._path.name
        if None in stamp.files:
            return f"{name} is no longer where it was opened."
        if stamp.size == self._opened.size and self._reads_the_same():
            return None  # a sync client has touched it, or put an equal file in its place
        if stamp.size < self._opened.size:
            return f"{name} was cut short, or replaced by a smaller file, while it was open."
        return f"{name} was changed or replaced while it was open."

    def _reads_the_same(self) -> bool:
        try:
            old, new = self._recording, read_recording(self._path)
            if old.without_pauses is None:  # as it is for a review from an earlier release
                new = new.without_pauses or new
            prints = {fingerprint(old), fingerprint(new), self._fingerprint}
        except EXPECTED_ERRORS:
            return False
        return len(prints) == 1 and _description(old) == _description(new)


def _description(recording: Recording) -> object:
    """All that the header says but for the factors to µV, which the user may have corrected."""
    channels = [replace(channel, to_microvolts=None) for channel in recording.channels]
    return channels, recording.start, recording.gaps_ms
