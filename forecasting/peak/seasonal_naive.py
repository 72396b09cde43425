"""The baseline: each month repeats the last one measured at the same time of year."""

from typing import Any

import numpy as np

from ..history import History, Rows
from .monthly import MonthlyForecaster
from .months import YEAR, Past
from .outlook import Outlook, fading_covariance

# Until changes have been measured, one of 10 % is assumed, with the weight of one measurement.
_ASSUMED_CHANGE = 0.1


class SeasonalNaive(MonthlyForecaster):
    """Its spread is that of past changes over as many months as it reaches back."""

    min_months = 1

    def learn(self, history: History, past: Past) -> dict[str, Any]:
        return {}

    def look_ahead(self, history: History, issue: int, past: Past, months: Rows) -> Outlook:
        same_month = (months[:, None] - past.months) % YEAR == 0
        latest = np.where(same_month, np.arange(len(past)), -1).max(axis=1)  # -1: the last month
        spread = np.array([_typical_change(past, lag) for lag in months - past.months[latest]])
        return Outlook(past.logs[latest], fading_covariance(spread, _persistence(past)))


def _typical_change(past: Past, lag: int) -> float:
    """The root mean square change of log demand over `lag` months."""
    changes = past.logs - past.logs_at(past.months - lag)
    changes = changes[np.isfinite(changes)]
    assumed = _ASSUMED_CHANGE**2 * max(lag / YEAR, 1)
    return float(np.sqrt((assumed + changes @ changes) / (1 + len(changes))))


def _persistence(past: Past) -> float:
    """How much of one month's change on the year carries over to the next month's."""
    now, before = (
        past.logs_at(past.months - back) - past.logs_at(past.months - back - YEAR)
        for back in (0, 1)
    )
    power = np.nansum(now**2)
    return float(np.clip(np.nansum(now * before) / power, 0, 1)) if power else 0.0
