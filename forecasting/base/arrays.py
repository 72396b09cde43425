"""The NumPy arrays that pass between packages, in which NaN is a missing value."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]  # positions on a history's grid


def known_mean(values: Floats, axis: int = -1, default: float = np.nan) -> Floats:
    """The mean of the known values, or `default` without any. `np.nanmean` would warn there."""
    count = np.isfinite(values).sum(axis=axis)
    return np.where(count > 0, np.nansum(values, axis=axis) / np.maximum(count, 1), default)
