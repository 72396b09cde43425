"""A model on disk: `manifest.json` beside `state.zip`."""

from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ..base.errors import StorageError
from ..base.files import read_json, replacing, require_format, write_json
from ..base.state import State, read_state, write_state
from ..models.forecaster import Forecaster
from ..models.kinds import kind_of
from ..models.model import Model, PastForecasts
from ..site import Site, make_site
from .upgrades import in_present_format, in_present_version, with_its_own_rules

FORMAT_VERSION = 2

# What a site file says about running the site is no part of a model.
_NOT_STORED = {"models", "tuning", "schedules", "retention", "monitoring"}


def save_model(model: Model, folder: Path) -> int:
    """Store a model in a new folder, and return its size in bytes."""
    manifest = {
        "format_version": FORMAT_VERSION,
        "fahsai_version": version("fahsai"),
        "name": model.name,
        "model": model.forecaster.registered_as,
        "params": model.forecaster.params.model_dump(mode="json"),
        "seed": model.forecaster.seed,
        "fitted_until": model.fitted_until.isoformat(),
        "site": model.site.model_dump(mode="json", exclude_unset=True, exclude=_NOT_STORED),
    }
    if model.site.weather:  # with the default weather model too, which a later release may change
        manifest["site"]["weather"] = model.site.weather.model_dump(mode="json")
    state = {
        **_progress(model),
        **_learned(model.forecaster),
        "highest_output": model.highest_output,
        "intervals": model.intervals.state() if model.intervals else None,
    }
    with replacing(folder) as temporary:
        write_json(temporary / "manifest.json", manifest)
        write_state(temporary / "state.zip", state)
    return sum(file.stat().st_size for file in folder.iterdir())


def load_model(folder: Path) -> Model:
    """Load a model that this release or an earlier one stored. No code in it is ever run."""
    manifest = read_json(folder / "manifest.json")
    try:
        require_format(manifest["format_version"], FORMAT_VERSION, f"The model in {folder}")
        stored = read_state(folder / "state.zip")
        model = _rebuild(manifest, in_present_format(stored, manifest["format_version"]), folder)
        return with_its_own_rules(model, stored, manifest["format_version"])
    except (KeyError, TypeError, ValueError) as error:
        raise StorageError(f"The model in {folder} is damaged ({error!r}). Train again.") from error


def save_progress(model: Model, path: Path) -> None:
    """Store what an advanced model has gained since it was fitted."""
    learned = _learned(model.forecaster) if model.forecaster.online else {}
    write_state(path, {"format_version": FORMAT_VERSION, **_progress(model), **learned})


def load_progress(model: Model, path: Path) -> Model:
    """A model as it stood when `save_progress` stored it."""
    state, what = read_state(path), f"The live state in {path}"
    require_format(state.get("format_version"), FORMAT_VERSION, what)
    forecaster = model.forecaster
    try:
        state = in_present_format(state, state["format_version"])
        if forecaster.online:
            forecaster = _restored(forecaster.unfitted(), model.site, state, what)
        past_forecasts = PastForecasts(**state["past_forecasts"])
        clock = pd.Timestamp(state["clock"], tz="UTC")
    except (KeyError, TypeError, ValueError) as error:
        raise StorageError(f"{what} is damaged ({error!r}).") from error
    return replace(model, forecaster=forecaster, past_forecasts=past_forecasts, clock=clock)


def _progress(model: Model) -> State:
    return {"clock": model.clock.value, "past_forecasts": vars(model.past_forecasts)}


def _learned(forecaster: Forecaster) -> State:
    return {"forecaster": forecaster.state(), "state_version": forecaster.state_version}


def _restored(forecaster: Forecaster, site: Site, state: State, what: str) -> Forecaster:
    require_format(state["state_version"], forecaster.state_version, what)
    learned = in_present_version(forecaster, site, state["forecaster"], state["state_version"])
    forecaster.restore(learned)
    return forecaster


def _rebuild(manifest: dict[str, Any], state: State, folder: Path) -> Model:
    site = make_site(manifest["site"], folder / "manifest.json")
    kind = kind_of(site)
    forecaster = kind.forecaster(manifest["model"], manifest["params"])
    forecaster.seed = manifest["seed"]
    intervals = None
    if state["intervals"] is not None:
        intervals = kind.intervals()
        intervals.restore(state["intervals"])
    return Model(
        name=manifest.get("name", manifest["model"]),
        site=site,
        forecaster=_restored(forecaster, site, state, f"The model in {folder}"),
        intervals=intervals,
        past_forecasts=PastForecasts(**state["past_forecasts"]),
        fitted_until=pd.Timestamp(manifest["fitted_until"]).tz_convert("UTC"),
        clock=pd.Timestamp(state["clock"], tz="UTC"),
        highest_output=state["highest_output"],
    )
