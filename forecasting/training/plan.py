"""What a training is asked to do, checked before any work starts."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, get_args

import pandas as pd
import yaml

from ... import conf
from ..base.errors import SiteError, did_you_mean
from ..base.grid import parse_time
from ..data.history import History
from ..data.readings import Readings
from ..data.splits import Split
from ..models.forecaster import settings_of
from ..models.kinds import kind_of
from ..site import Site
from ..site.site_file import read_yaml
from ..site.workbench import Effort
from .candidates import Candidate, check_candidate
from .trial_log import TrialLog
from .tuning import Tuner

_NOT_LEARNED = {"schedules", "retention", "monitoring"}
_LONGEST_LABEL = 100
_GRID_EXAMPLE = "svr: {C: [32, 128], gamma: [0.01, 0.03]}"


@dataclass(frozen=True)
class Plan:
    site: Site
    candidates: dict[str, Candidate]  # by name
    named: list[str]  # the models that the user asked for; empty leaves the choice to the kind
    left_out: dict[str, str]  # models that cannot serve the site, and why
    tune: Effort
    test_from: pd.Timestamp | None
    options: dict[str, Any]  # as given, so that the training can be repeated

    @property
    def models(self) -> list[str]:
        return list(self.candidates)

    @property
    def is_experiment(self) -> bool:
        """Whether it must leave the champion, and all that follows from it, alone."""
        return self.options.get("promote") is False

    @property
    def label(self) -> str | None:
        return self.options.get("label")

    @property
    def asked_but_left_out(self) -> dict[str, str]:
        """The models that the user asked for and that cannot serve the site, with the reasons."""
        asked = [*self.named, *self.options.get("grid", ())]
        return {name: reason for name, reason in self.left_out.items() if name in asked}

    def models_for(self, history: History) -> tuple[list[str], str]:
        """The models to train, and why not all. Where the user named none, the kind chooses."""
        if self.named:
            return self.models, ""
        known = history.until(self.test_from) if self.test_from else history
        default, why_not_all = kind_of(self.site).default_models(known)
        return [n for n, c in self.candidates.items() if n in default or c.own_grid], why_not_all

    def fingerprint(self, readings: Readings) -> str:
        """Equal for two trainings that would give the same models."""
        site = self.site.model_dump(mode="json", exclude=_NOT_LEARNED)
        return _digest(
            readings.fingerprint,
            site,
            [(name, candidate.code_fingerprint) for name, candidate in self.candidates.items()],
            self.tune,
            self.test_from,
            self.options.get("grid"),
        )

    def is_covered_by(self, fingerprint: str, readings: Readings) -> bool:
        """Whether the training with a fingerprint did the same, or the same with a wider search."""
        efforts = get_args(Effort)
        return any(
            replace(self, tune=effort).fingerprint(readings) == fingerprint
            for effort in efforts[efforts.index(self.tune) :]
        )


class Searches:
    """Makes a training's searches, and shares its time budget among them.

    Args:
        plan: The training's.
        names: The models that will be trained, in order.
        history: All of the site's data.
        split: Its periods.
        say: Gets the progress.
        folder: Keeps the finished trials, so that a later training can go on from them.
    """

    def __init__(
        self,
        plan: Plan,
        names: Sequence[str],
        history: History,
        split: Split,
        say: Callable[[str], None],
        folder: Path | None = None,
    ) -> None:
        self._plan, self._history, self._split = plan, history.until(split.test_start), split
        self._say, self._folder = say, folder
        self._logs: list[TrialLog] = []
        self._seconds_left = plan.site.tuning.budget_seconds
        self._waiting = [name for name in names if self._tuner(name).grid]

    def run(self, name: str) -> Tuner:
        """Search for one model, within an equal share of the time that is left."""
        share = max(self._seconds_left, 0) / max(len(self._waiting), 1)
        log = TrialLog(self._folder / f"{self._key(name)}.jsonl") if self._folder else None
        self._logs += filter(None, [log])
        tuner, started = self._tuner(name, budget_seconds=share, log=log), time.monotonic()
        try:
            tuner.run()
        finally:
            self._seconds_left -= time.monotonic() - started
            self._waiting = [other for other in self._waiting if other != name]
        return tuner

    def finish(self) -> None:
        """Delete these searches' trial logs. Those of another, interrupted training stay."""
        for log in self._logs:
            log.remove()

    def _tuner(self, name: str, **more: Any) -> Tuner:
        candidate, plan = self._plan.candidates[name], self._plan
        return Tuner(
            *(name, self._history, self._split, candidate.space, plan.tune, candidate.pinned),
            say=self._say,
            method=candidate.method,
            own_grid=candidate.own_grid,
            folds=plan.site.tuning.folds,
            **more,
        )

    def _key(self, name: str) -> str:
        """Of all that a trial depends on. New readings in the test period do not change it."""
        history, site = self._history, self._plan.site
        frames = history.measured, history.retracted, *history.ahead.values()
        data = [int(pd.util.hash_pandas_object(frame).sum()) for frame in frames]
        settings = site.model_dump(mode="json", exclude={*_NOT_LEARNED, "models", "tuning"})
        candidate = self._plan.candidates[name]
        model = settings_of(candidate.forecaster), candidate.code_fingerprint
        return _digest(data, settings, model, self._split.validation_start, site.tuning.folds)


