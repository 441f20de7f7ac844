"""What the window is asked to open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from capviewer.folders import data_folder
from capviewer.progress import Progress, silent
from capviewer.workflow.reading import AS_WRITTEN, Reading


@dataclass(frozen=True)
class Request:
    #: None asks for the demo.
    recording: Path | None
    stages: Path | None = None
    references: tuple[Path, ...] = ()
    reading: Reading = AS_WRITTEN
    reviewer: str | None = None
    channel: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)


def demo_night(progress: Progress = silent) -> tuple[Path, Path]:
    """The simulated night and its true phases, made on first use."""
    recording = data_folder() / "demo" / "simulated-demo.edf"
    truth = recording.with_suffix(".truth.csv")
    if not (recording.exists() and truth.exists()):
        from capviewer.simulate.night import simulate_night

        recording.parent.mkdir(parents=True, exist_ok=True)
        simulate_night(recording, hours=2.0, channels=8, rate_hz=128, seed=0, progress=progress)
    return recording, truth
