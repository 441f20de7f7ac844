"""What an annotation's text means, and the texts that a scoring is written as."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache

from capviewer.scoring.hypnogram import Hypnogram, Stage, StageSpan
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.scoring.scoring import Event, Scoring

#: Follows the label of whatever a machine scored and no person has confirmed.
AUTOMATIC = " auto"
#: Precedes a recording's own stage or A-phase once a review has put another in its place.
REPLACED = "Replaced: "
#: Precedes the cause of a stretch that is left out of every figure.
UNSCORABLE = "Unscorable: "

#: The word "stage" in the languages of sleep labs, as `folded` spells it.
STAGE_WORDS = (
    "sleep ?stages?|stages?|schlafstadium|schlafphase|slaapstadium|stadium|stadie|stadio|stade"
    "|estadio|estagio|etapa|fase|faza|evre|стадия"
)
_PREFIX = re.compile(rf"(?:{STAGE_WORDS}|sleep|sommeil|sonno|schlaf)(?: de (?:sommeil|sueno))? ?")
_SUFFIX = re.compile(r"(?<!^no) (?:sleep stage|sleep|schlaf|stage)$")
_NREM = "(?:n|nr|nrem|non ?rem|non ?rapid eye movement)"
_DEPTH = re.compile(rf"(?:s|{_NREM}(?: sleep)?(?: stage)?(?: n)?) ?([1-4])")
#: What is left of "Stage 2 of NREM sleep".
_DEPTH_FIRST = re.compile(rf"([1-4]) (?:of )?{_NREM}")
#: NREM of no stated depth, as scored in infants and by some devices.
_ANY_NREM = ("n", "nr", "nrem", "non rem", "nonrem")
#: A scorer's doubt does not change the stage.
_DOUBT = re.compile(r" ?\((?:uncertain|unsure)\)$", re.IGNORECASE)
_DEEP = ("n3 4", "n3 n4", "s3 4", "s3 s4", "n34", "sws", "slow wave", "tiefschlaf")
_WAKE = (
    "w wk wake awake waking wakefulness s0 n0 wach eveil eveille veille veglia sveglio vigilia "
    "despierto acordado wakker waak vaken vagen valve czuwanie bdeni uyanık бодрствование "
    "覚醒 清醒 清醒期"
)
#: The two ontologies of the National Sleep Research Resource's older files.
_NSRR = {
    "sdo wakestate": Stage.W, "sdo rapideyemovementsleep": Stage.R,
    "sro wake": Stage.W, "sro rapideyemovement": Stage.R, "sro stage34sleep": Stage.N3,
    **{f"sdo nonrapideyemovementsleep n{n}": Stage(f"N{n}") for n in "1234"},
    **{f"sro stage{n}sleep": Stage(f"N{n}") for n in "1234"},
}  # fmt: skip
_NAMES = {
    **_NSRR,
    **dict.fromkeys(_WAKE.split(), Stage.W),
    **dict.fromkeys(("r", "rem", "paradoxal", "mor", "レム"), Stage.R),
    **dict.fromkeys(_DEEP, Stage.N3),
    **dict.fromkeys(("mt", "movement time", "movementtime"), Stage.MT),
    **dict.fromkeys(("unscored", "not scored", "unstaged", "no stage"), Stage.UNSCORED),
    **dict.fromkeys(("notscored", "unknownstage", "nostage"), Stage.UNSCORED),
}
#: Stages only where a stage is expected: among events, "Movement" and "Artefact" are events.
_MOVEMENT = "m mvt move movement bewegung mouvement movimento movimiento beweging"
_UNKNOWN = "? u uns ns unknown undefined unscorable a art artefact artifact artefakt none l nde"
_NAMES_IF_CERTAIN = {
    **dict.fromkeys(_MOVEMENT.split(), Stage.MT),
    **dict.fromkeys([*_UNKNOWN.split(), "n a", "na", "nan", ""], Stage.UNSCORED),
    **dict.fromkeys(_ANY_NREM, Stage.N2),
    **dict.fromkeys(("sp", "rapid eye movement"), Stage.R),
}
#: After the word "stage", numbers are those of Rechtschaffen and Kales.
_NUMBERED = {
    "0": Stage.W, "1": Stage.N1, "2": Stage.N2, "3": Stage.N3, "4": Stage.N4, "5": Stage.R,
    "i": Stage.N1, "ii": Stage.N2, "iii": Stage.N3, "iv": Stage.N4, "3 4": Stage.N3,
}  # fmt: skip
_STAGES_AFTER_PREFIX = ("?", "m", "mvt", "u", "unknown", "movement", *_ANY_NREM)
_STAGE_TEXTS = {Stage.N4: "Sleep stage 4", Stage.MT: "Movement time"}

#: The events that every sleep study has, in `folded` spelling.
_FAMILIAR = re.compile(
    r"arous|eveil|risvegl|apn|hypop|ipop|desat|spo2|snor|ronfl|schnarch|limb|leg|\bp?lms?\b|light"
    r"|art[ei]fa[ck]t|position|supine|prone|left|right|upright|rera|spindle|move|obstruct|central"
)
_CODE = re.compile(r"([+-]?[0-9]{1,3})(?:[.,]0*)?(?:[eE][+-]0+)?")
_PHASE = re.compile(r"(rejected )?(?:m?cap ?)?(?:(?:a )?(?:phase|fase) )?a ?([123])( auto)?")


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Lower-case words without accents or punctuation, so that spellings compare equal."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return " ".join(re.findall(r"[^\W_]+|\?", plain))


@lru_cache(maxsize=4096)
def code_of(label: str) -> str | None:
    """The bare stage number that this label is, in one spelling: ``2.0`` is ``2``."""
    match = _CODE.fullmatch(_DOUBT.sub("", label.strip()).replace("−", "-"))
    return str(int(match[1])) if match else None


def code_key(label: str) -> str:
    """One spelling for a stage's number or a lab's own name for it."""
    return code_of(label) or folded(label)


@lru_cache(maxsize=4096)
def stage_of(label: str, certain: bool = False) -> Stage | None:
    """The stage that a label names. `certain` says that it stands where only stages do."""
    name, prefixed = _stage_name(label)
    if prefixed and name in _NUMBERED:
        return _NUMBERED[name]
    certain = certain or (prefixed and name in _STAGES_AFTER_PREFIX)
    if depth := _DEPTH.fullmatch(name) or (prefixed and _DEPTH_FIRST.fullmatch(name)):
        return _NUMBERED[depth[1]]
    return _NAMES.get(name) or (_NAMES_IF_CERTAIN.get(name) if certain else None)


@lru_cache(maxsize=4096)
def lacks_depth(label: str) -> bool:
    """Whether a label says NREM but not which stage of it. `stage_of` gives N2 for these."""
    return _stage_name(label)[0] in _ANY_NREM


@lru_cache(maxsize=4096)
def is_automatic(label: str) -> bool:
    return _words(label).endswith(AUTOMATIC)


@lru_cache(maxsize=4096)
def phase_of(label: str) -> tuple[Subtype, Status] | None:
    """The A-phase that a label such as ``MCAP-A1``, ``CAP A2`` or ``A3`` names."""
    match = _PHASE.fullmatch(_words(label))
    if match is None:
        return None
    status = Status.REJECTED if match[1] else Status.PROPOSED if match[3] else Status.ACCEPTED
    return Subtype(f"A{match[2]}"), status


@lru_cache(maxsize=4096)
def is_familiar_event(label: str) -> bool:
    return _FAMILIAR.search(_words(label)) is not None


def says_stage(label: str) -> bool:
    """Whether a label spells out that it is a stage, as ``Stage W`` does and ``awake`` does not."""
    return _PREFIX.match(_words(label)) is not None


def stage_text(stage: Stage, automatic: bool) -> str:
    """The standard EDF+ text of a stage."""
    return _STAGE_TEXTS.get(stage, f"Sleep stage {stage}") + (AUTOMATIC if automatic else "")


def phase_text(phase: Phase) -> str:
    if phase.status is Status.REJECTED:
        return f"Rejected {phase.subtype}"
    return f"MCAP-{phase.subtype}" + (AUTOMATIC if phase.status is Status.PROPOSED else "")


def _stage_name(label: str) -> tuple[str, bool]:
    """A label without the word "stage" or "sleep", and whether it began with such a word."""
    name = _words(_DOUBT.sub("", label)).removesuffix(AUTOMATIC)
    prefix = _PREFIX.match(name)
    rest = name[prefix.end() :] if prefix else ""
    return _SUFFIX.sub("", rest or name), bool(rest)


def _words(label: str) -> str:
    """A label's folded words, without a channel or a code.

    EDF+ names a channel after ``@@``, and NSRR gives a code after ``|``.
    """
    return folded(re.split(r"@@|\|", label[:200])[0])


# -- A scoring as the annotations that EDF+ and MNE hold: each a time, a duration and a text.


def timed_texts(scoring: Scoring) -> list[Event]:
    hypnogram = scoring.hypnogram
    stages = stage_texts(hypnogram, hypnogram.spans) if hypnogram else ()
    texts = [*stages, *phase_texts(scoring.phases), *scoring.events, *unscorable_texts(scoring)]
    return sorted(texts, key=lambda text: text.onset_ms)


def phase_texts(phases: Iterable[Phase]) -> list[Event]:
    return [Event(phase.onset_ms, phase.end_ms, phase_text(phase)) for phase in phases]


def unscorable_texts(scoring: Scoring) -> list[Event]:
    return [event._replace(label=UNSCORABLE + event.label) for event in scoring.unscorable]


def stage_runs(hypnogram: Hypnogram) -> list[Event]:
    """One text for each run of a stage."""
    return [Event(a, b, stage_text(stage, hypnogram.automatic)) for a, b, stage in hypnogram.spans]


def stage_texts(hypnogram: Hypnogram, spans: Iterable[StageSpan]) -> Iterator[Event]:
    """One text an epoch, which tells a reader the epoch's length. Unscored time stays whole."""
    for onset_ms, end_ms, stage in spans:
        step = end_ms - onset_ms if stage is Stage.UNSCORED else hypnogram.epoch_ms
        starts = list(range(onset_ms, end_ms, step))
        if len(starts) > 1 and end_ms - starts[-1] < step / 2:
            del starts[-1]  # A sliver would be read back as a marker without a duration.
        for start, end in zip(starts, [*starts[1:], end_ms], strict=True):
            yield Event(start, end, stage_text(stage, hypnogram.automatic))
