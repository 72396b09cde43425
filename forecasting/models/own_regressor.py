"""A user's own scikit-learn regressor, as a forecaster of any kind."""

import re
from typing import Any

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from ..base.arrays import Floats
from ..base.state import State
from ..data.history import History
from ..estimators.outside import OutsideRegressor, library_versions, threaded_parts
from ..estimators.outside_building import build, parts_of
from .tabular import FeatureParams, Tabular

_EXPONENT = re.compile(r"[-+]?\d+(\.\d*)?[eE][-+]?\d+")
# The time or memory of these grows with the square of the rows, or faster.
_KERNEL_METHODS = ("SVR", "NuSVR", "KernelRidge", "KernelPCA", "GaussianProcessRegressor")
_KERNEL_ROWS = 2500
_REHEARSED_ROWS = 200


def _with_numbers(given: Any) -> Any:
    """YAML reads 1e-3 as text."""
    if isinstance(given, dict):
        return {key: _with_numbers(value) for key, value in given.items()}
    if isinstance(given, list):
        return [_with_numbers(item) for item in given]
    return float(given) if isinstance(given, str) and _EXPONENT.fullmatch(given) else given


class OwnRegressor(Tabular):
    """One regressor for all steps. It gets the table's named columns, in the site's units."""

    class Params(FeatureParams):
        """Every other key is the regressor's."""

        model_config = ConfigDict(extra="allow")

        max_rows: int | None = Field(None, ge=10)

        @model_validator(mode="before")
        @classmethod
        def _refuse_unknown_keys(cls, given: Any) -> Any:
            return _with_numbers(given)

    def check_regressor(self) -> None:
        """Raise `SiteError` unless the regressor can be built with its parameters."""
        self.takes_turns = bool(threaded_parts(self._unfitted_estimator()))

    def check_regressor_storage(self, history: History) -> None:
        """Raise `StorageError` if a small fit cannot be stored and loaded, before a long search."""
        small = self.unfitted()
        small.params = self.params.model_copy(update={"max_rows": _REHEARSED_ROWS})
        try:
            small.fit(history)
        except Exception:  # it may need more rows; otherwise its real fit names the cause
            return
        small.restore(small.state())

    def libraries(self) -> dict[str, str]:
        return library_versions(self._unfitted_estimator())

    @property
    def max_rows(self) -> int | None:
        parts = parts_of(self._unfitted_estimator())
        by_kernel = any(type(part).__name__ in _KERNEL_METHODS for part in parts)
        return self.params.max_rows or (_KERNEL_ROWS if by_kernel else None)

    def _unfitted_estimator(self) -> Any:
        return build(self.registered_as, self.params.model_extra)

    def _target_scale(self, history: History) -> float:
        return 1.0

    def _fit_regressor(self, inputs: Floats, target: Floats, columns: list[str]) -> Any:
        rows = np.sort(np.random.default_rng(self.seed).permutation(len(target))[: self.max_rows])
        estimator = self._unfitted_estimator()
        return OutsideRegressor.fit(estimator, inputs[rows], target[rows], columns, self.seed)

    def _restore_regressor(self, state: State) -> Any:
        return OutsideRegressor.restore(state, self._unfitted_estimator())
