"""What the import preview says about a file. It has fields where a command has options."""

import re

from capviewer.errors import InputError
from capviewer.formats.options import StageCodesNeeded, listed
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import live
from capviewer.wording import counted, duration
from capviewer.workflow.importing.previewing import Preview

_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z-])")


def remarks(preview: Preview) -> list[str]:
    """What stands in the way, or else what was guessed, repaired or left out."""
    result, lines = preview.result, []
    if isinstance(result, StageCodesNeeded) or (preview.unnamed_codes and preview.drawn.hypnogram):
        numbers = listed(sorted(preview.unnamed_codes, key=int))
        lines = [
            f"Still without a meaning: {numbers}. Labs differ: 4 is REM in one, N4 in the next."
        ]
    elif isinstance(result, InputError):
        cause = re.sub(rf"^{re.escape(preview.path.name)}(?:: |(?= ))", "", str(result))
        cause = _without_options(f"it{cause}" if cause.startswith(" ") else cause).rstrip(".")
        advice = "Change the choices below."
        if preview.misfits:
            advice = "If they belong together, change the epoch or the offset, or keep the offset."
        lines = [f"{cause[:1].upper()}{cause[1:]}. {advice}"]
    else:
        guesses = [guess.text for guess in preview.findings.guesses]
        lines = [_without_options(text) for text in dict.fromkeys([*guesses, *result.warnings])]
    if preview.recalled:
        lines.insert(0, "The choices are those that you made for another file of this shape.")
    return list(filter(None, lines)) or ["Check that the stages fit the spectrogram."]


def summary(preview: Preview) -> str:
    """The time in each stage, and where the stages lie."""
    scoring = preview.drawn
    parts = []
    if hypnogram := scoring.hypnogram:
        names = {Stage.UNSCORED: "unscored"}
        times = [(names.get(s, s.value), ms) for s, ms in hypnogram.stage_ms.items() if ms]
        parts += [
            ", ".join(f"{name} {ms / 60_000:.1f}" for name, ms in times) + " min.",
            f"The stages run from {duration(hypnogram.start_ms)} to {duration(hypnogram.end_ms)}.",
        ]
    if scoring.phases:
        parts.append(f"{counted(len(live(scoring.phases)), 'A-phase')}.")
    parts.append(f"The recording lasts {duration(preview.recording.duration_ms)}.")
    return " ".join(parts)


def _without_options(text: str) -> str:
    first, *rest = _SENTENCE_END.split(text)
    return " ".join([first, *(sentence for sentence in rest if "--" not in sentence)])
