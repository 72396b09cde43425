import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fahsai.forecasting.solar.physics.trailing import trailing_max, trailing_mean, trailing_sum


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.floats(-1e4, 1e4) | st.just(np.nan), max_size=20), st.integers(1, 25))
def test_each_issue_row_sees_just_the_rows_before_it(values, rows):
    seen = [
        [value for value in values[max(issue - rows, 0) : issue] if not np.isnan(value)]
        for issue in range(len(values) + 1)
    ]
    for trailing, expected in (
        (trailing_sum, [sum(part) for part in seen]),
        (trailing_mean, [np.mean(part or np.nan) for part in seen]),
        (trailing_max, [max(part, default=np.nan) for part in seen]),
    ):
        assert trailing(np.array(values), rows) == pytest.approx(expected, abs=1e-5, nan_ok=True)


def test_a_sum_is_the_same_to_the_bit_wherever_the_history_starts():
    values = np.random.default_rng(0).random(5000) * 1e8
    assert (trailing_sum(values, 7)[-100:] == trailing_sum(values[-200:], 7)[-100:]).all()
