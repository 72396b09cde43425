"""Logs that write a row only when the value changes, such as Home Assistant's history."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...base.grid import Grid
from ..text.dates import DAY
from ..times.stamps import Times
from .series import Series

LONGEST_HOLD = DAY  # after a longer wait for the next row, the logger was probably off


def grid_edges(stamps: Times, grid: Grid) -> Times:
    """The edges of a site's intervals around sorted stamps [UTC, ns]; hours for a monthly site."""
    if grid.monthly:
        grid = Grid.parse("1h", grid.timezone)
    first, last = (pd.Timestamp(int(stamp), tz="UTC") for stamp in stamps[[0, -1]])
    return grid.edges(first, last, extra=1).asi8


def hold_ends(stamps: Times, grid: Grid) -> Times:
    """Until when each row's value holds, for sorted, distinct stamps [UTC, ns].

    That is the next stamp. The last row, and one that is followed by none within `LONGEST_HOLD`,
    holds only to the end of the site's interval in which it lies.
    """
    edges = grid_edges(stamps, grid)
    next_edge = edges[np.searchsorted(edges, stamps, side="right")]
    followed = np.r_[np.diff(stamps) <= LONGEST_HOLD, False]
    return np.where(followed, np.roll(stamps, -1), next_edge)


def split_at(series: Series, edges: Times, held: bool) -> Series:
    """Rates cut into pieces at sorted `edges`. Each piece keeps its value.

    A piece of a `held` value is known at its own end. A piece of a counter's rise is known only
    with the row that shows the rise.
    """
    first = np.searchsorted(edges, series.start, side="right")
    counts = np.searchsorted(edges, series.end) - first + 1
    pieces = series.take(np.repeat(np.arange(len(series)), counts))
    following = np.arange(len(pieces)) - np.repeat(np.cumsum(counts) - counts - first, counts)
    bounds = np.r_[np.iinfo(np.int64).min, edges, np.iinfo(np.int64).max]
    end = np.minimum(pieces.end, bounds[following + 1])
    start = np.maximum(pieces.start, bounds[following])
    return replace(pieces, start=start, end=end, known=end if held else pieces.known)


def on_common_edges(parts: list[Series], held: bool) -> list[Series]:
    """Series that change at different moments, cut so that they can be added up."""
    edges = np.unique(np.concatenate([times for p in parts for times in (p.start, p.end)]))
    return [split_at(part, edges, held) for part in parts]
