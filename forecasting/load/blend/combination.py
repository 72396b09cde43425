"""Online regressions that weigh the members and the recent residuals, by step and hour of the day.

They learn only from forecasts that were made out of sample.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows
from ...data.history import History
from ...estimators.online_ridge import Sums
from ..adaptive import with_neighbours
from ..series import DAY_NS, trusted_at
from .residuals import FirstForecast

_FEATURES = 25  # a constant, and those of a `FirstForecast`
_PRIOR = 0.5 * (np.arange(_FEATURES) == 1)  # halfway from the base to the first member
# The next three hold for a grid, and grow with `Regression.noise`. Errors beyond `_HUBER` mean
# errors count by their size, not its square. A home's peaks count in full, to keep its mean.
_HUBER = 2.0
_RIDGE, _HOURLY_RIDGE = 120.0, 80.0  # times the squared mean error
_LEVERAGE = 8.0  # a sample with a larger feature than this weighs as if it were this large
_ERROR_MEMORY = 0.97  # per day
_FADE = pd.Timedelta(days=2)


def learned_steps(history: History) -> Rows:
    """The steps, from 0, that have regressions. Those between them interpolate the coefficients."""
    day, steps = history.site.grid.per_day, [0]
    while steps[-1] < history.horizon:
        steps.append(steps[-1] + 1 + steps[-1] // 3)
    # A step one day ahead is the last that knows the same time of the day before.
    return np.unique(np.minimum([*steps, day - 1, day], history.horizon - 1))


@dataclass(frozen=True)
class Samples:
    """Forecasts whose outcome may not be known yet. Arrays begin with (learned steps, issues)."""

    matrix: Floats  # features over `scale`
    base: Floats
    scale: Floats
    ends: Rows  # when the row that is forecast ends [ns]

    @classmethod
    def of(cls, history: History, issues: Rows, first: FirstForecast, wanted: np.ndarray) -> Self:
        steps = learned_steps(history)
        wanted = wanted & (first.age == 0) & np.isfinite(first.scale)
        base = first.base[wanted][:, steps].T
        return cls(
            _scaled(first)[wanted][:, steps].swapaxes(0, 1),
            base,
            np.broadcast_to(first.scale[wanted], base.shape),
            history.edges.asi8[issues[wanted] + steps[:, None] + 1],
        )

    def plus(self, other: "Samples") -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(*(np.hstack([getattr(self, n), getattr(other, n)]) for n in names))

    def ending_after(self, time: int) -> Self:
        kept = self.ends[-1] > time
        return type(self)(*(getattr(self, field.name)[:, kept] for field in fields(self)))


@dataclass(frozen=True)
class Combination:
    """One regression for each learned step, and one per hour of the day for what it leaves."""

    shared: Sums  # (steps,)
    hourly: Sums  # (hours, steps)
    coefficients: Floats  # (hours, steps, features), both parts together
    errors: Floats  # (2, steps): sums of absolute errors and of their count
    waiting: Samples

    @classmethod
    def empty(cls, history: History) -> Self:
        count = len(learned_steps(history))
        none = np.empty((count, 0))
        return cls(
            Sums.zeros(count, _FEATURES),
            Sums.zeros(24, count, _FEATURES),
            np.tile(_PRIOR, (24, count, 1)),
            np.ones((2, count)),
            Samples(np.empty((count, 0, _FEATURES)), none, none, none.astype(np.int64)),
        )

    def forecast(self, history: History, issues: Rows, first: FirstForecast) -> Floats:
        """Shaped (issues, horizon); NaN where the first forecast has no base."""
        steps = learned_steps(history)
        # After a gap, a step lies further from the last reading than its number says.
        lead = np.arange(history.horizon) + first.age[:, None]
        position = np.interp(lead, steps, np.arange(len(steps)))
        below, hours = position.astype(np.int64), history.upcoming("hour", issues)
        matrix = _scaled(first)
        lower, upper = (
            np.vecdot(matrix, self.coefficients[hours, step])
            for step in (below, np.minimum(below + 1, len(steps) - 1))
        )
        fade = np.exp(-np.maximum(lead - steps[-1], 0) * (history.site.grid.length / _FADE))
        correction = (lower + (position - below) * (upper - lower)) * first.scale[:, None]
        return first.base + fade * np.nan_to_num(correction)

    def learned(
        self, history: History, new: Samples, midnight: int, half_life_days: float, noise: float
    ) -> Self:
        """With a day's new samples, and after the rows that ended in the day before `midnight`."""
        samples = self.waiting.plus(new)
        rows = np.searchsorted(history.edges.asi8, samples.ends) - 1
        targets = (trusted_at(history, rows, midnight) - samples.base) / samples.scale
        known = (
            np.isfinite(targets) & (samples.ends > midnight - DAY_NS) & (samples.ends <= midnight)
        )
        waiting = samples.ending_after(midnight)
        if not known.any():
            return replace(self, waiting=waiting)
        matrix, targets = samples.matrix, np.where(known, targets, 0)
        hours = history.calendar["hour"].to_numpy()[rows]
        steps = np.arange(len(rows))[:, None]
        error = np.abs(targets - np.vecdot(matrix, self.coefficients[hours, steps]))
        usual = np.maximum(self.errors[0] / self.errors[1], 1e-6)[:, None]
        weights = known / np.maximum(error / (_HUBER * max(noise, 1) * usual), 1)
        keep = 0.5 ** (1 / half_life_days)
        errors = _ERROR_MEMORY * self.errors + np.stack([weights * error, known]).sum(axis=-1)
        weights /= np.maximum(np.abs(matrix).max(axis=-1) / _LEVERAGE, 1) ** 2

        variance = np.maximum(errors[0] / errors[1], 1e-3)[:, None] ** 2
        shared = self.shared.plus(matrix, targets - matrix @ _PRIOR, weights, keep)
        penalty = _RIDGE * noise * variance * np.r_[0.01, np.ones(_FEATURES - 1)]
        common = _PRIOR + shared.solve(penalty)
        left = targets - np.vecdot(matrix, common[:, None])
        by_hour = weights * (hours == np.arange(24)[:, None, None])
        hourly = self.hourly.plus(matrix, left, by_hour, keep)
        coefficients = common + with_neighbours(hourly).solve(_HOURLY_RIDGE * noise**2 * variance)
        return type(self)(shared, hourly, coefficients, errors, waiting)


def _scaled(first: FirstForecast) -> Floats:
    scaled = first.features / first.scale[:, None, None]
    return np.concatenate([np.ones((*scaled.shape[:2], 1)), scaled], axis=-1)
