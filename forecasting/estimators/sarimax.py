"""Regression with seasonal ARIMA errors, fitted by statsmodels and forecast with NumPy.

A fit keeps the matrices of its state space form (Durbin and Koopman 2012, chapters 3 and 4), so a
stored model does not need statsmodels, which is slow to import.
"""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from ..base.arrays import Floats, Rows
from ..base.errors import DataError
from ..base.findings import Finding
from ..base.settings import Settings

_MAX_ITERATIONS = 50
_MAX_SEASONAL_LAG = 100  # the cost of a fit grows with its cube
_VALUES_PER_PARAMETER = 2
_NEGLIGIBLE = 1e-8
_PERSISTENCE = 0.8  # a first guess at the correlation of neighbouring errors


class Orders(Settings):
    """The orders (p,d,q)(P,D,Q)."""

    ar: int = Field(2, ge=0, le=12)
    diff: int = Field(0, ge=0, le=1)
    ma: int = Field(1, ge=0, le=12)
    seasonal_ar: int = Field(0, ge=0, le=2)
    seasonal_diff: int = Field(0, ge=0, le=1)
    seasonal_ma: int = Field(0, ge=0, le=2)

    def for_statsmodels(self, period: int) -> dict[str, tuple[int, ...]]:
        """The arguments of `SARIMAX` for a season of `period` rows.

        Raises:
            DataError: The seasonal orders do not suit that period.
        """
        seasonal = (self.seasonal_ar, self.seasonal_diff, self.seasonal_ma)
        for name in ("ar", "ma"):
            if getattr(self, f"seasonal_{name}") and getattr(self, name) >= period:
                raise DataError(
                    f"sarimax: with seasonal_{name}, {name} must be under the season's length of "
                    f"{period} intervals. Lower {name}, or set seasonal_{name} to 0."
                )
        lag = period * (self.seasonal_diff + max(self.seasonal_ar, self.seasonal_ma))
        if lag and (period < 2 or lag > _MAX_SEASONAL_LAG):
            raise DataError(
                f"sarimax: seasonal_ar, seasonal_diff and seasonal_ma reach back {lag} intervals, "
                f"and only 2 to {_MAX_SEASONAL_LAG} can be fitted. Lower them, or change the "
                "resolution."
            )
        return {
            "order": (self.ar, self.diff, self.ma),
            "seasonal_order": (*seasonal, period if lag else 0),
        }


