"""The workspace's own MLflow store: create it once, upgrade it, and follow it when it moves."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
import uuid
from collections.abc import Callable
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from ...forecasting.base.errors import StorageError
from ...forecasting.base.files import PARTIAL_SUFFIX, read_json, replacing, write_json
from ...forecasting.storage.workspace import Workspace, locked
from ..runs.output import last_error
from .mlflow_internals import create_database, move_artifact_locations, run_page


def external_uri() -> str | None:
    """The user's own tracking server or database, if they named one."""
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def external_server() -> str | None:
    """The user's own tracking server, which keeps artifacts and has a UI, unlike a database."""
    uri = external_uri() or ""
    return uri if uri.startswith(("http://", "https://")) else None


def uses_own_store(workspace: Workspace) -> bool:
    """Whether runs go to the workspace's database. `MLFLOW_TRACKING_URI` may name that too."""
    uri = external_uri() or database_uri(workspace)
    path = unquote(uri.removeprefix("sqlite:///").partition("?")[0])
    return uri.startswith("sqlite:///") and Path(path).resolve() == _database(workspace).resolve()


def workspace_id(workspace: Workspace) -> str:
    """Marks what this workspace makes in a store that others use too. It survives a move."""
    path = workspace.root / "id.json"
    with locked(workspace.locks / "id.lock"):
        if not path.exists():
            write_json(path, {"id": uuid.uuid4().hex})
        return str(read_json(path)["id"])


def without_credentials(url: str) -> str:
    """A server's address, fit to print or to link to."""
    if not url.startswith("sqlite"):
        url = re.sub(r"(?<=://).*@", "", url)
    return url.partition("?")[0].rstrip("/")


def ui_url(workspace: Workspace, page: str) -> str:
    """The whole address of a page in the MLflow UI."""
    return f"{without_credentials(external_server() or workspace.addresses()['mlflow'])}/{page}"


def run_url(workspace: Workspace, experiment_id: str, run_id: str) -> str:
    return ui_url(workspace, run_page(experiment_id, run_id))


def database_uri(workspace: Workspace) -> str:
    return _sqlite_uri(_database(workspace))


def artifact_root(workspace: Workspace) -> str:
    return (workspace.mlflow / "artifacts").as_uri()


def prepare_store(workspace: Workspace, say: Callable[[str], None] = lambda text: None) -> None:
    """Make the store ready for this release of MLflow. Two migrations at once would corrupt it."""
    database, mlflow_version = _database(workspace), version("mlflow")
    with locked(workspace.locks / "mlflow.lock"):
        for leftover in workspace.mlflow.glob(f".*{PARTIAL_SUFFIX}*"):
            leftover.unlink()
        if not database.exists():
            _create(database, artifact_root(workspace))
        elif _marker(workspace).get("mlflow") != mlflow_version:
            say(f"bringing MLflow's database to version {mlflow_version}")
            _upgrade(database)
        _record(workspace, mlflow_version)


def follow_move(workspace: Workspace) -> None:
    """Point the store at its artifacts again if the workspace was moved. This needs no MLflow."""
    marker = _marker(workspace)
    if marker and marker["artifact_root"] != artifact_root(workspace):
        with locked(workspace.locks / "mlflow.lock"):
            _record(workspace, marker["mlflow"])


def _database(workspace: Workspace) -> Path:
    return workspace.mlflow / "mlflow.db"


def _sqlite_uri(path: Path) -> str:
    return f"sqlite:///{path.as_posix().replace('%', '%25').replace('?', quote('?'))}"


def _marker(workspace: Workspace) -> dict[str, str]:
    path = workspace.mlflow / "store.json"
    return read_json(path) if path.exists() and _database(workspace).exists() else {}


def _record(workspace: Workspace, mlflow_version: str) -> None:
    before, root = _marker(workspace), artifact_root(workspace)
    old = before.get("artifact_root", root)
    if old != root:
        move_artifact_locations(_database(workspace), old, root)
    if before != (now := {"artifact_root": root, "mlflow": mlflow_version}):
        write_json(workspace.mlflow / "store.json", now)


def _create(database: Path, root: str) -> None:
    """An interrupted migration leaves a database that MLflow refuses, so use a temporary file."""
    from sqlalchemy import Engine, event

    def skip_disk_waits(connection: Any, record: object) -> None:
        """Each of a thousand statements would wait for the disk. `replacing` waits once."""
        if isinstance(connection, sqlite3.Connection):
            file = connection.execute("PRAGMA database_list").fetchone()[2]
            if Path(file).name == temporary.name:
                connection.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY")

    with replacing(database) as temporary:
        event.listen(Engine, "connect", skip_disk_waits)
        try:
            create_database(_sqlite_uri(temporary), root)
        finally:
            event.remove(Engine, "connect", skip_disk_waits)


def _upgrade(database: Path) -> None:
    """Migrate a copy, so that a failure or a kill leaves the database as it was."""
    with replacing(database) as migrated:
        with (
            closing(sqlite3.connect(database, timeout=60)) as source,
            closing(sqlite3.connect(migrated)) as copy,
        ):
            source.backup(copy)
        with replacing(database.with_suffix(".before-upgrade.db")) as backup:
            shutil.copyfile(migrated, backup)
        command = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", _sqlite_uri(migrated)]
        done = subprocess.run(
            command, capture_output=True, encoding="utf-8", errors="replace", check=False
        )
        if done.returncode:
            raise StorageError(
                f"MLflow {version('mlflow')} cannot migrate {database}, which is unchanged "
                f"({last_error(done.stderr)}). If a newer MLflow wrote it, "
                "install that version again."
            )
