"""Conditional maximum likelihood, at a cost that does not grow with the period.

The residual is the differenced series through two short filters: one down the seasons of a
(seasons, period) array, and one along time. Its derivative by a coefficient is the residual,
divided by that coefficient's polynomial and delayed by its lag.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from .order import MAX_REFLECTION, Order, from_reflections

# The signals of the filter, as columns: the series minus its mean, then differenced, then with the
# seasonal part removed, then the residual, then the residual divided by each of the four factors.
SERIES, DIFFERENCED, ADJUSTED, RESIDUAL, SENSITIVITY = range(5)
SIGNALS = SENSITIVITY + 4

_FITTED_REFLECTION = MAX_REFLECTION - 0.001  # leaves recursive updates room to move
_NEARBY_SEASONS = 7  # on each side of a gap
_VALUES_PER_PARAMETER = 3
_MAX_EVALUATIONS = 80
_TOLERANCE = 0.01  # of the deviance; a difference in AIC starts to matter at about 2


class TooShortError(ValueError):
    """The series has too few values for the order."""


@dataclass(frozen=True)
class ConditionalFit:
    """The result of `fit_conditional`.

    `coefficients` is shaped (order.size,), has statsmodels' signs, and is named by `order.names`.
    `aic` and `bic` are the information criteria of Akaike and Schwarz; lower is better.
    """

    order: Order
    coefficients: Floats
    mean: float  # 0 for a differenced model
    signals: Floats  # (values, SIGNALS), up to the last reading and without whole missing seasons
    weights: Floats  # of each row of `signals`; 0 where its residual did not count
    trailing: int  # missing values after the last reading

    @property
    def residuals(self) -> Floats:
        """One-step errors times the square root of their weights, for each row of `signals`.

        An error that did not count in the fit is NaN.
        """
        scaled = self.signals[:, RESIDUAL] * np.sqrt(self.weights)
        return np.where(self.weights > 0, scaled, np.nan)

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.weights))

    @property
    def variance(self) -> float:
        """The variance of an innovation with weight 1 [unit of the series, squared]."""
        return max(float(np.nanmean(self.residuals**2)), float(np.finfo(float).tiny))

    @property
    def log_likelihood(self) -> float:
        spread = np.log(self.weights[self.weights > 0]).sum()
        return float(spread - self.count * (np.log(2 * np.pi * self.variance) + 1)) / 2

    @property
    def aic(self) -> float:
        return 2 * self._parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return float(np.log(self.count)) * self._parameters - 2 * self.log_likelihood

    @property
    def information(self) -> Floats:
        """The Gauss-Newton matrix. The coefficients' covariance is `variance` times its inverse."""
        gradient = _gradient(self.order, self.coefficients, self.signals[:, RESIDUAL])
        return (gradient * self.weights) @ gradient.T

    @property
    def _parameters(self) -> int:
        return self.order.size + 1 + (self.order.lost == 0)


