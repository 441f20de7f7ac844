import random

import pytest

from capviewer.review.recovery import read_review
from capviewer.scoring.rules import find_sequences

KEYS = (
    "Return Del 1 2 3 S M [ ] I A N P U D O Shift+D Shift+Return PgDown PgUp Right Home End Ctrl+Z "
    "Ctrl+Z Ctrl+Shift+Z Ctrl+B Ctrl+0 Ctrl+2 Ctrl+Up Ctrl+Down Ctrl+Left Alt+Right F5 "
    "Ctrl+- Ctrl+= Ctrl+G Ctrl+G F Shift+F J K X Shift+X Esc"
)


@pytest.mark.parametrize("seed", range(3))
def test_random_keys_and_drags_keep_the_window_and_the_file_in_step(start, night, seed):
    app, rng = (
        start().open(night, references=(night.with_suffix(".truth.csv"),)),
        random.Random(seed),
    )
    session = app.session
    for _ in range(150):
        page = app.session.view.page
        app.point(rng.randint(*page))
        if rng.random() < 0.15:
            app.drag(rng.randint(*page), rng.randint(*page))
        else:
            app.press(rng.choice(KEYS.split()))
        assert sorted(app.night.phase_list.rows) == session.shown.phases
        assert session.selected is None or session.selected in session.shown
        if session.guided:
            assert session.shown.unreviewed <= 1
        else:
            assert session.sequences.spans() == find_sequences(app.state.live, None).spans()
    assert read_review(session.review.journal.path).scoring() == session.review.scoring()
