"""Notice that an open recording has been replaced, cut short or taken away."""

from dataclasses import replace

from capviewer.errors import EXPECTED_ERRORS
from capviewer.formats.registry import read_recording
from capviewer.review.records import fingerprint
from capviewer.signals.recording import Recording

#: The size, time and identity of each file; None while one cannot be reached.
Stamp = tuple[tuple[int, int, int], ...] | None


class Watch:
    """Samples are read page by page, so a replaced file's EEG would be shown as this night's."""

    def __init__(self, recording: Recording, known_as: str) -> None:
        """`known_as` is the recording's fingerprint."""
        assert recording.path is not None
        self._recording, self._path, self._fingerprint = recording, recording.path, known_as
        self._opened = self._checked = self._stamp()
        self._problem: str | None = None

    def problem(self) -> str | None:
        """What has happened to the file, if anything. This may wait on a share that is gone."""
        stamp = self._stamp()
        if stamp != self._checked:
            self._checked, self._problem = stamp, self._examine(stamp)
        return self._problem

    def _stamp(self) -> Stamp:
        try:
            stats = [path.stat() for path in (self._path, *self._recording.other_files)]
        except OSError:
            return None
        return tuple((stat.st_size, stat.st_mtime_ns, stat.st_ino) for stat in stats)

    def _examine(self, stamp: Stamp) -> str | None:
        name = self._path.name
        if stamp is None:
            return f"{name} is no longer where it was opened."
        sizes, before = ([size for size, *_ in each or ()] for each in (stamp, self._opened))
        if sizes == before and self._reads_the_same():
            return None  # a sync client has touched it, or put an equal file in its place
        if sum(sizes) < sum(before):
            return f"{name} was cut short, or replaced by a smaller file, while it was open."
        return f"{name} was changed or replaced while it was open."

    def _reads_the_same(self) -> bool:
        try:
            old, new = self._recording, read_recording(self._path)
            prints = {fingerprint(old), fingerprint(new), self._fingerprint}
        except EXPECTED_ERRORS:
            return False
        return len(prints) == 1 and _description(old) == _description(new)


def _description(recording: Recording) -> object:
    """All that the header says but for the factors to µV, which the user may have corrected."""
    channels = [replace(channel, to_microvolts=None) for channel in recording.channels]
    return channels, recording.start, recording.gaps_ms
