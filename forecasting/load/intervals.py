"""Quantiles for load, whose errors depend on the time of day and on how calm the last day was."""

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..data.gaps import last_rows
from ..data.history import History, take
from ..models.intervals import RollingIntervals, stretched
from ..site import Site
from .baselines import repeated_days
from .series import REACH, filled, plausible_range, trusted, usual_move

_DAYS = 14
_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
# Each mean error starts from the broader one before it, which counts as this many hours of errors.
_GUESS_HOURS, _HOURLY_HOURS, _LAST_DAY_HOURS = 12, 2, 12
_LAST_DAY_POWER = 0.5
_LEAST_DAYS = 3  # bands start a third wider


class LoadIntervals(RollingIntervals):
    """The spread is the model's own mean error at that step and time of day over two weeks."""

    enough = 150.0  # one day's errors are much alike, so it takes about a week to know their tails

    def window(self, site: Site) -> pd.Timedelta:
        return super().window(site) + (_DAYS + 2) * _DAY + site.horizon * site.grid.length

    def lookback(self, site: Site) -> pd.Timedelta:
        return REACH

    def spread(self, history: History, issues: Rows, point: Floats) -> Floats:
        grid, steps = history.site.grid, np.arange(history.horizon)
        hour, day = grid.count(_HOUR), grid.per_day
        errors = _PastErrors(history, issues, point)
        now = issues[:, None] - 1
        overall = errors.mean(
            errors.over(_DAYS * day), now, _guess(history, issues, point), _GUESS_HOURS * hour
        )
        # Three hours around the step's time of day, on the days when all three had ended.
        around = history.steps(issues) + hour - day * ((steps + hour) // day + 1)
        hourly = errors.mean(errors.daily(3 * hour), around, overall, _HOURLY_HOURS * hour)
        last_day = errors.mean(errors.over(day), now, overall, _LAST_DAY_HOURS * hour)
        # After a gap, a step lies further from the last reading than its number says.
        age = issues - 1 - np.r_[-1, last_rows(trusted(history))][issues]
        aged = np.take_along_axis(overall, np.minimum(steps + age[:, None], steps[-1]), 1)
        overall = np.where(overall > 0, overall, np.inf)
        return hourly * (last_day / overall) ** _LAST_DAY_POWER * np.maximum(aged / overall, 1)

    def quantiles(self, history: History, issues: Rows, point: Floats, wanted: Rows) -> Floats:
        lowest = plausible_range(history, issues[wanted])[0]
        floor = np.where(lowest == 0, np.minimum(point[wanted], 0), -np.inf)
        quantiles = super().quantiles(history, issues, point, wanted)
        # Errors come in spells, so n days of them are about n draws, which understate the tails.
        stretch = 1 + 1 / (_LEAST_DAYS + self._days_of_errors(history, issues)[wanted])
        return np.maximum(stretched(quantiles, stretch[:, None, None]), floor[..., None])

    def _days_of_errors(self, history: History, issues: Rows) -> Floats:
        """How many days' worth of first steps were measured within `memory` of each issue row."""
        grid = history.site.grid
        counts = np.r_[0, np.isfinite(take(trusted(history), issues)).cumsum()]
        first = np.searchsorted(issues, issues - grid.count(self.memory))
        return (counts[:-1] - counts[first]) / grid.per_day


class _PastErrors:
    """Absolute errors and their counts by the row forecast, shaped (2, rows, horizon)."""

    def __init__(self, history: History, issues: Rows, point: Floats) -> None:
        self._first, self._day = issues[0] - 1, history.site.grid.per_day
        rows = history.steps(issues)
        errors = np.abs(take(trusted(history), rows) - point)
        self._table = np.zeros((2, rows[-1, -1] - self._first + 1, history.horizon))
        self._steps = np.arange(history.horizon)
        self._table[:, rows - self._first, self._steps] = np.nan_to_num(errors), np.isfinite(errors)

    def over(self, count: int) -> Floats:
        """Sums over `count` rows up to each row."""
        sums = self._table.cumsum(axis=1)
        sums[:, count:] = sums[:, count:] - sums[:, :-count]
        return sums

    def daily(self, count: int) -> Floats:
        """Sums over `count` rows up to each row's time of day, on each of the last days."""
        part = self.over(count)
        sums = part.copy()
        for back in range(self._day, _DAYS * self._day, self._day):
            sums[:, back:] += part[:, :-back]
        return sums

    def mean(self, sums: Floats, rows: Rows, start: Floats, weight: int) -> Floats:
        """The mean error from sums at rows, with `weight` more errors of the size `start`."""
        total, count = sums[:, np.maximum(rows - self._first, 0), self._steps]
        return (total + weight * start) / (count + weight)


def _guess(history: History, issues: Rows, point: Floats) -> Floats:
    """The mean error to expect of a model that has made none yet."""
    last = issues[:, None] - 1
    hours = np.arange(1, history.horizon + 1) * (history.site.grid.length / _HOUR)
    move = take(usual_move(history), last)
    move = np.where(move > 0, move, 0.05 * np.abs(point).mean(axis=1, keepdims=True))
    # An untried model is doubted as far as it departs from yesterday's course from the last value.
    load, day = filled(history), history.site.grid.per_day
    course = (
        repeated_days(history, load, issues, np.nan) + take(load, last) - take(load, last - day)
    )
    return np.fmax(move * np.sqrt(np.minimum(hours, 12)), 0.7 * np.abs(point - course))
