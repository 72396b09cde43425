"""Quantiles of a sample of errors, by each of the methods that an audit compares."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..base.arrays import Floats, Rows
from .families import Fit, fit_families, why_unfittable
from .kernels import KERNELS, KernelDensity

METHODS = ("bootstrap", "best_fit", *(f"kernel_{kernel}" for kernel in KERNELS))
RESAMPLES = 1000


@lru_cache(maxsize=128)
def _resampled_ranks(size: int, levels: tuple[float, ...]) -> Rows:
    """Where in a sorted sample each resample finds its quantiles, shaped (levels, RESAMPLES).

    The k-th smallest of n uniform draws follows Beta(k, n + 1 - k), so no resample need be built
    or sorted. With k = level (n + 1), a new error falls below it with probability `level`.
    """
    rank = np.array(levels)[:, None] * (size + 1)
    draws = np.random.default_rng(0).beta(rank, size + 1 - rank, (len(levels), RESAMPLES))
    return np.minimum(draws * size, size - 1).astype(np.int64)


def bootstrap_quantiles(ordered: Floats, levels: Floats) -> Floats:
    """Bootstrap estimates of quantiles: the mean of each over 1000 resamples, with a fixed seed.

    Args:
        ordered: Ascending values, shaped (n,), with n at least 1.
        levels: Probabilities above 0 and below 1, shaped (levels,).

    Returns:
        Quantiles in the unit of `ordered`, shaped (levels,). They stay within the sample's range.
    """
    quantiles = ordered[_resampled_ranks(len(ordered), tuple(levels))]
    # The mean of equal values can differ from them by rounding, which would put them outside their
    # own interval.
    return np.clip(quantiles.mean(axis=1), quantiles.min(axis=1), quantiles.max(axis=1))


@dataclass(frozen=True)
class ErrorModels:
    """All distributions fitted to one sample. If there are none, `why_no_fits` says why."""

    ordered: Floats
    fits: list[Fit]  # best first
    kernels: list[KernelDensity]
    why_no_fits: str | None

    @classmethod
    def of(cls, errors: Floats) -> "ErrorModels":
        ordered = np.sort(errors)
        if why_no_fits := why_unfittable(ordered):
            return cls(ordered, [], [], why_no_fits)
        kernels = [KernelDensity(ordered, kernel) for kernel in KERNELS]
        return cls(ordered, fit_families(ordered), kernels, None)

    def quantiles(self, levels: Floats) -> Floats:
        """Shaped (METHODS, levels). Without fits, every method gives the bootstrap's quantiles."""
        bootstrap = bootstrap_quantiles(self.ordered, levels)
        if self.why_no_fits:
            return np.tile(bootstrap, (len(METHODS), 1))
        kernels = (kernel.quantile(levels) for kernel in self.kernels)
        return np.array([bootstrap, self.fits[0].quantile(levels), *kernels])
