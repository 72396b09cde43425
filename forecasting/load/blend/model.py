"""The forecaster, which learns at the end of each UTC day."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from pydantic import Field
from threadpoolctl import threadpool_limits

from ...base.arrays import Floats, Rows
from ...base.state import State, from_state
from ...data.history import History
from ...models.forecaster import Forecaster, Inputs, Prediction
from ...site import Site
from ..adaptive import Adaptive, inputs_with_values
from ..bias import CorrectedForecaster, CorrectedParams
from ..oselm import Oselm
from ..series import DAY_NS, plausible_range, trusted, utc_day
from . import screening
from .combination import Combination, Samples
from .regression import Features, Regression, Terms
from .residuals import STALE_DAYS, first_forecast
from .screening import screened

_MEMBERS: dict[str, tuple[type[Forecaster], dict[str, int]]] = {
    "adaptive": (Adaptive, {}),
    "oselm": (Oselm, {"members": 3}),
}
_MEMBER_WEIGHTS = np.array([0.8, 0.2])  # while history is short
_HANDOVER_DAYS = (7, 21)  # the members answer alone before the first, and not after the second
_COMBINED_DAYS = 365  # how much of a long history the combination learns from
_RENEWAL_DAYS, _DAILY_RENEWAL_DAYS = 7, 42  # the regression is solved weekly, but daily at first
_SAMPLES_PER_DAY = 24


@dataclass(frozen=True)
class _Learned:
    regression: Regression
    combination: Combination
    days: int  # with readings
    until: int  # a UTC midnight [ns]


class Blend(CorrectedForecaster):
    """A regression on temperature and calendar, combined with its residuals and online models."""

    class Params(CorrectedParams):
        half_life_days: float = Field(730.0, ge=7)
        ridge: float = Field(0.3, ge=1e-4)
        combination_half_life_days: float = Field(365.0, ge=7)

    def lookback(self, site: Site) -> pd.Timedelta:
        members = max(member.lookback(site) for member in self._new_members().values())
        return members + pd.Timedelta(days=screening.DAYS + STALE_DAYS + 3)

    def inputs(self, site: Site) -> Inputs:
        return self._inputs

    # The matrices are small. More threads only wait for each other, most of all on a busy machine.
    def fit(self, history: History) -> None:
        with threadpool_limits(1, "blas"):
            super().fit(history)

    def predict(self, history: History, issues: Rows) -> Prediction:
        with threadpool_limits(1, "blas"):
            return super().predict(history, issues)

    def _start(self, history: History) -> None:
        self._terms, self._members = Terms.of(history), self._new_members()
        self._inputs = inputs_with_values(history)
        until = utc_day(max(history.start.value, history.end.value - _COMBINED_DAYS * DAY_NS))
        early = screened(history).until(pd.Timestamp(until, tz="UTC"))
        for member in self._members.values():
            member.fit(early)
        features = self._features(history)
        regression = self._renewed(Regression.empty(features, history.start.value), features, until)
        days = int(np.isfinite(trusted(early)).sum()) // history.site.grid.per_day
        self._learned = _Learned(regression, Combination.empty(history), days, until)

    def _learn(self, history: History) -> None:
        self._forecast_and_learn(history, np.empty(0, np.int64))

    def _forecast_and_learn(self, history: History, issues: Rows) -> Floats:
        midnight, points = utc_day(history.end.value), []
        for learned, point in self._days(history, issues, midnight):  # noqa: B007
            points.append(point)
        if midnight > self._learned.until:
            self._learned = learned
            for member in self._members.values():
                member.update(screened(history).until(pd.Timestamp(midnight, tz="UTC")))
        return np.vstack(points)

    def _forecast(self, history: History, issues: Rows) -> Floats:
        days = self._days(history, issues, utc_day(history.edges.asi8[issues[-1]]))
        return np.vstack([point for _, point in days])

    def _days(
        self, history: History, issues: Rows, last_day: int
    ) -> Iterator[tuple[_Learned, Floats]]:
        """For each UTC day up to `last_day`: what was learned before it, and its forecasts."""
        learned, features = self._learned, self._features(history)
        sampled = _sampled_issues(history, learned.until, last_day)
        both = np.union1d(issues, sampled)
        members = np.empty((len(both), history.horizon, len(_MEMBERS)))
        for number, member in enumerate(self._members.values() if len(both) else ()):
            members[..., number] = member.predict(features.history, both).point
        is_sample, is_wanted = np.isin(both, sampled), np.isin(both, issues)
        days = np.maximum(utc_day(history.edges.asi8[both]), learned.until)
        for day in range(learned.until, max(last_day, learned.until) + 1, DAY_NS):
            today = slice(*np.searchsorted(days, [day, day + 1]))
            rows, point = both[today], members[today] @ _MEMBER_WEIGHTS
            samples = learned.combination.waiting.ending_after(np.iinfo(np.int64).max)
            if len(rows) and learned.days > _HANDOVER_DAYS[0]:
                first = first_forecast(features, learned.regression, rows, members[today])
                samples = Samples.of(history, rows, first, is_sample[today])
                if is_wanted[today].any():
                    own = learned.combination.forecast(history, rows, first)
                    own = np.clip(own, *plausible_range(history, rows))
                    share = np.interp(learned.days, _HANDOVER_DAYS, (0, 1))
                    point = point + share * np.nan_to_num(own - point)
            yield learned, point[is_wanted[today]]
            if day < last_day:
                learned = self._after(learned, history, samples)

    def _after(self, learned: _Learned, history: History, samples: Samples) -> _Learned:
        """Learn one more day."""
        midnight, regression = learned.until + DAY_NS, learned.regression
        if learned.days < _DAILY_RENEWAL_DAYS or midnight // DAY_NS % _RENEWAL_DAYS == 0:
            regression = self._renewed(regression, self._features(history), midnight)
        half_life = self.params.combination_half_life_days
        combination = learned.combination.learned(
            history, samples, midnight, half_life, regression.noise
        )
        rows = slice(*np.searchsorted(history.edges.asi8[1:], [learned.until, midnight], "right"))
        days = learned.days + bool(np.isfinite(trusted(history)[rows]).any())
        return _Learned(regression, combination, days, midnight)

    def _renewed(self, regression: Regression, features: Features, until: int) -> Regression:
        return regression.learned(features, until, self.params.half_life_days, self.params.ridge)

    def _features(self, history: History) -> Features:
        key = "load.blend.features", *self._terms.holidays, self._terms.temperature
        return history.memo(key, lambda: Features(history, self._terms))

    def _new_members(self) -> dict[str, Forecaster]:
        return {
            name: member(member.Params.model_validate({"correct_bias": False, **params}), self.seed)
            for name, (member, params) in _MEMBERS.items()
        }

    def state(self) -> State:
        return super().state() | {
            "inputs": asdict(self._inputs),
            "terms": asdict(self._terms),
            "members": {name: member.state() for name, member in self._members.items()},
            "learned": asdict(self._learned),
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        self._inputs = from_state(Inputs, state["inputs"])
        self._terms, self._members = Terms(**state["terms"]), self._new_members()
        for name, member in self._members.items():
            member.restore(state["members"][name])
        self._learned = from_state(_Learned, state["learned"])


def _sampled_issues(history: History, start: int, end: int) -> Rows:
    """The issue rows between two times [ns] that the combination learns from: one an hour."""
    grid, times = history.site.grid, history.edges.asi8[: len(history)]
    stride = -(-grid.per_day // _SAMPLES_PER_DAY)
    chosen = (times // grid.length.value + times // DAY_NS) % stride == 0
    return np.flatnonzero(chosen & (times >= start) & (times < end))
