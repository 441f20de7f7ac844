"""Random keys and clicks, with no wait between them, through every kind of review.

WALK_STEPS=600 in the environment makes it 3,000 in all, which is for trying a release.
"""

import os
import random
import shutil

import pytest
from PySide6.QtCore import QPoint, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox

from capviewer.review.recovery import read_review
from capviewer.scoring.rules import find_sequences
from capviewer.workflow.detection import stored_choice
from tests.gui.driver import LEFT, PLAIN

STEPS = int(os.environ.get("WALK_STEPS", 150))
KEYS = (
    "Return Return Return Del Q V V Shift+Return 1 2 3 4 5 0 S M [ ] I A N P U D O T Shift+D "
    "PgDown PgUp Right Home End Ctrl+Z Ctrl+Z Ctrl+Shift+Z Ctrl+0 Ctrl+2 Ctrl+Up Ctrl+Down "
    "Ctrl+Left Alt+Right F5 Ctrl+L Ctrl+- Ctrl+= C F Shift+F J K X Shift+X Esc Shift+Esc F8"
)
#: Rare, so that a walk stays in each kind of review for a while.
MODE_KEYS = ("Ctrl+G", "Ctrl+B", "Ctrl+Shift+S")


def sign_off(app):
    while not app.session.review.is_complete:
        app.press("V")
    app.press("Ctrl+Shift+S")
    assert app.session.review.signed_off


def settle_differences(app):
    sign_off(app)
    app.expect(lambda dialog: dialog.ok.click())
    app.press("Ctrl+Shift+D")
    assert app.session.review.is_consensus


BEGINNINGS = {
    "complete": lambda app: None,
    "guided": lambda app: app.press("Ctrl+G"),
    "blind": lambda app: app.press("Ctrl+B"),
    "signed off": sign_off,
    "consensus": settle_differences,
}


def answer_any_dialog(rng):
    dialog = QApplication.activeModalWidget()
    if isinstance(dialog, QMessageBox):
        rng.choice(dialog.buttons()).click()
    elif dialog:
        dialog.accept()


def take_a_step(app, rng):
    eeg, page, luck = app.night.eeg, app.session.view.page, rng.random()
    here, there = (app.at(rng.randint(*page), rng.choice((5, 80))) for _ in range(2))
    QTest.mouseMove(eeg, here)
    if luck < 0.2:
        end = here if luck < 0.1 else there
        QTest.mousePress(eeg, LEFT, PLAIN, here)
        QTest.mouseMove(eeg, end)
        QTest.mouseRelease(eeg, LEFT, PLAIN, end)
    elif luck < 0.22:
        QTest.mouseClick(app.night.overview, LEFT, PLAIN, QPoint(here.x(), 20))
    elif luck < 0.23 and app.night.channel_bar.isEnabled():
        app.choose(app.night.channel_bar.channel, rng.choice(("F4-C4", "C4-A1")))
    else:
        app.rattle(rng.choice(MODE_KEYS if luck > 0.99 else KEYS.split()))
    QApplication.processEvents()
    if not app.window.isActiveWindow():
        answer_any_dialog(rng)
        app.window.activateWindow()
        QApplication.processEvents()


@pytest.mark.parametrize("kind", BEGINNINGS)
def test_the_window_and_the_journal_stay_in_step(start, night, kind):
    colleague = shutil.move(night.with_suffix(".truth.csv"), night.with_name("ben.csv"))
    app, rng = start().open(night, references=(colleague,)), random.Random(kind)
    BEGINNINGS[kind](app)
    session, answering = app.session, QTimer(interval=5)
    answering.timeout.connect(lambda: answer_any_dialog(rng))
    answering.start()
    try:
        for _ in range(STEPS):
            take_a_step(app, rng)
            assert sorted(app.night.phase_list.rows) == session.shown.phases
            assert session.selected is None or session.selected in session.shown
            if session.guided:
                assert session.shown.unreviewed <= 1
            else:
                assert session.sequences.spans() == find_sequences(app.state.live, None).spans()
        app.settle()
    finally:
        answering.stop()
    session.settle()
    assert stored_choice(app.state) in (None, session.analysis.choice)
    assert read_review(session.review.journal.path).scoring() == session.review.scoring()
