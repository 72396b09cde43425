from dataclasses import replace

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
    unwidened = type("Unwidened", (LoadIntervals,), {"widening": RollingIntervals.widening})
    plain = unwidened().quantiles(history, issues, point, wanted)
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


@pytest.mark.parametrize("delay", ["3h", "daily 06:00"])
def test_bands_use_no_row_that_has_not_arrived(delay):
    history, issues = history_of(demand(12), delay=delay), np.arange(60, 245)
    point, wanted = history.truth()[history.steps(issues)] + 2, np.array([len(issues) - 1])
    spoiled = history.measured.copy()
    spoiled.iloc[history.arrived(issues)[-1] :] *= 0.9
    sound, other = (
        LoadIntervals().quantiles(h, issues, point, wanted)
        for h in (history, replace(history, measured=spoiled))
    )
    np.testing.assert_allclose(sound, other)


@pytest.mark.parametrize(("keys", "spacing"), [({"issue_times": ["00:00"]}, 24), ({}, 5)])
def test_bands_hold_with_few_issue_times(keys, spacing):
    history, issues = history_of(demand(400), **keys), np.arange(48, 398 * 24, spacing)
    random, observed = np.random.default_rng(0), history.observed(issues)
    point = observed + random.normal(size=observed.shape).cumsum(axis=1)
    bands = LoadIntervals().quantiles(history, issues, point, np.arange(len(issues)))
    inside = (bands[..., 0] <= observed) & (observed <= bands[..., -1])
    assert 0.88 < inside.mean() < 0.92
    assert np.abs(inside.mean(axis=0) - 0.9).max() < 0.05
