"""Write a file so that it appears whole or not at all.

This does not ask what it replaces. A file that the user names goes through `overwrite`.
"""

import errno
import os
import re
import secrets
import shutil
import socket
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from capviewer.errors import InputError

_IN_USE = (
    "it seems to be open in another program, such as Excel. Close it there and try again, "
    "or use another name"
)
#: On Windows, virus scanners and sync clients hold a new file open for a moment.
_PAUSES_S = (0.05, 0.15, 0.4) if sys.platform == "win32" else ()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place if all goes well."""
    require_writable(path)
    target = Path(os.path.realpath(path))  # Write through a link, as saving by hand would.
    with _temporary_for(path) as temporary:
        yield temporary
        with temporary.open("rb+") as file:
            flush_to_disk(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, temporary)
        _rename(temporary, target)
    _flush_folder(target.parent)


def try_writing(path: Path) -> None:
    """Raise now what `replacing` would raise later. Nothing is changed."""
    require_writable(path)
    with _temporary_for(path):
        pass


def require_writable(path: Path) -> None:
    """Refuse an existing file that is write-protected or in use, and whatever is no file."""
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{path}: this is a folder or a device. Give the name of a file")
    # Renaming would replace a file that its owner has write-protected.
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "it is write-protected", str(path))
    if sys.platform == "win32":
        try:
            path.open("rb+").close()
        except PermissionError as error:
            raise PermissionError(errno.EACCES, _IN_USE, str(path)) from error


def flush_to_disk(descriptor: int) -> None:
    """Make what was written to an open file survive a power cut."""
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's own cache. Shares know only fsync.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


@contextmanager
def _temporary_for(path: Path) -> Iterator[Path]:
    """A temporary file for this path. Errors name the path, which the user knows."""
    try:
        with part_file(Path(os.path.realpath(path))) as temporary:
            yield temporary
    except OSError as error:
        if error.errno and (error.filename is None or is_part_file(Path(error.filename))):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise


def _rename(temporary: Path, target: Path) -> None:
    for pause_s in (*_PAUSES_S, None):
        try:
            temporary.replace(target)
            return
        except PermissionError as error:
            if pause_s is not None:
                time.sleep(pause_s)
            elif error.errno == errno.EACCES and target.exists():
                raise PermissionError(errno.EACCES, _IN_USE) from error
            else:
                raise


def _flush_folder(folder: Path) -> None:
    """Make the new name survive a power cut. Windows and some shares cannot, and need not."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            flush_to_disk(descriptor)
        finally:
            os.close(descriptor)


# -- The hidden file that an output is written to before it gets its name.
#
# A writer holds a lock file beside its part file. The system frees the lock when the writer
# dies, so the next writer in that folder can tell a leftover from a file that is still growing.

# Not filelock, whose import would add a twentieth to the time that `detect` takes.
if sys.platform != "win32":
    import fcntl

_NAME = re.compile(r"\.(?P<token>[0-9a-f]{12})\.part(?:-lock|\.[^.]*)?")
#: Without a usable lock, a part file is a leftover once it has not grown for this long. Release 1
#: took no lock, and that of another computer does not cross every network share.
_ABANDONED_AFTER_S = 3600


@contextmanager
def part_file(target: Path) -> Iterator[Path]:
    """A new, empty file beside `target`. It is removed afterwards, unless it was renamed."""
    _clear_leftovers(target.parent)
    token = _this_computer() + secrets.token_hex(4)
    # The suffix is kept for writers that choose the format by it.
    part, lock = target.with_name(f".{token}.part{target.suffix}"), _lock_of(target.parent, token)
    try:
        with lock.open("xb") as held:
            if sys.platform != "win32":  # On Windows, an open file is lock enough.
                with suppress(OSError):
                    fcntl.flock(held, fcntl.LOCK_EX)
            part.touch(exist_ok=False)
            yield part
    finally:
        _remove(part, lock)


def is_part_file(path: Path) -> bool:
    return _NAME.fullmatch(path.name) is not None


def _clear_leftovers(folder: Path) -> None:
    try:
        with os.scandir(folder) as entries:
            names = [match for entry in entries if (match := _NAME.fullmatch(entry.name))]
    except OSError:
        return
    for name in names:
        file, lock = folder / name[0], _lock_of(folder, name["token"])
        with suppress(OSError):  # another writer may be clearing it too
            # A lock without its part file may be one that is just being taken.
            if file == lock and not _is_old(lock):
                continue
            held = _is_held(lock)
            died = held is False and name["token"].startswith(_this_computer())
            if died or (not held and _is_old(file)):
                _remove(file, lock)


def _is_held(lock: Path) -> bool | None:
    """Whether a writer holds this lock. None if it is absent, or locks do not work here."""
    try:
        if sys.platform == "win32":
            lock.rename(lock)
        else:
            with lock.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return True
    except OSError:
        return None
    return False


def _is_old(file: Path) -> bool:
    return time.time() - file.stat().st_mtime > _ABANDONED_AFTER_S


def _lock_of(folder: Path, token: str) -> Path:
    return folder / f".{token}.part-lock"


def _this_computer() -> str:
    return f"{zlib.crc32(socket.gethostname().encode(errors='replace')):08x}"[:4]


def _remove(*files: Path) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()
