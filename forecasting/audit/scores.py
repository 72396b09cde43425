"""Scores, shape and ramps of one model's pairs of forecast and measurement."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..scoring.metrics import point_scores
from .cells import clock

_NO_SPREAD = 1e-9  # [% of scale]


def error_scores(pairs: pd.DataFrame, scale: float) -> dict[str, float]:
    """The count `n`; `nrmse`, `nmbe`, `nmae` [% of scale]; `rmse`, `mbe`, `mae` [its unit]."""
    scores = point_scores(pairs["forecast"].to_numpy(), pairs["observed"].to_numpy(), scale)
    return {name: scores[name] for name in ("n", "nrmse", "nmbe", "nmae", "rmse", "mbe", "mae")}


def moments(errors: Floats) -> dict[str, float]:
    """Variance, skewness and excess kurtosis, without correction for the sample's size.

    Args:
        errors: [% of scale], shaped (n,), with n at least 1. If all are equal, all results are 0.

    >>> {name: float(value) for name, value in moments(np.array([-2.0, 2.0])).items()}
    {'variance': 4.0, 'skewness': 0.0, 'excess_kurtosis': -2.0}
    """
    deviation = errors.std()
    if deviation < _NO_SPREAD:
        return {"variance": 0.0, "skewness": 0.0, "excess_kurtosis": 0.0}
    z = (errors - errors.mean()) / deviation
    squares = z * z
    return {
        "variance": deviation**2,
        "skewness": (squares * z).mean(),
        "excess_kurtosis": (squares * squares).mean() - 3,
    }


def _groups(pairs: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    if len(pairs):
        yield "all", "all", pairs
    for step, rows in pairs[pairs["step"] > 0].groupby("step"):
        yield "step", str(step), rows
    for minute, rows in pairs.groupby("minute"):
        yield "time_of_day", clock(minute), rows
    for month, rows in pairs.groupby(pairs["day"].dt.to_period("M")):
        yield "month", str(month), rows


def score_table(pairs: pd.DataFrame, scale: float) -> pd.DataFrame:
    """Scores and shape: overall, and by step, time of day and month."""
    return pd.DataFrame(
        {"by": by, "group": group} | error_scores(rows, scale) | moments(rows["error"].to_numpy())
        for by, group, rows in _groups(pairs)
    )


def day_table(pairs: pd.DataFrame, scale: float) -> pd.DataFrame:
    """Each local day's scores, best first. A `whole` day has 75 % of the usual intervals."""
    days = pd.DataFrame(
        {"day": f"{day:%Y-%m-%d}"} | error_scores(rows, scale) for day, rows in pairs.groupby("day")
    )
    targets = pairs.groupby("day")["start"].nunique()
    usual = targets.rolling(15, center=True, min_periods=1).median()  # days vary in length
    days["whole"] = (targets >= 0.75 * usual).to_numpy()
    return days.sort_values("nrmse", kind="stable", ignore_index=True)


def ramps(pairs: pd.DataFrame, scale: float) -> pd.DataFrame:
    """The change from each target interval to the next, as forecast and as measured.

    Both intervals come from the same issue time. If no issue has two consecutive intervals, they
    come from the same step of consecutive issues.

    Args:
        pairs: `Matched.pairs`.
        scale: What ramps are a percentage of [the site's unit].

    Returns:
        The pairs that directly follow another, which may be none. `forecast` and `observed` hold
        the ramps [% of scale / min].
    """
    for run in ("issue_time", "step"):
        before = pairs[[run, "end", "forecast", "observed"]].rename(columns={"end": "start"})
        joined = pairs.merge(before, on=[run, "start"], suffixes=("", "_before"))
        if len(joined):
            break
    per_minute = 100 / scale / ((joined["end"] - joined["start"]).dt.total_seconds() / 60)
    for name in ("forecast", "observed"):
        joined[name] = (joined[name] - joined.pop(f"{name}_before")) * per_minute
    return joined


def ramp_table(ramp_pairs: pd.DataFrame) -> pd.DataFrame:
    """The error of the ramps, and their size as forecast and as measured [% of scale / min]."""

    def scores(rows: pd.DataFrame) -> dict[str, float]:
        error = error_scores(rows, 100.0)
        return {name: error[name] for name in ("n", "nrmse", "nmbe")} | {
            f"{name}_rms": np.sqrt(np.mean(rows[name].to_numpy() ** 2))
            for name in ("forecast", "observed")
        }

    return pd.DataFrame(
        {"by": by, "group": group} | scores(rows) for by, group, rows in _groups(ramp_pairs)
    )
