from datetime import datetime

import pytest

from capviewer.errors import InputError
from capviewer.scoring.record import Estimate
from capviewer.scoring.scoring import Lights, Scoring
from capviewer.workflow.parameters import LightsChoice, with_lights
from tests.phases import hypnogram

STAGES = hypnogram("N2 " * 960)
HOUR = 3_600_000


@pytest.mark.parametrize(("start_hour", "window"), [(22, (1, 8)), (0, (-1, 6))])
def test_clock_times_fall_on_the_day_that_is_nearest_to_the_night(start_hour, window):
    night = Scoring(hypnogram=STAGES, start=datetime(2020, 1, 1, start_hour))
    found = with_lights(night, LightsChoice(off="23:00", on="6:00:00")).window
    assert found == (window[0] * HOUR, window[1] * HOUR)


@pytest.mark.parametrize("time", ["23:00", "nan", "1e30", "23h", ""])
def test_a_time_that_cannot_be_placed_is_refused(time):
    with pytest.raises(InputError, match=r"no clock|Give a time"):
        with_lights(Scoring(hypnogram=STAGES), LightsChoice(off=time))


def test_a_reviews_window_and_its_estimate_hold_until_another_window_is_asked_for():
    review = Scoring(hypnogram=STAGES, window=Lights(HOUR), estimate=Estimate(50, 44, 56, 90))
    assert with_lights(review, LightsChoice()) == review
    whole = with_lights(review, LightsChoice(use=False))
    assert (whole.window, whole.estimate, len(whole.warnings)) == (None, None, 1)
