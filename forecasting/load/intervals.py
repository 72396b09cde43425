"""Quantiles for load, whose errors depend on the time of day and on the last day's errors."""

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..data.gaps import last_rows
from ..data.history import History, take
from ..models.intervals import RollingIntervals
from ..site import Site
from .baselines import repeated_days
from .series import LOOKBACK, filled, plausible_range, trusted, usual_move

_DAYS = 14
_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
# Each mean error starts from the broader one before it, which counts as this many hours of errors.
_GUESS_HOURS, _HOURLY_HOURS, _LAST_DAY_HOURS = 12, 2, 12
_LAST_DAY_POWER = 0.5
_LEAST_DAYS = 3  # bands start a third wider
_GROUP_SHARE = 3  # errors grow with the step, so a group spans at most a third of its first step


class LoadIntervals(RollingIntervals):
    """The spread is the model's own mean error at that step and time of day over two weeks.

    Where forecasts are not issued at every row, neighbouring steps pool their errors.
    """

    enough = 150.0  # one day's errors are much alike, so it takes about a week to know their tails

    def window(self, site: Site) -> pd.Timedelta:
        return super().window(site) + (_DAYS + 2) * _DAY + site.horizon * site.grid.length

    def lookback(self, site: Site) -> pd.Timedelta:
        return LOOKBACK

    def cells(self, history: History, issues: Rows, point: Floats) -> Rows:
        return super().cells(history, issues, point) // _spacing(history, issues)

    def spread(self, history: History, issues: Rows, point: Floats) -> Floats:
        grid, steps = history.site.grid, np.arange(history.horizon)
        hour, day = grid.count(_HOUR), grid.per_day
        errors, arrived = _PastErrors(history, issues, point), history.arrived(issues)
        now, guess = arrived[:, None] - 1, _guess(history, issues, point)
        per_hour = hour * errors.per_row
        overall = errors.mean(errors.over(_DAYS * day), now, guess, _GUESS_HOURS * per_hour)
        # Three hours around the step's time of day, on the days when all three had arrived.
        around = history.steps(issues) + hour
        around -= day * ((around - now - 1) // day + 1)
        hourly = errors.mean(errors.daily(3 * hour), around, overall, _HOURLY_HOURS * per_hour)
        last_day = errors.mean(errors.over(day), now, overall, _LAST_DAY_HOURS * hour)
        # After a gap, a step lies further from the last reading than its number says.
        age = arrived - 1 - np.r_[-1, last_rows(trusted(history))][arrived]
        aged = np.take_along_axis(overall, np.minimum(steps + age[:, None], steps[-1]), 1)
        overall = np.where(overall > 0, overall, np.inf)
        return hourly * (last_day / overall) ** _LAST_DAY_POWER * np.maximum(aged / overall, 1)

    def quantiles(self, history: History, issues: Rows, point: Floats, wanted: Rows) -> Floats:
        lowest = plausible_range(history, history.arrived(issues[wanted]))[0]
        floor = np.where(lowest == 0, np.minimum(point[wanted], 0), -np.inf)
        quantiles = super().quantiles(history, issues, point, wanted)
        return np.maximum(quantiles, floor[..., None])

    def widening(
        self, history: History, issues: Rows, wanted: Rows, reviewed_days: Floats
    ) -> Floats:
        # A day's errors are correlated, so n days are about n samples, which understate the tails.
        return 1 + 1 / (_LEAST_DAYS + self._days_of_errors(history, issues)[wanted])

    def _days_of_errors(self, history: History, issues: Rows) -> Floats:
        """How many days' worth of first steps had arrived within `memory` of each issue row."""
        grid = history.site.grid
        counts = np.r_[0, np.isfinite(take(trusted(history), issues)).cumsum()]
        first = np.searchsorted(issues, issues - grid.count(self.memory))
        stop = np.maximum(np.searchsorted(issues, history.arrived(issues)), first)
        return (counts[stop] - counts[first]) * _spacing(history, issues) / grid.per_day


def _spacing(history: History, issues: Rows) -> int:
    """The usual number of rows from one issue to the next."""
    site = history.site
    if site.issue_times:
        return max(site.grid.per_day // len(site.issue_times), 1)
    return int(np.median(np.diff(issues))) if len(issues) > 1 else 1


def _step_groups(horizon: int, spacing: int) -> Rows:
    """Each step's group, numbered from 0. A group has at most `spacing` steps."""
    groups: list[int] = []
    while len(groups) < horizon:
        size = min(max(len(groups) // _GROUP_SHARE, 1), spacing)
        groups += [groups[-1] + 1 if groups else 0] * size
    return np.array(groups[:horizon])


class _PastErrors:
    """Absolute errors and their counts by the row forecast, shaped (2, rows, groups of steps)."""

    def __init__(self, history: History, issues: Rows, point: Floats) -> None:
        self._first, self._day = issues[0] - 1, history.site.grid.per_day
        spacing, rows = _spacing(history, issues), history.steps(issues)
        self._groups = _step_groups(history.horizon, spacing)
        # For each step, how many errors its group gains with each row.
        self.per_row = np.bincount(self._groups)[self._groups] / spacing
        errors = np.abs(take(trusted(history), rows) - point)
        shape = rows[-1, -1] - self._first + 1, self._groups[-1] + 1
        places = ((rows - self._first) * shape[1] + self._groups).ravel()
        self._table = np.stack(
            [
                np.bincount(places, values.ravel(), shape[0] * shape[1]).reshape(shape)
                for values in (np.nan_to_num(errors), np.isfinite(errors))
            ]
        )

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

    def mean(self, sums: Floats, rows: Rows, start: Floats, weight: Floats | int) -> Floats:
        """The mean error from sums at rows, with `weight` more errors of the size `start`."""
        total, count = sums[:, np.maximum(rows - self._first, 0), self._groups]
        return (total + weight * start) / (count + weight)


def _guess(history: History, issues: Rows, point: Floats) -> Floats:
    """The mean error to expect of a model that has made none yet."""
    arrived = history.arrived(issues)
    last = arrived[:, None] - 1
    hours = (history.steps(issues) - last) * (history.site.grid.length / _HOUR)
    move = take(usual_move(history), last)
    move = np.where(move > 0, move, 0.05 * np.abs(point).mean(axis=1, keepdims=True))
    # The further a new model is from "load changes as it did yesterday", the larger the guess.
    load, day = filled(history), history.site.grid.per_day
    yesterday = repeated_days(history, load, issues, np.nan, arrived=arrived)
    simple = yesterday + take(load, last) - take(load, last - day)
    return np.fmax(move * np.sqrt(np.minimum(hours, 12)), 0.7 * np.abs(point - simple))
