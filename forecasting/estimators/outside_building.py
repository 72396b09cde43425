"""Build any scikit-learn regressor from a site file's entry."""

from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from inspect import Parameter, signature
from typing import Any

from sklearn.base import BaseEstimator, RegressorMixin, clone, is_regressor
from sklearn.gaussian_process.kernels import Kernel
from sklearn.pipeline import Pipeline

from ..base.errors import SiteError, describe_failure, did_you_mean
from ..base.imports import imported, is_import_path

_NAMED_LISTS = ("steps", "estimators")  # parameters that hold pairs of a name and an estimator
_FUNCTIONS = ("sklearn.", "numpy.", "scipy.")  # those that a stored regressor may hold


def build(model: Any, params: Mapping[str, Any]) -> BaseEstimator:
    """An unfitted regressor. No class is called unless it is one of scikit-learn's kind.

    Args:
        model: An import path, a class or an estimator.
        params: Its parameters. An estimator among them is its import path, or an entry with the
            key `model`. `step__parameter` reaches into those.
    """
    found = imported(model) if isinstance(model, str) else model
    refusal = f"{model} is not a scikit-learn regressor."
    if not _is_a(found, RegressorMixin, Pipeline) and not isinstance(found, BaseEstimator):
        raise SiteError(f"{refusal} Name a class such as sklearn.svm.SVR.")
    try:
        estimator = _estimator(found, params)
        for part in parts_of(estimator):
            if hasattr(part, "_parameter_constraints"):  # else only a fit can tell
                part._validate_params()
        if is_regressor(estimator):
            return estimator
    except (AttributeError, TypeError, ValueError) as error:
        raise SiteError(describe_failure(error)) from None
    raise SiteError(
        f"{refusal} A Pipeline must end in one, and a class of your own must list RegressorMixin "
        "before BaseEstimator."
    )


def parts_of(estimator: BaseEstimator) -> Iterator[Any]:
    """An estimator, and those inside it."""
    yield estimator
    yield from (part for part in estimator.get_params().values() if isinstance(part, BaseEstimator))


def _is_a(found: Any, *classes: type) -> bool:
    return issubclass(found, classes) if isinstance(found, type) else isinstance(found, classes)


def _estimator(found: Any, params: Mapping[str, Any]) -> Any:
    if not _is_a(found, BaseEstimator, Kernel):
        raise SiteError(f"{getattr(found, '__name__', found)} is not a scikit-learn estimator.")
    values = {
        name: _named(name, value) if name in _NAMED_LISTS else _value(value)
        for name, value in params.items()
    }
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
        value = values[name]
        as_tuple = isinstance(known[name], tuple) and isinstance(value, list)  # YAML has no tuples
        estimator.set_params(**{name: tuple(value) if as_tuple else value})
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
    if isinstance(given, str) and is_import_path(given) and find_spec(given.partition(".")[0]):
        found = imported(given)
        is_function = given.startswith(_FUNCTIONS) and not _is_a(found, BaseEstimator, Kernel)
        return found if is_function else _estimator(found, {})
    return clone(given) if isinstance(given, BaseEstimator) else given


def _named(parameter: str, given: Any) -> list[tuple[str, Any]]:
    """Estimators, each named for its class unless it is written as `[name, estimator]`."""
    pairs = []
    for entry in given if isinstance(given, list) else ():
        name, entry = entry if isinstance(entry, list | tuple) and len(entry) == 2 else ("", entry)
        estimator = _value({"model": entry} if isinstance(entry, str) else entry)
        pairs.append((name or type(estimator).__name__.lower(), estimator))
    if not pairs or not all(isinstance(estimator, BaseEstimator) for _, estimator in pairs):
        raise SiteError(
            f"{parameter}: give a list of import paths, or of entries with the key `model`."
        )
    return pairs
