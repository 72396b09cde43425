"""The entries of a site file's `models`, checked: which model, with which parameters and grid."""

import hashlib
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from inspect import getfile
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd
import yaml

from ... import conf
from ..base.errors import SiteError, did_you_mean
from ..base.imports import imported, is_import_path
from ..models.forecaster import Forecaster
from ..models.kinds import kind_of
from ..models.search import SearchSpace
from ..models.tabular import Tabular, libraries_of
from ..site import Site
from ..site.workbench import Method
from .tuning import with_params

# Thai vowel marks are not \w.
_NAME = re.compile(r"[^\W_][\w\u0e00-\u0e7f.-]{0,79}(?<!\.)(?<!-refit)")
_MOST_TRIALS = 10_000


@dataclass(frozen=True)
class Candidate:
    """One row of the leaderboard, before it is trained."""

    name: str
    pinned: dict[str, Any]  # as `Kind.forecaster` takes them
    forecaster: Forecaster  # unfitted, with those
    space: SearchSpace
    method: Method | None
    own_grid: bool

    @property
    def code_fingerprint(self) -> list[object]:
        """Changes when the user edits a model of their own, or upgrades its library."""
        model, source = self.forecaster.registered_as, b""
        by_path = isinstance(model, str) and is_import_path(model)
        with suppress(OSError, TypeError):  # an object has no file
            source = Path(
                getfile(imported(model) if by_path else type(self.forecaster))
            ).read_bytes()
        return [hashlib.sha256(source).hexdigest(), libraries_of(self.forecaster)]


def check_candidate(site: Site, name: str, entry: Mapping[str, Any]) -> Candidate:
    """Raise `SiteError` for any name, parameter or value of an entry that cannot be trained."""
    kind, where = kind_of(site), f"models.{name}"
    keys = [key for key in ("grid", "method") if not kind.has_parameter(name, key)]
    pinned = {key: _plain(value) for key, value in entry.items() if key not in keys}
    entry = {key: entry[key] for key in keys if key in entry}
    if not _NAME.fullmatch(name):
        raise SiteError(
            f"models: {name!r} cannot name a model. Use letters, digits, dots, dashes and "
            "underscores, and do not end with -refit. An import path goes under the key `model`."
        )
    if (method := entry.get("method", site.tuning.method)) not in (None, *get_args(Method)):
        raise SiteError(
            f"{where}.method: {method!r} is unknown. {did_you_mean(method, get_args(Method))}"
        )
    forecaster = _checked(site, name, pinned)
    if name in kind.models and forecaster.registered_as != name:
        raise SiteError(f"{where}: that is the name of one of Fahsai's models. Choose another.")
    if "grid" not in entry:
        space = built_in_space(site.kind, forecaster.registered_as)
        return Candidate(name, pinned, forecaster, space, method, own_grid=False)
    grid = _checked_grid(site, name, pinned, entry["grid"])
    if method != "sweep" and (size := math.prod(map(len, grid.values()))) > _MOST_TRIALS:
        raise SiteError(
            f"{where}.grid has {size:,} combinations, and the most is {_MOST_TRIALS:,}. Give fewer "
            "values, or set `method: sweep` to try one parameter at a time."
        )
    return Candidate(name, pinned, forecaster, SearchSpace(quick=grid, full=grid), method, True)


def _plain(value: Any) -> Any:
    """NumPy's arrays and numbers as Python's, as a site file would give them."""
    return (
        value.tolist()
        if isinstance(value, np.ndarray | np.generic | pd.Index | pd.Series)
        else value
    )


def _checked(site: Site, name: str, params: Mapping[str, Any]) -> Forecaster:
    kind = kind_of(site)
    forecaster = kind.forecaster(name, params)
    if isinstance(forecaster, Tabular):
        try:
            kind.feature_set().check(site.features.changed(forecaster.params.features))
        except SiteError as error:
            raise SiteError(f"models.{name}: {error}") from None
    return forecaster


def _checked_grid(
    site: Site, name: str, pinned: dict[str, Any], given: Any
) -> dict[str, list[Any]]:
    """Each parameter's values, as the model reads them and without repeats."""
    where, grid = f"models.{name}.grid", {}
    if not isinstance(given, dict) or not given:
        raise SiteError(f"{where}: give each parameter a list of values, as in {{C: [32, 128]}}.")
    for key, values in given.items():
        if not isinstance(key, str) or key == "model":
            raise SiteError(f"{where}: {key!r} is not a parameter. Give each model its own entry.")
        if key in pinned:
            raise SiteError(f"{where}: {key} also has a fixed value. Remove one of the two.")
        values = _plain(values)
        if not isinstance(values, list | tuple | range) or not values:
            raise SiteError(f"{where}.{key}: give a list with at least one value, in [brackets].")
        distinct: dict[str, Any] = {}
        for value in map(_plain, values):
            params = _checked(site, name, with_params(pinned, {key: value})).params.model_dump()
            value = (
                params["features"][key.partition(".")[2]]
                if key.startswith("features.")
                else params[key]
            )
            # 128.0 repeats 128. But scikit-learn reads 1 as a count, and 1.0 as a share.
            whole = isinstance(value, float) and value.is_integer() and value != 1
            distinct.setdefault(repr(int(value) if whole else value), value)
        grid[key] = list(distinct.values())
    return grid


def built_in_space(kind: str, model: Any) -> SearchSpace:
    """A model's file in `conf/grids`. An indirect model has only the direct one's `full`."""
    files = {path.stem: path for path in (conf.FOLDER / "grids" / kind).glob("*.yaml")}
    path = files.get(direct := str(model).removesuffix("_indirect"))
    content = yaml.safe_load(path.read_bytes()) if path else {}
    return SearchSpace.model_validate(content if direct == model else content | {"quick": {}})
