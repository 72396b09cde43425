"""Scores of forecasts. Error is forecast minus observed."""

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..models.forecaster import QUANTILES
from ..models.table import QUANTILE_COLUMNS

# A percentage of a value this near zero, relative to the mean magnitude, says nothing.
_NEAR_ZERO = 0.01


def mape_defined(observed: Floats) -> bool:
    """Whether all values are far enough above zero for percentage errors to mean something."""
    observed = observed[np.isfinite(observed)]
    return bool(len(observed) and observed.min() > _NEAR_ZERO * np.abs(observed).mean())


def interval_score(observed: Floats, lower: Floats, upper: Floats, coverage: float) -> Floats:
    """Width, plus 2 / (1 - coverage) times the distance by which the interval missed.

    Gneiting and Raftery (2007). Lower is better.
    """
    missed = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return upper - lower + 2 / (1 - coverage) * missed


def pinball(observed: Floats, quantile: Floats, level: float | Floats) -> Floats:
    """The loss whose expectation is least at the true quantile."""
    return np.maximum(level * (observed - quantile), (level - 1) * (observed - quantile))


def point_scores(forecast: Floats, observed: Floats, scale: float | None) -> dict[str, float]:
    """RMSE, MAE and MBE; in percent of `scale` (`n...`) and of the mean (`..._of_mean`); MAPE.

    Without a `scale`, the mean magnitude observed serves. Pairs with nothing observed are left
    out, and what is undefined is NaN.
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
    """Coverage [%] of the central intervals, and the 90 % one's width and score [% of scale]."""

    def covered(low: int) -> float:
        inside = (quantiles[:, low] <= observed) & (observed <= quantiles[:, -1 - low])
        return 100 * float(inside.mean())

    lower, upper = quantiles[:, 0], quantiles[:, -1]
    loss = pinball(observed[:, None], quantiles, np.array(QUANTILES))
    return {
        "coverage_90": covered(0),
        "coverage_80": covered(1),
        "coverage_50": covered(2),
        "width_90": 100 * float(np.mean(upper - lower)) / scale,
        "interval_score": 100 * float(interval_score(observed, lower, upper, 0.9).mean()) / scale,
        "pinball": 100 * float(loss.mean()) / scale,
    }


def skill(error: float, reference_error: float) -> float:
    """How much of a reference's error is removed [%]; NaN if the reference made none."""
    return 100 * (1 - error / reference_error) if reference_error > 0 else np.nan


def table_scores(table: pd.DataFrame, scale: float | None) -> dict[str, float]:
    """All scores of the rows of a forecast table that has `observed`."""
    observed = table["observed"].to_numpy()
    scores = point_scores(table["forecast"].to_numpy(), observed, scale)
    if len(table) and set(QUANTILE_COLUMNS) <= set(table):
        scale = scale or float(np.abs(observed).mean()) or np.nan
        scores |= quantile_scores(table[QUANTILE_COLUMNS].to_numpy(), observed, scale)
    return scores
