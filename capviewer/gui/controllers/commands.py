"""The actions that need a dialog, or more than one part of the window.

The larger dialogs are imported when they are first used, which keeps the start short.
"""

from pathlib import Path

from PySide6.QtWidgets import QLineEdit

from capviewer.gui.controllers.detection import TRAINING, train_model
from capviewer.gui.dialogs import common
from capviewer.gui.dialogs.bulk_accept import ask_confidence
from capviewer.gui.dialogs.common import FormDialog
from capviewer.gui.shell import Shell
from capviewer.review import edits
from capviewer.review.edits import EditRefused
from capviewer.version import __version__
from capviewer.workflow.night import OpenRequest
from capviewer.workflow.night_files import next_recording


def choose_and_open(window: Shell) -> None:
    recent = window.settings.now.recent
    if path := common.choose_recording(window, Path(recent[0]).parent if recent else Path.home()):
        window.open_path(path)


def open_next(window: Shell) -> None:
    path = window.night.session.recording.path
    following = path and next_recording(path)
    if not following:
        raise EditRefused("This is the last night in its folder.")
    window.open_path(following)


def change_reviewer(window: Shell) -> None:
    text = "Each reviewer has their own review of a night. An open night is opened again as theirs."
    dialog, name = FormDialog(window, "Reviewer", text), QLineEdit(window.reviewer, maxLength=80)
    dialog.form.addRow("Name:", name)
    name.setFocus()
    if dialog.run() and name.text().strip() not in ("", window.reviewer):
        window.settings.change(reviewer=name.text().strip())
        if window.workspace:
            window.open(OpenRequest(window.night.session.recording.path, reviewer=window.reviewer))


def export(window: Shell) -> None:
    from capviewer.gui.controllers import export as exporting

    exporting.export(window)


def report(window: Shell) -> None:
    from capviewer.gui.controllers import export as exporting
    from capviewer.gui.dialogs.export import ExportKind

    exporting.export(window, ExportKind.REPORT)


def save_image(window: Shell) -> None:
    from capviewer.gui.controllers import export as exporting

    exporting.save_page_image(window.night.session, window.night.page)


def accept_in_bulk(window: Shell) -> None:
    confidence = ask_confidence(window, window.night.session.state)
    if confidence is not None:
        window.night.editing.accept_above(confidence)


def set_lights(window: Shell) -> None:
    from capviewer.gui.dialogs.lights import LightsDialog

    session = window.night.session
    dialog = LightsDialog(window, session.scoring(), session.view.cursor_or_middle_ms)
    if dialog.run():
        session.commit(edits.set_lights(session.state, dialog.lights))


def escape(window: Shell) -> None:
    window.night.gestures.cancel()
    window.night.viewing.put_ruler_away()
    window.night.descriptors.threshold_drag.cancel()
    window.night.remarking.cancel_stretch()


def most_doubtful(window: Shell) -> None:
    night = window.night
    if night.session.guided:
        night.guiding.skip()
    else:
        night.navigation.most_doubtful()


def next_difference(window: Shell, backwards: bool = False) -> None:
    if not window.night.settling.step(backwards):
        window.night.navigation.disagreement(backwards)


def take_other_version(window: Shell) -> None:
    if not window.night.settling.take_compared():
        window.night.scorers.adopt()


def tune_detector(window: Shell) -> None:
    dialog = window.night.detector_dialog
    dialog.show()
    dialog.activateWindow()


def train(window: Shell) -> None:
    window.tasks.queue(TRAINING, train_model(window))


def head_maps(window: Shell) -> None:
    from capviewer.gui.dialogs.head_maps import show_head_maps

    choice = window.night.detecting.choice
    in_use = choice.model if choice.method == "subspace" else None
    if model := Path(in_use) if in_use else common.choose_model(window):
        show_head_maps(window, model)


def manual(window: Shell) -> None:
    from capviewer.gui.dialogs.manual import show_manual

    show_manual(window)


def search(window: Shell) -> None:
    from capviewer.gui.dialogs.search import SearchDialog

    dialog = SearchDialog(window)
    if dialog.run():
        window.activateWindow()
        dialog.go_to_chosen()


def about(window: Shell) -> None:
    common.tell(
        window,
        f"capviewer {__version__}\n\nA research tool, not a medical device. Its detection has not "
        "been validated against expert scoring: review it.\n\nFree software under the "
        "BSD 3-Clause licence. It uses Qt through PySide6, under the LGPL version 3.",
    )
