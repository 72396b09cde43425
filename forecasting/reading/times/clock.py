"""From a local clock to UTC, through the hours that it skips and repeats."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...base.grid import as_times
from ..text.dates import DAY, HOUR, MINUTE, NONE
from .stamps import Stamps, Times

_YEAR = 365 * DAY
_BLOCK = 2**14  # rows


@dataclass(frozen=True)
class Located:
    """Stamps in UTC, and what the clock changes did to them."""

    utc: Times  # NONE where there is no stamp, or the clock never showed it
    skipped: NDArray[np.int64]  # rows stamped in an hour that the clock skipped
    repeated: int = 0  # rows placed in the second pass through a repeated hour
    unrepeated: int = 0  # clock changes at which the repeated hour has rows, but only once
    moved: int = 0  # rows stamped in a skipped hour that stand for the hour after it


def _offsets(utc: Times, zone: str) -> Times:
    return as_times(utc).tz_convert(zone).tz_localize(None).asi8 - utc


@lru_cache
def _changes(zone: str, first_year: int, last_year: int) -> tuple[Times, Times]:
    days = np.arange(first_year * _YEAR - 2 * DAY, (last_year + 1) * _YEAR + 3 * DAY, DAY)
    daily = _offsets(days, zone)
    changing = np.flatnonzero(np.diff(daily))
    minutes = days[changing, None] + np.arange(1441) * MINUTE
    changed = _offsets(minutes.ravel(), zone).reshape(minutes.shape) != daily[changing, None]
    moments = minutes[np.arange(len(changing)), changed.argmax(axis=1)]
    return moments, np.r_[daily[0], daily[changing + 1]]


def changes_around(times: Times, zone: str) -> tuple[Times, Times]:
    """When a zone's offset changes [UTC], and its offsets before, between and after."""
    last = int(times.max(initial=NONE))
    if last == NONE:
        return _changes(zone, 0, 0)
    first = int(times.min())
    if first == NONE:
        first = int(times[times != NONE].min())
    return _changes(zone, first // _YEAR, last // _YEAR)


def offset_at(utc: Times, zone: str) -> Times:
    """A zone's offset from UTC at each moment."""
    moments, offsets = changes_around(utc, zone)
    return offsets[np.searchsorted(moments, utc, side="right")]


def first_showing(wall: Times, zone: str) -> Times:
    """When the clock first showed, or jumped over, each reading: right for the edges of days."""
    moments, offsets = changes_around(wall, zone)
    latest = moments + np.maximum(offsets[:-1], offsets[1:])
    utc = np.empty_like(wall)
    for rows, position in _positions(latest, wall):
        np.subtract(wall[rows], offsets[position], out=utc[rows])
    return utc


def _positions(edges: Times, times: Times) -> Iterator[tuple[slice, Any]]:
    """Blocks of rows, and how many edges each time has reached: one number where all agree."""
    for begin in range(0, len(times), _BLOCK):
        block = times[begin : begin + _BLOCK]
        low, high = np.searchsorted(edges, (block.min(), block.max()), side="right")
        position = low if low == high else np.searchsorted(edges, block, side="right")
        yield slice(begin, begin + _BLOCK), position


def _rows_within(windows: Times, times: Times) -> NDArray[np.intp]:
    """The rows inside any window. `windows` lists each one's start and end, in order."""
    within = np.empty(len(times), bool)
    for block, position in _positions(windows, times):
        within[block] = position & 1
    return np.flatnonzero(within)


def locate(stamps: Stamps, zone: str, ends: bool = False, groups: Times | None = None) -> Located:
    """Stamps in UTC. A written offset wins over the zone.

    Where stamps mark the `ends` of intervals, the moment of a change may be written in the old
    time as well as in the new. Rows of different `groups` are separate series.
    """
    wall, zone = stamps.wall, stamps.zone or zone
    local = wall != NONE
    if stamps.offset is not None and local.all() and (stamps.offset != NONE).all():
        return Located(wall - stamps.offset, np.array([], np.int64))
    utc = first_showing(wall, zone)
    if not local.all():
        utc[~local] = NONE
    for given in (stamps.elapsed, stamps.offset):
        if given is not None:
            written = local & (given != NONE)
            utc[written] = wall[written] - given[written]
            local &= ~written
    moments, offsets = changes_around(wall, zone)
    if not len(moments) or not local.any():
        return Located(utc, np.array([], np.int64))

    shift = np.diff(offsets)
    opens = moments + np.minimum(offsets[:-1], offsets[1:])
    # Rows up to a day before a change show how many rows share a stamp, and which way they run.
    windows = np.column_stack([opens - DAY, opens + np.abs(shift) + 1]).ravel()
    windows = np.maximum.accumulate(windows)
    near = _rows_within(windows, wall)
    near = near[local[near]]
    change = np.searchsorted(windows, wall[near], side="right") // 2
    into = wall[near] - opens[change]
    inside = (into >= 0) & ((into < np.abs(shift[change])) | ends)

    jumped = inside & (shift[change] > 0) & (into < shift[change]) & ~(ends & (into == 0))
    # Where the change is at midnight, a bare date still means that day.
    skipped = near[jumped] if (wall[:50][local[:50]] % DAY).any() else near[:0]
    utc[skipped] = NONE

    marks_summer = (
        stamps.marked is not None and stamps.marked.sum() > stamps.marked[near[inside]].sum()
    )
    repeated = unrepeated = 0
    for n in np.unique(change[inside & (shift[change] < 0)]):
        rows, twice = near[change == n], inside[change == n]
        if stamps.marked is not None and (marks_summer or stamps.marked[rows].any()):
            second = stamps.marked[rows] != marks_summer
        else:
            second = np.zeros(len(rows), bool)
            keys = np.zeros(len(rows), np.int64) if groups is None else groups[rows]
            for key in np.unique(keys[twice]):
                own = keys == key
                second[own] = _second_pass(wall[rows[own]], twice[own], _descends(wall, rows[own]))
        rows, second = rows[twice], second[twice]
        utc[rows] = wall[rows] - np.where(second, offsets[n + 1], offsets[n])
        repeated += int(second.sum())
        unrepeated += not second.any()
    return Located(utc, skipped, repeated, unrepeated)


def without_mislabelled_hour(
    start: Stamps, end: Stamps | None, zone: str, marks_ends: bool
) -> tuple[Stamps, Stamps | None, int]:
    """Move rows out of an hour that the clock skips, where the hour after it has none.

    Some meters change their clock one row late: 01:00, 02:00, 04:00. Also returns how many moved.
    """
    if start.offset is not None or start.elapsed is not None:
        return start, end, 0
    wall = start.wall
    moments, offsets = changes_around(wall, start.zone or zone)
    spring = np.flatnonzero(np.diff(offsets) > 0)
    skips = np.diff(offsets)[spring]
    opens = moments[spring] + offsets[spring] + (marks_ends and end is None)
    near = _rows_within(np.column_stack([opens - skips, opens + 3 * skips]).ravel(), wall)
    added = np.zeros(len(wall), np.int64)
    for opening, skip in zip(opens, skips, strict=True):
        hours = (wall[near] - opening) // skip  # 0 is the skipped one
        if {-1, 0, 1, 2} & set(hours.tolist()) == {-1, 0, 2}:
            added[near[hours == 0]] = skip
    if not added[near].any():
        return start, end, 0
    if end:  # an end that is already in the new time stays
        late = (end.wall != NONE) & (end.wall <= wall + added)
        end = replace(end, wall=end.wall + added * late)
    return replace(start, wall=wall + added), end, int(np.count_nonzero(added))


def _descends(wall: Times, rows: NDArray[np.int64]) -> bool:
    around = wall[rows] if len(rows) > 8 else wall[max(rows[0] - 8, 0) : rows[-1] + 9]
    steps = np.diff(around[around != NONE])
    return bool((steps < 0).sum() > 2 * (steps > 0).sum())


def _second_pass(wall: Times, twice: NDArray[np.bool_], descends: bool) -> NDArray[np.bool_]:
    """Which rows belong to the second pass through the repeated hour, going by their order."""
    if descends:
        return _second_pass(wall[::-1], twice[::-1], False)[::-1]
    times = wall[twice]
    sharing = np.unique(wall[~twice], return_counts=True)[1]
    per_stamp = int(np.median(sharing)) if len(sharing) else 1
    later = pd.Series(times).groupby(times).cumcount().to_numpy() >= per_stamp
    back = np.flatnonzero(np.diff(times) < 0) + 1
    if len(back) == 1 and not later[: back[0]].any() and (np.diff(wall[~twice]) >= 0).all():
        later = np.arange(len(times)) >= back[0]
    elif later.any():
        # The end of the repeated hour, when written once, comes after both passes.
        later |= (
            (times == times.max())
            & (times - times[later].min() >= HOUR)
            & ((times == times.max()).sum() <= per_stamp)
        )
    second = np.zeros(len(wall), bool)
    second[twice] = later
    return second


def range_ends(start: Times, end: Stamps, zone: str) -> Times:
    """The first moment after each start at which the clock showed its range's end."""
    valid, zone = (start != NONE) & (end.wall != NONE), end.zone or zone
    begun, wall = start[valid], end.wall[valid]
    never = np.iinfo(np.int64).max
    best = np.full(len(wall), never)
    for offset in (offset_at(begun, zone), offset_at(first_showing(wall, zone) + 2 * HOUR, zone)):
        moment = wall - offset
        shown = (offset_at(moment, zone) == offset) | (offset_at(moment - 1, zone) == offset)
        best = np.where(shown & (moment > begun), np.minimum(best, moment), best)
    # An end that the clock skipped was written by adding the length to the start.
    best = np.where(best == never, wall - offset_at(begun, zone), best)
    for given in (end.elapsed, end.offset):
        if given is not None:
            best = np.where(given[valid] != NONE, wall - given[valid], best)
    ends = np.full(len(start), NONE)
    ends[valid] = np.where(best > begun, best, NONE)
    return ends
