"""The stable distributions in Nolan's S0 form, with a fast maximum-likelihood fit.

The density is the Fourier transform of the characteristic function. That function is close to a
polynomial on each of a few panels, and a polynomial's transform is known exactly (Filon's method).
So one fixed matrix turns it into the density on a fixed grid, for any shape. Unlike an FFT, this
has no aliasing of the heavy tails into the centre.
"""

from functools import cache

import numpy as np
from scipy.special import spherical_jn

from ..base.arrays import Floats
from .likelihood import Estimate, maximise_likelihood

BOUNDS = ((0.5, 2.0), (-1.0, 1.0))  # of alpha and beta

_PANEL_EDGES = np.r_[
    0, 1e-8, 1e-6, 1e-5, np.geomspace(1e-4, 1, 11), np.geomspace(1.4, 40, 11), 52:450:12
]  # fmt: skip
_PANEL_NODES = 12
# The grid is even in asinh(z) and reaches |z| = 1,000. A power law continues it.
_SPACING, _HALF = 0.025, 304
_GRID = np.arange(-_HALF, _HALF + 1) * _SPACING
_Z = np.sinh(_GRID)
_FLOOR = 1e-11 / (1 + _Z**2)  # lighter tails than this are lost in rounding
# The cubic through four evenly spaced values, in powers of the position between the middle two.
_CUBIC = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0], increasing=True))


@cache
def _quadrature() -> tuple[Floats, Floats, Floats]:
    """Nodes t, and the real and imaginary weights of (1/pi) int exp(-izt) g(t) dt for z >= 0."""
    nodes, weights = np.polynomial.legendre.leggauss(_PANEL_NODES)
    degree = np.arange(_PANEL_NODES)
    projection = np.polynomial.legendre.legvander(nodes, degree[-1]).T * weights
    half = np.diff(_PANEL_EDGES)[:, None] / 2
    middle = _PANEL_EDGES[:-1, None] + half
    z = _Z[_HALF:, None, None]
    # The transform of the Legendre polynomial of degree n is 2 (-i)^n j_n (DLMF 18.17.19).
    moments = (2 * degree + 1) * (-1j) ** degree * spherical_jn(degree, z * half)
    matrix = (moments @ projection * half * np.exp(-1j * z * middle)).reshape(len(z), -1).T / np.pi
    return (middle + half * nodes).ravel(), matrix.real.copy(), matrix.imag.copy()


def _transform(functions: np.ndarray) -> Floats:
    """The real part of each row's transform, on the whole grid."""
    _, real, imaginary = _quadrature()
    used = functions.shape[1]
    even = np.ascontiguousarray(functions.real) @ real[:used]
    odd = np.ascontiguousarray(functions.imag) @ imaginary[:used]
    return np.concatenate([(even + odd)[:, :0:-1], even - odd], axis=1)


def _characteristic(alpha: float, beta: float) -> np.ndarray:
    """The characteristic function and its derivatives by alpha and beta, until it is near 0."""
    t = _quadrature()[0]
    t = t[: np.searchsorted(t, 45 ** (1 / alpha))]
    log_t = np.log(t)
    excess = alpha - 1 if abs(alpha - 1) > 1e-6 else 1e-6  # S0 is continuous across alpha = 1
    growth = np.expm1(excess * log_t)
    power = t * (1 + growth)
    cotangent = 1 / np.tan(np.pi / 2 * excess)
    phase = t * growth * cotangent
    phase_slope = power * log_t * cotangent - np.pi / 2 * t * growth * (1 + cotangent**2)
    function = np.exp(-power - 1j * beta * phase)
    by_alpha = -power * log_t - 1j * beta * phase_slope
    return np.array([function, function * by_alpha, function * -1j * phase])


