"""The regular grid of intervals that a site is forecast on."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .arrays import Rows
from .errors import SiteError

_DAY = pd.Timedelta(days=1)
_MEAN_MONTH = pd.Timedelta(days=365.25 / 12)
_FIXED = re.compile(r"(\d{1,4})\s*(min|mins|minutes?|m|h|hr|hours?)")
_MONTHLY = re.compile(r"(1\s*)?(month|months|monthly|mo)")


@dataclass(frozen=True)
class Grid:
    """Intervals of one length, or calendar months.

    Intervals of one length are aligned to midnight in the zone's standard time, so daylight saving
    time does not move them. An edge is the start or the end of an interval.
    """

    timezone: str
    length: pd.Timedelta  # the mean length where intervals are months
    monthly: bool = False

    @classmethod
    def parse(cls, resolution: str, timezone: str) -> "Grid":
        """Read a resolution.

        Args:
            resolution: A length that divides a day, such as `30min` or `1h`, or else `1 month`.
            timezone: An IANA name, such as `Asia/Bangkok`.

        Raises:
            ValueError: The text is not such a resolution.

        >>> Grid.parse("30min", "Asia/Bangkok").per_day
        48
        """
        text = resolution.strip().lower()
        if _MONTHLY.fullmatch(text):
            return cls(timezone, _MEAN_MONTH, monthly=True)
        if match := _FIXED.fullmatch(text):
            minutes = int(match[1]) * (60 if match[2].startswith("h") else 1)
            if minutes and 1440 % minutes == 0:
                return cls(timezone, pd.Timedelta(minutes=minutes))
        raise ValueError(
            f"{resolution!r} is not a resolution. Write a length that divides a day, such as "
            "15min or 1h, or write 1 month."
        )

    def count(self, span: pd.Timedelta) -> int:
        """How many intervals it takes to cover a span."""
        return int(np.ceil(span / self.length))

    @property
    def per_day(self) -> int:
        return self.count(_DAY)

    def floor(self, time: pd.Timestamp) -> pd.Timestamp:
        """The last edge at or before a time, in UTC."""
        if self.monthly:
            return self._month_starts(self._month(time), 1)[0]
        local = time.tz_convert(self.timezone)
        standard_offset = local.utcoffset() - (local.dst() or pd.Timedelta(0))
        shifted = time.tz_convert("UTC") + standard_offset
        return (shifted.floor(self.length) - standard_offset).as_unit("ns")

    def edges(self, start: pd.Timestamp, end: pd.Timestamp, extra: int = 0) -> pd.DatetimeIndex:
        """The edges that cover a span of time.

        Args:
            start: A time with a zone. The first edge is the last one at or before it.
            end: A time with a zone. Edges go up to the last one at or before it.
            extra: How many more edges to add after that.

        Returns:
            Ascending times [UTC, ns].
        """
        if self.monthly:
            first = self._month(start)
            return self._month_starts(first, (self._month(end) - first).n + 1 + extra)
        first = self.floor(start)
        periods = (end - first) // self.length + 1 + extra
        return pd.date_range(first, periods=periods, freq=self.length, unit="ns")

    def _month(self, time: pd.Timestamp) -> pd.Period:
        return time.tz_convert(self.timezone).tz_localize(None).to_period("M")

    def _month_starts(self, first: pd.Period, periods: int) -> pd.DatetimeIndex:
        naive = pd.period_range(first, periods=periods).to_timestamp()
        local = naive.tz_localize(self.timezone, ambiguous=True, nonexistent="shift_forward")
        return local.tz_convert("UTC").as_unit("ns")


def as_times(utc: Rows) -> pd.DatetimeIndex:
    """Nanoseconds as times in UTC, without a copy."""
    return pd.DatetimeIndex(utc, dtype="datetime64[ns, UTC]", copy=False)


def local_midnight(time: pd.Timestamp, timezone: str) -> pd.Timestamp:
    """The start, in UTC, of the local day that holds a time."""
    return local_midnights(pd.DatetimeIndex([time]), timezone)[0]


def local_midnights(times: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
    """The start, in UTC, of each time's local day, also where a clock change skips 00:00."""
    days = times.tz_convert(timezone).tz_localize(None).normalize()
    local = days.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
    return local.tz_convert("UTC").as_unit("ns")


def parse_time(text: str, timezone: str, option: str) -> pd.Timestamp:
    """Read an ISO 8601 date or time that a user gave.

    Args:
        text: A date, which means its midnight, or a date and a time.
        timezone: The zone of a text that has no UTC offset.
        option: The option or key that gave the text, for error messages.

    Returns:
        The time in UTC.

    Raises:
        SiteError: The text is not a time, or a clock change skips or repeats it. Midnight is always
            accepted, as the start of its day.

    >>> parse_time("2024-03-01T10:30", "Asia/Bangkok", "--at")
    Timestamp('2024-03-01 03:30:00+0000', tz='UTC')
    """
    example = "such as 2024-03-01, 2024-03-01T10:30 or 2024-03-01T10:30+07:00"
    try:
        if not re.match(r"\s*\d{4}-?\d{2}", text):
            raise ValueError(text)
        time = pd.Timestamp(text).as_unit("ns")
    except ValueError:
        raise SiteError(f"{option}: {text!r} is not a time. Write ISO 8601, {example}.") from None
    if time.tz is None:
        at_midnight = time == time.normalize()
        time = time.tz_localize(
            timezone,
            ambiguous=True if at_midnight else "NaT",
            nonexistent="shift_forward" if at_midnight else "NaT",
        )
        if time is pd.NaT:
            raise SiteError(
                f"{option}: the clock change in {timezone} skips or repeats {text}. "
                "Add the UTC offset that you mean, such as +01:00."
            )
    return time.tz_convert("UTC")
