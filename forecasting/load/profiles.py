"""What a series usually does at a row's local time, from the weeks before."""

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..data.history import History, take

DAYS = 28
# The profiles, in the order that `Profiles.of` gives them.
RECENT, LATEST_ALIKE, ALIKE, WEEKDAY = range(4)

_HALF_LIVES = np.array([2.0, 1.5, 8.0, 14.0])  # [days]
_OTHER_DAY_OFF = 0.4  # a Saturday's weight in a Sunday's profile
_UNLIKE = 0.003  # not zero, so that any day serves until a like one has been seen
_HOLIDAY = 6  # counts as a Sunday
_HOUR = pd.Timedelta(hours=1)


class Profiles:
    """Four weighted means over earlier days, of which the newest is `days_back` before the row."""

    def __init__(self, history: History, rows: Rows, days_back: int) -> None:
        grid, calendar = history.site.grid, history.calendar

        def column(name: str, at: Rows) -> np.ndarray:
            values = history.memo(("load.calendar", name), lambda: calendar[name].to_numpy())
            return values.take(at, mode="clip")

        rows = rows[:, None]
        earlier = rows - grid.per_day * (days_back + np.arange(DAYS))
        change = column("utc_offset", rows) - column("utc_offset", earlier)
        shift = np.trunc(np.clip(change, -_HOUR.value, _HOUR.value) / grid.length.value)
        # After a 23-hour day, yesterday's clock time is too recent for the last step to know.
        self._earlier = np.minimum(earlier + shift.astype(np.int64), earlier[:, :1])

        off, earlier_off = column("day_off", rows), column("day_off", self._earlier)
        day, earlier_day = (
            np.where(column("holiday", at), _HOLIDAY, column("weekday", at))
            for at in (rows, self._earlier)
        )
        same_day = day == earlier_day
        alike = np.where(off == earlier_off, np.where(off & ~same_day, _OTHER_DAY_OFF, 1), _UNLIKE)
        likeness = np.stack([np.ones(alike.shape), alike, alike, np.where(same_day, 1, _UNLIKE**2)])
        self._weights = likeness * np.exp2(-np.arange(DAYS) / _HALF_LIVES[:, None, None])

    def of(self, values: Floats) -> Floats:
        """The profiles of a series, shaped (4, rows); NaN where no earlier day has a value."""
        earlier = take(values, self._earlier)
        known = np.isfinite(earlier)
        total = np.vecdot(self._weights, known.astype(float))
        summed = np.vecdot(self._weights, np.where(known, earlier, 0))
        return summed / np.where(total > 0, total, np.nan)

    def median(self, values: Floats) -> Floats:
        """The median over all the earlier days, shaped (rows,); NaN where none has a value."""
        ordered = np.sort(take(values, self._earlier))  # NaN last; np.nanmedian is slow and warns
        count = np.isfinite(ordered).sum(axis=1, keepdims=True)
        middles = np.hstack([np.maximum(count - 1, 0), count]) // 2
        return np.take_along_axis(ordered, middles, 1).mean(axis=1)
