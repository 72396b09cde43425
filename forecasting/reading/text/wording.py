"""Counts and spans of time in words."""

from .dates import DAY, HOUR, MINUTE, SECOND


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span_in_words(nanoseconds: float) -> str:
    """An interval's length, as "15 min" or "1 month"."""
    for noun, size in (("year", 365 * DAY), ("month", 30.4 * DAY), ("day", DAY)):
        if nanoseconds > 0.9 * size:
            return counted(round(nanoseconds / size), noun)
    if nanoseconds % HOUR == 0:
        return f"{nanoseconds / HOUR:.0f} h"
    if nanoseconds >= MINUTE:
        return f"{nanoseconds / MINUTE:.3g} min"
    return f"{nanoseconds / SECOND:.3g} s"
