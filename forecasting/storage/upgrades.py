"""Bring what earlier releases stored into the present form, as it is loaded.

Files are never rewritten. Every upgrade must leave a model's forecasts as they were.
"""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from ..base.errors import StorageError
from ..base.state import State
from ..models.forecaster import Forecaster
from ..models.model import Model

_PACKAGE = __name__.rsplit(".", 2)[0]
_UNCORRECTED = {"bias": None, "checked_until": 0}
# The features of solar `blend` and `pretrained` that release 0.1 stored under other names.
_FEATURE_NAMES = {
    "darkness": "night weight",
    "bend": "shape change",
    "cloudy bend": "shape change x cloudiness",
    "sunny edge": "sharp change x index",
    "log bend": "log second difference",
    "dark now": "low index",
    "clear now": "high index",
    "dark lately": "low 4h index",
    "clear lately": "high 4h index",
    "restless gap": "index gap x variability",
    "restless trend": "index trend x variability",
    "restless day": "4h gap x 12h variability",
    "gap by sun now": "index gap x sunlight now",
    "gap by sun": "index gap x sunlight",
    "day by sun": "4h gap x sunlight",
    "day by hour": "4h gap x hour",
    "dark then": "low forecast",
    "clear then": "high forecast",
    "agreement": "forecast x 4h gap",
    "day by turn": "4h gap x forecast change",
    "by hour": "forecast x hour",
    "by usual": "forecast x usual",
}


def _with_renamed_inputs(old: State) -> State:
    names = [_FEATURE_NAMES.get(name, name) for name in old["network"]["names"]]
    return old | {"network": old["network"] | {"names": names}}


def _with_renamed_features(old: State) -> State:
    features = [(n, _FEATURE_NAMES.get(name, name), c) for n, name, c in old["design"]["features"]]
    outside = old["outside"] and _with_renamed_inputs(old["outside"])
    return old | {"design": old["design"] | {"features": features}, "outside": outside}


# By a forecaster's class or base class and a `state_version`, the step to the next version.
_STEPS: dict[tuple[str, int], Callable[[State], State]] = {
    ("solar.models.learned.Learned", 1): lambda old: (
        old | {"sky": {"absolute_air_mass": False} | old["sky"]}
    ),
    ("solar.models.blend.forecaster.Blend", 1): lambda old: (
        {"outside": None, "season_distances": np.zeros(365)} | old
    ),
    ("solar.models.blend.forecaster.Blend", 2): _with_renamed_features,
    ("solar.models.blend.pretrained.Pretrained", 1): _with_renamed_inputs,
    ("load.bias.CorrectedForecaster", 1): lambda old: _UNCORRECTED | old,
    ("load.adaptive.Adaptive", 1): lambda old: {"expected": old["inputs"]} | old,
    ("load.blend.model.Blend", 1): lambda old: (
        old | {"members": {name: _UNCORRECTED | state for name, state in old["members"].items()}}
    ),
}


def in_present_version(forecaster: Forecaster, state: State, version: int) -> State:
    """A forecaster's state of some `state_version`, as its `restore` takes it now."""
    classes = [f"{c.__module__}.{c.__name__}" for c in type(forecaster).__mro__]
    for number in range(version, forecaster.state_version):
        keys = [(name.removeprefix(f"{_PACKAGE}."), number) for name in reversed(classes)]
        if not (steps := [_STEPS[key] for key in keys if key in _STEPS]):
            raise StorageError(f"{classes[0]} cannot read its version {number}. Train again.")
        for step in steps:
            state = step(state)
    return state


def in_present_format(state: State, format_version: int) -> State:
    """The content of a `state.zip` or of a file of live state, in format 2."""
    if format_version > 1:
        return state
    return state | {
        "state_version": 1,
        "past_forecasts": state["ledger"],
        "highest_output": state.get("reach"),
        "intervals": state.get("intervals") and {"clear_ratio": 0.0} | state["intervals"],
    }


def with_its_own_rules(model: Model, stored: State, format_version: int) -> Model:
    """A loaded model. One from the first release also keeps the rules of that release."""
    if format_version > 1 or not stored.get("first_release", True):
        return model
    return import_module(f"{_PACKAGE}.first_release").keeping_its_rules(model)