@dataclass(frozen=True)
class Sarimax:
    """A series is `regressors @ coefficients` plus an error, and the error is `design @ state`.

    Covariances are in units of `variance`, which is that of the one-step errors.
    """

    coefficients: Floats  # (regressors,)
    arma: Floats  # AR, MA, seasonal AR and seasonal MA coefficients, with statsmodels' signs
    variance: float
    design: Floats  # (states,)
    transition: Floats  # (states, states), like the next two
    noise: Floats  # the covariance that each row adds to the state
    initial: Floats  # the state's covariance before the first row
    converged: bool

    @classmethod
    def fit(cls, values: Floats, regressors: Floats, orders: Orders, period: int) -> Self:
        """Estimate all coefficients together, by maximum likelihood.

        Args:
            values: Shaped (rows,), with NaN where missing.
            regressors: Shaped (rows, regressors), without NaN. They may depend on each other.
            orders: Of the errors.
            period: The rows in a season.

        Raises:
            DataError: There are too few values, or the fit failed.
        """
        from statsmodels.tsa.statespace.sarimax import SARIMAX

        arguments = orders.for_statsmodels(period)
        arma = _starting_arma(orders)
        basis, start, spread = _standardise(values, regressors, orders, period)
        needed = _VALUES_PER_PARAMETER * (1 + len(arma) + len(start))
        needed += orders.diff + orders.seasonal_diff * period
        if (count := int(np.isfinite(values).sum())) < needed:
            raise DataError(
                f"sarimax needs at least {needed} usable values for these orders, and there are "
                f"{count}. Add earlier data, or lower the orders."
            )
        try:
            # Its warnings are about trial values and convergence; the result is checked below.
            with warnings.catch_warnings(action="ignore"):
                unit = spread or 1.0
                exog = regressors @ basis if len(start) else None
                model = SARIMAX(values / unit, exog, **arguments, concentrate_scale=True)
                found, converged = np.r_[start / unit, arma], True
                if spread and len(found):
                    found, converged = _maximise(model, found)
                variance = unit**2 * model.filter(found, return_ssm=True).scale
                initial = model.ssm.initialization(model=model.ssm)[2]
            if not all(np.isfinite(part).all() for part in (found, variance, initial)):
                raise ValueError("its estimates are not finite")
        except (ValueError, np.linalg.LinAlgError) as error:
            raise DataError(
                f"sarimax could not be fitted ({error}). Lower its orders, or add earlier data."
            ) from None
        return cls(
            coefficients=unit * basis @ found[: len(start)],
            arma=found[len(start) :],
            variance=float(variance),
            design=np.array(model["design"][0]),
            transition=np.array(model["transition"]),
            noise=model["selection"] @ model["selection"].T,
            initial=initial,
            converged=converged,
        )

    def notices(self) -> list[Finding]:
        text = (
            "The fit of sarimax stopped before it converged, and uses the best coefficients found. "
            "Lower orders are easier to fit."
        )
        return [] if self.converged else [Finding("info", "not_converged", text)]

    def filter(self, errors: Floats) -> tuple[Floats, Floats]:
        """Run the Kalman filter over several series of errors, shaped (series, rows), with NaN.

        Returns:
            The state expected at each row from the rows before it, shaped (series, rows + 1,
            states), and the covariance of the last one, shaped (series, states, states).
        """
        states = np.zeros((len(errors), errors.shape[1] + 1, len(self.design)))
        covariance = np.tile(self.initial, (len(errors), 1, 1))
        known, errors = np.isfinite(errors), np.nan_to_num(errors)
        for row in range(errors.shape[1]):
            state, shared = states[:, row], covariance @ self.design
            gain = shared * (known[:, row] / (shared @ self.design))[:, None]
            state = state + gain * (errors[:, row] - state @ self.design)[:, None]
            states[:, row + 1] = state @ self.transition.T
            covariance = covariance - gain[:, :, None] * shared[:, None, :]
            covariance = self.transition @ covariance @ self.transition.T + self.noise
        return states, covariance

    def responses(self, steps: int) -> Floats:
        """What turns a state into the expected errors from its row on, shaped (steps, states)."""
        responses = [self.design]
        for _ in range(steps - 1):
            responses.append(responses[-1] @ self.transition)
        return np.array(responses)

    def forecast(self, errors: Floats, steps: int) -> tuple[Floats, Floats]:
        """The mean (steps,) and covariance (steps, steps) of the errors that follow a series."""
        (states,), (covariance,) = self.filter(errors[None])
        responses = self.responses(steps)
        joint, added = responses @ covariance @ responses.T, responses @ self.noise @ responses.T
        for step in range(1, steps):
            joint[step:, step:] += added[:-step, :-step]
        return responses @ states[-1], self.variance * joint

    def forecasts(self, errors: Floats, issues: Rows, steps: int, block: int) -> Floats:
        """The expected errors from many issue rows, shaped (issues, steps).

        The rows are cut into blocks of `block` rows. Each forecast filters the block before its
        issue row's own, and its own up to that row. So older rows have no effect at all.
        """
        blocks, position = np.unique(issues // block, return_inverse=True)
        padded = np.pad(errors, block, constant_values=np.nan)
        states, _ = self.filter(sliding_window_view(padded, 2 * block)[blocks * block])
        return states[position, block + issues % block] @ self.responses(steps).T


def _starting_arma(orders: Orders) -> Floats:
    """Errors that last, where the orders allow it. From zeros, a fit often misses a slow part."""
    ar, ma = np.zeros(orders.ar), np.zeros(orders.ma)
    if orders.ar > 1 and orders.ma and not orders.diff:
        ar[:2], ma[0] = (1.65, -0.665), -0.8  # AR roots of 0.95 and 0.7
    elif not orders.diff:
        ar[:1] = _PERSISTENCE
    return np.r_[ar, ma, np.zeros(orders.seasonal_ar + orders.seasonal_ma)]


def _standardise(
    values: Floats, regressors: Floats, orders: Orders, period: int
) -> tuple[Floats, Floats, float]:
    """Prepare a fit by least squares on differenced rows, so that it needs few iterations.

    Returns:
        A matrix that makes the regressors uncorrelated and of size 1, and leaves out what
        differencing removes. Then the coefficients of these, and the spread of the residuals.
    """
    table = np.column_stack([values, regressors])
    if orders.seasonal_diff:
        table = table[period:] - table[:-period]
    table = table[np.isfinite(table[:, 0])]
    table = table[1:] - (1 if orders.diff else _PERSISTENCE) * table[:-1]
    if not len(table):
        return np.zeros((regressors.shape[1], 0)), np.zeros(0), 0.0
    _, sizes, axes = np.linalg.svd(table[:, 1:] / np.sqrt(len(table)), full_matrices=False)
    kept = sizes > _NEGLIGIBLE * np.abs(regressors).max(initial=0)
    basis = axes[kept].T / sizes[kept]
    start = table[:, 0] @ table[:, 1:] @ basis / len(table)
    spread = float(np.sqrt(np.mean((table[:, 0] - table[:, 1:] @ basis @ start) ** 2)))
    return basis, start, spread if spread > _NEGLIGIBLE * np.nanmax(np.abs(values)) else 0.0


def _maximise(model: Any, start: Floats) -> tuple[Floats, bool]:
    """The most likely parameters, and whether the search converged."""
    result = model.fit(
        start, maxiter=_MAX_ITERATIONS, factr=1e10, disp=False, cov_type="none", low_memory=True
    )
    return result.params, bool(result.mle_retvals["converged"])
