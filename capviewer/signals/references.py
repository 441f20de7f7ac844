"""Notice an electrode that is stored without a reference, and find the one that it needs."""

import re

import numpy as np

from capviewer.signals.channel_names import on_scalp, sites_in
from capviewer.signals.derivations import (
    Derivation,
    detection_candidates,
    find_derivation,
    stored_derivations,
)
from capviewer.signals.recording import Recording
from capviewer.signals.survey import read_probes, slow_power

#: The names under which amplifiers store spare electrodes, on which labs put the mastoids.
_SPARE = re.compile(r"(?i)(?:EEG[-_ ]*)?(?:EXG?|AUX|REF|X|MAST(?:OID)?|[LR]M|[LR]PA)[-_ ]*[\dLR]?")
#: A reference takes away at least this share of the power, which both electrodes had in common.
_LEAST_IN_COMMON = 0.25


def states_no_reference(recording: Recording, derivation: Derivation) -> bool:
    """Whether it is one electrode of the scalp, against a reference that the file does not name."""
    sites = sites_in(recording.channels)[derivation.terms[0][0]]
    # Systems that write PSG_C4 have referenced it already.
    is_bare = sites is not None and not sites.reference and not sites.prefixed
    return is_bare and not derivation.computed


def spare_electrodes(recording: Recording, derivation: Derivation) -> list[Derivation]:
    """The channels that may be the mastoid of a bare electrode, the one across the head first."""
    sites = sites_in(recording.channels)
    spare = [
        d
        for d in stored_derivations(recording)
        if d.rate_hz == derivation.rate_hz
        and _SPARE.fullmatch(d.name)
        and recording.channels[d.terms[0][0]].to_microvolts
    ]
    own = sites[derivation.terms[0][0]]
    # By custom the left mastoid is plugged in first, and odd electrodes lie on the left.
    if own and on_scalp(own.active) and own.active[-1] in "13579":
        spare[:2] = spare[1::-1]
    return spare


def against_spares(recording: Recording) -> list[Derivation]:
    """Derivations to offer the user: the first bare electrodes against each likely mastoid."""
    bare = [d for d in detection_candidates(recording) if states_no_reference(recording, d)]
    names = (f"{d.name}-{ear.name}" for d in bare[:2] for ear in spare_electrodes(recording, d)[:2])
    return [found for name in names if (found := find_derivation(recording, name))]


def likely_reference(recording: Recording, derivation: Derivation) -> str | None:
    """The name of the first spare electrode that shares much of a bare electrode's signal."""
    spare = spare_electrodes(recording, derivation)
    if not spare:
        return None
    own, *others = read_probes(recording, [d.terms[0][0] for d in (derivation, *spare)])
    before = np.median(slow_power(own, derivation.rate_hz))
    for channel, probes in zip(spare, others, strict=True):
        after = np.median(slow_power(own - probes, derivation.rate_hz))
        if after < (1 - _LEAST_IN_COMMON) * before:
            return channel.name
    return None
