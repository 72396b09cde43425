"""Online regressions, one per step, on how load usually moves and how it is moving now.

Each step has one regression for all hours, and a small one per hour of the day for what is left.
Both learn at the end of each UTC day, from that day's rows, and slowly forget.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ..base.arrays import Floats, Rows
from ..base.settings import Settings
from ..base.state import State
from ..data.history import History, take
from ..estimators.online_ridge import Sums
from ..models.forecaster import Forecaster, Inputs, Prediction
from ..site import Site
from . import profiles
from .baselines import last_level, repeated_days
from .features import Design, design
from .series import LOOKBACK, filled, plausible_range, retracted_at, trusted, usual_move

_DAY = pd.Timedelta(days=1)
_PAIRS_AT_ONCE = 30_000
# In usual hourly moves, at one hour ahead. Larger errors count by their size, not its square.
_HUBER = 0.3
_LEVERAGE = 20.0  # a sample with a larger feature than this weighs as if it were this large
_APART = np.abs((np.arange(24)[:, None] - np.arange(24) + 12) % 24 - 12)
_BORROWED = np.where(_APART <= 2, 0.3 ** (_APART**1.5), 0)  # from the neighbouring hours


@dataclass(frozen=True)
class _Learned:
    """Regressions of the distance from the first guess, after the days before `until`."""

    shared: Sums  # (horizon,)
    hourly: Sums  # (hours, horizon)
    coefficients: Floats  # the solution of `shared`, plus the first guess
    until: int  # a UTC midnight [ns]


class Adaptive(Forecaster):
    """Fahsai's own online model, with the calendar, holidays and any other inputs."""

    class Params(Settings):
        half_life_days: float = Field(120.0, ge=1)
        hourly_half_life_days: float = Field(30.0, ge=1)
        ridge: float = Field(20.0, ge=1e-3)
        hourly_ridge: float = Field(3.0, ge=1e-3)

    online = True

    def lookback(self, site: Site) -> pd.Timedelta:
        # A step's profiles end up to twice its lead before it, and learning goes back one lead.
        return LOOKBACK + (profiles.DAYS + 3) * _DAY + 3 * site.horizon * site.grid.length

    def inputs(self, site: Site) -> Inputs:
        return self._inputs

    def fit(self, history: History) -> None:
        site = history.site
        self._inputs = Inputs(tuple(site.variables), tuple(site.forecast_variables))
        self._level = last_level(history)
        layout = design(history, self._inputs, np.zeros((history.horizon, 1), np.int64))
        self._learned = _Learned(
            Sums.zeros(history.horizon, len(layout.prior)),
            Sums.zeros(24, history.horizon, layout.hourly.sum()),
            np.tile(layout.prior, (history.horizon, 1)),
            _utc_day(history.start.value),
        )
        self.update(history)

    def update(self, history: History) -> None:
        for learned in self._learn(self._learned, history, history.end.value):
            self._learned = learned

    def predict(self, history: History, issues: Rows) -> Prediction:
        days = _utc_day(history.edges.asi8[issues])
        learned, lessons = self._learned, self._learn(self._learned, history, days[-1])
        change = np.empty((len(issues), history.horizon))
        for batch in _runs(issues // max(_PAIRS_AT_ONCE // history.horizon, 1)):
            features = design(history, self._inputs, np.tile(issues[batch], (history.horizon, 1)))
            hours = history.upcoming("hour", issues[batch]).T
            for today in _runs(days[batch]):
                while learned.until < days[batch][today][0]:
                    learned = next(lessons)
                matrix = features.matrix[:, today]
                corrections = self._corrections(learned, history, hours[:, today])
                shared = np.vecdot(matrix, learned.coefficients[:, None])
                change[batch][today] = (
                    shared + np.vecdot(matrix[..., features.hourly], corrections)
                ).T
        last = issues[:, None] - 1
        change *= np.nan_to_num(take(usual_move(history), last))
        point = np.clip(take(filled(history), last) + change, *plausible_range(history, issues))
        stand_in = repeated_days(history, trusted(history), issues, self._level)
        return Prediction(np.where(np.isnan(point), stand_in, point))

    def state(self) -> State:
        return {
            "inputs": asdict(self._inputs),
            "level": self._level,
            "learned": asdict(self._learned),
        }

    def restore(self, state: State) -> None:
        self._inputs = Inputs(**{role: tuple(names) for role, names in state["inputs"].items()})
        self._level, learned = state["level"], state["learned"]
        sums = {name: Sums(**learned[name]) for name in ("shared", "hourly")}
        self._learned = _Learned(**learned | sums)

    def _learn(self, learned: _Learned, history: History, until: int) -> Iterator[_Learned]:
        """What is known after each further UTC day that ends by a time [ns]."""
        per_day = history.site.grid.per_day
        starts = np.arange(learned.until, _utc_day(until), _DAY.value)
        # A day's rows are those that end within it. They may lie before the history's first.
        firsts = (starts - history.start.value) // history.site.grid.length.value
        count = max(_PAIRS_AT_ONCE // (history.horizon * per_day), 1)
        for batch in _runs(np.arange(len(starts)) // count):
            rows = (firsts[batch, None] + np.arange(per_day)).ravel()
            rows = np.maximum(rows, 0)  # the first row teaches nothing, having none before it
            issues = rows - np.arange(history.horizon)[:, None]
            features = design(history, self._inputs, issues)
            midnights = np.repeat(starts[batch] + _DAY.value, per_day)
            changes = _changes(history, issues, rows, midnights)
            hours = history.calendar["hour"].to_numpy()[rows]
            for today in _runs(np.arange(len(rows)) // per_day):
                day = replace(features, matrix=features.matrix[:, today])
                learned = self._after(learned, day, changes[:, today], hours[today], history)
                yield learned

    def _after(
        self, learned: _Learned, day: Design, changes: Floats, hours: Rows, history: History
    ) -> _Learned:
        """Learn one day. A day with nothing to learn is not allowed to erase anything."""
        learned, known = replace(learned, until=learned.until + _DAY.value), np.isfinite(changes)
        if not known.any():
            return learned
        matrix, changes, doubt = day.matrix, np.nan_to_num(changes), _doubt(history)
        error = changes - np.vecdot(matrix, learned.coefficients[:, None])
        largest = np.abs(matrix[..., ~day.unscaled]).max(axis=-1)
        weights = known / np.maximum(np.abs(error) / (_HUBER * doubt), 1)
        weights /= np.maximum(largest / _LEVERAGE, 1) ** 2

        keep = 0.5 ** (1 / self.params.half_life_days)
        shared = learned.shared.plus(matrix, changes - matrix @ day.prior, weights, keep)
        squares = np.diagonal(shared.gram, axis1=-2, axis2=-1)
        mean_square = squares / np.where(squares[:, :1] > 0, squares[:, :1], 1)
        size = np.where(day.unscaled & (mean_square > 0), mean_square, 1)
        coefficients = day.prior + shared.solve(self.params.ridge * doubt * size)

        left = changes - np.vecdot(matrix, coefficients[:, None])
        belongs = hours == np.arange(24)[:, None]
        members = np.argsort(~belongs, kind="stable")[:, : belongs.sum(axis=1).max()]
        hourly = learned.hourly.plus(
            matrix[..., day.hourly][:, members].swapaxes(0, 1),
            left[:, members].swapaxes(0, 1),
            (weights[:, members] * np.take_along_axis(belongs, members, 1)).swapaxes(0, 1),
            0.5 ** (1 / self.params.hourly_half_life_days),
        )
        return _Learned(shared, hourly, coefficients, learned.until)

    def _corrections(self, learned: _Learned, history: History, hours: Rows) -> Floats:
        """The hourly coefficients for local hours shaped (horizon, issues)."""
        sums = learned.hourly
        pooled = Sums(*(np.tensordot(_BORROWED, part, 1) for part in (sums.gram, sums.moment)))
        solved = pooled.solve(self.params.hourly_ridge * _doubt(history))
        return solved[hours, np.arange(history.horizon)[:, None]]


def _changes(history: History, issues: Rows, rows: Rows, times: Rows) -> Floats:
    """The change from each issue time to each row, in usual moves, if sound at the `times`."""

    def sound(at: Rows) -> Floats:
        standing = retracted_at(history)[np.maximum(at, 0)] > times
        return np.where(standing, take(trusted(history), at), np.nan)

    move = take(usual_move(history), issues - 1)
    return (sound(rows) - sound(issues - 1)) / np.where(move > 0, move, np.nan)


def _doubt(history: History) -> Floats:
    """How errors grow with the step, roughly: as the root of the hours ahead. (horizon, 1)."""
    hours = np.arange(1, history.horizon + 1) * (history.site.grid.length / pd.Timedelta(hours=1))
    return np.sqrt(np.minimum(hours, 24))[:, None]


def _utc_day(times: Any) -> Any:
    """The UTC midnight at or before a time, or each of several [ns]."""
    return times - times % _DAY.value


def _runs(keys: Rows) -> list[slice]:
    """The stretches over which ascending keys stay the same."""
    firsts = np.unique(keys, return_index=True)[1].tolist()
    return [slice(*ends) for ends in zip(firsts, [*firsts[1:], len(keys)], strict=False)]
