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
from urllib.parse import quote, urlencode

# Without these, the UI opens in its GenAI view.
_TRAINING_VIEW = "workflowType=machine_learning"
TRAINING_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}

_VIEW_TAG = "mlflow.sharedViewState."
_LINE_CHART = {"type": "LINE", "xAxisKey": "step", "scaleType": "linear", "lineSmoothness": 0}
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


def delete_artifacts(location: str, tracking_uri: str, path: str | None = None) -> None:
    """`MlflowClient` deletes no files, and `mlflow gc` only those of a run that it deletes too."""
    from mlflow.exceptions import MlflowException
    from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

    with suppress(MlflowException):  # a server may not let its clients delete files
        get_artifact_repository(location, tracking_uri).delete_artifacts(path)


def mark_registered(client: Any, model_id: str, name: str, version: str) -> None:
    """A logged model's page reads this tag, which `MlflowClient` does not set."""
    versions = json.dumps([{"name": name, "version": int(version)}])
    client.set_logged_model_tags(model_id, {"mlflow.modelVersions": versions})


def run_page(experiment_id: str, run_id: str, tab: str = "") -> str:
    """A run's address within the UI. Like each page's, it has no host."""
    return f"#/experiments/{experiment_id}/runs/{run_id}{tab and f'/{tab}'}?{_TRAINING_VIEW}"


def runs_page(experiment_id: str, **query: str) -> str:
    """The runs table."""
    parts = filter(None, [_TRAINING_VIEW, urlencode(query, quote_via=quote)])
    return f"#/experiments/{experiment_id}/runs?{'&'.join(parts)}"


def comparison_page(experiment_id: str, run_ids: list[str]) -> str:
    """Some runs in columns, under a plot of parallel coordinates.

    The plot opens on the first metric that was logged, and on the first three parameters, by
    name, that differ.
    """
    lists = {"runs": run_ids, "experiments": [experiment_id]}
    query = {name: json.dumps(ids, separators=(",", ":")) for name, ids in lists.items()}
    return f"#/compare-runs?{urlencode(query)}&{_TRAINING_VIEW}"


def save_view(client: Any, experiment_id: str, key: str, name: str, state: dict[str, Any]) -> str:
    """Save a view of the runs table as the UI does, and return the page that opens it."""
    view = {"name": name, "createdAt": int(1000 * time.time()), "state": json.dumps(state)}
    client.set_experiment_tag(experiment_id, f"{_VIEW_TAG}{key}", json.dumps(view))
    return runs_page(experiment_id, viewStateShareKey=key)


def delete_view(client: Any, experiment_id: str, key: str) -> None:
    client.delete_experiment_tag(experiment_id, f"{_VIEW_TAG}{key}")


def column_state(tags: list[str], metrics: list[str]) -> dict[str, Any]:
    """The part of a view that shows some columns in this order, wide enough for their names."""
    columns = {f"tags.`{name}`": name for name in tags} | {f"metrics.`{n}`": n for n in metrics}
    return {
        "selectedColumns": list(columns),
        "columnOrder": ["1", "attributes.`Run Name`", *columns],  # "1" has the check boxes
        "columnWidths": {column: max(100, 50 + 8 * len(name)) for column, name in columns.items()},
    }


def chart_state(title: str, metrics: list[str]) -> dict[str, Any]:
    """The part of a view that opens on a chart of each metric. The UI adds the others below."""
    charts = [
        {"uuid": name, "metricSectionId": "first", "metricKey": name, "isGenerated": False}
        | (_LINE_CHART if name.endswith("_by_step") else {"type": "BAR"})
        for name in metrics
    ]
    sections = [
        {"uuid": "first", "name": title, "display": True, "isReordered": True},
        {"uuid": "others", "name": "Model metrics", "display": False, "isReordered": False},
    ]
    return {
        "compareRunCharts": charts,
        "compareRunSections": sections,
        "isAccordionReordered": True,
        "runsHiddenMode": "SHOW_ALL",
    }


def server_app(uri: str, artifact_root: str) -> Any:
    """The server's ASGI app. `mlflow server` keeps a second process that only waits, at 260 MB."""
    from mlflow.server import constants

    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = uri
    os.environ[constants.REGISTRY_STORE_URI_ENV_VAR] = uri
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = artifact_root
    from mlflow.server.fastapi_app import app

    return app
