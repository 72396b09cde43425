"""Fill the gaps in a forecast's inputs, using only what was known at its issue time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.grid import Grid
from .history import take

SHORT_GAP = pd.Timedelta(minutes=30)
NEARBY_DAYS = 7


@dataclass(frozen=True)
class Filled:
    """A variable's rows with their gaps filled.

    A short gap holds the value before it while it is open, and is interpolated once it has closed.
    The rest of a longer one takes the mean of the same time on the days before, or stays NaN where
    those have none.
    """

    provisional: Floats  # as known at each row's own end
    settled: Floats  # as known once the next measured row has ended
    settled_by: Rows  # that row

    @classmethod
    def of(cls, values: Floats, grid: Grid) -> Self:
        rows, measured = np.arange(len(values)), np.isfinite(values)
        before = last_rows(values)
        after = np.minimum.accumulate(np.where(measured, rows, len(rows))[::-1])[::-1]
        short = SHORT_GAP // grid.length

        left, right = take(values, before), take(values, after)
        held = (rows - before <= short) & (before >= 0)
        provisional = np.where(held, left, same_time_mean(values, grid, np.ones(NEARBY_DAYS)))
        line = left + (right - left) * (rows - before) / np.maximum(after - before, 1)
        closes = (after - before - 1 <= short) & np.isfinite(line)
        return cls(provisional, np.where(closes, line, provisional), after)

    def at(self, issues: Rows, rows: Rows) -> Floats:
        """Values at past `rows`, one line per issue, as they could be filled at its time."""
        closed = take(self.settled_by.astype(float), rows) < issues[:, None]
        return np.where(closed, take(self.settled, rows), take(self.provisional, rows))


def last_rows(values: Floats) -> Rows:
    """For each row, the last one up to it that has a value; -1 if none has."""
    return np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), -1))


def same_time_mean(values: Floats, grid: Grid, weights: Floats, first_day: int = 1) -> Floats:
    """Each row's weighted mean of the same time on earlier days; NaN where none was measured.

    The first weight is for `first_day` days earlier.
    """
    measured = np.isfinite(values)
    known = np.where(measured, values, 0.0)
    total, weight_sum = np.zeros(len(values)), np.zeros(len(values))
    for day, weight in enumerate(weights, first_day):
        shift = min(day * grid.per_day, len(values))
        total[shift:] += weight * known[: len(values) - shift]
        weight_sum[shift:] += weight * measured[: len(values) - shift]
    return total / np.where(weight_sum > 0, weight_sum, np.nan)
