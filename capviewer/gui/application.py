"""Start Qt, and catch what nothing else caught."""

import signal
import sys
import traceback
from types import TracebackType

from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication, QMessageBox

from capviewer.drawing.fonts import ensure_a_font
from capviewer.folders import shipped
from capviewer.gui.dialogs import common
from capviewer.gui.window import MainWindow
from capviewer.version import __version__
from capviewer.workflow.night import OpenRequest


def make_application() -> QApplication:
    # macOS hands over the command line's files a second time, as if Finder had opened them.
    # Qt drops those that it finds among its own arguments.
    given = sys.orig_argv[1:] if sys.platform == "darwin" else []
    application = QApplication.instance() or QApplication(["capviewer", *given])
    assert isinstance(application, QApplication)
    application.setApplicationName("capviewer")
    application.setApplicationVersion(__version__)
    application.setDesktopFileName("capviewer")
    application.setStyle("Fusion")  # the one style that follows our palette on every platform
    application.setWindowIcon(QIcon(str(shipped("resources/icon.png"))))
    ensure_a_font()
    return application


def run_application(request: OpenRequest | None) -> int:
    application = make_application()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # every edit is saved, so Ctrl+C may simply end us
    window = MainWindow()
    sys.excepthook = lambda *error: show_unexpected(window, *error)
    if request:
        window.open(request)
    window.show()
    return application.exec()


def show_unexpected(
    window: MainWindow, kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    """Shown and never logged, since an error's text may name the patient."""
    if any(box.isVisible() for box in window.findChildren(QMessageBox, "unexpected")):
        return  # an error in drawing comes again with every repaint
    unsaved = window.workspace and window.workspace.session.review.journal.problem
    safety = (
        "Your edits are still in memory."
        if unsaved
        else "Your review is saved up to the last edit."
    )
    text = f"Something went wrong inside capviewer. {safety}\n\n{kind.__name__}: {error}"
    box = common.tell(window, text, "".join(traceback.format_exception(kind, error, trace)))
    box.setObjectName("unexpected")
