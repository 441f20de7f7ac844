"""The files that lie beside a recording, and which night a file's name belongs to."""

import re
from contextlib import suppress
from pathlib import Path

from capviewer.errors import InputError
from capviewer.formats.annotations.labels import folded
from capviewer.formats.brainvision import BrainVisionFiles
from capviewer.formats.companion import is_companion_json
from capviewer.formats.mne_io import stem_of
from capviewer.formats.registry import scoring_suffixes
from capviewer.formats.scorings import bids
from capviewer.formats.tables.text import read_small

#: The words that may follow the recording's name. Any other word may name another night.
STAGE_NAME_WORDS = (
    "stages|stage|staging|sleepstages?|hypnogram|hypnogramm|hypnogramme|hypno|hyp|sleepscoring"
    "|profile|schlafprofil|ipnogramma|hipnograma|stadien|stades|nsrr|profusion|stg|base"
)
PHASE_NAME_WORDS = "truth|cap|mcap|phases|aphases|visual|reference|expert"
GENERAL_NAME_WORDS = (
    "scoring|scored|score|annotations?|annots?|events?|export|remlogic|sleep|manual|a|edf|bdf"
    "|scores|allscore|[23]0s|[23]0 s"
)
#: What a recording's name may end in, and its scoring's name lacks. Sleepware adds [001].
_RECORDING_WORD = re.compile(r"[-_. ](?:psg|eeg|raw|signals?)$|\[[0-9]{3}\]$", re.IGNORECASE)
#: In Sleep-EDF, SC4001E0-PSG.edf is scored in SC4001EC-Hypnogram.edf: C is the scorer.
_SLEEP_EDF = re.compile(r"(s[ct][0-9]{4}[a-z])0-psg")
_OUR_OUTPUTS = re.compile(r"\.cap\.(?:csv|edf|bdf|annot)$|\.capreview|model-labelled")
#: What follows the name of a recording in the names of its other files, by its suffix.
_PARTS = {
    ".set": r"\.fdt",
    ".lay": r"\.dat",
    ".eeg": r"\.(?:21e|pnt|log)",
    ".cdt": r"\.cdt\.(?:dpa|dpo|cef|ceo)",
    ".data": r"\.head",
    ".cnt": r"\.(?:evt|seg)",
    ".fif": r"-[0-9]+\.fif",
    ".gz": r"(?:\.fif)?-[0-9]+(?:\.fif)?\.gz",
}
#: In a BIDS name these say which recording it is. The others may only describe a scoring of it.
_BIDS_NIGHT = ("sub", "ses", "task", "run")
_BIDS_SCORING = re.compile("scor|stag|hypno|annot|manual|visual|expert|consensus|rater|^m?cap")


def files_of(recording: Path) -> list[Path]:
    """The recording's file, and the others that are read with it. It is not opened for this."""
    others = []
    with suppress(OSError, InputError):
        if recording.is_dir():
            others = sorted(path for path in recording.rglob("*") if path.is_file())
        elif files := BrainVisionFiles.of(recording):
            others = [files.header, *files.files.values()]
        elif ending := _PARTS.get(recording.suffix.lower()):
            part = re.compile(re.escape(stem_of(recording)) + ending, re.IGNORECASE)
            others = sorted(p for p in recording.parent.iterdir() if part.fullmatch(p.name))
        others += bids.channel_tables(recording)
    return list(dict.fromkeys([recording, *others]))


def find_stage_files(recording: Path) -> list[Path]:
    """The files that may hold this night's stages, best first."""
    return _find(recording, STAGE_NAME_WORDS)


def find_phase_files(recording: Path) -> list[Path]:
    """The files that may hold a scoring of this night's A-phases, best first."""
    return _find(recording, PHASE_NAME_WORDS)


