"""The shape of a seasonal ARIMA model, and the region in which its coefficients are valid.

With B the backshift and T the period, the model is

    ar(B) seasonal_ar(B^T) (1 - B)^d (1 - B^T)^D y = ma(B) seasonal_ma(B^T) e

Coefficients have statsmodels' order and signs: an AR polynomial is 1 - c1 B - ..., and an MA
polynomial is 1 + c1 B + ....
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Floats

# Reflection coefficients stay below this, which keeps every root outside the unit circle.
MAX_REFLECTION = 0.999


@dataclass(frozen=True)
class Factor:
    """One of the model's four polynomials."""

    name: str
    span: slice  # of the vector of all coefficients
    spacing: int  # between its lags: 1, or the period
    sign: int  # of its coefficients in the polynomial

    @property
    def lags(self) -> range:
        return range(self.spacing, self.spacing * self.size + 1, self.spacing)

    @property
    def size(self) -> int:
        return self.span.stop - self.span.start

    def polynomial(self, coefficients: Floats) -> Floats:
        """Its terms by rising power of B, or of B^T."""
        return np.concatenate([[1.0], self.sign * coefficients[self.span]])

    def is_stable(self, coefficients: Sequence[float]) -> bool:
        """Whether it is stationary (AR) or invertible (MA), by the Schur-Cohn step-down test."""
        terms = [self.sign * value for value in coefficients[self.span]]
        while terms:
            reflection = terms.pop()
            if not abs(reflection) < MAX_REFLECTION:
                return False
            shrink = 1 - reflection * reflection
            pairs = zip(terms, reversed(terms), strict=True)
            terms = [(term - reflection * mirrored) / shrink for term, mirrored in pairs]
        return True


@dataclass(frozen=True)
class Order:
    """The orders of a SARIMA(p,d,q)(P,D,Q) model, and its period.

    Args:
        ar: p, the number of autoregressive (AR) coefficients.
        diff: d, the number of differences at lag 1.
        ma: q, the number of moving-average (MA) coefficients.
        seasonal_ar: P, the number of AR coefficients at multiples of the period.
        seasonal_diff: D, the number of differences at the lag of one period.
        seasonal_ma: Q, the number of MA coefficients at multiples of the period.
        period: The length of a season [values], 1 or more.

    >>> order = Order(1, 1, 2, 0, 1, 1, period=13)
    >>> str(order), order.names
    ('(1,1,2)(0,1,1)[13]', ['AR 1', 'MA 1', 'MA 2', 'seasonal MA 1'])
    """

    ar: int = 0
    diff: int = 0
    ma: int = 0
    seasonal_ar: int = 0
    seasonal_diff: int = 0
    seasonal_ma: int = 0
    period: int = 1

    def __post_init__(self) -> None:
        if min(astuple(self)) < 0 or self.period < 1:
            raise ValueError(f"{self}: orders cannot be negative, and the period must be 1 or more")

    def __str__(self) -> str:
        return "({},{},{})({},{},{})[{}]".format(*astuple(self))

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        """AR, MA, seasonal AR and seasonal MA."""
        ends = np.cumsum([0, self.ar, self.ma, self.seasonal_ar, self.seasonal_ma]).tolist()
        return (
            Factor("AR", slice(*ends[0:2]), 1, -1),
            Factor("MA", slice(*ends[1:3]), 1, 1),
            Factor("seasonal AR", slice(*ends[2:4]), self.period, -1),
            Factor("seasonal MA", slice(*ends[3:5]), self.period, 1),
        )

    @cached_property
    def differencing(self) -> Floats:
        """The terms of (1 - B)^d (1 - B^T)^D by rising power."""
        terms = np.ones(1)
        for lag in [1] * self.diff + [self.period] * self.seasonal_diff:
            terms = np.pad(terms, (0, lag)) - np.pad(terms, (lag, 0))
        return terms

    @property
    def names(self) -> list[str]:
        """What each coefficient is called."""
        return [f"{f.name} {number + 1}" for f in self.factors for number in range(f.size)]

    @property
    def size(self) -> int:
        """How many coefficients there are."""
        return self.factors[-1].span.stop

    @property
    def lost(self) -> int:
        """How many values at the start of a series are lost by differencing."""
        return len(self.differencing) - 1

    @property
    def longest_lag(self) -> int:
        """The longest lag [values] of the differencing or of any one polynomial."""
        return max(1, self.lost, *(factor.size * factor.spacing for factor in self.factors))

    def difference(self, values: Floats) -> Floats:
        """The differenced series, which is `lost` values shorter."""
        lags = np.flatnonzero(self.differencing)
        size = max(len(values) - self.lost, 0)
        shifted = (self.differencing[lag] * values[self.lost - lag :][:size] for lag in lags)
        return sum(shifted, np.zeros(size))


def from_reflections(reflections: Floats) -> tuple[Floats, Floats]:
    """The polynomial 1 + a1 B + ... + an B^n that has the given reflection coefficients.

    The Levinson recursion maps (-1, 1)^n onto exactly the stable polynomials (Monahan, 1984).

    Args:
        reflections: Each above -1 and below 1, shaped (n,).

    Returns:
        a1 to an, shaped (n,), and their Jacobian with respect to `reflections`, shaped (n, n).
    """
    size = len(reflections)
    terms, jacobian = np.zeros(size), np.zeros((size, size))
    for k, reflection in enumerate(reflections):
        jacobian[:k] += reflection * jacobian[:k][::-1]
        jacobian[:k, k], jacobian[k, k] = terms[:k][::-1], 1.0
        terms[:k] += reflection * terms[:k][::-1]
        terms[k] = reflection
    return terms, jacobian
