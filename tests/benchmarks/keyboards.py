"""Press physical keys under several keyboard layouts, and see which action each one runs.

python -m tests.benchmarks.keyboards

It needs Xvfb, setxkbmap and xdotool. Keys are X key codes, which name a place on the keyboard.
"""

import os
import subprocess
import tempfile
from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from capviewer.gui.actions import MENUS
from capviewer.gui.application import make_application
from capviewer.gui.shortcuts import Keyboard
from tests.benchmarks.stopwatch import rest
from tests.benchmarks.viewers import virtual_screen

SHIFT, CTRL, NUM_LOCK = 50, 37, 77
#: By action, the keys that are held down together.
EVERYWHERE = [
    ("accept", 36), ("reject", 119), ("reject", 22), ("as_A1", 10), ("as_A2", 11), ("as_A3", 12),
    ("set_onset", 56), ("set_end", 26), ("split", 39), ("add", 31), ("doubtful", 30),
    ("comment", 54), ("flag", 41), ("next_flag", 44), ("unscorable", 53),
    ("unscorable_stretch", SHIFT, 53), ("guided", CTRL, 42), ("keys", CTRL, 45),
    ("stage_W", CTRL, 19), ("stage_N1", CTRL, 10), ("stage_N2", CTRL, 11), ("stage_N3", CTRL, 12),
    ("stage_N4", CTRL, 13), ("stage_R", CTRL, 14), ("stage_MT", CTRL, 28),
    # The keypad
    ("accept", 104), ("reject", 91), ("as_A1", 87), ("as_A2", 88), ("as_A3", 89), ("undo", 90),
    ("previous_phase", 83), ("add", 84), ("next_phase", 85), ("set_onset", 79), ("near_miss", 80),
    ("set_end", 81), ("split", 106), ("merge", 63), ("larger", 86), ("smaller", 82),
    ("stage_N2", CTRL, 88),
]  # fmt: skip
LAYOUTS = {
    "us": [("set_onset", 34), ("set_end", 35), ("larger", 21), ("smaller", 20)],
    "it": [("larger", 35), ("smaller", 61), ("merge", 58), ("near_miss", 38), ("undo", CTRL, 52)],
    "de": [("larger", 35), ("smaller", 61), ("merge", 58), ("near_miss", 38), ("undo", CTRL, 29)],
    "fr": [
        ("larger", 21), ("smaller", 15), ("merge", 47), ("near_miss", 24), ("undo", CTRL, 25),
        ("as_A1", SHIFT, 10), ("as_A2", SHIFT, 11), ("as_A3", SHIFT, 12),
        ("stage_MT", CTRL, SHIFT, 15),
    ],
}  # fmt: skip
#: Shift+2 is the French 3's character on these, and a slip of the finger must not make an A3.
SLIPS = {"it": [(None, SHIFT, 11)], "de": [(None, SHIFT, 11)]}


def press(*codes):
    steps = [("keydown", code) for code in codes] + [("keyup", code) for code in reversed(codes)]
    subprocess.run(["xdotool", *(str(word) for step in steps for word in step)], check=True)
    rest(80)


def main():
    with tempfile.TemporaryDirectory() as home, virtual_screen() as display:
        os.environ.update(DISPLAY=display, QT_QPA_PLATFORM="xcb", CAPVIEWER_HOME=home)
        application, window, ran = make_application(), QWidget(), []
        made = {action: QAction(window) for actions in MENUS.values() for action in actions}
        for action, each in made.items():
            each.triggered.connect(partial(lambda name, _=False: ran.append(name), action.name))
            window.addAction(each)
        Keyboard(window).bind(made, {})
        window.show()
        window.activateWindow()
        rest(500)
        press(NUM_LOCK)
        for layout, own in LAYOUTS.items():
            subprocess.run(["setxkbmap", layout], check=True)
            rest(500)
            wrong = []
            for name, *codes in (tried := [*EVERYWHERE, *own, *SLIPS.get(layout, [])]):
                ran.clear()
                press(*codes)
                if ran != [name] * bool(name):
                    wrong.append(f"{codes} ran {ran or 'nothing'}, not {name}")
            print(f"{layout}: {len(tried) - len(wrong)} of {len(tried)} right", *wrong, sep="\n  ")
        application.shutdown()


if __name__ == "__main__":
    main()
