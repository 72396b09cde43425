"""Cross-validation of prediction intervals, on days that they were not fitted to."""

from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass

import numpy as np

from ..base.arrays import Floats, Rows
from ..scoring.metrics import interval_score
from .cells import Cell
from .quantiles import ErrorModels

FOLDS = 10


@dataclass(frozen=True)
class Tally:
    """Sums over `size` held-out errors, each shaped (METHODS, coverages)."""

    size: int
    below: Floats  # errors under the interval
    above: Floats
    width: Floats
    score: Floats  # at the first coverage only, so shaped (METHODS,)

    @classmethod
    def total(cls, tallies: Iterable["Tally"]) -> "Tally":
        sizes, *sums = zip(*map(astuple, tallies), strict=True)
        return cls(sum(sizes), *(np.sum(parts, axis=0) for parts in sums))

    @property
    def covered(self) -> Floats:
        """The share of errors inside the interval [%]."""
        return 100 * (self.size - self.below - self.above) / self.size


def bound_levels(coverages: Floats) -> Floats:
    """The quantile levels of central intervals: all lower bounds, then all upper bounds.

    >>> bound_levels(np.array([0.9, 0.5]))
    array([0.05, 0.25, 0.95, 0.75])
    """
    return np.r_[1 - coverages, 1 + coverages] / 2


def folds(cell: Cell, days: np.ndarray) -> Iterator[tuple[Rows, Rows]]:
    """Rows to fit to and rows to test on. Each fold is a block of consecutive whole days.

    Neighbouring days have similar weather, so random folds would give scores that are too good.
    """
    distinct = np.unique(days[cell.sample])
    for block in np.array_split(distinct, min(FOLDS, len(distinct))):
        held_out = (days >= block[0]) & (days <= block[-1])
        if held_out[cell.own].any():
            yield cell.sample[~held_out[cell.sample]], cell.own[held_out[cell.own]]


def cross_validate(cell: Cell, errors: Floats, days: np.ndarray, coverages: Floats) -> Tally:
    """Test each of a cell's errors once. Every fold fits and ranks the families again.

    Args:
        cell: Positions in `errors` and `days`.
        errors: All of a model's errors [% of scale], shaped (pairs,).
        days: The local day of each error, shaped (pairs,).
        coverages: Of the intervals to test, as shares. The interval score is for the first.
    """
    tallies = []
    for fitted, tested in folds(cell, days):
        bounds = ErrorModels.of(errors[fitted]).quantiles(bound_levels(coverages))
        lower, upper = np.split(bounds, 2, axis=1)
        new = errors[tested, None, None]
        tallies.append(
            Tally(
                size=len(new),
                below=(new < lower).sum(axis=0),
                above=(new > upper).sum(axis=0),
                width=len(new) * (upper - lower),
                score=interval_score(new[:, 0], lower[:, 0], upper[:, 0], coverages[0]).sum(axis=0),
            )
        )
    return Tally.total(tallies)
