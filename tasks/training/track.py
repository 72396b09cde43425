"""Record a training in MLflow: a child run per model, and a run per trial under each."""

import math

import pandas as pd

from ...forecasting.data.splits import Split
from ...forecasting.models.kinds import Exploration
from ...forecasting.storage.trainings import StoredModel
from ...forecasting.training.comparison import SCORES, Entry
from ..runs.stage import stage
from ..tracking.registry import log_model
from ..tracking.tracker import Run
from .draft import Draft

_BY_STEP = [
    "rmse",
    "nrmse",
    "mae",
    "mbe",
    "reference_skill",
    "skill",
    "coverage_90",
    "width_90",
    "interval_score",
    "pinball",
]


@stage("track", "features")
def track_features(
    draft: Draft, split: Split, table: pd.DataFrame, exploration: Exploration
) -> None:
    zone = draft.run.site.timezone
    draft.tracked.log_params(
        {name: time.tz_convert(zone).isoformat() for name, time in vars(split).items()}
    )
    for name, table in exploration.tables.items():
        draft.tracked.log_table(f"{name.removesuffix('.csv')}.csv", table)


@stage("track", "{entry.name}")
def track_model(draft: Draft, entry: Entry, split: Split) -> None:
    with draft.tracked.tracker.start(entry.name, "model", draft.tracked) as run:
        run.log_params(entry.params)
        run.log_metrics(entry.metrics)
        if note := entry.weather_note:  # the description stands above the run's metrics
            run.set_tags({f"note.{note.topic}": note.text, "mlflow.note.content": note.text})
        by_step = entry.scores.by_step
        run.log_series(
            by_step[[name for name in _BY_STEP if name in by_step]].add_suffix("_by_step")
        )
        run.log_table("scores_by_step.csv", by_step.reset_index())
        run.log_table("scores_by_time.csv", entry.scores.by_time.reset_index())
        _track_trials(run, entry)
        scores = {name: entry.metrics[name] for name in SCORES}
        draft.models.append(
            StoredModel(
                training=draft.number,
                name=entry.name,
                fitted_until=split.test_start.isoformat(),
                scores={name: value for name, value in scores.items() if math.isfinite(value)},
                mlflow_experiment=run.tracker.experiment_id,
                mlflow_run=run.id,
                mlflow_model=log_model(run, draft.model_folder(entry.name)),
            )
        )


def track_refit(draft: Draft, scored: Entry, stored: StoredModel) -> StoredModel:
    """Log a refit that is saved in the draft, and return it with its run and its logged model."""
    with draft.tracked.tracker.start(stored.version, "refit") as run:
        run.log_params({"training": draft.number, **scored.params})
        logged = log_model(run, draft.model_folder(stored.folder_name))
    stored = stored.model_copy(update={"mlflow_run": run.id, "mlflow_model": logged})
    draft.models.append(stored)
    return stored


def track_failure(draft: Draft, name: str, cause: str) -> None:
    draft.tracked.set_tags({f"failed.{name}": cause[:1000]})


def _track_trials(parent: Run, entry: Entry) -> None:
    for number, trial in enumerate(entry.validated_trials, 1):
        with parent.tracker.start(f"{entry.name} trial {number}", "trial", parent) as run:
            run.log_params(trial.params)
            run.log_metrics(trial.metrics | {"seconds": trial.seconds})
