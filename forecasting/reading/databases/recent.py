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


def converter_for(sample: pa.ChunkedArray) -> Callable[[datetime], Any] | None:
    """What turns a time into a value of one column's own type, so that its index can be used.

    That is for typed times, Unix times and ISO 8601 text. Other forms may not sort by time.
    """
    values = sample.drop_null().to_pylist()
    if not values:
        return None
    if isinstance(first := values[0], datetime):
        return lambda time: time if first.tzinfo else time.replace(tzinfo=None)
    if isinstance(first, date):
        return datetime.date
    if isinstance(first, str):
        iso = all(_ISO_DATE.match(value) for value in values)
        return (lambda time: f"{time:%Y-%m-%d}") if iso else None
    meant = time_in(pa.chunked_array([[first]]))
    scales = [n for n in _PER_SECOND if meant and abs(first / n - meant.timestamp()) < 1]
    return (lambda time: int(time.timestamp()) * scales[0]) if scales else None


def cutoff(time: pd.Timestamp) -> datetime:
    """A time before that of every row that bears on the time from `time` on."""
    return (time - _MARGIN).floor("D").to_pydatetime()


def time_in(cell: pa.ChunkedArray) -> pd.Timestamp | None:
    """The time in one cell; None if it holds none."""
    wall = parse_stamps(cell, DateHints()).wall[0] if len(cell.drop_null()) else NONE
    return None if wall == NONE else pd.Timestamp(wall, tz="UTC")
