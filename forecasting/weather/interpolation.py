"""Hourly values as means over other intervals, without steps and without a shift in time."""

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from .answers import HOUR


def interval_means(values: Floats, hour_mean: NDArray[np.bool_], first: int, edges: Rows) -> Floats:
    """The mean of each variable between `edges` [s], shaped (variables, intervals).

    `values` is shaped (variables, hours), with stamps from `first` [s] on. Instants are joined by
    straight lines. A variable with `hour_mean` gives the mean of the hour before each stamp, and
    is not negative. It becomes a continuous curve that keeps each hour's mean and stays at or
    above zero: the slope of a monotone cubic through the running total (Fritsch and Carlson 1980,
    SIAM J. Numer. Anal. 17). An interval that touches an hour without a value is NaN.

    >>> ramp, halves = np.array([[0.0, 10, 20, 30]]), np.array([2, 3, 4]) * HOUR // 2
    >>> interval_means(ramp, np.array([False]), 0, halves)
    array([[12.5, 17.5]])
    >>> interval_means(ramp, np.array([True]), 0, halves)
    array([[17.5, 22.5]])
    """
    # Hour k runs from stamp k - 1 to stamp k. The added hours stand for all times outside.
    padded = np.pad(values, ((0, 0), (2, 2)), constant_values=np.nan)
    before, own, after = padded[:, :-2], padded[:, 1:-1], padded[:, 2:]
    is_mean = hour_mean[:, None]
    mean = np.where(is_mean, own, (before + own) / 2)
    at_start = np.where(is_mean, _at_border(own, before), before)
    at_end = np.where(is_mean, _at_border(own, after), own)
    missing = np.isnan(mean)
    mean, at_start, at_end = (np.where(missing, 0.0, part) for part in (mean, at_start, at_end))

    position = (edges - first) / HOUR + 2
    hour = np.clip(np.floor(position).astype(int), 0, mean.shape[1] - 1)
    x = position - hour
    total = (np.cumsum(mean, axis=1) - mean)[:, hour] + (
        mean[:, hour] * x**2 * (3 - 2 * x)
        + at_start[:, hour] * x * (1 - x) ** 2
        - at_end[:, hour] * x**2 * (1 - x)
    )
    hours_missing = (np.cumsum(missing, axis=1) - missing)[:, hour] + missing[:, hour] * x
    # Rounding removes the running total's own error, which would make nights differ from zero.
    means = np.round(np.diff(total) / np.diff(position), 4) + 0.0
    return np.where(np.diff(hours_missing) > 1e-9, np.nan, means)


def last_stamp_used(ends: Rows) -> Rows:
    """The latest stamp on which `interval_means` depends, for intervals that end at `ends`."""
    return -(-ends // HOUR) * HOUR + HOUR


def _at_border(own: Floats, neighbour: Floats) -> Floats:
    """The curve's value between two hours. Above three times either mean it would go negative."""
    shared = np.minimum((own + neighbour) / 2, 3 * np.minimum(own, neighbour))
    return np.where(np.isnan(neighbour), own, shared)
