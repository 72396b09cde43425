"""What the headers of a wide file say about its columns' targets."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...base.arrays import Floats
from ...reading.tables.table import Table
from ...reading.text.cells import DATE, kind_of
from ...reading.text.dates import DAY, HOUR, MINUTE, NONE, parse_clock, plain
from ...reading.times.numbered import PERIODS_A_DAY

_CLOCK = re.compile(
    r"(?:d(?:ay)? ?\+?(?P<day>\d+)[ _t-]+|[a-z]+[ _]?)?"
    r"(?P<clock>(?:\d\d?[:.h_]\d\d(?::00)?|[0-2]\d[0-5][05])(?: ?[ap]m)?)"
    r"(?P<until> ?- ?\d\d?:\d\d)?(?: ?[(\[].*[)\]])?"
)
_LEAD = re.compile(r"(?:t? ?\+|lead[ _]?)? ?(?P<count>\d+(?:\.\d+)?) ?(?P<unit>h|min)")
_STEP = re.compile(r"(?:t ?\+|step[ _]?) ?(?P<count>[1-9]\d*)")
_PERIOD = re.compile(r"(?:h[er]?|hour|p|period|block)?[ _]?(?P<count>\d{1,3})")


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

    columns, found = matching(_CLOCK)
    if not all(re.fullmatch(r"(19|20)\d\d", match["clock"]) for match in found):  # not years
        return _clocks(columns, found)
    columns, found = matching(_LEAD)
    if found:
        leads = [float(m["count"]) * (HOUR if m["unit"] == "h" else MINUTE) for m in found]
        return Headers("lead", columns, np.array(leads))
    columns, found = matching(_STEP)
    if found:
        return Headers("step", columns, np.array([float(m["count"]) for m in found]))
    columns, found = matching(_PERIOD)
    counts = np.array([float(m["count"]) for m in found])
    if len(counts) in PERIODS_A_DAY and counts[0] <= 1 and (np.diff(counts) == 1).all():
        return Headers("period", columns, (counts - counts[0]) * DAY / len(counts))
    columns = [n for n, text in enumerate(texts) if kind_of(text) == DATE]
    return Headers("stamp", columns, np.array([])) if len(columns) > 1 else None


def _clocks(columns: list[int], found: list[re.Match[str]]) -> Headers:
    """A clock that goes back begins the next day."""
    read = [parse_clock(match["clock"].replace("_", ":")).since_midnight for match in found]
    clocks = np.array([np.nan if clock == NONE else clock for clock in read], float)
    if all(match["day"] for match in found):
        days = np.array([int(match["day"]) for match in found])
    else:
        days = np.r_[0, np.cumsum(np.diff(clocks) <= 0)]
    closes_day = clocks[-1] % DAY == 0 and clocks[0] == clocks[1] - clocks[0]
    ends = bool(closes_day and clocks[0] and not found[0]["until"])
    return Headers("clock", columns, clocks + DAY * days, ends)
