"""Australia's NEM12 files of meter readings, as a table with a column per channel.

The records are those of AEMO's Meter Data File Format Specification: 200 opens a meter's channel,
300 holds one day of it, and 400 gives the quality of some of that day's intervals.
"""

import csv
import re
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import pyarrow as pa

from ...base.errors import ReadError
from ...base.units import find_unit
from ..text import limits
from .header import Heading, NoData
from .last_line import unfinished
from .table import Table

FORM = "NEM12"
# The National Electricity Market keeps UTC+10 all year, in every state that belongs to it.
MARKET_ZONE = "Etc/GMT-10"
IN_MARKET = re.compile(r"Australia/(?!Perth|West|Eucla|Darwin|North)")

_OPENING = re.compile(rb'(?im)^"?(?:100"?([,;\t]) ?"?NEM12|200"?([,;\t]).*\n+"?300"?[,;\t])')
_MEANINGS = {"E": "import", "B": "export", "Q": "reactive import", "K": "reactive export"}
_MINUTES = ("1", "5", "10", "15", "30", "60")

Day = tuple[str, datetime, int]  # a meter, a date, and the minutes of each interval


@dataclass
class _Channel:
    """The cells of one column, by day."""

    unit: str
    days: dict[Day, list[str]] = field(default_factory=dict)


def is_nem12(text: bytes) -> bool:
    """Whether text opens with NEM12's header, or with a channel and a day where that is cut off."""
    return bool(_OPENING.search(text[:1000]))


def read_nem12(name: str, text: bytes) -> Table:
    """The columns `NMI`, `start`, `end`, and one per channel, such as `E1 import`."""
    opening = _OPENING.search(text[:1000])
    separator = (opening[1] or opening[2]).decode() if opening else ","
    *lines, last = text.decode().split("\n")
    cut = last.strip('"').startswith(("200", "300", "400")) and not re.search(r"\W[A-Z]\d*\W", last)
    channels, days = _channels(name, lines if cut else [*lines, last], separator)
    if not days:
        raise NoData(f"{name} has no 300 records, which hold the readings. Export it again.")
    limits.refuse_above(len(channels), limits.MAX_COLUMNS, name, "channels")
    counts = [1440 // minutes for _, _, minutes in days]
    length = np.repeat([minutes for _, _, minutes in days], counts).astype("timedelta64[m]")
    midnights = np.repeat(np.array([date for _, date, _ in days], "datetime64[s]"), counts)
    start = midnights + length * np.concatenate([np.arange(count) for count in counts])
    headings = [Heading(column, column) for column in ("NMI", "start", "end")]
    columns = [np.repeat([meter for meter, _, _ in days], counts), start, start + length]
    for suffix, channel in channels.items():
        title = f"{suffix} {_MEANINGS.get(suffix[:1], 'other')}"
        headings.append(Heading(title, title, (suffix,), (channel.unit,)))
        blocks = (channel.days.get(day) or [""] * n for day, n in zip(days, counts, strict=True))
        columns.append([cell for block in blocks for cell in block])
    return Table(
        name,
        headings,
        [pa.chunked_array([pa.array(column)]) for column in columns],
        np.repeat(list(days.values()), counts),
        form=FORM,
        findings=(unfinished(name),) if cut else (),
    )


def _channels(
    name: str, lines: list[str], separator: str
) -> tuple[dict[str, _Channel], dict[Day, int]]:
    """The channels by suffix, and each day's line. A day that is sent again replaces the first."""
    channels: dict[str, _Channel] = {}
    days: dict[Day, int] = {}
    opened: tuple[str, int, str, _Channel] | None = None
    cells: list[str] = []
    for number, line in enumerate(lines, 1):
        try:
            row = [cell.strip() for cell in next(csv.reader([line], delimiter=separator))] or [""]
            if row[0] == "200":
                if len(row) < 9 or row[8] not in _MINUTES:
                    raise ValueError("its ninth cell is not the minutes of an interval")
                channel = channels.setdefault(row[4].upper(), _Channel(row[7]))
                opened = row[1], int(row[8]), _suffix(row[7], channel.unit), channel
            elif row[0] == "300":
                if not opened:
                    raise ValueError("no 200 record comes before it")
                meter, minutes, suffix, channel = opened
                cells = [cell and cell + suffix for cell in _day_cells(row, 1440 // minutes)]
                day = meter, datetime.strptime(row[1], "%Y%m%d"), minutes
                channel.days[day], days[day] = cells, number
            elif row[0] == "400" and row[3:4] == ["N"]:  # null data, which is written as zero
                nulls = slice(max(int(row[1]) - 1, 0), int(row[2]))
                cells[nulls] = [""] * len(cells[nulls])
        except (ValueError, csv.Error) as error:
            raise ReadError(
                f"{name}, line {number}: this NEM12 record cannot be read: {error}. Export the "
                "file again."
            ) from None
    return channels, days


def _suffix(unit: str, of_column: str) -> str:
    """An exponent that brings a meter's cells to the unit of their column."""
    given, wanted = find_unit(unit), find_unit(of_column)
    if unit.casefold() == of_column.casefold():
        return ""
    if not given or not wanted or given.quantity != wanted.quantity:
        raise ValueError(f"its channel is in {unit} here, and in {of_column} before")
    return f"e{round(np.log10(given.factor / wanted.factor))}"


def _day_cells(row: list[str], count: int) -> list[str]:
    flagged = (n for n, cell in enumerate(row[2:]) if re.fullmatch(r"[AEFNSV]\d*", cell))
    found = next(flagged, len(row) - 2)
    if found != count:
        raise ValueError(f"it has {found} readings, and a day has {count}")
    return [""] * count if row[count + 2 : count + 3] == ["N"] else row[2 : count + 2]
