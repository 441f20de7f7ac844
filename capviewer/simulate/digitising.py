"""What a recorder does to a simulated night: 16 bits a sample, one record a second."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from capviewer.formats.annotations.labels import stage_runs
from capviewer.formats.edf.annotations import in_one_vocabulary
from capviewer.formats.edf.export import annotations_of, fraction_of
from capviewer.formats.edf.write import (
    Fields,
    Record,
    at_their_times,
    file_size,
    identity_fields,
    write_edf,
)
from capviewer.scoring.scoring import Scoring
from capviewer.signals.recording import Samples
from capviewer.simulate.head import ECG

_DIGITAL_LIMIT = 32767


class Recorder:
    """The file holds the stages of `truth`, each run as one annotation, and not its phases."""

    def __init__(self, labels: Sequence[str], rate_hz: int, duration_s: int, truth: Scoring):
        self._rate = rate_hz
        self._limits_uv = [3000 if label == ECG else 600 for label in labels]
        self._signals = list(map(self._described, labels, self._limits_uv))
        identity = identity_fields(None, truth.start, truth.date_known, simulated=True)
        self._identity = identity | {"patient": "X X X Simulated_night"}
        zero = fraction_of(truth.start)
        runs = stage_runs(truth.hypnogram) if truth.hypnogram else []
        stages = in_one_vocabulary(annotations_of(runs, zero))
        self._slots = at_their_times(stages, [zero + second for second in range(duration_s)])
        #: The bytes of the finished file.
        self.size = file_size(self._slots, self._signals)

    def write(self, path: Path, blocks: Iterable[Samples]) -> None:
        write_edf(path, self._identity, self._slots, "1", self._signals, self._records(blocks))

    def _described(self, label: str, limit_uv: int) -> Fields:
        return {
            "label": label, "transducer": "simulated", "unit": "uV", "samples": str(self._rate),
            "physical_min": str(-limit_uv), "physical_max": str(limit_uv),
            "digital_min": str(-_DIGITAL_LIMIT), "digital_max": str(_DIGITAL_LIMIT),
        }  # fmt: skip

    def _records(self, blocks: Iterable[Samples]) -> Iterator[Record]:
        scale = (_DIGITAL_LIMIT / np.array(self._limits_uv, dtype=np.float32))[:, None]
        for block in blocks:
            digital = np.clip(np.rint(block * scale), -_DIGITAL_LIMIT, _DIGITAL_LIMIT)
            for second in digital.astype("<i2").reshape(len(block), -1, self._rate).swapaxes(0, 1):
                yield (second.tobytes(),)
