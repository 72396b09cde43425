"""Quantiles around point forecasts, from errors made out of sample."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from ..forecaster import QUANTILES
from ..grid import local_midnights
from ..history import Floats, History, Rows
from ..site import Site
from ..state import State


class Intervals(ABC):
    """Turns a model's point forecasts into quantiles."""

    def window(self, site: Site) -> pd.Timedelta:
        """How far before an issue time the model's own forecasts can matter."""
        return pd.Timedelta(days=32)

    def lookback(self, site: Site) -> pd.Timedelta:
        """How much history is needed before that window."""
        return pd.Timedelta(0)

    @abstractmethod
    def fit(self, history: History, issues: Rows, point: Floats) -> None:
        """Learn from forecasts that were made out of sample. There may be none."""

    @abstractmethod
    def quantiles(self, history: History, issues: Rows, point: Floats, wanted: Rows) -> Floats:
        """Quantiles for `issues[wanted]`, shaped (wanted, horizon, QUANTILES).

        `issues` and `point` also hold the out-of-sample forecasts of the window before. The
        history may run past an issue time, so use an error only once it was known.
        """

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def restore(self, state: State) -> None: ...


class RollingIntervals(Intervals):
    """Each day's quantiles are those of the last 30 days' errors at the same step."""

    def fit(self, history: History, issues: Rows, point: Floats) -> None:
        errors = history.observed(issues) - point
        self.fitted = np.nan_to_num(pd.DataFrame(errors).quantile(list(QUANTILES)).to_numpy().T)

    def quantiles(self, history: History, issues: Rows, point: Floats, wanted: Rows) -> Floats:
        errors = history.observed(issues) - point
        ends = history.edges.asi8[history.steps(issues) + 1]
        days = local_midnights(history.edges[issues[wanted]], history.site.timezone).asi8
        result = np.empty((len(wanted), history.horizon, len(QUANTILES)))
        for day in np.unique(days):
            known = (ends <= day) & (ends > day - pd.Timedelta(days=30).value)
            recent = pd.DataFrame(np.where(known, errors, np.nan)[known.any(axis=1)])
            offsets = recent.quantile(list(QUANTILES)).to_numpy().T
            enough = recent.count().to_numpy()[:, None] >= 50
            today = days == day
            result[today] = point[wanted[today], :, None] + np.where(enough, offsets, self.fitted)
        return result

    def state(self) -> State:
        return {"fitted": self.fitted}

    def restore(self, state: State) -> None:
        self.fitted = state["fitted"]
