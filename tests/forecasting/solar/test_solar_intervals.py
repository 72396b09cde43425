from dataclasses import replace

import numpy as np
import pytest
from solar_plants import plant_history, sunlight

from fahsai.forecasting.data.history import take
from fahsai.forecasting.first_release import _IntervalsWithoutGaps
from fahsai.forecasting.solar.intervals import SolarIntervals

DAY, NOON, DAWN = 48, 24, 12
DAYS, FITTED = 120, 40 * DAY


@pytest.fixture(scope="module")
def case():
    """Spells of three clear and three broken days, and forecasts of each day's expected output."""
    random = np.random.default_rng(0)
    clear = sunlight(DAYS, cloudy=False)["power"]
    broken = np.arange(len(clear)) // (3 * DAY) % 2 == 1
    index = np.where(broken, random.uniform(0.3, 1, len(clear)), random.normal(1, 0.02, len(clear)))
    history = plant_history((clear * index).to_frame())
    issues = np.arange(len(history) - 8)
    point = take(clear.to_numpy() * np.where(broken, 0.65, 1), history.steps(issues))
    intervals = SolarIntervals()
    intervals.fit(history.until(history.edges[FITTED]), issues[:FITTED], point[:FITTED])
    return history, point, intervals.quantiles(history, issues, point, issues)


def test_each_band_covers_what_it_says_at_each_step(case):
    history, point, quantiles = case
    observed = history.observed(np.arange(FITTED, len(point)))
    for low, nominal in enumerate((0.9, 0.8, 0.5)):
        lower, upper = quantiles[FITTED:, :, low], quantiles[FITTED:, :, -1 - low]
        inside = ((lower <= observed) & (observed <= upper)).sum(axis=0)
        assert inside / np.isfinite(observed).sum(axis=0) == pytest.approx(nominal, abs=0.04)


def test_bands_are_wide_under_broken_cloud_narrow_when_clear_or_at_dawn_and_shut_at_night(case):
    width = case[2][:, 0, -1] - case[2][:, 0, 0]
    clear, broken = 97 * DAY, 100 * DAY
    assert width[broken + NOON] > 4 * width[clear + NOON]
    assert width[broken + NOON] > 3 * width[broken + DAWN]
    assert width[broken] == 0


def test_with_no_errors_on_record_the_bands_are_wide(case):
    history, point, _ = case
    intervals = SolarIntervals()
    intervals.fit(history, np.empty(0, int), point[:0])
    issue = np.array([100 * DAY + NOON])
    bands = intervals.quantiles(history, issue, point[issue], np.array([0]))[0]
    observed = history.observed(issue)[0]
    assert ((bands[:, 0] < observed) & (observed < bands[:, -1])).all()
    assert (bands[:, -1] - bands[:, 0] < 20).all()


def test_a_history_without_a_single_row_still_gets_bands():
    table = sunlight(3)[["power"]]
    history = plant_history(table, table.index[NOON], table.index[NOON])
    intervals, issue, point = SolarIntervals(), np.array([0]), np.full((1, 8), 4.0)
    intervals.fit(history, issue[:0], point[:0])
    bands = intervals.quantiles(history, issue, point, issue)
    assert len(history) == 0
    assert (bands[..., -1] - bands[..., 0] > 4).all()


def test_without_readings_bands_end_near_the_clear_sky_and_lean_away_from_it():
    clear = sunlight(3, cloudy=False, tilt=30)["power"]
    history = plant_history(clear.to_frame(), clear.index[NOON], clear.index[NOON])
    expected, issue = clear.to_numpy()[None, NOON : NOON + 8], np.array([0])
    intervals = SolarIntervals()
    intervals.fit(history, issue[:0], expected[:0])
    for index, leans_down in ((1.0, True), (0.2, False)):
        point = index * expected
        low, *_, high = intervals.quantiles(history, issue, point, issue)[0].T
        assert (high < 1.6 * expected).all() and high.max() < 9.5  # of 10 kW
        assert ((point - low > high - point) == leans_down).all()


def with_power(history, rows, factor):
    measured = history.measured.copy()
    measured.iloc[rows] *= factor
    return replace(history, measured=measured)


def bands(history, point, issue, first_release=False):
    """The 90 % band's edges at one issue row."""
    issues, intervals = np.arange(issue + 1), SolarIntervals()
    intervals.fit(history.until(history.edges[FITTED]), issues[:FITTED], point[:FITTED])
    if first_release:
        intervals.restore(intervals.state() | {"clear_ratio": 0.0})
        intervals = _IntervalsWithoutGaps(intervals)
    return intervals.quantiles(history, issues, point[issues], issues[-1:])[0].T[[0, -1]]


@pytest.mark.parametrize("first_release", [False, True])
def test_bands_widen_with_the_age_of_the_last_reading(first_release):
    """The forecast is persistence, whose errors grow with the lead."""
    history, issue = plant_history(sunlight(50)[["power"]]), 48 * DAY + NOON + 2
    clear = sunlight(51, cloudy=False)["power"].to_numpy()
    issues = np.arange(len(history))
    index = np.nan_to_num(
        history.values("power") / np.where(clear > 0, clear, np.nan)[:-DAY], nan=0.8
    )
    point = index[issues - 1, None] * clear[history.steps(issues)]
    fresh, stale = (
        np.diff(bands(known, point, issue, first_release), axis=0)[0, 0]
        for known in (history, with_power(history, slice(issue - 8, issue), np.nan))
    )
    assert stale > 1.5 * fresh


def test_under_snow_the_band_reaches_up_to_a_thaw(case):
    history, point, _ = case
    issue = 97 * DAY + NOON - 4
    covered, under_snow = with_power(history, slice(92 * DAY, None), 0.02), point.copy()
    under_snow[92 * DAY :] *= 0.02
    free = history.observed(np.array([issue]))[0]
    assert (bands(covered, under_snow, issue)[1, 4:] > 0.8 * free[4:]).all()
    assert (bands(covered, under_snow, issue, first_release=True)[1] < 0.2 * free).all()