def _find(recording: Path, telling: str) -> list[Path]:
    try:
        neighbours = sorted(recording.parent.iterdir())
    except OSError:
        return []
    suffixes, stems = scoring_suffixes(), _stems(recording)
    ranked = []
    for path in neighbours:
        name, suffix = path.name.casefold(), path.suffix.casefold()
        if suffix not in suffixes or path.name == recording.name or _OUR_OUTPUTS.search(name):
            continue
        match = _by_stem(path, stems, telling) or _by_entities(path, recording, telling)
        if match is None:
            continue
        distance, added = match
        tells = re.search(rf"\b(?:{telling})\b", added)
        # Under the bare name, an EDF is the recording in another format or its parent night,
        # and most JSON files describe the recording or a table.
        is_other = not added if suffix == ".edf" else suffix == ".json" and not _is_list(path)
        if (tells or not is_other) and path.is_file() and not is_companion_json(path):
            ranked.append((distance, not tells, suffixes.index(suffix), path))
    return [path for *_, path in sorted(ranked)]


def _by_stem(path: Path, stems: list[str], telling: str) -> tuple[int, str] | None:
    """Which of the stems the file is named after, and the words that it adds."""
    word = rf"(?:{telling}|{GENERAL_NAME_WORDS})"
    for distance, stem in enumerate(stems):
        pattern = rf"((?:(?:{telling})[-_. ])?){stem}((?:[-_. (].*)?)"
        match = re.fullmatch(pattern, path.stem.casefold())
        if match and re.fullmatch(rf"(?:{word}(?: {word})*)?", folded(match[2])):
            return distance, folded(f"{match[1]} {match[2]}")
    return None


def _by_entities(path: Path, recording: Path, telling: str) -> tuple[int, str] | None:
    """The same for a BIDS name, such as ``sub-1_task-sleep_acq-scoring_events.tsv``."""
    if not path.name.startswith("sub-") or not recording.name.startswith("sub-"):
        return None
    (own, kind), (night, _) = _entities(path.stem), _entities(stem_of(recording))
    if not re.fullmatch(rf"{telling}|events|scoring|annotations?", kind):
        return None
    added = [value for key, value in own.items() if night.get(key) != value]
    same_night = all(own.get(key) == night.get(key) for key in _BIDS_NIGHT)
    if not same_night or not all(map(_BIDS_SCORING.search, added)):
        return None
    # A file that is called a scoring comes before the recording's own list of events.
    return 0 if added else 2, kind


def _entities(stem: str) -> tuple[dict[str, str], str]:
    *pairs, kind = stem.casefold().split("_")
    return {key: value for key, _, value in (pair.partition("-") for pair in pairs)}, kind


def _is_list(path: Path) -> bool:
    return read_small(path).lstrip().startswith("[")


def _stems(recording: Path) -> list[str]:
    """Patterns for how a scoring's name may begin."""
    stem = stem_of(recording).casefold()
    stems = [re.escape(stem)]
    if (shorter := _RECORDING_WORD.sub("", stem)) not in (stem, ""):
        stems.append(re.escape(shorter))
    if sleep_edf := _SLEEP_EDF.fullmatch(stem):
        stems.append(f"{sleep_edf[1]}[a-z]")
    return stems


# -- Which night a scoring belongs to, where there is no recording

#: A lone "a" is not among them, since night_a and night_b are two nights.
_WORDS = (
    rf"a.phases|psg|{STAGE_NAME_WORDS}|{PHASE_NAME_WORDS}"
    rf"|(?!a(?![a-z]))(?:{GENERAL_NAME_WORDS})"
)
_ENDING = re.compile(
    rf"(?<=.)(?:[-_. (]+(?:{_WORDS})\)?)+$",
    re.IGNORECASE,
)
_STAGE_BEGINNING = re.compile(rf"^(?:{STAGE_NAME_WORDS})[-_. ](?=.)", re.IGNORECASE)
_STAGE_WORD = re.compile(rf"(?:^|[-_. (])(?:{STAGE_NAME_WORDS})(?:$|[-_. )])", re.IGNORECASE)


def night_name(path: Path) -> str:
    """The night that a file is named after: ``n1`` for ``n1_visual_scoring.txt``."""
    return _STAGE_BEGINNING.sub("", _ENDING.sub("", path.stem))


def names_stages(path: Path) -> bool:
    return _STAGE_WORD.search(path.name) is not None


def names_a_reference(path: Path) -> bool:
    return re.search("[-_. (](?:reference|truth|expert)", path.stem, re.IGNORECASE) is not None


def names_an_export(path: Path) -> bool:
    """Whether the file has the name that our exports get."""
    return path.stem.casefold().endswith(".cap")
