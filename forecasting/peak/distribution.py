"""A joint distribution of the coming months, and what is read from it."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from ..models.forecaster import QUANTILES
from ..models.table import QUANTILE_COLUMNS
from .months import YEAR, Past

_NORMAL_QUANTILES = np.array([NormalDist().inv_cdf(level) for level in QUANTILES])
_SAMPLES = 10_000
_MIN_VARIANCE = 1e-18


@dataclass(frozen=True)
class JointNormal:
    """The joint normal distribution of demand, or of its logarithm, in consecutive months.

    Attributes:
        mean: Shaped (months,).
        covariance: Shaped (months, months).
        logarithmic: Whether those two describe log demand. Either way, `median`, `quantiles` and
            `paths` are in the site's unit, and never negative.
    """

    mean: Floats
    covariance: Floats
    logarithmic: bool = True

    @property
    def median(self) -> Floats:
        return self._demand(self.mean)

    @property
    def quantiles(self) -> Floats:
        """Shaped (months, QUANTILES)."""
        return self._demand(self.mean[:, None] + self.spread[:, None] * _NORMAL_QUANTILES)

    @property
    def spread(self) -> Floats:
        """Each month's standard deviation, on the scale of `mean`."""
        return np.sqrt(np.maximum(np.diag(self.covariance), _MIN_VARIANCE))

    def with_spread(self, spread: Floats) -> Self:
        """Other standard deviations, with the same correlations."""
        factor = spread / self.spread
        return replace(self, covariance=self.covariance * np.outer(factor, factor))

    def then(self, other: Self, later: NDArray[np.bool_]) -> Self:
        """These months, except that the `later` ones and all correlations are the other's."""
        joined = other.with_spread(np.where(later, other.spread, self.spread))
        return replace(joined, mean=np.where(later, other.mean, self.mean))

    def z_scores(self, demand: Floats) -> Floats:
        """The absolute distance of each month's demand from the mean [standard deviations]."""
        return np.abs((np.log(demand) if self.logarithmic else demand) - self.mean) / self.spread

    def paths(self, count: int, seed: int) -> Floats:
        """Joint samples, shaped (count, months)."""
        # The symmetric root is unique, so a seed gives the same paths with any LAPACK.
        variances, axes = np.linalg.eigh(self.covariance)
        root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        noise = np.random.default_rng(seed).standard_normal((count, len(self.mean)))
        return self._demand(self.mean + noise @ root)

    def _demand(self, values: Floats) -> Floats:
        return np.exp(values) if self.logarithmic else np.maximum(values, 0)


def yearly_peaks(joint: JointNormal, months: Rows, past: Past, seed: int) -> pd.DataFrame:
    """The distribution of each calendar year's highest month, from 10,000 joint samples.

    Its median tends to be above the highest monthly forecast, since any of several months may be
    the highest.

    Args:
        joint: The distribution of the months to forecast.
        months: Their month numbers, shaped (months,).
        past: Measured months. Those of the same year count towards its peak.
        seed: Of the samples.

    Returns:
        A row per year, with the columns that docs/peak.md lists, except `unit`. Peaks are in the
        site's unit.
    """
    paths = joint.paths(_SAMPLES, seed)
    rows = []
    for year in np.unique(months // YEAR):
        ahead, behind = months // YEAR == year, past.months // YEAR == year
        measured = np.broadcast_to(past.demand[behind], (_SAMPLES, behind.sum()))
        samples = np.hstack([measured, paths[:, ahead]])
        quantiles = np.quantile(samples.max(axis=1), QUANTILES)
        peak_counts = np.bincount(
            np.r_[past.months[behind], months[ahead]][samples.argmax(axis=1)] % YEAR
        )
        rows.append(
            {
                "year": 1970 + int(year),
                "months_measured": int(behind.sum()),
                "months_forecast": int(ahead.sum()),
                "complete": samples.shape[1] == YEAR,
                "forecast": quantiles[QUANTILES.index(0.5)],
                **dict(zip(QUANTILE_COLUMNS, quantiles, strict=True)),
                "likeliest_month": int(peak_counts.argmax()) + 1,
            }
        )
    return pd.DataFrame(rows)
