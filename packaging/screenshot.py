"""Make the pictures of the README and the guide, by working the real window on simulated nights.

python packaging/dev.py screenshot
"""

import json
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image
from PySide6.QtCore import QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QColor, QImage, QKeySequence, QPainter, QPen
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel, QLineEdit, QWidget

from capviewer.drawing.fonts import ensure_a_font
from capviewer.drawing.text import styled
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.gui.application import make_application
from capviewer.gui.dialogs.import_preview import ImportPreview
from capviewer.gui.session import Session
from capviewer.gui.window import MainWindow
from capviewer.report.pages.blocks import DOTS_PER_INCH, FONT_PIXELS
from capviewer.report.pages.layout import pages_of
from capviewer.review.records import JournalHeader
from capviewer.scoring.scoring import Scoring
from capviewer.scoring.spans import Timeline
from capviewer.simulate.night import simulate_night
from capviewer.workflow.consensus import start_consensus
from capviewer.workflow.loaded_scoring import Loaded
from capviewer.workflow.night import OpenRequest
from capviewer.workflow.report import gather_report

PICTURES = Path(__file__).resolve().parents[1] / "docs" / "guide" / "pictures"
LEFT = Qt.MouseButton.LeftButton
LABEL = QColor("#b0006a")
A4_INCHES = (8.27, 11.69)


