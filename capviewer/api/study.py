"""The public functions that sum up a study."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from capviewer.api.inputs import PathLike, rules_of, warn
from capviewer.api.keywords import reading_keywords
from capviewer.workflow.parameters import LightsChoice, ParameterOptions
from capviewer.workflow.scoring_files import ImportOptions
from capviewer.workflow.study import Study, StudyOutputs, run_study
from capviewer.workflow.study_night import StudyOptions
from capviewer.workflow.study_table import rows_of


@reading_keywords
def study_table(
    nights: "PathLike | Iterable[PathLike]",
    path: "PathLike | None" = None,
    *,
    reference: "PathLike | None" = None,
    plot: "PathLike | None" = None,
    pairs: "PathLike | None" = None,
    stages: "PathLike | None" = None,
    rules: str = "parma",
    accepted_only: bool = False,
    lights: bool | None = None,
    lights_off: str | float | None = None,
    lights_on: str | float | None = None,
    reviewer: str | None = None,
    overwrite: bool = False,
    anonymise: bool = False,
    **reading: Any,
) -> list[dict[str, Any]]:
    """Compute a row of CAP parameters for each night of a study, as ``capviewer stats`` does.

    Parameters
    ----------
    nights : path-like or iterable of path-like
        A folder, or several folders, recordings or scorings. A night's row comes from its
        consensus, else its review, else its scoring.
    path : path-like, optional
        Also write the table to this ``.csv`` or ``.xlsx`` file.
    reference : path-like, optional
        A folder with a second scoring of the nights, under the same names.
    plot : path-like, optional
        Write the Bland-Altman plot of the nights that have two scorings: ``.pdf`` or ``.png``.
    pairs : path-like, optional
        Write the table of the pairs of scorers, which `study_agreement` returns.
    stages : path-like, optional
        The sleep stages, if all the scorings are of one night.
    rules : {"parma", "strict"}
        The rule set that chains A-phases into sequences.
    accepted_only : bool
        Leave out the phases that nobody has reviewed.
    lights : bool, optional
        True: analyse from the scored lights off to lights on. False: the whole night. By default,
        the whole night unless its review sets a window.
    lights_off, lights_on : str or float, optional
        For every night: a time such as ``"23:10"``, or seconds from the start.
    reviewer : str, optional
        Whose review comes first, where a night has several.
    overwrite : bool
        Replace a file that is not an earlier table or plot. Never a recording or a review.
    anonymise : bool
        Give codes in place of the names of nights and people, and no names of files.
    **reading
        How to read the files.

    Returns
    -------
    list of dict
        The rows, ready for ``pandas.DataFrame``. A night that cannot be read has the ``status``
        ``"failed"``, and its ``message`` says why.

    Examples
    --------
    >>> rows = capviewer.study_table("scored", "study.csv")
    >>> [(row["night"], row["state"]) for row in rows]
    [('n1', 'complete'), ('n2', 'complete')]
    >>> all(0 <= row["cap_rate_pct"] < 100 for row in rows)
    True
    """
    counting = ParameterOptions(
        rules_of(rules), accepted_only, LightsChoice(lights, lights_off, lights_on)
    )
    options = StudyOptions(counting, ImportOptions.given(**reading), reviewer, _path(stages))
    outputs = StudyOutputs(_path(path), _path(plot), _path(pairs), overwrite, anonymise)
    return rows_of(_study(nights, options, reference, outputs).nights)


@reading_keywords
def study_agreement(
    nights: "PathLike | Iterable[PathLike]",
    path: "PathLike | None" = None,
    *,
    reference: "PathLike | None" = None,
    rules: str = "parma",
    lights: bool | None = None,
    lights_off: str | float | None = None,
    lights_on: str | float | None = None,
    overwrite: bool = False,
    anonymise: bool = False,
    **reading: Any,
) -> dict[str, Any]:
    """Measure how well a study's scorers agree, as ``capviewer stats --pairs`` does.

    Parameters
    ----------
    nights : path-like or iterable of path-like
        A folder, or several folders, recordings or scorings.
    path : path-like, optional
        Also write the table of pairs to this ``.csv`` or ``.xlsx`` file.
    reference : path-like, optional
        A folder with a further scoring of the nights, under the same names.
    rules : {"parma", "strict"}
        The rule set that chains A-phases into sequences.
    lights : bool, optional
        True: analyse from the scored lights off to lights on. False: the whole night.
    lights_off, lights_on : str or float, optional
        For every night: a time such as ``"23:10"``, or seconds from the start.
    overwrite : bool
        Replace a file that is not an earlier table of pairs.
    anonymise : bool
        Give numbers in place of the scorers' names.
    **reading
        How to read the files.

    Returns
    -------
    dict
        ``pairs`` has a row for each pair of scorers, measured on the time that both went through.
        ``icc`` has the intraclass correlation of the CAP rate, with its 95 % interval (``low``,
        ``high``). ``bland_altman`` has the bias and the limits of agreement. ``copies`` names
        the recordings that are one night, and so count more than once.

    Examples
    --------
    >>> found = capviewer.study_agreement("scored", reference="scored")
    >>> [(pair["nights"], pair["kappa"]) for pair in found["pairs"]]
    [(2, 1.0)]
    >>> found["icc"]["icc"] is None  # it needs three nights
    True
    """
    counting = ParameterOptions(rules_of(rules), lights=LightsChoice(lights, lights_off, lights_on))
    options = StudyOptions(counting, ImportOptions.given(**reading))
    outputs = StudyOutputs(pairs=_path(path), overwrite=overwrite, anonymise=anonymise)
    return _study(nights, options, reference, outputs).agreement_json()


def _study(
    nights: "PathLike | Iterable[PathLike]",
    options: StudyOptions,
    reference: "PathLike | None",
    outputs: StudyOutputs,
) -> Study:
    given = [nights] if isinstance(nights, str | os.PathLike) else nights
    study = run_study(list(map(Path, given)), options, _path(reference), outputs)
    warn(study.warnings)
    return study


def _path(given: "PathLike | None") -> Path | None:
    return None if given is None else Path(given)
