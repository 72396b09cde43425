"""Amounts whose interval the stamps leave open, so that no rate can be made of them.

A gap longer than the logging interval means lost rows, or that the interval has grown. A rate is
right either way, but an amount divided by the old interval would be several times too high.
"""

import numpy as np
from numpy.typing import NDArray

from ...site.source import Label
from ..text.dates import DAY, HOUR
from ..times.intervals import JITTER, RUN_FOR_LONGER, rounded_gaps
from ..times.stamps import Times
from .series import Series

Mask = NDArray[np.bool_]

_SUSPICIOUS_RUN = 3  # equal gaps, which lost rows seldom make
_NEIGHBOURS = 3  # on each side


def of_unknown_length(amounts: Series, label: Label, counter: bool, stamps: Times) -> Mask:
    """Which rows may cover another time than they were given. Runs come one after another.

    `stamps` are those of all rows, also of rows whose amount is blank.
    """
    if len(amounts) < 2 or (counter and label != "start"):
        return np.zeros(len(amounts), bool)
    lengths = amounts.end - amounts.start
    last = np.r_[(np.diff(amounts.known) != 0) & amounts.issued, True]
    first = np.roll(last, 1)
    # The most that each row can cover: up to the next stamp, or back to the one before.
    longest_cover = (
        np.r_[np.diff(amounts.start), 0] if label == "start" else np.r_[0, np.diff(amounts.end)]
    )
    # The row that lacks such a stamp has only its neighbour's gap to go by.
    outer = np.flatnonzero((last if label == "start" else first) & ~(first & last))
    longest_cover[outer] = longest_cover[outer + (-1 if label == "start" else 1)]
    longest_cover[first & last] = lengths[first & last]
    before_gap = longest_cover > lengths * (1 + JITTER)
    unknown = np.zeros(len(amounts), bool)
    if label == "start":
        unknown[outer] = (longest_cover[outer] < lengths[outer] * (1 - JITTER)) & (
            lengths[outer] < DAY
        )
    if before_gap.any():
        rows = np.flatnonzero(before_gap)
        stretch = np.cumsum(np.r_[False, (np.diff(rows) > 1) | last[rows[:-1]]])
        longest = np.clip(RUN_FOR_LONGER * lengths[rows], HOUR, DAY) * (1 + JITTER)
        at_file_end = np.isin(stretch, stretch[last[rows]]) & (longest_cover[rows] <= longest)
        # A blank row beside an amount shows that the interval is still the same.
        beside_blank = (
            np.isin(amounts.end if label == "start" else amounts.start, stamps) & before_gap
        )
        beside_blank[outer] = beside_blank[outer + (-1 if label == "start" else 1)]
        unknown[rows] |= (at_file_end & ~beside_blank[rows]) | _repeating(
            longest_cover[rows], stretch
        )
        if not counter:
            # An amount that closes its interval may make up for blank rows before it.
            unknown[rows] |= ~(beside_blank[rows] & (label == "start")) & _covers_gap(
                np.abs(amounts.value) / lengths, before_gap, longest_cover / lengths
            )
    return unknown


def _repeating(gaps: Times, stretch: NDArray[np.intp]) -> Mask:
    """Whether each stretch of long gaps has its shortest often enough to look like an interval."""
    gaps = rounded_gaps(gaps)
    shortest = np.minimum.reduceat(gaps, np.flatnonzero(np.r_[True, np.diff(stretch) > 0]))
    return np.bincount(stretch, gaps == shortest[stretch])[stretch] >= _SUSPICIOUS_RUN


def _covers_gap(rates: NDArray[np.float64], before_gap: Mask, ratios: NDArray[np.float64]) -> Mask:
    """Whether each row beside a gap fits its neighbours better if it covers the gap too."""
    rows, regular = np.flatnonzero(before_gap), np.flatnonzero(~before_gap)
    if not len(regular):
        return np.zeros(len(rows), bool)
    near = np.searchsorted(regular, rows)[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
    highest = rates[regular[np.clip(near, 0, len(regular) - 1)]].max(axis=1)
    return (highest > 0) & (rates[rows] > highest * np.sqrt(ratios[rows]))
