"""Runs of equal readings. They help to tell a steady plant or load from a frozen logger."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Rows
from .resample import nanoseconds


def run_starts(values: np.ndarray) -> Rows:
    """For each value, the position at which its run of equal values began. NaN equals nothing.

    >>> run_starts(np.array([4, 4, 7, 4, 4]))
    array([0, 0, 2, 3, 3])
    """
    begins = np.r_[True, values[1:] != values[:-1]][: len(values)]
    return np.flatnonzero(begins)[np.cumsum(begins) - 1]


def held_before(
    channel: pd.DataFrame,
    span: pd.Timedelta,
    within: pd.Timedelta,
    plausible: NDArray[np.bool_] | None = None,
) -> NDArray[np.bool_]:
    """Whether each reading's value was also held in an earlier, recent run.

    A frozen logger rarely stops at the same value twice. An output limit or a standby load does.

    Args:
        channel: One variable's readings in time order, with `start`, `end` and `value`.
        span: The earlier run must last this long, and have at least three readings.
        within: It must have ended less than this long before the reading's own run began.
        plausible: If given, shaped (readings,). It must be true for all of the earlier run.

    Returns:
        Booleans shaped (readings,).
    """
    value = channel["value"].to_numpy()
    first, run, counts = np.unique(run_starts(value), return_inverse=True, return_counts=True)
    start = nanoseconds(channel["start"])[first]
    end = nanoseconds(channel["end"])[first + counts - 1]
    held = (counts >= 3) & (end - start >= span.value)
    if plausible is not None:
        held &= np.bincount(run, plausible) == counts
    ended = pd.Series(np.where(held, end, np.nan)).groupby(value[first]).shift()
    return (start - ended.groupby(value[first]).ffill().to_numpy() < within.value)[run]
