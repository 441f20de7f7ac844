"""What a reviewer marks in a night besides phases."""

from dataclasses import dataclass
from enum import StrEnum

from capviewer.scoring.spans import Span


class MarkKind(StrEnum):
    """The values are stored in reviews, so none may ever change."""

    #: A comment or a flag on a moment. Its onset and its end are the same.
    REMARK = "remark"
    UNSCORABLE = "unscorable"
    #: A page on which the reviewer said that no phase is missing.
    CHECKED = "checked"
    #: The stretch of a question that was answered in a guided review.
    ANSWERED = "answered"


@dataclass(frozen=True, slots=True, order=True)
class Mark:
    onset_ms: int
    end_ms: int
    kind: MarkKind
    comment: str = ""
    flagged: bool = False

    @property
    def span(self) -> Span:
        return self.onset_ms, self.end_ms
