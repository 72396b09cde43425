"""What the `sarimax` models of solar and load share. Their season is one day."""

from abc import abstractmethod
from dataclasses import asdict, dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from ..base.arrays import Floats, Rows
from ..base.findings import Finding
from ..base.state import State
from ..data.history import History, take
from ..estimators.sarimax import Orders, Sarimax
from .forecaster import Forecaster, Prediction

_WEEK = 7  # [days]
FILTER_LOOKBACK = pd.Timedelta(days=2 * _WEEK)


class SarimaxParams(Orders):
    # Whether the regression is estimated with the errors, or first, by least squares. The joint
    # estimate is best one step ahead, but can give the weather too little weight for a day ahead.
    joint: bool = True
    max_rows: int = Field(4000, ge=200)  # the cost of a fit grows with their number


@dataclass(frozen=True)
class Terms:
    """The target is `base + scale * (regression + error)`. Arrays are shaped (issues, steps)."""

    base: Floats  # in the site's unit
    scale: Floats  # the same; NaN where a row says nothing about the error
    regressors: list[Floats]  # NaN where unknown


class DailySarimax(Forecaster):
    """A regression on what was known at the issue time, with seasonal ARIMA errors.

    A past row's error is measured against its regressors as they were known at that row's start,
    in the fit and in a forecast alike.
    """

    Params: ClassVar[type[SarimaxParams]] = SarimaxParams
    params: SarimaxParams
    _notices: tuple[Finding, ...] = ()

    @abstractmethod
    def terms(self, history: History, issues: Rows, steps: int) -> Terms:
        """The first steps from each issue row, as known at that row."""

    def fit(self, history: History) -> None:
        values = np.where(history.scorable(), history.truth(), np.nan)
        day = history.site.grid.per_day
        values[: np.isfinite(values).argmax() + day] = np.nan  # the first day has no past
        rows, self._notices = _sample(values, day, self.params.max_rows)
        terms = self.terms(history, np.maximum(rows, 0), 1)
        series = (take(values, rows) - terms.base[:, 0]) / terms.scale[:, 0]
        seen = np.ma.masked_invalid(np.hstack(terms.regressors)[np.isfinite(series)])
        self._usual = seen.mean(axis=0).filled(0)
        self._range = np.percentile(np.vstack([seen.filled(self._usual), self._usual]), [0, 100], 0)
        self.estimator = self.estimate(series, self._regressors(terms)[:, 0], day)

    def estimate(self, series: Floats, regressors: Floats, day: int) -> Sarimax:
        if self.params.joint:
            return Sarimax.fit(series, regressors, self.params, day)
        known = np.isfinite(series)
        first = np.linalg.lstsq(regressors[known], series[known], rcond=1e-8)[0].astype(float)
        errors = Sarimax.fit(series - regressors @ first, regressors[:, :0], self.params, day)
        return replace(errors, coefficients=first)

    def predict(self, history: History, issues: Rows) -> Prediction:
        grid, coefficients = history.site.grid, self.estimator.coefficients
        # Blocks begin at fixed times, so a forecast does not depend on where the history starts.
        block = _WEEK * grid.per_day
        first = issues[0] - history.edges[issues[0]].value // grid.length.value % block - block
        rows = np.arange(first, issues[-1] + 1)
        past = self.terms(history, np.maximum(rows, 0), 1)
        errors = (take(self.readings(history), rows) - past.base[:, 0]) / past.scale[:, 0]
        errors -= self._regressors(past)[:, 0] @ coefficients
        expected = self.estimator.forecasts(errors, issues - first, history.horizon, block)
        ahead = self.terms(history, issues, history.horizon)
        expected += self._regressors(ahead) @ coefficients
        return Prediction(ahead.base + np.nan_to_num(ahead.scale) * expected)

    def readings(self, history: History) -> Floats:
        """The target's rows that a forecast reads; NaN for the others."""
        scored = history.calendar["scored"].to_numpy()[: len(history)]
        return np.where(scored, history.values(history.site.target), np.nan)

    def varied(self, regressors: slice) -> bool:
        """Whether the fit saw more than one value of any of these regressors."""
        return bool(np.ptp(self._range[:, regressors], axis=0).any())

    def _regressors(self, terms: Terms) -> Floats:
        """Shaped (issues, steps, regressors): within the range of the fit, or else its mean."""
        stacked = np.stack(terms.regressors, axis=-1)
        return np.where(np.isnan(stacked), self._usual, stacked.clip(*self._range))

    def notices(self) -> list[Finding]:
        return [*self._notices, *self.estimator.notices()]

    def state(self) -> State:
        return {"estimator": asdict(self.estimator), "usual": self._usual, "range": self._range}

    def restore(self, state: State) -> None:
        self.estimator = Sarimax(**state["estimator"])
        self._usual, self._range = state["usual"], state["range"]


def _sample(values: Floats, day: int, most: int) -> tuple[Rows, tuple[Finding, ...]]:
    """At most `most` rows to fit on, and a notice if that leaves values out.

    They are stretches of up to a week from all over the history, so that every season counts. A
    gap, whose rows are -1, keeps each apart from the next.
    """
    if len(values) <= most or np.isnan(values).all():
        return np.arange(len(values)), ()
    length = min(_WEEK, most // 4 // day) * day or most // 4
    gap = day if length >= day else length // 4
    stretches = np.arange(len(values) - length, -length, -length)[:, None] + np.arange(length)
    stretches = stretches[np.isfinite(take(values, stretches)).any(axis=1)]
    count = min(most // (length + gap), len(stretches))
    chosen = stretches[np.linspace(0, len(stretches) - 1, count).astype(int)[::-1]]
    rows = np.pad(chosen, [(0, 0), (gap, 0)], constant_values=-1).ravel()
    used, available = (int(np.isfinite(part).sum()) for part in (take(values, rows), values))
    text = (
        f"sarimax was fitted on {used:,} of {available:,} values, from all over the history, to "
        "save time. To use more, raise max_rows under models.sarimax in the site file."
    )
    return rows, (Finding("info", "row_cap", text),) if used < available else ()
