import pytest

from capviewer.review.recovery import open_review
from tests.review.scripts import HEADER, begin


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.edf.capreview.anna.jsonl"


@pytest.fixture
def review(path):
    review = begin(open_review(path, HEADER))
    yield review
    review.close()
