"""Standardise features, and stand in for missing ones with what the others imply."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ....base.arrays import Floats, Rows

_SAMPLE = 10_000
_ROUNDS = 4
_NOISE = 0.02  # added to each variance, to keep nearly equal features well conditioned


@dataclass(frozen=True)
class Completion:
    """A normal distribution of the features, whose conditional mean fills any gap.

    It needs no example of an input being missing, so every member answers for any gap.
    """

    low: Floats
    high: Floats
    mean: Floats
    deviation: Floats
    precision: Floats

    @classmethod
    def fitted(cls, features: Floats) -> Self:
        """Fit by expectation maximisation. Give it only `usable_columns`."""
        sample = features[:: len(features) // _SAMPLE + 1]
        mean, deviation = np.transpose([(np.nanmean(c), np.nanstd(c)) for c in features.T])
        standard = (sample - mean) / deviation
        gaps = list(_gaps(np.isnan(standard)))
        precision = identity = np.eye(features.shape[1])
        for _ in range(_ROUNDS if gaps else 1):
            uncertainty = np.zeros_like(identity)
            for rows, missing in gaps:
                _fill(standard, rows, missing, precision)
                block = np.ix_(missing, missing)
                uncertainty[block] += len(rows) * np.linalg.inv(precision[block])
            covariance = (standard.T @ standard + uncertainty) / len(standard)
            precision = np.linalg.inv(covariance + _NOISE * identity)
        low, high = np.nanmin(features, axis=0), np.nanmax(features, axis=0)
        return cls(low, high, mean, deviation, precision)

    def complete(self, features: Floats) -> None:
        """Change features, in place, to standard scores without gaps, within the training range."""
        np.clip(features, self.low, self.high, out=features)
        features -= self.mean
        features /= self.deviation
        for rows, missing in _gaps(np.isnan(features)):
            _fill(features, rows, missing, self.precision)


def usable_columns(features: Floats) -> Rows:
    """The features that vary, and are known often enough to learn from."""
    extent = np.fmax.reduce(features) - np.fmin.reduce(features)
    return np.flatnonzero((np.isfinite(features).mean(axis=0) > 0.02) & (extent > 1e-6))


def _gaps(missing: NDArray[np.bool_]) -> Iterator[tuple[Rows, NDArray[np.bool_]]]:
    """Each pattern of missing columns, with the rows that have it."""
    rows = np.flatnonzero(missing.any(axis=1))
    if len(rows):
        packed = np.packbits(missing[rows], axis=1)
        order = np.lexsort(packed.T)
        changes = np.flatnonzero((packed[order[1:]] != packed[order[:-1]]).any(axis=1)) + 1
        for alike in np.split(rows[order], changes):
            yield alike, missing[alike[0]]


def _fill(standard: Floats, rows: Rows, missing: NDArray[np.bool_], precision: Floats) -> None:
    known = np.where(missing, 0.0, standard[rows])
    coupling = precision[missing]
    implied = -np.linalg.solve(coupling[:, missing], coupling @ known.T)
    standard[np.ix_(rows, missing)] = implied.T
