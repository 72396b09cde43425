"""Scores of forecasts. Error is forecast minus observed."""

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..models.forecaster import QUANTILES
from ..models.table import QUANTILE_COLUMNS

# Percentage errors are undefined for values below this share of the mean magnitude.
_NEAR_ZERO = 0.01


def mape_defined(observed: Floats) -> bool:
    """Whether all values are far enough above zero for percentage errors to mean something."""
    observed = observed[np.isfinite(observed)]
    return bool(len(observed) and observed.min() > _NEAR_ZERO * np.abs(observed).mean())


def interval_score(observed: Floats, lower: Floats, upper: Floats, coverage: float) -> Floats:
    """Width, plus 2 / (1 - coverage) times the distance by which the interval missed.

    Gneiting and Raftery (2007), "Strictly proper scoring rules, prediction, and estimation".

    Args:
        observed: The outcomes, in any unit.
        lower: The lower ends of the central intervals, in the same shape and unit.
        upper: Their upper ends.
        coverage: The share that the intervals should cover, between 0 and 1.

    Returns:
        One score per outcome, in their unit. Lower is better.

    >>> interval_score(np.array([5.0, 9.0]), np.array([4.0, 4.0]), np.array([8.0, 8.0]), 0.5)
    array([4., 8.])
    """
    missed = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return upper - lower + 2 / (1 - coverage) * missed


def pinball(observed: Floats, quantile: Floats, level: float | Floats) -> Floats:
    """The quantile loss, whose mean is least at the true quantile (Koenker and Bassett 1978).

    Args:
        observed: The outcomes, in any unit.
        quantile: The forecast quantiles, in the same unit. The shapes must broadcast.
        level: The probability that each quantile stands for, between 0 and 1.

    Returns:
        One loss per pair, in the outcomes' unit. The best value is 0.

    >>> pinball(np.array([10.0, 2.0]), np.array([6.0, 6.0]), 0.75)
    array([3., 1.])
    """
    return np.maximum(level * (observed - quantile), (level - 1) * (observed - quantile))


def point_scores(forecast: Floats, observed: Floats, scale: float | None) -> dict[str, float]:
    """RMSE, MAE and MBE; in percent of `scale` (`n...`) and of the mean (`..._of_mean`); MAPE.

    Args:
        forecast: Point forecasts of any shape, in the site's unit.
        observed: The outcomes, in the same shape and unit. Pairs with NaN here are left out.
        scale: What the `n...` scores are a percentage of; None means the mean magnitude observed.

    Returns:
        The scores by name, and `n`, the number of pairs. An undefined score is NaN.

    >>> scores = point_scores(np.array([5.0, 1.0]), np.array([4.0, 4.0]), scale=10)
    >>> float(scores["nmae"]), float(scores["mbe"])
    (20.0, -1.0)
    """
    scored = np.isfinite(observed)
    forecast, observed = forecast[scored], observed[scored]
    error = forecast - observed
    size = len(error) or np.nan
    mean = np.abs(observed).sum() / size or np.nan
    plain = {
        "rmse": np.sqrt((error**2).sum() / size),
        "mae": np.abs(error).sum() / size,
        "mbe": error.sum() / size,
    }
    return {
        "n": len(error),
        **plain,
        **{f"n{name}": 100 * value / (scale or mean) for name, value in plain.items()},
        **{f"{name}_of_mean": 100 * value / mean for name, value in plain.items()},
        "mape": 100 * np.mean(np.abs(error) / observed) if mape_defined(observed) else np.nan,
    }


def quantile_scores(quantiles: Floats, observed: Floats, scale: float) -> dict[str, float]:
    """Coverage [%] of the central intervals, and the 90 % one's width and score [% of scale].

    Args:
        quantiles: Shaped (forecasts, `QUANTILES`), with at least one forecast.
        observed: One outcome per forecast, without NaN. One on an interval's end is covered.
        scale: What widths and losses are a percentage of, in the outcomes' unit.
    """

    def covered(low: int) -> float:
        inside = (quantiles[:, low] <= observed) & (observed <= quantiles[:, -1 - low])
        return 100 * float(inside.mean())

    lower, upper = quantiles[:, 0], quantiles[:, -1]
    losses = [pinball(observed, quantiles[:, i], level).mean() for i, level in enumerate(QUANTILES)]
    return {
        "coverage_90": covered(0),
        "coverage_80": covered(1),
        "coverage_50": covered(2),
        "width_90": 100 * float(np.mean(upper - lower)) / scale,
        "interval_score": 100 * float(interval_score(observed, lower, upper, 0.9).mean()) / scale,
        "pinball": 100 * float(np.mean(losses)) / scale,
    }


def skill(error: float, reference_error: float) -> float:
    """How much of a reference's error is removed [%]; NaN if the reference made none.

    >>> skill(3.0, 4.0)
    25.0
    """
    return 100 * (1 - error / reference_error) if reference_error > 0 else np.nan


def numeric_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A forecast table without its text and times, which are slow to group and to copy."""
    return table.select_dtypes("number")


def table_scores(table: pd.DataFrame, scale: float | None) -> dict[str, float]:
    """All scores of the rows of a forecast table that has `observed`."""
    observed = table["observed"].to_numpy()
    scores = point_scores(table["forecast"].to_numpy(), observed, scale)
    if len(table) and set(QUANTILE_COLUMNS) <= set(table):
        scale = scale or float(np.abs(observed).mean()) or np.nan
        scores |= quantile_scores(table[QUANTILE_COLUMNS].to_numpy(), observed, scale)
    return scores
