"""What one table holds, as far as that can be told without a site file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np

from ...base.errors import ReadError
from ...base.findings import Finding
from ...base.units import Unit, find_unit, unit_in_name
from ..tables.header import NoData
from ..tables.numbers import Numbers, read_numbers, without_markers
from ..tables.table import SAMPLE_ROWS, Table, distinct
from ..text.cells import DATE
from ..text.dates import plain
from ..times.numbered import part_of
from ..times.outside_dates import with_outside_dates
from ..times.stamps import AmbiguousDates, DateHints, Stamps
from ..times.time_columns import NoDates, TimeColumns, column_kind, find_time_columns, read_stamps
from ..times.wide import VALUE, unfolded
from ..values.noted_units import UNIT_WORD, noted_unit
from ..values.row_units import common_unit
from . import vocabulary
from .column import Column
from .entities import NAMES_A_SENSOR, Rows, entities
from .sums import certain_sums
from .vocabulary import words_of

_JUDGED_ROWS = 1_000_000  # of a table, whose sensors may be listed one after another
_JUDGED_VALUES = 110_000  # of one series: a year at 5 minutes
_ISSUE = re.compile(r"issue|\brun\b|\binit|\bcalc|reference|origin|base time")
_UNNAMED = re.compile(vocabulary.UNNAMED)
_DESCRIBES_VALUES = rf"{NAMES_A_SENSOR.pattern}|\btype$"
_OTHER_UNIT = re.compile(
    r"[mk]?(v|a|va|vah|var|varh|ohm)|hz|m3|therms?|ccf|l|h|min|s|°|[€$£฿]|eur|inhg|hpa|mbar|mm|volts?|amps?|degrees?"
)
OTHER = Unit("another unit", "other")


@dataclass(frozen=True)
class Survey:
    """A table with a row per reading, its times, and its series of numbers."""

    table: Table
    time: TimeColumns
    stamps: Stamps
    has_ends: bool
    date_orders: Sequence[str]  # where the dates leave a choice
    issue_time: str | None
    columns: Sequence[Column]  # with the sums of those that are parts of a whole

    @property
    def time_names(self) -> list[str]:
        """For the key `time`; empty where the reader had better find the time by itself."""
        names = [self.table.names[n] for n in self.time.start]
        of_this_export = re.search(r"\d:\d\d|:$", " ".join(names)) or not all(
            self.table.headings[n].written for n in self.time.start
        )
        return [] if of_this_export or self.time.end or self.table.added_time is not None else names

    @property
    def is_forecast(self) -> bool:
        """Whether it has issue times, or the file's name calls it a forecast."""
        return bool(self.issue_time or re.search(vocabulary.AHEAD, words_of(_stem(self.table))))


