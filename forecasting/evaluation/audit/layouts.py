"""The shapes that forecasts come in, each turned into one entry per forecast.

Long: a row per issue and target. Plain: the same without issue times. Wide: a row per issue and a
column per target.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...errors import ReadError
from ...history import Floats, Rows
from ...reading.clock import locate, offset_at, range_ends
from ...reading.dates import DAY, HOUR, MINUTE, NONE, parse_clock, plain
from ...reading.numbers import read_numbers
from ...reading.stamps import DateHints, Stamps, Times
from ...reading.time_columns import TimeColumns, find_time_columns, read_stamps
from .columns import Columns
from .options import Role

_CLOCK_HEADER = re.compile(
    r"(?:d(?:ay)? ?\+?(?P<day>\d+)[ _t-]+|[a-z]+[ _]?)?"
    r"(?P<clock>\d\d?[:.h]\d\d(?::00)?(?: ?[ap]m)?)"
    r"(?: ?- ?\d\d?:\d\d)?(?: ?[(\[].*[)\]])?"
)
_LEAD_HEADER = re.compile(r"(?:t? ?\+|lead[ _]?)? ?(?P<count>\d+(?:\.\d+)?) ?(?P<unit>h|min)")
_STEP_HEADER = re.compile(r"(?:t ?\+|step[ _]?) ?(?P<count>[1-9]\d*)")
_TARGET = re.compile(r"^'start'$|target|valid|deliver")
_ENDS = re.compile(r"(?<![a-z])(end|ending)(?![a-z])|^(period|interval)?end(time)?$")


@dataclass(frozen=True)
class Entries:
    """Forecasts as the table gives them. Times are UTC [ns], and NONE where there is none."""

    row: Rows
    column: Rows
    issue: Times
    stamp: Times
    end: Times | None
    label: str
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
        headers = [plain(heading.written) for heading in self.columns.table.headings]
        if not self.columns.given("forecast"):
            for pattern in (_CLOCK_HEADER, _LEAD_HEADER, _STEP_HEADER):
                found = {
                    n: m for n, header in enumerate(headers) if (m := pattern.fullmatch(header))
                }
                if len(found) > 1:
                    return self._wide(found)
        return self._long(quantity)

    def _long(self, quantity: str) -> Entries:
        columns, table = self.columns, self.columns.table
        issued, target = self._time_columns(())
        issue = np.full(len(table), NONE) if issued is None else self._utc(issued)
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
            certain = stamps.offset is not None and named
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
            certain=certain,
            description=", ".join(f"{k} in {self._quote(v)}" for k, v in parts.items() if v),
        )

    def _wide(self, headers: dict[int, re.Match[str]]) -> Entries:
        """Columns are times of day, leads or steps."""
        issued, dated = self._time_columns(headers)
        matches = list(headers.values())
        by_clock = matches[0].re is _CLOCK_HEADER
        if issued is None and dated and not (by_clock and self._dates_only(dated)):
            issued, dated = dated, None
        if issued is None and dated is None:
            raise self._no_times("the forecasts were issued at", "issue_time")
        issue = np.full(len(self.columns.table), NONE) if issued is None else self._utc(issued)
        if by_clock:
            wall = self._stamps(dated)[0].wall if dated else issue + offset_at(issue, self.zone)
            days = self.columns.options.days_ahead + self._numbers("days_ahead", dated is None)
            missing = (wall == NONE) | ((issue == NONE) & (issued is not None))
            midnight = _later(np.where(missing, NONE, wall // DAY * DAY), days * DAY)
            stamps = Stamps(_later(midnight[:, None], _since_midnight(matches)).ravel())
            rows = np.repeat(np.arange(len(issue)), len(headers))
            stamp = locate(stamps, self.zone, self.columns.options.label == "end", rows).utc
        elif matches[0].re is _STEP_HEADER:
            steps = np.array([int(match["count"]) for match in matches])
            stamp = _later(issue[:, None], self._to_step(issue[:, None], steps)).ravel()
        else:
            leads = [float(m["count"]) * (HOUR if m["unit"] == "h" else MINUTE) for m in matches]
            stamp = _later(issue[:, None], np.array(leads)).ravel()
        each = f"issue time in {self._quote(issued.start)}" if issued else "day"
        targets = list(headers)
        return Entries(
            row=np.repeat(np.arange(len(issue)), len(headers)),
            column=np.tile(targets, len(issue)),
            issue=np.repeat(issue, len(headers)),
            stamp=stamp,
            end=None,
            label=self.columns.options.label or "start",
            certain=False,
            description=f"a row per {each}, and a column per target from "
            f"{self._quote(targets[:1])} to {self._quote(targets[-1:])}",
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
            return self._find(set(range(len(columns.table.names))) - set(named)), target
        if start or end or not target or not (other := self._find(taken | _columns_of(target))):
            return None, target
        return self._issue_and_target(target, other, wide=bool(values))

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
        return DateHints(self.zone, self.columns.options.date_order)

    def _stamps(self, columns: TimeColumns) -> tuple[Stamps, Stamps | None]:
        return read_stamps(self.columns.table, columns, self._hints)

    def _utc(self, columns: TimeColumns) -> Times:
        return locate(self._stamps(columns)[0], self.zone, groups=self.series).utc

    def _dates_only(self, columns: TimeColumns) -> bool:
        wall = self._stamps(columns)[0].wall
        return not (wall[wall != NONE] % DAY).any()

    def _names_an_end(self, target: TimeColumns) -> bool:
        names = (plain(self.columns.table.names[column]) for column in target.start)
        given = self.columns.given("end") == target.start
        return given or (not target.end and any(map(_ENDS.search, names)))

    def _numbers(self, role: Role, wanted: bool = True) -> Floats:
        """A role's column as numbers; zeros without one."""
        found = self.columns.of(role) if wanted else ()
        table = self.columns.table
        return read_numbers(table, found[0]).values if found else np.zeros(len(table))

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
    """Times plus spans [ns]; NONE where either is missing, or the span is beyond belief."""
    known = (times != NONE) & (np.abs(span) < 4000 * DAY)
    return np.where(known, times + np.where(known, span, 0).round().astype(np.int64), NONE)


def _since_midnight(headers: list[re.Match[str]]) -> Floats:
    """Each column's time after the row's midnight. A clock that goes back begins the next day."""
    clocks = np.array([parse_clock(match["clock"]).since_midnight for match in headers], float)
    if all(match["day"] for match in headers):
        return clocks + DAY * np.array([int(match["day"]) for match in headers])
    return clocks + DAY * np.r_[0, np.cumsum(np.diff(clocks) <= 0)]
