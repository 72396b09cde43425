"""The load as forecasters read it: screened, and with estimates for what is missing.

Each row depends only on rows up to itself, so one pass over a history serves every issue time.
The exception is a history's `FIRST_DAY`, which is judged as a whole. No backtest starts in it.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..data.gaps import last_rows
from ..data.history import History, take
from ..data.resample import nanoseconds
from .rules import RECENT, jumps

GROSS = "load:gross"  # the column that keeps the meter's own values where `load` is net load

FIRST_DAY = pd.Timedelta(hours=23)  # the shortest local day, and longer than the rules' warm-up

DAY_NS = pd.Timedelta(days=1).value

_DAYS_BACK = 7
# A gap's estimates start from the last reading's distance to the day before, which then fades.
_FADE = pd.Timedelta(hours=24)

# How far back a row of `filled` can look: its estimates, their screening, and the flags' own.
LOOKBACK = pd.Timedelta(days=2 * _DAYS_BACK) + 2 * (RECENT + pd.Timedelta(days=2))


def metered(history: History) -> Floats:
    """The load as its meter read it, before any generation is taken off."""
    return history.values(GROSS if GROSS in history.measured else "load")


def trusted(history: History) -> Floats:
    """The target, without jumps that later readings have yet to confirm.

    A spike is flagged only once it is over, which is too late for the forecast made during it.
    """

    def screen() -> Floats:
        values = history.values(history.site.target).copy()
        rows = np.flatnonzero(np.isfinite(values))
        # The meter itself is judged, since clouds would hide its spikes in net load.
        times = history.edges.asi8[rows]
        suspect = jumps(metered(history)[rows], times)
        if "generation" in history.measured:
            suspect |= jumps(values[rows], times)
        values[rows[suspect]] = np.nan
        values[retracted_at(history) <= (history.start + FIRST_DAY).value] = np.nan
        return values

    return history.memo("load.trusted", screen)


def filled(history: History) -> Floats:
    """`trusted`, with gaps of up to a week continued along the latest day that has a value."""

    def fill() -> Floats:
        values, grid = trusted(history), history.site.grid
        rows = np.arange(len(values))
        earlier = latest_day(values, rows - grid.per_day, grid.per_day)
        last = last_rows(values)
        # Where the last reading has no earlier day, the gap's first row has the nearest one.
        then = take(earlier, last)
        then = np.where(np.isnan(then), take(earlier, last + 1), then)
        offset = np.nan_to_num(take(values, last) - then)
        continued = earlier + offset * np.exp((last - rows) * (grid.length / _FADE))
        held = np.where(rows - last <= _DAYS_BACK * grid.per_day, take(values, last), np.nan)
        return np.where((last == rows) | np.isnan(continued), held, continued)

    return history.memo("load.filled", fill)


def retracted_at(history: History) -> Rows:
    """When hindsight flagged each row of the target [ns]; the largest integer if it never did."""

    def times() -> Rows:
        retracted = history.retracted[history.site.target]
        return np.where(retracted.isna(), np.iinfo(np.int64).max, nanoseconds(retracted))

    return history.memo("load.retracted", times)


def trusted_at(history: History, rows: Rows, times: Rows | int) -> Floats:
    """`trusted` at some rows, without those that had been flagged by `times` [ns]."""
    standing = retracted_at(history)[np.clip(rows, 0, len(history) - 1)] > times
    return np.where(standing, take(trusted(history), rows), np.nan)


def utc_day(times: Any) -> Any:
    """The UTC midnight at or before a time, or each of several [ns]."""
    return times - times % DAY_NS


def usual_move(history: History) -> Floats:
    """The mean absolute change over an hour, in the week up to each row; NaN without any."""

    def measure() -> Floats:
        grid = history.site.grid
        moves = pd.Series(trusted(history)).diff(grid.count(pd.Timedelta(hours=1))).abs()
        return moves.rolling(_DAYS_BACK * grid.per_day, min_periods=1).mean().to_numpy()

    return history.memo("load.move", measure)


def plausible_range(history: History, issues: Rows) -> tuple[Floats, Floats]:
    """Limits for forecasts, shaped (issues, 1): the last week's range, and as much on each side.

    A meter with no generation measured and no negative value that week stays at or above zero.
    """

    def limits() -> tuple[Floats, Floats]:
        week = pd.Series(trusted(history)).rolling(_DAYS_BACK * history.site.grid.per_day, 1)
        low, high = week.min().to_numpy(), week.max().to_numpy()
        imports_only = (low >= 0) & ("generation" not in history.measured)
        return np.maximum(2 * low - high, np.where(imports_only, 0, -np.inf)), 2 * high - low

    lowest, highest = history.memo("load.range", limits)
    return take(lowest, issues[:, None] - 1), take(highest, issues[:, None] - 1)


def latest_day(values: Floats, rows: Rows, per_day: int) -> Floats:
    """Values at rows or, where missing, at the same time up to six days before them."""
    found = take(values, rows)
    for day in range(1, _DAYS_BACK):
        missing = np.isnan(found)
        found[missing] = take(values, rows[missing] - day * per_day)
    return found
