"""Forecasts, and the recursive prediction-error method (Ljung and Soderstrom, 1983).

With g the gradient of the one-step forecast, e its error and w its weight, each reading does

    information = forgetting * information + w g g'
    coefficients += inverse(information) w g e

A step is halved up to four times, or else dropped, to keep the model stationary and invertible.
"""

from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from ...base.arrays import Floats, Rows
from .conditional import (
    ADJUSTED,
    DIFFERENCED,
    RESIDUAL,
    SENSITIVITY,
    SERIES,
    SIGNALS,
    ConditionalFit,
    checked_series,
)
from .order import Order

# The share of the starting information that is never forgotten, in every direction. Without it
# the gain grows without bound where the data has no information, as when roots cancel.
_RIDGE = 0.01
_HALVINGS = 4


@dataclass(frozen=True)
class _Terms:
    """The filter as a sum of terms, each a multiplier times an earlier value of one signal.

    The multipliers are `fixed`, then the coefficients, then the coefficients again. The values
    in that last group are the gradient.
    """

    fixed: Floats  # undo the differencing
    sources: Rows
    lags: Rows
    feeds: Floats  # (SIGNALS, terms): the sign with which each term enters each signal


@lru_cache(maxsize=32)
def _terms(order: Order) -> _Terms:
    differences = np.flatnonzero(order.differencing)[1:]
    # Source, lag, the signals fed, sign.
    terms = [(SERIES, int(lag), slice(SERIES + 1), 1) for lag in differences]
    stages = [
        (ADJUSTED, ADJUSTED),
        (RESIDUAL, ADJUSTED),
        (DIFFERENCED, DIFFERENCED),
        (ADJUSTED, DIFFERENCED),
    ]
    for factor, (source, last_fed) in zip(order.factors, stages, strict=True):
        terms += [(source, lag, slice(last_fed + 1), 1) for lag in factor.lags]
    for signal, factor in enumerate(order.factors, SENSITIVITY):
        terms += [(signal, lag, slice(signal, signal + 1), -factor.sign) for lag in factor.lags]
    feeds = np.zeros((SIGNALS, len(terms)))
    for column, (_, _, fed, sign) in enumerate(terms):
        feeds[fed, column] = sign
    sources, lags = (np.array([term[part] for term in terms], np.int64) for part in (0, 1))
    return _Terms(-order.differencing[differences], sources, lags, feeds)


@dataclass(frozen=True)
class RecursiveSarima:
    """A SARIMA model that updates its coefficients with each reading. Make one with `start`.

    An instance never changes: `track` returns a new one. A missing value is replaced by its
    forecast, and does not update the coefficients. Each whole period of missing values is left out,
    so that a long gap does not cause a long extrapolation.

    >>> from fahsai.forecasting.estimators.sarima import fit_conditional
    >>> fit = fit_conditional(np.tile([1.0, 5.0, 2.0], 4), Order(seasonal_diff=1, period=3))
    >>> RecursiveSarima.start(fit).track(np.array([1.0, 6.0])).model.forecast(3)
    array([2., 1., 6.])
    """

    order: Order
    forgetting: float | None  # per reading; None holds the coefficients fixed
    mean: float
    coefficients: Floats
    information: Floats
    ridge: float
    signals: Floats  # the latest `longest_lag + period` rows
    gap: int  # missing values since the last reading, minus whole periods

    @classmethod
    def start(cls, fit: ConditionalFit, forgetting: float | None = None) -> "RecursiveSarima":
        """The model at the end of the series that was fitted.

        Args:
            fit: From `fit_conditional`.
            forgetting: Above 0 and up to 1. Each reading multiplies the weight of all earlier ones
                by this factor, and the fit counts as at most 1 / (1 - forgetting) readings. None
                keeps the coefficients fixed.
        """
        if forgetting is not None and not 0 < forgetting <= 1:
            raise ValueError(
                f"The forgetting factor must be above 0 and at most 1, not {forgetting}. "
                "Give None to keep the coefficients fixed."
            )
        order = fit.order
        information = fit.information / max(1.0, fit.count * (1 - (forgetting or 1.0)))
        ridge = _RIDGE * float(np.trace(information)) / max(order.size, 1) or 1.0
        rows = order.longest_lag + order.period
        signals = np.vstack([np.zeros((rows, SIGNALS)), fit.signals[-rows:]])[-rows:]
        model = cls(order, forgetting, fit.mean, fit.coefficients, information, ridge, signals, 0)
        return model.track(np.full(fit.trailing % order.period, np.nan)).model

    def forecast(self, steps: int) -> Floats:
        """Forecast the next values, with future innovations set to zero.

        Args:
            steps: How many values to forecast.

        Returns:
            Forecasts [unit of the series], shaped (steps,).
        """
        return self.track(np.empty(0)).forecasts(np.zeros(1, np.int64), steps)[0]

    def track(self, values: Floats, weights: Floats | None = None) -> "Track":
        """Learn from more values, one at a time.

        Args:
            values: The next values of the series, shaped (n,), with NaN for a missing one. It may
                be empty.
            weights: As in `fit_conditional`.

        Returns:
            A `Track`. Its `model` is the model after all the values. Its `coefficients` are shaped
            (n + 1, order.size): those at the start, then those after each value.
        """
        values, weights = checked_series(values, weights)
        order, terms = self.order, _terms(self.order)
        longest_lag, period, end, gap = order.longest_lag, order.period, len(self.signals), self.gap
        rewinds = (gap + np.count_nonzero(np.isnan(values))) // period
        signals = np.vstack(
            [self.signals, np.empty((len(values) + rewinds * longest_lag, SIGNALS))]
        )
        flat, offsets = signals.ravel(), terms.sources - terms.lags * SIGNALS
        learner = _Learner(self)
        ends, path = [end], [learner.coefficients]
        for value, weight in zip((values - self.mean).tolist(), weights.tolist(), strict=True):
            earlier = flat[offsets + end * SIGNALS]
            row = terms.feeds @ (learner.multipliers * earlier)
            if value == value:
                error, gap = value - row[SERIES], 0
                row += error  # the innovation enters every signal with the factor 1
                learner.learn(earlier, error, weight)
            else:
                gap += 1
            signals[end] = row
            end += 1
            if gap == period:
                # Copied, not overwritten: forecasts from inside the gap still need its rows.
                signals[end : end + longest_lag] = signals[
                    end - period - longest_lag : end - period
                ]
                end, gap = end + longest_lag, 0
            ends.append(end)
            path.append(learner.coefficients)
        model = replace(
            self,
            coefficients=learner.coefficients,
            information=learner.information,
            signals=signals[end - len(self.signals) : end].copy(),
            gap=gap,
        )
        return Track(model, np.array(path), signals[:end], np.array(ends))

    def state(self) -> dict[str, Any]:
        """Numbers and arrays from which `from_state` rebuilds this model exactly.

        The names of the fields, and of the order's, are therefore part of the stored format.
        """
        return asdict(self)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        fields: dict[str, Any] = state | {"order": Order(**state["order"])}
        return cls(**fields)


