"""The study's inputs, as they were known at each issue time.

Power is scaled so that capacity is 1000, like irradiance in W/m2, so that parameters such as
SVR's C and epsilon mean the same at every plant. No input is ever missing.
"""

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows
from ...data.gaps import NEARBY_DAYS, Filled, same_time_mean
from ...data.history import History, take
from ..physics.clear_sky import ClearSky
from ..physics.limits import FLAG_LOOKBACK, STANDARD_IRRADIANCE, full_scale

LAGS = 8
_EMA_ALPHA = 0.8  # the weight of the past, here and in the day-to-day average
_EMA_ROWS = 16
_DAILY_EMA_ALPHA = 0.9
_DAILY_EMA_DAYS = 21


def feature_lookback(resolution: pd.Timedelta) -> pd.Timedelta:
    """How much history decides the inputs."""
    filling = pd.Timedelta(days=NEARBY_DAYS + 1) + _EMA_ROWS * resolution
    return max(filling, pd.Timedelta(days=_DAILY_EMA_DAYS + 1)) + FLAG_LOOKBACK


def per_mille(history: History, variable: str) -> float:
    """The factor from a variable's own unit to thousandths of its full scale."""
    return STANDARD_IRRADIANCE / full_scale(history.site, variable)


def usual_index(history: History, variable: str, sky: ClearSky) -> float:
    """The clear-sky index of all the history's daylight together.

    Args:
        history: The training data.
        variable: "irradiance", or "power", which is first scaled so that capacity is 1000.
        sky: The clear-sky model.

    Returns:
        The sum of the measured values divided by that of the clear sky. 0 if none was measured.
    """
    values = history.truth(variable) * per_mille(history, variable)
    clear = sky.irradiance(history.calendar["zenith"].to_numpy()[: len(history)])
    measured = np.isfinite(values) & (clear > 0)
    return float(values[measured].sum() / clear[measured].sum()) if measured.any() else 0.0


class Features:
    """The inputs that can be computed from one history.

    In the methods, `issues` is shaped (issues,) and holds the first row that each forecast
    predicts. `rows` is shaped (issues, n). Results are in W/m2 or thousandths of capacity, with a
    row for each issue, and are never NaN.

    Args:
        history: The site's data.
        sky: The clear-sky model.
        usual: The `usual_index` of each variable to use. A gap that cannot be filled from nearby
            values takes the clear sky times this index.
    """

    def __init__(self, history: History, sky: ClearSky, usual: dict[str, float]) -> None:
        self.history, self._usual = history, usual
        self.clear = sky.irradiance(history.calendar["zenith"].to_numpy())
        self.cos_zenith = history.calendar["cos_zenith"].to_numpy()
        self._values = {name: history.values(name) * per_mille(history, name) for name in usual}
        self._filled = {name: Filled.of(v, history.site.grid) for name, v in self._values.items()}

    def past(self, variable: str, issues: Rows, rows: Rows) -> Floats:
        """The variable, with its gaps filled, at rows that had ended by each issue time."""
        return self._or_usual(variable, self._filled[variable].at(issues, rows), rows)

    def lags(self, variable: str, issues: Rows, count: int = LAGS) -> Floats:
        """The last rows, newest first."""
        return self.past(variable, issues, issues[:, None] - 1 - np.arange(count))

    def ema(self, variable: str, issues: Rows) -> Floats:
        """The exponential moving average of the last rows, as one column."""
        weights = _EMA_ALPHA ** np.arange(_EMA_ROWS)
        weighted = self.lags(variable, issues, _EMA_ROWS) * (weights / weights.sum())
        return weighted.sum(axis=1, keepdims=True)

    def yesterday(self, variable: str, issues: Rows, rows: Rows) -> Floats:
        """The same time of day on the latest day that was known."""
        return self.past(variable, issues, self._latest_same_time(issues, rows))

    def daily_ema(self, variable: str, issues: Rows, rows: Rows) -> Floats:
        """The exponential moving average, from day to day, of the same time of day."""
        weights = np.power(_DAILY_EMA_ALPHA, np.arange(_DAILY_EMA_DAYS), dtype=float)
        means = same_time_mean(self._values[variable], self.history.site.grid, weights, first_day=0)
        return self._or_usual(variable, take(means, self._latest_same_time(issues, rows)), rows)

    def _latest_same_time(self, issues: Rows, rows: Rows) -> Rows:
        day = self.history.site.grid.per_day
        return rows - day * ((rows - issues[:, None]) // day + 1)

    def _or_usual(self, variable: str, values: Floats, rows: Rows) -> Floats:
        # For rows before the history, use the sun's position at the same time on its first day.
        rows = np.where(rows < 0, rows % self.history.site.grid.per_day, rows)
        usual = self._usual[variable] * np.nan_to_num(take(self.clear, rows))
        return np.where(np.isnan(values), usual, values)


def latest_temperature(history: History, issues: Rows) -> Floats:
    """The last row's air temperature, gaps filled, as one column; NaN where there is none."""
    filled = Filled.of(history.values("temperature"), history.site.grid)
    return filled.at(issues, issues[:, None] - 1)
