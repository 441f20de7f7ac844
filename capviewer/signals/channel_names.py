"""What a channel's label means, across the spellings that labs and devices use."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from capviewer.signals.recording import Channel

_SCALP = r"(?:FP|AF|FC|FT|CP|TP|PO|F|C|T|P|O)(?:10|[1-9]|Z)"
_SITE = rf"{_SCALP}|[AM][12]|E[12]|[LR]OC"
#: Names for "the amplifier's own reference": such a channel is one bare electrode.
_COMMON = r"REF\d?|G2|GND"
#: References that are real, but no single electrode.
_LINKED_EARS = r"CLE|LER|LE|LM|A12|M12|LINKED[ _]?(?:EAR|MASTOID)S?|\(?[AM]1[+, ]*[AM]2\)?(?:/2)?"
_POOLED = rf"AVG?|CAR|AR|{_LINKED_EARS}"
_LABEL = re.compile(rf"({_SITE})(?:[-:_/ ]*(?:({_POOLED})|({_SITE})|{_COMMON}))?")
_TYPE_WORD = re.compile(r"^(?:EEG|EOG|POL)[-:_ ]*|[-:_ ]+(?:EEG|EOG)$")
#: What a vendor puts before the electrodes, as in ``PSG_C4`` or ``EEG1 C4-A1``.
_VENDOR_PREFIX = re.compile(rf"(?!(?:{_SITE})(?![A-Z0-9]))([A-Z0-9]+)[-:_. ]+(.+)")
#: After a prefix, these are likelier a probe's number, or oxygen, than an electrode.
_NO_ELECTRODE = re.compile(r".*[^A-Z0-9][CFPT][12]|(?:S[AP]|FI|ET|TC|PA?|C)[^A-Z0-9]+O2")

#: An electrode of a cap that is numbered in banks, such as BioSemi's B22 or EGI's E104.
_NUMBERED = re.compile(r"(?:EEG[-_ ]*|\d-)?([A-H])(\d{1,3})")
#: The 10-10 system has no more than this many under one letter.
_LARGEST_ROW = 10
#: How headers describe a reference in words.
_REFERENCE_WORDS = {
    "LEFT MASTOID": "M1", "RIGHT MASTOID": "M2", "LEFT EAR": "A1", "RIGHT EAR": "A2",
    "MASTOIDS": "LM", "TP9 TP10": "LM", "AVERAGE": "AVG",
}  # fmt: skip

#: Electrodes at one place under two names. Mastoid and ear are interchangeable in sleep scoring.
_SAME_PLACE = {
    "M1": "A1", "M2": "A2", "T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6",
    "LOC": "E1", "ROC": "E2",
}  # fmt: skip
#: The CAP Sleep Database's misprints of the frontopolar pairs.
_MISPRINTS = {("F2", "F4"): "FP2", ("F1", "F3"): "FP1"}

_KIND_WORDS = {
    # Profusion stores each amplifier's offset as a channel, such as MESA's EEG1_Off.
    "other": r"\bIMP|IMP[EÉ]DAN|_OFF$",
    "eog": r"EOG|\b[LR]OC\b",
    "emg": r"EMG|CHIN|MENT|KINN",
    "ecg": r"ECG|EKG",
    "eeg": r"EEG",
}


@dataclass(frozen=True)
class Sites:
    """The electrodes of a channel. Without a reference, it lies against the amplifier's own."""

    active: str
    reference: str | None
    #: A vendor's prefix came before them.
    prefixed: bool = False


@lru_cache(maxsize=2048)
def place_of(electrode: str) -> str:
    """One spelling for each place on the head."""
    name = electrode.upper()
    return "LE" if re.fullmatch(_LINKED_EARS, name) else _SAME_PLACE.get(name, name)


@lru_cache(maxsize=2048)
def sites_of(label: str) -> Sites | None:
    """The electrodes that a label such as ``EEG C4-M1``, ``C4A1`` or ``C4:A1`` names."""
    name = label.upper().strip(" .")
    plain = _LABEL.fullmatch(_TYPE_WORD.sub("", name))
    match = plain or _after_prefix(name)
    if match is None:
        return None
    active, reference = match[1], match[2] or match[3]
    active = _MISPRINTS.get((active, reference), active)
    return Sites(spelt(active), spelt(reference) if reference else None, prefixed=not plain)


@lru_cache(maxsize=8)
def sites_in(channels: tuple[Channel, ...]) -> tuple[Sites | None, ...]:
    """Each channel's electrodes, by its label and by the reference that the header states."""
    numbered = numbered_electrodes(channels)
    return tuple(None if i in numbered else _with_reference(c) for i, c in enumerate(channels))


def numbered_electrodes(channels: Sequence[Channel]) -> dict[int, str]:
    """The channels of a cap that only numbers its electrodes, so that its C4 is not C4."""
    return _numbered(tuple(channel.label for channel in channels))


@lru_cache(maxsize=16)
def _numbered(labels: tuple[str, ...]) -> dict[int, str]:
    matches = {i: m for i, label in enumerate(labels) if (m := _NUMBERED.fullmatch(label.upper()))}
    names = {i: f"{match[1]}{int(match[2])}" for i, match in matches.items()}
    banks = Counter(name[0] for name in set(names.values()))
    return {i: name for i, name in names.items() if banks[name[0]] > _LARGEST_ROW}


def _with_reference(channel: Channel) -> Sites | None:
    sites = sites_of(channel.label)
    if sites is None or sites.reference or not channel.reference:
        return sites
    words = " ".join(re.findall(r"[A-Z0-9]+", channel.reference.upper()))
    return sites_of(f"{sites.active}-{_REFERENCE_WORDS.get(words, channel.reference)}") or sites


def _after_prefix(name: str) -> re.Match[str] | None:
    parts = _VENDOR_PREFIX.fullmatch(name)
    if parts is None or _NO_ELECTRODE.fullmatch(name):
        return None
    if any(re.search(_KIND_WORDS[kind], parts[1]) for kind in ("other", "emg", "ecg")):
        return None
    return _LABEL.fullmatch(_TYPE_WORD.sub("", parts[2]))


def on_scalp(electrode: str) -> bool:
    return re.fullmatch(_SCALP, electrode.upper()) is not None


@lru_cache(maxsize=2048)
def kind_of(channel: Channel) -> str:
    """The kind of a channel: ``eeg``, ``eog``, ``emg``, ``ecg`` or ``other``."""
    if channel.declared_kind not in (None, "eeg"):
        return str(channel.declared_kind)
    sites = sites_of(channel.label)
    if sites and place_of(sites.active) in ("E1", "E2"):
        return "eog"
    for kind, words in _KIND_WORDS.items():
        if re.search(words, channel.label.upper()):
            return kind
    return "eeg" if sites or channel.declared_kind else "other"


def spelt(electrode: str) -> str:
    """An upper-case name as the 10-20 system writes it: Fp2, Cz."""
    return electrode.replace("FP", "Fp").replace("Z", "z")
