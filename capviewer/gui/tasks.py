"""Long work, off the UI thread, with progress and cancel.

A job is a generator that runs on the UI thread. Where it has something slow to do it says
``result = yield from work("Title", function)``, and goes on when the worker has finished.

A job ends with the `Tasks` that started it. The window has one, for exports and training, and each
open night has its own within that.
"""

import threading
from collections import defaultdict, deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.progress import Cancelled, Progress

T = TypeVar("T")


@dataclass
class Work:
    """One slow step of a job, with its progress."""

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
    """The jobs of one owner, by name."""

    #: Some work began or ended.
    changed = Signal()
    failed = Signal(str)
    _finished = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        #: For jobs that must outlive this owner.
        self.outer: Tasks = self
        self._inner: list[Tasks] = []
        self._running: dict[str, tuple[Job[Any], Work]] = {}
        #: The first of each queue is under way.
        self._queues: dict[str, deque[Job[Any]]] = defaultdict(deque)
        self._threads: list[threading.Thread] = []
        self.is_ended = False
        self._finished.connect(self._resume, Qt.ConnectionType.QueuedConnection)

    def within(self) -> "Tasks":
        """Tasks for an owner with a shorter life, whose work and failures show as these do."""
        inner = Tasks()
        inner.outer, inner._threads = self, self._threads
        inner.changed.connect(self.changed)
        inner.failed.connect(self.failed)
        self._inner.append(inner)
        return inner

    @property
    def current(self) -> Work | None:
        """The work to show: the latest of an inner owner, else the latest of this one."""
        inner = (tasks.current for tasks in self._inner)
        own = (running for _, running in reversed(self._running.values()))
        return next(filter(None, (*inner, *own)), None)

    @property
    def names(self) -> list[str]:
        """The names of all jobs that are at work, those of inner owners too."""
        return [*self._running, *(name for tasks in self._inner for name in tasks.names)]

    @property
    def own_names(self) -> list[str]:
        return list(self._running)

    def start(self, name: str, job: Job[Any]) -> None:
        """Start a job in place of any of the same name, whose result is no longer wanted."""
        self.drop(name)
        if not self.is_ended:
            self._advance(name, job, lambda: next(job))

    def queue(self, name: str, job: Job[Any]) -> None:
        """Start a job once those of the same name have ended."""
        self._queues[name].append(job)
        if len(self._queues[name]) == 1:
            self._start_queued(name)

    def cancel_current(self) -> None:
        """Stop the work on show. Its job meets `Cancelled` when the worker next reports."""
        if running := self.current:
            running.stop.set()

    def drop(self, *names: str) -> None:
        """End these jobs now: whatever their workers still return is ignored."""
        for name in names:
            self._queues.pop(name, None)
            if entry := self._running.pop(name, None):
                entry[1].stop.set()
                entry[0].close()
        self.changed.emit()

    def end(self) -> None:
        """Drop every job, and take no more."""
        self.is_ended = True
        for tasks in tuple(self._inner):
            tasks.end()
        self.drop(*self._running, *self._queues)
        if self in self.outer._inner:
            self.outer._inner.remove(self)

    def close(self) -> None:
        """End, and wait for the workers to clear away their unfinished files."""
        self.end()
        for thread in self._threads:
            thread.join(timeout=10)

    def _start_queued(self, name: str) -> None:
        if self._queues[name] and not self.is_ended:
            job = self._queues[name][0]
            self._advance(name, job, lambda: next(job))

    def _advance(self, name: str, job: Job[Any], step: Callable[[], Work]) -> None:
        running = None
        try:
            running = step()
        except (StopIteration, Cancelled):
            pass
        except EXPECTED_ERRORS as error:
            self.failed.emit(describe(error))
        finally:
            if running and not self.is_ended:  # it may have ended while the job showed a dialog
                self._hand_to_worker(name, job, running)
            elif job in self._queues.get(name, ()):
                self._queues[name].popleft()
                self._start_queued(name)
            self.changed.emit()

    def _hand_to_worker(self, name: str, job: Job[Any], running: Work) -> None:
        self._running[name] = job, running
        thread = threading.Thread(
            target=self._run, args=(name, running), name="capviewer work", daemon=True
        )
        self._threads[:] = [*(t for t in self._threads if t.is_alive()), thread]
        thread.start()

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
