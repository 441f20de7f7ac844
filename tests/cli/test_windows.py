"""What Windows does not do for a program: expand wildcards, or give it a console."""

import sys
from argparse import Namespace

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from capviewer.cli.main import main
from capviewer.cli.wildcards import expand
from tests.commands import run, works
from tests.formats.builders import written

TABLE = "onset_s,duration_s,subtype\n10,5,A1\n"


def test_wildcards_are_expanded(night):
    works("detect", night.with_name("nig*.ed?"), "-o", night.with_name("out"))
    assert (night.with_name("out") / "night.cap.csv").exists()


def test_a_wildcard_for_one_file_must_match_one(tmp_path):
    for name in ("a [1].csv", "b.csv"):
        written(tmp_path, TABLE, name)
    assert works("info", tmp_path / "a [1]*", "--json").json
    assert "matches 2 files" in run("info", tmp_path / "*.csv").err
    assert "no file matches" in run("info", tmp_path / "*.edf").err


def test_a_wildcard_never_picks_the_output(tmp_path):
    works("export", written(tmp_path, TABLE, "a.csv"), "-o", tmp_path / "old.csv")
    before = (tmp_path / "old.csv").stat().st_mtime_ns
    run("export", tmp_path / "a.csv", "-o", tmp_path / "ol?.csv")
    assert (tmp_path / "old.csv").stat().st_mtime_ns == before


def test_a_wildcard_never_picks_the_plot(tmp_path):
    written(tmp_path, "", "old.png")
    assert expand(Namespace(plot=tmp_path / "ol?.png")).plot.name == "ol?.png"


@pytest.fixture
def without_console(qapp, monkeypatch):
    """Run as the windowed executable does. Gives the status, and the texts of the boxes shown."""

    def start(*arguments):
        texts, watch = [], QTimer(interval=10)

        def read_and_close():
            if box := QApplication.activeModalWidget():
                texts.append(box.text())
                box.accept()

        watch.timeout.connect(read_and_close)
        watch.start()
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", None)
            patch.setattr(sys, "stderr", None)
            status = main(list(map(str, arguments)))
        watch.stop()
        return status, texts

    return start


@pytest.mark.parametrize(
    ("argument", "cause"), [("missing.edf", "no such file"), ("--nonsense", "unrecognized")]
)
def test_an_error_at_the_start_is_shown_in_a_box(without_console, argument, cause):
    status, (text,) = without_console(argument)
    assert status == 2
    assert cause in text


def test_so_is_a_broken_installation(without_console, monkeypatch):
    monkeypatch.setitem(sys.modules, "capviewer.gui.application", None)
    status, (text,) = without_console()
    assert status == 1
    assert "could not start. ModuleNotFoundError" in text


def test_a_command_runs_without_a_console_and_never_waits_on_a_box(without_console, tmp_path):
    source = written(tmp_path, "onset_s,duration_s,subtype,status\n10,5,A1,proposed\n", "a.csv")
    assert without_console("export", source, "-o", tmp_path / "b.csv") == (0, [])
    assert without_console("export", source, "-o", source) == (2, [])
