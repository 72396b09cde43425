"""The run of a model that was fitted again on all the data, after it was scored."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...forecasting.storage.trainings import REPORT, StoredModel
from .mlflow_internals import run_page
from .registry import log_model, unless_missing
from .tracker import Run, Tracker

_INHERITED_TAGS = ("training", "label", "model_name")


def log_refit(
    tracker: Tracker,
    stored: StoredModel,
    folder: Path,
    params: Mapping[str, Any],
    libraries: Mapping[str, str],
    dataset: Any,
) -> StoredModel:
    """Log a refit under its training, and return it with its own run and logged model.

    `stored` names the scored fit's run, from which the refit's metrics come.
    """
    tags = {f"version.{name}": version for name, version in libraries.items()}
    tags["fitted_until"] = stored.fitted_until
    params, parent, metrics, pages = {"training": stored.training, **params}, None, {}, {}
    with unless_missing():  # it may have been scored while another MLflow server was in use
        scored, experiment = tracker.client.get_run(stored.mlflow_run).data, tracker.experiment_id
        parent = Run(tracker, scored.tags["mlflow.parentRunId"])
        tags |= {name: scored.tags[name] for name in _INHERITED_TAGS if name in scored.tags}
        tags["scored_fit_run"] = stored.mlflow_run
        params |= scored.params
        metrics = {f"scored_fit_{k}": v for k, v in scored.metrics.items() if "_by_step" not in k}
        pages[f"Open training {stored.training}"] = run_page(experiment, parent.id)
        pages["Open the scored fit"] = run_page(experiment, stored.mlflow_run)
    with tracker.start(stored.version, "refit", parent, tags) as run:
        logged = log_model(run, folder, params, tags, libraries)
        run.log(params, metrics, logged)
        run.log_datasets([dataset])
        text = (
            f"{stored.name}, fitted again on all the data. It has seen the test period, so it was "
            "not tested. Its metrics are those of the scored fit: the same model and parameters, "
            "fitted on the data before the test period."
        )
        run.describe([text], pages)
        # A training that is still running adds its report later.
        if (report := tracker.trainings.folder(stored.training) / REPORT).exists():
            run.log_stored(report)
    ids = {"mlflow_experiment": tracker.experiment_id, "mlflow_run": run.id, "mlflow_model": logged}
    return stored.model_copy(update=ids)
