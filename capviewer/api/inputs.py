"""Turn what a script hands over (paths, MNE objects, lists) into what the workflows take."""

import inspect
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from capviewer.errors import InputError
from capviewer.formats.mne_io import Crop, scoring_from_annotations
from capviewer.formats.mne_raw import recording_from_raw
from capviewer.formats.registry import is_recording, read_labels
from capviewer.scoring.rules import Rules
from capviewer.workflow.night import Given, InMemory
from capviewer.workflow.scoring_files import ImportOptions, read_any

if TYPE_CHECKING:
    from mne import Annotations
    from mne.io import BaseRaw

PathLike: TypeAlias = "str | os.PathLike[str]"
RecordingLike: TypeAlias = "PathLike | BaseRaw"
ScoringLike: TypeAlias = "PathLike | Annotations | BaseRaw"
StagesLike: TypeAlias = "PathLike | Annotations | Sequence[str] | Sequence[int] | None"


class Inputs:
    """The arguments of one call. They are taken together, since they share a time axis.

    Give the recording first, if there is one, and the stages last.
    """

    def __init__(self, keywords: Mapping[str, Any], *things: Any) -> None:
        self.reading = ImportOptions.given(**keywords)
        raws = [thing for thing in things if _is_raw(thing)]
        #: The Raw that annotations without an origin count from, and that results are made for.
        self.raw = raws[0] if raws else None
        self._crops = [crop for thing in (*raws, *things) if (crop := Crop.of(thing))]

    def given(self, thing: Any, name: str) -> Given:
        """A recording or a scoring. `name` is that of its argument, for messages."""
        if isinstance(thing, str | os.PathLike):
            return self._file(Path(thing))
        options, name = self.reading.options, f"`{name}`"
        if _is_raw(thing):
            on_own_axis = thing is self.raw or not Crop.of(thing)
            raw = thing if on_own_axis else None
            scoring = scoring_from_annotations(thing.annotations, raw, options, self._crops)
            recording = recording_from_raw(thing) if on_own_axis else None
            return InMemory(name, replace(scoring, name=name), recording)
        if not hasattr(thing, "orig_time"):
            raise InputError(f"{name} must be a path or an MNE object, not {type(thing).__name__}")
        scoring = scoring_from_annotations(thing, self.raw, options, self._crops)
        return InMemory(name, replace(scoring, name=name))

    def stages(self, thing: Any) -> Given | None:
        if thing is None:
            return None
        if isinstance(thing, str | os.PathLike) or hasattr(thing, "orig_time") or _is_raw(thing):
            return self.given(thing, "stages")
        if not isinstance(thing, Iterable) or not (labels := list(thing)):
            raise InputError("`stages` must be a path, annotations, or one label for each epoch")
        self._warn_if_cropped()
        scoring = read_labels(labels, self.reading.options)
        return InMemory("`stages`", replace(scoring, name="`stages`"))

    def _file(self, path: Path) -> Given:
        """The path itself, or for a cropped Raw the file's scoring on that Raw's time axis."""
        if self.raw is None or not self.raw.first_samp or self.reading.offset_ms is not None:
            return path
        if is_recording(path):
            return path
        scoring = read_any(path, self.reading)
        if scoring.start is None:
            self._warn_if_cropped()
        elif Crop.of(self.raw):
            warn([f"This Raw has no date, so {path.name} was taken to begin with the Raw's file."])
            first_ms = round(1000 * self.raw.first_time)
            length_ms = round(1000 * self.raw.n_times / self.raw.info["sfreq"])
            moved = scoring.shifted(-first_ms)
            scoring = replace(
                moved,
                phases=tuple(p for p in moved.phases if 0 <= p.onset_ms < length_ms),
                hypnogram=moved.hypnogram and moved.hypnogram.within(length_ms),
                events=tuple(e for e in moved.events if 0 <= e.onset_ms < length_ms),
                start=None,
            )
        return InMemory(path.name, scoring)

    def _warn_if_cropped(self) -> None:
        if self.raw is not None and self.raw.first_samp and self.reading.offset_ms is None:
            begins = f"This Raw begins {self.raw.first_time:g} s into its file."
            warn([f"{begins} Times count from that point."])


def rules_of(name: str) -> Rules:
    if name not in list(Rules):
        raise InputError(f"the rules must be {' or '.join(Rules)}, not {name!r}")
    return Rules(name)


def require_within(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"the {name} must be from {low:g} to {high:g}, and is {value}")


def warn(messages: Iterable[str]) -> None:
    """Issue what a command prints as warnings, with the caller's line as their source."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("capviewer."):
        frame, level = frame.f_back, level + 1
    for message in dict.fromkeys(messages):
        warnings.warn(message, stacklevel=level)


def _is_raw(thing: Any) -> bool:
    return hasattr(thing, "n_times")
