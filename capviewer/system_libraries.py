"""Check that Qt can start on this Linux system, and say what is missing in place of its abort.

This file uses only the standard library: packaging/dev.py loads it before anything is installed.
"""

import ctypes
import os
import shutil
import sys

#: Shared library: the package that has it on Debian and Ubuntu, on Fedora, on Arch.
_DRAWING = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd-glx", "libglvnd"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig", "fontconfig"),
    "libfreetype.so.6": ("libfreetype6", "freetype", "freetype2"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs", "dbus"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon", "libxkbcommon"),
    "libX11.so.6": ("libx11-6", "libX11", "libx11"),
}
_X11 = {
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb", "libx11"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", *["xcb-util-renderutil"] * 2),
    "libxcb-util.so.1": ("libxcb-util1", "xcb-util", "xcb-util"),
    **{
        f"libxcb-{name}.so.{version}": (f"libxcb-{name}{version}", "libxcb", "libxcb")
        for name, version in (
            ("randr", 0), ("render", 0), ("shape", 0), ("shm", 0), ("sync", 1), ("xfixes", 0),
            ("xkb", 1),
        )
    },
}  # fmt: skip
_INSTALLERS = (
    ["apt-get", "install", "-y"],
    ["dnf", "install", "-y"],
    ["pacman", "-S", "--needed", "--noconfirm"],
)


def missing_libraries(window: bool) -> list[str]:
    """What Qt needs and cannot load: for drawing alone, or for a `window` too."""
    if sys.platform != "linux":
        return []
    on_x11 = window and _platform().startswith("xcb")
    return [name for name in {**_DRAWING, **(_X11 if on_x11 else {})} if not _loads(name)]


def install_command(libraries: list[str]) -> list[str] | None:
    """The command, to be run as root, or None on a system whose installer we do not know."""
    for column, installer in enumerate(_INSTALLERS):
        if shutil.which(installer[0]):
            return [*installer, *sorted({{**_DRAWING, **_X11}[name][column] for name in libraries})]
    return None


def advice(libraries: list[str]) -> str:
    command = install_command(libraries)
    how = f"Install them with:\n  sudo {' '.join(command)}" if command else "Install them first."
    return f"Qt needs system libraries that are missing ({', '.join(libraries)}). {how}"


def require_qt(window: bool) -> None:
    if missing := missing_libraries(window):
        raise OSError(advice(missing))
    if window and sys.platform == "linux" and _platform().startswith("xcb") and not _has_display():
        raise OSError(
            "the window needs a display, and none answers (DISPLAY is "
            f"{os.environ.get('DISPLAY') or 'not set'}). The commands need none: capviewer --help"
        )


def _platform() -> str:
    usual = "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
    return os.environ.get("QT_QPA_PLATFORM") or usual


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _has_display() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    # Left open: an X server without other clients resets itself when its last one leaves.
    return not xcb.xcb_connection_has_error(ctypes.c_void_p(xcb.xcb_connect(None, None)))
