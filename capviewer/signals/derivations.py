"""Derivations such as C4-A1: found in a recording, or computed from its other channels."""

import re
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from capviewer.signals.channel_names import (
    kind_of,
    numbered_electrodes,
    on_scalp,
    place_of,
    sites_in,
    sites_of,
)
from capviewer.signals.errors import SignalError
from capviewer.signals.recording import Recording, Samples

#: For detection, best first: the papers' leads, then those nearest to them. LE is linked ears.
#: On a research cap, TP9 and TP10 lie on the mastoids.
_TO_AN_EAR = (
    "C4-A1", "C4-LE", "C3-A2", "C3-LE", "C4-A2", "C3-A1", "F4-A1", "F3-A2", "Cz-A1", "Cz-A2",
    "C4-TP9", "C3-TP10",
)  # fmt: skip
_BIPOLAR = ("F4-C4", "F3-C3", "Fpz-Cz", "C4-P4", "C3-P3")
_BARE = ("C4", "C3", "Cz", "F4", "F3", "Fz")
#: Where there is nothing central: from the forehead to the other ear, as on a headband.
_FOREHEAD = ("AF8-TP9", "AF7-TP10", "Fp2-A1", "Fp1-A2")
#: Regions of the scalp, by how well they show A-phases.
_REGIONS = ("C", "FC", "F", "CP", "AF", "FP", "P", "FT", "T", "PO", "O")
#: By the number of electrodes, those of BioSemi's caps that lie nearest to C4-A1 and to C3-A2.
_BIOSEMI = {
    64: (("B18", "A24"), ("A13", "B29")),
    128: (("B22", "D32"), ("D19", "B10")),
    160: (("C7", "E32"), ("E4", "B10")),
    256: (("C23", "G32"), ("G16", "B30")),
}
#: One electrode against the mean of two, as in ``C4-A1+A2`` or ``C4-(EXG1+EXG2)/2``.
_AGAINST_TWO = re.compile(r"(?i)(.+?)\s*-\s*(?:avg|mean)?\(?([^()+,]+)[+,]([^()+,]+?)\)?(?:/2)?")
#: Slower channels cannot hold the alpha and sigma bands.
MIN_EEG_RATE_HZ = 32.0
_COMMON_REFERENCE = ""


@dataclass(frozen=True)
class Derivation:
    """A weighted sum of stored channels that share a rate."""

    name: str
    #: Each channel's index and weight: +1 or -1, or a half of that for linked ears.
    terms: tuple[tuple[int, float], ...]
    rate_hz: float
    kind: str

    @property
    def computed(self) -> bool:
        return len(self.terms) > 1 or self.terms[0][1] < 0

    def formula(self, names: Sequence[str]) -> str:
        """How it is computed from the channels of these `names`, as in ``+ (C4) − ½ (A1)``."""
        return " ".join(
            f"{'+' if weight > 0 else '−'} {'' if abs(weight) == 1 else '½ '}({names[index]})"
            for index, weight in self.terms
        )


def read_derivations(
    recording: Recording, derivations: Sequence[Derivation], start_s: float, stop_s: float
) -> list[Samples]:
    """Each derivation's samples in µV, reading every channel only once."""
    indices = sorted({index for derivation in derivations for index, _ in derivation.terms})
    channels = dict(zip(indices, recording.read(indices, start_s, stop_s), strict=True))
    signals = []
    for derivation in derivations:
        (first, first_weight), *others = derivation.terms
        total = channels[first] * np.float32(first_weight)
        for index, weight in others:
            total += channels[index] * np.float32(weight)
        signals.append(total)
    return signals


def stored_derivations(recording: Recording) -> list[Derivation]:
    """Every readable channel, as it is stored."""
    numbered = numbered_electrodes(recording.channels)
    return [
        Derivation(
            name, ((index, 1),), channel.rate_hz, "eeg" if index in numbered else kind_of(channel)
        )
        for index, (name, channel) in enumerate(
            zip(recording.names, recording.channels, strict=True)
        )
        if not channel.problem
    ]


def eeg_derivations(recording: Recording) -> list[Derivation]:
    """The stored channels that are EEG and fast enough to analyse."""
    return [
        d for d in stored_derivations(recording) if d.kind == "eeg" and d.rate_hz >= MIN_EEG_RATE_HZ
    ]


def find_derivation(recording: Recording, name: str) -> Derivation | None:
    """The channel with this name in any spelling, else the sum of channels that gives it."""
    stored = stored_derivations(recording)
    for fold in (str, str.casefold):
        for derivation in stored:
            if fold(derivation.name) == fold(name.strip()):
                return derivation
    sites = sites_of(name)
    by_label = sites is None or numbered_electrodes(recording.channels)
    if by_label and (found := _difference_of_labels(stored, name)):
        return found
    if sites is None:
        two = _AGAINST_TWO.fullmatch(name.strip())
        return _against_two(recording, *map(str.strip, two.groups())) if two else None
    target = place_of(sites.active), place_of(sites.reference or _COMMON_REFERENCE)
    rates = sorted({d.rate_hz for d in stored}, reverse=True)
    routes = [_route(recording, [d for d in stored if d.rate_hz == r], *target) for r in rates]
    found = min(filter(None, routes), key=lambda d: len(d.terms), default=None)
    if found is None and target[1] == "LE":
        found = _against_two(recording, sites.active, "A1", "A2")
        return found or _against_two(recording, sites.active, "TP9", "TP10")
    return found


