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

    A gap is open until the next measured row has ended, and closed after that. The first
    `SHORT_GAP` of a gap repeats the value before it. A gap no longer than that is interpolated once
    it is closed. The rest of a longer gap takes the mean of the same time on the `NEARBY_DAYS` days
    before. It stays NaN if those days have no value either.
    """

    while_open: Floats  # as known at each row's own end
    once_closed: Floats  # as known once the next measured row has ended
    closing_row: Rows  # that row

    @classmethod
    def of(cls, values: Floats, grid: Grid) -> Self:
        """Fill values shaped (rows,), one for each interval of `grid`, in which NaN is a gap."""
        rows, measured = np.arange(len(values)), np.isfinite(values)
        before = last_rows(values)
        after = np.minimum.accumulate(np.where(measured, rows, len(rows))[::-1])[::-1]
        short = SHORT_GAP // grid.length

        left, right = take(values, before), take(values, after)
        held = (rows - before <= short) & (before >= 0)
        while_open = np.where(held, left, same_time_mean(values, grid, np.ones(NEARBY_DAYS)))
        line = left + (right - left) * (rows - before) / np.maximum(after - before, 1)
        closes = (after - before - 1 <= short) & np.isfinite(line)
        return cls(while_open, np.where(closes, line, while_open), after)

    def at(self, issues: Rows, rows: Rows) -> Floats:
        """Past values, filled only with what was known at each issue time.

        Args:
            issues: The first row that each forecast predicts, shaped (issues,).
            rows: Rows before each issue, shaped (issues, n).

        Returns:
            Values shaped (issues, n). NaN for a row outside the data, or one that cannot be filled.
        """
        closed = take(self.closing_row.astype(float), rows) < issues[:, None]
        return np.where(closed, take(self.once_closed, rows), take(self.while_open, rows))


def last_rows(values: Floats) -> Rows:
    """For each row, the last row up to it that has a value; -1 if none has.

    >>> last_rows(np.array([np.nan, 5.0, np.nan, 7.0]))
    array([-1,  1,  1,  3])
    """
    return np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), -1))


def same_time_mean(values: Floats, grid: Grid, weights: Floats, first_day: int = 1) -> Floats:
    """Each row's weighted mean of the same time of day on earlier days.

    Args:
        values: One for each interval of `grid`, shaped (rows,), with NaN for a gap.
        grid: Gives the number of rows in a day.
        weights: One for each day, newest first. They need not add up to 1.
        first_day: How many days back the first weight applies. 0 is the row itself.

    Returns:
        Means shaped (rows,). NaN where none of the days has a value.
    """
    measured = np.isfinite(values)
    known = np.where(measured, values, 0.0)
    total, weight_sum = np.zeros(len(values)), np.zeros(len(values))
    for day, weight in enumerate(weights, first_day):
        shift = min(day * grid.per_day, len(values))
        total[shift:] += weight * known[: len(values) - shift]
        weight_sum[shift:] += weight * measured[: len(values) - shift]
    return total / np.where(weight_sum > 0, weight_sum, np.nan)
