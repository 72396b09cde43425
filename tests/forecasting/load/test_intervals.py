import numpy as np
import pytest
from load_meters import backtest, demand, history_of, sunshine, trained

from fahsai.forecasting.load.intervals import LoadIntervals
from fahsai.forecasting.models.intervals import RollingIntervals


@pytest.fixture(scope="module")
def cloudy():
    """A backtest of net load that is calm at night and wild at noon."""
    load = demand(120, noise=0.01)
    clouds = np.random.default_rng(2).uniform(0.3, 1, len(load))
    table = backtest("adaptive", history_of(load, {"generation": sunshine(load, 80) * clouds}))
    inside = table["observed"].between(table["q05"], table["q95"])
    return table.assign(inside=inside, width=table["q95"] - table["q05"])


def test_the_90_percent_interval_holds_at_every_step(cloudy):
    assert cloudy.groupby("step")["inside"].mean().between(0.87, 0.93).all()


def test_it_is_narrow_at_night_and_holds_at_noon(cloudy):
    hours = cloudy.groupby(cloudy["start"].dt.hour)[["inside", "width"]].mean()
    assert hours["width"][1] < 0.4 * hours["width"][12]
    assert hours["inside"][12] > 0.8


def test_bands_are_wider_by_one_part_in_three_plus_the_days_of_errors():
    history, issues = history_of(demand(50)), np.arange(25, 1200)
    point = trained("seasonal_naive", history).forecaster.predict(history, issues).point
    intervals, wanted = LoadIntervals(), 24 * np.array([0, 7, 30, 45])
    plain = RollingIntervals.quantiles(intervals, history, issues, point, wanted)
    widths = np.ptp(intervals.quantiles(history, issues, point, wanted), axis=-1)
    stretch = (widths / np.ptp(plain, axis=-1)).mean(axis=1)
    np.testing.assert_allclose(stretch, [4 / 3, 11 / 10, 34 / 33, 34 / 33])


def test_the_first_step_is_less_sure_after_a_gap():
    load = demand(30)
    load.iloc[700:712] = np.nan
    history = history_of(load)
    table = trained("persistence", history).forecast(history, np.array([686, 710]))
    fresh, stale = (table["q95"] - table["q05"])[table["step"] == 1]
    assert stale > 3 * fresh
