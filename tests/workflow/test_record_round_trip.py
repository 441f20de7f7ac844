"""Random reviews come back from every format, and from Python, as what they are."""

import os
import pickle
import random
from contextlib import suppress
from dataclasses import replace

import pytest

import capviewer
from capviewer.formats.registry import read_scoring
from capviewer.review import edits
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.record import Reliability
from capviewer.scoring.scoring import Event, Lights
from tests.formats.edf.test_export import by_edfio, by_mne, by_pyedflib
from tests.phases import phase
from tests.recorded import (
    ESTIMATE,
    NIGHT_MS,
    PROPOSALS,
    answer_some,
    complete,
    review_of,
    small_night,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

KINDS = ("complete", "signed off", "guided", "blind", "part done", "untouched")
NAMES = ("anna", "Zoë  O'Neill", 'a@@b "c" \\', "山田")
COMMENTS = ("=1+1", "nul\0here", "two\r\nlines", "end\x1aof file", "a, b; c", "Zoë @@ C4")
OUTPUTS = {"out.csv": False, "out.edf": False, "out.annot": False, "copy.edf": True}
#: More of them are a longer search for faults.
SEEDS = int(os.environ.get("CAPVIEWER_TEST_SEEDS", 6))


def random_edit(review, rng):
    state, time_ms = review.state, rng.randrange(NIGHT_MS)
    lights = Lights(rng.choice([None, time_ms // 4]), rng.choice([None, NIGHT_MS - time_ms // 4]))
    makers = [
        lambda: edits.add(state, phase(time_ms / 1000, rng.uniform(2, 20))),
        lambda: edits.restage(state, time_ms, rng.choice(list(Stage))),
        lambda: edits.set_lights(state, lights if any(lights) else None),
        lambda: edits.mark_unscorable(state, (time_ms, time_ms + rng.randint(1, 45_000))),
        lambda: edits.comment(edits.remark_at(state, time_ms), rng.choice(COMMENTS)),
    ]
    if len(state.live):
        some = rng.choice(list(state.live))
        makers += [
            lambda: edits.reject(some),
            lambda: edits.toggle_flag(some),
            lambda: edits.comment(some, rng.choice(COMMENTS)),
            lambda: edits.accept_above(state, rng.uniform(0.7, 1)),
        ]
    with suppress(edits.EditRefused):
        review.commit(rng.choice(makers)())


def random_review(night, seed):
    rng, kind = random.Random(seed), KINDS[seed % len(KINDS)]
    with review_of(night, rng.choice(NAMES), () if kind == "blind" else PROPOSALS) as review:
        if rng.random() < 0.5:
            review.note_bad_signal([Event(500_250, 531_000, "Flat line")])
        for _ in range(0 if kind == "untouched" else rng.randint(6, 16)):
            random_edit(review, rng)
        if kind in ("complete", "signed off"):
            complete(review)
        if kind == "signed off":
            review.sign_off()
        if kind in ("blind", "part done"):
            review.mark_seen(0, rng.choice([rng.randrange(NIGHT_MS), NIGHT_MS]))
        if kind == "guided":
            doubt = Reliability(9, 2, rng.choice([None, "The answers no longer follow the EEG."]))
            answer_some(review, rng.randint(1, 5), ESTIMATE._replace(reliability=doubt))
        return review.scoring()


@pytest.fixture(params=range(SEEDS))
def reviewed(request, tmp_path):
    """A recording with one random review, that review's scoring, and a folder for exports."""
    night = small_night(tmp_path)
    (tmp_path / "sent").mkdir()
    return night, random_review(night, request.param), tmp_path / "sent"


def all_figures(scoring):
    choices = ({}, {"rules": "strict"}, {"lights": True})
    return [capviewer.cap_parameters(scoring, **choice) for choice in choices]


def test_every_format_gives_the_same_state_and_figures(reviewed):
    night, scoring, folder = reviewed
    expected = all_figures(night)
    for name, with_signals in OUTPUTS.items():
        path = folder / name
        capviewer.export_scoring(night, path, with_signals=with_signals, include_rejected=True)
        assert all_figures(path) == expected, name
        assert capviewer.cap_parameters(capviewer.read_scoring(path)) == expected[0], name
        again = read_scoring(path)
        assert again.warnings == (), name
        for part in ("record", "seen", "estimate", "window"):
            assert getattr(again, part) == getattr(scoring, part), (name, part)
        assert [r.time_ms for r in again.remarks] == [r.time_ms for r in scoring.remarks], name
        wordless = [[replace(p, comment="") for p in s.phases] for s in (again, scoring)]
        assert wordless[0] == wordless[1], name
        if path.suffix == ".edf":
            assert sorted(by_pyedflib(path)) == sorted(by_mne(path)) == sorted(by_edfio(path))
            assert len(by_mne(path)) > again.annotation_count


def test_accepted_phases_alone_keep_the_state_even_without_names(reviewed):
    night, scoring, folder = reviewed
    expected = capviewer.cap_parameters(night, accepted_only=True)
    assert expected["state"] == capviewer.cap_parameters(night)["state"]
    del expected["record"]
    for name, with_signals in OUTPUTS.items():
        path = folder / name
        capviewer.export_scoring(
            night, path, with_signals=with_signals, accepted_only=True, anonymise=True
        )
        found = capviewer.cap_parameters(path)
        record = found.pop("record")
        assert found == expected, name
        assert (record["scorer"], record["editors"]) == (None, [])
        assert record["fingerprint"] == scoring.record.fingerprint


def test_annotations_give_the_same_state_and_figures(reviewed):
    night, scoring, folder = reviewed
    expected, annotations = capviewer.cap_parameters(night), capviewer.read_scoring(night)
    assert annotations.record["scorer"] == scoring.record.scorer
    assert annotations.record["state"] == expected["state"]
    capviewer.export_scoring(annotations, folder / "out.csv")
    copies = annotations.copy(), annotations[:], pickle.loads(pickle.dumps(annotations))
    for given in (annotations, *copies, folder / "out.csv"):
        assert capviewer.cap_parameters(given) == expected
