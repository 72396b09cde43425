"""Online regressions, one per step, on how load usually moves and how it is moving now.

Each step has one regression for all hours, and a small one per hour of the day for what is left.
Both learn at the end of each UTC day, from that day's rows, and slowly forget.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd
from pydantic import Field

from ..base.arrays import Floats, Rows
from ..base.state import State, from_state
from ..data.history import History, take
from ..estimators.online_ridge import Sums
from ..models.forecaster import Inputs
from ..site import Site
from . import profiles
from .baselines import last_level, repeated_days
from .bias import CorrectedForecaster, CorrectedParams
from .features import Design, design
from .series import LOOKBACK, filled, plausible_range, trusted, trusted_at, usual_move, utc_day

_DAY = pd.Timedelta(days=1)
_PAIRS_AT_ONCE = 30_000
# In usual hourly moves, at one hour ahead. Larger errors count by their size, not its square.
_HUBER = 0.3
_LEVERAGE = 20.0  # a sample with a larger feature than this weighs as if it were this large
_HOURS_APART = np.abs((np.arange(24)[:, None] - np.arange(24) + 12) % 24 - 12)
# The weight of each hour's samples in the regression of each other hour.
_NEIGHBOUR_WEIGHTS = np.where(_HOURS_APART <= 2, 0.3 ** (_HOURS_APART**1.5), 0)


@dataclass(frozen=True)
class _Learned:
    """Regressions of the distance from the first guess, after the days before `until`."""

    shared: Sums  # (horizon,)
    hourly: Sums  # (hours, horizon)
    coefficients: Floats  # the solution of `shared`, plus the first guess
    until: int  # a UTC midnight [ns]


class Adaptive(CorrectedForecaster):
    """Fahsai's own online model, with the calendar, holidays and any other inputs."""

    class Params(CorrectedParams):
        half_life_days: float = Field(120.0, ge=1)
        hourly_half_life_days: float = Field(30.0, ge=1)
        ridge: float = Field(20.0, ge=1e-3)
        hourly_ridge: float = Field(3.0, ge=1e-3)

    def lookback(self, site: Site) -> pd.Timedelta:
        # A step's profiles end up to twice its lead before it, and learning goes back one lead.
        return LOOKBACK + (profiles.DAYS + 3) * _DAY + 3 * site.horizon * site.grid.length

    def inputs(self, site: Site) -> Inputs:
        return self._expected

    def _start(self, history: History) -> None:
        site = history.site
        self._inputs = Inputs(tuple(site.variables), tuple(site.forecast_variables))
        self._level, self._expected = last_level(history), inputs_with_values(history)
        layout = design(history, self._inputs, np.zeros((history.horizon, 1), np.int64))
        self._learned = _Learned(
            Sums.zeros(history.horizon, len(layout.prior)),
            Sums.zeros(24, history.horizon, layout.hourly.sum()),
            np.tile(layout.prior, (history.horizon, 1)),
            utc_day(history.start.value),
        )

    def _learn(self, history: History) -> None:
        for learned in self._daily_states(self._learned, history, history.end.value):
            self._learned = learned

    def _forecast(self, history: History, issues: Rows) -> Floats:
        days = utc_day(history.edges.asi8[issues])
        learned, states = self._learned, self._daily_states(self._learned, history, days[-1])
        change = np.empty((len(issues), history.horizon))
        for batch in _runs(issues // max(_PAIRS_AT_ONCE // history.horizon, 1)):
            features = design(history, self._inputs, np.tile(issues[batch], (history.horizon, 1)))
            hours = history.upcoming("hour", issues[batch]).T
            for today in _runs(days[batch]):
                while learned.until < days[batch][today][0]:
                    learned = next(states)
                matrix = features.matrix[:, today]
                corrections = self._corrections(learned, history, hours[:, today])
                shared = np.vecdot(matrix, learned.coefficients[:, None])
                change[batch][today] = (
                    shared + np.vecdot(matrix[..., features.hourly], corrections)
                ).T
        last = issues[:, None] - 1
        change *= np.nan_to_num(take(usual_move(history), last))
        point = np.clip(take(filled(history), last) + change, *plausible_range(history, issues))
        fallback = repeated_days(history, trusted(history), issues, self._level)
        return np.where(np.isnan(point), fallback, point)

    def state(self) -> State:
        return super().state() | {
            "inputs": asdict(self._inputs),
            "expected": asdict(self._expected),
            "level": self._level,
            "learned": asdict(self._learned),
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        self._inputs = from_state(Inputs, state["inputs"])
        self._expected = from_state(Inputs, state["expected"])
        self._level, self._learned = state["level"], from_state(_Learned, state["learned"])

    def _daily_states(self, learned: _Learned, history: History, until: int) -> Iterator[_Learned]:
        """What is known after each further UTC day that ends by a time [ns]."""
        per_day = history.site.grid.per_day
        starts = np.arange(learned.until, utc_day(until), _DAY.value)
        # A day's rows are those that end within it. They may lie before the history's first.
        firsts = (starts - history.start.value) // history.site.grid.length.value
        count = max(_PAIRS_AT_ONCE // (history.horizon * per_day), 1)
        for batch in _runs(np.arange(len(starts)) // count):
            rows = (firsts[batch, None] + np.arange(per_day)).ravel()
            rows = np.maximum(rows, 0)  # the first row has no change to learn from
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
        """Learn one day. On a day without values, nothing is forgotten."""
        learned, known = replace(learned, until=learned.until + _DAY.value), np.isfinite(changes)
        if not known.any():
            return learned
        matrix, changes, growth = day.matrix, np.nan_to_num(changes), _error_growth(history)
        error = changes - np.vecdot(matrix, learned.coefficients[:, None])
        largest = np.abs(matrix[..., ~day.unscaled]).max(axis=-1)
        weights = known / np.maximum(np.abs(error) / (_HUBER * growth), 1)
        weights /= np.maximum(largest / _LEVERAGE, 1) ** 2

        keep = 0.5 ** (1 / self.params.half_life_days)
        shared = learned.shared.plus(matrix, changes - matrix @ day.prior, weights, keep)
        squares = np.diagonal(shared.gram, axis1=-2, axis2=-1)
        mean_square = squares / np.where(squares[:, :1] > 0, squares[:, :1], 1)
        size = np.where(day.unscaled & (mean_square > 0), mean_square, 1)
        coefficients = day.prior + shared.solve(self.params.ridge * growth * size)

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
        pooled = with_neighbours(learned.hourly)
        solved = pooled.solve(self.params.hourly_ridge * _error_growth(history))
        return solved[hours, np.arange(history.horizon)[:, None]]


def inputs_with_values(history: History) -> Inputs:
    """The site's inputs less those that are wholly empty, whose absence degrades no forecast."""
    site = history.site
    return Inputs(
        tuple(
            v for v in site.variables if v == site.target or np.isfinite(history.values(v)).any()
        ),
        tuple(v for v in site.forecast_variables if len(history.ahead.get(v, ()))),
    )


def with_neighbours(hourly: Sums) -> Sums:
    """Sums for each hour of the day, to which the nearby hours' samples add with less weight."""
    gram, moment = (np.tensordot(_NEIGHBOUR_WEIGHTS, x, 1) for x in (hourly.gram, hourly.moment))
    return Sums(gram, moment)


def _changes(history: History, issues: Rows, rows: Rows, times: Rows) -> Floats:
    """The change from each issue time to each row, in usual moves, if not flagged by `times`."""
    move = take(usual_move(history), issues - 1)
    change = trusted_at(history, rows, times) - trusted_at(history, issues - 1, times)
    return change / np.where(move > 0, move, np.nan)


def _error_growth(history: History) -> Floats:
    """How errors grow with the step, roughly: as the root of the hours ahead. (horizon, 1)."""
    hours = np.arange(1, history.horizon + 1) * (history.site.grid.length / pd.Timedelta(hours=1))
    return np.sqrt(np.minimum(hours, 24))[:, None]


def _runs(keys: Rows) -> list[slice]:
    """The stretches over which ascending keys stay the same."""
    firsts = np.unique(keys, return_index=True)[1].tolist()
    return [slice(*ends) for ends in zip(firsts, [*firsts[1:], len(keys)], strict=False)]
