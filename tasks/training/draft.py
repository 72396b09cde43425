"""A training in progress: its folder is hidden until everything in it is written."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ...forecasting.base.files import replacing, write_json
from ...forecasting.data.readings import Readings
from ...forecasting.storage.trainings import RECORD, StoredModel, Training
from ...forecasting.storage.workspace import locked
from ...forecasting.training.plan import Plan
from ..runs.site_run import SiteRun
from ..runs.stage import say
from ..tracking.tracker import Run, tracked_run


@dataclass(frozen=True)
class Draft:
    run: SiteRun
    plan: Plan
    number: int
    folder: Path
    tracked: Run
    models: list[StoredModel] = field(default_factory=list)  # grows as models are stored

    def model_folder(self, folder_name: str) -> Path:
        return self.folder / "models" / folder_name


@contextmanager
def exclusive_training(run: SiteRun) -> Iterator[None]:
    """Wait until no other training of the site is running. Forecasts never take this lock."""
    waiting = f"{run.site.name} is being trained by another process; waiting for it to finish"
    with locked(run.folder.lock("training"), lambda: say(waiting)):
        run.trainings.sweep()
        yield


def is_unchanged(run: SiteRun, plan: Plan, readings: Readings) -> bool:
    """Whether this training would only repeat the last one, which left a champion."""
    last = run.trainings.latest()
    if not last or last.fingerprint != plan.fingerprint(readings) or not run.trainings.champion():
        return False
    say(f"skipped: nothing changed since training {last.number}")
    return True


@contextmanager
def draft_training(run: SiteRun, plan: Plan, readings: Readings) -> Iterator[Draft]:
    """Open the next training's folder and MLflow run, and keep both if all goes well."""
    number = max(run.trainings.numbers(), default=0) + 1
    with (
        tracked_run(run, "training", f"training {number}") as tracked,
        replacing(run.trainings.folder(number)) as folder,
    ):
        tracked.tracker.close_killed(("training", "model", "trial", "refit"), tracked)
        tracked.set_tags({"data_fingerprint": readings.fingerprint})
        tracked.log_params(
            plan.options | {"models": ",".join(plan.models), "tune": plan.tune, "training": number}
        )
        for reason in dict.fromkeys(plan.left_out.values()):
            names = [name for name, cause in plan.left_out.items() if cause == reason]
            say(f"leaving out {', '.join(names)}: {reason}")
        folder.mkdir()
        draft = Draft(run, plan, number, folder, tracked)
        yield draft
        record = Training(
            number=number,
            finished=pd.Timestamp.now("UTC").isoformat(),
            fingerprint=plan.fingerprint(readings),
            options=plan.options,
            models=draft.models,
            mlflow_run=tracked.id,
        )
        write_json(folder / RECORD, record.model_dump())
    shutil.rmtree(run.folder.trials, ignore_errors=True)
