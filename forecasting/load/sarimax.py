"""The load `sarimax` model."""

import numpy as np
import pandas as pd
from pydantic import Field

from ..base.arrays import Floats, Rows
from ..base.findings import Finding
from ..base.state import State
from ..data.history import History, take
from ..estimators.sarimax import Sarimax
from ..models.forecaster import Inputs, Prediction
from ..models.sarimax import FILTER_LOOKBACK, DailySarimax, SarimaxParams, Terms
from ..site import Site
from .baselines import last_level, repeated_days
from .features import as_last_forecast, possible_temperature
from .profiles import ALIKE, DAYS, Profiles
from .series import LOOKBACK, plausible_range, trusted

_HEATING_BELOW, _COOLING_ABOVE = 14.0, 18.0  # [degrees C]
_LEAST_VALUES = 48


class LoadSarimax(DailySarimax):
    """The load less its profile: its mean at the same time on recent days of the same type.

    Holidays count as Sundays. The regressors are how far three other profiles lie from that one,
    and how far the degrees of heating and cooling lie from their own profile. Without a
    temperature forecast, the latest day's temperature is repeated.
    """

    class Params(SarimaxParams):
        ar: int = Field(1, ge=0, le=12)
        ma: int = Field(0, ge=0, le=12)

    def lookback(self, site: Site) -> pd.Timedelta:
        return FILTER_LOOKBACK + pd.Timedelta(days=DAYS + 1) + LOOKBACK

    def inputs(self, site: Site) -> Inputs:
        if not self.varied(slice(-2, None)):
            return Inputs((site.target,))
        if "temperature" in site.forecast_variables:
            return Inputs((site.target,), ("temperature",))
        return Inputs((site.target, "temperature"))

    def fit(self, history: History) -> None:
        self._level = last_level(history)
        super().fit(history)

    def estimate(self, series: Floats, regressors: Floats, day: int) -> Sarimax:
        if np.isfinite(series).sum() >= max(day, _LEAST_VALUES):
            return super().estimate(series, regressors, day)
        text = (
            "sarimax has too few values to estimate anything, so it forecasts the mean of earlier "
            "days. Train again when there is more data."
        )
        self._notices += (Finding("warning", "not_estimated", text),)
        one, nothing = np.eye(1), np.zeros(regressors.shape[1])
        return Sarimax(nothing, np.zeros(0), 0.0, one[0], 0 * one, one, one, converged=True)

    def readings(self, history: History) -> Floats:
        return trusted(history)

    def terms(self, history: History, issues: Rows, steps: int) -> Terms:
        day, rows = history.site.grid.per_day, issues[:, None] + np.arange(steps)
        load = np.empty((4, *rows.shape))
        degrees = _degrees(history.known_ahead("temperature", issues, rows))
        past_degrees = history.memo(
            LoadSarimax, lambda: _degrees(as_last_forecast(history, "temperature"))
        )
        for first in range(0, steps, day):  # each further day ahead has one day less to look at
            part = slice(first, first + day)
            distinct, position = np.unique(rows[:, part], return_inverse=True)
            profiles = Profiles(history, distinct, 1 + first // day)
            load[:, :, part] = profiles.of(trusted(history))[:, position]
            for ahead, past in zip(degrees, past_degrees, strict=True):
                latest = take(past, rows[:, part] - first - day)
                known = np.where(np.isnan(ahead[:, part]), latest, ahead[:, part])
                ahead[:, part] = known - profiles.of(past)[ALIKE, position]
        others = np.delete(load, ALIKE, axis=0) - load[ALIKE]
        return Terms(load[ALIKE], np.ones(rows.shape), [*others, *degrees])

    def predict(self, history: History, issues: Rows) -> Prediction:
        point = super().predict(history, issues).point
        if np.isnan(point).any():  # no day of the last weeks has a value at that time
            repeated = repeated_days(history, trusted(history), issues, self._level)
            point = np.where(np.isnan(point), repeated, point)
        lowest, highest = plausible_range(history, issues)
        return Prediction(np.fmin(np.fmax(point, lowest), highest))

    def state(self) -> State:
        return super().state() | {"level": self._level}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._level = state["level"]


def _degrees(temperature: Floats) -> Floats:
    """The degrees of heating and of cooling, along a new first axis."""
    air = possible_temperature(temperature)
    return np.maximum([_HEATING_BELOW - air, air - _COOLING_ABOVE], 0)
