"""The feature table of a monthly site. Only a user's own regressors read it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..data.history import History, take
from ..models.features import Columns, FeatureSet, latest_in_cycle
from ..site import Site
from ..site.workbench import FeatureSettings
from .drivers import driver_names, known_drivers
from .months import WINDOW, YEAR, month_numbers


@dataclass(frozen=True)
class PeakFeatures(FeatureSet):
    kind = "peak"
    all_groups = ("lags", "ema", "last_year", "calendar", "lead", "drivers")

    @classmethod
    def _of(cls, history: History, settings: FeatureSettings, **parts: Any) -> Self:
        """A driver is never missing, since its trend continues it."""
        return replace(super()._of(history, settings), other=[], ahead=[])

    def first_issue(self, site: Site) -> int:
        return YEAR

    def lookback(self, site: Site) -> pd.Timedelta:
        return (WINDOW + 2 * YEAR) * site.grid.length

    def past(self, history: History, variable: str, issues: Rows, rows: Rows) -> Floats:
        """A missing month repeats the one before."""
        return take(pd.Series(history.values(variable)).ffill().to_numpy(), rows)

    def _last_year(self, history: History, issues: Rows, rows: Rows) -> Columns:
        target = history.site.target
        yield (
            f"{target}_last_year",
            self.past(history, target, issues, latest_in_cycle(issues, rows, YEAR)),
        )
        year = self._recent(history, target, issues, YEAR)
        yield f"{target}_mean_12_months", year.mean(axis=1)

    def _calendar(self, history: History, issues: Rows, rows: Rows) -> Columns:
        yield "month", (month_numbers(history)[rows] % YEAR + 1).astype(np.float64)

    def _drivers(self, history: History, issues: Rows, rows: Rows) -> Columns:
        """Each driver as published by the issue time, and continued by its scenario or trend."""
        months = month_numbers(history)
        columns = {name: np.full(len(rows), np.nan) for name in driver_names(history.site)}
        for issue in np.unique(issues):
            for name, driver in known_drivers(history, issue).items():
                columns[name][issues == issue] = driver.at(months[rows[issues == issue]])
        yield from ((f"{name}_forecast", values) for name, values in columns.items())
