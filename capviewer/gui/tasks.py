"""Long work, off the UI thread, with progress and cancel.

A job is a generator that runs on the UI thread. Where it has something slow to do it says
``result = yield from work("Title", function)``, and goes on when the worker has finished.
"""

import threading
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.progress import Cancelled, Progress

T = TypeVar("T")


@dataclass
class Work:
    message: str
    function: Callable[[Progress], Any]
    fraction: float = 0.0
    stop: threading.Event = field(default_factory=threading.Event)

    def report(self, fraction: float, message: str) -> None:
        if self.stop.is_set():
            raise Cancelled
        self.fraction, self.message = fraction, message or self.message


Job = Generator[Work, Any, T]


def work(message: str, function: Callable[[Progress], T]) -> Job[T]:
    result: T = yield Work(message, function)
    return result


class Tasks(QObject):
    #: Some work began or ended.
    changed = Signal()
    failed = Signal(str)
    _finished = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._running: dict[str, tuple[Job[Any], Work]] = {}
        self._threads: list[threading.Thread] = []
        self._finished.connect(self._resume, Qt.ConnectionType.QueuedConnection)

    @property
    def current(self) -> Work | None:
        """The work that began last."""
        return next((running for _, running in reversed(self._running.values())), None)

    @property
    def names(self) -> list[str]:
        return list(self._running)

    def start(self, name: str, job: Job[Any]) -> None:
        """Start a job, in place of any of the same name."""
        self.drop(name)
        self._advance(name, job, lambda: next(job))

    def cancel_current(self) -> None:
        """Stop the work on show. Its job meets `Cancelled` when the worker next reports."""
        if running := self.current:
            running.stop.set()

    def drop(self, *names: str) -> None:
        """End these jobs now: whatever their workers still return is ignored."""
        for name in names:
            if entry := self._running.pop(name, None):
                entry[1].stop.set()
                entry[0].close()
        self.changed.emit()

    def close(self) -> None:
        """Stop everything, and let the workers clear away their unfinished files."""
        self.drop(*self._running)
        for thread in self._threads:
            thread.join(timeout=10)

    def _advance(self, name: str, job: Job[Any], step: Callable[[], Work]) -> None:
        try:
            running = step()
        except (StopIteration, Cancelled):
            pass
        except EXPECTED_ERRORS as error:
            self.failed.emit(describe(error))
        else:
            self._running[name] = job, running
            thread = threading.Thread(
                target=self._run, args=(name, running), name="capviewer work", daemon=True
            )
            self._threads = [*(t for t in self._threads if t.is_alive()), thread]
            thread.start()
        finally:
            self.changed.emit()

    def _run(self, name: str, running: Work) -> None:
        try:
            outcome = running.function(running.report), None
        except Exception as error:  # raised again in the job, on the UI thread
            outcome = None, error  # type: ignore[assignment]
        if self._running.get(name, (None, None))[1] is running:
            self._finished.emit((name, running, *outcome))

    def _resume(self, outcome: tuple[str, Work, Any, Exception | None]) -> None:
        name, finished, result, error = outcome
        if self._running.get(name, (None, None))[1] is finished:
            job, _ = self._running.pop(name)
            self._advance(name, job, lambda: job.throw(error) if error else job.send(result))
