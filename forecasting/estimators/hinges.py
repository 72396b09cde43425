"""The basis functions of a MARS model. They are plain arrays, and need no scikit-learn."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Rows


@dataclass(frozen=True)
class HingeBasis:
    """Terms that are products of hinges, max(0, sign * (x[variable] - knot)).

    Each array is shaped (terms, degree). A sign of 0 marks a factor that the term does not have,
    so the intercept is a row of zeros.
    """

    variables: Rows
    knots: Floats
    signs: Rows

    def __len__(self) -> int:
        return len(self.signs)

    def __getitem__(self, terms: Rows) -> "HingeBasis":
        return HingeBasis(self.variables[terms], self.knots[terms], self.signs[terms])

    def evaluate(self, inputs: Floats) -> Floats:
        """The terms' values, shaped (samples, terms), for inputs shaped (samples, variables)."""
        hinges = np.maximum(self.signs * (inputs[:, self.variables] - self.knots), 0)
        return np.where(self.signs == 0, 1.0, hinges).prod(axis=2)
