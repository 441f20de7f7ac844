"""What all readers share: the user's options, the questions they ask, and the wording of errors."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from capviewer.errors import InputError
from capviewer.formats.annotations.labels import code_of, stage_of
from capviewer.scoring.hypnogram import Stage

# -- The wording that the readers' errors and warnings share.

_MOST_NAMED = 20


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any `InputError`, which keeps its type."""
    try:
        yield
    except InputError as error:
        if not str(error).startswith(f"{path.name}: "):
            error.args = (f"{path.name}: {error}",)
        raise


def quoted(text: str) -> str:
    """A value from a file, short enough for a message and on one line."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:40])
    return f'"{shown}…"' if len(text) > 40 else f'"{shown}"'


def tally(labels: Iterable[str]) -> str:
    """The distinct labels, each with how often it occurs."""
    counts = Counter(labels)
    shown = ", ".join(f"{quoted(label)} ({n}×)" for label, n in counts.most_common(_MOST_NAMED))
    return _and_more(shown, len(counts))


def listed(names: Sequence[str]) -> str:
    """Names from a file, as the choices of a question."""
    shown = ", ".join(quoted(name)[1:-1] for name in names[:_MOST_NAMED])
    return _and_more(shown, len(names))


def _and_more(shown: str, count: int) -> str:
    return f"{shown} and {count - _MOST_NAMED} more" if count > _MOST_NAMED else shown


def seconds_text(time_ms: int) -> str:
    """Exact seconds without trailing zeros."""
    return f"{time_ms / 1000:.3f}".rstrip("0").rstrip(".")


def flag(name: str, value: str) -> str:
    """An option with its value, as it can be typed in any shell."""
    option = f"--{name.replace('_', '-')}"
    typed = value if re.fullmatch(r"[\w.=,+-]+", value) else f'"{value}"'
    # After a space, "-1=W" would be taken for another option.
    return f"{option}={typed}" if re.match(r"-(?![0-9.]+$)", value) else f"{option} {typed}"


# -- What the user can tell a reader, and the questions that a reader asks when it must not guess.


@dataclass(frozen=True)
class ReadOptions:
    #: What bare numbers, or a lab's own stage names, mean.
    stage_codes: Mapping[str, Stage] | None = None
    stage_column: str | None = None
    #: For stages that come without times of their own.
    epoch_ms: int | None = None
    encoding: str | None = None
    #: A workbook's sheet, by its name or its number from 1.
    sheet: str | None = None
    #: Like `stage_column`, a heading or a number from 1. These three may also be `NO_COLUMN`.
    time_column: str | None = None
    duration_column: str | None = None
    end_column: str | None = None
    #: One of `TIME_UNITS`: what the values in the time column are.
    time_unit: str | None = None
    #: Whose stages to take, and which run or night, from a file that holds several.
    scorer: str | None = None
    run: str | None = None

    def flags(self) -> str:
        """The command-line options that say the same."""
        values = {name: getattr(self, name) for name in TEXT_OPTIONS} | {
            "stage_codes": ",".join(f"{c}={s}" for c, s in (self.stage_codes or {}).items()),
            "epoch": self.epoch_ms and seconds_text(self.epoch_ms),
        }
        return " ".join(flag(name, value) for name, value in values.items() if value)


NO_OPTIONS = ReadOptions()
COLUMN_OPTIONS = ("stage_column", "time_column", "duration_column", "end_column")
#: The fields of `ReadOptions` that hold a word as the user typed it.
TEXT_OPTIONS = ("sheet", *COLUMN_OPTIONS, "time_unit", "run", "scorer", "encoding")
#: Says that a table has no such column, whatever its headings suggest.
NO_COLUMN = "none"
TIME_UNITS = ("s", "ms", "min", "h", "days", "epochs", "clock", "elapsed")


class OptionNeeded(InputError):
    """The file leaves something open. The message names the option that settles it."""


class StageCodesNeeded(OptionNeeded):
    """The stages are bare numbers, and neither the file nor its format says what they mean."""

    def __init__(self, message: str, sequence: Sequence[str] = ()) -> None:
        super().__init__(message)
        #: The code of each epoch.
        self.sequence = list(sequence)

    @classmethod
    def of(cls, sequence: Sequence[str]) -> "StageCodesNeeded":
        return cls(
            f"the stages are bare numbers ({', '.join(sorted(set(sequence), key=int))}), which "
            "differ from lab to lab. Say what they mean, as in "
            "--stage-codes 0=W,1=N1,2=N2,3=N3,4=R",
            sequence,
        )


class StageColumnNeeded(OptionNeeded):
    """Several columns could hold the stage."""


def parse_stage_codes(text: str) -> dict[str, Stage]:
    """Read ``0=W,1=N1,2=N2``."""
    codes: dict[str, Stage] = {}
    for pair in filter(str.strip, re.split("[,;]", text)):
        code, _, name = (part.strip() for part in pair.partition("="))
        stage = stage_of(name, certain=True)
        if not code or not name or stage is None:
            raise InputError(
                f"--stage-codes: {quoted(pair.strip())} should be a code, '=' and one of "
                + " ".join(Stage)
            )
        if codes.setdefault(code_of(code) or code, stage) is not stage:
            raise InputError(f"--stage-codes: {code} is given two meanings")
    if not codes:
        raise InputError("--stage-codes: give pairs such as 0=W,1=N1,2=N2,3=N3,4=R")
    return codes
