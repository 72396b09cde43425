"""A fitted forecaster with its intervals: what is backtested, stored and run live."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from ..base.errors import DataError
from ..data.history import History, lagged, take
from ..data.readings import Readings
from ..site import Site
from .forecaster import Forecaster, Prediction
from .intervals import Intervals
from .kinds import kind_of
from .late_data import as_arrived, predict_as_arrived
from .table import forecast_table

_HIGHEST_OUTPUT_MEMORY = pd.Timedelta(days=14)


@dataclass(frozen=True)
class PastForecasts:
    """Point forecasts that were made out of sample, from which intervals are calibrated."""

    times: Rows  # ascending issue times [ns]
    point: Floats  # (times, horizon)

    @classmethod
    def empty(cls, horizon: int) -> Self:
        return cls(np.empty(0, np.int64), np.empty((0, horizon)))

    def between(self, start: pd.Timestamp, end: pd.Timestamp) -> Self:
        kept = (self.times >= start.value) & (self.times < end.value)
        return type(self)(self.times[kept], self.point[kept])

    def then(self, later: "PastForecasts") -> Self:
        return type(self)(np.r_[self.times, later.times], np.vstack([self.point, later.point]))

    def issues(self, history: History) -> Rows:
        return np.searchsorted(history.edges.asi8, self.times)


def bounded_prediction(forecaster: Forecaster, history: History, issues: Rows) -> Prediction:
    """A forecaster's answer, with its point forecasts held within the physical bounds."""
    if not len(issues):
        return Prediction(np.empty((0, history.horizon)))
    prediction = predict_as_arrived(forecaster, history, issues)
    if not np.isfinite(prediction.point).all():
        raise ArithmeticError(f"{type(forecaster).__name__} gave a forecast that is not finite")
    lower, upper = history.upcoming("lower", issues), history.upcoming("upper", issues)
    return replace(prediction, point=np.clip(prediction.point, lower, upper))


