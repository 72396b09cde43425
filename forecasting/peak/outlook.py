"""A joint distribution of the coming months, and what is read from it."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from ..forecaster import QUANTILES
from ..history import Floats, Rows
from ..table import QUANTILE_COLUMNS
from .months import YEAR, Past

_NORMAL_QUANTILES = np.array([NormalDist().inv_cdf(level) for level in QUANTILES])
_SAMPLES = 10_000


@dataclass(frozen=True)
class Outlook:
    """Demand in consecutive months: jointly normal, by default in its logarithm."""

    mean: Floats
    covariance: Floats
    logarithmic: bool = True

    @property
    def median(self) -> Floats:
        return self._demand(self.mean)

    @property
    def quantiles(self) -> Floats:
        """Shaped (months, QUANTILES)."""
        spread = np.sqrt(np.maximum(np.diag(self.covariance), 0))
        return self._demand(self.mean[:, None] + spread[:, None] * _NORMAL_QUANTILES)

    def paths(self, count: int, seed: int) -> Floats:
        """Joint samples, shaped (count, months)."""
        # The symmetric root is unique, so a seed gives the same paths with any LAPACK.
        variances, axes = np.linalg.eigh(self.covariance)
        root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        noise = np.random.default_rng(seed).standard_normal((count, len(self.mean)))
        return self._demand(self.mean + noise @ root)

    def _demand(self, values: Floats) -> Floats:
        return np.exp(values) if self.logarithmic else np.maximum(values, 0)


def fading_covariance(spread: Floats, correlation: float) -> Floats:
    """The covariance of errors whose correlation falls by one factor with each month apart."""
    steps = np.arange(len(spread))
    return np.outer(spread, spread) * correlation ** np.abs(steps[:, None] - steps)


def yearly_peaks(outlook: Outlook, months: Rows, past: Past, seed: int) -> pd.DataFrame:
    """The distribution of each calendar year's highest month, counting the months measured.

    It lies above the highest monthly forecast, since any of several months may turn out high.
    """
    paths = outlook.paths(_SAMPLES, seed)
    rows = []
    for year in np.unique(months // YEAR):
        ahead, behind = months // YEAR == year, past.months // YEAR == year
        measured = np.broadcast_to(past.demand[behind], (_SAMPLES, behind.sum()))
        samples = np.hstack([measured, paths[:, ahead]])
        quantiles = np.quantile(samples.max(axis=1), QUANTILES)
        wins = np.bincount(np.r_[past.months[behind], months[ahead]][samples.argmax(axis=1)] % YEAR)
        rows.append(
            {
                "year": 1970 + int(year),
                "months_measured": int(behind.sum()),
                "months_forecast": int(ahead.sum()),
                "complete": samples.shape[1] == YEAR,
                "forecast": quantiles[QUANTILES.index(0.5)],
                **dict(zip(QUANTILE_COLUMNS, quantiles, strict=True)),
                "likeliest_month": int(wins.argmax()) + 1,
            }
        )
    return pd.DataFrame(rows)
