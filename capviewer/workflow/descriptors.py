"""A night's descriptors, one value a second, as arrays or as a file."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from capviewer.detect.inputs import DetectorInput, descriptor_table
from capviewer.formats.output.anonymise import nameless_label
from capviewer.formats.output.overwrite import Content, require_suffix, table_of, writing
from capviewer.formats.output.tables import TIME, write_series
from capviewer.signals.derivations import detection_derivation
from capviewer.signals.descriptors import NINE, seven_of
from capviewer.signals.series import Series
from capviewer.version import __version__
from capviewer.workflow.night import Night


def descriptors_of(night: Night, channel: str | None, which: str) -> dict[str, Series]:
    """The ``"nine"``, the ``"seven"`` or ``"all"``; value i is of second i."""
    derivation = detection_derivation(night.recording, channel)
    return descriptor_table(DetectorInput(night.recording, derivation, night.hypnogram), which)


def export_descriptors(
    path: Path, night: Night, channel: str | None, which: str, overwrite: bool = False
) -> str:
    """Write HDF5 or CSV, and return the name of the derivation."""
    require_suffix(path, ".h5", ".csv")
    name = detection_derivation(night.recording, channel).name
    # One set may take the place of another, so every name counts as a column of ours.
    columns = [TIME, *NINE, *seven_of(defaultdict(lambda: np.zeros(1, np.float32)))]
    with writing(path, table_of(columns, Content.SERIES), night.files, overwrite) as temporary:
        attributes = {
            "channel": nameless_label(name, night.recording),
            "set": which,
            "capviewer": __version__,
        }
        write_series(temporary, descriptors_of(night, channel, which), attributes)
    return name
