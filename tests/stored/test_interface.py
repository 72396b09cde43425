"""What earlier releases offered is still offered. Run this file to record what has been added."""

import dataclasses
import inspect
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest
import typer
import yaml

import fahsai
from fahsai import flows
from fahsai.cli.main import app
from fahsai.forecasting.models.table import COLUMNS
from fahsai.forecasting.site import Site
from fahsai.forecasting.training.comparison import SCORES

RECORD = Path(__file__).with_name("interface.yaml")
# As docs/python.md names them. The code stored beside each MLflow model calls `serving`.
LIBRARY = {
    "estimators.mars": ["Mars", "Mars.fit", "Mars.predict"],
    "estimators.oselm": ["OSELM", "OSELM.fit", "OSELM.partial_fit", "OSELM.predict"],
    "estimators.sarima": [
        "Order",
        "fit_conditional",
        "RecursiveSarima.start",
        "RecursiveSarima.track",
        "RecursiveSarima.forecast",
    ],
    "serving": ["load_model", "respond"],
}
# What a model of the user's own builds on: all that these export, with the classes' public members.
FOR_OWN_MODELS = ("forecaster", "history", "settings")


def parameters(function):
    """Positional names with their places, keyword names, and which of them may be left out."""
    found = []
    for place, (name, p) in enumerate(inspect.signature(function).parameters.items()):
        found.append(name if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else f"{name} at {place}")
        if p.default is not p.empty:
            found.append(f"{name} optional")
    return found


def python_names():
    for name in fahsai.__all__:
        value = getattr(fahsai, name)
        if inspect.isclass(value):
            members = {*vars(value), *inspect.get_annotations(value)}
            yield f"fahsai.{name}", sorted(n for n in members if not n.startswith("_"))
        else:
            yield f"fahsai.{name}", parameters(value)
    for name in flows.__all__:
        value = getattr(flows, name)
        if dataclasses.is_dataclass(value):
            yield f"flows.{name}", [field.name for field in dataclasses.fields(value)]
        elif inspect.isclass(value):
            yield f"flows.{name}", list(getattr(value, "model_fields", []))
        else:
            yield f"flows.{name}", parameters(value.fn)
    for module, names in LIBRARY.items():
        for name in names:
            function = attrgetter(name)(import_module(f"fahsai.forecasting.{module}"))
            yield f"{module}.{name}", parameters(function)


def names_for_own_models():
    for module in FOR_OWN_MODELS:
        exports = import_module(f"fahsai.forecasting.{module}")
        yield module, sorted(exports.__all__)
        for name in exports.__all__:
            value = getattr(exports, name)
            if inspect.isfunction(value):
                yield f"{module}.{name}", parameters(value)
            elif inspect.isclass(value) and value.__module__.startswith("fahsai."):
                yield from class_members(f"{module}.{name}", value)


def class_members(title, cls):
    own = {*vars(cls), *inspect.get_annotations(cls)}
    members = sorted(n for n in own if not n.startswith("_") or n in ("__init__", "__len__"))
    yield title, members
    for name in members:
        if inspect.isroutine(method := getattr(cls, name, None)):
            yield f"{title}.{name}", parameters(method)
    # One more of these would break every subclass that users wrote.
    if required := sorted(getattr(cls, "__abstractmethods__", [])):
        yield f"{title} requires", [" and ".join(required)]


def offered():
    found = dict(python_names()) | {"forecast table": list(COLUMNS), "scores": list(SCORES)}
    found |= dict(names_for_own_models())
    for name, command in typer.main.get_command(app).commands.items():
        found[f"fahsai {name}"] = [o for p in command.params for o in p.opts + p.secondary_opts]
    schema = Site.model_json_schema()
    for name, part in {"Site": schema, **schema["$defs"]}.items():
        found[f"site file: {name}"] = list(part.get("properties", part.get("enum", [])))
    kinds = [name for name in found if name.startswith("site file: ") and name.endswith("Source")]
    found["site file: Source"] = list(dict.fromkeys(key for n in kinds for key in found.pop(n)))
    for kind in ("solar", "load", "peak"):
        registry = import_module(f"fahsai.forecasting.{kind}.kind").KIND
        for model in registry.models:
            found[f"{kind} model {model}"] = list(
                registry.forecaster_class(model).Params.model_fields
            )
    return found


def beyond(these, those):
    """What one interface has and another lacks."""
    names = [name for name in these if name not in those]
    return names + [f"{n}: {x}" for n in these for x in these[n] if x not in those.get(n, [x])]


@pytest.fixture(scope="module")
def recorded():
    return yaml.safe_load(RECORD.read_text("utf-8"))


def test_nothing_that_was_offered_is_gone(recorded):
    assert beyond(recorded, offered()) == []


def test_nothing_is_offered_by_accident(recorded):
    assert beyond(offered(), recorded) == []


if __name__ == "__main__":
    if gone := beyond(yaml.safe_load(RECORD.read_text("utf-8")), offered()):
        raise SystemExit(f"Users may rely on these, so put them back: {gone}")
    RECORD.write_text(yaml.safe_dump(offered(), default_flow_style=None, width=100), "utf-8")
