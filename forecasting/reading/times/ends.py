"""The ways in which files write the end of a day, or of an interval."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..tables.table import SAMPLE_ROWS
from ..text.cells import CLOCK, DATE, kind_of
from ..text.dates import DAY, HOUR, MINUTE, NONE, SECOND
from .stamps import Stamps

_RANGE = (
    r"^(?P<first>.*?\d.*?)(?: (?:-|to|bis|ถึง) | ?[–—~] ?)(?P<last>.*\d.*)$",  # noqa: RUF001
    r"^(?P<first>.*\d:\d\d[^/]*)/(?P<last>\d{4}-.*)$",
    # Without spaces, 10:00-11:00 could be an offset; `split_range` tells by how it varies.
    r"^(?P<first>.* \d\d?:\d\d)-(?P<last>\d\d?:\d\d)$",
)


def last_minutes(stamps: Stamps) -> Stamps:
    """Among stamps on whole five minutes, 23:59 and 23:59:59 stand for 24:00."""
    wall = stamps.wall
    opening = wall[:5000][wall[:5000] != NONE] % DAY
    late = opening >= DAY - MINUTE
    if late.any() and opening[~late].any() and not (opening[~late] % (5 * MINUTE)).any():
        rows = np.flatnonzero((wall % DAY >= DAY - MINUTE) & (wall != NONE))
        rows = rows[wall[rows - 1] % (5 * MINUTE) == 0]
        wall[rows] += -wall[rows] % DAY
    return stamps


def closing_midnights(stamps: Stamps) -> Stamps:
    """Some exports close a day with 00:00 under that day's date, and mean 24:00."""
    wall = stamps.wall
    rows = np.flatnonzero(wall[2:] < wall[1:-1]) + 2
    rows = rows[(wall[rows] % DAY == 0) & (wall[rows - 2] != NONE)]
    step = wall[rows - 1] - wall[rows - 2]
    following = wall[np.minimum(rows + 1, len(wall) - 1)]
    starts_over = (following > wall[rows]) & (following <= wall[rows - 1])  # as another device does
    rows = rows[(wall[rows - 1] + step == wall[rows] + DAY) & (step <= 3 * HOUR) & ~starts_over]
    wall[rows] += DAY
    return stamps


def split_range(cells: pa.ChunkedArray) -> tuple[pa.ChunkedArray, pa.ChunkedArray | None]:
    """The two ends of "from - to" cells. An end without a date takes its start's."""
    if not pa.types.is_string(cells.type):
        return cells, None
    sample = cells.slice(0, SAMPLE_ROWS).drop_null().slice(0, 12).to_pylist()
    if any("\xa0" in cell for cell in sample):
        return split_range(pc.replace_substring(cells, "\xa0", " "))
    for pattern in _RANGE:
        matches = [match for cell in sample if (match := re.match(pattern, cell.strip()))]
        if 2 * len(matches) <= len(sample):
            continue
        if pattern == _RANGE[-1] and len({match["last"] for match in matches}) <= min(
            2, len(matches) - 1
        ):
            continue
        if kind_of(matches[0]["first"]) != DATE:
            continue
        ends = pc.extract_regex(pc.utf8_trim_whitespace(cells), pattern)
        first, last = (pc.struct_field(ends, name) for name in ("first", "last"))
        if kind_of(matches[0]["last"]) == CLOCK:
            date = pc.replace_substring_regex(first, r"[ T]\d\d?:\d\d.*$", "")
            last = pc.binary_join_element_wise(date, last, " ")
        return first, last
    return cells, None


def exclusive(start: Stamps, end: Stamps) -> Stamps:
    """Move ends written as 23:45-00:00 or 10:00-10:14 to where their intervals stop."""
    known = (start.wall != NONE) & (end.wall != NONE)
    overnight = known & (end.wall % DAY == 0) & (end.wall <= start.wall) & (start.wall % DAY > 0)
    wall = end.wall + overnight * DAY
    starts, ends = np.unique(start.wall[known][:SAMPLE_ROWS]), wall[known][:SAMPLE_ROWS]
    meeting = {short: np.isin(ends + short, starts).sum() for short in (0, SECOND, MINUTE, DAY)}
    short = 0 if 2 * meeting[0] >= max(meeting.values()) else max(meeting, key=meeting.__getitem__)
    if not (ends > start.wall[known][:SAMPLE_ROWS]).any():
        short = next((short for short in (SECOND, MINUTE, DAY) if meeting[short]), 0)
    return replace(end, wall=np.where(known, wall + short, NONE))
