"""The one table of formats. A file's content decides how it is read, not its name."""

from dataclasses import replace
from pathlib import Path

from capviewer.errors import InputError
from capviewer.formats import edf
from capviewer.formats.edf_header import is_edf
from capviewer.formats.messages import naming
from capviewer.formats.options import NO_OPTIONS, ReadOptions
from capviewer.scoring.scoring import Scoring
from capviewer.signals.recording import Recording

RECORDING_SUFFIXES = (".edf", ".bdf", ".rec")


def is_recording(path: Path) -> bool:
    with path.open("rb") as file, naming(path):
        return is_edf(file.read(256)) and edf.holds_signals(path)


def read_recording(path: Path) -> Recording:
    with naming(path):
        return edf.read_recording(path)


def read_scoring(path: Path, options: ReadOptions = NO_OPTIONS) -> Scoring:
    with naming(path), path.open("rb") as file:
        if not is_edf(file.read(256)):
            raise InputError("not a known format")
        return replace(edf.read_scoring(path, options), name=path.name)
