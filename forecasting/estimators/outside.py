"""A user's own scikit-learn regressor: fit it, and store it with skops."""

import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import packages_distributions, version
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from threadpoolctl import threadpool_limits

from ..base.arrays import Floats
from ..base.errors import StorageError, describe_failure
from ..base.state import Blob, State
from ..base.threads import thread_count
from .outside_building import parts_of

_PROBE_ROWS = 20
# A stored regressor may hold these, and whatever its own classes' packages define.
_TRUSTED = (
    *("sklearn.", "_loss.", "xgboost.", "lightgbm."),
    *("numpy.", "scipy.", "pandas.", "collections.", "functools.partial"),
)
_NOT_STORABLE = "Keep only numbers, arrays and scikit-learn's kind of estimators in its attributes."


def threaded_parts(estimator: BaseEstimator) -> list[Any]:
    """The parts that can use several cores. Those that hold others would start processes."""
    return [
        part
        for part in parts_of(estimator)
        if "n_jobs" in part.get_params(deep=False) and len(list(parts_of(part))) == 1
    ]


def library_versions(estimator: BaseEstimator) -> dict[str, str]:
    """The installed packages that an estimator needs in order to load."""
    names = [name for package in _packages(estimator) for name in _distributions().get(package, [])]
    return {name: version(name) for name in sorted({"scikit-learn", "skops", *names})}


def _packages(estimator: BaseEstimator) -> set[str]:
    classes = (c for part in parts_of(estimator) for c in type(part).__mro__)
    return {c.__module__.partition(".")[0] for c in classes if issubclass(c, BaseEstimator)}


_distributions = cache(packages_distributions)


@dataclass(frozen=True)
class OutsideRegressor:
    """A fitted estimator, with a few rows by which a later load is checked."""

    estimator: BaseEstimator
    columns: list[str]
    probe: Floats

    @classmethod
    def fit(
        cls, estimator: BaseEstimator, inputs: Floats, target: Floats, columns: list[str], seed: int
    ) -> Self:
        for part in parts_of(estimator):
            if part.get_params(deep=False).get("random_state", seed) is None:
                part.set_params(random_state=seed)
        for part in threaded_parts(estimator):
            part.set_params(n_jobs=part.n_jobs or thread_count())
        with threadpool_limits(thread_count(), "openmp"):
            estimator.fit(pd.DataFrame(inputs, columns=columns), target)
        return cls(estimator, columns, inputs[:: -(-len(inputs) // _PROBE_ROWS)])

    def predict(self, inputs: Floats) -> Floats:
        table = pd.DataFrame(inputs, columns=self.columns)
        return np.asarray(self.estimator.predict(table), float).reshape(len(inputs))

    @cached_property
    def _blob(self) -> Blob:
        """skops writes other bytes each time."""
        import skops.io

        try:
            return Blob("skops", skops.io.dumps(self.estimator))
        except Exception as error:
            name, cause = type(self.estimator).__name__, describe_failure(error).rstrip(".")
            raise StorageError(f"{name} cannot be stored: {cause}. {_NOT_STORABLE}") from None

    def state(self) -> State:
        return {
            "estimator": self._blob,
            "versions": library_versions(self.estimator),
            "columns": self.columns,
            "probe": self.probe,
            "answers": self.predict(self.probe),
        }

    @classmethod
    def restore(cls, state: State, unfitted: BaseEstimator) -> Self:
        """Raise `StorageError` unless it loads, and answers as it did when it was stored."""
        import skops.io

        content, name = state["estimator"].content, type(unfitted).__name__
        trusted = (*_TRUSTED, *(f"{package}." for package in _packages(unfitted)))
        try:
            types = skops.io.get_untrusted_types(data=content)
            if foreign := [found for found in types if not found.startswith(trusted)]:
                raise TypeError(f"it holds {', '.join(foreign)}, which is not of its own package")
            with warnings.catch_warnings(action="ignore"):  # of another version; the probe decides
                restored = cls(skops.io.loads(content, types), state["columns"], state["probe"])
                answers = restored.predict(restored.probe)
            if not np.allclose(answers, state["answers"], 1e-5, 1e-6 * np.abs(answers).max()):
                raise ValueError("it answers differently")
        except Exception as error:
            then, now = state["versions"], library_versions(unfitted)
            changes = [f"{p} {v} (now {now.get(p)})" for p, v in then.items() if now.get(p) != v]
            remedy = f"It was trained with {', '.join(changes)}. Train again."
            cause = describe_failure(error).rstrip(".")
            remedy = remedy if changes else f"If its code has changed, train again. {_NOT_STORABLE}"
            raise StorageError(f"{name} cannot be loaded: {cause}. {remedy}") from None
        return restored
