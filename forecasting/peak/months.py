"""Monthly rows as the peak models read them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..data.history import History

YEAR = 12
WINDOW = 30 * YEAR  # older months describe a different system, and the cost grows as months^3
MIN_FIT = 2 * YEAR  # every calendar month twice, to tell the season from the trend


@dataclass(frozen=True)
class Past:
    """The months that have a demand, before an issue time. Gaps are left out, never filled."""

    months: Rows  # ascending month numbers
    demand: Floats  # positive

    def __len__(self) -> int:
        return len(self.months)

    @cached_property
    def logs(self) -> Floats:
        return np.log(self.demand)

    def logs_at(self, months: Rows) -> Floats:
        """Log demand at month numbers of any shape; NaN where there is none."""
        found = np.minimum(np.searchsorted(self.months, months), len(self) - 1)
        return np.where(self.months[found] == months, self.logs[found], np.nan)

    def yearly_changes(self, months: Rows) -> Floats:
        """Log demand minus that of a year before; NaN where either is missing."""
        return self.logs_at(months) - self.logs_at(months - YEAR)


def month_numbers(history: History) -> Rows:
    """Each row's local month, including the rows to forecast. January 1970 is 0."""
    first = history.start.tz_convert(history.site.timezone)
    return (first.year - 1970) * YEAR + first.month - 1 + np.arange(len(history.calendar))


def month_starts(months: Rows) -> pd.DatetimeIndex:
    """Month numbers as local dates without a zone."""
    return pd.DatetimeIndex(months.astype("datetime64[M]"))


def known_past(history: History, issue: int) -> Past:
    """What a forecast issued at a row may use."""
    return _past(history, history.values(history.site.target), issue)


def training_past(history: History) -> Past:
    """What a fit may use."""
    return _past(history, history.truth(), len(history))


def _past(history: History, demand: Floats, stop: int) -> Past:
    rows = np.flatnonzero(np.isfinite(demand[:stop]))
    rows = rows[rows >= stop - WINDOW]
    return Past(month_numbers(history)[rows], demand[rows])
