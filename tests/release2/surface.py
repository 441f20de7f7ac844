"""Describe what release 2 added to the public surface, and what its files open to."""

import json
import warnings

import pytest

import capviewer
from tests.release1 import STORED as NIGHT
from tests.release1.surface import csv_columns, json_keys, leaves, run
from tests.release2 import STORED

REVIEWERS = ("complete", "guided", "blind")


def review_name(reviewer):
    return f"night.edf.capreview.{reviewer}.jsonl"


def printed(*command):
    return leaves(json.loads(run(*command, "--json")))


def all_json_keys(folder):
    night, truth = folder / "night.edf", folder / "night.truth.csv"
    commands = {
        "info of a model": ["info", STORED / "lda.h5"],
        "stats of a guided review": ["stats", STORED / review_name("guided")],
        "stats of several nights": ["stats", *(STORED / review_name(r) for r in REVIEWERS)],
        "stats of a folder": ["stats", folder],
        "compare with a review": ["compare", truth, STORED / review_name("complete")],
        "evaluate a guided review": ["evaluate", night.parent, "--method=default", "--guided=5"],
    }
    return json_keys(folder) | {name: sorted(printed(*c)) for name, c in commands.items()}


def all_csv_columns(folder, out):
    columns = csv_columns(folder, out)
    run("stats", folder, "-o", out / "study.csv")
    run("export", STORED / review_name("complete"), "-o", out / "export.csv")
    return columns | {
        name: (out / name).read_text(encoding="utf-8-sig").splitlines()[0].split(",")
        for name in ("study.csv", "export.csv")
    }


def result_keys(folder):
    """The keys of what the public functions return."""
    night, truth, stages = (folder / f"night.{end}" for end in ("edf", "truth.csv", "stages.txt"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        results = {
            "GuidedReview.estimate": capviewer.GuidedReview(night).estimate(),
            "cap_parameters": capviewer.cap_parameters(truth, stages),
            "compare_scorings": capviewer.compare_scorings(truth, truth, stages),
            "compute_descriptors": capviewer.compute_descriptors(night),
            "learn_model": capviewer.learn_model(night, truth, [(0, 780)], folder / "own.h5"),
            "study_table": capviewer.study_table(folder)[0],
        }
    return {name: sorted(leaves(result)) for name, result in results.items()}


def annotations_of(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        read = capviewer.read_scoring(path)
    return [f"{a['onset']:.3f} {a['duration']:.3f} {a['description']}" for a in read]


def figures_of(path):
    """What `stats` prints. A CSV holds no stages, so it gets the night's."""
    stages = ["--stages", NIGHT / "night.stages.txt"] if path.suffix == ".csv" else []
    return printed("stats", path, *stages)


def changed_figures(now, then):
    """Each figure that differs, with both values. Warnings may be reworded."""
    figures = {key: value for key, value in then.items() if key != "/warnings"}
    return {k: (now.get(k), v) for k, v in figures.items() if now.get(k, ...) != pytest.approx(v)}


def phases_as_text(phases):
    fields = [
        "onset_ms",
        "end_ms",
        "subtype",
        "status",
        "confidence",
        "in_bulk",
        "flagged",
        "comment",
    ]
    return [" ".join(str(getattr(phase, name)) for name in fields) for phase in phases]


def content_of(scoring):
    """A scoring's phases, stages, remarks and unscorable time, as JSON would hold them."""
    content = {
        "phases": phases_as_text(scoring.phases),
        "stages": scoring.hypnogram and scoring.hypnogram.spans,
        "remarks": [tuple(r)[:3] for r in scoring.remarks],
        "unscorable": [(e.onset_ms, e.end_ms, e.label) for e in scoring.unscorable],
    }
    return json.loads(json.dumps(content))


def state_of(review):
    """All that a review holds, as JSON would hold it."""
    estimate, marks = review.estimate, review.state.marks
    state = content_of(review.scoring()) | {
        "marks": {kind: [mark.span for mark in marks[kind]] for kind in marks if len(marks[kind])},
        "seen": review.seen,
        "settings": review.state.settings,
        "notes": review.notes,
        "editors": list(review.editors),
        "complete": review.is_complete,
        "estimate": estimate
        and [estimate.cap_rate_pct, estimate.low_pct, estimate.high_pct, estimate.answers],
    }
    return json.loads(json.dumps(state))
