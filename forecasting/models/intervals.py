"""Quantiles around point forecasts, from errors made out of sample."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.grid import local_midnights
from ..base.state import State
from ..data.history import History, take
from ..site import Site
from .forecaster import QUANTILES

_LEVELS = np.array(QUANTILES)
# Laplace's quantiles for a mean absolute error of 1: what is assumed until errors are known.
_ASSUMED = -np.sign(_LEVELS - 0.5) * np.log(1 - 2 * np.abs(_LEVELS - 0.5))
_MEDIAN = QUANTILES.index(0.5)
_REVIEWED_ERRORS = 200
_REVIEWED_COVERAGE = 0.905  # a noisy stretch loses more by being short than it gains by being long
_STRETCH_LIMITS, _STRETCH_POWER = (0.7, 1.5), 0.75
_FEW_DAYS, _FEW_DAYS_STRETCH = 10, 0.4
_DAY_NS = pd.Timedelta(days=1).value
_NEVER = np.iinfo(np.int64).max


class Intervals(ABC):
    """Turns a model's point forecasts into quantiles."""

    def window(self, site: Site) -> pd.Timedelta:
        """How far before an issue time the model's own forecasts can matter."""
        return pd.Timedelta(days=32)

    def lookback(self, site: Site) -> pd.Timedelta:
        """How much history is needed before that window."""
        return pd.Timedelta(0)

    @abstractmethod
    def spread(self, history: History, issues: Rows, point: Floats) -> Floats:
        """The expected size of each forecast's error, in the site's unit, shaped like `point`."""

    @abstractmethod
    def fit(self, history: History, issues: Rows, point: Floats) -> None:
        """Learn from forecasts that were made out of sample. There may be none."""

    @abstractmethod
    def quantiles(self, history: History, issues: Rows, point: Floats, wanted: Rows) -> Floats:
        """Quantiles for `issues[wanted]`, shaped (wanted, horizon, QUANTILES).

        `issues` and `point` also hold the out-of-sample forecasts of the window before. The
        history may run past an issue time, so use an error only once it was known.
        """

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def restore(self, state: State) -> None: ...


