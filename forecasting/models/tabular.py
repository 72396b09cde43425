"""Forecasters that read the feature table, and learn it with one regressor or several."""

from abc import abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import create_model, field_validator

from ..base.arrays import Floats, Rows
from ..base.errors import DataError
from ..base.findings import Finding
from ..base.settings import Settings
from ..base.state import State
from ..base.threads import on_all_cores
from ..data.history import History
from ..estimators import regressors
from ..site import Site
from ..site.workbench import FeatureSettings
from .features import FeatureSet, FeatureTable
from .forecaster import Forecaster, Inputs, Prediction
from .kinds import kind_named, kind_of

_PAIRS_AT_ONCE = 50_000  # bounds the memory of a long backtest
_FEWEST_IN_PART = 100  # rows; a part with fewer, as in a northern winter, learns from all parts


class FeatureParams(Settings):
    features: dict[str, Any] = {}  # where this model's differ from the site's

    @field_validator("features")
    @classmethod
    def _known_settings(cls, changes: dict[str, Any]) -> dict[str, Any]:
        return FeatureSettings.model_validate(changes).model_dump(exclude_unset=True)


@dataclass(frozen=True)
class Member:
    """The pairs that one regressor answers for, and the columns that it reads."""

    first: int  # step, from 0
    stop: int
    part: int  # of the rows; see `Tabular.parts_of_rows`
    columns: list[str]


