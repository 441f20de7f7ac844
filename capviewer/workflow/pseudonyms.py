"""What stands for a night and for a person in an anonymised table or report."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from capviewer.scoring.record import ScoringRecord

_CODE_DIGITS = 10
_HASHED_BYTES = 1 << 20


def night_code(fingerprint: str, file: Path) -> str:
    """A night's code: the start of its fingerprint, else of a hash of its file.

    It stays the same when nights are added or renamed, and leads to nobody without the files.
    """
    if not fingerprint:
        digest = hashlib.sha256()
        with suppress(OSError), file.open("rb") as opened:
            digest.update(opened.read(_HASHED_BYTES))
        fingerprint = digest.hexdigest()
    # With a word in front, a spreadsheet cannot take 12e4 for a number.
    return f"night-{fingerprint[:_CODE_DIGITS]}"


class Pseudonyms:
    """Numbers people in the order in which they come up, so that each keeps one name."""

    def __init__(self) -> None:
        self._given: dict[str, str] = {}

    def of(self, name: str) -> str:
        return name and self._given.setdefault(name.casefold(), f"Scorer {len(self._given) + 1}")

    def record(self, record: ScoringRecord) -> ScoringRecord:
        """The record without names. Who worked with whom can still be told."""
        return replace(
            record.without_names(),
            scorer="Consensus" if record.is_consensus else self.of(record.scorer),
            editors=tuple(map(self.of, record.editors)),
            took_from=tuple(map(self.of, record.took_from)),
            consensus_of=tuple(map(self.of, record.consensus_of)),
        )
