"""Which errors share one distribution: a cell is a time of day and a range of steps."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.arrays import Rows

MIN_DAYS = 3
# Errors grow fastest at short leads, so each range is three times as long as the one before.
_STEP_RANGE_ENDS = 3 ** np.arange(12)
# A range of steps needs this many times `min_targets`, since smaller samples give noisier bounds.
_STEP_RANGE_FACTOR = 2.5
_MINUTES_PER_DAY = 1440


@dataclass(frozen=True)
class Cell:
    """A group of errors, as positions in one model's pairs.

    `own` holds the errors of this time of day and these steps. `sample` holds those that are
    fitted: `own`, plus nearby times of day if `own` is too small. `basis` says which, for the user.
    """

    minute: int  # of the local day, at which the targets start
    steps: tuple[int, int] | None  # first and last; None where all leads are pooled
    own: Rows
    sample: Rows
    basis: str

    @property
    def steps_label(self) -> str:
        if self.steps is None:
            return "all"
        first, last = self.steps
        return str(first) if first == last else f"{first} to {last}"


def clock(minute: int) -> str:
    """A minute of the day as HH:MM."""
    return f"{minute // 60:02d}:{minute % 60:02d}"


def minutes_apart(minutes: np.ndarray, others: np.ndarray | int) -> np.ndarray:
    """The distance between times of day, around midnight where that is shorter."""
    distance = np.abs(minutes - others)
    return np.minimum(distance, _MINUTES_PER_DAY - distance)


def min_targets(coverage: float) -> int:
    """The fewest target intervals that give two expected errors beyond each bound.

    With fewer, the bootstrap's coverage is too low.

    Args:
        coverage: Of the prediction interval, as a share below 1.

    >>> min_targets(0.9)
    40
    """
    return math.ceil(round(4 / (1 - coverage), 6))


def why_no_cells(pairs: pd.DataFrame, coverage: float) -> str | None:
    """Why these errors cannot support an interval even when all are pooled, or None."""
    days, targets = pairs["day"].nunique(), pairs["start"].nunique()
    if days >= MIN_DAYS and targets >= min_targets(coverage):
        return None
    return (
        f"a {100 * coverage:g} % interval needs at least {min_targets(coverage)} scored "
        f"target times on {MIN_DAYS} days, and there are {targets} on {days} day{'s' * (days != 1)}"
    )


def make_cells(pairs: pd.DataFrame, coverage: float) -> list[Cell]:
    """Group errors by time of day, and also by range of steps where there are enough.

    Sizes are counted in target intervals, since forecasts of one interval have similar errors.

    Args:
        pairs: `Matched.pairs`, for which `why_no_cells` gives None.
        coverage: Of the prediction intervals, as a share.

    Returns:
        In order of the time of day: a cell for all steps, then none or several for ranges of steps.
    """
    minutes, steps = pairs["minute"].to_numpy(), pairs["step"].to_numpy()
    targets, days = pd.factorize(pairs["start"])[0], pd.factorize(pairs["day"])[0]
    minimum = min_targets(coverage)
    slots = np.unique(minutes)
    cells = []
    for minute in slots.tolist():
        distance = minutes_apart(minutes, minute)
        for radius in np.unique(minutes_apart(slots, minute)):
            sample = np.flatnonzero(distance <= radius)
            if _count(targets[sample]) >= minimum and _count(days[sample]) >= MIN_DAYS:
                break
        own = np.flatnonzero(distance == 0)
        basis = f"few errors: pooled with those up to {radius} min away" if radius else "own errors"
        cells.append(Cell(minute, None, own, sample, basis))
        ranges = [] if radius else _step_ranges(own, steps, targets, _STEP_RANGE_FACTOR * minimum)
        if len(ranges) > 1:
            for rows in ranges:
                span = int(steps[rows].min()), int(steps[rows].max())
                cells.append(Cell(minute, span, rows, rows, basis))
    return cells


def _count(codes: Rows) -> int:
    return len(np.unique(codes))


def _step_ranges(rows: Rows, steps: Rows, targets: Rows, minimum: float) -> list[Rows]:
    """Rows by range of steps. A range with too few joins the next, or else the one before."""
    range_index = np.searchsorted(_STEP_RANGE_ENDS, steps[rows])
    ranges: list[Rows] = []
    pending = rows[:0]
    for index in np.unique(range_index):
        pending = np.r_[pending, rows[range_index == index]]
        if _count(targets[pending]) >= minimum:
            ranges.append(pending)
            pending = rows[:0]
    return [*ranges[:-1], np.r_[ranges[-1], pending]] if ranges else []
