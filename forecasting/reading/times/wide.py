"""Tables whose columns are times, such as a row per day with a column per half hour."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...base.errors import ReadError
from ...base.findings import Finding
from ..tables.header import Heading
from ..tables.table import SAMPLE_ROWS, Table
from ..text import limits
from ..text.cells import CLOCK, DATE, EMPTY, YEAR, kind_of, month_number
from ..text.dates import HOUR, NONE, plain
from .numbered import PERIODS_A_DAY, part_of
from .time_columns import column_kind
from .time_names import ClockName, PeriodName, clock_names, period_names

VALUE = "value"  # what a site file calls all such columns together

_MIN_CLOCKS = 6
Name = TypeVar("Name", ClockName, PeriodName)


@dataclass(frozen=True)
class _Axis:
    """The columns that are times, and the time that each stands for."""

    name: str
    columns: list[int]
    times: list[str]
    beside: int | None = None  # the column of years or months that completes each time


def column_times(table: Table) -> str:
    """What the columns of a wide table are, such as "month"; empty for any other table."""
    axis = _axis(table)
    return axis.name if axis else ""


def report_single_times(table: Table, read: list[int]) -> list[Finding]:
    """Reading one of a wide table's times gives it to a whole day or year."""
    names = [table.names[n] for n in read]
    axis = any(re.search(r"\d", name) or month_number(name) for name in names) and _axis(table)
    if not axis or not 0 < len(set(read) & set(axis.columns)) < len(axis.columns):
        return []
    text = (
        f"{table.name} has a column per {axis.name}, and only some were read, each for a whole "
        f"row. To read them all, name the column {VALUE}."
    )
    return [Finding("warning", "wide_table", text)]


def unfolded(table: Table) -> Table:
    """A wide table with a row for each of its cells, which form the column `VALUE`."""
    if not (axis := _axis(table)):
        return table
    count, width = len(table), len(axis.columns)
    limits.refuse_above(count * width, limits.MAX_ROWS, table.name, "rows")
    cells = pa.chunked_array([c for n in axis.columns for c in table.text(n).chunks], pa.string())
    slots, rows = np.divmod(np.arange(count * width), count)
    if axis.name not in ("date", "year"):  # in the order of time
        rows, slots = np.divmod(np.arange(count * width), width)
    if axis.name == "period":
        real = ~_unused_periods(cells, width)[slots * count + rows]
        rows, slots = rows[real], slots[real]
    times = pa.chunked_array([pa.array(axis.times).take(slots)])
    if axis.beside is not None:
        times = pc.binary_join_element_wise(times, table.text(axis.beside).take(rows), " ")
        times = pc.replace_substring_regex(times, r"(\d{4})(?:\.0+| ?[*pP]+)( |$)", r"\1\2")

    kept = [n for n in range(len(table.columns)) if n not in axis.columns]
    if axis.name != "date":  # the time of a day's peak is not that of its readings
        kept = [n for n in kept if not is_time_of_day(table, n)]
    totals = [n for n in kept if re.search("(?i)total|รวม", table.names[n])]
    units = {table.unit(n) for n in axis.columns} - {""} or {table.unit(n) for n in totals}
    name = "month and year" if axis.beside is not None else axis.name
    return replace(
        table,
        headings=[
            *(table.headings[n] for n in kept),
            Heading(name, name),
            Heading(VALUE, VALUE, below=tuple(units) if len(units) == 1 else ()),
        ],
        columns=[
            *(table.columns[n].take(rows) for n in kept),
            times,
            cells.take(slots * count + rows),
        ],
        lines=table.lines[rows],
        form=f"{table.form}, with a column per {axis.name}",
        open_cell=table.open_cell if axis.columns[-1] == len(table.columns) - 1 else "",
        added_time=len(kept),
    )


def is_time_of_day(table: Table, column: int) -> bool:
    """Whether a column holds clock times, or numbers a day's hours or periods."""
    return part_of(table, column) in ("hour", "period") or column_kind(table, column) == CLOCK


