"""Power and irradiance, as they were known at each issue time.

Power is scaled so that capacity is 1000, like irradiance in W/m2, so that parameters such as
SVR's C and epsilon mean the same at every plant. No input is ever missing.
"""

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows
from ...data.gaps import NEARBY_DAYS, Filled, same_time_mean
from ...data.history import History, take
from ...models.features import ema_weights, latest_in_cycle
from ..physics.clear_sky import ClearSky
from ..physics.limits import FLAG_LOOKBACK, STANDARD_IRRADIANCE, full_scale

LAGS = 8
_DAILY_EMA_DAYS = 21


def feature_lookback(resolution: pd.Timedelta, recent_rows: int = 1) -> pd.Timedelta:
    """How much history decides the inputs, if they reach back over some `recent_rows`."""
    filling = pd.Timedelta(days=NEARBY_DAYS + 1) + recent_rows * resolution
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


class FilledLight:
    """A history's power and irradiance, with their gaps filled.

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
        self._values = {name: history.values(name) * per_mille(history, name) for name in usual}
        self._filled = {name: Filled.of(v, history.site.grid) for name, v in self._values.items()}

    def past(self, variable: str, issues: Rows, rows: Rows) -> Floats:
        """The variable, with its gaps filled, at rows that had ended by each issue time."""
        return self._or_usual(variable, self._filled[variable].at(issues, rows), rows)

    def daily_ema(self, variable: str, issues: Rows, rows: Rows, newest: float) -> Floats:
        """The exponential moving average of the same time of day. The last day weighs `newest`."""
        grid = self.history.site.grid
        weights = ema_weights(newest, _DAILY_EMA_DAYS)
        means = same_time_mean(self._values[variable], grid, weights, first_day=0)
        latest = latest_in_cycle(issues[:, None], rows, grid.per_day)
        return self._or_usual(variable, take(means, latest), rows)

    def _or_usual(self, variable: str, values: Floats, rows: Rows) -> Floats:
        # For rows before the history, use the sun's position at the same time on its first day.
        rows = np.where(rows < 0, rows % self.history.site.grid.per_day, rows)
        usual = self._usual[variable] * np.nan_to_num(take(self.clear, rows))
        return np.where(np.isnan(values), usual, values)


def latest_temperature(history: History, issues: Rows) -> Floats:
    """The last row's air temperature, gaps filled, as one column; NaN where there is none."""
    filled = Filled.of(history.values("temperature"), history.site.grid)
    return filled.at(issues, issues[:, None] - 1)
