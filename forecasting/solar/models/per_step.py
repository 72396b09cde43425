"""The study's regressors: one per step for a few hours ahead, and one for all steps beyond that."""

import re
from typing import ClassVar

import numpy as np

from ...base.arrays import Rows
from ...base.state import State
from ...data.history import History
from ...estimators import regressors
from ...models import tabular
from ...models.features import LEAD
from ...models.forecaster import Inputs, Prediction
from ...models.tabular import Member
from ...site import Site
from ..features import is_intraday
from .learned import Learned

MORNING, MIDDAY, EVENING = range(3)
_PART_EDGES = (9.0, 15.0)  # solar hours
_SINGLE_STEPS = 8
_GROUP_GROWTH = 1.3
_OLDER_READINGS = re.compile(r"(power|irradiance)_(ema|lag(?!1$)\d+)")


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


class PerStep(Learned, tabular.BuiltIn):
    """With `by_part`, the study also fits morning, midday and evening apart."""

    by_part: ClassVar[bool] = False

    def parts_of_rows(self, history: History) -> Rows:
        apart = any(member.part for member in self.members)
        return day_parts(history) if apart else super().parts_of_rows(history)

    def _plan_members(self, history: History, columns: list[str]) -> list[Member]:
        columns = [name for name in columns if not (self.indirect and name.startswith("power_"))]
        if not is_intraday(history):
            return super()._plan_members(history, columns)
        by_part = {0: columns}
        if self.by_part:
            midday = [name for name in columns if "_window" not in name]
            # In the morning and evening, the older readings are of the night or of another sun.
            newest = [name for name in midday if not _OLDER_READINGS.fullmatch(name)] or midday
            by_part = {MORNING: newest, MIDDAY: midday, EVENING: newest}
        return [
            Member(steps.start, steps.stop, part, [n for n in names if n != LEAD or len(steps) > 1])
            for steps in step_groups(history.horizon)
            for part, names in by_part.items()
        ]

    def inputs(self, site: Site) -> Inputs:
        return self._with_curve_inputs(super().inputs(site), site)

    def fit(self, history: History) -> None:
        super().fit(history)
        self._fit_curve(history)

    def predict(self, history: History, issues: Rows) -> Prediction:
        return self._as_target(history, issues, super().predict(history, issues).point)

    def state(self) -> State:
        return super().state() | self._curve_state()

    def restore(self, state: State) -> None:
        super().restore(state)
        self._restore_curve(state)


class Linear(PerStep, tabular.Linear):
    pass


class Mars(PerStep):
    regressor = regressors.Splines


class Svr(PerStep, tabular.Svr):
    by_part = True


class Forest(PerStep, tabular.Forest):
    by_part = True


class Xgboost(PerStep, tabular.Xgboost):
    by_part = True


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
