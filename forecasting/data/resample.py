"""Put readings of any spacing on a site's grid, without using one before it was known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from ..base.grid import as_times
from .history import ALWAYS_KNOWN

MIN_COVERAGE = 0.5  # of an interval, for its mean to count as measured
COARSE = 1.2  # a reading this many intervals long cannot stand for one; months differ by 1.11
_LATE = 1.1  # of the logging interval: a longer wait means that a reading was lost


@dataclass(frozen=True)
class Resampled:
    """One variable, one entry per interval. Values are NaN where readings cover too little."""

    mean: Floats
    last: Floats  # the newest reading inside the interval
    spread: Floats  # standard deviation of the readings inside it
    highest: Floats
    coverage: Floats  # share of the interval that has unflagged readings
    retracted: pd.DatetimeIndex  # when a reading that had been used was flagged


def nanoseconds(times: pd.Series) -> Rows:
    """Times as integers, with NaT as the smallest."""
    return times.array.as_unit("ns").asi8


def _overlaps(start: Rows, end: Rows, edges: Rows) -> tuple[Rows, Rows, Floats]:
    """Every (reading, row) pair that overlaps, with the share of the row that it covers."""
    first = np.maximum(np.searchsorted(edges, start, side="right") - 1, 0)
    stop = np.minimum(np.searchsorted(edges, end), len(edges) - 1)
    counts = np.maximum(stop - first, 0)
    reading = np.repeat(np.arange(len(start)), counts)
    row = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - first, counts)
    shared = np.minimum(end[reading], edges[row + 1]) - np.maximum(start[reading], edges[row])
    return reading, row, shared / np.diff(edges)[row]


def _within_one_interval(
    start: Rows, end: Rows, stamps: Rows, edges: Rows, instant: NDArray[np.bool_]
) -> tuple[Rows, Rows]:
    """The starts and ends of readings, with each `instant` kept inside the interval of its stamp.

    An instant on an edge is an input to the forecast issued there. If it also covered the start
    of the next interval, it would be a part of that forecast's first target. So it ends at the
    edge, and the first instant after the edge covers the time from there.
    """
    if not instant.any():
        return start, end
    after = np.searchsorted(edges, stamps)
    instant = instant & (after < len(edges))
    opening, closing = edges[np.maximum(after - 1, 0)], edges[np.minimum(after, len(edges) - 1)]
    first = np.r_[True, after[1:] != after[:-1]]
    spacing = 2 * (stamps - start)
    from_edge = first & (stamps - opening <= _LATE * spacing)
    return (
        np.where(instant & from_edge, opening, start),
        np.where(instant, np.minimum(end, closing), end),
    )


def resample_measured(
    channel: pd.DataFrame, edges: pd.DatetimeIndex, length: pd.Timedelta, hold_coarse: bool
) -> Resampled:
    """Time-weighted statistics of a flagged channel between edges that are `length` apart.

    A reading longer than an interval (hourly weather on a 15 minute grid, yearly GDP on a monthly
    one) is known only when it ends. With `hold_coarse` it stands from then for as long as it
    lasted; otherwise it is left out. Any other reading counts in one interval only: the one in
    which, or at whose end, it became known.

    Args:
        channel: A channel of `Readings.measured`, with `flagged_at`.
        edges: The intervals' edges [UTC, ns], ascending.
        length: The usual length of an interval.
        hold_coarse: Whether readings longer than an interval are used.
    """
    start, end, known = (nanoseconds(channel[name]) for name in ("start", "end", "known"))
    coarse = end - start > COARSE * length.value
    instant = ~coarse & (start < known) & (known < end)
    start, end = _within_one_interval(start, end, known, edges.asi8, instant)
    held_from = known - length.value
    end = np.where(coarse, held_from + (end - start) * hold_coarse, end)
    start = np.where(coarse, held_from, start)
    reading, row, weight = _overlaps(start, end, edges.asi8)
    row_end = edges.asi8[row + 1]
    flagged_at = nanoseconds(channel["flagged_at"])[reading]
    flagged = flagged_at != ALWAYS_KNOWN
    usable = (weight > 0) & (known[reading] <= row_end) & ~(flagged & (flagged_at <= row_end))
    row, weight, flagged, flagged_at = (a[usable] for a in (row, weight, flagged, flagged_at))
    value = channel["value"].to_numpy()[reading[usable]]

    rows = len(edges) - 1
    coverage = np.bincount(row, weight, rows)
    total = np.where(coverage >= MIN_COVERAGE - 1e-9, coverage, np.nan)
    mean = np.bincount(row, weight * value, rows) / total
    spread = np.sqrt(np.bincount(row, weight * (value - mean[row]) ** 2, rows) / total)
    last, highest = np.full(rows, np.nan), np.full(rows, -np.inf)
    newest = np.r_[row[1:] != row[:-1], True][: len(row)]
    last[row[newest]] = value[newest]
    np.maximum.at(highest, row, value)
    never = np.iinfo(np.int64).max
    retracted = np.full(rows, never)
    np.minimum.at(retracted, row[flagged], flagged_at[flagged])
    retracted[retracted == never] = ALWAYS_KNOWN
    return Resampled(
        mean=mean,
        last=np.where(np.isnan(mean), np.nan, last),
        spread=spread,
        highest=np.where(np.isnan(mean), np.nan, highest),
        coverage=np.minimum(coverage, 1.0),
        retracted=as_times(retracted),
    )


def resample_ahead(channel: pd.DataFrame, edges: pd.DatetimeIndex) -> pd.DataFrame:
    """The time-weighted mean of a forecast input per interval and run: `row, known, value`."""
    reading, row, weight = _overlaps(
        nanoseconds(channel["start"]), nanoseconds(channel["end"]), edges.asi8
    )
    parts = pd.DataFrame(
        {
            "row": row,
            "known": nanoseconds(channel["known"])[reading],
            "weight": weight,
            "weighted": weight * channel["value"].to_numpy()[reading],
        }
    )
    sums = parts.groupby(["row", "known"]).sum()
    sums = sums[sums["weight"] >= MIN_COVERAGE - 1e-9]
    return (sums["weighted"] / sums["weight"]).rename("value").reset_index()