class RollingIntervals(Intervals):
    """The forecast, plus a spread times the quantiles of earlier errors over their spreads.

    Errors are pooled in cells, by default one per step, and the quantiles are renewed at each
    local midnight from the errors known by then. A subclass supplies `spread`, and may supply
    `cells`. Both may use only what was known at each issue time, within `lookback`.
    """

    # Errors count for this long after their issue time, and for half as much each `half_life`.
    memory: ClassVar[pd.Timedelta] = pd.Timedelta(days=30)
    half_life: ClassVar[pd.Timedelta] = pd.Timedelta(days=30)
    # In each cell, the errors seen by `fit` weigh as much as this many fresh ones, at most.
    fitted_weight: ClassVar[float] = 50.0
    # With less weight of errors than this in a cell, Laplace quantiles are mixed in.
    enough: ClassVar[float] = 40.0
    # If set, bands widen or narrow by how their coverage turned out over this long. That removes
    # the lag with which `memory` follows a change of season.
    review: ClassVar[pd.Timedelta] = pd.Timedelta(0)

    def __init__(self) -> None:
        self._fitted = np.empty((0, len(QUANTILES)))
        self._counts = np.empty(0)

    def spread(self, history: History, issues: Rows, point: Floats) -> Floats:
        """A generous guess at the mean absolute error, in the site's unit and shaped like `point`.

        Once errors are known, only its changes matter. Where it is 0 the forecast is certain.
        """
        size = np.abs(point).mean(axis=1, keepdims=True)
        return np.broadcast_to(0.1 * size, point.shape)

    def cells(self, history: History, issues: Rows, point: Floats) -> Rows:
        """Numbers from 0, shaped like `point`. Forecasts that share one pool their errors."""
        return np.broadcast_to(np.arange(history.horizon), point.shape)

    def window(self, site: Site) -> pd.Timedelta:
        # Each span runs back from a midnight, and a day may have 25 hours.
        return self.memory + self.review + pd.Timedelta(days=3 if self.review else 2)

    def fit(self, history: History, issues: Rows, point: Floats) -> None:
        if not len(issues):
            return
        spread = self.spread(history, issues, point)
        errors = (history.observed(issues) - point) / np.where(spread > 0, spread, np.nan)
        known = np.isfinite(errors)
        cells = self.cells(history, issues, point)[known]
        order = np.lexsort((errors[known], cells))
        self._fitted, self._counts = cell_quantiles(
            errors[known][order], cells[order], np.ones(len(order)), cells.max(initial=-1) + 1
        )

    def quantiles(self, history: History, issues: Rows, point: Floats, wanted: Rows) -> Floats:
        spread, cells = self.spread(history, issues, point), self.cells(history, issues, point)
        # Not `truth`: a value that hindsight flags later still counted, live, until it was flagged.
        measured = take(history.values(history.site.target), history.steps(issues))
        counted = history.upcoming("scored", issues) & (spread > 0)
        errors = (measured - point) / np.where(counted, spread, np.nan)

        times = history.edges[issues]
        midnights = local_midnights(times, history.site.timezone).asi8
        first = np.searchsorted(times.asi8, midnights[wanted[0]] - self.review.value)
        days, day = np.unique(midnights[first : wanted[-1] + 1], return_inverse=True)
        tables = self._tables(_Errors(history, issues, errors, cells), days, cells.max() + 1)
        reviewed_days = np.zeros(len(days))
        if self.review:
            part = slice(first, wanted[-1] + 1)
            ratio = _band_ratios(errors[part], tables, day[:, None], cells[part])
            tables, reviewed_days = self._reviewed(
                _Errors(history, issues[part], ratio, 0 * cells[part]), days, tables
            )
        offsets = tables[day[wanted - first, None], cells[wanted]]
        factor = self.widening(history, issues, wanted, reviewed_days[day[wanted - first]])
        offsets = stretched(offsets, factor[:, None, None])
        return point[wanted, :, None] + spread[wanted, :, None] * offsets

    def widening(
        self, history: History, issues: Rows, wanted: Rows, reviewed_days: Floats
    ) -> Floats:
        """The factor on each wanted issue's bands while the model has few days of errors.

        A day's errors are correlated, so a few days show too little of what can happen.
        """
        missing = np.where(reviewed_days > 0, np.maximum(1 - reviewed_days / _FEW_DAYS, 0), 0)
        return 1 + _FEW_DAYS_STRETCH * missing

    def _tables(self, errors: "_Errors", days: Rows, count: int) -> Floats:
        """Quantiles of the errors at each midnight, shaped (days, cells, QUANTILES)."""
        unseen = max(count - len(self._counts), 0)
        fitted = np.pad(self._fitted, ((0, unseen), (0, 0)))[:count]
        fitted_weight = np.minimum(np.pad(self._counts, (0, unseen)), self.fitted_weight)[:count]
        tables = np.empty((len(days), count, len(QUANTILES)))
        for table, day in zip(tables, days, strict=True):
            values, cells, age = errors.known_at(day, self.memory)
            weights = np.exp2(-age / self.half_life.value)
            recent, recent_weight = cell_quantiles(values, cells, weights, count)
            assumed_weight = np.maximum(self.enough - recent_weight - fitted_weight, 0)
            table[:] = (
                recent_weight * recent.T
                + fitted_weight * fitted.T
                + assumed_weight * _ASSUMED[:, None]
            ).T / (recent_weight + fitted_weight + assumed_weight)[:, None]
        return tables

    def _reviewed(self, ratios: "_Errors", days: Rows, tables: Floats) -> tuple[Floats, Floats]:
        """Stretch each day's table by most of what the days before it would have needed.

        Also gives the number of days with errors behind each table.
        """
        stretch, seen = np.ones((len(days), 1, 1)), np.zeros(len(days))
        for number, day in enumerate(days):
            ratio, _, age = ratios.known_at(day, self.review)
            if len(ratio) >= _REVIEWED_ERRORS:
                needed = ratio[int(_REVIEWED_COVERAGE * len(ratio))]
                stretch[number] = np.clip(needed, *_STRETCH_LIMITS) ** _STRETCH_POWER
            seen[number] = len(np.unique(age // _DAY_NS))
        return stretched(tables, stretch), seen

    def state(self) -> State:
        return {"fitted": self._fitted, "counts": self._counts}

    def restore(self, state: State) -> None:
        self._fitted, self._counts = state["fitted"], state["counts"]


def stretched(quantiles: Floats, factor: Floats) -> Floats:
    """Quantiles, along the last axis, moved to `factor` times their distance from the median."""
    median = quantiles[..., _MEDIAN, None]
    return median + factor * (quantiles - median)


def _band_ratios(errors: Floats, tables: Floats, day: Rows, cells: Rows) -> Floats:
    """How far each error lay from the median, where the 90 % band's edge on that side is 1."""
    median = tables[day, cells, _MEDIAN]
    edge = tables[day, cells, np.where(errors > median, -1, 0)]
    return np.abs(errors - median) / np.maximum(np.abs(edge - median), 1e-9)


class _Errors:
    """A value per forecast, NaN for none, with the times between which each one was known."""

    def __init__(self, history: History, issues: Rows, values: Floats, cells: Rows) -> None:
        target, edges, rows = history.site.target, history.edges.asi8, history.steps(issues)
        usable = np.isfinite(values)
        values = values[usable]
        retracted = pd.DatetimeIndex(history.retracted[target]).as_unit("ns")
        stands_until = np.where(retracted.isna(), _NEVER, retracted.asi8)

        order = np.lexsort((values, cells[usable]))
        self._issued = edges[issues[np.nonzero(usable)[0]]]  # ascending
        self._ranks = np.empty(len(order), np.int32)
        self._ranks[order] = np.arange(len(order))
        self._values, self._cells = values[order], cells[usable][order]
        self._known_from = history.arrival(edges)[rows[usable][order] + 1]
        stands_until[retracted.notna()] = history.arrival(retracted.dropna().asi8)
        self._known_until = stands_until[rows[usable][order]]

    def known_at(self, time: int, memory: pd.Timedelta) -> tuple[Floats, Rows, Rows]:
        """Values, cells and ages [ns] of the errors that stood at a time, by cell and value."""
        first, stop = np.searchsorted(self._issued, [time - memory.value, time])
        ranks = np.sort(self._ranks[first:stop])
        ranks = ranks[(self._known_from[ranks] <= time) & (time < self._known_until[ranks])]
        return self._values[ranks], self._cells[ranks], time - self._known_from[ranks]


def cell_quantiles(
    values: Floats, cells: Rows, weights: Floats, count: int
) -> tuple[Floats, Floats]:
    """Weighted quantiles (count, QUANTILES) and total weights, of values sorted by cell and value.

    With equal weights, level p lies at rank p (n + 1), where a new value falls below it with
    probability p however small the sample. An empty cell gives zeros.
    """
    bounds = np.searchsorted(cells, np.arange(count + 1))
    sizes = np.diff(bounds)[:, None]
    if not len(values):
        return np.zeros((count, len(QUANTILES))), np.zeros(count)
    running = np.r_[0.0, np.cumsum(weights)]
    middles = running[1:] - weights / 2
    totals = np.diff(running[bounds])
    position = _LEVELS + (_LEVELS - 0.5) / np.maximum(sizes, 1)
    wanted = running[bounds[:-1], None] + position * totals[:, None]
    lowest = middles[np.minimum(bounds[:-1], len(values) - 1), None]
    found = np.interp(np.clip(wanted, lowest, middles[bounds[1:] - 1, None]), middles, values)
    return np.where(sizes > 0, found, 0.0), totals