def _unused_periods(cells: pa.ChunkedArray, width: int) -> np.ndarray:
    """The cells at a day's end that only a longer day fills, for columns one after another."""
    per_day = min(PERIODS_A_DAY, key=lambda count: abs(count - width))
    slots = np.repeat(np.arange(width), len(cells) // width)
    blank = ~pc.match_substring_regex(cells, r"\d").to_numpy()
    zero = ~pc.match_substring_regex(cells, "[1-9]").to_numpy()
    return (blank & (slots >= per_day - per_day // 24)) | (zero & (slots >= per_day))


def _axis(table: Table) -> _Axis | None:
    if len(table.columns) < 3 or not len(table):
        return None
    names = [plain(heading.written) for heading in table.headings]
    return _months(table, names) or _within_day(table, names) or _dates(table, names)


def _within_day(table: Table, names: list[str]) -> _Axis | None:
    clocks, periods = _alike(table, clock_names(names)), _alike(table, period_names(names))
    since = [name.since_midnight for name in clocks.values()]
    if any(name.compact for name in clocks.values()) and not 0 <= since[0] <= HOUR:
        clocks = {}  # years, or the numbers of meters
    if len(clocks) >= _MIN_CLOCKS and _has_row_per_day(table):
        times = [f"{n.first} - {n.last}" if n.last else n.first for n in clocks.values()]
        if since[-1] == 0:
            times[-1] = "24:00"
            since.pop()
        if NONE in since or (np.diff(since) <= 0).any():
            raise _out_of_order(table, list(clocks), "times do not run through one day")
        return _Axis("time of day", list(clocks), times)
    counts = [name.number for name in periods.values()]
    whole = any(len(counts) in (n, n + n // 24) for n in PERIODS_A_DAY)
    if whole and counts[0] <= 1 and (np.diff(counts) == 1).all() and _has_row_per_day(table):
        if counts == list(range(24)):  # hours of the clock, which `label` explains
            return _Axis("time of day", list(periods), [f"{hour}:00" for hour in counts])
        return _Axis("period", list(periods), list(map(str, counts)))
    return None


def _alike(table: Table, found: dict[int, Name]) -> dict[int, Name]:
    """The columns, if their names differ only in the time. Columns of flags do not count."""
    found = {n: name for n, name in found.items() if _share(table, n, r"^\s*[^\W\d_]\s*$") < 0.5}
    return found if len({name.around for name in found.values()}) == 1 else {}


def _has_row_per_day(table: Table) -> bool:
    for n in range(len(table.columns) - 1):
        if part_of(table, n) == "day" or column_kind(table, n) == DATE or _is_compact(table, n):
            timed = _share(table, n, r"[ T](?!0?0:00|12:00(:00)? ?AM)\d\d?:\d\d") > 0
            is_slot = re.search(r"\d", table.headings[n + 1].written)
            return not timed and bool(is_slot or not is_time_of_day(table, n + 1))
    return False


def _is_compact(table: Table, column: int) -> bool:
    return _share(table, column, r"^\s*(19|20|25)\d\d[01]\d[0-3]\d\s*$") > 0.5


def _sample(table: Table, column: int) -> list[str]:
    cells = table.head(SAMPLE_ROWS).text(column).to_pylist()
    return [cell for cell in cells if kind_of(cell) != EMPTY]


def _share(table: Table, column: int, pattern: str) -> float:
    cells = _sample(table, column)
    return sum(bool(re.search(pattern, cell)) for cell in cells) / max(len(cells), 1)


def _months(table: Table, names: list[str]) -> _Axis | None:
    """A row per year with a column per month, or the other way round."""
    months = {n: month for n, name in enumerate(names) if (month := month_number(name))}
    if [name for name in names if name.isdecimal()] == [str(n + 1) for n in range(12)]:
        months = {n: int(name) for n, name in enumerate(names) if name.isdecimal()}
    years = [n for n, name in enumerate(names) if YEAR.fullmatch(name)]
    if len(months) >= 3:
        for n in range(min(months)):
            if _share(table, n, rf"^\s*{YEAR.pattern}\s*$") >= 0.5:
                _refuse_fiscal_years(table, list(months.values()), list(months))
                return _Axis("month", list(months), list(map(str, months.values())), n)
    for n in range(years[0] if len(years) >= 2 else 0):
        if len(named := list(filter(None, map(month_number, _sample(table, n))))) >= 3:
            _refuse_fiscal_years(table, list(dict.fromkeys(named)), [n])
            return _Axis("year", years, [names[column] for column in years], n)
    return None


def _refuse_fiscal_years(table: Table, months: Sequence[int], columns: list[int]) -> None:
    if (np.diff(months) <= 0).any():
        raise _out_of_order(table, columns, "months do not run through one calendar year")


def _out_of_order(table: Table, columns: list[int], problem: str) -> ReadError:
    return ReadError(
        f"{table.name}: from the column {table.names[columns[0]]!r} on, the {problem}, so their "
        "dates are unknown. Export a row per reading, with its full date."
    )


def _dates(table: Table, names: list[str]) -> _Axis | None:
    columns = [n for n, name in enumerate(names) if kind_of(name) == DATE]
    if len(columns) < 2 or any(column_kind(table, n) == DATE for n in range(columns[0])):
        return None
    return _Axis("date", columns, [table.headings[n].written for n in columns])
