"""Box and Jenkins's tools for choosing and checking a model, on series with missing values."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import periodogram
from scipy.special import chdtrc
from statsmodels.tsa.stattools import acf, levinson_durbin

from ...base.arrays import Floats
from .order import Order

# An autocorrelation function (ACF) decays slowly if it is still significant after this many
# seasons, or lags.
SLOW_SEASONS = 3
SLOW_LAGS = 4


def _centred(values: Floats) -> Floats:
    """Deviations from the mean. A missing value becomes 0, so that it adds nothing to a sum."""
    present = np.isfinite(values)
    return np.where(present, values - values[present].sum() / max(present.sum(), 1), 0.0)


def power_spectrum(values: Floats) -> tuple[Floats, Floats]:
    """Frequencies [cycles per value] above 0, and the periodogram at each."""
    frequencies, power = periodogram(_centred(values))
    return frequencies[1:], power[1:]


@dataclass(frozen=True)
class Correlogram:
    """A series' autocorrelations from lag 0."""

    acf: Floats
    pairs: Floats  # how many pairs of values each lag has

    @classmethod
    def of(cls, values: Floats, lags: int) -> "Correlogram":
        """A lag without pairs, and every lag of a constant series, has the correlation 0."""
        centred = np.pad(_centred(values), (0, lags))
        present = np.pad(np.isfinite(values), (0, lags))
        pairs = [
            np.count_nonzero(present[k:] & present[: len(present) - k]) for k in range(lags + 1)
        ]
        correlations = acf(centred, nlags=lags) if centred.any() else np.eye(1, lags + 1)[0]
        return cls(correlations, np.array(pairs, float))

    @property
    def pacf(self) -> Floats:
        return levinson_durbin(self.acf, len(self.acf) - 1, isacov=True)[2]

    @property
    def bound(self) -> float:
        """95 % of the correlations of white noise are smaller than this."""
        return float(1.96 / np.sqrt(max(self.pairs[0], 1)))

    def dies_slowly(self, spacing: int, count: int) -> bool:
        """Whether the first few multiples of a lag are all significantly above 0."""
        return bool((self.acf[spacing::spacing][:count] > self.bound).all())

    def ljung_box(self, lags: int, fitted: int) -> tuple[float, float]:
        """The Ljung-Box test that residuals are uncorrelated.

        Each lag is weighted by its own number of pairs, as in Stoffer and Toloi (1992).

        Args:
            lags: Lags 1 to this one are tested.
            fitted: The number of coefficients that were fitted.

        Returns:
            The statistic Q and its p-value. The p-value is NaN if no degree of freedom is left.
        """
        count, pairs, correlations = self.pairs[0], self.pairs[1 : lags + 1], self.acf[1 : lags + 1]
        seen = pairs > 0
        statistic = float(count * (count + 2) * np.sum(correlations[seen] ** 2 / pairs[seen]))
        degrees_of_freedom = int(seen.sum()) - fitted
        return statistic, float(
            chdtrc(degrees_of_freedom, statistic)
        ) if degrees_of_freedom > 0 else np.nan


def differenced_correlogram(values: Floats, weights: Floats, order: Order) -> Correlogram:
    """The ACF after an order's differences, over `SLOW_SEASONS` seasons and a few lags more."""
    differenced = order.difference(values)
    weighted = _centred(differenced) * np.sqrt(weights[order.lost :])
    lags = SLOW_SEASONS * order.period + SLOW_LAGS
    return Correlogram.of(np.where(np.isnan(differenced), np.nan, weighted), lags)


def suggest_differences(values: Floats, weights: Floats, period: int) -> Order:
    """Choose the differences from the ACF.

    Args:
        values: The series, shaped (n,), with NaN for a missing value.
        weights: As in `fit_conditional`.
        period: The length of a season [values].

    Returns:
        An order without coefficients. D is 1 if the ACF decays slowly from season to season. Then d
        is 1 if the ACF after that difference decays slowly from lag to lag.
    """
    plain = differenced_correlogram(values, weights, Order(period=period))
    seasonal = Order(seasonal_diff=int(plain.dies_slowly(period, SLOW_SEASONS)), period=period)
    slow = differenced_correlogram(values, weights, seasonal).dies_slowly(1, SLOW_LAGS)
    return Order(diff=int(slow), seasonal_diff=seasonal.seasonal_diff, period=period)
