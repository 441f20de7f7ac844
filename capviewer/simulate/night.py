"""A simulated night on disk: the recording, its stages and its true A-phases."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capviewer.errors import InputError
from capviewer.formats.output.overwrite import SIMULATED_NIGHT, Content, Output, identify, writing
from capviewer.formats.registry import read_scoring
from capviewer.formats.scorings.phase_csv import write_phase_csv
from capviewer.progress import Progress, silent
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.phases import Phase
from capviewer.scoring.scoring import Scoring
from capviewer.signals.recording import Samples
from capviewer.simulate.background import Background
from capviewer.simulate.digitising import Recorder
from capviewer.simulate.head import Head
from capviewer.simulate.rendering import blocks
from capviewer.simulate.subject import Subject
from capviewer.simulate.timeline import EPOCH_MS, borrowed_timeline, drawn_timeline, scored_s
from capviewer.simulate.waves import Scene

DEFAULT_HOURS = 8.0
MAX_HOURS = 96


class SimulatedFiles(NamedTuple):
    recording: Path
    stages: Path
    truth: Path


def simulate_night(
    path: Path,
    hours: float | None = DEFAULT_HOURS,
    channels: int = 8,
    rate_hz: float = 256,
    seed: int = 0,
    like: Scoring | None = None,
    progress: Progress = silent,
    inputs: Iterable[Path] = (),
    overwrite: bool = False,
) -> SimulatedFiles:
    """Write X.edf, X.stages.txt and X.truth.csv; the same arguments give the same bytes.

    With `like`, the stages and phases are that scoring's, and `hours=None` takes its length.
    Neither a real recording nor any of the `inputs` is ever written over. Stages and phases
    that no simulation wrote are replaced only with `overwrite`.
    """
    files = _files_of(Path(path))
    duration_s = _duration_s(hours, like)
    rate = _whole(rate_hz, "the sampling rate in Hz", 50, 4096)
    head = Head.with_channels(_whole(channels, "the number of channels", 1, 512))
    seeds = np.random.SeedSequence(_whole(seed, "the seed", 0, 2**64 - 1)).spawn(3)
    rng = np.random.default_rng(seeds[0])
    subject = Subject.drawn(rng)
    if like is None:
        truth = drawn_timeline(rng, subject, duration_s)
    else:
        truth = borrowed_timeline(rng, subject, duration_s, like)
    hypnogram = truth.hypnogram
    assert hypnogram is not None and truth.start is not None
    edf = Recorder(head.labels, rate, duration_s, truth)
    _require_room(files.recording, edf.size)
    scene = Scene(np.random.default_rng(seeds[1]), head, subject, rate)
    background = Background(seeds[2], head, subject, hypnogram, duration_s, rate)
    signal = blocks(scene, background, hypnogram, truth.phases, duration_s)
    inputs, stage_text = tuple(inputs), _stage_text(hypnogram)
    outputs = (
        SIMULATED_NIGHT,
        Output(is_earlier=lambda _: _has_simulated_stages(files, stage_text)),
        Output(is_earlier=lambda _: _has_simulated_phases(files, truth)),
    )
    # No file takes its name until all three are complete; the recording is the last to.
    with ExitStack() as stack:
        recording, stages, phases = (
            stack.enter_context(writing(file, output, inputs, overwrite))
            for file, output in zip(files, outputs, strict=True)
        )
        edf.write(recording, _reporting(signal, duration_s * rate, progress))
        stages.write_text(stage_text, encoding="ascii")
        write_phase_csv(phases, truth)
    return files


def _files_of(path: Path) -> SimulatedFiles:
    if path.suffix.lower() != ".edf":
        raise InputError(f"{path}: a simulated night is an EDF+ file, so its name must end in .edf")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    return SimulatedFiles(path, path.with_suffix(".stages.txt"), path.with_suffix(".truth.csv"))


def _has_simulated_stages(files: SimulatedFiles, new_text: str) -> bool:
    """Whether the stage file is that of the simulated night beside it, or of the one to come."""
    texts = [new_text]
    if identify(files.recording) is Content.SIMULATED_NIGHT:
        hypnogram = read_scoring(files.recording).hypnogram
        texts.append(_stage_text(hypnogram) if hypnogram else "")
    return files.stages.read_text(encoding="latin-1") in texts


def _has_simulated_phases(files: SimulatedFiles, new: Scoring) -> bool:
    """The same for the true phases, which show no trace of a detector or a reviewer."""
    if identify(files.truth) is not Content.PHASES:
        return False
    phases = read_scoring(files.truth).phases
    plain = all(p == Phase(p.onset_ms, p.end_ms, p.subtype) and not p.confidence for p in phases)
    is_simulated = identify(files.recording) is Content.SIMULATED_NIGHT
    return plain and (is_simulated or sorted(phases) == sorted(new.phases))


def _duration_s(hours: float | None, like: Scoring | None) -> int:
    if hours is None:
        hours = scored_s(like) / 3600 if like else DEFAULT_HOURS
    if not 1 / 60 <= hours <= MAX_HOURS:
        raise InputError(f"a simulated night lasts from a minute to {MAX_HOURS} h, not {hours:g} h")
    return round(hours * 3600)


def _whole(value: float, what: str, lowest: int, highest: int) -> int:
    if not lowest <= value <= highest or value != int(value):
        raise InputError(f"{what} must be a whole number from {lowest} to {highest}, not {value}")
    return int(value)


def _require_room(path: Path, size: int) -> None:
    free = shutil.disk_usage(path.parent).free
    if size > free:
        raise InputError(
            f"{path}: the night would take {size / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free"
        )


def _reporting(signal: Iterator[Samples], samples: int, progress: Progress) -> Iterator[Samples]:
    done = 0
    for block in signal:
        done += block.shape[1]
        progress(done / samples, "Simulating a night")
        yield block


def _stage_text(hypnogram: Hypnogram) -> str:
    """One label a line, or a table where the stages do not keep to 30-s epochs."""
    spans = hypnogram.spans
    if any(span.onset_ms % EPOCH_MS for span in spans):
        rows = (f"{s.onset_ms / 1000}\t{(s.end_ms - s.onset_ms) / 1000}\t{s.stage}" for s in spans)
        return "\n".join(["onset\tduration\tstage", *rows, ""])
    return "".join(f"{hypnogram.stage_at(ms)}\n" for ms in range(0, hypnogram.end_ms, EPOCH_MS))
