"""A ridge regression per band of steps, with one set of coefficients by day and one by night."""

from dataclasses import dataclass

import numpy as np

from ....base.arrays import Floats, Rows
from .pairs import band_similarity

_NIGHT_PENALTY = 0.2
_LEAD_SMOOTHING_WIDTH = 0.2
_FREE = 1e-6


@dataclass(frozen=True)
class RidgeInputs:
    standard: Floats  # (pairs, features)
    night_weight: Floats
    bands: Rows

    def terms(self, band: int) -> Floats:
        """The rows of one band: the features, the same times the night weight, and a constant."""
        own, count = np.flatnonzero(self.bands == band), self.standard.shape[1]
        terms = np.ones((2 * count + 1, len(own)))
        for place, column in enumerate(self.standard.T):  # faster: the table is column-major
            terms[place] = column[own]
        np.multiply(terms[:count], self.night_weight[own], out=terms[count:-1])
        return terms.T

    def predict(self, coefficients: Floats) -> Floats:
        values = np.empty(len(self.bands))
        for band in np.unique(self.bands):
            values[self.bands == band] = self.terms(band) @ coefficients[band]
        return values

    def fit(self, target: Floats, weights: Floats, penalties: Floats, starts: Rows) -> Floats:
        """Coefficients (bands, terms) under `penalties` (bands, features).

        Each band also learns, with less weight, from the bands next to it.
        """
        grams, moments = [], []
        for band in range(len(starts)):
            own, terms = self.bands == band, self.terms(band)
            weighted = terms.T * weights[own]
            grams.append(weighted @ terms)
            moments.append(weighted @ target[own])
        similarity = band_similarity(starts, _LEAD_SMOOTHING_WIDTH)
        diagonals = np.column_stack(
            [penalties, _NIGHT_PENALTY * penalties, np.full(len(starts), _FREE)]
        )
        systems = np.tensordot(similarity, grams, 1) + [np.diag(diagonal) for diagonal in diagonals]
        return np.linalg.solve(systems, (similarity @ moments)[..., None])[..., 0]
