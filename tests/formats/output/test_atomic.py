import errno
import os
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from capviewer.errors import InputError, describe
from capviewer.formats.output import atomic
from capviewer.formats.output.atomic import replacing
from capviewer.formats.output.overwrite import REPORT, writing
from tests.formats.builders import edf_bytes

WRITER = """
import pathlib, sys
from capviewer.formats.output.atomic import replacing
with replacing(pathlib.Path(sys.argv[1])) as part:
    part.write_text("theirs")
    print(flush=True)
    sys.stdin.readline()
"""


def write(path):
    with replacing(path) as temporary:
        temporary.write_text("new")


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def age(*paths):
    for path in paths:
        os.utime(path, (time.time() - 86_400,) * 2)


@pytest.fixture
def writer(tmp_path):
    """Another process, in the middle of writing theirs.edf."""
    command = [sys.executable, "-c", WRITER, tmp_path / "theirs.edf"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], **pipes) as process:
        process.stdout.readline()
        yield process


def test_what_a_killed_writer_left_is_cleared_by_the_next(tmp_path, writer):
    writer.kill()
    writer.wait()
    assert any(".part" in name for name in names(tmp_path))
    write(tmp_path / "out.csv")
    assert names(tmp_path) == ["out.csv"]


def test_the_file_of_a_live_writer_stays_however_old_it_is(tmp_path, writer):
    age(*tmp_path.glob("*.edf"))
    write(tmp_path / "out.csv")
    writer.communicate(b"\n")
    assert names(tmp_path) == ["out.csv", "theirs.edf"]
    assert (tmp_path / "theirs.edf").read_text() == "theirs"


def test_a_part_file_without_a_lock_goes_by_its_age_and_no_other_file_goes(tmp_path):
    kept = [".0123456789ab.part.csv", ".notes.part.csv", "download.edf.part"]
    for name in (*kept, ".ba9876543210.part.edf"):
        (tmp_path / name).write_text("half")
    age(*(path for path in tmp_path.iterdir() if path.name != kept[0]))
    write(tmp_path / "out.csv")
    assert names(tmp_path) == [*kept, "out.csv"]


def test_a_full_disk_leaves_the_old_file_and_names_it(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(OSError, match=r"out.csv"), replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.csv", "old")]


def test_a_recording_that_arrives_during_the_work_is_kept(tmp_path):
    path = tmp_path / "out.pdf"
    with pytest.raises(InputError, match="never overwritten"), writing(path, REPORT):
        path.write_bytes(edf_bytes())
    assert (names(tmp_path), path.read_bytes()) == (["out.pdf"], edf_bytes())


def test_a_file_that_is_open_in_excel_says_so(tmp_path, monkeypatch):
    """On Windows an open file really cannot be replaced. Elsewhere its refusal is imitated."""

    def denied(source, target):
        raise PermissionError(errno.EACCES, "Access is denied", str(source))

    path = tmp_path / "out.csv"
    path.write_text("old")
    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", denied)
    with path.open(), pytest.raises(PermissionError) as caught:
        write(path)
    assert describe(caught.value).startswith(f"{path}: it seems to be open in another program")
    assert (names(tmp_path), path.read_text()) == (["out.csv"], "old")


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks an open file")
def test_excels_lock_is_found_before_the_work(tmp_path):
    import _winapi

    path = tmp_path / "out.csv"
    path.write_text("old")
    access, others_may_read = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE, 1
    handle = _winapi.CreateFile(str(path), access, others_may_read, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        with pytest.raises(PermissionError, match="Excel"):
            atomic.try_writing(path)
    finally:
        _winapi.CloseHandle(handle)


@pytest.mark.parametrize("on_a_share", [False, True])
def test_macos_gets_a_full_flush_where_the_disk_knows_it(monkeypatch, on_a_share):
    calls = []

    def fcntl(descriptor, command):
        if on_a_share:
            raise OSError(errno.ENOTSUP, "Operation not supported")
        calls.append(command)

    monkeypatch.setattr(atomic, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC="full"))
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
    atomic.flush_to_disk(3)
    assert calls == ["fsync" if on_a_share else "full"]
