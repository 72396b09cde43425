"""A site's cleaned data on its grid, as it was known at each moment.

Everything is addressed by row. Row `i` is the interval from `edges[i]` to `edges[i + 1]`. A
forecast issued at row `i` (at the time `edges[i]`) may use measured rows below `i`, and its step
`k` is row `i + k - 1`. A measured row depends only on readings known by its end, so looking back
from an issue row can never leak.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from ..base.grid import as_times
from ..site import Site
from ..site.timing import at_times_of_day
from .readings import Readings

T = TypeVar("T")

_MOST_STEPS_A_DAY = 20_000  # 48 hours every 15 minutes is 18,432
ALWAYS_KNOWN = np.iinfo(np.int64).min  # NaT as an integer: a forecast input with no issue time


@dataclass(frozen=True)
class History:
    """Rows of measurements up to `end`, and what is known ahead for `horizon` rows more."""

    site: Site
    horizon: int
    edges: pd.DatetimeIndex  # UTC; len(self) + horizon + 1 of them
    # Means of the readings not flagged by the row's end; NaN where too few. Never filled.
    measured: pd.DataFrame
    # For each variable, when hindsight flagged a row that had looked sound; NaT if it never did.
    retracted: pd.DataFrame
    # One row per interval, ahead too: `scored`, the `lower` and `upper` physical bounds of the
    # target, and whatever else the kind can compute from time and place.
    calendar: pd.DataFrame
    # Per forecast input: `row`, `known` [ns] and `value`, sorted by row and then by `known`.
    ahead: Mapping[str, pd.DataFrame]
    # The readings behind it; measured channels have the columns `flag` and `flagged_at` too.
    readings: Readings
    _memos: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.measured)

    @property
    def start(self) -> pd.Timestamp:
        return self.edges[0]

    @property
    def end(self) -> pd.Timestamp:
        """The latest time at which a forecast can be issued."""
        return self.edges[len(self)]

    def row_at(self, time: pd.Timestamp) -> int:
        """The first row that starts at or after a time."""
        return int(self.edges.searchsorted(time))

    def issues(self, start: pd.Timestamp, end: pd.Timestamp, thinned: bool = True) -> Rows:
        """The issue rows from `start` up to, but not at, `end`.

        They are those at the site's `issue_times`, or else all rows. A horizon of very many steps
        keeps every second, third or later row, unless `thinned` is off; see `issue_spacing`.
        """
        rows = np.arange(self.row_at(start), min(self.row_at(end), len(self) + 1))
        if not self.site.issue_times or not len(rows):
            spacing = issue_spacing(self.site) if thinned else 1
            return rows[self.edges.asi8[rows] // self.site.grid.length.value % spacing == 0]
        return rows[at_times_of_day(self.edges[rows], self.site.issue_times, self.site.grid)]

    def arrived(self, issues: Rows) -> Rows:
        """For each issue row, how many rows had arrived: itself, unless the site has a `delay`."""
        if not (delay := self.site.delay):
            return issues
        until = delay.arrived_until(self.edges[issues], self.site.timezone)
        return np.maximum(np.searchsorted(self.edges.asi8, until.asi8, "right") - 1, 0)

    def arrival(self, times: Rows) -> Rows:
        """When rows that end at `times` arrive. Both are in nanoseconds."""
        if not (delay := self.site.delay):
            return times
        distinct, position = np.unique(times, return_inverse=True)
        arrival = delay.arrival(as_times(distinct), self.site.timezone)
        return arrival.asi8[position].reshape(times.shape)

    def memo(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something from this history once, for all the models that need it."""
        if key not in self._memos:
            self._memos[key] = compute()
        return self._memos[key]

    def values(self, variable: str) -> Floats:
        """A variable's rows as they were known at their ends: the inputs to a forecast."""
        if variable not in self.measured:
            return np.full(len(self), np.nan)
        return self.measured[variable].to_numpy()

    def truth(self, variable: str | None = None) -> Floats:
        """A variable's rows (the target's by default) less those that hindsight flagged.

        These are for fitting and scoring. Never use them as inputs: the flag came later.
        """
        variable = variable or self.site.target
        if variable not in self.retracted:
            return self.values(variable)
        return np.where(self.retracted[variable].isna(), self.values(variable), np.nan)

    def scorable(self) -> NDArray[np.bool_]:
        """Which rows have a target that may be scored."""
        return self.calendar["scored"].to_numpy()[: len(self)] & np.isfinite(self.truth())

    def last_measured(self) -> int:
        """The last issue row that the target's readings reach; 0 if it has none."""
        known = self.readings.measured[self.site.target]["known"]
        # Neither alone will do: nights are zero without a reading, and net load needs two.
        with_value = np.flatnonzero(np.isfinite(self.values(self.site.target)))
        if known.empty or not len(with_value):
            return 0
        reached = int(self.edges.searchsorted(known.iloc[-1], "right")) - 1
        return max(min(reached, int(with_value[-1]) + 1), 0)

    def stale(self, issues: Rows, after: pd.Timedelta) -> NDArray[np.bool_]:
        """Whether the scored rows that were due by each issue row had no value for this long."""
        scored = self.calendar["scored"].to_numpy()[: len(self)]
        count = np.r_[0, np.cumsum(scored)]
        good = np.r_[False, scored & np.isfinite(self.values(self.site.target))]
        waited = count - np.maximum.accumulate(np.where(good, count, 0))
        return waited[self.arrived(issues)] >= self.site.grid.count(after)

    def steps(self, issues: Rows) -> Rows:
        """The row of each step, shaped (issues, horizon)."""
        return issues[:, None] + np.arange(self.horizon)

    def upcoming(self, column: str, issues: Rows) -> NDArray[Any]:
        """A calendar column at each step, shaped (issues, horizon)."""
        return self.calendar[column].to_numpy()[self.steps(issues)]

    def observed(self, issues: Rows, variable: str | None = None) -> Floats:
        """What each step turned out to be; NaN where it cannot be scored."""
        scored = self.calendar["scored"].to_numpy()[: len(self)]
        return take(np.where(scored, self.truth(variable), np.nan), self.steps(issues))

    def known_ahead(self, variable: str, issues: Rows, rows: Rows | None = None) -> Floats:
        """A forecast input from the newest run issued by each issue time; NaN without one.

        `rows` has one line of rows per issue and defaults to the steps.
        """
        rows = self.steps(issues) if rows is None else rows
        runs = self.ahead.get(variable)
        if runs is None or runs.empty:
            return np.full(rows.shape, np.nan)
        run_rows, known = runs["row"].to_numpy(), runs["known"].to_numpy()
        times = np.unique(known)
        # One sorted key per (row, run) turns "newest run by then" into a single search.
        keys = run_rows * (len(times) + 1) + np.searchsorted(times, known) + 1
        available = np.searchsorted(times, self.edges.asi8[issues], side="right")
        found = np.searchsorted(keys, rows * (len(times) + 1) + available[:, None], "right") - 1
        hit = (found >= 0) & (run_rows[found] == rows)
        return np.where(hit, runs["value"].to_numpy()[found], np.nan)

    def until(self, time: pd.Timestamp) -> "History":
        """This history as it stood at an earlier time, with no later flag or forecast run."""
        rows = max(int(self.edges.searchsorted(time, side="right")) - 1, 0)
        if rows >= len(self):
            return self
        return self.memo(("until", rows), lambda: self._first(rows, self.horizon))

    def shortened(self, horizon: int) -> "History":
        """This history with fewer steps to forecast."""
        if horizon >= self.horizon:
            return self
        return self.memo(("horizon", horizon), lambda: self._first(len(self), horizon))

    def _first(self, rows: int, horizon: int) -> "History":
        end = self.edges[rows]
        retracted = self.retracted.iloc[:rows]
        readings = self.readings.between(None, end)
        return replace(
            self,
            horizon=horizon,
            edges=self.edges[: rows + horizon + 1],
            measured=self.measured.iloc[:rows],
            retracted=retracted.where(retracted <= end),
            calendar=self.calendar.iloc[: rows + horizon],
            ahead={
                name: runs[(runs["known"] <= end.value) & (runs["row"] < rows + horizon)]
                for name, runs in self.ahead.items()
            },
            readings=replace(
                readings,
                measured={name: _unflag_after(c, end) for name, c in readings.measured.items()},
            ),
        )


def issue_spacing(site: Site) -> int:
    """Every how many rows a backtest issues a forecast, so that its size stays bounded."""
    per_day = site.grid.per_day
    if site.issue_times:
        return 1
    least = per_day * site.horizon / _MOST_STEPS_A_DAY
    return next((n for n in range(1, per_day) if n >= least and per_day % n == 0), per_day)


def _unflag_after(channel: pd.DataFrame, time: pd.Timestamp) -> pd.DataFrame:
    stands = channel["flagged_at"] <= time
    return channel.assign(
        flag=channel["flag"].where(stands), flagged_at=channel["flagged_at"].where(stands)
    )


def take(values: Floats, rows: Rows) -> Floats:
    """Values at rows, with NaN for rows before the first or after the last."""
    padded = np.append(values, np.nan)
    return padded[np.where((rows >= 0) & (rows < len(values)), rows, len(values))]


def lagged(values: Floats, issues: Rows, lags: Iterable[int]) -> Floats:
    """Values shaped (issues, lags), where lag 0 is the last row that ended by the issue time."""
    return take(values, issues[:, None] - 1 - np.fromiter(lags, np.int64))
