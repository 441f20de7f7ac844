"""Where a reviewer draws the lines between A1, A2 and A3: an ordinal regression."""

import math
from collections.abc import Sequence

import numpy as np

from capviewer.detect.adaptation.logistic import fit_logistic
from capviewer.detect.inputs import DetectorInput
from capviewer.detect.rhythms import STEPS
from capviewer.detect.subtypes import fast_steps
from capviewer.scoring.phases import Phase, Subtype
from capviewer.scoring.rules import SUBTYPES
from capviewer.scoring.spans import Times, columns
from capviewer.signals.series import Series
from capviewer.signals.stretches import means

#: The weights of the features, and then where A2 and A3 begin. These are the default detector's:
#: the log-odds of the fast share alone, cut at 20 and 50 %.
USUAL_SUBTYPES = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, math.log(0.2 / 0.8), 0.0)
#: How firmly each keeps to its usual value.
_STIFFNESS = (1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 0.3, 0.3)


class SubtypeFeatures:
    """Saved lessons hold weights of these: any change needs a new `ReviewerModel.VERSION`."""

    def __init__(self, source: DetectorInput) -> None:
        rhythms = source.rhythms
        self._fast = 1.0 * fast_steps(source, rhythms)
        levels = rhythms.momentary_slow, rhythms.momentary_fast
        rises = rhythms.rise["alpha"], rhythms.rise["delta"]
        # One huge burst must not outvote a night of ordinary ones.
        self._levels = [np.clip(np.nan_to_num(values), -3, 5) for values in (*levels, *rises)]

    def subtypes(self, edges: Times, weights: Sequence[float]) -> list[Subtype]:
        """Of the stretches with this row of onsets and this row of ends."""
        ranks = np.searchsorted(weights[-2:], self._table(edges) @ weights[:-2])
        return [SUBTYPES[rank] for rank in ranks]

    def fitted_to(self, phases: Sequence[Phase]) -> Series:
        """Each phase says whether it is past the first cut, and whether it is past the second."""
        table = self._table(columns((p.onset_ms, p.end_ms) for p in phases))
        ranks = np.array([SUBTYPES.index(phase.subtype) for phase in phases])
        fitted = fit_logistic(
            np.hstack([np.vstack([table, table]), -np.repeat(np.eye(2), len(ranks), axis=0)]),
            np.concatenate([ranks > 0, ranks > 1]),
            np.array(USUAL_SUBTYPES),
            np.array(_STIFFNESS),
        )
        return np.append(fitted[:-2], np.sort(fitted[-2:]))

    def _table(self, edges: Times) -> Series:
        starts, stops = np.rint(edges * STEPS / 1000).astype(np.intp)
        stops = np.maximum(stops, starts + 1)
        share = np.clip(means(self._fast, starts, stops), 0.05, 0.95)
        features = [
            np.log(share / (1 - share)),
            np.log((stops - starts) / STEPS / 8),
            *(means(values, starts, stops) - 1 for values in self._levels),
        ]
        return np.stack(features, axis=1)
