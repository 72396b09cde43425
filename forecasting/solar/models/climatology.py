"""The standard reference of solar forecasting: a mix of climatology and persistence.

Yang (2019), "Making reference solar forecasts with climatology, persistence, and their optimal
convex combination", Solar Energy 193. Yang et al. (2020), "Verification of deterministic solar
forecasts", Solar Energy 210.
"""

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows
from ...base.state import State
from ...data.history import History, lagged, take
from ...models.forecaster import Forecaster, Prediction
from ...site import Site
from ..physics.envelope import WINDOW_DAYS, Envelope
from ..physics.limits import FLAG_LOOKBACK, full_scale

_DEFAULT_INDEX = 0.7  # the climatology of a site that has no readings
_HIGHEST_INDEX = 1.5  # with a low sun, the ratio can be far above what any sky gives


class ClimatologyPersistence(Forecaster):
    """For step `k`: clear sky * (`w[k]` * latest index + (1 - `w[k]`) * mean index).

    The index is the target over its clear-sky value. That value is learned from the site's last
    weeks, so it follows tilt, shade and clipping. The mean index and each weight `w[k]`, from 0 to
    1, give the least squared error on the fitted history. Where the last interval has no index, as
    at night or in a gap, the forecast is the climatology alone.
    """

    def lookback(self, site: Site) -> pd.Timedelta:
        return pd.Timedelta(days=WINDOW_DAYS + 3) + FLAG_LOOKBACK

    def fit(self, history: History) -> None:
        rows = np.arange(len(history))
        truth = np.where(history.scorable(), history.truth(), np.nan)
        self.mean_index = _slope(_clear_sky(history, rows, rows), truth, _DEFAULT_INDEX)
        anomaly = _latest_index(history, rows) - self.mean_index
        self.weights = np.zeros(history.horizon)
        for step in range(history.horizon):
            issues = rows[: max(len(rows) - step, 0)]
            clear = _clear_sky(history, issues, issues + step)
            residual = take(truth, issues + step) - self.mean_index * clear
            self.weights[step] = np.clip(_slope(anomaly[issues] * clear, residual, 0.0), 0, 1)

    def predict(self, history: History, issues: Rows) -> Prediction:
        anomaly = np.nan_to_num(_latest_index(history, issues) - self.mean_index)
        index = self.mean_index + self.weights[: history.horizon] * anomaly[:, None]
        return Prediction(index * _clear_sky(history, issues[:, None], history.steps(issues)))

    def state(self) -> State:
        return {"mean_index": self.mean_index, "weights": self.weights}

    def restore(self, state: State) -> None:
        self.mean_index, self.weights = state["mean_index"], state["weights"]


def _clear_sky(history: History, issues: Rows, rows: Rows) -> Floats:
    """The target at `rows` under a clear sky, in the site's unit, as known at `issues`."""
    site = history.site
    scale = full_scale(site, site.target)
    envelope = history.memo(
        ClimatologyPersistence, lambda: Envelope(history, history.values(site.target) / scale)
    )
    return scale * envelope.shape(issues, rows) * envelope.size(issues)


def _latest_index(history: History, issues: Rows) -> Floats:
    """The clear-sky index of the row before each issue; NaN without a value or enough sun."""
    scored = history.calendar["scored"].to_numpy()[: len(history)]
    values = np.where(scored, history.values(history.site.target), np.nan)
    clear = _clear_sky(history, issues, np.maximum(issues - 1, 0))
    index = lagged(values, issues, [0])[:, 0] / np.where(clear > 0, clear, np.nan)
    return np.minimum(index, _HIGHEST_INDEX)


def _slope(x: Floats, y: Floats, default: float) -> float:
    """The least-squares slope through the origin, over the pairs in which both are known."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    return float((x * y).sum() / (x * x).sum()) if x.any() else default
