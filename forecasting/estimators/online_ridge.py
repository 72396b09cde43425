"""Ridge regressions that learn one sample at a time, many side by side.

With H the features and y the targets, only the sums H'H and H'y are kept. The textbook recursion
keeps the inverse of H'H. Rounding makes that inverse asymmetric, and with forgetting it grows
without limit in directions where the data no longer varies. The sums have neither problem. The
ridge penalty is added at each solve, so it is never forgotten.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base.arrays import Floats


@dataclass(frozen=True)
class Sums:
    """Weighted sums of least squares. Leading axes number independent regressions."""

    gram: Floats  # (..., features, features)
    moment: Floats  # (..., features)

    @classmethod
    def zeros(cls, *shape: int) -> Self:
        """No samples yet. The last of `shape` is the number of features."""
        return cls(np.zeros((*shape, shape[-1])), np.zeros(shape))

    def plus(self, features: Floats, targets: Floats, weights: Floats, keep: float = 1.0) -> Self:
        """New sums, with samples added.

        Args:
            features: Shaped (..., samples, features).
            targets: Shaped (..., samples).
            weights: Of each sample, shaped (..., samples).
            keep: The forgetting factor, 0 to 1, by which the earlier sums are multiplied.
        """
        weighted = (features * weights[..., None]).swapaxes(-1, -2)
        gram, moment = weighted @ features, (weighted @ targets[..., None])[..., 0]
        gram += keep * self.gram
        return type(self)(gram, moment + keep * self.moment)

    def solve(self, ridge: float | Floats) -> Floats:
        """The coefficients, shaped (..., features). `ridge` may differ by feature."""
        return np.asarray(np.linalg.solve(self.ridged(ridge), self.moment[..., None])[..., 0])

    def ridged(self, ridge: float | Floats) -> Floats:
        """The Gram matrices with the ridge on their diagonals."""
        ridged, diagonal = self.gram.copy(), np.arange(self.gram.shape[-1])
        ridged[..., diagonal, diagonal] += ridge
        return ridged


class Recursion:
    """Recursive least squares, for a few samples that are not in the sums yet.

    Args:
        sums: Of the earlier samples, with one leading axis for the regressions.
        ridge: The ridge penalty, above 0.
        capacity: The most samples that `learn` will be given.
    """

    def __init__(self, sums: Sums, ridge: float, capacity: int) -> None:
        regressions, features = sums.moment.shape
        identity = np.broadcast_to(np.eye(features), sums.gram.shape)
        solved = np.linalg.solve(sums.ridged(ridge), np.dstack([identity, sums.moment]))
        self.path = [solved[..., -1]]  # the coefficients after 0, 1, 2 ... samples
        # The inverse is never rewritten: its rank-one corrections are kept beside it.
        self._inverse = solved[..., :-1]
        self._directions = np.empty((regressions, capacity, features))
        self._gains = np.empty((regressions, capacity, 1))

    def learn(self, features: Floats, target: float, weights: Floats) -> None:
        """One sample: features shaped (regressions, features), and each regression's weight."""
        count, column = len(self.path) - 1, features[..., None]
        earlier = self._directions[:, :count]
        overlap = (earlier @ column) * self._gains[:, :count]
        direction = (self._inverse @ column - earlier.swapaxes(1, 2) @ overlap)[..., 0]
        gain = weights / (1 + weights * np.vecdot(features, direction))
        error = target - np.vecdot(features, self.path[-1])
        self.path.append(self.path[-1] + (gain * error)[:, None] * direction)
        self._directions[:, count], self._gains[:, count, 0] = direction, gain
