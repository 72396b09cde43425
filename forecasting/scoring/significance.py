"""Whether one model's gain over another is beyond noise.

The test is Diebold and Mariano's (1995), on the daily sums of the two models' losses. Weather lasts
for days, so the variance of their mean difference comes from its slowest cosine waves, with
Student's t for so few of them: Lazarus, Lewis, Stock and Watson (2018), "HAR inference:
recommendations for practice", Journal of Business & Economic Statistics 36.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows

CONFIDENCE = 0.95
MIN_PERIODS = 5  # with fewer days (or months), nothing is called significant
_POWERS = {"rmse": 2, "mae": 1, "mape": 1}
_HIGHEST_CORRELATION = 0.9
_ROUNDING = 1e-6  # [%]


@dataclass(frozen=True)
class Gain:
    """How much of a rival's error a model removes [%], with its confidence interval."""

    percent: float
    low: float  # NaN, like `high`, where there are too few periods to tell
    high: float
    periods: int  # the days (or months) that were compared

    @property
    def better(self) -> bool:
        """Whether the model is better than the rival beyond noise."""
        return self.low > _ROUNDING

    @property
    def beyond_noise(self) -> bool:
        """Whether the interval excludes zero, on either side."""
        return self.better or self.high < -_ROUNDING


def day_numbers(times: pd.DatetimeIndex | pd.Series) -> Rows:
    """The calendar day of each zone-aware time in its own zone, as days since 1970."""
    local = pd.DatetimeIndex(times).tz_localize(None)
    return local.to_numpy().astype("datetime64[D]").astype(np.int64)


def gain_between(
    forecast: Floats, rival: Floats, observed: Floats, days: Rows, metric: str = "rmse"
) -> Gain:
    """Compare two forecasts of the same observations.

    Args:
        forecast: One model's forecasts, of any shape.
        rival: The other model's, of the same shape and unit.
        observed: The outcomes. Positions with NaN in any of the three are left out.
        days: The day of each observation, from `day_numbers`. A month counts as one day.
        metric: `rmse`, `mae` or `mape`.

    Returns:
        The gain, which is NaN if nothing is shared or the rival made no error.
    """
    shared = np.isfinite(forecast) & np.isfinite(rival) & np.isfinite(observed)
    if not shared.any():
        return Gain(np.nan, np.nan, np.nan, 0)
    observed, days, power = observed[shared], days[shared] - days[shared].min(), _POWERS[metric]
    divisor = np.abs(observed) if metric == "mape" else 1.0
    present = np.bincount(days) > 0
    ours, theirs = (
        np.bincount(days, (np.abs(values[shared] - observed) / divisor) ** power)[present]
        for values in (forecast, rival)
    )
    if not 0 < theirs.mean() < np.inf:
        return Gain(np.nan, np.nan, np.nan, len(ours))
    margin = _margin_of_mean((ours - theirs).astype(float)) if len(ours) >= MIN_PERIODS else np.nan
    ratios = np.maximum(ours.mean() + np.array([0, margin, -margin]), 0) / theirs.mean()
    percent, low, high = (100 * (1 - ratios ** (1 / power))).tolist()
    return Gain(percent, low, high, len(ours))


def _margin_of_mean(series: Floats) -> float:
    """Half the width of the confidence interval for the mean of a correlated series."""
    from scipy.special import stdtrit

    count, centred = len(series), series - series.mean()
    if not centred.any():
        return 0.0
    waves = max(round(0.4 * count ** (2 / 3)), 1)
    frequencies = np.pi * np.arange(1, waves + 1) / count
    cosines = np.cos(np.outer(frequencies, np.arange(count) + 0.5))
    spectrum = 2 / count * (cosines @ centred) ** 2
    # The spectrum is wanted at frequency zero. Scale it up as for a first-order autoregression,
    # whose coefficient is corrected for its bias in short series (Kendall 1954).
    lag_one = centred[1:] @ centred[:-1] / (centred @ centred)
    lag_one = np.clip(lag_one + (1 + 3 * lag_one) / count, 0, _HIGHEST_CORRELATION)
    spectrum *= 1 + 2 * lag_one * (1 - np.cos(frequencies)) / (1 - lag_one) ** 2
    return float(stdtrit(waves, (1 + CONFIDENCE) / 2) * np.sqrt(spectrum.mean() / count))
