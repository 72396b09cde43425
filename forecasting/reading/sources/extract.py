"""From one table, the stamps and values that a source asks for."""

import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...base.errors import ReadError, did_you_mean
from ...base.findings import Finding
from ...site.source import EACH_FILE, Source
from ..tables.header import NoData
from ..tables.last_line import lacks_digits, unfinished
from ..tables.numbers import Numbers, read_numbers
from ..tables.table import SAMPLE_ROWS, ColumnTypes, Table, distinct
from ..text.cells import EMPTY, NUMBER, WORDS, fold
from ..text.dates import NONE
from ..times.clock import Located, locate, range_ends, without_mislabelled_hour
from ..times.clock_checks import report_clock, report_end_stamps, report_wrapped_clock, report_zone
from ..times.outside_dates import with_outside_dates
from ..times.stamps import DateHints, Stamps, Times, iso_suffix
from ..times.time_columns import TimeColumns, column_kind, read_stamps, time_columns_of
from ..times.wide import VALUE, column_times, report_single_times, unfolded
from ..times.zones import zone_columns
from ..values.flags import read_flags
from ..values.left_out import refuse_new_header, report_bad_ends, report_undated, total_rows
from ..values.noted_units import noted_unit
from ..values.row_units import common_unit, with_units_in_cells

CURTAILED = "curtailed"

_ENTITY_NAMES = ("entityid", "statisticid", "sensorid", "field")  # after `fold`
_DEVICE_NAME = re.compile(
    r"id$|device|serial|sn$|meter|inverter|key$|ean|nmi|no\.?$", re.IGNORECASE
)


@dataclass(frozen=True)
class Extract:
    """The dated rows of one table, in its own order and units.

    `arrays` has `stamp` [UTC, ns]; `end`, `issue`, `device` and `curtailed` where they apply; and
    `value0`, `value1`, ... for the source's `value_columns`. The tuples follow those too.
    """

    name: str
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    units: Sequence[str] = ()  # as the file states them
    decimals: Sequence[str] = ()  # as the cells prove them
    absent: Sequence[str] = ()  # why a column was not found; empty where it was
    months: int = 0
    periods: int = 0
    order: str = ""
    encoding: str = ""
    form: str = ""  # how it was read, in words
    devices: str = ""  # which column could explain repeated stamps, in words
    findings: Sequence[Finding] = ()

    def __len__(self) -> int:
        return len(self.arrays.get("stamp", ()))


def used_columns(table: Table, source: Source) -> ColumnTypes | None:
    """The columns that `extract` will look at and their likely types, judged on a file's top."""
    if _row_per_reading(table, source) is not table:
        return None
    found = map(table.get, source.named_columns)
    time = time_columns_of(table, source)
    words = [n for n in range(len(table.columns)) if column_kind(table, n) == WORDS]
    used = {0, *filter(None, found), *time.start, *time.end, *words[:8], *zone_columns(table)}
    types = dict.fromkeys(used, pa.string())
    values = [n for n in map(table.get, source.value_columns) if n is not None]
    # A column whose decimal mark is ambiguous needs the text of the others.
    marks = {read_numbers(table, n, source.decimal).decimal for n in values}
    if marks == {"."} and not source.where:
        types |= dict.fromkeys(values, pa.float64())
    first = "".join(table.text(time.start[0])[:1].to_pylist())
    if len(time.start) == 1 and not time.end:
        if (suffix := iso_suffix(first)) == "":
            types[time.start[0]] = pa.timestamp("us")
        elif suffix in ("Z", "+00:00") and not source.ignore_offsets:
            types[time.start[0]] = pa.timestamp("us", "UTC")
    return types


