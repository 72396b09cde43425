"""Build a new database for Prefect's server."""

import logging
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path


def create_database(path: Path) -> None:
    """Run Prefect's migrations in memory and save the result, unless the database exists.

    The server would do it through its asynchronous driver, which takes more than twice as long.
    It still does if this fails, as it may with another version of Prefect.
    """
    if path.exists():
        return
    with closing(sqlite3.connect(":memory:")) as memory:
        try:
            _migrate(memory)
        except Exception:
            logging.warning("Prefect will build its database itself.", exc_info=True)
            return
        with closing(sqlite3.connect(path)) as file:
            memory.backup(file)


def _migrate(database: sqlite3.Connection) -> None:
    from alembic.runtime.environment import EnvironmentContext
    from alembic.script import ScriptDirectory
    from prefect.server.database import provide_database_interface
    from prefect.server.database.alembic_commands import alembic_config
    from sqlalchemy import create_engine
    from sqlalchemy.exc import SAWarning

    prefects, config = provide_database_interface(), alembic_config()
    scripts = ScriptDirectory.from_config(config)
    scripts.version_locations = [str(prefects.orm.versions_dir)]
    database.execute("PRAGMA legacy_alter_table = OFF")
    with (
        warnings.catch_warnings(action="ignore", category=SAWarning),
        create_engine("sqlite://", creator=lambda: database).connect() as connection,
        EnvironmentContext(
            config, scripts, fn=lambda current, _: scripts._upgrade_revs("head", current)
        ) as context,
    ):
        context.configure(connection, target_metadata=prefects.Base.metadata, render_as_batch=True)
        context.run_migrations()
        connection.commit()
