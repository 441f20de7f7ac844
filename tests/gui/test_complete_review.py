import shutil

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit, QToolBar

from capviewer.gui.actions import MENUS
from capviewer.gui.shortcuts import keys_of
from capviewer.review import seen
from capviewer.review.recovery import read_review
from capviewer.scoring.parameters import parameters_for
from tests.gui.driver import PLAIN, click_button, type_into
from tests.release1 import STORED

ACTIONS = [action for actions in MENUS.values() for action in actions]


def saved_figures(app):
    return parameters_for(read_review(app.session.review.journal.path).scoring(), app.session.rules)


def commenting(text):
    return lambda dialog: (type_into(dialog.findChild(QLineEdit), text), click_button(dialog, "OK"))


def test_a_review_from_release_1_opens_with_its_proposals_and_what_it_had_seen(start, tmp_path):
    old = STORED / "night.edf.capreview.zoe.jsonl"
    for path in (old, *STORED.glob("night.*")):
        shutil.copy(path, tmp_path)
    app, before = start().open(tmp_path / "night.edf", reviewer="zoe"), read_review(old)
    assert (app.state.phases, app.session.review.seen) == (before.state.phases, [(30_000, 300_000)])
    assert "min unseen" in app.night.side.progress.report.bars[1].text
    app.close()
    assert (tmp_path / old.name).read_bytes().startswith(old.read_bytes())


def test_pages_flown_over_with_a_held_key_are_not_seen_however_slow_the_computer(app, monkeypatch):
    monkeypatch.setattr(seen, "READING_S", 0)
    app.press("Ctrl+B", "Home")
    for _ in range(5):
        held = QKeyEvent(QEvent.Type.ShortcutOverride, Qt.Key.Key_Space, PLAIN, " ", True)
        QApplication.sendEvent(app.window, held)
        app.window.menus.actions["next_page"].trigger()
    assert (app.session.view.start_ms, app.session.review.seen) == (150_000, [])
    app.press("Space")
    assert app.session.review.seen == [(150_000, 180_000)]


def test_a_phase_and_a_time_are_commented_flagged_and_found_again(app):
    first = app.session.selected
    app.expect(commenting("<b>K?</b>"))
    app.press("C", "F", "Return", "End")
    app.point(at := app.session.view.middle_ms)
    app.expect(commenting("door"))
    app.press("Shift+C", "Shift+F", "Home", "J")
    selected = app.session.selected
    assert (selected.onset_ms, selected.status) == (first.onset_ms, "accepted")
    assert selected.comment == "<b>K?</b>"
    assert selected.flagged
    app.press("J")
    assert (app.session.view.cursor_ms, app.message[-6:]) == (at, ": door")
    app.choose(app.night.phase_filter, "Flagged for a colleague")
    assert list(app.night.phase_list.rows) == [selected]
    app.press("Ctrl+Z", "Ctrl+Z")
    assert app.session.review.remarks == ()


def test_an_epoch_or_any_stretch_is_marked_as_unscorable_and_unmarked(app):
    before, at = saved_figures(app).nrem_s, app.session.selected.onset_ms + 500
    app.point(at)
    app.press("X")
    assert saved_figures(app).nrem_s == before - 30
    app.press("X", "Shift+X")
    app.point(at + 4000)
    app.press("Shift+X")
    assert saved_figures(app).nrem_s == pytest.approx(before - 4, abs=0.2)


def test_the_keypad_alone_decides_on_phases(app):
    for key in ("Enter", "Comma", "3", "Period", "0"):
        if key != "0":
            app.decide("Esc")  # on to the next proposal
        QTest.keyClick(
            app.window, getattr(Qt.Key, f"Key_{key}"), Qt.KeyboardModifier.KeypadModifier
        )
    phases = app.state.phases[:4]
    assert [p.status for p in phases] == ["accepted", "rejected", "accepted", "proposed"]
    assert phases[2].subtype == "A3"


def test_the_french_digits_work_without_shift_and_shift_2_is_no_a3(app):
    QTest.keyClick(app.window, Qt.Key.Key_QuoteDbl, Qt.KeyboardModifier.ShiftModifier)
    assert app.state.unreviewed == app.state.total
    QTest.keyClick(app.window, Qt.Key.Key_QuoteDbl)
    assert (app.state.live[0].subtype, app.state.live[0].status) == ("A3", "accepted")


def test_no_two_actions_share_a_key_even_where_a_user_had_taken_a_new_default():
    for rebound in ({}, {"split": "B", "merge": "Ctrl+G"}):
        keys = [key.toString() for action in ACTIONS for key in keys_of(action, rebound)]
        assert len(keys) == len(set(keys))


def test_no_review_key_fires_while_the_manual_is_being_read(app, qtbot):
    QTest.keyClick(app.window, Qt.Key.Key_F1)
    qtbot.waitUntil(lambda: QApplication.activeWindow() not in (None, app.window))
    QTest.keyClick(QApplication.activeWindow(), Qt.Key.Key_Delete)
    assert app.state.unreviewed == app.state.total


def test_the_toolbar_fits_a_small_screen(app):
    assert app.window.menuBar().cornerWidget() is None
    for bar in app.night.findChildren(QToolBar):
        assert bar.width() >= bar.sizeHint().width(), bar.windowTitle()