def log_density(z: Floats, shape: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The log density and its derivatives.

    Args:
        z: Standardised values, (x - location) / scale, shaped (n,).
        shape: alpha and beta, within `BOUNDS`.

    Returns:
        The log density, and its derivatives with respect to z, alpha and beta, each shaped (n,).
        The density has a small positive floor, so the results are always finite.
    """
    alpha, beta = shape
    table = _transform(_characteristic(alpha, beta))
    density = np.maximum(table[0], 0) + _FLOOR
    table /= density
    table[0] = np.log(density)

    u = np.arcsinh(z)
    inside = np.minimum(np.maximum(u, _GRID[1]), _GRID[-3])
    beyond = np.abs(u - inside)
    position = (inside - _GRID[1]) / _SPACING
    cell = position.astype(np.intp)
    x = position - cell
    windows = np.array([table[:, :-3], table[:, 1:-2], table[:, 2:-1], table[:, 3:]])
    a, b, c, d = (_CUBIC @ windows.reshape(4, -1)).reshape(windows.shape).take(cell, axis=2)
    value, by_alpha, by_beta = a + x * (b + x * (c + x * d))
    slope = (b[0] + x * (2 * c[0] + 3 * x * d[0])) / _SPACING
    slope = np.where(beyond > 0, -(1 + alpha) * np.sign(z), slope) / np.sqrt(1 + z * z)
    return value - (1 + alpha) * beyond, slope, by_alpha - beyond, by_beta


def _cumulative(alpha: float, beta: float) -> Floats:
    """The distribution function on the grid: Gil-Pelaez's formula, with a Cauchy term split off."""
    t = _quadrature()[0]
    difference = -np.exp(-t).astype(complex)
    function = _characteristic(alpha, beta)[0]
    difference[: len(function)] += function
    values = 0.5 + np.arctan(_Z) / np.pi + _transform(1j * difference[None] / t)[0]
    return np.maximum.accumulate(np.clip(values, 1e-12, 1 - 1e-12))


def cdf(z: Floats, alpha: float, beta: float) -> Floats:
    """The cumulative distribution function.

    Args:
        z: Standardised values, (x - location) / scale, of any shape.
        alpha: The tail index, 0.5 to 2. 2 is the normal distribution with variance 2.
        beta: The skewness, -1 to 1.

    Returns:
        The probability of a value up to each z.

    >>> cdf(np.array([0.0, 1.0]), 1.0, 0.0).round(3)  # the Cauchy distribution
    array([0.5 , 0.75])
    """
    u = np.arcsinh(z)
    inside = np.interp(u, _GRID, _cumulative(alpha, beta))
    decay = np.exp(-alpha * np.maximum(np.abs(u) - _GRID[-1], 0))
    return np.where(u < 0, inside * decay, 1 - (1 - inside) * decay)


def quantile(level: Floats, alpha: float, beta: float) -> Floats:
    """The inverse of `cdf`.

    Args:
        level: Probabilities above 0 and below 1, of any shape.
        alpha: The tail index, 0.5 to 2.
        beta: The skewness, -1 to 1.

    Returns:
        Standardised values.
    """
    table = _cumulative(alpha, beta)
    below = np.maximum(np.log(table[0] / level), 0)
    above = np.maximum(np.log((1 - table[-1]) / (1 - level)), 0)
    return np.sinh(np.interp(level, table, _GRID) + (above - below) / alpha)


def fit_stable(sample: Floats) -> Estimate:
    """Fit a stable distribution by maximum likelihood.

    Args:
        sample: Finite values in any order, shaped (n,). Its quartiles must differ.

    Returns:
        Location and scale [unit of the sample], and the shape (alpha, beta) within `BOUNDS`.
    """
    ordered = np.sort(sample)
    far_low, low, median, high, far_high = ordered[
        (np.array([0.05, 0.25, 0.5, 0.75, 0.95]) * len(sample)).astype(int)
    ]
    # The ratio of the 90 % range to the interquartile range gives a first alpha (McCulloch, 1986).
    ratio = (far_high - far_low) / (high - low)
    alpha = float(np.interp(ratio, [2.6, 3.15, 4.45, 6.31, 15.0], [1.8, 1.5, 1.2, 1.0, 0.7]))
    return maximise_likelihood(sample, log_density, median, (high - low) / 2, (alpha, 0.0), BOUNDS)
