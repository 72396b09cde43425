"""Maximum likelihood for distributions with a location, a scale and bounded shape parameters.

An audit makes thousands of such fits. Starting BFGS from the outer product of the scores (Berndt,
Hall, Hall and Hausman, 1974) takes a fraction of the evaluations that a general optimiser needs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats

# Takes standardised values z and the shape parameters. Gives the log density, its derivative with
# respect to z, and then its derivative with respect to each shape parameter.
LogDensity = Callable[[Floats, Floats], Sequence[Floats]]

_TOLERANCE = 1e-6  # stop when the predicted gain in log-likelihood is smaller
_MAX_STEPS = 100
_MAX_HALVINGS = 25
_LOG_SCALE_RANGE = 12.0  # around the start; equal values would otherwise drive the scale to zero


@dataclass(frozen=True)
class Estimate:
    """Fitted parameters. `location` and `scale` are in the unit of the sample."""

    location: float
    scale: float
    shape: tuple[float, ...]
    log_likelihood: float


def maximise_likelihood(
    sample: Floats,
    log_density: LogDensity,
    location: float,
    scale: float,
    shape: Sequence[float] = (),
    bounds: Sequence[tuple[float, float]] = (),
) -> Estimate:
    """Find a local maximum of the likelihood.

    Args:
        sample: Finite values, shaped (n,).
        log_density: Of the standardised distribution; see `LogDensity`.
        location: Starting value [unit of the sample].
        scale: Starting value, above 0 [unit of the sample].
        shape: Starting values of the shape parameters. At the starting values, every value of the
            sample must have a positive density.
        bounds: The lowest and highest value of each shape parameter.

    Returns:
        The best parameters found in at most 100 steps.
    """
    standard = (sample - location) / scale
    low, high = np.array([(-np.inf, np.inf), (-_LOG_SCALE_RANGE, _LOG_SCALE_RANGE), *bounds]).T

    def evaluate(point: Floats) -> tuple[float, Floats]:
        inverse_scale = np.exp(-point[1])
        z = (standard - point[0]) * inverse_scale
        value, slope, *by_shape = log_density(z, point[2:])
        scores = np.array([-slope * inverse_scale, -slope * z - 1, *by_shape])
        return value.sum() - len(z) * point[1], scores

    # A trial step may leave the support. Its likelihood is then not finite, and it is halved.
    with np.errstate(all="ignore"):
        point, value = _quasi_newton(evaluate, np.array([0.0, 0.0, *shape]), low, high)
    return Estimate(
        location=float(location + scale * point[0]),
        scale=float(scale * np.exp(point[1])),
        shape=tuple(point[2:].tolist()),
        log_likelihood=float(value - len(sample) * np.log(scale)),
    )


def _quasi_newton(
    evaluate: Callable[[Floats], tuple[float, Floats]], point: Floats, low: Floats, high: Floats
) -> tuple[Floats, float]:
    value, scores = evaluate(point)
    gradient, curvature, just_reset = scores.sum(axis=1), scores @ scores.T, True
    for _ in range(_MAX_STEPS):
        step = _newton_step(gradient, curvature, point <= low, point >= high)
        worth_trying = gradient @ step > _TOLERANCE
        step /= max(1.0, 2 * np.abs(step[1:]).max())
        for _ in range(_MAX_HALVINGS if worth_trying else 0):
            trial = np.minimum(np.maximum(point + step, low), high)
            trial_value, trial_scores = evaluate(trial)
            if trial_value > value:
                break
            step /= 2
        else:
            if just_reset:
                break
            # an old estimate can miss an ascent direction
            curvature, just_reset = scores @ scores.T, True
            continue
        trial_gradient = trial_scores.sum(axis=1)
        moved, gradient_change = trial - point, gradient - trial_gradient
        just_reset = trial_value - value > 5 or moved @ gradient_change <= 0  # far from the maximum
        if just_reset:
            curvature = trial_scores @ trial_scores.T
        if moved @ gradient_change > 0:
            predicted_change = curvature @ moved
            curvature = curvature + gradient_change[:, None] * (
                gradient_change / (moved @ gradient_change)
            )
            curvature -= predicted_change[:, None] * (predicted_change / (moved @ predicted_change))
        point, value, scores, gradient = trial, trial_value, trial_scores, trial_gradient
    return point, value


def _newton_step(
    gradient: Floats, curvature: Floats, at_low: np.ndarray, at_high: np.ndarray
) -> Floats:
    """The Newton step, with parameters kept fixed where it would take them beyond a bound."""
    held = (at_low & (gradient < 0)) | (at_high & (gradient > 0))
    ridge = 1e-9 * (1 + curvature.diagonal())
    while True:
        free = ~held
        system = curvature * (free[:, None] & free) + np.diag(ridge)
        step = np.linalg.solve(system, gradient * free)
        blocked = free & ((at_low & (step < 0)) | (at_high & (step > 0)))
        if not blocked.any():
            return step
        held |= blocked
