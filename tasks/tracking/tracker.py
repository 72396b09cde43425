"""A site's MLflow experiment, and runs in it."""

import math
import platform
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from prefect.runtime import flow_run
from prefect.settings import get_current_settings

from ...forecasting.base.errors import StorageError
from ...forecasting.base.secrets import remove_secrets
from ...forecasting.models.table import to_csv
from ...forecasting.storage.workspace import locked
from ..runs.site_run import SiteRun
from ..runs.stage import say
from .connection import require_answer, unusable
from .leaderboard_view import save_leaderboard_view
from .mlflow_internals import TRAINING_EXPERIMENT_TAGS
from .store import (
    artifact_root,
    database_uri,
    external_server,
    external_uri,
    prepare_store,
    run_url,
    uses_own_store,
    without_credentials,
    workspace_id,
)

_WORKSPACE_TAG = "fahsai.workspace"
_VERSIONED = (
    "fahsai",
    "numpy",
    "pandas",
    "scikit-learn",
    "xgboost",
    "xgboost-cpu",
    "treelite",
    "pvlib",
    "mlflow",
    "prefect",
    "great-expectations",
)


class Run:
    """One MLflow run."""

    def __init__(self, tracker: "Tracker", run_id: str) -> None:
        self.tracker, self.id = tracker, run_id
        self._client = tracker.client

    @property
    def url(self) -> str:
        return run_url(self.tracker.workspace, self.tracker.experiment_id, self.id)

    def log_params(self, params: Mapping[str, Any]) -> None:
        from mlflow.entities import Param

        self._client.log_batch(self.id, params=[Param(k, str(v)) for k, v in params.items()])

    def set_tags(self, tags: Mapping[str, Any]) -> None:
        from mlflow.entities import RunTag

        self._client.log_batch(self.id, tags=[RunTag(k, str(v)) for k, v in tags.items()])

    def log_metrics(self, metrics: Mapping[str, float]) -> None:
        """Log the figures that are defined."""
        self.log_series(pd.DataFrame([metrics]))

    def log_series(self, table: pd.DataFrame) -> None:
        """Log each column as a metric, with the table's whole-number index as the step."""
        from mlflow.entities import Metric

        now = int(1000 * time.time())
        metrics = [
            Metric(str(name), float(value), now, int(step))
            for name, column in table.items()
            for step, value in column.items()
            if math.isfinite(value)
        ]
        self._client.log_batch(self.id, metrics=metrics)

    def log_file(self, path: Path) -> None:
        self._client.log_artifact(self.id, str(path))

    def log_text(self, name: str, text: str) -> None:
        self._client.log_text(self.id, text, name)

    def log_table(self, name: str, table: pd.DataFrame) -> None:
        self.log_text(name, to_csv(table))


class Tracker:
    """The experiment named after a site, on the user's server or in the workspace."""

    def __init__(self, run: SiteRun) -> None:
        from mlflow import MlflowClient
        from mlflow.exceptions import MlflowException

        self.site, self.workspace, self.trainings = run.site, run.workspace, run.trainings
        self.uri = external_uri() or database_uri(run.workspace)
        # Put on everything that is made in a store that others may use too.
        self.owner_tags: dict[str, str] = {}
        if uses_own_store(run.workspace):
            prepare_store(run.workspace, say)
        else:
            self.owner_tags[_WORKSPACE_TAG] = workspace_id(run.workspace)
        require_answer(self.uri)
        try:
            with locked(run.workspace.locks / "mlflow.lock"):
                self.client = MlflowClient(self.uri, self.uri)
                self.experiment_id, self.owns_experiment = self._experiment()
        except MlflowException as error:
            raise unusable(self.uri, str(error).partition("\n")[0]) from None

    def owns(self, tags: Mapping[str, str]) -> bool:
        """Whether this workspace may change or delete the thing that has these tags."""
        return self.owner_tags.items() <= tags.items()

    def leaderboard_url(self) -> str:
        """The link to the latest training's models, with their scores as columns, best first."""
        return save_leaderboard_view(self)

    @contextmanager
    def start(self, name: str, role: str, parent: Run | None = None) -> Iterator[Run]:
        """A run that ends as finished or failed. A top-level one links back to Prefect."""
        tags = self.owner_tags | {
            "fahsai.role": role,
            "mlflow.source.name": f"fahsai {role}",
            "mlflow.source.type": "JOB",
        }
        if parent:
            tags["mlflow.parentRunId"] = parent.id
        else:
            tags |= _versions()
            if flow_run.id and get_current_settings().ui_url:  # a temporary server has no UI
                link = without_credentials(flow_run.ui_url or "")
                tags["prefect.flow_run_url"] = link
                tags["mlflow.note.content"] = f"[Open the Prefect run]({link})"
        run = Run(
            self, self.client.create_run(self.experiment_id, tags=tags, run_name=name).info.run_id
        )
        try:
            yield run
        except BaseException as error:
            with suppress(Exception):  # the store may be what failed; report the first error
                run.set_tags({"error": remove_secrets(str(error))[:1000]})
                self.client.set_terminated(run.id, "FAILED")
            raise
        self.client.set_terminated(run.id)

    def close_killed(self, roles: tuple[str, ...], current: Run) -> None:
        """End the runs of some roles that no process is left to end. Hold those roles' lock."""
        for run in self.client.search_runs([self.experiment_id], "attributes.status = 'RUNNING'"):
            tags = run.data.tags
            if (
                self.owns(tags)
                and tags.get("fahsai.role") in roles
                and run.info.run_id != current.id
            ):
                self.client.set_terminated(run.info.run_id, "KILLED")

    def _experiment(self) -> tuple[str, bool]:
        """The experiment's id, and whether this workspace made it."""
        experiment = self.client.get_experiment_by_name(self.site.name)
        if experiment is None:
            location = (
                None
                if external_server()
                else f"{artifact_root(self.workspace)}/{quote(self.site.name)}"
            )
            tags = self.owner_tags | TRAINING_EXPERIMENT_TAGS
            return self.client.create_experiment(self.site.name, location, tags), True
        if experiment.lifecycle_stage == "deleted":
            if not self.owns(experiment.tags):
                raise StorageError(
                    f"The experiment {self.site.name!r} is deleted in MLflow, and is not marked as "
                    "this workspace's. Restore it in MLflow, or give the site another name."
                )
            self.client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id, self.owns(experiment.tags)


def _versions() -> dict[str, str]:
    versions = {"version.python": platform.python_version()}
    for package in _VERSIONED:
        with suppress(PackageNotFoundError):  # XGBoost has two names, by platform
            versions[f"version.{package}"] = version(package)
    return versions


@contextmanager
def tracked_run(run: SiteRun, role: str, name: str | None = None) -> Iterator[Run]:
    """A top-level MLflow run for the flow run in progress, with the site file attached."""
    with Tracker(run).start(name or role, role) as tracked:
        site_file = run.site.path.read_bytes().decode(errors="replace")
        if (cleaned := remove_secrets(site_file)) == site_file:
            tracked.log_file(run.site.path)
        else:
            tracked.log_text(run.site.path.name, cleaned)
        yield tracked
        if role == "training":
            save_leaderboard_view(tracked.tracker)
