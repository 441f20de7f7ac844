"""Export the review, write its report, save the page as an image."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from capviewer.errors import EXPECTED_ERRORS, InputError, describe
from capviewer.formats.output.overwrite import (
    IMAGE,
    REPORT,
    OverwriteNeeded,
    check_target,
    require_suffix,
    writing,
)
from capviewer.gui.dialogs import common
from capviewer.gui.dialogs.export import ExportDialog, ExportKind, show_kept_notes
from capviewer.gui.session import Session
from capviewer.gui.shell import Shell
from capviewer.gui.tasks import Job, work
from capviewer.wording import clock, counted
from capviewer.workflow.export import ExportOptions, check_export, write_scoring
from capviewer.workflow.report import content_of, write_report


def export(window: Shell, kind: ExportKind = ExportKind.CSV) -> None:
    """Ask what to export, and write it. The writing goes on even if the night is closed."""
    window.night.session.settle()
    window.tasks.start("choose an export", _choose(window.night.session, window, kind))


def save_page_image(session: Session, page: QWidget) -> None:
    recording = session.recording.path or Path.home() / "night"
    moment = clock(session.recording.start, session.view.start_ms).replace(":", "")
    suggestion = recording.with_name(f"{recording.stem}-{moment}.png")
    image = page.grab()
    if path := common.choose_output(page, "Save the page as an image", suggestion):
        require_suffix(path, ".png")
        # The file dialog has asked before it returned the name of an existing file.
        with writing(path, IMAGE, session.inputs, overwrite=True) as temporary:
            if not image.save(str(temporary), "PNG"):
                raise InputError(f"{path} could not be written. Is the disk full?")
        session.said.emit(f"Saved {path}")


def _choose(session: Session, window: Shell, kind: ExportKind) -> Job[None]:
    """Show the dialog, as it was filled in, until it names a file that may be written."""
    dialog = ExportDialog(window, session, kind)
    try:
        while dialog.exec():
            path, options = dialog.path, replace(dialog.options, rules=session.rules)
            try:
                yield from _check(session, dialog.kind, path, options)
                question = None if dialog.is_confirmed else f"{path.name} exists already."
            except OverwriteNeeded as loss:
                options = replace(options, overwrite=True)
                question = f"{path.name} holds {loss.holds}. If you replace it, that is lost."
            except EXPECTED_ERRORS as error:
                dialog.show_problem(describe(error))
                continue
            dialog.show_problem("")
            if question and path.exists() and not _agrees(window, question, options.overwrite):
                continue
            write = _report if dialog.kind is ExportKind.REPORT else _phases
            window.tasks.start(f"export {path}", write(session, window, path, options))
            return
    finally:
        dialog.deleteLater()


def _agrees(window: QWidget, question: str, is_a_loss: bool) -> bool:
    """Ask whether to replace a file. If work would be lost, the default answer is no."""
    answers = ("Choose another name", "Replace it") if is_a_loss else ("Replace it",)
    return common.ask(window, question, *answers, cancel=not is_a_loss) == len(answers) - 1


def _check(session: Session, kind: ExportKind, path: Path, options: ExportOptions) -> Job[None]:
    if kind is ExportKind.REPORT:
        require_suffix(path, ".pdf")
        check = partial(check_target, path, REPORT, session.inputs)
    else:
        scoring = session.scoring()
        check = partial(check_export, path, scoring, session.recording, options, session.inputs)
    yield from work(f"Checking {path.name}", lambda _: check())


def _phases(session: Session, window: Shell, path: Path, options: ExportOptions) -> Job[None]:
    scoring = session.scoring()
    write = partial(write_scoring, path, scoring, session.recording, options, session.inputs)
    written = yield from work("Exporting", write)
    window.say(f"Exported {counted(written.phases, 'phase')} to {path}")
    lists = [warning for warning in written.warnings if "\n" in warning]
    others = " ".join(warning for warning in written.warnings if warning not in lists)
    if window.workspace and window.workspace.session is session:
        window.night.notices.remove("export")
        if others:
            window.night.notices.show_notice("export", f"{path.name}: {others}")
    elif others:
        common.tell(window, f"{path.name}: {others}")
    for notes in lists:
        show_kept_notes(window, notes)


def _report(session: Session, window: Shell, path: Path, options: ExportOptions) -> Job[None]:
    content = replace(
        content_of(session.recording, session.scoring(), session.review),
        reference=session.compared.scoring if session.compared else None,
        rules=options.rules,
        min_overlap=session.prefs.min_overlap,
        accepted_only=options.accepted_only,
        anonymise=options.anonymise,
    )
    inputs = session.inputs
    yield from work(
        "Writing the report", lambda _: write_report(path, content, inputs, options.overwrite)
    )
    window.say(f"Saved {path}")