def extract(
    table: Table, source: Source, hints: DateHints, earlier: Extract | None = None, after: int = 0
) -> Extract:
    """Read a table's rows. To continue an `earlier` extract, take only the lines `after` it."""
    table = _row_per_reading(table, source)
    columns = [table.get(name) for name in source.value_columns]
    if all(column is None for column in columns):
        raise NoData(_why_absent(table, source))
    table = _filtered(table, source.where)
    time = time_columns_of(table, source)
    stamps, arrays, located = _timed(table, source, hints, time)
    new = table.lines > after
    dated = new & (arrays["stamp"] != NONE) & (arrays.get("issue", 0) != NONE)
    bad_end = dated & (arrays.get("end", 0) == NONE)
    dated &= ~bad_end
    present = [column for column in columns if column is not None]
    totals = dated & _totals(table, source, {*present, *time.start, *time.end})
    skipped = np.zeros(len(table), bool)
    skipped[located.skipped] = True
    undated = new & ~(dated | skipped | bad_end)
    refuse_new_header(table, time.start[0], present, undated, dated)
    findings = [
        *table.findings,
        *report_undated(table, time.start, present, undated, dated),
        *report_bad_ends(table, time.end or time.start, present, bad_end, dated),
        *report_mixed_entities(table, source, dated),
        *report_zone(table, time, stamps, hints),
        *report_wrapped_clock(table, stamps.wall),
        *report_single_times(table, present),
    ]
    if totals.any():
        text = f"{table.place(int(totals.argmax()))} is a total. Such rows ({totals.sum():,})"
        findings.append(Finding("info", "undated_rows", f"{text} were left out."))
        dated &= ~totals

    powers = {n for n in map(table.get, source.power_columns) if n is not None}
    rows = with_units_in_cells(table.filter(dated), powers)
    marks = earlier.decimals if earlier else [""] * len(columns)
    wanted = zip(source.value_columns, marks, strict=True)
    numbers, absent = zip(*(_numbers(rows, n, source, mark) for n, mark in wanted), strict=True)
    findings += [finding for column in numbers for finding in column.findings]
    zone = stamps.zone or hints.zone
    findings += report_clock(table.filter(new & skipped), source, zone, columns, located)
    if not dated.all():
        arrays = {name: array[dated] for name, array in arrays.items()}
    arrays |= {f"value{n}": column.values for n, column in enumerate(numbers)}
    if source.curtailed:
        flags = rows.get(source.curtailed)
        is_set = np.zeros(len(rows), bool) if flags is None else read_flags(rows, flags)
        arrays[CURTAILED] = is_set
        absent = (*absent, rows.why_absent(source.curtailed) if flags is None else "")
    if rows.open_cell and (last := len(table.columns) - 1) in columns:
        column = numbers[columns.index(last)]
        own = arrays["device"] == arrays["device"][-1] if "device" in arrays else slice(None)
        if lacks_digits(rows.open_cell, column.values[own], column.decimal):
            arrays = {name: array[:-1] for name, array in arrays.items()}
            findings.append(unfinished(table.name))
    head = table.head(SAMPLE_ROWS)
    if source.label == "start" and "end" not in arrays:
        findings += report_end_stamps(table.head(300), time)
    return Extract(
        name=table.name,
        arrays=arrays,
        units=[
            ""
            if n is None
            else column.unit
            or table.unit(n)
            or noted_unit(head, n)
            or (common_unit(head) if n in powers else "")
            for n, column in zip(columns, numbers, strict=True)
        ],
        decimals=[column.decimal for column in numbers],
        absent=absent,
        months=stamps.months,
        periods=stamps.periods,
        order=stamps.order,
        encoding=table.encoding,
        form=_describe(table, time, stamps, hints.zone),
        devices=_describe_devices(head, stamps.wall[:SAMPLE_ROWS]),
        findings=findings,
    )


def _row_per_reading(table: Table, source: Source) -> Table:
    wide = VALUE in map(fold, source.value_columns) and table.get(VALUE) is None
    return with_outside_dates(unfolded(table) if wide else table)


def _why_absent(table: Table, source: Source) -> str:
    if not (times := column_times(table)):
        return table.why_absent(source.value_columns[0])
    variable = next(iter(source.columns or source.forecasts))
    return (
        f"{table.name} has a column per {times}, and none called {source.value_columns[0]!r}. "
        f"Name them together as {VALUE}, as in {{{variable}: {VALUE}}}."
    )


def _numbers(table: Table, name: str, source: Source, decimal: str) -> tuple[Numbers, str]:
    """A column's numbers; or blanks and the reason, since other files may have the column."""
    try:
        column = table.find(name)
        return read_numbers(table, column, source.decimal or decimal, source.unit_of(name)), ""
    except NoData as lack:
        return Numbers(np.full(len(table), np.nan)), str(lack)


def _totals(table: Table, source: Source, read: set[int]) -> NDArray[np.bool_] | bool:
    """Rows with a stamp that the column of devices, or else the first, calls totals."""
    if source.sum_over not in (None, EACH_FILE):
        return total_rows(table, table.find(str(source.sum_over)), of_devices=True)
    labelled = 0 not in read and pa.types.is_string(table.columns[0].type)
    return labelled and column_kind(table, 0) in (WORDS, EMPTY) and total_rows(table, 0, False)


