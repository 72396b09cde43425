"""A user's own scikit-learn regressor, as a forecaster of any kind."""

from typing import Any

from pydantic import ConfigDict, model_validator

from ..base.arrays import Floats
from ..base.state import State
from ..data.history import History
from ..estimators.outside import OutsideRegressor, build, library_versions, uses_threads
from .tabular import FeatureParams, Tabular


class OwnRegressor(Tabular):
    """One regressor for all steps. It gets the table's named columns, in the site's units."""

    class Params(FeatureParams):
        """Every key but `features` is the regressor's."""

        model_config = ConfigDict(extra="allow")

        @model_validator(mode="before")
        @classmethod
        def _refuse_unknown_keys(cls, given: Any) -> Any:
            return given

    def check(self) -> None:
        self.takes_turns = uses_threads(self._unfitted_estimator())

    def libraries(self) -> dict[str, str]:
        return library_versions(self._unfitted_estimator())

    def _unfitted_estimator(self) -> Any:
        return build(self.registered_as, self.params.model_extra)

    def _target_scale(self, history: History) -> float:
        return 1.0

    def _fit_regressor(self, inputs: Floats, target: Floats, columns: list[str]) -> Any:
        return OutsideRegressor.fit(self._unfitted_estimator(), inputs, target, columns, self.seed)

    def _restore_regressor(self, state: State) -> Any:
        return OutsideRegressor.restore(state, self._unfitted_estimator())
