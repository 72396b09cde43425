"""Runs of equal readings, by which a steady plant or meter is told from a frozen one."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Rows
from .resample import nanoseconds


def run_starts(values: np.ndarray) -> Rows:
    """For each value, where its run of equal values began."""
    begins = np.r_[True, values[1:] != values[:-1]][: len(values)]
    return np.flatnonzero(begins)[np.cumsum(begins) - 1]


def held_before(
    channel: pd.DataFrame,
    span: pd.Timedelta,
    within: pd.Timedelta,
    believed: NDArray[np.bool_] | None = None,
) -> NDArray[np.bool_]:
    """Whether a run that ended `within` some time before each reading's own had the same value.

    Only a run of three readings and `span` counts, all of them `believed`. A fault hardly ever
    stops on the same value twice, where a limit or a standby load does.
    """
    value = channel["value"].to_numpy()
    first, run, counts = np.unique(run_starts(value), return_inverse=True, return_counts=True)
    start, end = (
        nanoseconds(channel["start"])[first],
        nanoseconds(channel["end"])[first + counts - 1],
    )
    held = (counts >= 3) & (end - start >= span.value)
    if believed is not None:
        held &= np.bincount(run, believed) == counts
    ended = pd.Series(np.where(held, end, np.nan)).groupby(value[first]).shift()
    return (start - ended.groupby(value[first]).ffill().to_numpy() < within.value)[run]
