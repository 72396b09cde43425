"""Exponential smoothing of log demand, with an additive season, averaged over kinds of trend."""

from dataclasses import asdict, astuple, dataclass
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.settings import Settings
from ..estimators.gaussian_process import condition, errors_ahead
from ..html.page import Block, Table
from .distribution import JointNormal
from .monthly import MonthlyForecaster, Origin
from .months import MIN_FIT, YEAR, Past

# The grid of smoothing weights. _LEVELS holds alpha, and _SEASONS holds gamma / (1 - alpha). For
# each kind of trend, _TRENDS holds pairs of beta / alpha and the damping phi.
_LEVELS = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)
_SEASONS = (0.0, 0.15, 0.4)
_TRENDS = {
    "none": ((0.0, 0.0),),
    "linear": ((0.0, 1.0), (0.03, 1.0)),
    "damped": ((0.0, 0.98), (0.1, 0.95)),
}
_SCORED_STEPS = 2 * YEAR
_MIN_ORIGINS = 6
_INITIAL_VARIANCE = 1e4  # variance of the starting level and season, in error variances
_MIN_ERROR = 1e-5


class EtsParams(Settings):
    trend: Literal["auto", "none", "linear", "damped"] = "auto"


@dataclass(frozen=True)
class _Smoothing:
    """The weights of level, trend and season, and the trend's damping."""

    alpha: float
    beta: float
    gamma: float
    phi: float

    def covariance(self, months: Rows) -> Floats:
        """The covariance of log demand, for one-step errors of variance 1.

        Args:
            months: Ascending month numbers, shaped (n,). There may be gaps.

        Returns:
            A matrix shaped (n, n). It includes a wide prior on the initial level, trend and season.
        """
        rows = months - months[0]
        lags = np.arange(rows[-1] + 1)
        growth = np.cumsum(self.phi**lags) - 1  # phi + ... + phi^lag
        # What an error adds to the month `lag` later: Hyndman et al. (2008), table 6.2.
        response = self.alpha + self.beta * growth + self.gamma * (lags % YEAR == 0)
        response[0] = 1
        # Negative lags read the zeros, since an error has no effect on earlier months.
        effects = np.r_[response, np.zeros(len(lags))][rows[:, None] - lags]
        start = rows[:, None] % YEAR == rows % YEAR
        start = start + np.outer(growth[rows], growth[rows]) / YEAR**2
        return effects @ effects.T + _INITIAL_VARIANCE * start


class Ets(MonthlyForecaster):
    """Each model is one normal distribution over all months, conditioned on those measured.

    That equals the usual recursion, and is also exact across gaps.
    """

    Params = EtsParams
    title = "Exponential smoothing (ets)"
    calibrates_spread = True

    def learn(self, origin: Origin) -> dict[str, Any]:
        # The data rarely shows which trend is right, and a choice would change from year to year.
        trends = _TRENDS if self.params.trend == "auto" else (self.params.trend,)
        return {"members": {trend: _estimate(origin.past, trend) for trend in trends}}

    @property
    def shares(self) -> Floats:
        """Each trend's weight in the average, in inverse proportion to its training error."""
        inverses = [1 / member["error"] for member in self.learned["members"].values()]
        return np.array(inverses) / sum(inverses)

    def look_ahead(self, origin: Origin) -> JointNormal:
        past, months = origin.past, np.r_[origin.past.months, origin.months]
        level, members = past.logs.mean(), self.learned["members"].values()
        shares = self.shares
        means, covariances = [], []
        for member in members:
            covariance = _Smoothing(**member["weights"]).covariance(months)
            mean, remaining = condition(covariance, past.logs - level)
            means.append(mean)
            covariances.append(member["variance"] * remaining)
        mean = shares @ means
        deviations = means - mean
        covariance = np.tensordot(shares, covariances, 1) + shares * deviations.T @ deviations
        return JointNormal(level + mean, covariance)

    def explain(self, origin: Origin) -> list[Block]:
        members = self.learned["members"]
        rows = [
            (trend, 100 * share, *astuple(_Smoothing(**member["weights"])))
            for (trend, member), share in zip(members.items(), self.shares, strict=True)
        ]
        frame = pd.DataFrame(rows, columns=["Trend", "Share [%]", "Alpha", "Beta", "Gamma", "Phi"])
        caption = "The models averaged, with their smoothing of level, trend and season"
        return [Table(frame, f"{caption}, and the trend's damping.")]


def _estimate(past: Past, trend: str) -> dict[str, Any]:
    """The weights with the lowest mean absolute error 1 to 24 months ahead, and that error.

    Maximum likelihood would score only one month ahead. It would treat a few warm months as a new
    level, which then stays in the forecast for years.
    """
    ahead = past.months[:, None] - past.months
    warmed_up = np.arange(len(past)) >= min(MIN_FIT, len(past) - _MIN_ORIGINS)
    scored = (ahead >= 0) & (ahead < _SCORED_STEPS) & warmed_up
    values, fits = past.logs - past.logs.mean(), list[dict[str, Any]]()
    for alpha, season, (slope, phi) in product(_LEVELS, _SEASONS, _TRENDS[trend]):
        weights = _Smoothing(alpha, slope * alpha, season * (1 - alpha), phi)
        errors, variances = errors_ahead(weights.covariance(past.months), values)
        error = max(float(np.abs(errors[scored]).mean()), _MIN_ERROR)
        variance = max(float(np.mean(errors[scored] ** 2 / variances[scored])), _MIN_ERROR**2)
        fits.append({"weights": asdict(weights), "error": error, "variance": variance})
    return min(fits, key=lambda fit: fit["error"])