def _filtered(table: Table, where: Mapping[str, list[str]]) -> Table:
    for name, wanted in where.items():
        codes, cells = distinct(table.text(table.find(name)))
        choices = [device_name(cell) for cell in cells.to_pylist()]
        folded = {fold(value) for value in wanted}
        keep = np.array([fold(choice) in folded for choice in choices], bool)[codes]
        if not keep.any():
            raise NoData(
                f"{table.name} has no row whose {name!r} is {' or '.join(map(repr, wanted))}. "
                f"{did_you_mean(wanted[0], filter(None, choices[:1000]))}"
            )
        table = table.filter(keep)
    return table


def report_mixed_entities(table: Table, source: Source, dated: NDArray[np.bool_]) -> list[Finding]:
    """A history of several sensors need not repeat a stamp, so no conflict would show the mix."""
    for column, name in enumerate(table.names):
        if fold(name) in _ENTITY_NAMES and column not in map(table.get, source.named_columns):
            entities = distinct(table.text(column).filter(dated))[1][:8].to_pylist()
            if len(entities) > 1:
                text = (
                    f"{table.name} has rows of several {name!r} ({', '.join(entities)}), and all "
                    f"were read as one series. Choose one with where: {{{name}: {entities[0]}}}."
                )
                return [Finding("warning", "mixed_entities", text)]
    return []


def device_name(cell: str) -> str:
    """Without the ="..." that keeps a spreadsheet from rounding a serial number."""
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _timed(
    table: Table, source: Source, hints: DateHints, time: TimeColumns
) -> tuple[Stamps, dict[str, NDArray[Any]], Located]:
    def stamps_of(columns: TimeColumns, hints: DateHints) -> tuple[Stamps, Stamps | None]:
        start, end = read_stamps(table, columns, hints)
        if source.ignore_offsets:
            return replace(start, offset=None, zone=""), end and replace(end, offset=None, zone="")
        return start, end

    stamps, ends = stamps_of(time, hints)
    stamps, ends, moved = without_mislabelled_hour(stamps, ends, hints.zone, source.label == "end")
    arrays = {}
    if source.sum_over not in (None, EACH_FILE):
        codes, cells = distinct(table.text(table.find(str(source.sum_over))))
        numbered = [zlib.crc32(fold(cell).encode()) for cell in cells.to_pylist()]
        arrays["device"] = np.array(numbered, np.int64)[codes]
    if source.issue_time:
        columns = TimeColumns(tuple(map(table.find, source.issue_time)))
        issued, _ = stamps_of(columns, replace(hints, order=hints.order or stamps.order))
        arrays["issue"] = locate(issued, hints.zone, groups=arrays.get("device")).utc
        if len(table) and (arrays["issue"] == NONE).all():
            raise ReadError(
                f"{table.place(0)}: {table.quote(0, *columns.start)} is not a time. Name the "
                "column of issue times with issue_time."
            )
    groups = np.sum(list(arrays.values()), axis=0) if arrays else None
    located = locate(stamps, hints.zone, source.label == "end" and ends is None, groups)
    arrays["stamp"] = located.utc
    if ends:
        arrays["end"] = range_ends(located.utc, ends, hints.zone)
    return stamps, arrays, replace(located, moved=moved)


def _describe_devices(head: Table, wall: Times) -> str:
    """Name the column that best tells apart rows with one stamp; empty if none does."""
    found = []
    stamps = wall.tolist()
    if len(set(stamps)) == len(stamps):
        return ""
    for column in range(len(head.columns)):
        kind = column_kind(head, column)
        if kind == WORDS or (kind == NUMBER and _DEVICE_NAME.search(head.names[column])):
            cells = head.text(column).to_pylist()
            values = list(dict.fromkeys(map(device_name, cells)))
            apart = len(set(zip(stamps, cells, strict=True)))
            if apart > len(set(stamps)) and all(values):
                found.append((-apart, kind != WORDS, len(values), column, values))
    if not found:
        return ""
    *_, column, values = min(found)
    name = head.names[column]
    return (
        f"They differ in {name!r} ({', '.join(values[:8])}). Choose rows with where: "
        f"{{{name}: {values[0]}}}, or add them up with sum_over: {name}."
    )


def _describe(table: Table, time: TimeColumns, stamps: Stamps, zone: str) -> str:
    names = " and ".join(
        table.names[n] if n == table.added_time else repr(table.names[n])
        for n in (*time.start, *time.end)
    )
    order = {"dmy": ", day first", "mdy": ", month first", "ymd": ", year first", "": ""}
    clock = "at the UTC offsets given"
    if stamps.offset is None:
        clock = f"on the clock of {stamps.zone or zone}"
    return f"{table.form}; time from {names}{order[stamps.order]}, {clock}"
