"""Columns that are named by a time of day, such as `00:30`, or by a period, such as `HE01`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..text.dates import parse_clock

_TIME = r"\d\d?[:.h_]\d\d(?::00)?(?: ?[ap]m)?|\d\d? ?[ap]m"
_CLOCK = re.compile(
    r"(?:d(?:ay)? ?\+?(?P<day>\d+)[ _t-]+|(?P<word>\D*?)[ _]?)"
    rf"(?P<first>{_TIME}|[0-2]\d[0-5][05])(?: ?(?:-|\u2013|to) ?(?P<last>{_TIME}))?(?P<after>\D*)"
)
_PERIOD = re.compile(
    r"(?P<word>h[ehr]?|hour(?: ending)?|hora|s?p|period|int(?:erval)?|qh?|block|[km]?wh?|values?|)"
    r"[ _]?(?P<number>\d{1,3})"
    r"(?P<after>(?: ?(?:h|hr|uhr|시|時|时|点|น\.?))?(?: ?[(\[]\D*)?)"
)


@dataclass(frozen=True)
class ClockName:
    """A column's name that holds a time of day, or a range of two."""

    first: str  # as hours:minutes, perhaps with am or pm
    last: str  # the end of a range; empty for a single time
    day: int | None  # as in "D+1 00:30"
    around: tuple[str, str]  # the text before and after the time
    compact: bool  # written as 0030, which could be another kind of number

    @property
    def since_midnight(self) -> int:
        """The first time [ns]; NONE if no clock shows it."""
        return parse_clock(self.first).since_midnight


@dataclass(frozen=True)
class PeriodName:
    """A column's name that numbers an hour or a period of the day."""

    number: int
    around: tuple[str, str]  # the text before and after the number


def clock_names(names: Sequence[str]) -> dict[int, ClockName]:
    """The names that hold a time of day, by position. `names` have been through `plain`.

    >>> [name.first for name in clock_names(["date", "kw 0h30", "1 am", "0130"]).values()]
    ['0:30', '1:00 am', '01:30']
    """
    return {
        n: ClockName(
            first=_with_colon(match["first"]),
            last=_with_colon(match["last"] or ""),
            day=int(match["day"]) if match["day"] else None,
            around=(match["word"] or "", match["after"]),
            compact=match["first"].isdecimal(),
        )
        for n, name in enumerate(names)
        if (match := _CLOCK.fullmatch(name))
    }


def period_names(names: Sequence[str]) -> dict[int, PeriodName]:
    """The names that number a period, by position. `names` have been through `plain`.

    >>> [name.number for name in period_names(["date", "he01", "2시", "3 (kwh)"]).values()]
    [1, 2, 3]
    """
    return {
        n: PeriodName(int(match["number"]), (match["word"], match["after"]))
        for n, name in enumerate(names)
        if (match := _PERIOD.fullmatch(name))
    }


def _with_colon(time: str) -> str:
    time = re.sub(r"^(\d\d?) ?([ap]m)$", r"\1:00 \2", re.sub("[.h_]", ":", time))
    return f"{time[:2]}:{time[2:]}" if time.isdecimal() else time
