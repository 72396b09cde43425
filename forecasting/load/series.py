"""The load as forecasters read it: screened, and with stand-ins for what is missing.

Each row depends only on rows up to itself, so one pass over a history serves every issue time.
"""

import numpy as np
import pandas as pd

from ..history import Floats, History, take
from .rules import RECENT, leaps

_DAYS_BACK = 7
# A gap's stand-ins start from the last reading's distance to the day before, which then fades.
_FADE = pd.Timedelta(hours=24)

# How far back a row of `filled` can look: its stand-ins, their screening, and the flags' own.
REACH = pd.Timedelta(days=2 * _DAYS_BACK) + 2 * (RECENT + pd.Timedelta(days=2))


def trusted(history: History) -> Floats:
    """The target, without leaps that later readings have yet to confirm.

    A spike is flagged only once it is over, which is too late for the forecast made during it.
    """

    def screen() -> Floats:
        values = history.values(history.site.target).copy()
        rows = np.flatnonzero(np.isfinite(values))
        values[rows[leaps(values[rows], history.edges.asi8[rows])]] = np.nan
        return values

    return history.memo("load.trusted", screen)


def filled(history: History) -> Floats:
    """`trusted`, with gaps of up to a week continued along the latest day that has a value."""

    def fill() -> Floats:
        values, grid = trusted(history), history.site.grid
        rows = np.arange(len(values))
        earlier = latest_day(values, rows - grid.per_day, grid.per_day)
        last = np.maximum.accumulate(np.where(np.isfinite(values), rows, -1))
        offset = np.nan_to_num(take(values - earlier, last))
        continued = earlier + offset * np.exp((last - rows) * (grid.length / _FADE))
        held = np.where(rows - last <= _DAYS_BACK * grid.per_day, take(values, last), np.nan)
        return np.where((last == rows) | np.isnan(continued), held, continued)

    return history.memo("load.filled", fill)


def latest_day(values: Floats, rows: np.ndarray, per_day: int) -> Floats:
    """Values at rows or, where missing, at the same time up to six days before them."""
    found = take(values, rows)
    for day in range(1, _DAYS_BACK):
        missing = np.isnan(found)
        found[missing] = take(values, rows[missing] - day * per_day)
    return found
