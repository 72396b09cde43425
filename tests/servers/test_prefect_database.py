import sqlite3
import subprocess
import sys
from contextlib import closing

from command import environment

from fahsai.servers import prefect_database
from fahsai.servers.prefect_database import create_database

PREFECTS_OWN = """
import asyncio
from prefect.server.database import provide_database_interface
asyncio.run(provide_database_interface().create_db())
"""


def contents(path):
    """Each table's rows and the lines of each definition, whose order is left to chance."""
    with closing(sqlite3.connect(path)) as database:
        schema = database.execute("SELECT type, name, sql FROM sqlite_master").fetchall()
        return {
            name: (
                sorted(line.strip(" \t,") for line in (sql or "").splitlines()),
                kind == "table" and database.execute(f'SELECT * FROM "{name}"').fetchall(),
            )
            for kind, name, sql in schema
        }


def test_the_database_is_the_one_that_prefect_would_build(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", PREFECTS_OWN], env=environment(PREFECT_HOME=tmp_path)
    ) as prefect:
        create_database(tmp_path / "ours.db")
    assert prefect.returncode == 0
    ours, theirs = contents(tmp_path / "ours.db"), contents(tmp_path / "prefect.db")
    assert "flow_run" in ours
    assert ours == theirs


def test_a_database_that_exists_is_left_alone(tmp_path):
    (tmp_path / "prefect.db").write_text("runs")
    create_database(tmp_path / "prefect.db")
    assert (tmp_path / "prefect.db").read_text() == "runs"


def test_a_failure_leaves_no_file_so_that_prefect_builds_its_own(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(prefect_database, "_migrate", lambda database: database.execute("?"))
    create_database(tmp_path / "prefect.db")
    assert not list(tmp_path.iterdir())
    assert "Prefect will build its database itself" in caplog.text