def wait(milliseconds: int) -> None:
    """Unlike QTest.qWait, this lets the window's workers run meanwhile."""
    for _ in range(milliseconds // 10):
        QApplication.processEvents()
        time.sleep(0.01)


def without_path(widget: QWidget) -> None:
    """Show a lab's folder in place of the temporary one."""
    for field in (*widget.findChildren(QLabel), *widget.findChildren(QLineEdit)):
        if (home := os.environ["CAPVIEWER_HOME"]) in field.text():
            field.setText(field.text().replace(home, "/lab"))


class Hands:
    """Works the window with key and mouse events."""

    def __init__(self) -> None:
        self.window = MainWindow()
        self.window.settings.change(hint_seen=True, theme="light", reviewer="anna")
        self.window.showNormal()
        self.window.resize(1366, 768)

    def open(self, path: Path, *references: Path) -> None:
        self.window.open(OpenRequest(path, references=references))
        self.rest()

    def press(self, *keys: str) -> None:
        for key in keys:
            QTest.keySequence(self.window, QKeySequence(key))
            wait(10)

    def rest(self) -> None:
        """Wait for all work, and for what the window does once the keys rest."""
        for _ in range(2):
            wait(500)
            while self.window.tasks.names:
                wait(50)
        self.window.activateWindow()
        self.window.status.line.say("")
        wait(50)

    def at(self, time_ms: int) -> QPoint:
        return QPoint(round(self.window.night.eeg.scale.x(time_ms)), 120)

    def in_dialog(self, start: Callable[[], object], act: Callable[[QWidget], None]) -> QImage:
        """The picture of the dialog that `start` opens, after `act`. It is then cancelled."""
        pictures, watch = [], QTimer(interval=700)

        def take() -> None:
            if dialog := QApplication.activeModalWidget():
                watch.stop()
                act(dialog)
                wait(500)
                pictures.append(dialog.grab().toImage())
                dialog.close()

        watch.timeout.connect(take)
        watch.start()
        start()
        while not pictures:
            wait(50)
        return pictures[0]

    def whole(self) -> QImage:
        self.rest()
        return self.window.grab().toImage()

    def box(self, *widgets: QWidget) -> QRect:
        box = QRect()
        for widget in widgets:
            box |= QRect(widget.mapTo(self.window, QPoint()), widget.size())
        return box


def save(name: str, image: QImage) -> None:
    """With few colours, which makes it a third of the size."""
    path = PICTURES / f"{name}.png"
    image.save(str(path))
    with Image.open(path) as whole:
        few = whole.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    few.save(path, optimize=True)


def label(painter: QPainter, corner: QPoint, text: str) -> None:
    painter.setFont(styled(ensure_a_font(), 1.15, bold=True))
    metrics = painter.fontMetrics()
    box = QRect(0, 0, metrics.horizontalAdvance(text) + 14, metrics.height() + 6)
    box.moveBottomRight(corner)
    painter.fillRect(box, LABEL)
    painter.setPen(Qt.GlobalColor.white)
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def the_window(hands: Hands) -> None:
    night, image = hands.window.night, hands.whole()
    parts = {
        "1 The whole night": night.overview,
        "2 The page": night.eeg,
        "3 Lanes": night.lanes,
        "4 Descriptors": night.descriptors,
        "5 The result": night.side.progress,
        "6 This phase": night.details,
        "7 Lists": night.side.tabs,
    }
    with QPainter(image) as painter:
        for name, widget in parts.items():
            painter.setPen(QPen(LABEL, 2))
            painter.drawRect(box := hands.box(widget).adjusted(1, 1, -1, -1))
            label(painter, box.bottomRight(), name)
    save("window", image)


def the_edits(hands: Hands) -> None:
    """One long proposal four times, side by side."""
    night = hands.window.night
    phase = next(
        p
        for p in night.session.state.live
        if p.confidence and 8000 < p.duration_ms < 11_000 and p.status == "proposed"
    )
    night.session.select(phase)
    night.session.view.show(night.session.view.centred_on(phase.onset_ms + 5000))
    page = night.session.view.page

    def drag() -> None:
        QTest.mousePress(night.eeg, LEFT, pos=hands.at(phase.end_ms))
        QTest.mouseMove(night.eeg, hands.at(phase.end_ms - 1000))
        QTest.mouseMove(night.eeg, hands.at(phase.end_ms - 3000))
        QTest.mouseRelease(night.eeg, LEFT, pos=hands.at(phase.end_ms - 3000))

    def point_and_press(key: str) -> None:
        QTest.mouseMove(night.eeg, hands.at((phase.onset_ms + phase.end_ms) // 2))
        hands.press(key)

    edits = {
        "Proposed": None,
        "Point, and press 2": lambda: point_and_press("2"),
        "Drag an edge": drag,
        "S splits": lambda: point_and_press("S"),
    }
    box = hands.box(night.eeg)
    box.setLeft(hands.at(phase.onset_ms - 1000).x())
    box.setRight(hands.at(phase.end_ms + 1000).x())
    box.setHeight(min(box.height(), 210))
    image = QImage((box.width() + 8) * len(edits) - 8, box.height(), QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.gray)
    with QPainter(image) as painter:
        for place, (name, edit) in enumerate(edits.items()):
            if edit:
                edit()
            night.session.view.show(page)
            painter.drawImage(left := place * (box.width() + 8), 0, hands.whole().copy(box))
            label(painter, QPoint(left + box.width() - 1, box.height() - 1), name)
            if edit:
                hands.press("Ctrl+Z")
    save("edits", image)


def answer(hands: Hands, truth: Timeline, count: int) -> None:
    """Answer guided questions from the true phases."""
    night = hands.window.night
    hands.press("Ctrl+G")
    hands.rest()
    for _ in range(count):
        outline = night.session.candidate
        under = truth.between(outline.onset_ms, outline.end_ms)
        for phase in truth.between(*night.session.question):
            if phase not in under:
                night.editing.add(phase)
        hands.press("Return" if under else "Del")


def the_consensus(hands: Hands, night: Path, truth: Path) -> None:
    """Three scorers who each miss some of the simulated phases, and move the edges of the rest."""
    recording, phases = read_recording(night), read_scoring(truth).phases
    rng, stages, scorings = np.random.default_rng(1), read_scoring(night).hypnogram, []
    for name in ("Anna", "Ben", "Cleo"):
        kept = (phase for phase in phases if rng.random() > 0.15)
        moved = tuple(replace(p, end_ms=p.end_ms + int(rng.integers(2500))) for p in kept)
        scorings.append(Loaded(Scoring(moved, stages, name=name), ()))
    journal = start_consensus(recording, JournalHeader.of(recording, "Dora"), scorings)
    hands.window.open(OpenRequest(night, reviewer=str(journal)))
    hands.rest()
    hands.press(*"4564564")
    save("several-scorers", hands.whole())
    hands.window.close_night()
    journal.unlink()


def the_report(recording: Path) -> None:
    size = [round(inches * DOTS_PER_INCH) for inches in A4_INCHES]
    image, font = QImage(*size, QImage.Format.Format_RGB32), ensure_a_font()
    image.fill(Qt.GlobalColor.white)
    font.setPixelSize(FONT_PIXELS)
    with QPainter(image) as painter:
        painter.setFont(font)
        pages_of(gather_report(recording)[0])[0](painter)
    upper = image.copy(0, 0, image.width(), image.height() * 3 // 4)
    save("report", upper.scaledToWidth(900, Qt.TransformationMode.SmoothTransformation))


def the_import_preview(hands: Hands, recording: Path) -> None:
    """On a lab's own table, with stages as bare numbers."""
    hypnogram = read_scoring(recording.with_suffix(".stages.txt")).hypnogram
    codes = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "R": 5}
    stages = (hypnogram.stage_at(time) for time in range(0, hypnogram.end_ms, 30_000))
    rows = [f"{number};{codes[stage]};left" for number, stage in enumerate(stages, 1)]
    table = recording.with_name("lab-table.csv")
    table.write_text("\n".join(["Epoch;Stage;Position", *rows]), encoding="utf-8")

    def choose_numbering(dialog: ImportPreview) -> None:
        numbering = dialog.codes.convention
        while not dialog.ok.isEnabled():
            QTest.keyClick(numbering, Qt.Key.Key_Down)
            wait(300)

    hands.open(recording)
    save(
        "import-preview",
        hands.in_dialog(lambda: hands.window.night.loading.load_files([table]), choose_numbering),
    )
    table.unlink()


def is_telling(session: Session) -> bool:
    """Whether the page has two proposals and a near miss to show."""
    start, end = session.view.page
    whole = [p for p in session.phases_between(start, end) if start < p.onset_ms < p.end_ms < end]
    return len(whole) >= 2 and bool(session.near_misses_between(start + 3000, end - 3000))


def main(folder: Path) -> None:
    PICTURES.mkdir(exist_ok=True)
    make_application()
    nights = [simulate_night(folder / f"n{n}.edf", 7, 7, 100, seed=n + 10) for n in range(1, 5)]
    truths = [Timeline(read_scoring(night.truth).phases) for night in nights]
    hands = Hands()

    hands.open(nights[0].recording)
    session = hands.window.night.session
    while session.state.total - session.state.unreviewed < 90 or not is_telling(session):
        hands.press("V")
    QTest.mouseMove(hands.window.night.eeg, hands.at(session.selected.onset_ms + 1500))
    save("overview", hands.whole())
    the_window(hands)
    the_edits(hands)

    the_consensus(hands, nights[0].recording, nights[0].truth)

    hands.open(nights[1].recording)
    answer(hands, truths[1], 80)
    save("guided", hands.whole())
    the_import_preview(hands, nights[2].recording)
    the_report(nights[1].recording)

    hands.open(folder)
    wait(8000)
    without_path(hands.window)
    save("worklist", hands.whole().copy(0, 0, 1366, 330))
    hands.window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["CAPVIEWER_HOME"] = home
        os.chdir(home)  # a colon in the path of Qt's file, as on Windows, would end its name
        screen = {"name": "laptop", "x": 0, "y": 0, "width": 1366, "height": 768}
        Path("screen.json").write_text(json.dumps({"screens": [screen]}), encoding="utf-8")
        os.environ["QT_QPA_PLATFORM"] = "offscreen:configfile=screen.json"
        (Path(home) / "study").mkdir()
        main(Path(home) / "study")
        os.chdir(PICTURES)
