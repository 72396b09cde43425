"""Times of day that are numbers: hours, minutes, or the periods that markets count."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...base.errors import ReadError
from ..tables.numbers import Floats, read_numbers
from ..tables.table import Table
from ..text.cells import fold
from ..text.dates import DAY, HOUR, MINUTE, NONE, SECOND
from .clock import first_showing
from .stamps import Stamps, Times

PARTS = {
    "year": r"years?|yr|yyyy|yy|jahr|año|ano|année|annee|ปี(พ\.?ศ\.?|ค\.?ศ\.?)?|พ\.ศ\.?",
    "month": r"months?|mo|mon|monat|mes|mois|เดือน",
    "day": r"day|dy|dd|tag|dia|día|jour|วัน|วันที่",
    "doy": r"doy|dayofyear|julianday|jday",
    "hour": r"(opr|delivery|trad(e|ing))?(hours?|hr)(ending|end|beginning|number)?|hh(mm)?|he"
    r"|stunde|hora|heure|uur|ชั่วโมง",
    "minute": r"minutes?|min|mi|mn|minuto|นาที",
    "second": r"seconds?|sec|ss|วินาที",
    "period": r"(settlement|trading|time|delivery|opr)?(period|interval|block|quarter(hour)?)"
    r"(no\.?|number|id)?|periodo|ptu|qh|cuarto|kwartier|viertelstunde",
}
LENGTHS = {"hour": (HOUR, 25), "minute": (MINUTE, 59), "second": (SECOND, 60)}
PERIODS_A_DAY = (24, 48, 96, 288)


class UnclearPeriods(ReadError):
    """Numbered periods that never fill a day, so that their length is unknown."""


@dataclass(frozen=True)
class Numbered:
    """The time that columns of numbers add to each row's date."""

    added: Times
    period: int = 0  # its length, where rows are numbered periods; `added` leads to their starts


def part_of(table: Table, column: int) -> str:
    """Which of `PARTS` a column's name says it is; empty if none."""
    name = fold(re.sub(r"[(\[].*", "", table.names[column]))
    return next((part for part, names in PARTS.items() if re.fullmatch(names, name)), "")


def numbered_time(table: Table, by_part: Mapping[str, int], periods: int = 0) -> Numbered | None:
    """What the columns add up to; None if they are all parts of a date.

    `periods` is their number in a day, where other files have shown it.
    """
    if "period" in by_part:
        return _periods(table, by_part["period"], by_part.get("hour"), periods)
    seconds = None
    for part, (length, most) in {"doy": (DAY, 365), **LENGTHS}.items():
        if part not in by_part:
            continue
        counts = _counts(table, by_part[part]) - (part == "doy")
        if part == "hour" and "minute" not in by_part:
            counts = _hours(counts)
        counts = np.where((counts >= 0) & (counts <= most), counts, np.nan)
        seconds = (0 if seconds is None else seconds) + np.round(counts * (length // SECOND))
    return None if seconds is None else Numbered(_nanoseconds(seconds))


def _counts(table: Table, column: int) -> Floats:
    """An hour may be HE01, and the repeated one 02X, 2A or 2*."""
    return read_numbers(
        table.rewritten(column, r"^ *(?:HE ?)?(\d\d?) ?[ABX*]? *$", r"\1"), column
    ).values


def _hours(counts: Floats) -> Floats:
    first = np.nan_to_num(counts[:2000])
    if 0 < first.max() <= 1 and (first % 1).any():  # Excel's fraction of a day
        return counts * 24
    if first.max() >= 100:  # 1330 for 13:30
        return np.where(counts % 100 < 60, counts // 100 + counts % 100 / 60, np.nan)
    if (first % 1).any() and (first % 1).max() < 0.6 and (first % 1).max() != 0.5:
        return counts // 1 + counts % 1 * 100 / 60  # 13.30 for 13:30
    return counts


def _periods(table: Table, column: int, hour_column: int | None, per_day: int) -> Numbered:
    counts = _from_zero(_counts(table, column))
    most = int(np.nanmax(counts, initial=0)) + 1
    fitting: tuple[int, ...] = PERIODS_A_DAY
    if hour_column is not None and most <= 12:  # they start again every hour
        most = per_day // 24 if per_day else most
        counts += most * _from_zero(_counts(table, hour_column))
        fitting = tuple(n for n in fitting if n == 24 * most)
        most = int(np.nanmax(counts, initial=0)) + 1
    elif hour_column is not None and len(np.unique(counts[counts >= 0])) <= 12:
        fitting = ()  # minutes, which may count from either end of the hour
    per_day = per_day or next((n for n in fitting if abs(most - n) <= n / 24), 0)
    if not per_day or np.isnan(counts).all() or most > per_day + per_day / 24:
        raise UnclearPeriods(
            f"{table.name}: the periods in {table.names[column]!r} do not make a day of 24, 48, "
            "96 or 288, so their length is unknown. Export whole days, or times of day."
        )
    length = DAY // per_day
    return Numbered(_nanoseconds(counts * (length // SECOND)), length)


def _from_zero(counts: Floats) -> Floats:
    """Blank throughout, unless the lowest shows whether they count from 0 or from 1."""
    counts = np.where((counts >= 0) & (counts % 1 == 0), counts, np.nan)
    first = np.nanmin(counts, initial=np.inf)
    return counts - (first if first <= 1 else np.nan)


def _nanoseconds(seconds: Floats) -> Times:
    return np.where(np.isnan(seconds), NONE, np.nan_to_num(seconds).astype(np.int64) * SECOND)


def plus(days: Stamps, numbered: Numbered | None, zone: str) -> Stamps:
    """Dates with their numbered times.

    Markets number a day's hours or periods straight through, to 23 or 25 hours where the clock
    changes. Those count from midnight, and are no readings of the clock.
    """
    if numbered is None:
        return days
    added, length = numbered.added, numbered.period or HOUR
    known = (days.wall != NONE) & (added != NONE)
    offset = np.full(len(added), NONE)
    midnights = np.unique(days.wall[known])
    begins = first_showing(midnights, zone)
    lasts = first_showing(midnights + DAY, zone) - begins
    for n in np.flatnonzero(lasts != DAY):
        rows = known & (days.wall == midnights[n])
        ends = added[rows] + numbered.period
        distinct, repeats = np.unique(ends, return_counts=True)
        whole = np.array_equal(distinct, np.arange(length, lasts[n] + 1, length))
        if numbered.period and ends.max() < DAY:  # a day that is still being written
            whole |= (np.diff(distinct) == length).all() and repeats.max() == repeats[0]
        # Some put hour 25 right after hour 2, and mean its repeat.
        if whole and not (np.diff(ends) == DAY - HOUR).any():
            offset[rows] = midnights[n] - begins[n]
    if days.offset is None and (offset != NONE).any():
        days = replace(days, elapsed=offset)
    if (added < DAY + 2 * HOUR).all():  # not days of the year
        known &= (added + numbered.period <= DAY) | (offset != NONE)
    return replace(days, wall=np.where(known, days.wall + added, NONE), months=0)
