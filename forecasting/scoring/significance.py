"""Whether one model's gain over another is beyond noise."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..models.forecaster import SEED

CONFIDENCE = 0.95
MIN_PERIODS = 10  # with fewer, a bootstrap's interval is far too narrow
_RESAMPLES = 2000


@dataclass(frozen=True)
class Gain:
    """How much of a rival's error a model removes [%], with its confidence interval."""

    percent: float
    low: float  # NaN, like `high`, where there are too few periods to tell
    high: float
    periods: int  # the days (or months) that were resampled

    @property
    def beyond_noise(self) -> bool:
        """Whether the interval excludes zero, on either side."""
        return self.low > 0 or self.high < 0


def gain_over(table: pd.DataFrame, rival: pd.DataFrame, metric: str = "rmse") -> Gain:
    """Compare two backtest tables on the rows that they share, by `rmse`, `mae` or `mape`.

    Errors within a day move together, and weather lasts for days, so the bootstrap draws runs of
    whole days, the same ones for both models. Runs are the cube root of the number of days long
    (Hall, Horowitz and Jing 1995). In monthly data each month takes the place of a day.
    """
    keys = ["start", "step"]
    both = table[[*keys, "forecast", "observed"]].merge(
        rival[[*keys, "forecast"]], on=keys, suffixes=("", "_rival")
    )
    both = both.dropna()
    if both.empty:
        return Gain(np.nan, np.nan, np.nan, 0)
    observed = both[["observed"]].to_numpy()
    losses = np.abs(both[["forecast", "forecast_rival"]].to_numpy() - observed)
    if metric == "mape":
        losses = losses / np.abs(observed)
    power = {"rmse": 2, "mae": 1, "mape": 1}[metric]
    days = both["start"].dt.tz_localize(None).dt.normalize().to_numpy()
    totals = pd.DataFrame(losses**power).groupby(days).sum().to_numpy()

    def percent(sums: Floats) -> Floats:
        ours, theirs = sums[..., 0], sums[..., 1]
        return 100 * (1 - (ours / np.where(theirs > 0, theirs, np.nan)) ** (1 / power))

    low = high = np.nan
    if len(totals) >= MIN_PERIODS:
        tail = (1 - CONFIDENCE) / 2
        low, high = np.quantile(percent(_resampled_sums(totals)), [tail, 1 - tail])
    return Gain(float(percent(totals.sum(axis=0))), float(low), float(high), len(totals))


def _resampled_sums(totals: Floats) -> Floats:
    """Column sums of circular block resamples of the rows, shaped (resamples, columns)."""
    length = round(len(totals) ** (1 / 3))
    runs = np.sum([np.roll(totals, -shift, axis=0) for shift in range(length)], axis=0)
    starts = np.random.default_rng(SEED).integers(
        len(totals), size=(_RESAMPLES, len(totals) // length)
    )
    return runs[starts].sum(axis=1)
