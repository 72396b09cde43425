"""Kernel density estimates, computed by binning so that thousands of them are cheap."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ..base.arrays import Floats

# By name: the half-width of the support, and the unscaled height. Each kernel has variance 1, so
# the same bandwidth gives the same smoothing.
KERNELS: dict[str, tuple[float, Callable[[Floats], Floats]]] = {
    "gaussian": (5.0, lambda u: np.exp(-u * u / 2)),
    "epanechnikov": (math.sqrt(5), lambda u: 5 - u * u),
    "triangle": (math.sqrt(6), lambda u: math.sqrt(6) - np.abs(u)),
    "box": (math.sqrt(3), np.ones_like),
}
_BINS_PER_BANDWIDTH = 12
_MARGIN = 62  # [bins]; more than the half-width of any kernel


@cache
def _bin_masses(kernel: str) -> Floats:
    half_width, height = KERNELS[kernel]
    bins = math.ceil(half_width * _BINS_PER_BANDWIDTH)
    u = (
        np.arange(-bins, bins + 1)[:, None] + np.linspace(-0.495, 0.495, 100)
    ) / _BINS_PER_BANDWIDTH
    masses = np.where(np.abs(u) < half_width, height(u), 0).sum(axis=1)
    return masses / masses.sum()


class KernelDensity:
    """A kernel density estimate, with Silverman's (1986) rule for the bandwidth.

    Args:
        ordered: Ascending errors [% of scale], shaped (n,). Their quartiles must differ.
        kernel: A key of `KERNELS`.
    """

    def __init__(self, ordered: Floats, kernel: str) -> None:
        size = len(ordered)
        spread = min(ordered.std(), (ordered[3 * size // 4] - ordered[size // 4]) / 1.349)
        self.name = f"kernel_{kernel}"
        self.bandwidth = float(0.9 * spread * size**-0.2)  # Silverman's rule
        self._sample, self._kernel = ordered, _bin_masses(kernel)
        self._width = self.bandwidth / _BINS_PER_BANDWIDTH
        # Gaps wider than any kernel are shortened, so a far outlier adds only a few bins.
        gaps = np.minimum(np.diff(ordered, prepend=ordered[0]) / self._width, 2 * _MARGIN)
        position = _MARGIN + gaps.cumsum()
        left = position.astype(np.intp)
        bins = left[-1] + _MARGIN + 1
        counts = np.bincount(left, left + 1 - position, bins)
        counts += np.bincount(left + 1, position - left, bins)
        self._masses = np.convolve(counts / size, self._kernel, "same")
        nearest = np.searchsorted((position[1:] + position[:-1]) / 2, np.arange(bins))
        self._centres = ordered[nearest] + (np.arange(bins) - position[nearest]) * self._width

    @property
    def parameters(self) -> dict[str, float]:
        return {"bandwidth": self.bandwidth}

    @property
    def log_likelihood(self) -> float:
        return float(np.log(self.density(self._sample)).sum())

    @property
    def bic(self) -> float:
        """The BIC. The number of parameters is the sum of each error's share in its own density."""
        size = len(self._sample)
        own = self._kernel.max() / (size * self._width) / self.density(self._sample)
        return float(own.sum()) * math.log(size) - 2 * self.log_likelihood

    def density(self, errors: Floats) -> Floats:
        return np.interp(errors, self._centres, self._masses) / self._width

    def cdf(self, errors: Floats) -> Floats:
        return np.interp(errors, self._centres + self._width / 2, self._masses.cumsum())

    def quantile(self, levels: Floats) -> Floats:
        return np.interp(levels, self._masses.cumsum(), self._centres + self._width / 2)
