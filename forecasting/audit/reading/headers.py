"""What the headers of a wide file say about its columns' targets."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...base.arrays import Floats
from ...reading.tables.table import Table
from ...reading.text.cells import DATE, kind_of
from ...reading.text.dates import DAY, HOUR, MINUTE, NONE, plain
from ...reading.times.numbered import PERIODS_A_DAY
from ...reading.times.time_names import ClockName, clock_names, period_names

_LEAD = re.compile(r"(?:t? ?\+|lead[ _]?)? ?(?P<count>\d+(?:\.\d+)?) ?(?P<unit>h|min)")
_STEP = re.compile(r"(?:t ?\+|step[ _]?) ?(?P<count>[1-9]\d*)")


@dataclass(frozen=True)
class Headers:
    """The columns of targets.

    `amounts` are the times since midnight of clocks and periods [ns], the leads [ns], or the steps.
    """

    kind: Literal["clock", "period", "lead", "step", "stamp"]
    columns: list[int]
    amounts: Floats
    ends: bool = False  # the times of day are evidently the ends of intervals


def wide_headers(table: Table) -> Headers | None:
    """None unless several headers name targets."""
    texts = [plain(heading.written) for heading in table.headings]

    def matching(pattern: re.Pattern[str]) -> tuple[list[int], list[re.Match[str]]]:
        found = {n: match for n, text in enumerate(texts) if (match := pattern.fullmatch(text))}
        return (list(found), list(found.values())) if len(found) > 1 else ([], [])

    clocks = {n: name for n, name in clock_names(texts).items() if _is_forecast(name.around)}
    years = all(name.compact and name.first[:2] in ("19", "20") for name in clocks.values())
    if len(clocks) > 1 and not years:
        return _clocks(list(clocks), list(clocks.values()))
    columns, found = matching(_LEAD)
    if found:
        leads = [float(m["count"]) * (HOUR if m["unit"] == "h" else MINUTE) for m in found]
        return Headers("lead", columns, np.array(leads))
    columns, found = matching(_STEP)
    if found:
        return Headers("step", columns, np.array([float(m["count"]) for m in found]))
    periods = period_names(texts)
    columns, counts = list(periods), np.array([name.number for name in periods.values()], float)
    if len(counts) in PERIODS_A_DAY and counts[0] <= 1 and (np.diff(counts) == 1).all():
        return Headers("period", columns, (counts - counts[0]) * DAY / len(counts))
    columns = [n for n, text in enumerate(texts) if kind_of(text) == DATE]
    return Headers("stamp", columns, np.array([])) if len(columns) > 1 else None


def _is_forecast(around: tuple[str, str]) -> bool:
    """One word may come before the time and a unit after it. "+1.50 h" is a lead."""
    return bool(re.fullmatch("[a-z]*", around[0]) and re.fullmatch(r"( ?[(\[].*)?", around[1]))


def _clocks(columns: list[int], found: list[ClockName]) -> Headers:
    """A clock that goes back begins the next day."""
    read = [name.since_midnight for name in found]
    clocks = np.array([np.nan if clock == NONE else clock for clock in read], float)
    if all(name.day is not None for name in found):
        days = np.array([name.day for name in found])
    else:
        days = np.r_[0, np.cumsum(np.diff(clocks) <= 0)]
    closes_day = clocks[-1] % DAY == 0 and clocks[0] == clocks[1] - clocks[0]
    ends = bool(closes_day and clocks[0] and not found[0].last)
    return Headers("clock", columns, clocks + DAY * days, ends)