def _digest(*parts: object) -> str:
    text = json.dumps([*parts, _code_fingerprint()], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def _code_fingerprint() -> str:
    """Changes with every upgrade of the models or their grids, whatever the version number."""
    digest = hashlib.sha256(version("fahsai").encode())
    for folder in (Path(__file__).parents[1], conf.FOLDER):
        for path in sorted(folder.rglob("*")):
            if path.suffix in (".py", ".yaml", ".npz"):
                digest.update(path.read_bytes())
    return digest.hexdigest()


def plan_training(
    site: Site,
    models: Sequence[str] | None,
    tune: Effort | None,
    test_from: str | None,
    grid: Mapping[str, Any] | str | None = None,
    promote: bool = True,
    label: str | None = None,
) -> Plan:
    """Train the models named here, else those in the site file, else all that suit the site.

    `grid` holds grids by model, or is the same as YAML or JSON. Each takes the place of that
    model's grid in the site file.
    """
    grid = _read_grid(grid) if isinstance(grid, str) else grid
    label = " ".join((label or "").split())
    if len(label) > _LONGEST_LABEL or not label.isprintable():
        raise SiteError(f"label: write up to {_LONGEST_LABEL} printable characters.")
    kind, entries = kind_of(site), dict(site.models or {})
    kind.feature_set().check(site.features)
    if tune not in (None, *get_args(Effort)):
        raise SiteError(f"tune: {tune!r} is unknown. {did_you_mean(tune, get_args(Effort))}")
    for name, values in (grid or {}).items():
        searched = values if isinstance(values, dict) else ()
        kept = {key: value for key, value in entries.get(name, {}).items() if key not in searched}
        entries[name] = kept | {"grid": values}
    named = list(models or site.models or ())
    names = list(dict.fromkeys([*(named or kind.models), *(grid or ())]))
    if len({name.casefold() for name in names}) < len(names):  # their folders would be one
        raise SiteError("models: two names differ only in upper and lower case. Change one.")
    checked = {
        name: check_candidate(site, name, entries.get(name, {}))
        for name in dict.fromkeys([*entries, *names])
    }
    reasons = {name: checked[name].forecaster.unsuitable(site) for name in names}
    left_out = {name: reason for name, reason in reasons.items() if reason}
    if len(left_out) == len(names):
        raise SiteError(f"{names[0]} cannot serve {site.name}: {left_out[names[0]]}")
    options = {"models": list(models) if models else None, "tune": tune, "test_from": test_from}
    more: dict[str, Any] = {"label": label} if label else {}
    if grid:
        more["grid"] = {name: checked[name].space.quick for name in grid}
    if not promote:
        more["promote"] = False
    return Plan(
        site=site,
        candidates={name: checked[name] for name in names if name not in left_out},
        named=named,
        left_out=left_out,
        tune=tune or site.tuning.effort,
        test_from=parse_time(test_from, site.timezone, "--test-from") if test_from else None,
        options=options | more,
    )


def _read_grid(text: str) -> dict[str, Any] | None:
    try:
        grid = read_yaml(text)
    except (yaml.YAMLError, ValueError) as error:
        problem = getattr(error, "problem", None) or error
        raise SiteError(
            f"grid: this is not YAML or JSON: {problem}. Write it like {_GRID_EXAMPLE}"
        ) from None
    if grid is not None and not (
        isinstance(grid, dict)
        and all(isinstance(k, str) and isinstance(v, dict) for k, v in grid.items())
    ):
        raise SiteError(
            "grid: name each model, then its parameters and their values, with a space after each "
            f"colon. Write it like {_GRID_EXAMPLE}"
        )
    return grid
