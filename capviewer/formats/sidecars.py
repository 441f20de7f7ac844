"""Scoring files that lie beside a recording, and which night a file's name belongs to."""

import re
from pathlib import Path

from capviewer.formats.annotations.labels import folded
from capviewer.formats.companion import is_companion_json
from capviewer.formats.mne_io import stem_of
from capviewer.formats.tables.text import read_small

SCORING_SUFFIXES = (
    ".txt", ".edf", ".xml", ".csv", ".tsv", ".xlsx", ".st", ".hyp", ".eannot", ".annot", ".rml",
    ".evt", ".json",
)  # fmt: skip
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
    word = rf"(?:{telling}|{GENERAL_NAME_WORDS})"
    ranked = []
    for path in neighbours:
        name, suffix = path.name.casefold(), path.suffix.casefold()
        if (
            suffix not in SCORING_SUFFIXES
            or path.name == recording.name
            or _OUR_OUTPUTS.search(name)
        ):
            continue
        for closeness, stem in enumerate(_stems(recording)):
            pattern = rf"((?:(?:{telling})[-_. ])?){stem}((?:[-_. (].*)?)"
            match = re.fullmatch(pattern, path.stem.casefold())
            if match is None or not re.fullmatch(rf"(?:{word}(?: {word})*)?", folded(match[2])):
                continue
            added = folded(f"{match[1]} {match[2]}")
            tells = re.search(rf"\b(?:{telling})\b", added)
            # Under the bare name, an EDF is the recording in another format or its parent night,
            # and most JSON files describe the recording or a table.
            is_other = not added if suffix == ".edf" else suffix == ".json" and not _is_list(path)
            if (tells or not is_other) and path.is_file() and not is_companion_json(path):
                ranked.append((closeness, not tells, SCORING_SUFFIXES.index(suffix), path))
            break
    return [path for *_, path in sorted(ranked)]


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


# -- Tell from a scoring file's name which night it belongs to, where there is no recording.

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
    """Without the words that say what the file holds: ``n1`` for ``n1_visual_scoring.txt``."""
    return _STAGE_BEGINNING.sub("", _ENDING.sub("", path.stem))


def names_stages(path: Path) -> bool:
    return _STAGE_WORD.search(path.name) is not None


def names_a_reference(path: Path) -> bool:
    return re.search("[-_. (](?:reference|truth|expert)", path.stem, re.IGNORECASE) is not None


def names_an_export(path: Path) -> bool:
    """Whether it has the name that our exports get."""
    return path.stem.casefold().endswith(".cap")
