"""A ridge regression per lead group, with one set of coefficients by day and one by night."""

from dataclasses import dataclass

import numpy as np

from ....base.arrays import Floats, Rows
from .pairs import group_similarity

_NIGHT_PENALTY = 0.2
_LEAD_SMOOTHING_WIDTH = 0.2
_FREE = 1e-6


@dataclass(frozen=True)
class RidgeInputs:
    standard: Floats  # (pairs, features)
    night_weight: Floats
    groups: Rows

    def terms(self, group: int) -> Floats:
        """The rows of one group: the features, the same times the night weight, and a constant."""
        own, count = np.flatnonzero(self.groups == group), self.standard.shape[1]
        terms = np.ones((2 * count + 1, len(own)))
        for place, column in enumerate(self.standard.T):  # faster: the table is column-major
            terms[place] = column[own]
        np.multiply(terms[:count], self.night_weight[own], out=terms[count:-1])
        return terms.T

    def predict(self, coefficients: Floats) -> Floats:
        values = np.empty(len(self.groups))
        for group in np.unique(self.groups):
            values[self.groups == group] = self.terms(group) @ coefficients[group]
        return values

    def fit(self, target: Floats, weights: Floats, penalties: Floats, starts: Rows) -> Floats:
        """Coefficients (groups, terms) under `penalties` (groups, features).

        Each group also learns, with less weight, from the groups next to it.
        """
        grams, moments = [], []
        for group in range(len(starts)):
            own, terms = self.groups == group, self.terms(group)
            weighted = terms.T * weights[own]
            grams.append(weighted @ terms)
            moments.append(weighted @ target[own])
        similarity = group_similarity(starts, _LEAD_SMOOTHING_WIDTH)
        diagonals = np.column_stack(
            [penalties, _NIGHT_PENALTY * penalties, np.full(len(starts), _FREE)]
        )
        systems = np.tensordot(similarity, grams, 1) + [np.diag(diagonal) for diagonal in diagonals]
        return np.linalg.solve(systems, (similarity @ moments)[..., None])[..., 0]