def survey(table: Table, hints: DateHints) -> Survey:
    """Look at a table's first rows."""
    table = table.head(_JUDGED_ROWS)
    long = table
    if table.get(VALUE) is None and unfolded(top := table.head(SAMPLE_ROWS)) is not top:
        long = unfolded(table.head(_JUDGED_ROWS // 48))
    beside = range(0 if long is table else len(long.columns) - 1)  # such as a day's total
    table = with_outside_dates(long)
    issued = _issue_columns(table)
    time = find_time_columns(table, issued)
    orders: list[str] = []
    try:
        stamps, ends = read_stamps(table, time, hints)
    except AmbiguousDates as ambiguity:
        orders = list(ambiguity.candidates)
        stamps, ends = read_stamps(table, time, replace(hints, order=orders[0]))
    times = {*time.start, *time.end, *issued}
    groups = entities(table, stamps.wall, times)
    keys = {table.find(name) for name in groups[0][0]}
    columns = list(_columns(table, stamps, groups, {*times, *beside, *keys}))
    if len(columns) == 1 and _UNNAMED.fullmatch(columns[0].words):
        columns = [_named_by_file(columns[0], _stem(table))]
    issue_time = table.names[issued[0]] if issued else None
    columns += certain_sums(columns)
    return Survey(table, time, stamps, ends is not None, orders, issue_time, columns)


def _stem(table: Table) -> str:
    return PurePosixPath(table.name).stem


def _named_by_file(column: Column, stem: str) -> Column:
    return replace(column, words=words_of(stem), unit=column.unit or unit_in_name(stem))


def _issue_columns(table: Table) -> list[int]:
    """The column of a weather model's issue times, if the table has one beside its other time."""
    named = [n for n, name in enumerate(table.names) if _ISSUE.search(words_of(name))]
    issued = [n for n in named if column_kind(table, n) == DATE][:1]
    try:
        return issued if issued and find_time_columns(table, issued) else []
    except NoDates:
        return []


def _columns(
    table: Table, stamps: Stamps, groups: Sequence[tuple[dict[str, str], Rows]], skip: set[int]
) -> Iterator[Column]:
    groups = [(where, rows[:_JUDGED_VALUES]) for where, rows in groups if len(rows)]
    table = table.head(1 + max((int(rows[-1]) for _, rows in groups), default=0))
    groups = [(w, rows[np.argsort(stamps.wall[rows], kind="stable")]) for w, rows in groups]
    sensor = _only_sensor(table, *groups[0]) if groups else []
    of_rows = [_unit_of_rows(table, [*sensor, *where.values()], rows) for where, rows in groups]
    for n, name in enumerate(table.names):
        if n in skip or part_of(table, n) or _is_copy(table, n):
            continue
        if not (numbers := _numbers(table, n)):
            continue
        values = without_markers(numbers.values, signed=True)
        stated = find_unit(numbers.unit) or _unit_in_header(table, n)
        for (where, rows), row_unit in zip(groups, of_rows, strict=True):
            present = rows[~np.isnan(values[rows])]
            column = Column(
                names=(name,),
                words=words_of(" ".join([*sensor, *where.values(), name])),
                unit=stated or row_unit,
                wall=stamps.wall[present],
                values=values[present],
                where={key: (cell,) for key, cell in where.items()},
                ambiguous_decimal=any(f.topic == "decimal" for f in numbers.findings),
            )
            if row_unit and not stated and row_unit.measures("power") and not column.could_be_power:
                column = replace(column, unit=None)  # a price or a temperature beside the energy
            if len(present) and not _is_identifier(column, words_of(name), stated):
                yield column


def _only_sensor(table: Table, where: Mapping[str, str], rows: Rows) -> list[str]:
    """Where the values' column is just called `state` or `value`, the name that all rows give."""
    if not any(_UNNAMED.fullmatch(words_of(name)) for name in table.names):
        return []
    named = [
        n for n, name in enumerate(table.names) if re.search(_DESCRIBES_VALUES, words_of(name))
    ]
    cells = (distinct(table.text(n).take(rows))[1] for n in named if table.names[n] not in where)
    return [one[0].as_py() for one in cells if len(one) == 1]


def _is_copy(table: Table, column: int) -> bool:
    """A merged cell of a web page becomes two equal columns in a workbook."""
    same_name = column and table.headings[column].written == table.headings[column - 1].written
    return bool(same_name and table.columns[column].equals(table.columns[column - 1]))


def _numbers(table: Table, column: int) -> Numbers | None:
    if column_kind(table, column) == DATE:
        return None
    try:
        return read_numbers(table, column)
    except NoData:
        return None
    except ReadError as error:
        if "decimal:" not in str(error):
            return None
        question = Finding("warning", "decimal", str(error))
        return replace(read_numbers(table, column, "."), findings=(question,))


def _spelled(text: str) -> Unit | None:
    return find_unit(text) or (OTHER if _OTHER_UNIT.fullmatch(plain(text).strip("[]()")) else None)


def _unit_in_header(table: Table, column: int) -> Unit | None:
    heading = table.headings[column]
    cells = [*re.findall(r"[(\[]([^()\[\]]*)[)\]]", heading.written), *heading.below[:1]]
    other = next(filter(None, map(_spelled, cells)), None)
    return find_unit(table.unit(column) or noted_unit(table.head(1), column)) or other


def _unit_of_rows(table: Table, entity: Sequence[str], rows: Rows) -> Unit | None:
    """The unit in an entity's name, in a column of units, or in a title."""
    own = np.zeros(len(table), bool)
    own[rows[:SAMPLE_ROWS]] = True
    head = table.filter(own)
    unit_columns = [n for n, name in enumerate(head.names) if re.search(UNIT_WORD, plain(name))]
    in_column = (_spelled(head.text(n)[0].as_py()) for n in unit_columns if entity)
    in_names = (unit_in_name(cell) for cell in entity if len(cell) > 1)
    return next(filter(None, (*in_column, *in_names, find_unit(common_unit(head)))), None)


def _is_identifier(column: Column, name: str, stated: Unit | None) -> bool:
    """Whether numbers name a meter, count the rows or flag them, and measure nothing."""
    values = column.values
    if stated or re.search(vocabulary.POWER, name):
        return False
    if re.search(vocabulary.IDENTIFIER, name) or (values.min() > 1e11 and not column.varies):
        return True
    if column.unit or _UNNAMED.fullmatch(name) or len(values) < SAMPLE_ROWS:
        return False
    if column.varies and np.isin(values, (0, 1)).all():
        return True
    return bool(values[0] != 0 and not column.varies) or bool((np.abs(np.diff(values)) == 1).all())
