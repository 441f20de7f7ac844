"""The nights in a folder."""

import re
from pathlib import Path

from capviewer.errors import EXPECTED_ERRORS
from capviewer.formats.mne_io import is_companion
from capviewer.formats.registry import (
    RECORDING_SUFFIXES,
    is_recording,
    read_recording,
    read_scoring,
)
from capviewer.formats.sidecars import find_stage_files
from capviewer.signals.derivations import eeg_derivations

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
    """So that n2 comes before n10."""
    parts = re.split(r"([0-9]+)", path.name.casefold().removesuffix(".gz").rpartition(".")[0])
    key = [(int(part), "") if index % 2 else (0, part) for index, part in enumerate(parts)]
    return key, path.name
