"""The public functions that fit detectors to scored nights, and measure them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from capviewer.api.inputs import Inputs, PathLike, RecordingLike, ScoringLike, StagesLike, warn
from capviewer.api.keywords import reading_keywords
from capviewer.workflow.night import open_night
from capviewer.workflow.scoring_files import ImportOptions


@reading_keywords
def train_model(
    folder: PathLike,
    method: str,
    path: PathLike,
    *,
    channel: str | None = None,
    full_grid: bool = False,
    paper_recipe: bool = False,
    plot: "PathLike | None" = None,
    overwrite: bool = False,
    units: Mapping[str, str] | None = None,
    reviewer: str | None = None,
    **reading: Any,
) -> None:
    """Fit a method to the scored nights of a folder, as ``capviewer train`` does.

    Parameters
    ----------
    folder : path-like
        Recordings, each with a scoring or a review beside it.
    method : str
        A trainable method, as for ``--method``.
    path : path-like
        The model file to write, ending in ``.h5``.
    channel : str, optional
        The derivation to analyse. By default C4-A1, else the best EEG.
    full_grid : bool
        Search the method's settings as widely as its paper did.
    paper_recipe : bool
        Train as the paper did, without calibrating scale and threshold to the CAP rate.
    plot : path-like, optional
        A ``.pdf`` or ``.png`` file for the curves of the search.
    overwrite : bool
        Replace a file that is no earlier output. A recording or a review never is.
    units : dict, optional
        The true unit of each channel whose file states a wrong one, as in ``{"C4-A1": "mV"}``.
    reviewer : str, optional
        Whose reviews to use, where a night has several.
    **reading
        How to read the scorings and stages.

    Examples
    --------
    >>> capviewer.train_model("scored", "lda", "lda.h5")
    >>> from pathlib import Path
    >>> Path("lda.h5").is_file()
    True
    """
    from capviewer.detect.classifiers.base import Procedure
    from capviewer.workflow.training import Corpus, train_on

    corpus = Corpus(Path(folder), channel, ImportOptions.given(**reading), reviewer, units or {})
    how = Procedure(full_grid, calibrated=not paper_recipe)
    train_on(
        corpus,
        method,
        Path(path),
        how,
        warn=_warn,
        plot=Path(plot) if plot else None,
        overwrite=overwrite,
    )


@reading_keywords
def evaluate_methods(
    folder: PathLike,
    methods: str | Sequence[str] = "default",
    *,
    channel: str | None = None,
    full_grid: bool = False,
    paper_recipe: bool = False,
    guided: int | None = None,
    cut_phases: bool = False,
    plot: "PathLike | None" = None,
    overwrite: bool = False,
    units: Mapping[str, str] | None = None,
    reviewer: str | None = None,
    **reading: Any,
) -> dict[str, Any]:
    """Measure methods on each subject after training on the others, as ``capviewer evaluate`` does.

    Parameters
    ----------
    folder : path-like
        Recordings, each with a scoring or a review beside it.
    methods : str or sequence of str
        The methods to measure, as for ``--method``, or ``"all"``.
    channel : str, optional
        The derivation to analyse. By default C4-A1, else the best EEG.
    full_grid : bool
        Search each method's settings as widely as its paper did.
    paper_recipe : bool
        Train as the paper did, without calibrating scale and threshold to the CAP rate.
    guided : int, optional
        Also try the guided review: each night's own scoring gives this many answers.
    cut_phases : bool
        Also run the test of Khan et al. 2013 on the scorer's own A- and B-phases.
    plot : path-like, optional
        A ``.pdf`` or ``.png`` file for Bland-Altman plots and ROC curves.
    overwrite : bool
        Replace a file that is no earlier output. A recording or a review never is.
    units : dict, optional
        The true unit of each channel whose file states a wrong one, as in ``{"C4-A1": "mV"}``.
    reviewer : str, optional
        Whose reviews to use, where a night has several.
    **reading
        How to read the scorings and stages.

    Returns
    -------
    dict
        The keys of ``capviewer evaluate --json``.

    Examples
    --------
    >>> figures = capviewer.evaluate_methods("scored", ["default", "threshold"])
    >>> list(figures["methods"])
    ['default', 'threshold']
    """
    from capviewer.detect.classifiers.base import Procedure
    from capviewer.workflow.training import Corpus, evaluate_on

    corpus = Corpus(Path(folder), channel, ImportOptions.given(**reading), reviewer, units or {})
    how = Procedure(full_grid, calibrated=not paper_recipe)
    named = [methods] if isinstance(methods, str) else methods
    return evaluate_on(
        corpus,
        named,
        how,
        guided,
        cut_phases,
        warn=_warn,
        plot=Path(plot) if plot else None,
        overwrite=overwrite,
    ).to_json()


@reading_keywords
def learn_model(
    recording: RecordingLike,
    scoring: ScoringLike,
    reviewed_s: Sequence[tuple[float, float]],
    path: PathLike,
    stages: StagesLike = None,
    *,
    channel: str | None = None,
    overwrite: bool = False,
    units: Mapping[str, str] | None = None,
    reviewer: str | None = None,
    **reading: Any,
) -> dict[str, Any]:
    """Learn how a scorer scores from the stretches that they went through, and save the model.

    Parameters
    ----------
    recording : path-like or mne.io.Raw
        The night.
    scoring : path-like, mne.Annotations or mne.io.Raw
        The scorer's A-phases.
    reviewed_s : sequence of (float, float)
        The start and end, in seconds, of each stretch that the scorer went through.
    path : path-like
        The model file to write, ending in ``.h5``.
    stages : path-like, mne.Annotations or sequence, optional
        The sleep stages, as for `detect_phases`.
    channel : str, optional
        The derivation to analyse. By default C4-A1, else the best EEG.
    overwrite : bool
        Replace a file that is no earlier model. A recording or a review never is.
    units : dict, optional
        The true unit of each channel whose file states a wrong one, as in ``{"C4-A1": "mV"}``.
    reviewer : str, optional
        Whose review to read, if `scoring` is a night with several.
    **reading
        How to read the scoring and the stages.

    Returns
    -------
    dict
        ``improved``, whether cross-validation shows a gain, and a ``summary`` in words.

    Examples
    --------
    >>> lesson = capviewer.learn_model("night.edf", "night.truth.csv", [(0, 1800)], "own.h5")
    >>> sorted(lesson)
    ['improved', 'summary']
    """
    from capviewer.workflow.training import learn_from

    inputs = Inputs(reading, recording, scoring, stages)
    given = inputs.given(recording, "recording")
    night = open_night(given, inputs.stages(stages), inputs.reading, units)
    own = inputs.reading if stages is None else inputs.reading.for_other_files()
    seen = [(round(1000 * start), round(1000 * end)) for start, end in reviewed_s]
    scored = inputs.given(scoring, "scoring")
    lesson, warnings = learn_from(
        night, scored, seen, Path(path), own, reviewer, channel, overwrite
    )
    warn(warnings)
    return {"improved": lesson.improved, "summary": lesson.summary}


def _warn(message: str) -> None:
    warn([message])
