import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QImage

from capviewer.drawing.colours import LIGHT
from capviewer.gui.views import overlays
from capviewer.gui.views.descriptor_rows import Levels
from capviewer.review import edits
from capviewer.scoring.scoring import Event, Lights
from capviewer.scoring.spans import Timeline


def colour_at(widget, x, y):
    return widget.grab().toImage().pixelColor(round(x), round(y))


def lightness(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_Grayscale8)
    return np.array(image.constBits()).reshape(image.height(), -1)[:, : image.width()]


def lane(app, name):
    return next(strip for strip in app.night.lanes.strips if strip.name == name)


@pytest.fixture
def app(app):
    app.window.settings.change(theme="light")
    return app


def test_a_question_is_marked_and_nothing_shows_the_detectors_opinion(app, qtbot):
    app.menu("guided")
    qtbot.waitUntil(lambda: app.session.question is not None)
    night, (start_ms, end_ms) = app.night, app.session.question
    index = night.lanes.strips.index(lane(app, "Question"))
    x, y = night.lanes.scale.x(start_ms) + 2, index * night.lanes.line + 2
    assert colour_at(night.lanes, x, y) == LIGHT.accent
    assert colour_at(night.lanes, night.lanes.scale.x(end_ms) + 4, y) == LIGHT.paper
    rows, table = night.descriptors.rows, night.phase_list.table
    assert {(row.is_score, row.levels, row.trace.level) for row in rows} == {
        (False, Levels(), None)
    }
    assert {table.index(row, 3).data() for row in range(table.rowCount())} <= {""}
    assert "CAP" not in [s.name for s in (*night.lanes.strips, *dict(night.overview.strips))]
    night.side.tabs.setCurrentIndex(1)
    assert "CAP rate" not in night.figures.parameters.text
    app.menu("guided")
    assert night.descriptors.rows[0].levels.detection is not None


def test_notes_are_worded_in_their_lane_and_no_wash_hides_the_trace(app):
    session, (start_ms, end_ms) = app.session, app.session.view.page
    plot = np.s_[app.night.eeg.top :, app.night.eeg.gutter :]
    trace = lightness(app.night.eeg)[plot] < 60
    session.bad_stretches = Timeline([Event(end_ms - 3000, end_ms - 1000, "Movement")])
    session.commit(edits.comment(session.selected, "K-complex?"))
    session.commit(edits.toggle_flag(edits.remark_at(app.state, end_ms - 4000)))
    session.commit(edits.mark_unscorable(app.state, (start_ms + 1000, end_ms - 5000)))
    session.commit(edits.set_lights(app.state, Lights(on_ms=end_ms - 500)))
    assert [note.label for note in lane(app, "Notes").events(start_ms, end_ms)] == [
        "Unscorable: Marked by the reviewer",
        "✎ K-complex?",
        "⚑ Ask a colleague",
        "Movement",
        "After lights on",
    ]
    assert trace.sum() > 500
    assert (lightness(app.night.eeg)[plot][trace] < 140).mean() > 0.98
    overview = app.night.overview
    assert "✎ K-complex?" in overview.tip_at(QPoint(round(overview.scale.x(end_ms - 15_000)), 9))


def test_bad_signal_inside_unscorable_time_is_not_named_twice(app):
    app.session.bad_stretches = Timeline([Event(2000, 4000, "Clipping")])
    app.session.commit(edits.mark_unscorable(app.state, (0, 9000)))
    assert [note[:2] for note in overlays.signal_notes(app.session, 0, 9000)] == [(0, 9000)]


def test_the_overview_shows_what_has_been_seen(app, qtbot):
    overview, middle_ms = app.night.overview, app.session.view.middle_ms
    y = next(box.top() + 1 for strip, box in overview.strips if strip.name == "Seen")
    app.press("Shift+Return", "End")
    qtbot.waitUntil(lambda: colour_at(overview, overview.scale.x(middle_ms), y) == LIGHT.accent)
    assert colour_at(overview, overview.scale.x(1_200_000), y) == LIGHT.paper


def test_event_labels_are_readable(app):
    app.session.events = Timeline([Event(0, 2000, "Limb movement@@EMG LAT")])
    app.session.lanes_changed.emit()
    assert lane(app, "Events").events(0, 1000)[0].label == "Limb movement (EMG LAT)"
