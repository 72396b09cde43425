"""A model on disk: `manifest.json` beside `state.zip`."""

from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ..base.errors import StorageError
from ..base.files import read_json, replacing, require_format, write_json
from ..base.state import State, read_state, write_state
from ..models.kinds import kind_of
from ..models.model import Model, PastForecasts
from ..site import Site, make_site

FORMAT_VERSION = 1

# What a site file says about running the site is no part of a model.
_NOT_STORED = {"models", "schedules", "retention", "monitoring"}


def save_model(model: Model, folder: Path) -> int:
    """Store a model in a new folder, and return its size in bytes."""
    manifest = {
        "format_version": FORMAT_VERSION,
        "fahsai_version": version("fahsai"),
        "model": model.name,
        "params": model.forecaster.params.model_dump(mode="json"),
        "seed": model.forecaster.seed,
        "fitted_until": model.fitted_until.isoformat(),
        "site": model.site.model_dump(mode="json", exclude_unset=True, exclude=_NOT_STORED),
    }
    state = _progress(model) | {
        "reach": model.highest_output,
        "first_release": model.first_release,
        "forecaster": model.forecaster.state(),
        "intervals": model.intervals.state() if model.intervals else None,
    }
    with replacing(folder) as temporary:
        write_json(temporary / "manifest.json", manifest)
        write_state(temporary / "state.zip", state)
    return sum(file.stat().st_size for file in folder.iterdir())


def load_model(folder: Path) -> Model:
    """Load a stored model. No code in it is ever run."""
    manifest = read_json(folder / "manifest.json")
    try:
        require_format(manifest["format_version"], FORMAT_VERSION, f"The model in {folder}")
        return _rebuild(manifest, read_state(folder / "state.zip"), folder)
    except (KeyError, TypeError, ValueError) as error:
        raise StorageError(f"The model in {folder} is damaged ({error!r}). Train again.") from error


def save_progress(model: Model, path: Path) -> None:
    """Store what an advanced model has gained since it was fitted."""
    state = {"format_version": FORMAT_VERSION, **_progress(model)}
    if model.forecaster.online:
        state["forecaster"] = model.forecaster.state()
    write_state(path, state)


def load_progress(model: Model, path: Path) -> Model:
    """A model as it stood when `save_progress` stored it."""
    state = read_state(path)
    require_format(state.get("format_version"), FORMAT_VERSION, f"The live state in {path}")
    forecaster = model.forecaster
    try:
        if forecaster.online:
            forecaster = forecaster.unfitted()
            forecaster.restore(state["forecaster"])
        past_forecasts, clock = (
            PastForecasts(**state["ledger"]),
            pd.Timestamp(state["clock"], tz="UTC"),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise StorageError(f"The live state in {path} is damaged ({error!r}).") from error
    return replace(model, forecaster=forecaster, past_forecasts=past_forecasts, clock=clock)


def mismatch(model: Model, site: Site) -> str | None:
    """Why a model no longer suits a site file that was edited, or None if it does."""
    then, now = _identity(model.site), _identity(site)
    changed = ", ".join(key for key in now if then[key] != now[key])
    return f"the site's {changed} changed since {model.name} was trained" if changed else None


def _identity(site: Site) -> dict[str, object]:
    """A model is meaningless for a site that differs from its own in any of these."""
    return {
        "target": (site.kind, site.target, "generation" in site.variables),
        "unit": site.unit,
        "capacity": kind_of(site).scale(site),
        "resolution": site.grid.length,
        "timezone": site.timezone,
        "horizon": site.horizon,
        "delay": (site.delay, {v: d for v in site.variables if (d := site.delay_of(v))}),
        "position": (site.latitude, site.longitude),
    }


def _progress(model: Model) -> State:
    """In format 1, the past forecasts have the key "ledger"."""
    past_forecasts = {"times": model.past_forecasts.times, "point": model.past_forecasts.point}
    return {"clock": model.clock.value, "ledger": past_forecasts}


def _rebuild(manifest: dict[str, Any], state: State, folder: Path) -> Model:
    site = make_site(manifest["site"], folder / "manifest.json")
    kind = kind_of(site)
    forecaster = kind.forecaster(manifest["model"], manifest["params"])
    forecaster.seed = manifest["seed"]
    forecaster.restore(state["forecaster"])
    intervals = None
    if state["intervals"] is not None:
        intervals = kind.intervals()
        intervals.restore(state["intervals"])
    return Model(
        name=manifest["model"],
        site=site,
        forecaster=forecaster,
        intervals=intervals,
        past_forecasts=PastForecasts(**state["ledger"]),
        fitted_until=pd.Timestamp(manifest["fitted_until"]).tz_convert("UTC"),
        clock=pd.Timestamp(state["clock"], tz="UTC"),
        highest_output=state["reach"],
        first_release=state.get("first_release", True),
    )
