"""Sums, means and extremes of the rows before each issue row.

Each result has one entry per issue row, from 0 to `len(values)`, and skips missing values.
"""

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...data.history import History

_QUANTUM = 2.0**-24
_LARGEST = 2.0**36


def rows_in(history: History, hours: float) -> int:
    """How many rows it takes to cover some hours."""
    return history.site.grid.count(pd.Timedelta(hours=hours))


def trailing_sum(values: Floats, rows: int) -> Floats:
    """The sum, in fixed point, so that its rounding does not depend on where the history starts."""
    known = np.where(np.isnan(values), 0.0, values).clip(-_LARGEST, _LARGEST)
    running = np.zeros(rows + 1 + len(values), np.int64)
    np.cumsum(np.rint(known / _QUANTUM).astype(np.int64), out=running[rows + 1 :])
    return (running[rows:] - running[:-rows]) * _QUANTUM


def trailing_mean(values: Floats, rows: int) -> Floats:
    """The mean; NaN where there is no value."""
    count = trailing_sum(np.isfinite(values).astype(float), rows)
    return trailing_sum(values, rows) / np.where(count > 0, count, np.nan)


def trailing_max(values: Floats, rows: int) -> Floats:
    """The greatest; NaN where there is no value."""
    return pd.Series(np.r_[np.nan, values]).rolling(rows, min_periods=1).max().to_numpy()
