"""The append-only file of a review, and the lock that keeps it to one writer."""

import errno
import json
import os
import platform
import shutil
import sys
import tempfile
import threading
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

from capviewer.errors import InputError, describe
from capviewer.formats.output.atomic import flush_to_disk, replacing
from capviewer.review.records import Record, seal

#: What a share answers when it has no locks.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)
_MARKER_VERSION = 1


class LockHolder(NamedTuple):
    """The window that has a review open, as the marker file beside the review says."""

    computer: str
    process: int
    since: str
    #: Whether it holds the system's lock too.
    has_system_lock: bool
    #: Tells two windows of one process apart.
    token: str

    def describe(self) -> str:
        return f"on {self.computer}, since {self.since}" if self.computer else "somewhere else"

    def has_ended(self, we_have_system_lock: bool) -> bool:
        """Whether the window is known to be gone."""
        if self.has_system_lock and we_have_system_lock:
            return True
        if sys.platform != "win32" and self.computer == platform.node() and self.process > 0:
            try:
                os.kill(self.process, 0)  # signal 0 only asks whether the process exists
            except (OSError, OverflowError) as error:
                return not isinstance(error, PermissionError)
        return False


class ReviewLock:
    """Lets one window at a time write to a review.

    The system's lock ends with its process, but some shares have none. So a marker file also says
    who has the review. A crash leaves the marker behind, and on such a share only the user can
    tell that from a window that is still open on another computer.
    """

    def __init__(self, journal: Path) -> None:
        from filelock import FileLock

        self.journal = journal
        # Writable by all, or a lock file left by one account would shut out the next.
        name = journal.with_name(f".{journal.name}.lock")
        self._lock = FileLock(name, thread_local=False, mode=0o666)
        self._marker = journal.with_name(f".{journal.name}.holder.lock")
        self._own: LockHolder | None = None
        #: Who made `acquire` fail, if only their marker did. They may have crashed.
        self.doubtful_holder: LockHolder | None = None

    def acquire(self, take_over: bool = False) -> bool:
        """Take the lock; False if another window has it. Raises OSError in a read-only folder.

        `take_over` overrules a marker, but never the system's lock.
        """
        from filelock import Timeout

        self.doubtful_holder = None
        if has_locks := _has_system_locks(self.journal.parent):
            try:
                self._lock.acquire(timeout=0)
            except Timeout:
                return False
        try:
            holder = self._marked_holder()
            if holder and not (take_over or holder.has_ended(has_locks)):
                self.doubtful_holder = holder
                self.release()
                return False
            self._write_marker(has_locks, is_new=holder is None)
        except FileExistsError:  # another computer was quicker
            self.release()
            return False
        except OSError:
            if not has_locks:  # with them, a full disk must not keep the review from opening
                raise
        return True

    def taken_by(self) -> LockHolder | None:
        """The window that has taken the review over since `acquire`, if any."""
        holder = self._marked_holder() if self._own else None
        return None if holder == self._own else holder

    def release(self) -> None:
        with suppress(OSError):  # the share may be gone, and the lock with it
            if self._own and not self.taken_by():
                self._marker.unlink()
        self._own = None
        with suppress(OSError):
            self._lock.release()

    def _marked_holder(self) -> LockHolder | None:
        try:
            stored = json.loads(self._marker.read_bytes())
            computer, process, since, locked, token = (stored[key] for key in LockHolder._fields)
            return LockHolder(str(computer), int(process), str(since), bool(locked), str(token))
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError, OverflowError):  # cut short by a crash
            return LockHolder("", 0, "", True, "")

    def _write_marker(self, has_locks: bool, is_new: bool) -> None:
        since = f"{datetime.now():%Y-%m-%d %H:%M}"
        own = LockHolder(platform.node(), os.getpid(), since, has_locks, os.urandom(8).hex())
        with self._marker.open("x" if is_new else "w", encoding="utf-8") as file:
            json.dump({"version": _MARKER_VERSION, **own._asdict()}, file)
        with suppress(OSError):
            self._marker.chmod(0o666)
        self._own = own


def _has_system_locks(folder: Path) -> bool:
    """Try a lock on a scratch file, since each version of filelock meets their lack differently."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(prefix=".capviewer-", dir=folder) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                return False
    return True


class Journal:
    """A review's file. It also keeps every line in memory, in case the disk fails.

    Without a `lock`, nothing is written: the review is read-only or lives in memory.
    """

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
            self._require_own_lock()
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
            self._require_own_lock()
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

    def _require_own_lock(self) -> None:
        if self._lock and (holder := self._lock.taken_by()):
            raise InputError(f"another window has taken this review over, {holder.describe()}")

    def _sync(self, path: Path) -> None:
        try:
            with path.open("r+b") as file:
                flush_to_disk(file.fileno())
        except OSError as error:
            if path == self.path and not self.problem:
                self._in_doubt, self.problem = True, describe(error)

    def _append_unsaved(self, path: Path) -> bool:
        """Append, unless the file has changed. Opening it anew shows a lost share at once."""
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
