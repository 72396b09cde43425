"""A site's MLflow experiment, and runs in it."""

import math
import os
import platform
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlparse
from urllib.request import url2pathname

import pandas as pd
from prefect.runtime import flow_run
from prefect.settings import get_current_settings

from ...forecasting.base.errors import StorageError
from ...forecasting.base.secrets import remove_secrets
from ...forecasting.models.table import to_csv
from ...forecasting.storage.workspace import locked
from ..runs.artifacts import plain
from ..runs.site_run import SiteRun
from ..runs.stage import say
from .connection import require_answer, unusable
from .mlflow_internals import TRAINING_EXPERIMENT_TAGS
from .names import PARAM_LENGTH, TAG_LENGTH, safe_name, safe_texts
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
from .views import save_standing_views

_WORKSPACE_TAG = "fahsai.workspace"
# These come daily, so each adds a step to one run. A run for each would bury the trainings.
_CONTINUED_ROLES = ("monitor", "live")
_STEP_TAG = "fahsai.step"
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
    """One MLflow run. It takes any name and value, and changes those that MLflow would refuse."""

    def __init__(self, tracker: "Tracker", run_id: str, step: int = 0) -> None:
        self.tracker, self.id, self.step = tracker, run_id, step
        self._client, self._created = tracker.client, _now()

    @property
    def url(self) -> str:
        return run_url(self.tracker.workspace, self.tracker.experiment_id, self.id)

    def log(
        self, params: Mapping[str, Any], metrics: Mapping[str, float], model_id: str | None = None
    ) -> None:
        """Log parameters and the figures that are defined. A logged model gets the figures too."""
        from mlflow.entities import Metric, Param

        figures = {safe_name(k): float(v) for k, v in metrics.items() if math.isfinite(v)}
        if self.step:  # an earlier step's figure must not look like today's
            earlier = self._client.get_run(self.id).data.metrics if metrics else {}
            figures = {k: math.nan for k, v in earlier.items() if math.isfinite(v)} | figures
        self._client.log_batch(
            self.id,
            [Metric(k, v, _now(), self.step, model_id=model_id) for k, v in figures.items()],
            [Param(*pair) for pair in safe_texts(params, PARAM_LENGTH).items()],
        )

    def log_params(self, params: Mapping[str, Any]) -> None:
        self.log(params, {})

    def log_metrics(self, metrics: Mapping[str, float], model_id: str | None = None) -> None:
        self.log({}, metrics, model_id)

    def set_tags(self, tags: Mapping[str, Any]) -> None:
        from mlflow.entities import RunTag

        texts = safe_texts(tags, TAG_LENGTH)
        self._client.log_batch(self.id, tags=[RunTag(*pair) for pair in texts.items()])

    def describe(self, lines: Sequence[str], links: Mapping[str, str]) -> None:
        """Write the text and the links, by title, that stand at the top of the run's page."""
        if text := _description(lines, links):
            self.set_tags({"mlflow.note.content": text})

    def log_series(self, table: pd.DataFrame) -> None:
        """Log each column as a metric, with the table's whole-number index as the step."""
        from mlflow.entities import Metric

        metrics = [
            Metric(safe_name(name), float(value), _now(), int(step))
            for name, column in table.items()
            for step, value in column.items()
            if math.isfinite(value)
        ]
        self._client.log_batch(self.id, metrics=metrics)

    def log_datasets(self, datasets: Sequence[Any]) -> None:
        self._client.log_inputs(self.id, datasets)

    def end(self, failure: str = "", seconds: float | None = None) -> None:
        """End as finished, or as failed for a cause. `seconds` is for work that was done before."""
        if failure:
            self.set_tags({"error": remove_secrets(failure)[:1000]})
        end_time = None if seconds is None else self._created + round(1000 * seconds)
        self._client.set_terminated(self.id, "FAILED" if failure else "FINISHED", end_time)

    def log_stored(self, path: Path, name: str | None = None) -> None:
        """Log a file, or a folder under a name, that never changes. One disk stores it once."""
        folder = local_folder(self._client.get_run(self.id).info.artifact_uri)
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        if path.is_dir() and folder:
            shutil.copytree(path, folder / (name or path.name), copy_function=_link_or_copy)
        elif path.is_dir():
            self._client.log_artifacts(self.id, str(path), name or path.name)
        elif folder:
            _link_or_copy(path, folder / path.name)
        else:
            self.log_file(path)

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
        return save_standing_views(self)

    def create(
        self, name: str, role: str, parent: Run | None = None, tags: Mapping[str, Any] | None = None
    ) -> Run:
        """A run that its maker must end. A top-level one links back to Prefect."""
        identity = self.owner_tags | {"fahsai.role": role}
        if parent:
            identity["mlflow.parentRunId"] = parent.id
        source = {"mlflow.source.name": f"fahsai {role}", "mlflow.source.type": "JOB"}
        all_tags = {**identity, **source, **(tags or {}), "mlflow.runName": name}
        if not parent:
            all_tags |= _versions()
            for link in prefect_link().values():
                all_tags["prefect.flow_run_url"] = link
                all_tags["mlflow.note.content"] = _description([], prefect_link())
        texts = safe_texts(all_tags, TAG_LENGTH) | safe_texts({"mlflow.runName": name}, 250)
        if role not in _CONTINUED_ROLES:
            return Run(self, self.client.create_run(self.experiment_id, tags=texts).info.run_id)
        with locked(self.workspace.locks / "mlflow.lock"):
            return self._continued(name, identity, texts)

    @contextmanager
    def start(
        self, name: str, role: str, parent: Run | None = None, tags: Mapping[str, Any] | None = None
    ) -> Iterator[Run]:
        """A run that ends as finished or failed."""
        run = self.create(name, role, parent, tags)
        try:
            yield run
        except BaseException as error:
            with suppress(Exception):  # the store may be what failed; report the first error
                run.end(str(error) or type(error).__name__)
            raise
        run.end()

    def _continued(self, name: str, identity: dict[str, str], tags: dict[str, str]) -> Run:
        """The next step of the run of this name, without the last step's alerts and error."""
        terms = [f"tags.`{key}` = '{value}'" for key, value in identity.items()]
        query = " and ".join([*terms, f"tags.`{_STEP_TAG}` != ''"])
        found = self.client.search_runs([self.experiment_id], query)
        if not (earlier := next((run for run in found if run.info.run_name == name), None)):
            made = self.client.create_run(self.experiment_id, tags=tags | {_STEP_TAG: "0"})
            return Run(self, made.info.run_id)
        run = Run(self, earlier.info.run_id, int(earlier.data.tags[_STEP_TAG]) + 1)
        for key in earlier.data.tags:
            if key == "error" or key.startswith("alert."):
                self.client.delete_tag(run.id, key)
        run.set_tags(tags | {_STEP_TAG: run.step})
        return run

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


def prefect_link() -> dict[str, str]:
    """The flow run's page, by title. A temporary server has no UI."""
    if flow_run.id and get_current_settings().ui_url:
        return {"Open the Prefect run": without_credentials(flow_run.ui_url or "")}
    return {}


def local_folder(location: str) -> Path | None:
    """The folder behind an artifact location, unless a server keeps the files."""
    parts = urlparse(location)
    return Path(url2pathname(parts.path)) if parts.scheme == "file" and not parts.netloc else None


def _link_or_copy(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # another disk, or one without hard links
        shutil.copyfile(source, target)


def _description(lines: Sequence[str], links: Mapping[str, str]) -> str:
    joined = " | ".join(f"[{plain(title)}]({link})" for title, link in links.items())
    return "\n\n".join(filter(None, [joined, *(plain(remove_secrets(line)) for line in lines)]))


def _now() -> int:
    return int(1000 * time.time())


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
            save_standing_views(tracked.tracker)
