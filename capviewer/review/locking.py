"""One writer to a review. The system holds the lock, so it goes when its process dies."""

from contextlib import suppress
from pathlib import Path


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
