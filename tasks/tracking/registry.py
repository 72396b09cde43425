"""Stored models in MLflow: log them, mirror the champion, and delete old ones."""

import json
import logging
import platform
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import distribution, version
from pathlib import Path
from threading import Lock
from typing import Any

from ...forecasting.base.errors import StorageError
from ...forecasting.storage.trainings import REPORT, StoredModel, Training
from ..runs.stage import say
from .mlflow_internals import delete_artifacts, delete_view, mark_registered
from .names import PARAM_LENGTH, TAG_LENGTH, safe_texts
from .tracker import Run, Tracker, local_folder
from .views import training_view_key

_MODEL_CODE = Path(__file__).with_name("pyfunc_model.py")
_LOGGED_MODEL_TAG = "fahsai.logged_model"
_IN_RUN = "model"  # as in `runs:/RUN_ID/model`
_ALIASES = ("previous", "champion")
_SAVE_LOCK = Lock()  # MLflow passes a model from code through a global


def log_model(
    run: Run,
    folder: Path,
    params: Mapping[str, Any] | None = None,
    tags: Mapping[str, Any] | None = None,
    libraries: Mapping[str, str] | None = None,
) -> str:
    """Log a stored model as a pyfunc with its folder's name, and return its id.

    `libraries` has the versions of the packages that it needs besides Fahsai.
    """
    from mlflow.entities import LoggedModelOutput

    client = run.tracker.client
    logged = client.create_logged_model(
        run.tracker.experiment_id,
        folder.name.replace(".", "_"),  # MLflow refuses a dot here
        run.id,
        safe_texts(tags or {}, TAG_LENGTH),
        safe_texts(params or {}, PARAM_LENGTH),
    )
    with tempfile.TemporaryDirectory() as temporary:
        packaged = Path(temporary) / "model"
        # MLflow cannot copy a folder whose name is not ASCII.
        _package(shutil.copytree(folder, Path(temporary) / "stored"), packaged, libraries or {})
        client.log_model_artifacts(logged.model_id, str(packaged))
        # MLflow finds a run's `model` among its files, or else as a logged model of that name.
        run.log_stored(local_folder(logged.artifact_location) or packaged, _IN_RUN)
    client.finalize_logged_model(logged.model_id, "READY")
    client.log_outputs(run.id, [LoggedModelOutput(logged.model_id, 0)])
    return logged.model_id


def mirror_champions(tracker: Tracker, champions: list[StoredModel]) -> None:
    """Set the aliases `champion` and `previous` of the site's registered model.

    The workspace decides and MLflow follows, so that a forecast never waits for MLflow.
    """
    client, name = tracker.client, tracker.site.name
    if not champions:
        return
    existing = None
    with unless_missing():
        existing = client.get_registered_model(name)
    existing = existing or client.create_registered_model(name, tracker.owner_tags)
    registered = _own_versions(tracker)
    aliases = {
        alias: str(number) for alias, number in existing.aliases.items() if alias in _ALIASES
    }
    is_ours = tracker.owns(existing.tags) or bool(registered)
    if tracker.owner_tags and not (is_ours and {*aliases.values()} <= {*registered.values()}):
        say(
            f"The champion is not registered in MLflow, because someone else uses the registered "
            f"model {name!r}. Rename that model in MLflow, or give the site another name.",
            logging.WARNING,
        )
        return
    for alias, model in zip(_ALIASES, [None, *champions][-2:], strict=True):
        location = _location(tracker, model) if model else None
        if model is None or location is None:
            if alias in aliases:
                client.delete_registered_model_alias(name, alias)
            continue
        if model.mlflow_model not in registered:
            tags = tracker.owner_tags | {
                "model": model.name,
                "fahsai.model_version": model.version,
                _LOGGED_MODEL_TAG: model.mlflow_model,
            }
            registered[model.mlflow_model] = client.create_model_version(
                name, location, model.mlflow_run, tags, model_id=model.mlflow_model
            ).version
        client.set_registered_model_alias(name, alias, registered[model.mlflow_model])
        mark_registered(client, model.mlflow_model, name, registered[model.mlflow_model])


def forget_training(tracker: Tracker, training: Training) -> None:
    """Delete a training's models and files from MLflow. Its runs and metrics stay."""
    client, registered = tracker.client, _own_versions(tracker)
    for model in training.models:
        if model.mlflow_model in registered:
            client.delete_model_version(tracker.site.name, registered[model.mlflow_model])
        if location := _location(tracker, model):
            delete_artifacts(location, tracker.uri)
            client.delete_logged_model(model.mlflow_model)
        with unless_missing():
            files = client.get_run(model.mlflow_run).info.artifact_uri
            for name in (_IN_RUN, REPORT):
                delete_artifacts(files, tracker.uri, name)
    with unless_missing():
        delete_view(client, tracker.experiment_id, training_view_key(training.mlflow_run))
    with unless_missing():
        delete_artifacts(client.get_run(training.mlflow_run).info.artifact_uri, tracker.uri)


def _package(folder: Path, packaged: Path, libraries: Mapping[str, str]) -> None:
    from mlflow.models import ModelSignature
    from mlflow.pyfunc import save_model
    from mlflow.types import ParamSchema, ParamSpec

    requirements = [
        f"{name}=={v}" for name, v in {"mlflow": version("mlflow"), **libraries}.items()
    ]
    # By where it was installed from: on an index, the name may belong to another package.
    if origin := json.loads(distribution("fahsai").read_text("direct_url.json") or "{}"):
        vcs = origin.get("vcs_info")
        url = f"{vcs['vcs']}+{origin['url']}@{vcs['commit_id']}" if vcs else origin["url"]
        requirements.append(f"fahsai @ {url}")
    dependencies = [f"python={platform.python_version()}", "pip", {"pip": requirements}]
    with _SAVE_LOCK, warnings.catch_warnings():
        # The columns differ by site and may be left out, so there is no input schema to give.
        warnings.filterwarnings("ignore", "(?s).*input example")
        save_model(
            str(packaged),
            python_model=str(_MODEL_CODE),
            artifacts={"model": folder.as_uri()},
            signature=ModelSignature(params=ParamSchema([ParamSpec("at", "string", "")])),
            conda_env={"name": "fahsai", "channels": ["conda-forge"], "dependencies": dependencies},
        )


def _own_versions(tracker: Tracker) -> dict[str, str]:
    """The versions that this workspace registered, by the id of the logged model behind each."""
    stored: set[str] = set()
    for number in tracker.trainings.numbers():
        with suppress(StorageError):
            stored |= {model.mlflow_model for model in tracker.trainings.record(number).models}
    # A site's name cannot hold a quote.
    versions = tracker.client.search_model_versions(f"name = '{tracker.site.name}'")
    return {
        logged: str(version.version)
        for version in versions
        if (logged := version.tags.get(_LOGGED_MODEL_TAG))
        and (logged in stored or tracker.owns(version.tags))
    }


def _location(tracker: Tracker, model: StoredModel) -> str | None:
    """None for a model that was deleted, or logged while another MLflow server was in use."""
    with unless_missing():
        return tracker.client.get_logged_model(model.mlflow_model).artifact_location
    return None


@contextmanager
def unless_missing() -> Iterator[None]:
    """Ignore MLflow's answer that something does not exist, but no other error."""
    from mlflow.exceptions import MlflowException

    try:
        yield
    except MlflowException as error:
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":
            raise
