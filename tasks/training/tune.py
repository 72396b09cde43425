"""Search a model's parameters on the grids in `conf/grids`."""

import time
from typing import Any

import yaml

from ... import conf
from ...forecasting.data.history import History
from ...forecasting.data.splits import Split
from ...forecasting.models.search import SearchSpace, Trial
from ...forecasting.training.tuning import Tuner
from ..runs.progress import TimeLeft
from ..runs.stage import say, stage
from .plan import Plan

_QUIET_SECONDS = 10


def search_space(kind: str, model: str) -> SearchSpace:
    """A model's grid file. An indirect model shares that of the direct one."""
    path = conf.FOLDER / "grids" / kind / f"{model.removesuffix('_indirect')}.yaml"
    return SearchSpace.model_validate(yaml.safe_load(path.read_bytes()) if path.exists() else {})


@stage("tune", "{name}")
def tune_model(
    name: str, plan: Plan, history: History, split: Split
) -> tuple[dict[str, Any], list[Trial]]:
    last_said = time.monotonic()

    def progress(text: str) -> None:
        nonlocal last_said
        if time.monotonic() - last_said > _QUIET_SECONDS:
            last_said = time.monotonic()
            done = len(tuner.trials)
            say(f"  tuning {name}, {done} trials done: {text}{time_left.after(done)}")

    space = search_space(plan.site.kind, name)
    tuner = Tuner(name, history, split, space, plan.tune, plan.pinned(name), progress)
    time_left = TimeLeft([1] * tuner.planned_trials)
    return tuner.run(), tuner.trials
