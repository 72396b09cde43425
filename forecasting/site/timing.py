"""The site file's times: durations, times of day, and how late a source's rows arrive."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BeforeValidator

from ..base.grid import Grid

_DURATION = re.compile(r"(\d{1,6}(?:\.\d+)?)\s*([a-z]+)")
_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)")
_DAY = pd.Timedelta(days=1)
LONGEST_DELAY = LONGEST_HORIZON = pd.Timedelta(days=7)


def parse_duration(text: str) -> pd.Timedelta | None:
    """A number with a unit of time, or None if the text is not one.

    >>> parse_duration("90 min") == parse_duration("1.5h"), parse_duration("soon")
    (True, None)
    """
    match = _DURATION.fullmatch(text.strip().lower())
    if not match or match[2] not in _SECONDS:
        return None
    return pd.Timedelta(seconds=min(round(float(match[1]) * _SECONDS[match[2]]), 10**9))


def _time_of_day(given: Any) -> str:
    # YAML reads a bare 10:00 as the number 600. Below 60, the number may be meant as an hour.
    if type(given) is int and 60 <= given < 1440:
        given = f"{given // 60}:{given % 60:02d}"
    if not (match := _TIME_OF_DAY.fullmatch(str(given).strip())):
        raise ValueError(f'{given!r} is not a time of day. Write it in quotes, such as "10:00".')
    return f"{int(match[1]):02d}:{match[2]}"


TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]


def since_midnight(time_of_day: str) -> pd.Timedelta:
    """A time such as "10:30" as the clock's distance from 00:00."""
    return pd.Timedelta(f"{time_of_day}:00")


def at_local_time(days: pd.DatetimeIndex, time: pd.Timedelta, timezone: str) -> pd.DatetimeIndex:
    """The first moment, in UTC, at which the clock shows at least `time` on each naive date."""
    local = (days + time).tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
    return local.tz_convert("UTC").as_unit("ns")


def at_times_of_day(edges: pd.DatetimeIndex, times: list[str], grid: Grid) -> NDArray[np.bool_]:
    """Which of a grid's edges stand for some local times of day, once each per day.

    Daylight saving can put a time inside a long interval. That interval's start stands for it.
    """
    days = _local_dates(edges, grid.timezone).unique()
    days = days.union(days + _DAY)
    moments = [at_local_time(days, since_midnight(time), grid.timezone).asi8 for time in times]
    wanted = np.sort(np.concatenate(moments))
    first, stop = (np.searchsorted(wanted, edges.asi8 + shift) for shift in (0, grid.length.value))
    return first < stop


@dataclass(frozen=True)
class Delay:
    """How late a source's rows arrive: after a fixed time, or once a day up to the last midnight.

    >>> noon = pd.DatetimeIndex(["2024-03-01 12:00"], tz="UTC")
    >>> str(Delay.parse("daily 06:00").arrival(noon, "UTC")[0])
    '2024-03-02 06:00:00+00:00'
    """

    wait: pd.Timedelta  # after a row's end; where `daily`, the local time of the delivery
    daily: bool = False

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read ``20min``, ``2h`` or ``daily 06:00``."""
        words = text.strip().lower().removeprefix("daily")
        if text.strip().lower().startswith("daily") and _TIME_OF_DAY.fullmatch(words.strip()):
            return cls(since_midnight(_time_of_day(words)), daily=True)
        wait = pd.Timedelta(0) if text.strip() == "0" else parse_duration(text)
        if wait is None or wait > LONGEST_DELAY:
            raise ValueError(
                f"{text!r} is not a delay. Write a duration of up to 7 days, such as 20min or 2h, "
                'or "daily 06:00" for an export that comes each day at that time.'
            )
        return cls(wait)

    @property
    def longest(self) -> pd.Timedelta:
        """The greatest age that the newest arrived row can have. A day may last 25 hours."""
        return self.wait + pd.Timedelta(hours=25 if self.daily else 0)

    def covers(self, other: Self) -> bool:
        """Whether every row arrives at least as late as it would with another delay."""
        return self.wait >= (other.wait if self.daily == other.daily else other.longest)

    def arrival(self, times: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
        """When rows that end at `times` arrive."""
        if not self.daily:
            return times + self.wait
        days = _local_dates(times - pd.Timedelta(1, "ns"), timezone) + _DAY
        return at_local_time(days, self.wait, timezone)

    def arrived_until(self, times: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
        """For each of `times`, the latest end of the rows that have arrived by then."""
        if not self.daily:
            return times - self.wait
        days = _local_dates(times, timezone)
        waiting = np.asarray(times < at_local_time(days, self.wait, timezone))
        return at_local_time(days.where(~waiting, days - _DAY), pd.Timedelta(0), timezone)


def _local_dates(times: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
    return times.tz_convert(timezone).tz_localize(None).normalize()


def _known_delay(given: Any) -> str:
    Delay.parse(str(given))
    return str(given)


DelayText = Annotated[str, BeforeValidator(_known_delay)]
