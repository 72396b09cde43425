"""Exponential smoothing of log demand, with an additive season, averaged over kinds of trend."""

from dataclasses import asdict, astuple, dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.settings import Settings
from ..estimators.gaussian_process import condition, errors_ahead
from .monthly import MonthlyForecaster, Origin
from .months import MIN_FIT, YEAR, Past
from .outlook import Outlook

if TYPE_CHECKING:
    from ..html.page import Block

# The weights tried: the level's, the season's as a share of what the level leaves, and for each
# kind of trend its weight as a share of the level's, with its damping.
_LEVELS = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)
_SEASONS = (0.0, 0.15, 0.4)
_TRENDS = {
    "none": ((0.0, 0.0),),
    "linear": ((0.0, 1.0), (0.03, 1.0)),
    "damped": ((0.0, 0.98), (0.1, 0.95)),
}
_JUDGED_AHEAD = 2 * YEAR
_LEAST_ORIGINS = 6
_UNKNOWN_START = 1e4  # variance of the starting level and season, in error variances
_LEAST_ERROR = 1e-5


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
        """Of log demand in ascending months, for one-step errors of variance one."""
        rows = months - months[0]
        lags = np.arange(rows[-1] + 1)
        growth = np.cumsum(self.phi**lags) - 1  # phi + ... + phi^lag
        # What an error adds to the month `lag` later: Hyndman et al. (2008), table 6.2.
        echo = self.alpha + self.beta * growth + self.gamma * (lags % YEAR == 0)
        echo[0] = 1
        effects = np.r_[echo, np.zeros(len(lags))][rows[:, None] - lags]  # none on earlier months
        start = rows[:, None] % YEAR == rows % YEAR
        start = start + np.outer(growth[rows], growth[rows]) / YEAR**2
        return effects @ effects.T + _UNKNOWN_START * start


class Ets(MonthlyForecaster):
    """Each model is one normal distribution over all months, conditioned on those measured.

    That equals the usual recursion, and is also exact across gaps.
    """

    Params = EtsParams
    title = "Exponential smoothing (ets)"
    rehearses = True

    def learn(self, origin: Origin) -> dict[str, Any]:
        # Demand seldom shows which trend is right, and a choice would flip from year to year.
        trends = _TRENDS if self.params.trend == "auto" else (self.params.trend,)
        members = {trend: _estimate(origin.past, trend) for trend in trends}
        total = sum(1 / member["error"] for member in members.values())
        return {"members": {t: m | {"share": 1 / m["error"] / total} for t, m in members.items()}}

    def look_ahead(self, origin: Origin) -> Outlook:
        past, months = origin.past, np.r_[origin.past.months, origin.months]
        level, members = past.logs.mean(), self.learned["members"].values()
        shares = np.array([member["share"] for member in members])
        means, covariances = [], []
        for member in members:
            covariance = _Smoothing(**member["weights"]).covariance(months)
            mean, remaining = condition(covariance, past.logs - level)
            means.append(mean)
            covariances.append(member["variance"] * remaining)
        mean = shares @ means
        apart = means - mean
        covariance = np.tensordot(shares, covariances, 1) + shares * apart.T @ apart
        return Outlook(level + mean, covariance)

    def explain(self, origin: Origin) -> "list[Block]":
        from ..html.page import Table

        rows = [
            (trend, 100 * member["share"], *astuple(_Smoothing(**member["weights"])))
            for trend, member in self.learned["members"].items()
        ]
        frame = pd.DataFrame(rows, columns=["Trend", "Share [%]", "Alpha", "Beta", "Gamma", "Phi"])
        caption = "The models averaged, with their smoothing of level, trend and season"
        return [Table(frame, f"{caption}, and the trend's damping.")]


def _estimate(past: Past, trend: str) -> dict[str, Any]:
    """The weights with the least absolute error up to two years ahead, and their errors' size.

    The likelihood judges one month ahead only. It takes a warm spell for a new level, which then
    stays in the forecast for years.
    """
    ahead = past.months[:, None] - past.months
    settled = np.arange(len(past)) >= min(MIN_FIT, len(past) - _LEAST_ORIGINS)
    judged = (ahead >= 0) & (ahead < _JUDGED_AHEAD) & settled
    values, fits = past.logs - past.logs.mean(), list[dict[str, Any]]()
    for alpha, season, (slope, phi) in product(_LEVELS, _SEASONS, _TRENDS[trend]):
        weights = _Smoothing(alpha, slope * alpha, season * (1 - alpha), phi)
        errors, variances = errors_ahead(weights.covariance(past.months), values)
        error = max(float(np.abs(errors[judged]).mean()), _LEAST_ERROR)
        variance = max(float(np.mean(errors[judged] ** 2 / variances[judged])), _LEAST_ERROR**2)
        fits.append({"weights": asdict(weights), "error": error, "variance": variance})
    return min(fits, key=lambda fit: fit["error"])
