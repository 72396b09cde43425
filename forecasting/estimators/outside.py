"""Any scikit-learn regressor: build it from a site file's entry, and store it with skops."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import packages_distributions, version
from inspect import Parameter, signature
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin, clone, is_regressor
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_limits

from ..base.arrays import Floats
from ..base.errors import SiteError, StorageError, describe_failure, did_you_mean
from ..base.imports import imported
from ..base.state import Blob, State
from ..base.threads import thread_count

_PROBE_ROWS = 20
# A stored regressor may hold these, and whatever its own classes' packages define.
_TRUSTED = (
    "sklearn.",
    "numpy.",
    "scipy.",
    "pandas.",
    "collections.",
    "_loss.",
    "functools.partial",
)


def build(model: Any, params: Mapping[str, Any]) -> BaseEstimator:
    """An unfitted regressor. No class is called unless it is one of scikit-learn's kind.

    Args:
        model: An import path, a class or an estimator.
        params: Its parameters. A value with the key `model` is an estimator too, as are the
            `steps` of a Pipeline. `step__parameter` reaches into those.
    """
    found = imported(model) if isinstance(model, str) else model
    regressors = (RegressorMixin, Pipeline)
    is_one = (
        issubclass(found, regressors)
        if isinstance(found, type)
        else isinstance(found, BaseEstimator)
    )
    if not is_one or not is_regressor(estimator := _estimator(found, params)):
        raise SiteError(
            f"{model} is not a scikit-learn regressor. Name a class such as "
            "sklearn.ensemble.HistGradientBoostingRegressor, or a Pipeline that ends in one."
        )
    for part in _parts(estimator):
        if hasattr(part, "_parameter_constraints"):  # else only a fit can tell
            try:
                part._validate_params()
            except ValueError as error:
                raise SiteError(str(error)) from None
    return estimator


def _estimator(found: Any, params: Mapping[str, Any]) -> BaseEstimator:
    if not (
        issubclass(found, BaseEstimator)
        if isinstance(found, type)
        else isinstance(found, BaseEstimator)
    ):
        raise SiteError(f"{getattr(found, '__name__', found)} is not a scikit-learn estimator.")
    values = {
        name: (_steps if name == "steps" else _value)(value) for name, value in params.items()
    }
    try:
        if isinstance(found, type):
            required = [p.name for p in signature(found).parameters.values() if _is_required(p)]
            estimator = found(**{name: values.pop(name) for name in required if name in values})
        else:
            estimator = clone(found)
        if type(estimator).__module__.startswith("lightgbm."):  # it would print among our results
            estimator.set_params(verbose=estimator.get_params().get("verbose", -1))
        for name in sorted(values, key=lambda name: name.count("__")):
            if name not in (known := estimator.get_params()):
                raise SiteError(f"unknown parameter {name!r}. {did_you_mean(name, known)}")
            estimator.set_params(**{name: values[name]})
    except (TypeError, ValueError) as error:
        raise SiteError(describe_failure(error)) from None
    return estimator


def _is_required(parameter: Parameter) -> bool:
    variable = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    return parameter.default is Parameter.empty and parameter.kind not in variable


def _value(given: Any) -> Any:
    if isinstance(given, dict) and "model" in given:
        params = {name: value for name, value in given.items() if name != "model"}
        return _estimator(imported(str(given["model"])), params)
    if isinstance(given, list):
        return [_value(item) for item in given]
    return clone(given) if isinstance(given, BaseEstimator) else given


def _steps(given: Any) -> list[tuple[str, Any]]:
    """A Pipeline's steps, each named for its class unless it is written as `[name, step]`."""
    steps = []
    for entry in given if isinstance(given, list) else ():
        name, entry = entry if isinstance(entry, list | tuple) and len(entry) == 2 else ("", entry)
        step = _value({"model": entry} if isinstance(entry, str) else entry)
        steps.append((name or type(step).__name__.lower(), step))
    if not steps or not all(isinstance(step, BaseEstimator) for _, step in steps):
        raise SiteError("steps: give a list of import paths, or of entries with the key `model`.")
    return steps


def _parts(estimator: BaseEstimator) -> Iterator[Any]:
    yield estimator
    yield from (part for part in estimator.get_params().values() if isinstance(part, BaseEstimator))


def uses_threads(estimator: BaseEstimator) -> bool:
    return any(name.endswith("n_jobs") for name in estimator.get_params())


def library_versions(estimator: BaseEstimator) -> dict[str, str]:
    """The installed packages that an estimator needs in order to load."""
    names = [name for package in _packages(estimator) for name in _distributions().get(package, [])]
    return {name: version(name) for name in sorted({"scikit-learn", "skops", *names})}


def _packages(estimator: BaseEstimator) -> set[str]:
    classes = (c for part in _parts(estimator) for c in type(part).__mro__)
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
        unset = {"random_state": seed, "n_jobs": thread_count()}
        for name, value in estimator.get_params().items():
            if value is None and (key := name.rpartition("__")[2]) in unset:
                estimator.set_params(**{name: unset[key]})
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

        return Blob("skops", skops.io.dumps(self.estimator))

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
            remedy = f"It was trained with {', '.join(changes)}. Train again." if changes else ""
            cause = describe_failure(error).rstrip(".")
            raise StorageError(f"{name} cannot be loaded: {cause}. {remedy}".strip()) from None
        return restored
