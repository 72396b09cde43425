"""A training in progress: its folder is hidden until everything in it is written."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ...forecasting.base.files import replacing, write_json
from ...forecasting.data.readings import Readings
from ...forecasting.storage.trainings import RECORD, StoredModel, Training
from ...forecasting.storage.workspace import locked
from ...forecasting.training.plan import Plan
from ..runs.site_run import SiteRun
from ..runs.stage import say
from ..tracking.datasets import readings_dataset
from ..tracking.tracker import Run, tracked_run


@dataclass(frozen=True)
class Draft:
    run: SiteRun
    plan: Plan
    number: int
    folder: Path
    tracked: Run
    models: list[StoredModel] = field(default_factory=list)  # grows as models are stored
    datasets: dict[str, Any] = field(default_factory=dict)  # MLflow's: `readings` and `features`
    # By model and title, the pages in MLflow that show its trials.
    trial_pages: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def tags(self) -> dict[str, str]:
        """What each of the training's runs can be found by."""
        label = self.plan.label
        return {"training": str(self.number)} | ({"label": label} if label else {})

    def track_untrained(self, name: str, outcome: Literal["failed", "left_out"], why: str) -> None:
        """Give a model without scores a failed run, so that it is listed with the others."""
        self.tracked.set_tags({f"{outcome}.{name}": why})
        words = outcome.replace("_", " ")
        tags = self.tags | {"model_name": name, "outcome": words}
        run = self.tracked.tracker.create(name, "model", self.tracked, tags)
        if candidate := self.plan.candidates.get(name):
            run.log_params({"model": name} | candidate.pinned)
        run.log_datasets([self.datasets["readings"]])
        run.describe([f"{words.capitalize()}: {why}"], {})
        run.end(why)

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
    """Whether this would only repeat the last training. Experiments count only for each other."""
    last = run.trainings.latest(experiments=plan.is_experiment)
    if not last or not plan.is_covered_by(last.fingerprint, readings):
        return False
    if not (plan.is_experiment or run.trainings.champion()):
        return False
    say(f"skipped: nothing changed since training {last.number}")
    return True


def training_name(number: int, plan: Plan) -> str:
    return f"training {number}: {plan.label}" if plan.label else f"training {number}"


@contextmanager
def draft_training(run: SiteRun, plan: Plan, readings: Readings) -> Iterator[Draft]:
    """Open the next training's folder and MLflow run, and keep both if all goes well."""
    number = run.trainings.claim_number()
    with (
        tracked_run(run, "training", training_name(number, plan)) as tracked,
        replacing(run.trainings.folder(number)) as folder,
    ):
        tracked.tracker.close_killed(("training", "model", "trial", "refit"), tracked)
        draft = Draft(run, plan, number, folder, tracked)
        tracked.set_tags(draft.tags | {"data_fingerprint": readings.fingerprint})
        tracked.log_params(
            plan.options | {"models": ",".join(plan.models), "tune": plan.tune, "training": number}
        )
        draft.datasets["readings"] = readings_dataset(run.site, readings)
        tracked.log_datasets([draft.datasets["readings"]])
        for reason in dict.fromkeys(plan.left_out.values()):
            names = [name for name, cause in plan.left_out.items() if cause == reason]
            say(f"leaving out {', '.join(names)}: {reason}")
        tracked.set_tags({"left_out": plan.left_out} if plan.left_out else {})
        for name, reason in plan.asked_but_left_out.items():
            draft.track_untrained(name, "left_out", reason)
        folder.mkdir()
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
