import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from fahsai.forecasting.base.grid import Grid
from fahsai.forecasting.data.gaps import Filled

NAN = np.nan


def known_at(values, issue, resolution):
    filled = Filled.of(np.array(values, float), Grid.parse(resolution, "UTC"))
    return filled.at(np.array([issue]), np.arange(issue)[None])[0]


def test_a_short_gap_is_held_while_open_and_interpolated_once_closed():
    values = [3, NAN, NAN, 9]
    assert_array_equal(known_at(values, 3, "15min"), [3, 3, 3])
    assert_array_equal(known_at(values, 4, "15min"), [3, 5, 7, 9])


def test_a_long_gap_takes_the_mean_of_the_same_time_on_earlier_days():
    values = [1, 10, 3, 20, 5, NAN, 7, 1000]
    assert_array_equal(known_at(values, 8, "12h"), [1, 10, 3, 20, 5, 15, 7, 1000])


def test_what_no_earlier_day_can_fill_stays_missing():
    assert_array_equal(known_at([NAN, 1, NAN, NAN, 5], 5, "30min"), [NAN, 1, 1, NAN, 5])


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.one_of(st.just(NAN), st.floats(0, 100)), min_size=1, max_size=30),
    st.sampled_from(["10min", "30min", "8h"]),
)
def test_filling_never_uses_later_rows(values, resolution):
    for issue in range(1, len(values)):
        expected = known_at(values[:issue], issue, resolution)
        assert_array_equal(known_at(values, issue, resolution), expected)
