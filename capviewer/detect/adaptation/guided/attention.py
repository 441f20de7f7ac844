"""Whether the reviewer marks every phase in a question, or only judges its outline.

Many people just accept or reject the outline. Their silence on the rest of a stretch would teach
the model that faint phases never count, so they are asked about one place at a time instead.
"""

from collections.abc import Sequence

import numpy as np

from capviewer.detect.adaptation.guided.chances import Chances, fit_chances
from capviewer.detect.adaptation.guided.features import usual_chances
from capviewer.detect.adaptation.guided.findings import Findings
from capviewer.detect.adaptation.guided.places import Places
from capviewer.scoring.spans import Span, columns
from capviewer.signals.series import Mask, Series

#: A reviewer is hurried once this many phases were to be expected beside the outlines, and none
#: was marked. That happens to a thorough one about once in 50 nights...
_EXPECTED = 4
#: ...and each phase that the reviewer did mark there raises that number by this much.
_EXCUSED = 3


def chances_if_hurried(
    places: Places, features: Series, findings: Findings, asked: Sequence[Span]
) -> Chances | None:
    """What the outlines alone teach, if the reviewer overlooks the phases beside them."""
    usual = usual_chances(features)
    beside = _beside_outlines(places, usual, asked) & findings.examined
    enough = _EXPECTED + _EXCUSED * np.count_nonzero(findings.holds_phase & beside)
    if 2 * usual[beside].sum() < enough:  # plainly thorough, which spares a fit
        return None
    chances = fit_chances(features, findings.holds_phase, findings.examined & ~beside)
    return chances if chances.probability[beside].sum() >= enough else None


def _beside_outlines(places: Places, usual: Series, asked: Sequence[Span]) -> Mask:
    """The places in the asked stretches, but for the one in each that was outlined."""
    starts, ends = columns(sorted(asked))
    question = starts.searchsorted(places.middles, side="right") - 1
    inside = np.flatnonzero(places.middles < np.append(ends, 0)[question])
    ranked = inside[np.lexsort((-usual[inside], question[inside]))]
    beside = np.zeros(len(places), dtype=bool)
    beside[ranked[1:][np.diff(question[ranked]) == 0]] = True
    return beside
