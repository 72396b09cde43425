"""Parsing, checking and interpolating hourly values."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pvlib.location import Location

from fahsai.forecasting.weather.answers import DAY, HOUR
from fahsai.forecasting.weather.interpolation import interval_means, last_stamp_used
from fahsai.forecasting.weather.open_meteo import ServiceError, parse
from fahsai.forecasting.weather.plausibility import plausible

MEAN, INSTANT = np.array([True]), np.array([False])
QUICK = settings(max_examples=60, deadline=None, derandomize=True)


def day_of(date):
    return int(pd.Timestamp(date).timestamp()) // DAY


def clear_minutes(latitude, longitude, date, days=1):
    """Clear-sky irradiance in each minute, and the service's hourly values from the first stamp."""
    times = pd.date_range(date, periods=1440 * days, freq="min", tz="UTC") + pd.Timedelta("30s")
    minutes = Location(latitude, longitude).get_clearsky(times, model="haurwitz")["ghi"].to_numpy()
    return minutes, np.r_[0, minutes.reshape(-1, 60).mean(axis=1)][None]


def test_quarter_hours_follow_the_clear_sky_without_a_shift():
    minutes, hourly = clear_minutes(40, 0, "2025-03-20")
    quarters = interval_means(hourly, MEAN, 0, np.arange(97) * 900)[0]
    truth = minutes.reshape(-1, 15).mean(axis=1)
    assert np.abs(np.repeat(hourly[0, 1:], 4) - truth).max() > 70  # steps would be this far off
    assert np.abs(quarters - truth).max() < 15
    centre = [np.average(np.arange(96) * 15, weights=curve) for curve in (quarters, truth)]
    assert centre[0] == pytest.approx(centre[1], abs=0.1)  # minutes
    assert not quarters[:20].any()


def test_instants_are_averaged_across_a_stamp():
    # From 00:30 to 01:30 the line goes 5, 10, 5.
    assert interval_means(np.array([[0.0, 10, 0]]), INSTANT, 0, np.array([1800, 5400])) == 7.5


def test_only_intervals_that_touch_a_missing_hour_are_missing():
    values, edges = np.array([[1.0, 1, np.nan, 1, 1]]), np.arange(-2, 6) * HOUR
    assert np.isfinite(interval_means(values, MEAN, 0, edges)[0]).tolist() == [0, 1, 1, 0, 1, 1, 0]
    assert np.isfinite(interval_means(values, INSTANT, 0, edges)[0]).tolist() == [
        0,
        0,
        1,
        0,
        0,
        1,
        0,
    ]


@QUICK
@given(st.lists(st.integers(0, 1200), min_size=5, max_size=30), st.sampled_from([1, 2, 4, 12]))
def test_each_hour_keeps_its_mean_and_no_later_stamp_matters(hourly, per_hour):
    values = np.array([hourly], float)
    edges = np.arange((len(hourly) - 1) * per_hour + 1) * HOUR // per_hour
    means = interval_means(values, MEAN, 0, edges)[0]
    assert means.min() >= 0
    np.testing.assert_allclose(means.reshape(-1, per_hour).mean(axis=1), hourly[1:], atol=1e-3)
    values[0, 4:] = 777
    early = last_stamp_used(edges[1:]) < 4 * HOUR
    np.testing.assert_array_equal(interval_means(values, MEAN, 0, edges)[0, early], means[early])


@pytest.mark.parametrize(
    ("latitude", "longitude", "date"),
    [(13.7, 100.5, "2025-04-01"), (59, 26, "2025-01-10"), (-34, -58, "2025-07-01")],
)
def test_a_day_of_zeros_is_removed_and_dark_weather_is_kept(latitude, longitude, date):
    dark = np.round(0.05 * clear_minutes(latitude, longitude, date, days=3)[1])
    place = ("irradiance",), day_of(date) * DAY, latitude, longitude
    np.testing.assert_array_equal(plausible(dark, *place), dark)
    checked = plausible(np.zeros_like(dark), *place)
    assert np.isnan(checked[dark > 0]).all()
    assert (checked == 0).mean() > 0.4


def test_zeros_in_the_polar_night_and_a_few_hours_at_freezing_are_kept():
    values = np.array([np.zeros(48), np.r_[np.zeros(10), np.ones(38)]])
    place = ("irradiance", "temperature"), day_of("2025-12-15") * DAY, 69.6, 19.0
    np.testing.assert_array_equal(plausible(values, *place), values)
    assert np.isnan(plausible(np.zeros((2, 48)), *place)[1]).all()


def test_values_outside_the_physical_range_are_removed():
    checked = plausible(np.array([[-999, -1, 50, 101, 1e9, np.inf]]), ("humidity",), 0, 0, 0)
    np.testing.assert_array_equal(checked, [[np.nan, 0, 50, 100, np.nan, np.nan]])


def test_recorded_answers(real_data):
    folder, day = real_data / "open-meteo", day_of("2026-03-02")
    body = (folder / "forecast.json").read_bytes()  # in Berlin's time, with the wind in km/h
    hourly = json.loads(body)["hourly"]
    [answer] = parse(body, ("irradiance", "wind_speed"), [0], range(day, day + 1), 0)
    assert answer.values[0, 11] == hourly["shortwave_radiation"][12] > 0
    assert answer.values[1, 11] == pytest.approx(hourly["wind_speed_10m"][12] / 3.6)

    body, day = (folder / "previous_runs.json").read_bytes(), day_of("2026-10-02")
    [answer] = parse(body, ("temperature", "humidity"), [1], range(day, day + 1), 0)
    np.testing.assert_array_equal(answer.values[:, 2:4], [[12.1, np.nan], [np.nan, np.nan]])
    with pytest.raises(ServiceError, match="other times"):
        parse(body, ("temperature",), [1], range(day + 5, day + 6), 0)
    with pytest.raises(ServiceError, match="not a forecast"):
        parse(
            (folder / "satellite_not_covered.txt").read_bytes(), ("irradiance",), [0], range(1), 0
        )


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=5,
)


@QUICK
@given(st.just([0, HOUR]) | JSON, st.just([1, None]) | JSON, JSON)
def test_any_body_gives_an_answer_or_a_service_error(times, values, unit):
    content = {
        "hourly": {"time": times, "temperature_2m": values},
        "hourly_units": {"temperature_2m": unit},
    }
    try:
        [answer] = parse(json.dumps(content).encode(), ("temperature",), [0], range(1), 0)
    except ServiceError:
        return
    assert answer.values.shape == (1, 24)