def require_derivation(recording: Recording, name: str) -> Derivation:
    derivation = find_derivation(recording, name)
    if derivation is not None:
        return derivation
    for known, channel in zip(recording.names, recording.channels, strict=True):
        if channel.problem and known.casefold() == name.casefold():
            raise SignalError(f"{_prefix(recording)}channel {known} is broken: {channel.problem}")
    raise SignalError(
        f"{_prefix(recording)}there is no channel {name}, and it cannot be computed from: "
        + ", ".join(recording.names)
    )


def detection_candidates(recording: Recording) -> list[Derivation]:
    """The derivations that detection could use, the best first, going by their labels alone."""
    found = [*usual_derivations(recording), *_guesses(recording)]
    unique: dict[tuple[tuple[int, float], ...], Derivation] = {}
    stored = eeg_derivations(recording)
    for derivation in (
        *found,
        *(stored if numbered_electrodes(recording.channels) else _ranked(stored)),
    ):
        unique.setdefault(derivation.terms, derivation)
    return list(unique.values())


def usual_derivations(recording: Recording) -> list[Derivation]:
    """The central and frontal derivations that the recording gives, the best first."""
    if numbered_electrodes(recording.channels):
        return [d for d in _found(recording, _TO_AN_EAR) if not d.computed]
    # Systems that write PSG_C4 have referenced it to an ear already, and store no ear.
    prefixed = any((sites := sites_of(c.label)) and sites.prefixed for c in recording.channels)
    # Ears that are linked only here need both to be good, so they come after the single ones.
    to_an_ear = sorted(
        _found(recording, _TO_AN_EAR), key=lambda d: any(abs(w) != 1 for _, w in d.terms)
    )
    return to_an_ear + _found(recording, _BARE + _BIPOLAR if prefixed else _BIPOLAR + _BARE)


def channel_guess(recording: Recording, chosen: Derivation | None = None) -> str | None:
    """A warning if `chosen`, by default the first candidate, is a guess by its labels."""
    stored = eeg_derivations(recording)
    if len(stored) < 2:
        return None
    candidates = detection_candidates(recording)
    chosen = chosen or candidates[0]
    if chosen in usual_derivations(recording):
        return None
    if numbered_electrodes(recording.channels):
        return (
            "The cap's electrodes are numbered, and their labels do not say where they lie, so "
            f"detecting on {chosen.name} is a guess. Look up those nearest to C4 and to the left "
            f'mastoid, and name them as in --channel "{stored[-1].name}-{stored[0].name}".'
        )
    if _electrode_rank(chosen.name) < len(_BARE):
        return None
    cause = "The labels do not say which EEG channel is C4-A1"
    if all(sites_of(recording.channels[d.terms[0][0]].label) for d in stored):
        cause = "CAP is scored on a central derivation, and there is none to use"
    others = [d.name for d in candidates if d != chosen]
    listed = ", ".join(others[:8]) + (", …" if len(others) > 8 else "")
    return (
        f"{cause}, so detecting on {chosen.name} is a guess. The others are {listed}. "
        "Choose with --channel."
    )


def _found(recording: Recording, names: Sequence[str]) -> list[Derivation]:
    found = (find_derivation(recording, name) for name in names)
    return [d for d in found if d and d.kind == "eeg" and d.rate_hz >= MIN_EEG_RATE_HZ]


def _guesses(recording: Recording) -> list[Derivation]:
    """What comes nearest to the usual derivations on a headband or a numbered cap."""
    numbered = numbered_electrodes(recording.channels)
    if not numbered:
        is_central = any(_electrode_rank(d.name) < len(_BARE) for d in eeg_derivations(recording))
        return [] if is_central else _found(recording, _FOREHEAD)
    names = recording.names
    labels = {number: names[index] for index, number in numbered.items()}
    pairs = [pair for pair in _BIOSEMI.get(len(labels), ()) if set(pair) <= set(labels)]
    return _found(recording, [f"{labels[active]}-{labels[ear]}" for active, ear in pairs])


def _ranked(stored: list[Derivation]) -> list[Derivation]:
    """Sort stored channels: central leads first, and among bare labels the cohorts' C4."""
    bare = [re.sub(r"[\W_]", "", d.name.upper()) for d in stored]
    # MESA records Fz-Cz, Cz-Oz and C4-M1 in this order. In SHHS, EEG is C4-A1 and EEG(sec) C3-A2.
    usual = "EEG3" if sorted(bare) == ["EEG1", "EEG2", "EEG3"] else "EEG"
    ranks = [
        (_electrode_rank(d.name), name != usual, _region_rank(d.name))
        for d, name in zip(stored, bare, strict=True)
    ]
    return [stored[i] for i in sorted(range(len(stored)), key=ranks.__getitem__)]


