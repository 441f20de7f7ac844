"""Write a file so that it appears whole or not at all, and never in place of an input."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from capviewer.errors import InputError


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place if all goes well."""
    _check_target(path, inputs)
    target = Path(os.path.realpath(path))  # Write through a link, as saving by hand would.
    # The suffix is kept for writers that choose the format by it.
    temporary = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary), temporary):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()
    _sync_folder(target.parent)


def _check_target(path: Path, inputs: Iterable[Path]) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{path}: this is a folder or a device. Give the name of a file")
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: this is an input, which is never overwritten. Use another name")
    # Renaming would replace a file that its owner has write-protected.
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def _sync_folder(folder: Path) -> None:
    """Make the new name survive a power cut. Windows and some shares cannot, and need not."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
