"""The public function that makes one scoring of several."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from capviewer.api.inputs import Inputs, ScoringLike, StagesLike, warn
from capviewer.api.keywords import reading_keywords
from capviewer.formats.mne_io import to_annotations
from capviewer.workflow.consensus import consensus

if TYPE_CHECKING:
    from mne import Annotations


@reading_keywords
def consensus_scoring(
    *scorings: "ScoringLike | Iterable[ScoringLike]", stages: StagesLike = None, **reading: Any
) -> "Annotations":
    """Take the majority's A-phases from scorings of one night, as ``capviewer consensus`` does.

    Parameters
    ----------
    scorings : path-like, mne.Annotations or mne.io.Raw
        Two or more scorings or reviews, in any order; or one list of them.
    stages : path-like, mne.Annotations or sequence, optional
        The sleep stages. By default, those that most of the scorings have.
    **reading
        How to read the files. An `offset` is that of `stages`.

    Returns
    -------
    mne.Annotations
        The phases, with their median edges and commonest subtype, and the stages. A phase on
        which the vote is tied is a proposal, and has ``auto`` in its description. What only a
        minority marked is left out, so the CAP rate is too low if most scorers miss phases.

    Examples
    --------
    >>> anna = capviewer.read_scoring("night.truth.csv")
    >>> ben, cleo = (anna[anna.description != missed] for missed in ("MCAP-A2", "MCAP-A3"))
    >>> agreed = capviewer.consensus_scoring(anna, ben, cleo)
    >>> len(agreed) == len(anna)
    True
    """
    listed: list[Any] = []
    for each in scorings:
        listed += each if isinstance(each, list | tuple | Iterator) else [each]
    inputs = Inputs(reading, *listed, stages)
    given = [inputs.given(each, f"scoring {number}") for number, each in enumerate(listed, 1)]
    scoring = consensus(given, inputs.stages(stages), inputs.reading).loaded.scoring
    warn(scoring.warnings)
    return to_annotations(scoring, inputs.raw)