def _electrode_rank(label: str) -> int:
    sites = sites_of(label)
    named = [sites.active.upper()] if sites else re.split(r"[\W_]+", label.upper())
    return next((i for i, e in enumerate(_BARE) if e.upper() in named), len(_BARE))


def _region_rank(label: str) -> int:
    """A sort key by region. An ear or a mastoid comes after labels that name no electrode."""
    sites = sites_of(label)
    if sites is None:
        return len(_REGIONS)
    region = sites.active.upper().rstrip("Z0123456789")
    return _REGIONS.index(region) if region in _REGIONS else len(_REGIONS) + 1


def detection_derivation(recording: Recording, name: str | None = None) -> Derivation:
    """The named derivation, else the first candidate. Its signal is not looked at."""
    if name:
        derivation = require_derivation(recording, name)
        if derivation.rate_hz < MIN_EEG_RATE_HZ:
            raise SignalError(
                f"{_prefix(recording)}{derivation.name} is sampled at {derivation.rate_hz:g} Hz, "
                "which is too slow to be EEG"
            )
        return derivation
    candidates = detection_candidates(recording)
    if not candidates:
        raise SignalError(
            f"{_prefix(recording)}no channel is named as EEG. Choose one (--channel) of: "
            + ", ".join(recording.names)
        )
    return candidates[0]


def _route(
    recording: Recording, stored: list[Derivation], active: str, reference: str
) -> Derivation | None:
    """The shortest chain of channels from one electrode to the other.

    Each channel links two electrodes, so C4-Cz and M1-Cz give C4-M1, as do F4-C4 and F4-M1.
    """
    links: dict[str, list[tuple[str, Derivation, int]]] = {}
    spelling: dict[str, str] = {}
    all_sites = sites_in(recording.channels)
    for derivation in stored:
        index = derivation.terms[0][0]
        channel, sites = recording.channels[index], all_sites[index]
        if sites is None:
            continue
        ends = [sites.active, sites.reference or _COMMON_REFERENCE]
        plus, minus = map(place_of, ends)
        spelling = {plus: ends[0], minus: ends[1]} | spelling
        if (plus, minus) == (active, reference):
            in_label = sites == sites_of(channel.label)
            return derivation if in_label else replace(derivation, name="-".join(ends))
        if channel.to_microvolts is not None:
            links.setdefault(plus, []).append((minus, derivation, 1))
            links.setdefault(minus, []).append((plus, derivation, -1))
    routes: dict[str, tuple[tuple[int, float], ...]] = {active: ()}
    queue = deque([active])
    while queue:
        here = queue.popleft()
        for there, derivation, sign in links.get(here, []):
            if there not in routes:
                routes[there] = (*routes[here], (derivation.terms[0][0], sign))
                queue.append(there)
    if not routes.get(reference):
        return None
    name = "-".join(filter(None, (spelling[active], spelling[reference])))
    kind = "eeg" if on_scalp(active) or active.startswith("A") else "eog"
    return Derivation(name, routes[reference], stored[0].rate_hz, kind)


def _against_two(recording: Recording, active: str, left: str, right: str) -> Derivation | None:
    """One electrode against the mean of two others, such as linked mastoids."""
    one, other = (find_derivation(recording, f"{active}-{ear}") for ear in (left, right))
    if one is None or other is None or one.rate_hz != other.rate_hz:
        return None
    weights: defaultdict[int, float] = defaultdict(float)
    for index, weight in (*one.terms, *other.terms):
        weights[index] += weight / 2
    if (sites := sites_of(one.name)) and (others := sites_of(other.name)):
        active, left, right = sites.active, sites.reference or left, others.reference or right
    terms = tuple((index, weight) for index, weight in weights.items() if weight)
    return Derivation(f"{active}-({left}+{right})/2", terms, one.rate_hz, one.kind)


def _difference_of_labels(stored: list[Derivation], name: str) -> Derivation | None:
    """``Chin1 - Chin2``: one stored channel minus another, whatever they are called."""
    by_name = {d.name.casefold(): d for d in stored}
    for cut in (i for i, letter in enumerate(name) if letter == "-"):
        plus = by_name.get(name[:cut].strip().casefold())
        minus = by_name.get(name[cut + 1 :].strip().casefold())
        if plus and minus and plus.rate_hz == minus.rate_hz:
            terms = (plus.terms[0], (minus.terms[0][0], -1))
            return Derivation(name.strip(), terms, plus.rate_hz, plus.kind)
    return None


def _prefix(recording: Recording) -> str:
    return f"{recording.path.name}: " if recording.path else ""
