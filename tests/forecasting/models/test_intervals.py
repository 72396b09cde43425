from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solar_plants import plant_history, sunlight

from fahsai.forecasting.models.forecaster import QUANTILES
from fahsai.forecasting.models.intervals import RollingIntervals, cell_quantiles

DAY = 24


class Plain(RollingIntervals):
    def spread(self, history, issues, point):
        return np.ones(point.shape)


class Reviewed(Plain):
    review = pd.Timedelta(days=14)


@pytest.fixture(scope="module")
def hours():
    table = sunlight(150, freq="1h")[["power"]]
    return plant_history(table, resolution="1h", horizon=2, timezone="UTC")


def series(hours, values):
    """A history with these values, all scored."""
    measured = hours.measured.assign(power=values)
    return replace(hours, measured=measured, calendar=hours.calendar.assign(scored=True))


def around_zero(intervals, history, wanted, first=0):
    issues = np.arange(first, len(history))
    return intervals.quantiles(history, issues, np.zeros((len(issues), 2)), wanted - first)


def noise(hours):
    return np.random.default_rng(0).normal(size=len(hours))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.lists(st.floats(-1e3, 1e3), max_size=40), min_size=1, max_size=4))
def test_equal_weights_give_numpys_weibull_quantiles(groups):
    values = np.array([value for group in groups for value in sorted(group)])
    cells = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    found, weights = cell_quantiles(values, cells, np.ones(len(values)), len(groups))
    for group, quantiles, weight in zip(groups, found, weights, strict=True):
        expected = np.quantile(group or [0], QUANTILES, method="weibull")
        assert quantiles == pytest.approx(expected, abs=1e-6)
        assert weight == len(group)


def test_weights_move_the_median():
    # The weights' middles lie at 0.5 and 2.5, and half of the total is 2.
    found, _ = cell_quantiles(np.array([0.0, 8.0]), np.zeros(2, int), np.array([1.0, 3.0]), 1)
    assert found[0, 3] == 6


def test_normal_errors_give_the_normal_quantiles(hours):
    history = series(hours, 2 * noise(hours) - 5)
    found = around_zero(Plain(), history, np.arange(40 * DAY, len(hours))).mean(axis=(0, 1))
    expected = 2 * np.array([-1.645, -1.282, -0.674, 0, 0.674, 1.282, 1.645]) - 5
    assert found == pytest.approx(expected, abs=0.15)


def test_without_any_error_the_spread_is_taken_at_its_word(hours):
    intervals, none = RollingIntervals(), np.empty(0, int)
    intervals.fit(hours, none, np.empty((0, 2)))
    found = intervals.quantiles(hours, np.array([50]), np.full((1, 2), -30.0), np.array([0]))
    # A mean error of a tenth, and Laplace's 95th percentile is ln 10.
    assert found[0, 0, [0, 3, 6]] == pytest.approx(-30 + 3 * np.log(10) * np.array([-1, 0, 1]))


def test_fitted_errors_serve_when_there_are_no_recent_ones(hours):
    history, fitted, restored = series(hours, 50 * noise(hours)), Plain(), Plain()
    fitted.fit(history, np.arange(2000), np.zeros((2000, 2)))
    restored.restore(fitted.state())
    found = around_zero(restored, history, np.array([3000]), first=3000)
    assert found[0, :, -1] == pytest.approx(50 * 1.645, rel=0.1)


@pytest.mark.parametrize("kind", [Plain, Reviewed])
def test_only_the_window_before_an_issue_matters(hours, kind):
    values, issue = noise(hours), np.array([100 * DAY + 23])
    whole = around_zero(kind(), series(hours, values), np.arange(len(hours)))[issue]
    first = issue[0] - kind().window(hours.site) // pd.Timedelta(hours=1)
    values[issue[0] :] = values[:first] = 1e3
    assert around_zero(kind(), series(hours, values), issue, first) == pytest.approx(whole)


def test_a_value_counts_until_hindsight_flags_it(hours):
    values, bad = noise(hours), slice(50 * DAY, 55 * DAY)
    values[bad] = 100
    history = series(hours, values)
    retracted = history.retracted.copy()
    retracted.iloc[bad, 0] = history.edges[60 * DAY + 1]
    flagged = replace(history, retracted=retracted)
    before, after = around_zero(Plain(), flagged, np.array([60, 61]) * DAY)[:, 0, -1]
    assert before == 100
    assert after < 2


def test_a_review_restores_coverage_while_errors_keep_growing(hours):
    values = noise(hours) * np.exp(np.arange(len(hours)) / (50 * DAY))
    wanted = np.arange(50 * DAY, len(hours))

    def coverage(intervals):
        bands = around_zero(intervals, series(hours, values), wanted)[:, 0]
        return np.mean((bands[:, 0] <= values[wanted]) & (values[wanted] <= bands[:, -1]))

    assert coverage(Plain()) < 0.82
    assert coverage(Reviewed()) > 0.86


def test_a_review_widens_bands_that_rest_on_few_days(hours):
    history, issue = series(hours, noise(hours)), np.array([50 * DAY])
    plain, reviewed = (
        np.ptp(around_zero(kind(), history, issue, first=48 * DAY)[0, 0])
        for kind in (Plain, Reviewed)
    )
    assert reviewed / plain == pytest.approx(1 + 0.4 * (1 - 2 / 10))