class Tabular(Forecaster):
    """By default one regressor serves every step, with the lead as one of its inputs."""

    Params = FeatureParams

    @abstractmethod
    def _fit_regressor(self, inputs: Floats, target: Floats, columns: list[str]) -> Any:
        """Something with `predict` and `state`."""

    @abstractmethod
    def _restore_regressor(self, state: State) -> Any: ...

    def predicted(self, site: Site) -> str:
        """The variable that the regressors learn."""
        return site.target

    def parts_of_rows(self, history: History) -> Rows:
        """A number for each row, ahead too, where members serve different times of day."""
        return np.zeros(len(history.calendar), np.int64)

    def _plan_members(self, history: History, columns: list[str]) -> list[Member]:
        return [Member(0, history.horizon, 0, columns)]

    def _target_scale(self, history: History) -> float:
        return self.features.target_scale(history, self.predicted(history.site))

    def lookback(self, site: Site) -> pd.Timedelta:
        return self.features.lookback(site)

    def inputs(self, site: Site) -> Inputs:
        read = {column for member in self.members for column in member.columns}
        past = [column for column in read if "_forecast" not in column]
        measured = (*self.features.lagged, *self.features.other)
        return Inputs(
            tuple(v for v in measured if any(column.startswith(f"{v}_") for column in past)),
            tuple(v for v in self.features.ahead if f"{v}_forecast" in read),
        )

    def feature_set(self, history: History) -> FeatureSet:
        """The features that a fit on a history reads."""
        settings = history.site.features.changed(self.params.features)
        return kind_of(history.site).feature_set().of(history, settings)

    def fit(self, history: History) -> None:
        self.features = self.feature_set(history)
        history, predicted = self.features.as_learned(history), self.predicted(history.site)
        table = self.features.training_table(history)
        wanted = history.truth(predicted)[table.rows]
        if not (known := np.isfinite(wanted)).any():
            raise DataError(
                f"The training period has no usable {predicted} to learn from. "
                "`fahsai check` shows what is missing or flagged."
            )
        self.target_scale = self._target_scale(history)
        self.means = {name: _mean(values[known]) for name, values in table.columns.items()}
        self.members = self._plan_members(history, list(table.columns))
        if not all(member.columns for member in self.members):
            raise DataError("features.without leaves this model no input. Keep more groups.")
        parts = self.parts_of_rows(history)

        def fit(member: Member) -> tuple[Any, int]:
            at_steps = known & _at_steps(member, table)
            chosen = at_steps & (parts[table.rows] == member.part)
            if chosen.sum() < _FEWEST_IN_PART:
                chosen = at_steps if at_steps.any() else known
            inputs, target = self._inputs(member, table, chosen), wanted[chosen] * self.target_scale
            return self._fit_regressor(inputs, target, member.columns), len(target)

        fitted = on_all_cores(fit, self.members, self.takes_turns)
        self.regressors = [regressor for regressor, _ in fitted]
        self.most_rows = max(rows for _, rows in fitted)

    def predict(self, history: History, issues: Rows) -> Prediction:
        point = np.zeros((len(issues), history.horizon))
        stride = max(_PAIRS_AT_ONCE // history.horizon, 1)
        for first in range(0, len(issues), stride):
            some = issues[first : first + stride]
            possible = history.upcoming("upper", some) > 0  # a plant gives nothing at night
            if possible.any():
                pairs = some[np.nonzero(possible)[0]], history.steps(some)[possible]
                table = self.features.table(history, *pairs)
                point[first : first + stride][possible] = self.answer(history, table)
        return Prediction(point)

    def answer(self, history: History, table: FeatureTable) -> Floats:
        """The predicted variable for each pair of a table."""
        answers, parts = np.zeros(len(table.rows)), self.parts_of_rows(history)[table.rows]
        for member, regressor in zip(self.members, self.regressors, strict=True):
            if (chosen := _at_steps(member, table) & (parts == member.part)).any():
                answers[chosen] = regressor.predict(self._inputs(member, table, chosen))
        return answers / self.target_scale

    def _inputs(self, member: Member, table: FeatureTable, chosen: NDArray[np.bool_]) -> Floats:
        """A member's columns, with the training mean in place of what is not known."""
        matrix = table.matrix(member.columns, chosen)
        return np.where(np.isnan(matrix), [self.means[name] for name in member.columns], matrix)

    def libraries(self) -> dict[str, str]:
        """The packages, with their versions, on which the stored state depends. Ours need none."""
        return {}

    @property
    def max_rows(self) -> int | None:
        """The most rows that a regressor takes, if the user should know of that limit."""
        return None

    def notices(self) -> list[Finding]:
        if not self.max_rows or self.most_rows <= self.max_rows:
            return []
        text = (
            f"{self.registered_as} fitted each regressor on a random {self.max_rows:,} of up to "
            f"{self.most_rows:,} rows, to limit its cost. To use more, set max_rows under that "
            "model in the site file."
        )
        return [Finding("info", "row_cap", text)]

    def state(self) -> State:
        return {
            "kind": self.features.kind,
            "features": self.features.state(),
            "target_scale": self.target_scale,
            "means": self.means,
            "members": [asdict(member) for member in self.members],
            "regressors": [regressor.state() for regressor in self.regressors],
            "most_rows": self.most_rows,
        }

    def restore(self, state: State) -> None:
        self.features = kind_named(state["kind"]).feature_set().restored(state["features"])
        self.target_scale, self.means = state["target_scale"], state["means"]
        self.members = [Member(**member) for member in state["members"]]
        self.regressors = [self._restore_regressor(fitted) for fitted in state["regressors"]]
        self.most_rows = state["most_rows"]


def libraries_of(forecaster: Forecaster) -> dict[str, str]:
    return forecaster.libraries() if isinstance(forecaster, Tabular) else {}


def _at_steps(member: Member, table: FeatureTable) -> NDArray[np.bool_]:
    steps = table.rows - table.issues
    return (member.first <= steps) & (steps < member.stop)


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else 0.0


class BuiltIn(Tabular):
    """With one of our regressors, whose stored form does not depend on a library's version."""

    regressor: ClassVar[type[regressors.Regressor]]

    def __init_subclass__(cls) -> None:
        if regressor := vars(cls).get("regressor"):
            own = () if regressor.Params is Settings else (regressor.Params,)
            cls.Params = create_model("Params", __base__=(FeatureParams, *own))
            cls.takes_turns = regressor.takes_turns

    def _fit_regressor(self, inputs: Floats, target: Floats, columns: list[str]) -> Any:
        params = self.regressor.Params(**self.params.model_dump(exclude={"features"}))
        return self.regressor.fit(inputs, target, params, self.seed)

    def _restore_regressor(self, state: State) -> Any:
        return self.regressor.restore(state)


class Linear(BuiltIn):
    regressor = regressors.LeastSquares


class Svr(BuiltIn):
    regressor = regressors.SupportVectors

    @property
    def max_rows(self) -> int | None:
        return self.params.max_rows


class Forest(BuiltIn):
    regressor = regressors.RandomForest


class Xgboost(BuiltIn):
    regressor = regressors.BoostedTrees
