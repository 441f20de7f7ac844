import pytest

from capviewer import system_libraries


@pytest.fixture
def debian_without_the_cursor_library(monkeypatch):
    monkeypatch.setattr(system_libraries.sys, "platform", "linux")
    monkeypatch.setattr(system_libraries, "_loads", lambda name: "cursor" not in name)
    monkeypatch.setattr(system_libraries.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")


def test_a_missing_library_gets_the_exact_command_and_stops_only_the_window(
    debian_without_the_cursor_library,
):
    system_libraries.require_qt(window=False)
    with pytest.raises(OSError, match=r"sudo apt-get install -y libxcb-cursor0$"):
        system_libraries.require_qt(window=True)
