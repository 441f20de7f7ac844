"""Real files from other people, which are kept beside the repository and not in it."""

from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

needs_shared = pytest.mark.skipif(
    not DATA.is_dir(), reason="the real sample files are not in ../shared/data"
)
