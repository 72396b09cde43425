import numpy as np
import pandas as pd
import pytest
from load_meters import ZONE, backtest, demand, history_of, trained
from numpy.testing import assert_allclose

from fahsai.forecasting.load.profiles import ALIKE, RECENT, Profiles


def weather(like, seed=1):
    """Spells of a few hours, which the days before say nothing about."""
    shocks = pd.Series(np.random.default_rng(seed).normal(size=len(like)), like.index)
    return 12 * shocks.ewm(alpha=0.15).mean()


def late_miss(history, **params):
    table = backtest("adaptive", history, **params)
    return table["miss"].iloc[len(table) // 2 :].mean()


def test_profiles_follow_the_local_clock_through_its_change():
    load = demand(20, "2023-03-01")
    hours = load.index.hour.to_numpy(float)
    row = load.index.get_loc(pd.Timestamp("2023-03-14 09:00", tz=ZONE))
    assert_allclose(Profiles(history_of(load), np.array([row]), 1).of(hours), 9)


def test_the_median_profile_skips_gaps():
    values = np.full(120, np.nan)
    values[[0, 24, 72, 1, 49]] = 1, 9, 2, 4, 7
    profiles = Profiles(history_of(demand(5)), np.array([96, 97, 98]), 1)
    assert_allclose(profiles.median(values), [2, 5.5, np.nan])


def test_random_appliances_are_not_expected_to_return():
    base = demand(60) / 500
    bursts = 2.0 * (np.random.default_rng(0).random(len(base)) < 0.1)
    # The best possible median is the base load, which misses by the bursts.
    miss = late_miss(history_of(base + bursts), correct_bias=False)
    assert miss < 1.3 * bursts[len(base) // 2 :].mean()


def test_a_holiday_is_expected_to_be_like_a_weekend():
    load = demand(30, "2023-06-10", noise=0)
    row = load.index.get_loc(pd.Timestamp("2023-07-04 15:00", tz=ZONE))
    usual = Profiles(history_of(load, country="US"), np.array([row]), 1).of(load.to_numpy())[:, 0]
    assert usual[ALIKE] == pytest.approx(105, abs=4)  # working days reach 125
    assert usual[RECENT] > 113


def test_knowing_the_country_improves_a_holiday():
    load = demand(40, "2023-10-16")
    thanksgiving = load.index.strftime("%m-%d") == "11-23"
    load[thanksgiving] = 75 + 0.6 * (load[thanksgiving] - 75)
    misses = []
    for country in ("US", None):
        table = backtest("adaptive", history_of(load, country=country))
        misses.append(table["miss"][table["start"].isin(load.index[thanksgiving])].mean())
    assert misses[0] < 0.5 * misses[1]


@pytest.mark.parametrize(("variable", "unit"), [("temperature", 1), ("visitors", 1e4), ("x", 1e-4)])
def test_a_forecast_input_is_used_whatever_its_unit(variable, unit):
    warmth = weather(demand(40))
    load = demand(40) + 2 * warmth
    informed = history_of(load, ahead={variable: unit * (25 + warmth)}, horizon=8)
    assert late_miss(informed) < 0.5 * late_miss(history_of(load, horizon=8))


def test_measured_temperature_helps_where_load_lags_it():
    warmth = weather(demand(40))
    load = demand(40) + 2 * warmth.shift(1, fill_value=0)
    informed = history_of(load, {"temperature": 25 + warmth}, horizon=1)
    assert late_miss(informed) < 0.7 * late_miss(history_of(load, horizon=1))


def test_it_carries_on_as_degraded_when_the_weather_forecast_stops():
    warmth = weather(demand(30))
    history = history_of(demand(30) + warmth, ahead={"temperature": (25 + warmth).iloc[:600]})
    table = trained("adaptive", history).forecast(history, np.array([650]))
    assert set(table["status"]) == {"degraded"}
    assert np.abs(table["forecast"] - history.truth()[650:674]).mean() < 6


def test_it_beats_seasonal_naive_days_ahead():
    history = history_of(demand(40), horizon=72)
    table = backtest("seasonal_naive", history)
    assert late_miss(history) < 0.3 * table["miss"].mean()
