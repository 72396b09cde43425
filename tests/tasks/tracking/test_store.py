"""The workspace's MLflow database across releases of MLflow."""

import sqlite3
from contextlib import closing
from importlib.metadata import version

import pytest
from alembic import command
from mlflow.store.db.utils import _get_alembic_config
from stores import mlflow_client

from fahsai.forecasting.base.errors import StorageError
from fahsai.forecasting.base.files import read_json, write_json
from fahsai.forecasting.storage.workspace import Workspace
from fahsai.tasks.tracking.store import database_uri, prepare_store


def sql(database, statement):
    with closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(statement).fetchall()


def revision(database):
    return sql(database, "SELECT version_num FROM alembic_version")


@pytest.fixture
def database(workspace):
    """One that another release of MLflow used last."""
    marker = workspace / "mlflow" / "store.json"
    write_json(marker, read_json(marker) | {"mlflow": "0.0"})
    return workspace / "mlflow" / "mlflow.db"


def test_an_older_database_is_migrated_once_and_a_copy_is_kept(workspace, database):
    opened, newest, said = Workspace.open(workspace), revision(database), []
    sql(database, "UPDATE experiments SET name = 'from before'")
    command.downgrade(_get_alembic_config(database_uri(opened)), "-3")
    older = revision(database)
    (opened.mlflow / ".killed.partial").touch()
    for _ in range(2):
        prepare_store(opened, said.append)
    assert said == [f"bringing MLflow's database to version {version('mlflow')}"]
    assert revision(database) == newest != older
    assert revision(opened.mlflow / "mlflow.before-upgrade.db") == older
    assert mlflow_client(workspace).get_experiment_by_name("from before")
    assert not list(opened.mlflow.glob(".*"))


def test_a_newer_database_is_refused_and_left_alone(workspace, database):
    sql(database, "UPDATE alembic_version SET version_num = 'future'")
    before = database.read_bytes()
    with pytest.raises(StorageError, match=r"'future'.*newer MLflow"):
        prepare_store(Workspace.open(workspace))
    assert database.read_bytes() == before
