"""Chupong's (2024) online forecasters: the next value from the last 24 hours, scaled by their peak.

Later steps feed each forecast back in as if it had been measured.
"""

from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ..base.arrays import Floats, Rows
from ..base.settings import Settings
from ..base.state import State
from ..data.history import History
from ..estimators.oselm import OSELM, SimilarityOSELM, Snapshots
from ..site import Site
from .baselines import last_level, repeated_days
from .bias import CorrectedForecaster, CorrectedParams
from .series import LOOKBACK, filled, plausible_range, trusted

_ISSUES_AT_ONCE = 96  # keeps the hidden layer within the processor's cache
_ROWS_AT_ONCE = 4096
_MEASURED_SHARE = 0.75  # of a sample's inputs; the rest may be estimates
_LOWEST, _HIGHEST = -1.0, 2.0  # of a window's range: limits the effect of a false reading


class _Machine(CorrectedParams):
    members: int = Field(10, ge=1, le=200)
    units: int = Field(50, ge=1, le=500)
    ridge: float = Field(1e-4, ge=1e-6)
    weight_range: float = Field(1.0, gt=0, le=100)
    relearn: int = Field(1, ge=0, le=100)
    forgetting: float = Field(0.999, ge=0.9, le=1)


class _StartedMachine(_Machine):
    start: Literal["synthetic", "zero"] = "synthetic"
    noise: Literal["uniform", "gaussian"] = "uniform"
    noise_level: float = Field(0.05, ge=0, le=1)


class _SimilarityMachine(_StartedMachine):
    members: int = Field(50, ge=1, le=200)
    threshold: float = Field(0.3, ge=0, le=1)  # if higher, members get too few samples


class Oselm(CorrectedForecaster):
    """An ensemble that starts from noisy copies of the first sample."""

    Params: ClassVar[type[Settings]] = _StartedMachine

    def lookback(self, site: Site) -> pd.Timedelta:
        return LOOKBACK + pd.Timedelta(days=2) + site.horizon * site.grid.length

    def _start(self, history: History) -> None:
        self._ensemble, self._learned_until = self._new_ensemble(), history.start.value
        self._level = last_level(history)

    def _learn(self, history: History) -> None:
        _fit_rows(self._ensemble, history, self._unlearned(history))
        self._learned_until = max(self._learned_until, history.end.value)

    def _forecast(self, history: History, issues: Rows) -> Floats:
        ensemble = self._new_ensemble().restore(self._ensemble.state())
        rows = self._unlearned(history)
        point = repeated_days(history, trusted(history), issues, self._level)
        answerable = np.isfinite(_windows(history, issues)).all(axis=1)
        answerable &= np.isfinite(plausible_range(history, issues)[0][:, 0])
        if not ensemble.started:
            answerable &= issues > rows[:1].min(initial=len(history))
        positions = np.flatnonzero(answerable)
        groups = np.flatnonzero(np.diff(issues[positions] // _ISSUES_AT_ONCE)) + 1
        for group in np.split(positions, groups) if len(positions) else ():
            before, during, rows = np.split(rows, np.searchsorted(rows, issues[group[[0, -1]]]))
            _fit_rows(ensemble, history, before)
            snapshots = ensemble.partial_fit_along(*_samples(history, during))
            snapshots = snapshots.at(np.searchsorted(during, issues[group]))
            point[group] = _roll_out(snapshots, history, issues[group])
        return point

    def state(self) -> State:
        return super().state() | {
            "ensemble": self._ensemble.state(),
            "learned_until": self._learned_until,
            "level": self._level,
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        self._ensemble = self._new_ensemble().restore(state["ensemble"])
        self._learned_until, self._level = state["learned_until"], state["level"]

    def _new_ensemble(self) -> OSELM:
        return OSELM(**self._settings())

    def _settings(self) -> dict[str, Any]:
        return {**self.params.model_dump(exclude={"correct_bias"}), "random_state": self.seed}

    def _unlearned(self, history: History) -> Rows:
        rows = history.memo("load.oselm.rows", lambda: _learnable(history))
        return rows[history.edges.asi8[rows] >= self._learned_until]


class Foselm(Oselm):
    """The fully online ensemble, which starts from zero."""

    Params = _Machine

    def _new_ensemble(self) -> OSELM:
        return OSELM(**self._settings(), start="zero")


class OselmSimilarity(Oselm):
    """An ensemble whose members specialise in days that look alike."""

    Params = _SimilarityMachine

    def _new_ensemble(self) -> OSELM:
        return SimilarityOSELM(**self._settings())


def _windows(history: History, rows: Rows) -> Floats:
    """The day of values before each row, oldest first."""
    per_day = history.site.grid.per_day
    padded = history.memo(
        "load.oselm.padded", lambda: np.r_[np.full(per_day, np.nan), filled(history)]
    )
    return padded[rows[:, None] + np.arange(per_day)]


def _floor_and_range(windows: Floats) -> tuple[Floats, Floats]:
    """What maps each window onto 0..1. For positive load that is division by the maximum."""
    floor = np.minimum(windows.min(axis=1), 0)
    return floor, np.maximum(windows.max(axis=1), 0) - floor


def _learnable(history: History) -> Rows:
    """The rows that were measured, after a day that mostly was and that is not all zero."""
    per_day = history.site.grid.per_day
    measured = pd.Series(np.isfinite(trusted(history)))
    sound = measured.rolling(per_day).mean() >= _MEASURED_SHARE
    sound &= pd.Series(filled(history)).abs().rolling(per_day).max() > 0
    return np.flatnonzero(measured & (sound & measured).shift(fill_value=False))


def _samples(history: History, rows: Rows) -> tuple[Floats, Floats]:
    windows = _windows(history, rows)
    floor, extent = _floor_and_range(windows)
    targets = (trusted(history)[rows] - floor) / extent
    return (windows - floor[:, None]) / extent[:, None], np.clip(targets, _LOWEST, _HIGHEST)


def _fit_rows(ensemble: OSELM, history: History, rows: Rows) -> None:
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        ensemble.partial_fit(*_samples(history, rows[first : first + _ROWS_AT_ONCE]))


def _roll_out(snapshots: Snapshots, history: History, issues: Rows) -> Floats:
    """Every step for each issue row, by the ensemble as it stood then."""
    length = history.site.grid.per_day
    lowest, highest = (limit[:, 0] for limit in plausible_range(history, issues))
    series = np.hstack([_windows(history, issues), np.empty((len(issues), history.horizon))])
    for step in range(history.horizon):
        window = series[:, step : step + length]
        floor, extent = _floor_and_range(window)
        scaled = (window - floor[:, None]) / np.where(extent > 0, extent, 1)[:, None]
        forecast = floor + extent * snapshots.predict(scaled)
        series[:, length + step] = np.clip(forecast, lowest, highest)
    return series[:, length:]
