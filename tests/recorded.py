"""A small night with a lab's stage file, and reviews of it that have come more or less far."""

import contextlib

import numpy as np

from capviewer.formats.edf.header import read_header
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.review import edits
from capviewer.review.guided_answers import as_answer
from capviewer.review.records import JournalHeader
from capviewer.review.state import EditKind
from capviewer.scoring.record import Bounds, Estimate, Reliability
from capviewer.workflow.detection import DetectorChoice
from capviewer.workflow.review_files import begin_review
from capviewer.workflow.review_inputs import Source, take_stages
from tests.commands import works
from tests.formats.builders import edf_bytes, written
from tests.phases import proposal

NIGHT_MS = 600_000
PROPOSALS = [proposal(70 + 30 * n, 8, confidence=0.5 + n / 40) for n in range(14)]
EVENTS = [(45, 0, "Lights off"), (101, 5, "Arousal"), (290, 4, "Arousal"), (420, 0, "Lights on")]
_FIGURES = {"subtypes_A1_index": Bounds(21.5, 18.25, 25), "cap_rate_by_stage_pct_N1": None}
STRICT = Estimate(58, 40, 72, 30, "strict", _FIGURES, questions=24)
ESTIMATE = Estimate(68, 47, 83, 30, "parma", _FIGURES, Reliability(4, 3), (STRICT,), 24)


def small_night(folder, name="n1", seed=0):
    """Ten minutes of noise, staged N2 after one of wake, with arousals and lights beside it."""
    path = written(folder, edf_bytes(held=600), f"{name}.edf")
    header, content = read_header(path), np.fromfile(path, "<i2")
    rows = content[header.position(0) // 2 :].reshape(header.records, -1)
    rows[:, :100] = np.random.default_rng(seed).normal(0, 30, (600, 100))
    content.tofile(path)
    stages = [(30 * n, 30, "W" if n < 2 else "N2") for n in range(20)]
    lines = ["onset,duration,label", *(",".join(map(str, row)) for row in (*stages, *EVENTS))]
    written(folder, "\n".join(lines), f"{name}.stages.csv")
    return path


@contextlib.contextmanager
def review_of(night, reviewer="anna", proposals=PROPOSALS):
    """The reviewer's review, begun as the window begins one."""
    recording, stages = read_recording(night), night.with_suffix(".stages.csv")
    review = begin_review(recording, JournalHeader.of(recording, reviewer))
    try:
        if review.state.hypnogram is None:
            hypnogram = read_scoring(stages).hypnogram
            review.commit(take_stages(recording, Source(stages), hypnogram), founding=True)
            review.note_bad_signal([])
            settings = {"detector": DetectorChoice(channel=recording.names[0]).to_json()}
            if proposals:
                detected = edits.propose(review.state, proposals, EditKind.DETECT, settings)
                review.commit(detected, founding=True)
        yield review
    finally:
        review.close()


def complete(review):
    review.commit(edits.accept_page(review.state, 0, NIGHT_MS))
    review.mark_seen(0, NIGHT_MS)


def answer_some(review, count=3, estimate=ESTIMATE):
    for phase in edits.proposals(review.state)[:count]:
        question = phase.onset_ms, phase.end_ms
        review.commit(as_answer(edits.accept(review.state, phase), question))
    review.note_estimate(estimate)


def figures(*arguments):
    return works("stats", *arguments, "--json").json


def study(*arguments):
    return figures(*arguments)["nights"]
