"""Maximum likelihood for laws with a location, a scale and a few bounded shape parameters.

An audit makes thousands of such fits. Starting BFGS from the outer product of the scores (Berndt,
Hall, Hall and Hausman, 1974) takes a fraction of the evaluations that a general optimiser needs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats

# At standardised values and a shape: the log density, its slope, and its slope in each shape.
LogDensity = Callable[[Floats, Floats], Sequence[Floats]]

_TOLERANCE = 1e-6  # of the log-likelihood that a further step promises
_MAX_STEPS = 100
_MAX_HALVINGS = 25
_LOG_SCALE_RANGE = 12.0  # around the start; ties would otherwise shrink the scale without end


@dataclass(frozen=True)
class Estimate:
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
    """Climb from a start at which every value has a positive density."""
    standard = (sample - location) / scale
    low, high = np.array([(-np.inf, np.inf), (-_LOG_SCALE_RANGE, _LOG_SCALE_RANGE), *bounds]).T

    def evaluate(point: Floats) -> tuple[float, Floats]:
        shrink = np.exp(-point[1])
        z = (standard - point[0]) * shrink
        value, slope, *by_shape = log_density(z, point[2:])
        scores = np.array([-slope * shrink, -slope * z - 1, *by_shape])
        return value.sum() - len(z) * point[1], scores

    # A trial step may leave the law's support. Its likelihood is then not finite, and it is halved.
    with np.errstate(all="ignore"):
        point, value = _climb(evaluate, np.array([0.0, 0.0, *shape]), low, high)
    return Estimate(
        location=float(location + scale * point[0]),
        scale=float(scale * np.exp(point[1])),
        shape=tuple(point[2:].tolist()),
        log_likelihood=float(value - len(sample) * np.log(scale)),
    )


def _climb(
    evaluate: Callable[[Floats], tuple[float, Floats]], point: Floats, low: Floats, high: Floats
) -> tuple[Floats, float]:
    value, scores = evaluate(point)
    gradient, curvature, fresh = scores.sum(axis=1), scores @ scores.T, True
    for _ in range(_MAX_STEPS):
        step = _newton_step(gradient, curvature, point <= low, point >= high)
        promising = gradient @ step > _TOLERANCE
        step /= max(1.0, 2 * np.abs(step[1:]).max())
        for _ in range(_MAX_HALVINGS if promising else 0):
            trial = np.minimum(np.maximum(point + step, low), high)
            trial_value, trial_scores = evaluate(trial)
            if trial_value > value:
                break
            step /= 2
        else:
            if fresh:
                break
            curvature, fresh = scores @ scores.T, True  # a stale one can hide a way up
            continue
        trial_gradient = trial_scores.sum(axis=1)
        moved, turned = trial - point, gradient - trial_gradient
        fresh = trial_value - value > 5 or moved @ turned <= 0  # far from the top
        if fresh:
            curvature = trial_scores @ trial_scores.T
        if moved @ turned > 0:
            pushed = curvature @ moved
            curvature = curvature + turned[:, None] * (turned / (moved @ turned))
            curvature -= pushed[:, None] * (pushed / (moved @ pushed))
        point, value, scores, gradient = trial, trial_value, trial_scores, trial_gradient
    return point, value


def _newton_step(
    gradient: Floats, curvature: Floats, at_low: np.ndarray, at_high: np.ndarray
) -> Floats:
    """The step in the parameters that no bound holds back."""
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
