"""The value with which a time column is compared, to select only its recent rows."""

import re
from collections.abc import Callable
from datetime import date, datetime
from typing import Any

import pandas as pd
import pyarrow as pa

from ..text.dates import NONE
from ..times.stamps import DateHints, parse_stamps

# More than any UTC offset and the longest that a `label: change` row holds, together.
_MARGIN = pd.Timedelta(days=2)
_PER_SECOND = (1, 10**3, 10**6, 10**9)
_ISO_DATE = re.compile(r"(19|20)\d\d-\d\d-\d\d")


class Cutoff:
    """Turns a time into a value of one column's own type, so that its index can be used."""

    def __init__(self, as_value: Callable[[datetime], Any]) -> None:
        self._as_value = as_value

    @classmethod
    def of(cls, sample: pa.ChunkedArray) -> "Cutoff | None":
        """For typed times, Unix times and ISO 8601 text. Other forms may not sort by time."""
        values = sample.drop_null().to_pylist()
        if not values:
            return None
        if isinstance(first := values[0], datetime):
            return cls(lambda time: time if first.tzinfo else time.replace(tzinfo=None))
        if isinstance(first, date):
            return cls(datetime.date)
        if isinstance(first, str):
            iso = all(_ISO_DATE.match(value) for value in values)
            return cls(lambda time: f"{time:%Y-%m-%d}") if iso else None
        meant = _time_in(pa.chunked_array([[first]]))
        scales = [n for n in _PER_SECOND if meant and abs(first / n - meant.timestamp()) < 1]
        return cls(lambda time: int(time.timestamp()) * scales[0]) if scales else None

    def before(self, time: pd.Timestamp) -> Any:
        """A value below that of every row that bears on the time from `time` on."""
        return self._as_value((time - _MARGIN).floor("D").to_pydatetime())

    def before_cell(self, cell: pa.ChunkedArray) -> Any:
        """As `before`, for the time in one of the column's cells. None if it holds none."""
        time = _time_in(cell)
        return None if time is None else self.before(time)


def _time_in(cell: pa.ChunkedArray) -> pd.Timestamp | None:
    wall = parse_stamps(cell, DateHints()).wall[0] if len(cell.drop_null()) else NONE
    return None if wall == NONE else pd.Timestamp(wall, tz="UTC")
