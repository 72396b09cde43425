"""Exponential smoothing of log demand, with an additive season and the trend chosen by AICc."""

import warnings
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..estimators.gaussian_process import condition
from ..history import Floats
from ..settings import Settings
from .monthly import MonthlyForecaster, Origin
from .months import YEAR, Past
from .outlook import Outlook

if TYPE_CHECKING:
    from ..reports.page import Block

_TRENDS = ("none", "linear", "damped")
_UNKNOWN_START = 1e4  # variance of the starting level and season, in error variances
_LEAST_VARIANCE = 1e-10


class EtsParams(Settings):
    trend: Literal["auto", "none", "linear", "damped"] = "auto"


class Ets(MonthlyForecaster):
    """statsmodels estimates the smoothing weights.

    A forecast writes the model as one normal distribution over all months and conditions it on
    those measured. That equals the usual recursion, and is also exact across gaps.
    """

    Params = EtsParams
    title = "Exponential smoothing (ets)"
    rehearses = True

    def learn(self, origin: Origin) -> dict[str, Any]:
        series = _gapless(origin.past)
        trends = _TRENDS if self.params.trend == "auto" else (self.params.trend,)
        return min((_estimate(series, trend) for trend in trends), key=lambda fit: fit[0])[1]

    def look_ahead(self, origin: Origin) -> Outlook:
        past, learned = origin.past, self.learned
        rows = np.r_[past.months, origin.months] - past.months[0]
        lags = np.arange(rows[-1] + 1)
        growth = np.cumsum(learned["phi"] ** lags) - 1  # phi + ... + phi^lag
        # What an error adds to the month `lag` later: Hyndman et al. (2008), table 6.2.
        echo = learned["alpha"] + learned["beta"] * growth + learned["gamma"] * (lags % YEAR == 0)
        echo[0] = 1
        since = rows[:, None] - lags
        effects = np.where(since >= 0, echo[np.maximum(since, 0)], 0)
        start = (rows[:, None] - rows) % YEAR == 0
        start = start + np.outer(growth[rows], growth[rows]) / YEAR**2
        level = past.logs.mean()
        mean, remaining = condition(effects @ effects.T + _UNKNOWN_START * start, past.logs - level)
        return Outlook(level + mean, learned["variance"] * remaining)

    def explain(self, origin: Origin) -> "list[Block]":
        from ..reports.page import Text

        text = (
            "Trend: {trend}. Smoothing of the level {alpha:.3f}, of the trend {beta:.3f} and of "
            "the season {gamma:.3f}."
        )
        return [Text(text.format_map(self.learned))]


def _gapless(past: Past) -> Floats:
    """Log demand with gaps bridged along the mean season, since statsmodels takes none."""
    months = np.arange(past.months[0], past.months[-1] + 1)
    detrended = past.logs - np.polyval(np.polyfit(past.months, past.logs, 1), past.months)
    counts = np.bincount(past.months % YEAR, minlength=YEAR)
    season = np.bincount(past.months % YEAR, detrended, YEAR) / np.maximum(counts, 1)
    adjusted = past.logs - season[past.months % YEAR]
    return np.interp(months, past.months, adjusted) + season[months % YEAR]


def _estimate(series: Floats, trend: str) -> tuple[float, dict[str, Any]]:
    """One model's AICc and parameters."""
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # a weight that ends on its bound is not a failure
        model = ETSModel(
            100 * (series - series.mean()),  # in percent, which suits the optimiser's steps
            trend=None if trend == "none" else "add",
            damped_trend=trend == "damped",
            seasonal="add",
            seasonal_periods=YEAR,
        )
        fit = model.fit(disp=False)
        aicc = float(np.nan_to_num(fit.aicc, nan=np.inf))
    weights = dict(zip(model.param_names, fit.params.tolist(), strict=True))
    freedom = len(series) - YEAR - (trend != "none")
    return aicc, {
        "trend": trend,
        "alpha": weights["smoothing_level"],
        "beta": weights.get("smoothing_trend", 0.0),
        "gamma": weights["smoothing_seasonal"],
        "phi": weights.get("damping_trend", float(trend == "linear")),
        "variance": max(float(fit.sse) / 100**2 / freedom, _LEAST_VARIANCE),
    }
