"""Ridge regressions that learn one sample at a time, many side by side.

Only the sums H'H and H'y are carried forward. The textbook recursion carries their inverse, which
drifts from symmetry and, with forgetting, grows without bound along directions that the data
stops exciting. Sums do neither, and the ridge is added afresh at each solve.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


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
        """These sums times `keep`, with samples shaped (..., samples, features) added."""
        weighted = (features * weights[..., None]).swapaxes(-1, -2)
        gram, moment = weighted @ features, (weighted @ targets[..., None])[..., 0]
        gram += keep * self.gram
        return type(self)(gram, moment + keep * self.moment)

    def solve(self, ridge: float | Floats) -> Floats:
        """The coefficients, shaped (..., features). `ridge` may differ by feature."""
        return np.linalg.solve(self._ridged(ridge), self.moment[..., None])[..., 0]

    def path(self, features: Floats, targets: Floats, weights: Floats, ridge: float) -> Floats:
        """The coefficients after 0, 1, 2 ... further samples, shaped (..., samples + 1, features).

        Each step is the recursive least-squares update, and no step reads a later sample.
        """
        count = features.shape[-2]
        known = np.concatenate([self.moment[..., None, :], features], axis=-2)
        solved = np.linalg.solve(self._ridged(ridge), known.swapaxes(-1, -2)).swapaxes(-1, -2)
        path, directions = np.empty(known.shape), np.empty(features.shape)
        path[..., 0, :] = solved[..., 0, :]
        gains = np.empty(features.shape[:-1])
        for i in range(count):
            sample, earlier = features[..., i, :], directions[..., :i, :]
            overlap = np.vecdot(earlier, sample[..., None, :]) * gains[..., :i]
            direction = solved[..., i + 1, :] - (overlap[..., None, :] @ earlier)[..., 0, :]
            gain = weights[..., i] / (1 + weights[..., i] * np.vecdot(sample, direction))
            error = targets[..., i] - np.vecdot(sample, path[..., i, :])
            path[..., i + 1, :] = path[..., i, :] + (gain * error)[..., None] * direction
            directions[..., i, :], gains[..., i] = direction, gain
        return path

    def _ridged(self, ridge: float | Floats) -> Floats:
        ridged, diagonal = self.gram.copy(), np.arange(self.gram.shape[-1])
        ridged[..., diagonal, diagonal] += ridge
        return ridged
