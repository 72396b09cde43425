"""The six families of error distribution, fitted by maximum likelihood and ranked."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..base.arrays import Floats
from ..estimators import stable
from ..estimators.likelihood import Estimate, LogDensity, maximise_likelihood

_MIN_SAMPLE = 15
# With a third of a sample on one value, the t and stable likelihoods grow without limit.
_MAX_TIED_SHARE = 0.25
_MIN_SPREAD = 1e-4  # between the quartiles [% of scale]; less is rounding


@dataclass(frozen=True)
class Family:
    """A standardised distribution. `cdf` and `quantile` also take the shape parameters."""

    name: str
    estimate: Callable[[Floats], Estimate]
    log_density: LogDensity
    cdf: Callable[..., Floats]
    quantile: Callable[..., Floats]
    describe_shape: Callable[..., dict[str, float]] = dict


@dataclass(frozen=True)
class Fit:
    """A family, fitted to a sample of `size` errors."""

    family: Family
    estimate: Estimate
    size: int

    @property
    def name(self) -> str:
        return self.family.name

    @property
    def parameters(self) -> dict[str, float]:
        shape = self.family.describe_shape(*self.estimate.shape)
        return {"location": self.estimate.location, "scale": self.estimate.scale, **shape}

    @property
    def log_likelihood(self) -> float:
        return self.estimate.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, k ln(n) - 2 ln(L). Lower is better (Schwarz, 1978).

        The penalty for the k parameters keeps the t family from winning on normal samples.
        """
        return len(self.parameters) * math.log(self.size) - 2 * self.log_likelihood

    def density(self, errors: Floats) -> Floats:
        with np.errstate(all="ignore"):  # outside the support
            value = self.family.log_density(self._standard(errors), np.array(self.estimate.shape))
        return np.nan_to_num(np.exp(value[0])) / self.estimate.scale

    def cdf(self, errors: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return self.family.cdf(self._standard(errors), *self.estimate.shape)

    def quantile(self, levels: Floats) -> Floats:
        standard = self.family.quantile(levels, *self.estimate.shape)
        return self.estimate.location + self.estimate.scale * standard

    def _standard(self, errors: Floats) -> Floats:
        return (errors - self.estimate.location) / self.estimate.scale


def why_unfittable(ordered: Floats) -> str | None:
    """Why no density can describe a sorted sample, or None if one can."""
    if len(ordered) < _MIN_SAMPLE:
        return "too few errors for a distribution"
    low, high = _quartiles(ordered)
    if high - low < _MIN_SPREAD:
        return "almost no spread"
    run = int(_MAX_TIED_SHARE * len(ordered))
    if (ordered[run:] - ordered[:-run]).min() < 1e-6 * (high - low):
        return "over a quarter of the errors are equal"
    return None


def fit_families(ordered: Floats) -> list[Fit]:
    """Fit every family by maximum likelihood.

    Args:
        ordered: Ascending errors [% of scale], shaped (n,), for which `why_unfittable` gives None.

    Returns:
        Six fits, lowest BIC first.
    """
    fits = [Fit(family, family.estimate(ordered), len(ordered)) for family in FAMILIES]
    return sorted(fits, key=lambda fit: fit.bic)


def _quartiles(ordered: Floats) -> tuple[float, float]:
    return ordered[len(ordered) // 4], ordered[3 * len(ordered) // 4]


def _normal(z: Floats, shape: Floats) -> Sequence[Floats]:
    return -(z * z + math.log(2 * math.pi)) / 2, -z


def _fit_normal(ordered: Floats) -> Estimate:
    deviation = float(ordered.std())
    log_likelihood = -len(ordered) * (math.log(2 * math.pi * deviation**2) + 1) / 2
    return Estimate(float(ordered.mean()), deviation, (), log_likelihood)


def _logistic(z: Floats, shape: Floats) -> Sequence[Floats]:
    size = np.abs(z)
    odds = np.exp(-size)
    return -size - 2 * np.log1p(odds), np.copysign((1 - odds) / (1 + odds), -z)


def _fit_logistic(ordered: Floats) -> Estimate:
    median = ordered[len(ordered) // 2]
    scale = np.abs(ordered - median).mean() / math.log(4)
    return maximise_likelihood(ordered, _logistic, median, scale)


def _t(z: Floats, shape: Floats) -> Sequence[Floats]:
    """The shape is 1 / degrees of freedom, in which the likelihood is nearly quadratic."""
    nu = 1 / shape[0]
    log_term, weight = np.log1p(z * z / nu), (nu + 1) / (nu + z * z)
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.pi * nu) / 2
    constant_slope = special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - 1 / nu
    by_nu = (constant_slope - log_term + weight * z * z / nu) / 2
    return constant - (nu + 1) / 2 * log_term, -weight * z, -nu * nu * by_nu


def _fit_t(ordered: Floats) -> Estimate:
    low, high = _quartiles(ordered)
    median = ordered[len(ordered) // 2]
    return maximise_likelihood(ordered, _t, median, (high - low) / 1.5, [0.25], [(1e-3, 2.0)])


def _extreme_value(z: Floats, shape: Floats) -> Sequence[Floats]:
    """The Gumbel distribution of minima, with a long left tail. The GEV covers that of maxima."""
    growth = np.exp(z)
    return z - growth, 1 - growth


def _gumbel_start(ordered: Floats) -> tuple[float, float]:
    """A starting location and scale near the moment estimates, wide enough to avoid overflow."""
    scale = max(ordered.std() * math.sqrt(6) / math.pi, (ordered[-1] - ordered.mean()) / 6)
    return ordered[-1] + scale * math.log(np.exp((ordered - ordered[-1]) / scale).mean()), scale


def _fit_extreme_value(ordered: Floats) -> Estimate:
    return maximise_likelihood(ordered, _extreme_value, *_gumbel_start(ordered))


def _gev(z: Floats, shape: Floats) -> Sequence[Floats]:
    """A positive shape k means a heavy right tail, as in MATLAB. SciPy's c is -k."""
    k = shape[0] if abs(shape[0]) > 1e-7 else 1e-7
    reduced = np.log1p(k * z) / k
    by_reduced = np.exp(-reduced) - 1 - k
    stretch = 1 / (1 + k * z)
    value = -(1 + k) * (reduced + 1) - by_reduced
    return value, by_reduced * stretch, by_reduced * (z * stretch - reduced) / k - reduced


def _fit_gev(ordered: Floats) -> Estimate:
    mirrored, scale = _gumbel_start(-ordered[::-1])
    # From k = -1 down, the likelihood has no maximum.
    return maximise_likelihood(ordered, _gev, -mirrored, scale, [0.0], [(-0.9, 2.0)])


def _gev_cdf(z: Floats, k: float) -> Floats:
    reduced = np.log1p(np.maximum(k * z, -1)) / k if k else z
    return np.exp(-np.exp(-reduced))


FAMILIES = (
    Family("normal", _fit_normal, _normal, special.ndtr, special.ndtri),
    Family("logistic", _fit_logistic, _logistic, special.expit, special.logit),
    Family(
        "t",
        _fit_t,
        _t,
        lambda z, inverse: special.stdtr(1 / inverse, z),
        lambda level, inverse: special.stdtrit(1 / inverse, level),
        lambda inverse: {"nu": 1 / inverse},
    ),
    Family(
        "stable",
        stable.fit_stable,
        stable.log_density,
        stable.cdf,
        stable.quantile,
        lambda alpha, beta: {"alpha": alpha, "beta": beta},
    ),
    Family(
        "extreme_value",
        _fit_extreme_value,
        _extreme_value,
        lambda z: -np.expm1(-np.exp(z)),
        lambda level: np.log(-np.log1p(-level)),
    ),
    Family(
        "gev",
        _fit_gev,
        _gev,
        _gev_cdf,
        lambda level, k: -special.boxcox(-np.log(level), -k),
        lambda k: {"k": k},
    ),
)
