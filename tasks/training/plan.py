"""What a training is asked to do, checked before any work starts."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ... import conf, forecasting
from ...forecasting.base.errors import SiteError
from ...forecasting.base.grid import parse_time
from ...forecasting.data.history import History
from ...forecasting.data.readings import Readings
from ...forecasting.models.kinds import kind_of
from ...forecasting.models.search import Effort
from ...forecasting.site import Site


@dataclass(frozen=True)
class Plan:
    site: Site
    models: list[str]
    left_out: dict[str, str]  # models that cannot serve the site, and why
    tune: Effort
    test_from: pd.Timestamp | None
    options: dict[str, Any]  # as given, so that the training can be repeated

    def pinned(self, model: str) -> dict[str, Any]:
        return (self.site.models or {}).get(model, {})

    def models_for(self, history: History) -> tuple[list[str], str]:
        """The models to train, and why not all. Where the user named none, the kind chooses."""
        if self.options["models"] or self.site.models:
            return self.models, ""
        known = history.until(self.test_from) if self.test_from else history
        default, why_not_all = kind_of(self.site).default_models(known)
        return [name for name in self.models if name in default], why_not_all

    def fingerprint(self, readings: Readings) -> str:
        """Equal for two trainings that would give the same models."""
        site = self.site.model_dump(mode="json", exclude={"schedules", "retention", "monitoring"})
        parts = [
            readings.fingerprint,
            site,
            self.models,
            self.tune,
            str(self.test_from),
            _code_fingerprint(),
        ]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@cache
def _code_fingerprint() -> str:
    """Changes with every upgrade of the models or their grids, whatever the version number."""
    digest = hashlib.sha256(version("fahsai").encode())
    for folder in (Path(forecasting.__file__).parent, conf.FOLDER):
        for path in sorted(folder.rglob("*")):
            if path.suffix in (".py", ".yaml", ".npz"):
                digest.update(path.read_bytes())
    return digest.hexdigest()


def plan_training(
    site: Site, models: Sequence[str] | None, tune: Effort, test_from: str | None
) -> Plan:
    """Train the models named here, else those in the site file, else all that suit the site."""
    kind = kind_of(site)
    for name, pinned in (site.models or {}).items():
        kind.forecaster(name, pinned)
    names = list(dict.fromkeys(models or site.models or kind.models))
    reasons = {name: kind.forecaster_class(name).unsuitable(site) for name in names}
    left_out = {name: reason for name, reason in reasons.items() if reason}
    if len(left_out) == len(names):
        raise SiteError(f"{names[0]} cannot serve {site.name}: {left_out[names[0]]}")
    return Plan(
        site=site,
        models=[name for name in names if name not in left_out],
        left_out=left_out,
        tune=tune,
        test_from=parse_time(test_from, site.timezone, "--test-from") if test_from else None,
        options={"models": list(models) if models else None, "tune": tune, "test_from": test_from},
    )


def require_folder(out: Path | None) -> None:
    """Refuse a place for results that cannot hold any."""
    if out and (file := next(filter(Path.is_file, (out, *out.parents)), None)):
        raise SiteError(f"--out: {file} is a file. Give a folder.")
