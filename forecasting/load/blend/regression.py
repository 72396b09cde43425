"""Load as a function of temperature and the calendar: a ridge regression for each hour of the day.

It reads no earlier load, so it serves at any lead. Its errors last for days, so it is fitted on
each value less a share of the day before's (Cochrane and Orcutt, 1949).

Stored models hold one coefficient per feature, so their order and meaning are part of that format.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows
from ...data.history import History
from ...estimators.online_ridge import Sums
from ..calendar import day_types
from ..series import DAY_NS, trusted, trusted_at
from .screening import screened
from .temperature import Temperature

_HOURS = 24
_YEAR_NS = 365.25 * DAY_NS
_NAMED_HOLIDAYS = 20
_HARMONICS = np.arange(1, 5)
_COLD, _WARM = np.array([-8.0, 0, 7, 12, 16]), np.array([16.0, 20, 23, 26, 29])  # [degrees C]
_DEGREES = 10.0  # a change of temperature that counts as one unit
_PERSISTENCE = 0.5  # the share of an error that is still there a day later
_GRID_NOISE = 0.07  # a large grid's mean change from one day to the next, over its mean load
_WEEKEND_HOLIDAY = 0.4  # a holiday's effect on a Saturday or Sunday, over that on other days


@dataclass(frozen=True)
class Terms:
    """Which optional features a model has."""

    holidays: list[int]  # the `holiday_id`s that have a coefficient of their own
    temperature: bool

    @classmethod
    def of(cls, history: History) -> Self:
        end = history.end.tz_localize(None).normalize()
        ids = day_types(history.site, end, end + pd.Timedelta(days=730))["holiday_id"]
        commonest = (
            ids[ids > 0].value_counts(sort=False).sort_values(ascending=False, kind="stable")
        )
        holidays = commonest.index[:_NAMED_HOLIDAYS].tolist()
        return cls(holidays, bool(Temperature(history).known.any()))


class Features:
    """A history's features. Those of the calendar come first, then those of temperature."""

    def __init__(self, history: History, terms: Terms) -> None:
        self.left_out = np.nan_to_num(trusted(history) - trusted(screened(history)))
        history = screened(history)
        calendar, grid = history.calendar, history.site.grid
        local = history.edges.asi8[:-1] + calendar["utc_offset"].to_numpy()
        angles = 2 * np.pi * (local / _YEAR_NS % 1)[:, None] * _HARMONICS
        off = calendar["day_off"].to_numpy()
        self._seasonal = np.column_stack([np.cos(angles[:, 0]), np.sin(angles[:, 0]), off])
        self.calendar = _calendar_features(history, terms, local, angles)
        self.temperature = Temperature(history) if terms.temperature else None
        self.known = self.temperature.known if self.temperature else np.ones(len(history), bool)
        self.history = history
        # Each regression holds at the middle of its hour; finer intervals lie between two of them.
        self.slots = min(grid.per_day, _HOURS)
        position = (local % DAY_NS + grid.length.value / 2) * self.slots / DAY_NS
        self.slot = position.astype(np.int64) % self.slots
        self._beyond = position % 1 - 0.5 if grid.per_day > _HOURS else None

    def past(self, rows: Rows) -> Floats:
        """Shaped (rows, features), for rows that have ended."""
        if self.temperature is None:
            return self.calendar[rows]
        return np.hstack([self.calendar[rows], self.weather(self.temperature.past[rows], rows)])

    def weather(self, means: Floats, rows: Rows) -> Floats:
        """Heating and cooling degrees above several bases, for `Temperature`'s means at rows."""
        cold = np.maximum(_COLD - means[..., None], 0)
        warm = np.maximum(means[..., None] - _WARM, 0)
        degrees = np.concatenate([cold[..., 1:3, -1], warm[..., 1:3, 0]], axis=-1)
        by_season = 0.5 * degrees[..., None] * self._seasonal[rows][..., None, :]
        parts = [part.reshape(*rows.shape, -1) for part in (cold, warm, by_season)]
        return np.concatenate(parts, axis=-1) / _DEGREES

    def times(self, features: Floats, coefficients: Floats, rows: Rows) -> Floats:
        """Features at rows, times the coefficients of each row's time of day."""
        slot = self.slot[rows]
        own = np.vecdot(features, coefficients[slot])
        if self._beyond is None:
            return own
        beyond = self._beyond[rows]
        nearest = np.vecdot(
            features, coefficients[(slot + np.where(beyond > 0, 1, -1)) % self.slots]
        )
        return own + np.abs(beyond) * (nearest - own)


