"""A lab's way through a night, by keys: score blind, sign off, settle, and talk to each other."""

import random

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from capviewer.formats.registry import read_recording
from capviewer.review import blind, edits
from capviewer.review.locations import path_beside
from capviewer.review.records import JournalHeader
from capviewer.review.recovery import read_review
from capviewer.review.state import Edit, EditKind
from capviewer.simulate.night import simulate_night
from capviewer.workflow.review_files import begin_review
from tests.commands import works
from tests.gui.driver import click_button, pick_file
from tests.phases import hypnogram, phase, spans

#: Keys that open no dialog.
KEYS = (
    "Return Del 1 2 3 4 5 6 0 S M [ ] I A N P U D O Shift+D Shift+Return PgDown Home Ctrl+Z "
    "Ctrl+Shift+Z Ctrl+B Ctrl+0 Ctrl+2 Ctrl+Up Alt+Right F5 Ctrl+G F J K X"
)


@pytest.fixture
def night(tmp_path):
    """Two minutes of NREM after one of wake, in a night that is short enough to key through."""
    files = simulate_night(tmp_path / "night.edf", hours=0.1, channels=2, rate_hz=128, seed=1)
    files.stages.write_text("W\n" * 2 + "N2\n" * 4 + "W\n" * 6)
    files.truth.unlink()
    return files.recording


def score_page(app, *keys):
    """Add a phase in the middle of the page, change it with these keys, and go to the next page."""
    app.press("I", *keys, "Shift+Return")


def type_and_enter(text):
    def answer(dialog):
        QTest.keyClicks(dialog.findChild(QLineEdit), text)
        QTest.keyClick(dialog, Qt.Key.Key_Return)

    return answer


def enter(dialog):
    QTest.keyClick(dialog, Qt.Key.Key_Return)


def lane_names(app):
    return [strip.name for strip in app.night.lanes.strips[1:]]


def worklist_row(app):
    worklist = app.window.start_screen.worklist
    app.qtbot.waitUntil(lambda: not worklist.is_reading, timeout=60_000)
    model, columns = worklist.model, range(worklist.model.columnCount())
    return {
        model.headerData(c, Qt.Orientation.Horizontal): model.index(0, c).data() for c in columns
    }


def sign_off_for(night, name, onsets):
    recording = read_recording(night)
    review = begin_review(recording, JournalHeader.of(recording, name))
    blind.open_blind(review, insist=True)
    review.commit(Edit(EditKind.LOAD_STAGES, hypnogram=hypnogram("W W N2 N2 N2 N2 " + "W " * 6)))
    for onset in onsets:
        review.commit(edits.add(review.state, phase(onset, 5)))
    review.mark_seen(0, recording.duration_ms)
    review.sign_off()
    review.close()
    return review


def test_three_score_blind_and_a_fourth_settles_their_differences(start, night):
    app = start()
    pages = {
        "Anna": [(), ("3",), ("F",)],
        "Ben": [(), ("2",), None],
        "Cleo": [(), ("3",), None, ()],
    }
    for name, scored in pages.items():
        app.open(night, reviewer=name, blind=True)
        assert (app.state.total, len(app.session.colleague_notes)) == (0, 0)
        app.press("Ctrl+Shift+S")
        assert app.message == "Not signed off. Still left: NREM to see."
        for keys in scored:
            app.press("Shift+Return") if keys is None else score_page(app, *keys)
        while not app.session.review.is_complete:
            app.press("Shift+Return")
        app.press("Ctrl+Shift+S", "Home", "I")
        assert app.session.review.record.signed_off
        assert app.state.total == len([keys for keys in scored if keys is not None])

    # Cleo now sees the others beside her own, and answers Anna's flag.
    app.press("F2")
    assert lane_names(app)[:5] == ["Stage", "Review", "Anna", "Ben", "Agreement"]
    assert app.state.unreviewed == 0
    assert app.session.review.record.is_independent
    app.press("J")
    app.expect(type_and_enter("Too faint"))
    app.press("C", "J")
    assert app.message.endswith("Cleo to Anna: Too faint")
    app.press("Ctrl+W")
    journals = {path: path.read_bytes() for path in night.parent.glob("*.jsonl")}

    annas = works("stats", night.parent, "--reviewer", "Anna", "--json").json["nights"][0]
    assert annas["flags"] == 0
    app.open(night.parent, reviewer="Dora")
    row = worklist_row(app)
    assert [row[name] for name in pages] == ["signed off"] * 3
    assert (row["Next for me"], row["Flags"]) == ("Score, or settle", "")
    app.expect(enter)
    QTest.keyClick(app.window.start_screen.worklist.settle, Qt.Key.Key_Space)
    app.settle()
    assert lane_names(app)[1:6] == ["Consensus", "Anna", "Ben", "Cleo", "Differences"]
    panel, progress = app.night.side.settling, app.night.side.progress
    assert (progress.report.bars[0].text, panel.title.text()) == (
        "0 of 3 settled",
        "Difference 1 of 3: open",
    )
    assert panel.buttons["take_2"].text() == "5    Ben: A2, 4.0 s"
    app.press("5", "0", "Ctrl+Z")
    assert app.session.review.settled == (1, 3)
    app.press("0", "Alt+Right", "Ctrl+Shift+S")
    settled = [(p.subtype, p.duration_ms) for p in app.state.live]
    assert settled == [("A1", 4000), ("A2", 4000), ("A1", 4500)]
    assert app.session.review.signed_off.who == "Dora"
    app.press("Ctrl+W")

    row = worklist_row(app)
    assert (row["Reviewer"], row["Consensus"], row["State"]) == (
        "Consensus",
        "signed off",
        "Complete",
    )
    assert journals == {path: path.read_bytes() for path in journals}
    assert works("stats", night, "--json").json["phases"] == 3