def fit_conditional(values: Floats, order: Order, weights: Floats | None = None) -> ConditionalFit:
    """Fit a stationary, invertible SARIMA model by conditional maximum likelihood.

    The errors of the first period + 1 values do not count. So AIC and BIC can be compared between
    all orders with d and D up to 1. Whole periods are cut out of each gap. The rest of the gap is
    filled from nearby seasons, and its errors do not count either.

    Args:
        values: A series at regular intervals, shaped (n,), with NaN for a missing value.
        order: The model's orders and period.
        weights: Finite and 0 or more, shaped (n,); all 1 by default. The variance of an innovation
            is taken as inversely proportional to its weight. A value of weight 0 is an input to
            later forecasts, but its own error does not count.

    Returns:
        The fit. Pass it to `RecursiveSarima.start` to forecast.

    Raises:
        TooShortError: Fewer than 3 * (order.size + 1) errors count.
        ValueError: A shape is wrong, a value is infinite, or a weight is negative or not finite.

    >>> noise = np.random.default_rng(0).normal(size=5001)
    >>> fit_conditional(noise[1:] + 0.6 * noise[:-1], Order(ma=1)).coefficients.round(1)
    array([0.6])
    """
    values, weights = checked_series(values, weights)
    kept = _outside_missing_seasons(values, order.period)
    trailing = len(values) - 1 - int(kept.max(initial=-1))
    values, weights = values[kept], weights[kept]
    missing = np.isnan(values)
    # The error just after a gap is too small, since that value was used to fill the gap.
    weights = np.where(missing | np.roll(missing, 1), 0.0, weights)
    weights[: max(order.lost, order.period + 1)] = 0.0
    count, needed = np.count_nonzero(weights), _VALUES_PER_PARAMETER * (order.size + 1)
    if count < needed:
        raise TooShortError(
            f"SARIMA{order} needs {needed} values after the first season, and the series has "
            f"{count}. Give more data, or choose lower orders."
        )

    mean = 0.0 if order.lost else float(np.nanmean(values))
    series = _filled(values, order.period) - mean
    differenced = np.pad(order.difference(series), (order.lost, 0))
    coefficients = _least_squares(order, differenced, weights)
    adjusted, residual = _whiten(order, coefficients, differenced)
    sensitivities = _sensitivities(order, coefficients, residual)
    signals = np.column_stack([series, differenced, adjusted, residual, *sensitivities])
    return ConditionalFit(order, coefficients, mean, signals, weights, trailing)