class _Learner:
    """The coefficients and their information while readings are taken in."""

    def __init__(self, model: RecursiveSarima) -> None:
        self.coefficients, self.information = model.coefficients, model.information
        fixed = _terms(model.order).fixed
        self.multipliers = np.concatenate([fixed, model.coefficients, model.coefficients])
        self._repeated = self.multipliers[len(fixed) :].reshape(2, -1)
        self._forgetting = model.forgetting if model.order.size else None
        self._ridge = model.ridge * np.eye(model.order.size)
        # The gradients of the seasonal and the non-seasonal coefficients are nearly orthogonal. So
        # a root at the stability limit in one pair does not have to stop updates of the other.
        self._pairs = model.order.factors[:2], model.order.factors[2:]

    def learn(self, earlier: Floats, error: float, weight: float) -> None:
        if self._forgetting is None or not weight:
            return
        gradient = earlier[-len(self.coefficients) :]
        weighted = weight * gradient
        self.information = self._forgetting * self.information + weighted[:, None] * gradient
        step = np.asarray(np.linalg.solve(self.information + self._ridge, error * weighted), float)
        self.coefficients = self._repeated[:] = self._stable(step)

    def _stable(self, step: Floats) -> Floats:
        moved = self.coefficients + step
        for ar, ma in self._pairs:
            span, halvings = slice(ar.span.start, ma.span.stop), 0
            while not (ar.is_stable(listed := moved.tolist()) and ma.is_stable(listed)):
                halvings += 1
                moved[span] = self.coefficients[span]
                if halvings > _HALVINGS:
                    break
                moved[span] += step[span] / 2**halvings
        return moved


@dataclass(frozen=True)
class Track:
    """A model's states while it learned values. Origin `i` is the state after the first `i`."""

    model: RecursiveSarima  # after all of them
    coefficients: Floats  # (origins, coefficients)
    signals: Floats
    ends: Rows  # for each origin, how many rows of `signals` were known

    def forecasts(self, origins: Rows, steps: int) -> Floats:
        """Forecasts shaped (origins, steps), each from what was known at its origin alone."""
        terms, ends = _terms(self.model.order), self.ends[origins]
        multipliers = [*terms.fixed, *self.coefficients[origins].T]
        fed = np.count_nonzero(terms.feeds, axis=0)
        future = np.zeros((steps, RESIDUAL + 1, len(origins)))
        for step in range(steps):
            # The zip ends before the gradient's terms, which a forecast does not need.
            for multiplier, source, lag, count in zip(
                multipliers, terms.sources, terms.lags, fed, strict=False
            ):
                row = step - lag
                earlier = future[row, source] if row >= 0 else self.signals[ends + row, source]
                future[step, :count] += multiplier * earlier
        return future[:, SERIES].T + self.model.mean