def test_the_setting_opens_new_nights_blind_and_hides_others_in_the_worklist(start, night):
    sign_off_for(night, "Anna", [70, 90, 110])
    app = start().open(night.parent, reviewer="Ben")
    assert worklist_row(app)["CAP rate, %"] == "33.3"
    app.menu("open_blind")
    row = worklist_row(app)
    assert (row["Next for me"], row["Anna"], row["CAP rate, %"]) == (
        "Score blind",
        "signed off",
        "",
    )
    app.open(night)
    assert app.state.total == 0
    assert app.session.review.record.is_independent
    score_page(app)
    told = []
    app.expect(lambda dialog: (told.append(dialog.text()), dialog.accept()))
    app.press("Ctrl+Shift+D")
    assert "Sign off before" in told[0]


def test_leaving_blind_mode_asks_first_and_leaves_a_finished_scoring_as_it_is(start, night):
    app = start().open(night, blind=True)
    while not app.session.review.is_complete:
        score_page(app)
    scored = app.state.phases
    app.expect("Cancel")
    app.press("Ctrl+B")
    assert app.session.blind
    app.expect("Leave blind mode")
    app.press("Ctrl+B")
    assert not app.session.blind
    assert app.state.phases == scored
    assert app.session.review.record.is_independent is False


def test_reopening_after_a_look_at_a_colleague_ends_independence(start, night):
    for name, onsets in (("Anna", [70]), ("Ben", [70, 90])):
        sign_off_for(night, name, onsets)
    app = start().open(night, reviewer="Anna")
    app.press("F2", "D", "O")
    assert app.message == "This review is signed off. Reopen it to change it."
    app.expect("Reopen it")
    app.press("Ctrl+Shift+S")
    assert app.session.lanes == []
    assert not app.session.review.record.is_independent
    app.press("Ctrl+B", "Home", "D", "O")
    assert spans(app.state.live)[:2] == [(70, 75), (90, 95)]
    assert app.session.review.record.took_from == ("Ben",)


def test_a_file_from_elsewhere_joins_a_consensus_which_notices_a_changed_scoring(start, night):
    sign_off_for(night, "Anna", [70, 90])
    (theirs := night.with_name("lab.csv")).write_text("onset_s,duration_s,subtype\n70,5,A1\n")

    def add_the_file(dialog):
        assert not dialog.ok.isEnabled()
        click_button(dialog, "Add a scoring file")
        assert dialog.outlook.text().startswith("2 places with a phase: 1 to settle.")
        click_button(dialog, "Start the consensus")

    app = start().open(night, reviewer="Anna")
    app.expect(add_the_file, pick_file(theirs))
    app.press("Ctrl+Shift+D")
    app.click(app.night.side.settling.buttons["take_1"])
    assert app.session.review.is_complete
    assert app.session.review.notices == []

    app.open(night, reviewer="Anna").expect("Reopen it")
    app.press("Ctrl+Shift+S", "End", "I", "Ctrl+Shift+S", "Ctrl+Shift+D")
    assert "The phases of Anna" in app.banner("colleagues").text
    app.expect(enter)
    app.press("F2")
    assert app.session.review.record.consensus_of == ("Anna", "lab.csv")
    assert app.session.review.settled == (1, 2)


@pytest.mark.parametrize("is_consensus", [False, True])
def test_random_keys_change_no_signed_off_scoring_and_bring_no_proposal(start, night, is_consensus):
    anna, ben = (sign_off_for(night, *each) for each in (("Anna", [70, 90]), ("Ben", [72, 130])))
    app, rng = start().open(night, reviewer="Anna"), random.Random(0)
    app.expect(*[enter] * is_consensus)
    app.press("Ctrl+Shift+D" if is_consensus else "F2")
    for _ in range(60):
        page = app.session.view.page
        app.point(rng.randint(*page))
        if rng.random() < 0.1:
            app.drag(rng.randint(*page), rng.randint(*page))
        else:
            app.press(rng.choice(KEYS.split()))
        assert not app.session.review.record.saw_proposals
    assert read_review(app.session.review.journal.path).scoring() == app.session.review.scoring()
    for review in (anna, ben):
        stored = read_review(path_beside(night, review.header.reviewer))
        assert spans(stored.state.live) == spans(review.state.live)
        assert stored.record.signed_off
