"""Online forecasters whose point forecast is the mean, so that it adds up to the energy used.

A learner that gives outliers little weight forecasts the typical value. Load has more outliers
above than below, so such forecasts are too low on average. Each forecaster therefore checks a few
of its own forecasts a day, and removes the mean error that they show.
"""

from abc import abstractmethod
from dataclasses import asdict, dataclass, replace
from itertools import count
from math import gcd
from typing import Self

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.settings import Settings
from ..base.state import State
from ..data.history import History
from ..models.forecaster import Forecaster, Prediction
from .series import DAY_NS, plausible_range, trusted_at, utc_day

_HALF_LIFE_DAYS = 45
_CHECKED_IN_FIT = pd.Timedelta(days=120)
_UNCHECKED_START = pd.Timedelta(days=3)  # a new meter's first errors say nothing about later ones
_CHECKS_PER_DAY = 5
_SHARE_LIMITS = -0.5, 3.0
_SHRINKAGE = 0.25  # a mean error of half its standard error is corrected by half


class CorrectedParams(Settings):
    correct_bias: bool = True


@dataclass(frozen=True)
class _Bias:
    """Exponentially weighted sums over the days before `until`, one for each group of steps."""

    error: Floats  # observed minus forecast
    variance: Floats  # of `error`, taking days as independent
    size: Floats  # the forecasts' absolute values
    until: int  # a UTC midnight [ns]
    times: Rows  # the issue times [ns] of checks whose last step had not ended by then
    point: Floats  # their forecasts, shaped (times, horizon)

    @classmethod
    def unknown(cls, history: History, start: pd.Timestamp) -> Self:
        zeros = np.zeros(_groups(history)[-1] + 1)
        no_checks = np.empty(0, np.int64), np.empty((0, history.horizon))
        return cls(zeros, zeros, zeros, utc_day(start.value), *no_checks)

    @property
    def share(self) -> Floats:
        """The correction as a share of a forecast's size, shrunk where it may be chance."""
        divisor = self.size * (self.error**2 + _SHRINKAGE * self.variance)
        share = self.error**3 / np.where(divisor > 0, divisor, np.inf)
        return np.clip(share, *_SHARE_LIMITS)

    def with_checks(self, history: History, issues: Rows, point: Floats) -> Self:
        times = np.r_[self.times, history.edges.asi8[issues]]
        return replace(self, times=times, point=np.vstack([self.point, point]))

    def at(self, history: History, midnight: int) -> Self:
        """The sums at a later UTC midnight [ns]."""
        groups, error, variance, size = _groups(history), self.error, self.variance, self.size
        keep, done = 0.5 ** (1 / _HALF_LIFE_DAYS), 0
        ends = self.times + history.horizon * history.site.grid.length.value
        for day in range(self.until + DAY_NS, midnight + 1, DAY_NS):
            today = slice(done, done := int(np.searchsorted(ends, day, "right")))
            issues = np.searchsorted(history.edges.asi8, self.times[today])
            point = self.point[today]
            lowest, highest = plausible_range(history, issues)
            errors = trusted_at(history, history.steps(issues), day) - point
            errors = np.clip(errors, lowest - highest, highest - lowest)
            if np.isfinite(errors).any():
                total = np.bincount(groups, np.nansum(errors, axis=0))
                error, variance = keep * error + total, keep**2 * variance + total**2
                sizes = np.where(np.isnan(errors), 0, np.abs(point)).sum(axis=0)
                size = keep * size + np.bincount(groups, sizes)
        until = max(self.until, midnight)
        return type(self)(error, variance, size, until, self.times[done:], self.point[done:])


class CorrectedForecaster(Forecaster):
    """An online forecaster, less its own mean error."""

    online = True
    state_version = 2
    _bias: _Bias | None = None  # None where nothing is corrected
    _checked_until = 0  # checks before this time [ns] have been made

    @abstractmethod
    def _start(self, history: History) -> None:
        """Set up for a history, with nothing learned."""

    @abstractmethod
    def _learn(self, history: History) -> None:
        """As `update`."""

    @abstractmethod
    def _forecast(self, history: History, issues: Rows) -> Floats:
        """As `predict`, but only the point forecasts, before the correction."""

    def _forecast_and_learn(self, history: History, issues: Rows) -> Floats:
        """`_forecast`, for any number of issues, and then `_learn`."""
        point = self._forecast(history, issues) if len(issues) else np.empty((0, history.horizon))
        self._learn(history)
        return point

    def fit(self, history: History) -> None:
        self._start(history)
        self._bias = None
        if self.params.correct_bias:
            start = max(history.end - _CHECKED_IN_FIT, history.start + _UNCHECKED_START)
            self._learn(history.until(start))
            self._bias, self._checked_until = _Bias.unknown(history, start), start.value
        self.update(history)

    def update(self, history: History) -> None:
        if self._bias is None:
            self._learn(history)
            return
        checks = self._checks(history, len(history))
        bias = self._bias.with_checks(history, checks, self._forecast_and_learn(history, checks))
        self._bias = bias.at(history, utc_day(history.end.value))
        self._checked_until = max(self._checked_until, history.end.value)

    def predict(self, history: History, issues: Rows) -> Prediction:
        if self._bias is None:
            return Prediction(self._forecast(history, issues))
        checks = self._checks(history, issues[-1])
        both = np.union1d(checks, issues)
        point = self._forecast(history, both)
        bias = self._bias.with_checks(history, checks, point[np.searchsorted(both, checks)])
        days, day = np.unique(utc_day(history.edges.asi8[issues]), return_inverse=True)
        shares = np.array([(bias := bias.at(history, midnight)).share for midnight in days])
        point = point[np.searchsorted(both, issues)]
        corrected = point + shares[day][:, _groups(history)] * np.abs(point)
        lowest, highest = plausible_range(history, issues)
        return Prediction(np.clip(corrected, np.fmin(lowest, point), np.fmax(highest, point)))

    def state(self) -> State:
        return {"bias": self._bias and asdict(self._bias), "checked_until": self._checked_until}

    def restore(self, state: State) -> None:
        self._bias = state["bias"] and _Bias(**state["bias"])
        self._checked_until = state["checked_until"]

    def _checks(self, history: History, stop: int) -> Rows:
        """The issue rows below `stop` to check. Over some days they fall on every time of day."""
        grid = history.site.grid
        stride = next(
            n for n in count(-(-grid.per_day // _CHECKS_PER_DAY)) if gcd(n, grid.per_day) == 1
        )
        times = history.edges.asi8[:stop]
        return np.flatnonzero(
            (times >= self._checked_until) & (times // grid.length.value % stride == 0)
        )


def _groups(history: History) -> Rows:
    """Steps 1, 2 to 3, 4 to 7 and so on share a correction."""
    return np.log2(np.arange(1, history.horizon + 1)).astype(np.int64)
