"""Chronological periods: train, then validation, then test."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.errors import DataError
from ..base.grid import local_midnights
from .history import History

HELD_OUT_SHARE = 0.2
MAX_HELD_OUT_DAYS = 365


@dataclass(frozen=True)
class Split:
    """The edges of the periods [UTC]. The training period is all before `validation_start`.

    A period is empty when it starts where the next one does.
    """

    validation_start: pd.Timestamp
    test_start: pd.Timestamp
    end: pd.Timestamp


def usable_days(history: History) -> pd.DatetimeIndex:
    """The local midnights of the days that have a value to score."""
    starts = history.measured.index[history.scorable()]
    return local_midnights(starts, history.site.timezone).unique()


def start_of_test(history: History, test_from: pd.Timestamp) -> pd.Timestamp:
    """The first edge from `test_from` on. It refuses a test period with no data, or all of it."""
    if not history.start < test_from < history.end:
        first, last = (t.tz_convert(history.site.timezone) for t in (history.start, history.end))
        raise DataError(
            f"--test-from lies outside the data, which runs from {first:%Y-%m-%d} to "
            f"{last:%Y-%m-%d}. Choose a date between them."
        )
    return history.edges[history.row_at(test_from)]


def chronological_split(
    history: History, test_from: pd.Timestamp | None, min_history: pd.Timedelta
) -> Split:
    """Hold out the last fifth of the days for test, and a fifth of the rest for validation.

    Days without data do not count. Each period has 1 to 365 days, unless `test_from` says
    otherwise.

    Args:
        history: All of the site's data.
        test_from: The start of the test period, if the user chose one.
        min_history: How much data must come before `test_from`.

    Raises:
        DataError: There are too few days, or `test_from` is outside the data.
    """

    def last_part(days: pd.DatetimeIndex) -> pd.Timestamp:
        if len(days) < 2:
            raise DataError(
                f"There is too little history: training needs {min_history.days} days with "
                "values that can be scored. `fahsai check` shows what was read and flagged."
            )
        count = int(np.clip(round(HELD_OUT_SHARE * len(days)), 1, MAX_HELD_OUT_DAYS))
        return history.edges[history.row_at(days[-count])]

    if test_from is None:
        test_start = last_part(usable_days(history))
    else:
        test_start = start_of_test(history, test_from)
    before = usable_days(history.until(test_start))
    if test_from is not None and len(before) < min_history.days:
        raise DataError(
            f"Only {len(before)} days of data come before --test-from, and training needs "
            f"{min_history.days}. Choose a later date."
        )
    return Split(last_part(before), test_start, history.end)
