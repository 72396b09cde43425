"""Record a training in MLflow: a child run per model, and a run per trial under each."""

import json
import math
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...forecasting.data.splits import Split
from ...forecasting.models.kinds import Exploration
from ...forecasting.models.search import best_trial
from ...forecasting.models.tabular import Tabular
from ...forecasting.storage.tables import write_table
from ...forecasting.storage.trainings import FEATURES, TRIALS, StoredModel
from ...forecasting.training.comparison import SCORES, Entry, trial_table
from ...forecasting.training.tuning import with_params
from ..runs.stage import stage
from ..tracking.datasets import column_types, table_dataset
from ..tracking.refit import log_refit
from ..tracking.registry import log_model
from ..tracking.tracker import Run
from ..tracking.views import trial_pages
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
    site, tracked = draft.run.site, draft.tracked
    periods = {name: t.tz_convert(site.timezone).isoformat() for name, t in vars(split).items()}
    settings = {"features": site.features.model_dump()}
    tuning = site.tuning.model_dump(exclude={"effort"}, exclude_none=True)
    tracked.log_params(periods | settings | {"tuning": tuning})
    for name, explored in exploration.tables.items():
        tracked.log_table(f"{name.removesuffix('.csv')}.csv", explored)
    if table.empty:
        return
    write_table([table], draft.folder / FEATURES)
    schema = settings | {"rows": len(table), "columns": column_types(table)}
    tracked.log_text("features.json", json.dumps(schema, indent=1, ensure_ascii=False))
    # Named for the training, so that it never points to a file that retention deleted earlier.
    draft.datasets["features"] = table_dataset(
        f"features-{draft.number}", table, f"runs:/{tracked.id}/{FEATURES}"
    )
    tracked.log_datasets([draft.datasets["features"]])


@stage("track", "{entry.name}")
def track_model(draft: Draft, entry: Entry, split: Split, metric: str) -> None:
    """`metric` is the score that ranks the models, such as `nrmse`."""
    tags = _tags(draft, entry) | {"outcome": "compared"}
    with draft.tracked.tracker.start(entry.name, "model", draft.tracked, tags) as run:
        params = _with_features(draft, entry.name, entry.params)
        run.log_params(params)
        run.log_datasets(_datasets(draft, params))
        folder = draft.model_folder(entry.name)
        logged = log_model(run, folder, params, tags=_tags(draft, entry), libraries=entry.libraries)
        ranking = f"validation_{metric}"  # MLflow's comparison opens on a run's first metric
        run.log_metrics({ranking: entry.metrics[ranking]} | entry.metrics, logged)
        by_step = entry.scores.by_step
        run.log_series(
            by_step[[name for name in _BY_STEP if name in by_step]].add_suffix("_by_step")
        )
        run.log_table("scores_by_step.csv", by_step.reset_index())
        run.log_table("scores_by_time.csv", entry.scores.by_time.reset_index())
        _track_importance(run, entry)
        draft.trial_pages[entry.name] = _track_trials(draft, run, entry, metric)
        notes = [note for note in [entry.weather_note] if note]
        run.set_tags({f"note.{note.topic}": note.text for note in notes})
        run.describe([note.text for note in notes], draft.trial_pages[entry.name])
        scores = {name: entry.metrics[name] for name in SCORES}
        draft.models.append(
            StoredModel(
                training=draft.number,
                name=entry.name,
                fitted_until=split.test_start.isoformat(),
                scores={name: value for name, value in scores.items() if math.isfinite(value)},
                mlflow_experiment=run.tracker.experiment_id,
                mlflow_run=run.id,
                mlflow_model=logged,
            )
        )


def track_refit(draft: Draft, scored: Entry, stored: StoredModel) -> StoredModel:
    """Log a refit that is saved in the draft, and return it with its run and its logged model."""
    tracker, folder = draft.tracked.tracker, draft.model_folder(stored.folder_name)
    readings = draft.datasets["readings"]  # the kept table ends before the test period
    stored = log_refit(tracker, stored, folder, scored.params, scored.libraries, readings)
    draft.models.append(stored)
    return stored


def track_failure(draft: Draft, name: str, cause: str) -> None:
    draft.track_untrained(name, "failed", cause)


def _tags(draft: Draft, entry: Entry) -> dict[str, str]:
    libraries = {f"version.{name}": version for name, version in entry.libraries.items()}
    return draft.tags | {"model_name": entry.name} | libraries


def _with_features(draft: Draft, name: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """A model's parameters, and all of its feature settings if it reads the feature table."""
    if not isinstance(draft.plan.candidates[name].forecaster, Tabular):
        return dict(params)
    settings = draft.run.site.features.model_dump() | params.get("features", {})
    return {**params, "features": settings}


def _datasets(draft: Draft, params: Mapping[str, Any]) -> list[Any]:
    """The kept table is a run's dataset only if the run has the site's feature settings."""
    reads_table = params.get("features") == draft.run.site.features.model_dump()
    return [data for key, data in draft.datasets.items() if reads_table or key == "readings"]


def _track_importance(run: Run, entry: Entry) -> None:
    from ...forecasting.html.figures import drawing
    from ...forecasting.reports.features import draw_importance

    if entry.importance.empty:
        return
    run.log_table("importance.csv", entry.importance.reset_index())
    with drawing(height=4) as chart, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        draw_importance(chart, 0, "Permutation importance on validation", entry.importance)
        run.tracker.client.log_figure(run.id, chart.figure, "importance.png")


def _track_trials(draft: Draft, parent: Run, entry: Entry, metric: str) -> dict[str, str]:
    """Log each trial as a run, and return the pages that show them, by title."""
    if not (trials := entry.validated_trials):
        return {}
    tracker, best, scores = parent.tracker, best_trial(trials), {}
    pinned = {"model": entry.params["model"]} | draft.plan.candidates[entry.name].pinned
    for number, trial in enumerate(trials, 1):
        name = f"{entry.name} trial {number}{' (best)' if trial is best else ''}"
        tags = _tags(draft, entry) | {"best": trial is best}
        params = _with_features(draft, entry.name, with_params(pinned, trial.params))
        run = tracker.create(name, "trial", parent, tags)
        run.log(params, trial.metrics | {"seconds": trial.seconds})
        run.log_datasets(_datasets(draft, params))
        run.end(trial.failure, trial.seconds)
        if math.isfinite(trial.score):
            scores[run.id] = trial.score
    parent.log_table(TRIALS, trial_table([entry], metric))
    ordered = sorted(scores, key=scores.__getitem__)
    return trial_pages(tracker.experiment_id, parent.id, ordered, f"validation_{metric}_mean")
