import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from capviewer.signals import series

values_with_holes = st.lists(st.floats(-100, 100) | st.just(np.nan), max_size=40).map(np.array)


def known_near(values, index, before, after):
    near = values[max(index - before, 0) : index + after + 1]
    return near[np.isfinite(near)]


@given(st.lists(st.booleans(), max_size=30))
def test_a_mask_survives_the_trip_through_runs(flags):
    assert series.mask_of(series.runs_of(np.array(flags, dtype=bool)), len(flags)).tolist() == flags


@given(values_with_holes)
def test_moving_windows_agree_with_plain_loops(values):
    mean, largest = series.moving_mean(values, 3, 1), series.moving_max(values, 2)
    least = series.moving_quantile(values, 2, 0.0)
    for i in np.flatnonzero(np.isfinite(values)):
        assert mean[i] == pytest.approx(known_near(values, i, 3, 1).mean(), abs=1e-9)
        assert largest[i] == known_near(values, i, 2, 2).max()
        assert least[i] == known_near(values, i, 2, 2).min()
    assert np.isnan(largest).tolist() == np.isnan(values).tolist()


def test_a_moving_median_is_scipys_across_its_chunks():
    from scipy.ndimage import median_filter

    values = np.random.default_rng(0).normal(size=9000)
    assert (series.moving_quantile(values, 5, 0.5) == median_filter(values, 11))[5:-5].all()


def test_hours_cover_the_night_once():
    seconds = np.arange(7300)
    parts = [seconds[hour.padded][hour.inner] for hour in series.in_hours(7300, 64)]
    assert np.concatenate(parts).tolist() == seconds.tolist()
