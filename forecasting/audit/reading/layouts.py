"""The shapes that forecasts come in, each turned into one entry per forecast.

Long: a row per issue and target. Plain: the same without issue times. Wide: a row per issue and a
column per target.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...base.arrays import Floats, Rows
from ...base.errors import ReadError
from ...reading.tables.numbers import read_numbers
from ...reading.text.cells import DATE
from ...reading.text.dates import DAY, HOUR, MINUTE, NONE, plain
from ...reading.times.clock import locate, offset_at, range_ends
from ...reading.times.stamps import DateHints, Stamps, Times, parse_stamps
from ...reading.times.time_columns import (
    TimeColumns,
    column_kind,
    evidence_of_ends,
    find_time_columns,
    read_stamps,
)
from ...reading.times.zones import on_own_clock
from ..options import Role
from .columns import DAY_PREFIX, Columns
from .headers import Headers, wide_headers

_TARGET = re.compile(r"^'start'$|target|valid|deliver")


@dataclass(frozen=True)
class Entries:
    """Forecasts as the table gives them. Times are UTC [ns], and NONE where there is none."""

    row: Rows
    column: Rows
    issue: Times
    stamp: Times
    end: Times | None
    label: str
    zone: str  # of the stamps; empty where the table gives offsets
    certain: bool  # neither the zone nor the label had to be assumed
    description: str


@dataclass(frozen=True)
class Layout:
    """How to read one table."""

    columns: Columns
    zone: str
    interval: int  # [ns] what a step counts
    series: Rows  # per row, a code for its model and version

    def entries(self, quantity: str) -> Entries:
        headers = None if self.columns.given("forecast") else wide_headers(self.columns.table)
        if headers is None:
            return self._long(quantity)
        return self._by_stamps(headers) if headers.kind == "stamp" else self._wide(headers)

    def _long(self, quantity: str) -> Entries:
        columns, table = self.columns, self.columns.table
        issued, target = self._time_columns(())
        issue, zone = np.full(len(table), NONE), self.zone
        if issued is not None:
            stamps = self._stamps(issued)[0]
            issue, zone = locate(stamps, self.zone, groups=self.series).utc, self._zone_of(stamps)
        label = columns.options.label or (
            "end" if target and self._names_an_end(target) else "start"
        )
        lead, end, certain = self._lead(), None, False
        if target is not None:
            stamps, ends = self._stamps(target)
            runs = np.unique(np.c_[self.series, issue], axis=0, return_inverse=True)[1]
            stamp = locate(stamps, self.zone, label == "end" and ends is None, runs).utc
            end = None if ends is None else range_ends(stamp, ends, self.zone)
            named = ends is not None or plain(table.names[target.start[0]]) == "start"
            certain, zone = stamps.offset is not None and named, self._zone_of(stamps)
        elif lead is not None:
            stamp = _later(issue, lead)
        elif columns.of("step"):
            stamp = _later(issue, self._to_step(issue, self._numbers("step")))
        else:
            raise self._no_times("the forecasts are for", "start")
        if issued is not None:
            stamp = np.where(issue == NONE, NONE, stamp)  # it might have been issued afterwards
        elif lead is not None:
            issue = _later(stamp, -lead)
        used = columns.with_roles() | _columns_of(issued) | _columns_of(target)
        values = columns.forecasts(used, quantity)
        parts = {"forecasts": values, "issue times": issued and issued.start}
        parts["target times"] = target and (*target.start, *target.end)
        return Entries(
            row=np.tile(np.arange(len(table)), len(values)),
            column=np.repeat(values, len(table)),
            issue=np.tile(issue, len(values)),
            stamp=np.tile(stamp, len(values)),
            end=None if end is None else np.tile(end, len(values)),
            label=label,
            zone=zone,
            certain=certain,
            description=", ".join(f"{k} in {self._quote(v)}" for k, v in parts.items() if v),
        )

    def _wide(self, headers: Headers) -> Entries:
        """Columns are times of day, leads or steps."""
        issued, dated = self._time_columns(headers.columns)
        by_clock = headers.kind in ("clock", "period")
        label = self.columns.options.label or ("end" if headers.ends else "start")
        if issued is None and dated and not (by_clock and self._dates_only(dated)):
            issued, dated = dated, None
        if issued is None and dated is None:
            raise self._no_times("the forecasts were issued at", "issue_time")
        issue = np.full(len(self.columns.table), NONE) if issued is None else self._utc(issued)
        if headers.kind == "period" and issued and not dated and not self._dates_only(issued):
            raise ReadError(
                f"{self.columns.table.name}: its numbered columns could be parts of a day or steps "
                "ahead. Add a column with the day they are for, or name them step_1, step_2, ..."
            )
        if by_clock:
            wall = self._stamps(dated)[0].wall if dated else issue + offset_at(issue, self.zone)
            days = self.columns.options.days_ahead + self._numbers("days_ahead", dated is None)
            missing = (wall == NONE) | ((issue == NONE) & (issued is not None))
            midnight = _later(np.where(missing, NONE, wall // DAY * DAY), days * DAY)
            label = "start" if headers.kind == "period" else label
            stamp = self._located(_later(midnight[:, None], headers.amounts), label)
        elif headers.kind == "step":
            stamp = _later(issue[:, None], self._to_step(issue[:, None], headers.amounts)).ravel()
        else:
            stamp = _later(issue[:, None], headers.amounts).ravel()
        each = f"issue time in {self._quote(issued.start)}" if issued else "day"
        issue = np.repeat(issue, len(headers.columns))
        return self._cells(headers, issue, stamp, label, f"{each}, and a column per target")

    def _by_stamps(self, headers: Headers) -> Entries:
        """Columns are targets and rows are issues; or the reverse, if rows are the later times."""
        table, label = self.columns.table, self.columns.options.label or "start"
        issued, other = self._time_columns(headers.columns)
        if not (timed := issued or other):
            raise self._no_times("the forecasts were issued at", "issue_time")
        cells = pa.chunked_array([[table.headings[n].written for n in headers.columns]])
        hints = replace(self._hints, order=self._hints.order or self._stamps(timed)[0].order)
        stamps = parse_stamps(cells, hints)
        down = np.repeat(self._utc(timed), len(cells))
        if stamps.offset is None:
            across = self._located(np.tile(stamps.wall, (len(table), 1)), label)
        else:
            across = np.tile(locate(stamps, self.zone).utc, len(table))
        filled = np.column_stack([table.columns[n].is_valid() for n in headers.columns]).ravel()
        known = (down != NONE) & (across != NONE)
        later = np.sign(down - across)[filled & known].sum() > 0
        name = self._quote(timed.start)
        if not issued and (later or _TARGET.search(plain(name))):
            each = f"target time in {name}, and a column per issue"
            return self._cells(headers, across, np.where(known, down, NONE), label, each, filled)
        each = f"issue time in {name}, and a column per target"
        return self._cells(headers, down, np.where(known, across, NONE), label, each, filled)

    def _located(self, wall: Times, label: str) -> Times:
        """Each cell's time in UTC, row by row, on the clock that the table gives its row."""
        rows, width = wall.shape
        clock = on_own_clock(Stamps(wall[:, width // 2]), self.columns.table, (), self._hints)
        offset = None if clock.offset is None else np.repeat(clock.offset, width)
        stamps = Stamps(wall.ravel(), offset, zone=clock.zone)
        return locate(stamps, self.zone, label == "end", np.repeat(np.arange(rows), width)).utc

    def _cells(
        self,
        headers: Headers,
        issue: Times,
        stamp: Times,
        label: str,
        each: str,
        keep: Any = slice(None),
    ) -> Entries:
        """An entry per cell under the headers, row by row."""
        rows, columns = len(self.columns.table), headers.columns
        first = on_own_clock(Stamps(stamp[:: len(columns)]), self.columns.table, (), self._hints)
        return Entries(
            row=np.repeat(np.arange(rows), len(columns))[keep],
            column=np.tile(columns, rows)[keep],
            issue=issue[keep],
            stamp=stamp[keep],
            end=None,
            label=label,
            zone=self._zone_of(first),
            certain=False,
            description=f"a row per {each} from {self._quote(columns[:1])} to "
            f"{self._quote(columns[-1:])}",
        )

    def _time_columns(
        self, values: Collection[int]
    ) -> tuple[TimeColumns | None, TimeColumns | None]:
        """The columns of the issue time and those of the target's time, where there are any."""
        columns = self.columns
        start, end, named = columns.given("start"), columns.given("end"), columns.of("issue_time")
        taken = {*values, *columns.with_roles()}
        target = (
            TimeColumns(start or end, end if start else ()) if start or end else self._find(taken)
        )
        if start and not end and (found := self._find(taken)) and found.start == start:
            target = found
        if given := columns.given("issue_time"):
            return TimeColumns(given), target
        if named:
            return self._issue_columns(named, target), target
        if start or end or not target or not (other := self._find(taken | _columns_of(target))):
            return None, target
        return self._issue_and_target(target, other, wide=bool(values))

    def _issue_columns(
        self, named: tuple[int, ...], target: TimeColumns | None
    ) -> TimeColumns | None:
        """An hour of issue goes with the date of issue; without one, with the row's only date."""
        table = self.columns.table
        found = self._find(set(range(len(table.names))) - set(named))
        if not found and target and column_kind(table, target.start[0]) == DATE:
            found = TimeColumns(target.start[:1])
        rest = [n for n in named if column_kind(table, n) != DATE and n not in _columns_of(found)]
        if found and rest and self._dates_only(found):
            return TimeColumns((*found.start, rest[0]))
        return found if _columns_of(found) & set(named) else None

    def _issue_and_target(
        self, one: TimeColumns, other: TimeColumns, wide: bool
    ) -> tuple[TimeColumns | None, TimeColumns]:
        """Tell two times apart whose names do not."""
        if self._dates_only(one) != self._dates_only(other):
            date, time = (one, other) if self._dates_only(one) else (other, one)
            if wide:
                return time, date
            if (self._stamps(time)[0].wall // DAY == self._stamps(date)[0].wall // DAY).all():
                return None, time
        first, second = self._utc(one), self._utc(other)
        gaps = (first - second)[(first != NONE) & (second != NONE)]
        if not gaps.any():
            return None, one
        earlier, later = (other, one) if np.median(gaps) > 0 else (one, other)
        # One time on two clocks differs by one amount, or by two with summer time.
        if len(np.unique(gaps)) > 2 or _TARGET.search(plain(self._quote(later.start))):
            return earlier, later
        raise ReadError(
            f"{self.columns.table.name} has times in {self._quote(one.start)} and in "
            f"{self._quote(other.start)}. Name the target's with --column start=NAME, and the "
            "other with --column issue_time=NAME or --column end=NAME if it is either."
        )

    def _find(self, exclude: Collection[int]) -> TimeColumns | None:
        try:
            found = find_time_columns(self.columns.table, exclude)
        except ReadError:
            return None
        # A load of 45,000 MW would pass for a spreadsheet's day number.
        return found if len(found.start) > 1 or self.columns.is_time(found.start[0]) else None

    @property
    def _hints(self) -> DateHints:
        options = self.columns.options
        return DateHints(self.zone, options.date_order, zone_is_stated=bool(options.timezone))

    def _stamps(self, columns: TimeColumns) -> tuple[Stamps, Stamps | None]:
        return read_stamps(self.columns.table, columns, self._hints)

    def _zone_of(self, stamps: Stamps) -> str:
        return (stamps.zone or self.zone) if stamps.offset is None else ""

    def _utc(self, columns: TimeColumns) -> Times:
        return locate(self._stamps(columns)[0], self.zone, groups=self.series).utc

    def _dates_only(self, columns: TimeColumns) -> bool:
        wall = self._stamps(columns)[0].wall
        return not (wall[wall != NONE] % DAY).any()

    def _names_an_end(self, target: TimeColumns) -> bool:
        given = self.columns.given("end") == target.start
        return given or (not target.end and bool(evidence_of_ends(self.columns.table, target)))

    def _numbers(self, role: Role, wanted: bool = True) -> Floats:
        """A role's column as numbers; zeros without one."""
        found = self.columns.of(role) if wanted else ()
        table = self.columns.table
        if not found:
            return np.zeros(len(table))
        return read_numbers(table.rewritten(found[0], DAY_PREFIX, ""), found[0]).values

    def _lead(self) -> Floats | None:
        """From each row's issue to its stamp [ns], where a column gives that."""
        lengths: dict[Role, int] = {"lead_hours": HOUR, "lead_minutes": MINUTE}
        for role, length in lengths.items():
            if self.columns.of(role):
                return self._numbers(role) * length
        return None

    def _to_step(self, issue: Times, steps: np.ndarray) -> Floats:
        """From issues to the stamps of their steps [ns]. Step 1 is the first whole interval."""
        wait = -(issue + offset_at(issue.ravel(), self.zone).reshape(issue.shape)) % self.interval
        return wait + (steps - (self.columns.options.label != "end")) * float(self.interval)

    def _quote(self, columns: Collection[int]) -> str:
        return " and ".join(repr(self.columns.table.names[column]) for column in columns)

    def _no_times(self, meaning: str, role: Role) -> ReadError:
        table = self.columns.table
        return ReadError(
            f"{table.name}: none of the columns {', '.join(map(repr, table.names[:12]))} seems to "
            f"hold the times that {meaning}. Name it with --column {role}=NAME; repeat that where "
            "date and time are apart."
        )


def _columns_of(times: TimeColumns | None) -> set[int]:
    return {*times.start, *times.end} if times else set()


def _later(times: Times, span: Floats) -> Times:
    """Times plus spans [ns]; NONE where either is missing, or the span is implausibly long."""
    known = (times != NONE) & (np.abs(span) < 4000 * DAY)
    return np.where(known, times + np.where(known, span, 0).round().astype(np.int64), NONE)
