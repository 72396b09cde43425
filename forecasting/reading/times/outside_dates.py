"""Dates that the rows do not hold: in the file's name, above the header, or a year on its own."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...base.errors import ReadError
from ..tables.header import Heading
from ..tables.table import Table
from ..text.cells import DATE, WORDS, YEAR, month_number
from ..text.dates import NONE, parse_clock, parse_day, plain
from .numbered import part_of
from .time_columns import RECORD_WORDS, NoDates, clock_text, column_kind, find_time_columns
from .wide import is_time_of_day

IN_NAME, ABOVE = "the date in the file's name", "the date above the header"

_DAY = (
    r"(?:\d{4}[-_./ ]?\d\d[-_./ ]?\d\d|\d\d?[-_./]\d\d?[-_./]\d{4}"
    r"|\d\d?[-_. ]+[^\d\s_-]{3,10}[-_ ]+\d{4}|[a-z]{3,9} \d\d?,? \d{4})(?!\d)"
)
_DATE = re.compile(rf"(?<!\d)({_DAY})(?P<clock>[-_t ,]+(?!{_DAY})\d\d?[-_.:h]?\d\d)?")
_OTHER_DAYS = re.compile(f"{RECORD_WORDS.pattern}|generated|print|download|install|commission")


def with_outside_dates(table: Table) -> Table:
    """A table without dates in its rows gets a column of them, where something else tells."""
    columns = range(len(table.columns))
    if not len(table) or any(column_kind(table, n) == DATE for n in columns):
        return table
    clock = next((n for n in columns if is_time_of_day(table, n)), None)
    if clock is None:
        return _with_years(table)
    try:
        find_time_columns(table)  # dates may be numbers
    except NoDates:
        return _with_day(table, clock)
    return table


def _added(table: Table, name: str, cells: list[str]) -> Table:
    return replace(
        table,
        headings=[Heading(name, name), *table.headings],
        columns=[pa.chunked_array([cells], pa.string()), *table.columns],
        added_time=0,
    )


def _days_in(text: str) -> dict[frozenset[int], str]:
    """Each date by the days that it could be. One with a time of day is that of the export."""
    found = {}
    for match in _DATE.finditer(plain(text)):
        day = match[1].replace("_", "-")
        midnights = frozenset(parse_day(day).midnights) - {NONE}
        if midnights and re.sub(r"\D", "", match["clock"] or "").strip("0") in ("", "2359"):
            found[midnights] = day
    return found


def _with_day(table: Table, clock: int) -> Table:
    named = _days_in(PurePosixPath(table.name).stem)
    notes = [", ".join(row) for row in table.preamble]
    noted = _days_in(" ; ".join(note for note in notes if not _OTHER_DAYS.search(note)))
    days = {day: text for day, text in named.items() if any(day & other for other in noted)}
    days = days or named | noted
    if not days:
        return table
    if len(days) > 1:
        raise ReadError(
            f"{table.name} has times without dates, and its name and title give several: "
            f"{', '.join(days.values())}. Leave only the day of its readings, or add a column."
        )
    _refuse_second_day(table, clock)
    return _added(table, IN_NAME if named else ABOVE, list(days.values()) * len(table))


def _refuse_second_day(table: Table, clock: int) -> None:
    cells = dict.fromkeys(clock_text(table, clock).to_pylist())
    undated = table.filter(~pc.match_substring_regex(table.text(clock), r"^\W*\d").to_numpy())
    remarks = (", ".join(undated.text(n).to_pylist()) for n in range(len(table.columns)))
    named = any(part_of(table, n) in ("day", "doy") for n in range(len(table.columns)))
    times = [parse_clock(re.split(" ?- ?", cell)[0]).since_midnight for cell in cells]
    steps = np.diff([time for time in times if time > 0])  # 00:00 may open or close the day
    if named or any(map(_days_in, remarks)) or ((steps > 0).any() and (steps < 0).any()):
        raise ReadError(
            f"{table.name} has times without dates, and they do not run through one day. Export "
            "it with a column of dates."
        )


def _with_years(table: Table) -> Table:
    """Statistics list a year, and then its months by name below it."""
    if column_kind(table, 0) != WORDS or not any(map(month_number, table.text(0)[:3].to_pylist())):
        return table
    above = next((row[0] for row in reversed(table.preamble) if any(row)), "")
    year, latest, cells = "", 0, []
    for cell in (above, *table.text(0).to_pylist()):
        if YEAR.fullmatch(plain(cell)):
            year, latest, cell = plain(cell)[:4], 0, f"total {cell}"
        elif month := month_number(cell):
            if not year or month <= latest:  # the years close their months, or are fiscal
                return table
            latest, cell = month, f"{year}-{month:02d}"
        cells.append(cell)
    return _added(table, "month and year", cells[1:])
