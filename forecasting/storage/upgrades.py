"""Bring what earlier releases stored into the present form, as it is loaded.

Files are never rewritten. Every upgrade must leave a model's forecasts as they were.
"""

from collections.abc import Callable
from importlib import import_module
from itertools import pairwise

import numpy as np

from ..base.errors import StorageError
from ..base.state import State
from ..models.forecaster import Forecaster
from ..models.model import Model
from ..site import Site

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


def _with_named_columns(old: State, site: Site) -> State:
    """Name the inputs that each regressor took by position. The newest value weighed 0.2 then."""
    horizon = site.horizon + (site.grid.count(site.delay.longest) if site.delay else 0)
    starts = [0]
    while starts[-1] < horizon:
        starts.append(starts[-1] + 1 if starts[-1] < 8 else min(int(1.3 * starts[-1]), horizon))
    variables = list(old["usual"])  # the predicted one first
    lags = [f"{name}_lag{lag}" for name in variables for lag in range(1, 9)]
    groups = ["lags", "ema", "yesterday", "clear_sky", "zenith", "lead"]
    if len(old["regressors"]) == len(starts) - 1:  # linear and mars
        windowed = [*(f"{name}_yesterday" for name in variables), "clear_sky"]
        by_part = [lags + [f"{c}_window{n + 1}" for c in windowed for n in range(min(8, horizon))]]
        groups.append("window")
    else:
        at_target = [f"{variables[0]}_yesterday", "cos_zenith", "clear_sky"]
        newest = [f"{name}_lag1" for name in variables] + at_target
        by_part = [newest, [*lags, f"{variables[0]}_ema", *at_target], newest]
    members = [
        {
            "first": first,
            "stop": stop,
            "part": part,
            "columns": names + ["lead"] * (stop > first + 1),
        }
        for first, stop in pairwise(starts)
        for part, names in enumerate(by_part)
    ]
    features = {"settings": {"lags": 8, "ema": 0.2}, "groups": groups, "ema_rows": 16}
    features |= {"lagged": variables, "other": [], "ahead": [], "sky": old["sky"]}
    features |= {"usual": old["usual"], "units": dict.fromkeys(variables, 1.0)}
    in_power = variables[0] == "power" and site.rating
    return old | {
        "kind": "solar",
        "features": features,
        "target_scale": 1000 / in_power.value if in_power else 1.0,
        "means": {name: 0.0 for names in by_part for name in [*names, "lead"]},
        "members": members,
    }


# By a forecaster's class or base class and a `state_version`, the step to the next version.
_STEPS: dict[tuple[str, int], Callable[[State, Site], State]] = {
    ("solar.models.learned.Learned", 1): lambda old, site: (
        old | {"sky": {"absolute_air_mass": False} | old["sky"]}
    ),
    ("solar.models.ann.Ann", 2): lambda old, site: old | {"daily_ema": 0.1},
    ("solar.models.per_step.PerStep", 2): _with_named_columns,
    ("solar.models.blend.forecaster.Blend", 1): lambda old, site: (
        {"outside": None, "season_distances": np.zeros(365)} | old
    ),
    ("solar.models.blend.forecaster.Blend", 2): lambda old, site: _with_renamed_features(old),
    ("solar.models.blend.pretrained.Pretrained", 1): lambda old, site: _with_renamed_inputs(old),
    ("load.bias.CorrectedForecaster", 1): lambda old, site: _UNCORRECTED | old,
    ("load.adaptive.Adaptive", 1): lambda old, site: {"expected": old["inputs"]} | old,
    ("load.blend.model.Blend", 1): lambda old, site: (
        old | {"members": {name: _UNCORRECTED | state for name, state in old["members"].items()}}
    ),
}


def in_present_version(forecaster: Forecaster, site: Site, state: State, version: int) -> State:
    """A forecaster's state of some `state_version`, as its `restore` takes it now."""
    classes = [f"{c.__module__}.{c.__name__}" for c in type(forecaster).__mro__]
    for number in range(version, forecaster.state_version):
        keys = [(name.removeprefix(f"{_PACKAGE}."), number) for name in reversed(classes)]
        if not (steps := [_STEPS[key] for key in keys if key in _STEPS]):
            raise StorageError(f"{classes[0]} cannot read its version {number}. Train again.")
        for step in steps:
            state = step(state, site)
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
