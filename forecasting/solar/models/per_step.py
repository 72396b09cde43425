"""The study's forecasters that have one regressor per step, and per part of the day."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from typing import ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from ...base.arrays import Floats, Rows
from ...base.findings import Finding
from ...base.state import State
from ...base.threads import thread_count
from ...data.history import History
from ...estimators import regressors
from ..study.features import Features
from .learned import Learned

MORNING, MIDDAY, EVENING = range(3)
_PART_EDGES = (9.0, 15.0)  # solar hours
_FEWEST_IN_PART = 100  # rows; a part with fewer, as in a northern winter, learns from all daylight
_SINGLE_STEPS = 8
_GROUP_GROWTH = 1.3


def step_groups(horizon: int) -> list[range]:
    """The steps (from 0) that share a regressor: eight alone, then ever more together.

    >>> [len(group) for group in step_groups(24)]
    [1, 1, 1, 1, 1, 1, 1, 1, 2, 3, 3, 4, 4]
    """
    groups, first = [], 0
    while first < horizon:
        stop = first + 1 if first < _SINGLE_STEPS else min(int(first * _GROUP_GROWTH), horizon)
        groups.append(range(first, stop))
        first = stop
    return groups


def day_parts(history: History) -> Rows:
    """MORNING, MIDDAY or EVENING for each row, by the solar time of its midpoint."""
    return np.searchsorted(_PART_EDGES, history.calendar["solar_hour"].to_numpy())


class PerStep(Learned):
    """One regressor per step, which sees the last rows and a window of steps around its own."""

    regressor: ClassVar[type[regressors.Regressor]]
    parts: ClassVar[tuple[int, ...]] = (MIDDAY,)

    def _part_of_rows(self, history: History) -> Rows:
        return np.full(len(history.calendar), MIDDAY)

    def _columns(self, features: Features, issues: Rows, steps: Rows, part: int) -> list[Floats]:
        history = features.history
        width = min(_SINGLE_STEPS, history.horizon)
        first = np.where(steps < width, 0, steps - width + 1)
        window = (issues + first)[:, None] + np.arange(width)
        return [
            *(features.lags(name, issues) for name in self.usual),
            *(features.yesterday(name, issues, window) for name in self.usual),
            features.clear[window],
        ]

    def _design(
        self, features: Features, rows: Rows, steps: Rows, group: range, part: int
    ) -> Floats:
        """The inputs for target rows, each forecast at its own step."""
        columns = self._columns(features, rows - steps, steps, part)
        return np.column_stack([*columns, steps] if len(group) > 1 else columns)

    def _learn(self, features: Features, wanted: Floats) -> None:
        history = features.history
        known, part_of = np.flatnonzero(np.isfinite(wanted)), self._part_of_rows(history)

        def fit(job: tuple[range, int]) -> tuple[regressors.Regressor, int]:
            group, part = job
            rows = known[known >= group[-1]]
            if np.sum(part_of[rows] == part) >= _FEWEST_IN_PART:
                rows = rows[part_of[rows] == part]
            # Each row serves one step of its group, so a group costs no more than a single step.
            steps = np.random.default_rng(self.seed).choice(group, len(rows))
            inputs = self._design(features, rows, steps, group, part)
            return self.regressor.fit(inputs, wanted[rows], self.params, self.seed), len(rows)

        with (
            warnings.catch_warnings(),  # threads that swap the filters may leave the wrong ones
            threadpool_limits(1, "blas"),
            ThreadPoolExecutor(thread_count()) as pool,
        ):
            fitted = list(pool.map(fit, product(step_groups(history.horizon), self.parts)))
        self.regressors = [regressor for regressor, _ in fitted]
        self.most_rows = max(rows for _, rows in fitted)

    def _apply(self, features: Features, issues: Rows) -> Floats:
        history = features.history
        part_of = self._part_of_rows(history)
        daylight = history.calendar["upper"].to_numpy() > 0
        point = np.zeros((len(issues), history.horizon))
        jobs = product(step_groups(history.horizon), self.parts)
        for (group, part), regressor in zip(jobs, self.regressors, strict=True):
            for step in group:
                chosen = (daylight & (part_of == part))[issues + step]
                if chosen.any():
                    rows, steps = issues[chosen] + step, np.full(chosen.sum(), step)
                    inputs = self._design(features, rows, steps, group, part)
                    point[chosen, step] = regressor.predict(inputs)
        return point

    def state(self) -> State:
        fitted = [regressor.state() for regressor in self.regressors]
        return super().state() | {"regressors": fitted, "most_rows": self.most_rows}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.regressors = [self.regressor.restore(fitted) for fitted in state["regressors"]]
        self.most_rows = state["most_rows"]


class PerStepAndPart(PerStep):
    """One regressor per step and part of the day. Only midday's sees more than the last row."""

    parts = (MORNING, MIDDAY, EVENING)

    def _part_of_rows(self, history: History) -> Rows:
        return day_parts(history)

    def _columns(self, features: Features, issues: Rows, steps: Rows, part: int) -> list[Floats]:
        predicted, rows = self._predicted(features.history.site), (issues + steps)[:, None]
        if part == MIDDAY:
            recent = [features.lags(name, issues) for name in self.usual]
            recent.append(features.ema(predicted, issues))
        else:
            recent = [features.lags(name, issues, 1) for name in self.usual]
        yesterday = features.yesterday(predicted, issues, rows)
        return [*recent, yesterday, features.cos_zenith[rows], features.clear[rows]]


class Linear(PerStep):
    regressor = regressors.LeastSquares


class Mars(PerStep):
    regressor = regressors.Splines
    Params = regressor.Params


class Svr(PerStepAndPart):
    regressor = regressors.SupportVectors
    Params = regressor.Params

    def notices(self) -> list[Finding]:
        if self.most_rows <= self.params.max_rows:
            return []
        name = "svr_indirect" if self.indirect else "svr"
        text = (
            f"{name} fitted each regressor on a random {self.params.max_rows:,} of up to "
            f"{self.most_rows:,} rows, because its cost grows with their square. To use more, "
            f"set max_rows under models.{name} in the site file."
        )
        return [Finding("info", "row_cap", text)]


class Forest(PerStepAndPart):
    regressor = regressors.RandomForest
    Params = regressor.Params


class Xgboost(PerStepAndPart):
    regressor = regressors.BoostedTrees
    Params = regressor.Params


class LinearIndirect(Linear):
    indirect = True


class MarsIndirect(Mars):
    indirect = True


class SvrIndirect(Svr):
    indirect = True


class ForestIndirect(Forest):
    indirect = True


class XgboostIndirect(Xgboost):
    indirect = True
