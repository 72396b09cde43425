"""Amounts whose interval the stamps leave open, so that no rate can be made of them.

A gap longer than the logging interval means lost rows, or that the interval has grown. A rate is
right either way, but an amount divided by the old interval would be several times too high.
"""

import numpy as np
from numpy.typing import NDArray

from ...site.source import Label
from ..text.dates import DAY, HOUR
from ..times.intervals import JITTER, RUN_FOR_LONGER, steadied
from ..times.stamps import Times
from .series import Series

Mask = NDArray[np.bool_]

_SUSPICIOUS_RUN = 3  # equal gaps, which lost rows seldom make
_NEIGHBOURS = 3  # on each side


def of_unknown_length(amounts: Series, label: Label, counter: bool) -> Mask:
    """Which rows may cover another time than they were given. Runs come one after another."""
    if len(amounts) < 2 or (counter and label != "start"):
        return np.zeros(len(amounts), bool)
    lengths = amounts.end - amounts.start
    last = np.r_[(np.diff(amounts.known) != 0) & amounts.issued, True]
    first = np.roll(last, 1)
    # The most that each row can cover: up to the next stamp, or back to the one before.
    room = np.r_[np.diff(amounts.start), 0] if label == "start" else np.r_[0, np.diff(amounts.end)]
    # The row that lacks such a stamp has only its neighbour's gap to go by.
    outer = np.flatnonzero((last if label == "start" else first) & ~(first & last))
    room[outer] = room[outer + (-1 if label == "start" else 1)]
    room[first & last] = lengths[first & last]
    spare = room > lengths * (1 + JITTER)
    doubtful = np.zeros(len(amounts), bool)
    if label == "start":
        doubtful[outer] = (room[outer] < lengths[outer] * (1 - JITTER)) & (lengths[outer] < DAY)
    if spare.any():
        rows = np.flatnonzero(spare)
        stretch = np.cumsum(np.r_[False, (np.diff(rows) > 1) | last[rows[:-1]]])
        longest = np.clip(RUN_FOR_LONGER * lengths[rows], HOUR, DAY) * (1 + JITTER)
        unsettled = np.isin(stretch, stretch[last[rows]]) & (room[rows] <= longest)
        doubtful[rows] |= unsettled | _repeating(room[rows], stretch)
        if not counter:
            doubtful[rows] |= _swollen(np.abs(amounts.value) / lengths, spare, room / lengths)
    return doubtful


def _repeating(gaps: Times, stretch: NDArray[np.intp]) -> Mask:
    """Whether each stretch of long gaps has its shortest often enough to look like an interval."""
    gaps = steadied(gaps)
    shortest = np.minimum.reduceat(gaps, np.flatnonzero(np.r_[True, np.diff(stretch) > 0]))
    return np.bincount(stretch, gaps == shortest[stretch])[stretch] >= _SUSPICIOUS_RUN


def _swollen(rates: NDArray[np.float64], spare: Mask, ratios: NDArray[np.float64]) -> Mask:
    """Whether each row beside a gap fits its neighbours better if it covers the gap too."""
    rows, sound = np.flatnonzero(spare), np.flatnonzero(~spare)
    if not len(sound):
        return np.zeros(len(rows), bool)
    near = np.searchsorted(sound, rows)[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
    highest = rates[sound[np.clip(near, 0, len(sound) - 1)]].max(axis=1)
    return (highest > 0) & (rates[rows] > highest * np.sqrt(ratios[rows]))