def checked_series(values: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """A series and its weights (1 by default) as float arrays, or a ValueError."""
    values = np.asarray(values, float)
    weights = np.ones(values.shape) if weights is None else np.asarray(weights, float)
    if values.ndim != 1 or np.isinf(values).any():
        raise ValueError(
            f"values must have one dimension, and be finite or NaN. The shape is {values.shape}, "
            f"and {np.isinf(values).sum()} values are infinite."
        )
    if weights.shape != values.shape or not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(
            f"weights must be finite and 0 or more, with the shape of values, {values.shape}. "
            "Correct them, or leave them out."
        )
    return values, weights


def _outside_missing_seasons(values: Floats, period: int) -> np.ndarray:
    """Positions from the first reading to the last, with whole periods cut out of each gap."""
    readings = np.flatnonzero(~np.isnan(values))
    if not len(readings):
        return readings
    positions = np.arange(readings[0], readings[-1] + 1)
    following = np.searchsorted(readings, positions)
    gap_before = np.diff(readings, prepend=readings[0] - 1) - 1
    return positions[readings[following] - positions <= gap_before[following] % period]


def _by_season(values: Floats, period: int, padding: float = 0.0) -> Floats:
    return np.append(values, np.full(-len(values) % period, padding)).reshape(-1, period)


def _filled(values: Floats, period: int) -> Floats:
    """Gaps take the mean of nearby seasons, plus the interpolated deviation from that mean."""
    from scipy.ndimage import convolve1d

    missing = np.isnan(values)
    if not missing.any():
        return values
    seasons, window = _by_season(values, period, np.nan), np.ones(2 * _NEARBY_SEASONS + 1)
    total, count = (
        convolve1d(part, window, axis=0, mode="constant").ravel()[: len(values)]
        for part in (np.nan_to_num(seasons), np.isfinite(seasons).astype(float))
    )
    positions, seen = np.arange(len(values)), count > 0
    usual = np.interp(positions, positions[seen], total[seen] / count[seen])
    deviation = np.interp(positions, positions[~missing], (values - usual)[~missing])
    return np.where(missing, usual + deviation, values)


def _filter(numerator: Floats, denominator: Floats, values: Floats, spacing: int) -> Floats:
    """Apply a ratio of polynomials in B^spacing, with zero initial conditions."""
    from scipy.signal import lfilter

    if len(denominator) == 1:
        if len(numerator) == 1:
            return values
        denominator = np.append(denominator, 0.0)  # SciPy's path without feedback loops in Python
    filtered = lfilter(numerator, denominator, _by_season(values, spacing), axis=0)
    return filtered.ravel()[: len(values)]


def _whiten(order: Order, coefficients: Floats, differenced: Floats) -> tuple[Floats, Floats]:
    """The series without its seasonal part, and the residual."""
    ar, ma, seasonal_ar, seasonal_ma = (f.polynomial(coefficients) for f in order.factors)
    adjusted = _filter(seasonal_ar, seasonal_ma, differenced, order.period)
    return adjusted, _filter(ar, ma, adjusted, 1)


def _sensitivities(order: Order, coefficients: Floats, residual: Floats) -> list[Floats]:
    return [
        _filter(np.ones(1), factor.polynomial(coefficients), residual, factor.spacing)
        for factor in order.factors
    ]


def _gradient(order: Order, coefficients: Floats, residual: Floats) -> Floats:
    """The derivative of each one-step forecast by each coefficient: (coefficients, values)."""
    gradient = np.zeros((order.size, len(residual)))
    sensitivities = _sensitivities(order, coefficients, residual)
    for factor, sensitivity in zip(order.factors, sensitivities, strict=True):
        for row, lag in zip(gradient[factor.span], factor.lags, strict=True):
            row[lag:] = sensitivity[:-lag]
    return gradient


def _constrained(order: Order, free: Floats) -> tuple[Floats, Floats]:
    """Valid coefficients for any real vector, and their Jacobian."""
    coefficients, jacobian = np.zeros(order.size), np.zeros((order.size, order.size))
    for factor in order.factors:
        angles = free[factor.span]
        terms, slopes = from_reflections(_FITTED_REFLECTION * np.sin(angles))
        coefficients[factor.span] = factor.sign * terms
        jacobian[factor.span, factor.span] = (
            factor.sign * slopes * _FITTED_REFLECTION * np.cos(angles)
        )
    return coefficients, jacobian


def _first_guesses(order: Order) -> list[Floats]:
    """Starting points: a positive AR term, and an MA root that cancels most of each difference.

    From zero, AR and MA terms have the same gradient, and the search often ends in a poor minimum.
    A slowly changing level is another local minimum, so orders that allow one also start there.
    """
    seasonal = [[0.0], [-0.8 * bool(order.seasonal_diff)]]
    starts = [[[-0.5], [-0.8 * bool(order.diff)], *seasonal]]
    if order.ar > 1 and order.ma and not order.diff:
        starts.append([[-0.99, 0.6], [-0.9], *seasonal])
    guesses = np.zeros((len(starts), order.size))
    for guess, start in zip(guesses, starts, strict=True):
        for factor, reflections in zip(order.factors, start, strict=True):
            guess[factor.span][: len(reflections)] = np.arcsin(reflections[: factor.size])
    return list(guesses)


def _least_squares(order: Order, differenced: Floats, weights: Floats) -> Floats:
    from scipy.optimize import least_squares

    root = np.sqrt(weights)
    # A unit scale makes the solver's tolerances mean the same in watts and in megawatts.
    scale = np.linalg.norm(root * differenced)
    if not (order.size and scale):
        return _constrained(order, _first_guesses(order)[0])[0]
    root = root / scale

    def errors(free: Floats) -> Floats:
        return root * _whiten(order, _constrained(order, free)[0], differenced)[1]

    def jacobian(free: Floats) -> Floats:
        coefficients, slopes = _constrained(order, free)
        residual = _whiten(order, coefficients, differenced)[1]
        return (-slopes.T @ _gradient(order, coefficients, residual) * root).T

    limits = {"ftol": _TOLERANCE / np.count_nonzero(weights), "max_nfev": _MAX_EVALUATIONS}
    solutions = (
        least_squares(errors, guess, jacobian, method="lm", x_scale=1.0, **limits)
        for guess in _first_guesses(order)
    )
    return _constrained(order, min(solutions, key=lambda solution: solution.cost).x)[0]
