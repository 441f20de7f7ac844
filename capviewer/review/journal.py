"""The append-only file of a review, and the lock that keeps it to one writer."""

import os
import shutil
import threading
from contextlib import suppress
from itertools import count
from pathlib import Path

from capviewer.errors import InputError, describe
from capviewer.formats.output.atomic import flush_to_disk, replacing
from capviewer.review.records import Record, seal

# -- One writer to a review. The system holds the lock, so it goes when its process dies.


class ReviewLock:
    def __init__(self, journal: Path) -> None:
        from filelock import FileLock

        self.journal = journal
        # Writable by all, or a lock file left by one account would shut out the next.
        name = journal.with_name(f".{journal.name}.lock")
        self._lock = FileLock(name, thread_local=False, mode=0o666)

    def acquire(self) -> bool:
        """False if another window has the review. Raises OSError where nothing can be written."""
        from filelock import Timeout

        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            return False
        return True

    def release(self) -> None:
        with suppress(OSError):  # the share may be gone, and the lock with it
            self._lock.release()


# -- The append-only file of a review. It also keeps every line in memory, against a failing disk.


class Journal:
    """Without a `lock`, nothing is written: the review is read-only or lives in memory."""

    def __init__(self, lines: list[bytes], lock: ReviewLock | None = None, on_disk: int = 0):
        self._lines = lines
        self._first_header = lines[0]
        self._lock = lock
        #: How many of the lines the file is known to hold, and their size.
        self._saved = on_disk
        self._saved_size = sum(map(len, lines[:on_disk]))
        #: Set when the file must be written anew, because we cannot tell what it holds.
        self._in_doubt = not on_disk
        self._syncing: threading.Thread | None = None
        #: Why the last lines are not on disk, or None when all is saved.
        self.problem: str | None = None

    @property
    def path(self) -> Path | None:
        return self._lock.journal if self._lock else None

    def append(self, record: Record) -> None:
        """Write one line. A failure is kept in `problem`, and the next line tries again."""
        self._lines.append(seal(record))
        self.save()

    def replace_header(self, record: Record) -> None:
        """Begin with another first line. The next save replaces the file whole, or not at all."""
        self._lines[0], self._in_doubt = seal(record), True

    def save(self) -> None:
        if self._lock is None:
            return
        try:
            if self._in_doubt or not self._append_unsaved(self._lock.journal):
                self._write_whole(self._lock.journal)
            self.problem = None
        except (OSError, InputError) as error:
            self.problem = describe(error)

    def sync_in_background(self) -> None:
        """Push the file to the disk itself, against a power cut. No key press waits for this."""
        if self.path and not (self._syncing and self._syncing.is_alive()):
            self._syncing = threading.Thread(target=self._sync, args=(self.path,), daemon=True)
            self._syncing.start()

    def move_to(self, path: Path) -> None:
        """Write the whole review to another place, and carry on there."""
        if path == self.path:
            self._write_whole(path)
        else:
            lock = ReviewLock(path)
            if not lock.acquire():
                raise InputError(f"{path.name} is open in another window")
            try:
                self._write_whole(path)
            except BaseException:
                lock.release()
                raise
            if self._lock is not None:
                self._lock.release()
            self._lock = lock
        self.problem = None

    def close(self) -> None:
        if self._syncing:
            self._syncing.join()
        if self._lock is not None:
            self._sync(self._lock.journal)
            self._lock.release()
            self._lock = None

    def _sync(self, path: Path) -> None:
        try:
            with path.open("r+b") as file:
                flush_to_disk(file.fileno())
        except OSError as error:
            if path == self.path and not self.problem:
                self._in_doubt, self.problem = True, describe(error)

    def _append_unsaved(self, path: Path) -> bool:
        """False if the file is not as we left it. Opening it anew shows a lost share at once."""
        unsaved = b"".join(self._lines[self._saved :])
        try:
            with path.open("r+b", buffering=0) as file:
                size = file.seek(0, os.SEEK_END)
                if size != self._saved_size:
                    return False
                try:
                    written = 0
                    while written < len(unsaved):
                        written += file.write(unsaved[written:])
                except OSError:
                    with suppress(OSError):
                        file.truncate(size)
                    raise
        except FileNotFoundError:
            return False
        self._saved, self._saved_size = len(self._lines), size + len(unsaved)
        return True

    def _write_whole(self, path: Path) -> None:
        if self._syncing:
            self._syncing.join()  # Windows does not replace a file that is open
        content = b"".join(self._lines)
        as_opened = self._first_header + content[len(self._lines[0]) :]
        found = path.read_bytes() if self._saved and path.exists() else b""
        if not (content.startswith(found) or as_opened.startswith(found)):
            keep_copy(path, "other")  # someone else's lines, such as a sync client's
        with replacing(path) as temporary:
            temporary.write_bytes(content)
        self._saved, self._saved_size, self._in_doubt = len(self._lines), len(content), False


def keep_copy(path: Path, why: str) -> Path:
    """Copy a file that is about to be replaced to a name that nothing has yet."""
    names = (path.with_name(f"{path.name}.{why}-{n}") for n in count(1))
    copy = next(name for name in names if not name.exists())
    shutil.copyfile(path, copy)
    return copy
