"""The baseline: each month repeats the last one measured at the same time of year."""

from typing import Any

import numpy as np

from ..base.arrays import Floats, Rows
from .distribution import JointNormal
from .monthly import MonthlyForecaster, Origin
from .months import YEAR, Past

# Until changes have been measured, one of 10 % is assumed, with the weight of one measurement.
_ASSUMED_CHANGE = 0.1


class SeasonalNaive(MonthlyForecaster):
    """The spread of a forecast is that of past changes over the same number of months."""

    title = "Seasonal naive"
    min_months = 1

    def learn(self, origin: Origin) -> dict[str, Any]:
        return {}

    def look_ahead(self, origin: Origin) -> JointNormal:
        return repeat_last_year(origin.past, origin.months)


def repeated_months(past: Past, months: Rows) -> Rows:
    """For each month, the latest measured one of the same calendar month, or else the latest."""
    same_month = (months[:, None] - past.months) % YEAR == 0
    return past.months[np.where(same_month, np.arange(len(past)), -1).max(axis=1)]


def repeat_last_year(past: Past, months: Rows) -> JointNormal:
    """The seasonal naive forecast.

    Args:
        past: At least one measured month.
        months: The month numbers to forecast, shaped (months,).

    Returns:
        A distribution of log demand. The correlation of two months' errors is r^k, where they are k
        months apart and r is the lag-1 autocorrelation of year-on-year changes.
    """
    repeated = repeated_months(past, months)
    spread = _typical_changes(past, months - repeated)
    correlation = _autocorrelation(past) ** np.abs(months[:, None] - months)
    return JointNormal(past.logs_at(repeated), np.outer(spread, spread) * correlation)


def _typical_changes(past: Past, lags: Rows) -> Floats:
    """The root mean square change of log demand over each number of months."""
    changes = past.logs - past.logs_at(past.months - lags[:, None])
    assumed = _ASSUMED_CHANGE**2 * np.maximum(lags / YEAR, 1)
    return np.sqrt((assumed + np.nansum(changes**2, 1)) / (1 + np.isfinite(changes).sum(1)))


def _autocorrelation(past: Past) -> float:
    """The lag-1 autocorrelation of year-on-year changes, about zero, clipped to 0 to 1."""
    now, before = past.yearly_changes(past.months), past.yearly_changes(past.months - 1)
    sum_of_squares = np.nansum(now**2)
    return float(np.clip(np.nansum(now * before) / sum_of_squares, 0, 1)) if sum_of_squares else 0.0
