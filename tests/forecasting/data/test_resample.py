import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fahsai.forecasting.data.flags import apply_rules, count_flags, frozen, outside
from fahsai.forecasting.data.resample import resample_ahead, resample_measured

START = pd.Timestamp("2024-01-01", tz="UTC").as_unit("ns")
MINUTE = pd.Timedelta(minutes=1)
NAN = np.nan


def channel(values, minutes, instant=False, rules=None):
    stamps = pd.date_range(START, periods=len(values), freq=minutes * MINUTE, unit="ns")
    start = stamps - instant * minutes * MINUTE / 2
    end = start + minutes * MINUTE
    frame = pd.DataFrame(
        {"start": start, "end": end, "known": stamps if instant else end, "value": values}
    )
    return apply_rules(frame.astype({"value": float}).dropna().reset_index(drop=True), rules or {})


def half_hours(readings, rows, hold=True):
    edges = pd.date_range(START, periods=rows + 1, freq="30min", unit="ns")
    return resample_measured(readings, edges, 30 * MINUTE, hold)


def test_the_statistics_of_an_interval():
    result = half_hours(channel([1, 5, 3], 10), 1)
    assert_allclose([result.mean, result.last, result.highest], [[3], [3], [5]])
    assert_allclose(result.spread, [(8 / 3) ** 0.5])


def test_an_interval_needs_half_of_its_readings():
    assert_allclose(half_hours(channel([1, 3, NAN, 7, NAN, NAN], 10), 2).mean, [2, NAN])


def test_an_instant_on_an_edge_counts_only_in_the_interval_that_it_ends():
    # Minutes 0 to 22.5 are nearest to the reading at 15, and the rest to the one at 30.
    result = half_hours(channel([900, 4, 16, 8, 0], 15, instant=True), 2)
    assert_allclose([result.mean, result.coverage], [[7, 6], [1, 1]])
    assert_allclose(half_hours(channel([900, 4, 16], 30, instant=True), 2).mean, [4, 16])


def test_a_lost_instant_is_not_filled_by_the_next():
    assert_allclose(half_hours(channel([1, NAN, 2, 3, NAN], 15, instant=True), 2).mean, [NAN, 3])


@pytest.mark.parametrize("minutes", [5, 7, 10, 15, 20, 30])
@pytest.mark.parametrize("instant", [False, True])
def test_each_reading_counts_in_one_interval(minutes, instant):
    impulses = np.eye(240 // minutes)
    shares = [half_hours(channel(values, minutes, instant), 7).mean for values in impulses]
    assert (np.array(shares) > 0).sum(axis=1).max() == 1


def test_a_coarse_reading_counts_only_from_its_end():
    hourly = channel([10, 20], 60)
    assert_allclose(half_hours(hourly, 4).mean, [NAN, 10, 10, 20])
    assert np.isnan(half_hours(hourly, 4, hold=False).mean).all()


def test_a_reading_that_ends_after_an_interval_is_not_in_it():
    assert_allclose(half_hours(channel([1, 100, 4], 20), 2).mean, [1, 36])


def test_a_frozen_run_is_retracted_once_it_is_long_enough_and_then_withheld():
    readings = channel([1, 2, 2, 2, 2, 2, 3], 30, rules={"frozen": frozen(120 * MINUTE)})
    result = half_hours(readings, 7)
    assert_allclose(result.mean, [1, 2, 2, 2, NAN, NAN, 3])
    assert list(result.retracted[1:4]) == [START + 150 * MINUTE] * 3
    assert result.retracted[[0, 6]].isna().all()


def test_flags_are_counted_by_their_rule():
    readings = channel([1, 99, 2, -5], 30, rules={"limits": outside(0, 10)})
    assert count_flags({"power": readings}).to_numpy().tolist() == [["power", "limits", 2, 50.0]]


def test_a_forecast_input_spreads_over_the_intervals_that_it_covers():
    edges = pd.date_range(START, periods=5, freq="30min", unit="ns")
    assert resample_ahead(channel([10, 20], 60), edges)["value"].tolist() == [10, 10, 20, 20]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.sampled_from([0, 0, 0, 1, 2, 50, NAN]), min_size=12, max_size=60), st.data())
@pytest.mark.parametrize("minutes", [5, 20, 60])
def test_a_row_never_depends_on_later_readings(minutes, values, data):
    rules = {"limits": outside(0, 10), "frozen": frozen(20 * MINUTE, least=3)}
    rows = data.draw(st.integers(1, len(values) * minutes // 30))
    known = [v if (i + 1) * minutes <= 30 * rows else 7 for i, v in enumerate(values)]
    one, other = (half_hours(channel(v, minutes, rules=rules), rows).mean for v in (values, known))
    assert_allclose(one, other)


def test_means_agree_with_pandas():
    readings = channel(np.random.default_rng(0).random(600), 5)
    expected = readings.set_index("start")["value"].resample("30min").mean()
    assert_allclose(half_hours(readings, 100).mean, expected)
