"""What demand would be if nothing changed: the last value, or the day before."""

import numpy as np
import pandas as pd
from pydantic import Field

from ..base.arrays import Floats, Rows
from ..base.settings import Settings
from ..base.state import State
from ..data.gaps import last_rows
from ..data.history import History, take
from ..models.forecaster import Forecaster, Prediction
from ..site import Site
from .rules import RECENT
from .series import latest_day

_HELD_FOR = pd.Timedelta(days=14)


def last_level(history: History) -> float:
    """The mean of the last day's worth of values, to answer with when nothing recent is known."""
    values = history.truth()
    values = values[np.isfinite(values)][-history.site.grid.per_day :]
    return float(values.mean()) if len(values) else 0.0


def last_value(history: History, values: Floats, issues: Rows, level: float) -> Floats:
    """The newest value at each issue row; `level` where there is none within two weeks."""
    rows = np.r_[-1, last_rows(values)][issues]
    recent = (rows >= 0) & (issues - rows <= history.site.grid.count(_HELD_FOR))
    return np.where(recent, take(values, rows), level)


def repeated_days(
    history: History,
    values: Floats,
    issues: Rows,
    level: float,
    days: int = 1,
    arrived: Rows | None = None,
) -> Floats:
    """Each step's value `days` earlier, else on the latest day with one, else the last value.

    Only rows below `arrived` are read, by default those below the issue rows.
    """
    per_day, arrived = history.site.grid.per_day, issues if arrived is None else arrived
    period = days * per_day
    rows = arrived[:, None] - period + (history.steps(issues) - arrived[:, None]) % period
    found = latest_day(values, rows, per_day)
    return np.where(np.isnan(found), last_value(history, values, arrived, level)[:, None], found)


class _Baseline(Forecaster):
    """Learns nothing but a level, for when the recent history is empty."""

    def lookback(self, site: Site) -> pd.Timedelta:
        return _HELD_FOR + RECENT + pd.Timedelta(days=9)  # and what decided those rows' flags

    def fit(self, history: History) -> None:
        self._level = last_level(history)

    def state(self) -> State:
        return {"level": self._level}

    def restore(self, state: State) -> None:
        self._level = state["level"]


class Persistence(_Baseline):
    """The last value measured, for every step."""

    answers_when_stale = False

    def predict(self, history: History, issues: Rows) -> Prediction:
        last = last_value(history, history.values(history.site.target), issues, self._level)
        return Prediction(np.repeat(last[:, None], history.horizon, axis=1))


class SeasonalNaive(_Baseline):
    """The value 24 hours before each step, or a whole number of days before."""

    class Params(Settings):
        days: int = Field(1, ge=1, le=7)

    def predict(self, history: History, issues: Rows) -> Prediction:
        values = history.values(history.site.target)
        return Prediction(repeated_days(history, values, issues, self._level, self.params.days))
