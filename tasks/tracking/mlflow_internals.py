"""Every part of MLflow that Fahsai needs and that MLflow does not promise to keep.

Check each one before allowing a new minor version in `pyproject.toml`.
"""

import json
import os
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

# Without these, the UI opens in its GenAI view.
TRAINING_VIEW = "workflowType=machine_learning"
TRAINING_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}

_LOCATION_COLUMNS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)


def move_artifact_locations(database: Path, old_root: str, new_root: str) -> None:
    """MLflow stores absolute locations, and has no call that changes them."""
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        for table, column in _LOCATION_COLUMNS:
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column}, 1, length(:old)) = :old",
                {"old": old_root, "new": new_root},
            )


def create_database(uri: str, artifact_root: str) -> None:
    """`MlflowClient` would keep the file open, and take `./mlruns` as the default artifact root."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    SqlAlchemyStore(uri, artifact_root).engine.dispose()


def delete_artifacts(location: str, tracking_uri: str) -> None:
    """`MlflowClient` deletes no files, and `mlflow gc` only those of a run that it deletes too."""
    from mlflow.exceptions import MlflowException
    from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

    with suppress(MlflowException):  # a server may not let its clients delete files
        get_artifact_repository(location, tracking_uri).delete_artifacts()


def save_view(client: Any, experiment_id: str, key: str, name: str, state: dict[str, Any]) -> str:
    """Save a view of the runs table as the UI does, and return the query that opens it."""
    view = {"name": name, "createdAt": int(1000 * time.time()), "state": json.dumps(state)}
    client.set_experiment_tag(experiment_id, f"mlflow.sharedViewState.{key}", json.dumps(view))
    return f"viewStateShareKey={key}"


def server_app(uri: str, artifact_root: str) -> Any:
    """The server's ASGI app. `mlflow server` keeps a second process that only waits, at 260 MB."""
    from mlflow.server import constants

    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = uri
    os.environ[constants.REGISTRY_STORE_URI_ENV_VAR] = uri
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = artifact_root
    from mlflow.server.fastapi_app import app

    return app
