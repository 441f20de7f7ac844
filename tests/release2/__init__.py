"""What release 2 promised. The files in `stored/` were written by it: never make them again.

They all belong to the simulated night that `tests/release1/stored/` holds.
"""

import json
from pathlib import Path

STORED = Path(__file__).with_name("stored")


def pinned(name):
    return json.loads((STORED / name).read_text(encoding="utf-8"))
