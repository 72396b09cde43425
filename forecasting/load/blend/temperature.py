"""Air temperature as it was known at an issue time: measured before it, and forecast after it."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ...base.arrays import Floats, Rows
from ...data.history import History, take
from ..features import as_last_forecast, possible_temperature
from ..series import latest_day

# Of the exponential means [hours]. Buildings follow the air slowly. The first is the air itself.
HALF_LIVES = (0.0, 3.0, 12.0, 36.0)
_OFFSET_DAYS = 28
_MILD = 15.0  # [degrees C] assumed where nothing is known


class Temperature:
    """A history's temperature [degrees C] and its exponential means, along the last axis."""

    def __init__(self, history: History) -> None:
        self._history, grid = history, history.site.grid
        rows, day = np.arange(len(history)), grid.per_day
        measured = possible_temperature(history.values("temperature"))
        forecast = possible_temperature(as_last_forecast(history, "temperature"))
        # The site's sensor and the weather model differ, by an amount that varies over the day.
        differences = take(measured - forecast, rows[:, None] - day * np.arange(_OFFSET_DAYS))
        self._offset = np.nansum(differences, axis=1) / (np.isfinite(differences).sum(axis=1) + 2)
        air = np.where(np.isnan(measured), forecast + self._offset, measured)
        self.known = np.isfinite(air)
        air = pd.Series(latest_day(air, rows, day)).ffill(limit=day).fillna(_MILD).to_numpy()
        hours = grid.length / pd.Timedelta(hours=1)
        self._keep = np.array([0.5 ** (hours / life) if life else 0.0 for life in HALF_LIVES])
        self.past = self._smoothed(air, np.full(len(HALF_LIVES), air[0] if len(air) else _MILD))

    def ahead(self, issues: Rows) -> Floats:
        """Shaped (issues, horizon, means). Without a forecast, the last day is repeated."""
        history, day = self._history, self._history.site.grid.per_day
        last_day = issues[:, None] - day + np.arange(history.horizon) % day
        air = possible_temperature(history.known_ahead("temperature", issues))
        air = air + np.nan_to_num(take(self._offset, last_day))
        air = np.where(np.isnan(air), self.past[np.maximum(last_day, 0), 0], air)
        return self._smoothed(air, self.past[np.maximum(issues - 1, 0)])

    def _smoothed(self, air: Floats, before: Floats) -> Floats:
        means = [
            lfilter([1 - keep], [1, -keep], air, zi=keep * before[..., [number]])[0]
            for number, keep in enumerate(self._keep)
        ]
        return np.stack(means, axis=-1)