def _calendar_features(history: History, terms: Terms, local: Rows, angles: Floats) -> Floats:
    day = {name: column.to_numpy() for name, column in history.calendar.items()}
    off, holiday, working = day["day_off"], day["holiday"], ~day["day_off"]
    dates = pd.DatetimeIndex(local.view("datetime64[ns]"))
    date = np.asarray(100 * dates.month + dates.day)
    weekday_holiday = holiday & (day["weekday"] < 5)
    year_end = (date >= 1224) | (date <= 102)
    named = day["holiday_id"][:, None] == np.array(terms.holidays, np.int64)
    # A column with a smaller factor is shrunk more by the ridge.
    columns = [
        np.ones(len(local)),
        (day["weekday"][:, None] == np.arange(7)) & ~weekday_holiday[:, None],
        off,
        holiday,
        weekday_holiday,
        named * np.where(weekday_holiday, 1, _WEEKEND_HOLIDAY)[:, None],
        day["before_holiday"] & working,
        day["before_holiday"] & off,
        day["after_holiday"] & working,
        day["bridge"],
        day["bridge"] & day["after_holiday"],
        year_end,
        year_end & working,
        np.isin(date, (1224, 1231)),
        0.5 * np.cos(angles),
        0.5 * np.sin(angles),
        0.5 * off * np.cos(angles[:, 0]),
        0.5 * off * np.sin(angles[:, 0]),
    ]
    return np.column_stack(columns)


@dataclass(frozen=True)
class Regression:
    """What was learned from the rows that ended by `until`."""

    sums: Sums  # (slots,)
    coefficients: Floats  # (slots, features)
    totals: Floats  # of the absolute load, and of its absolute change over a day
    until: int  # [ns]

    @classmethod
    def empty(cls, features: Features, until: int) -> Self:
        sums = Sums.zeros(features.slots, features.past(np.zeros(1, np.int64)).shape[-1])
        return cls(sums, sums.moment, np.zeros(2), until)

    @property
    def noise(self) -> float:
        """How much the load changes from day to day: about 1 for a grid, and 7 for a home."""
        load, change = self.totals
        return float(np.clip(change / load / _GRID_NOISE, 0.5, 15)) if load > 0 else 1.0

    def learned(self, features: Features, until: int, half_life_days: float, ridge: float) -> Self:
        """The regression after the rows that end by a later time [ns]."""
        history, day = features.history, features.history.site.grid.per_day
        ends = history.edges.asi8[1 : len(history) + 1]
        rows = np.arange(*np.searchsorted(ends, [self.until, until], "right"))
        load, before = trusted_at(history, rows, until), trusted_at(history, rows - day, until)
        usable = np.isfinite(load + before) & features.known[rows]
        rows, load, before = rows[usable], load[usable], before[usable]
        if not len(rows):
            return replace(self, until=until)
        half_life = half_life_days * DAY_NS
        keep = np.exp2((self.until - until) / half_life)
        weights = np.exp2((ends[rows] - until) / half_life) * (features.slots / day)
        matrix = features.past(rows) - _PERSISTENCE * features.past(rows - day)
        targets = load - _PERSISTENCE * before
        gram, moment = keep * self.sums.gram, keep * self.sums.moment
        for slot in range(features.slots):
            own = features.slot[rows] == slot
            weighted = matrix[own].T * weights[own]
            gram[slot] += weighted @ matrix[own]
            moment[slot] += weighted @ targets[own]
        added = np.array([np.abs(load), np.abs(load - before)]) @ weights
        learned = replace(self, sums=Sums(gram, moment), totals=keep * self.totals + added)
        # The noisier the meter, the more samples it takes to tell an effect from chance.
        penalty = np.full(moment.shape[-1], ridge * learned.noise**2)
        penalty[0] = 1e-6
        return replace(learned, coefficients=learned.sums.solve(penalty), until=until)

    def fitted(self, features: Features, rows: Rows) -> tuple[Floats, Floats]:
        """The calendar's part of the load and temperature's part, at rows that have ended."""
        means = features.temperature.past[rows] if features.temperature else None
        return self._parts(features, rows, means)

    def ahead(self, features: Features, issues: Rows) -> tuple[Floats, Floats]:
        """The same two parts at each step, shaped (issues, horizon)."""
        means = features.temperature.ahead(issues) if features.temperature else None
        return self._parts(features, features.history.steps(issues), means)

    def _parts(self, features: Features, rows: Rows, means: Floats | None) -> tuple[Floats, Floats]:
        first, rest = np.split(self.coefficients, [features.calendar.shape[1]], axis=1)
        calendar = features.times(features.calendar[rows], first, rows)
        if means is None:
            return calendar, np.zeros(rows.shape)
        return calendar, features.times(features.weather(means, rows), rest, rows)
