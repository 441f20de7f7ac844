"""Train a model on a folder of scored nights, from the window."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from capviewer.detect.methods import METHODS
from capviewer.gui.dialogs import messages
from capviewer.gui.dialogs.train import ask_what_to_train
from capviewer.gui.tasks import Job, work
from capviewer.progress import Cancelled, Progress


def obtain_model(parent: QWidget, method: str) -> Job[Path]:
    """Explain that a method needs a model, and get one."""
    text = (
        f"{METHODS[method].title} must first be trained on scored nights. No model comes with "
        "capviewer, because we have no EEG that experts have scored.\n\nTrain one on a folder of "
        "your lab's scored or reviewed nights, or on a download of the CAP Sleep Database."
    )
    answer = messages.ask(parent, text, "Open a model…", "Train one…")
    if answer == 1:
        return (yield from train_model(parent, method))
    path = messages.choose_model(parent) if answer == 0 else None
    if path is None:
        raise Cancelled
    return path


def train_model(parent: QWidget, method: str | None = None) -> Job[Path]:
    order = ask_what_to_train(parent, method)
    if order is None:
        raise Cancelled
    left_out: list[str] = []

    def fit(progress: Progress) -> dict[str, str]:
        from capviewer.detect.classifiers.base import Procedure
        from capviewer.detect.training.model_file import describe_model
        from capviewer.workflow.training import Corpus, train_on

        how = Procedure(order.full_grid, order.calibrated)
        train_on(Corpus(order.folder), order.method, order.model, how, progress, left_out.append)
        return describe_model(order.model)

    facts = yield from work("Training", fit)
    lines = [f"{name}: {value}" for name, value in facts.items()]
    messages.tell(parent, "\n".join([f"Saved {order.model}", "", *lines]), "\n".join(left_out))
    return order.model
