"""Which errors share one distribution: a time of day and a band of lead times."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.arrays import Rows

MIN_DAYS = 3
# Errors grow fastest at short leads, so each band is three times as long as the one before.
_BAND_ENDS = 3 ** np.arange(12)
_BAND_TARGETS = 2.5  # times the least: a split by lead must be worth the noise that it adds
_MINUTES_PER_DAY = 1440


@dataclass(frozen=True)
class Cell:
    """Positions in one model's pairs. A cell with few errors borrows its neighbours' too."""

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
    """Enough for two errors beyond each bound. With fewer, the bootstrap covers too little."""
    return math.ceil(round(4 / (1 - coverage), 6))


def why_no_cells(pairs: pd.DataFrame, coverage: float) -> str | None:
    """Why these errors cannot support an interval even when all are pooled, or None."""
    days, targets = pairs["day"].nunique(), pairs["start"].nunique()
    if days >= MIN_DAYS and targets >= min_targets(coverage):
        return None
    return (
        f"a {100 * coverage:g} % interval needs at least {min_targets(coverage)} scored "
        f"target times on {MIN_DAYS} days, and there are {targets} on {days}"
    )


def make_cells(pairs: pd.DataFrame, coverage: float) -> list[Cell]:
    """For each time of day, a cell of all leads, and its lead bands if it can fill several.

    Size is counted in target times, since forecasts of one target share most of their error.
    """
    minutes, steps = pairs["minute"].to_numpy(), pairs["step"].to_numpy()
    targets, days = pd.factorize(pairs["start"])[0], pd.factorize(pairs["day"])[0]
    least = min_targets(coverage)
    slots = np.unique(minutes)
    cells = []
    for minute in slots.tolist():
        distance = minutes_apart(minutes, minute)
        for reach in np.unique(minutes_apart(slots, minute)):
            sample = np.flatnonzero(distance <= reach)
            if _count(targets[sample]) >= least and _count(days[sample]) >= MIN_DAYS:
                break
        own = np.flatnonzero(distance == 0)
        basis = f"few errors: pooled with those up to {reach} min away" if reach else "own errors"
        cells.append(Cell(minute, None, own, sample, basis))
        bands = [] if reach else _lead_bands(own, steps, targets, _BAND_TARGETS * least)
        if len(bands) > 1:
            for rows in bands:
                span = int(steps[rows].min()), int(steps[rows].max())
                cells.append(Cell(minute, span, rows, rows, basis))
    return cells


def _count(codes: Rows) -> int:
    return len(np.unique(codes))


def _lead_bands(rows: Rows, steps: Rows, targets: Rows, least: float) -> list[Rows]:
    """Rows by band of steps, with a thin band joined to the next, or else to the one before."""
    band = np.searchsorted(_BAND_ENDS, steps[rows])
    bands: list[Rows] = []
    waiting = rows[:0]
    for index in np.unique(band):
        waiting = np.r_[waiting, rows[band == index]]
        if _count(targets[waiting]) >= least:
            bands.append(waiting)
            waiting = rows[:0]
    return [*bands[:-1], np.r_[bands[-1], waiting]] if bands else []