@dataclass(frozen=True)
class Model:
    """Answers for any issue time from `clock` on. Forecasting never changes it."""

    name: str
    site: Site  # as it was at the fit
    forecaster: Forecaster
    intervals: Intervals | None  # None where the forecaster gives its own quantiles
    past_forecasts: PastForecasts  # the window of issue times before `clock`
    fitted_until: pd.Timestamp
    clock: pd.Timestamp  # `fitted_until`, or as far as it was advanced since
    highest_output: float | None  # the most that the fitted history showed the site able to give

    @classmethod
    def calibrated(
        cls, name: str, forecaster: Forecaster, history: History, past: PastForecasts
    ) -> Self:
        """Wrap a forecaster fitted on a history, given its kind's out-of-sample forecasts in it."""
        past = past.between(history.start, history.end)
        kind, intervals = kind_of(history.site), None
        known = history.until(as_arrived(history).end)
        if not forecaster.gives_quantiles:
            intervals = kind.intervals()
            seen = past.between(known.start, known.end)
            intervals.fit(known, seen.issues(known), seen.point)
        model = cls(
            name,
            history.site,
            forecaster,
            intervals,
            past,
            history.end,
            history.end,
            kind.highest_output(known),
        )
        return replace(model, past_forecasts=past.between(history.end - model.window, history.end))

    @property
    def window(self) -> pd.Timedelta:
        return self.intervals.window(self.site) if self.intervals else pd.Timedelta(0)

    def needs_from(self, issue_time: pd.Timestamp) -> pd.Timestamp:
        """Where a history must start for this forecast to equal one made from all the data."""
        earliest = issue_time - self.window
        if self.forecaster.online:
            earliest = min(earliest, self.clock)
        lookback = self.forecaster.lookback(self.site)
        if self.intervals:
            lookback = max(lookback, self.intervals.lookback(self.site))
        start = min(earliest - lookback, issue_time - _HIGHEST_OUTPUT_MEMORY)
        start = min(start, issue_time - kind_of(self.site).limit_lookback)
        delay = self.site.delay_of(*self.site.variables)
        return start - delay.longest - self.site.grid.length if delay else start

    def history_for(self, site: Site, readings: Readings, issue_time: pd.Timestamp) -> History:
        """Just the history that this model needs to forecast from a time."""
        return kind_of(site).prepare(site, readings, self.needs_from(issue_time), issue_time)

    def forecast(self, history: History, issues: Rows) -> pd.DataFrame:
        """The forecast table for ascending issue rows."""
        if history.edges[issues[0]] < self.clock:
            raise DataError(
                f"{self.name} has learned from data up to "
                f"{self.clock.tz_convert(self.site.timezone).isoformat()}, so it cannot forecast "
                "from an earlier time."
            )
        if self.intervals is None:
            prediction = bounded_prediction(self.forecaster, history, issues)
            point, quantiles = prediction.point, prediction.quantiles
            assert quantiles is not None
        else:
            made, points = self.recent_forecasts(history, issues)
            wanted = np.searchsorted(made, issues)
            point = points[wanted]
            quantiles = self.intervals.quantiles(history, made, points, wanted)
        lower, upper = history.upcoming("lower", issues), self.upper_bound(history, issues)
        point = np.minimum(point, upper)
        quantiles = np.clip(np.sort(quantiles, axis=-1), lower[..., None], upper[..., None])
        status = np.where(self._missing(history, issues), "degraded", "ok")
        return forecast_table(history, self.name, issues, point, quantiles, status)

    def backtest(
        self, history: History, start: pd.Timestamp, also: NDArray[np.bool_] | None = None
    ) -> tuple[pd.DataFrame, PastForecasts]:
        """Every forecast from `start` on that can be scored, and the point forecasts of all.

        `also` marks more rows of the history whose forecasts are kept, with `observed` empty.
        """
        issues = self._issues(history, start, history.edges[-1])
        if not len(issues):  # no issue time falls in the period; this gives an empty table
            issues = np.array([len(history)])
        table = self.forecast(history, issues)
        point = table["forecast"].to_numpy().reshape(len(issues), -1)
        table["observed"] = history.observed(issues).ravel()
        kept = table["observed"].notna().to_numpy()
        if also is not None:
            kept = kept | (take(also.astype(float), history.steps(issues)) == 1).ravel()
        return table[kept].reset_index(drop=True), PastForecasts(history.edges.asi8[issues], point)

    def advanced(self, history: History) -> Self:
        """This model after the rows measured since its clock, so that the next run is short.

        It stops at the newest measurement, so rows that arrive late are still learned.
        """
        row = min(history.last_measured(), int(history.arrived(np.array([len(history)]))[0]))
        time = history.edges[row]
        if time <= self.clock:
            return self
        past_forecasts = self.past_forecasts
        if self.intervals:
            past_forecasts = self._past_through(history, row, row, np.empty(0, np.int64))
        forecaster = self.forecaster
        if forecaster.online:
            forecaster = forecaster.unfitted()
            forecaster.restore(deepcopy(self.forecaster.state()))
            forecaster.update(as_arrived(history.until(time)))
        return replace(self, forecaster=forecaster, past_forecasts=past_forecasts, clock=time)

    def recent_forecasts(self, history: History, issues: Rows) -> tuple[Rows, Floats]:
        """The issue rows and point forecasts of some ascending issues and the window before."""
        past_forecasts = self._past_through(history, issues[0], issues[-1], issues)
        return past_forecasts.issues(history), past_forecasts.point

    def missing_inputs(self, history: History, issues: Rows) -> dict[str, NDArray[np.bool_]]:
        """For each input, the (issue, step) pairs that had to do without it."""
        inputs, target = self.forecaster.inputs(self.site), self.site.target
        scored, arrived = history.calendar["scored"].to_numpy(), history.arrived(issues)
        expected = scored[np.maximum(arrived - 1, 0), None] & np.ones(history.horizon, bool)
        missing = {
            name: np.isnan(lagged(as_arrived(history).values(name), arrived, [0])) & expected
            for name in inputs.measured
            if history.site.sources
        }
        if target in missing:
            missing[target] |= history.stale(issues, kind_of(self.site).stale_after)[:, None]
        return missing | {
            f"{name} forecast": np.isnan(history.known_ahead(name, issues))
            & scored[history.steps(issues)]
            for name in inputs.ahead
        }

    def upper_bound(self, history: History, issues: Rows) -> Floats:
        """The most that each step may be, shaped (issues, horizon).

        That is the least of the physical bound, any limit on the output, and the highest output
        on record, unless the site has lately gone beyond that.
        """
        upper = history.upcoming("upper", issues)
        limit = self._output_limit(history, issues)
        if limit is not None:
            upper = np.minimum(upper, limit)
        if self.highest_output is None:
            return upper
        recent_rows = self.site.grid.count(_HIGHEST_OUTPUT_MEMORY)
        highest = pd.Series(history.values(self.site.target)).rolling(recent_rows, 1).max()
        exceeded = lagged(highest.to_numpy(), history.arrived(issues), [0]) > self.highest_output
        return np.where(exceeded, upper, np.minimum(upper, self.highest_output))

    def _issues(self, history: History, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
        return history.issues(start, end)

    def _output_limit(self, history: History, issues: Rows) -> Floats | None:
        return kind_of(self.site).output_limit(history, issues)

    def _missing(self, history: History, issues: Rows) -> NDArray[np.bool_]:
        missing = np.zeros((len(issues), history.horizon), bool)
        for pairs in self.missing_inputs(history, issues).values():
            missing |= pairs
        return missing

    def _past_through(self, history: History, first: int, stop: int, also: Rows) -> PastForecasts:
        """The forecasts from the window before row `first` up to row `stop`, and at rows `also`.

        Those that are not stored are made now.
        """
        start = max(history.edges[first] - self.window, history.start)
        regular = self._issues(history, max(start, self.clock), history.edges[stop])
        issues = np.union1d(regular, also)
        point = bounded_prediction(self.forecaster, history, issues).point
        return self.past_forecasts.between(start, self.clock).then(
            PastForecasts(history.edges.asi8[issues], point)
        )
