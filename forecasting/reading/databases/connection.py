"""A read-only connection with time limits, to the database that an environment variable names."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa

from ...base.deadline import Deadline
from ...base.errors import ReadError

T = TypeVar("T")

_CONNECT_SECONDS = 10
_EXAMPLE = "such as postgresql://user:password@host/name or sqlite:///plant.db"
# For each name of a database system in a URL: its usual driver, and the extra that installs it.
_SERVERS = {
    "postgresql": ("postgresql+psycopg", "postgres"),
    "postgres": ("postgresql+psycopg", "postgres"),
    "mysql": ("mysql+pymysql", "mysql"),
    "mariadb": ("mysql+pymysql", "mysql"),
}


def with_database(
    variable: str, folder: Path, title: str, deadline: Deadline, work: Callable[[sa.Connection], T]
) -> T:
    """The result of `work` on a read-only connection, or a `ReadError` without the password.

    `variable` names the environment variable with the URL. An SQLite file's path is relative to
    `folder`. `title` names the source in messages. `work` restarts `deadline` when rows arrive.
    """
    url = _url_in(variable)

    def run() -> T:
        with _connected(url, variable, folder, deadline) as connection:
            return work(connection)

    try:
        return deadline.call(run)
    except (TimeoutError, sa.exc.SQLAlchemyError, sqlite3.Error, OSError, ValueError) as error:
        reason = " ".join(str(getattr(error, "orig", None) or error).split("\n")[0].split())
    if not deadline.seconds_left:
        raise ReadError(
            f"Cannot read {title}: there was no answer within {deadline.seconds:g} s. Check that "
            "the database is running, and add an index on the time column."
        )
    raise ReadError(
        f"Cannot read {title}: {reason.rstrip('.')[:300]}. Check that the database is running, "
        f"and check the URL in {variable} and the source's table or query."
    )


def _url_in(variable: str) -> sa.URL:
    if not (text := os.environ.get(variable, "").strip()):
        raise ReadError(
            f"The environment variable {variable} is not set. Set it to the database's URL, "
            f"{_EXAMPLE}."
        )
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    # An unescaped "@" would make the rest of the password a host name, to be looked up and shown.
    if url is None or (url.password is not None and text.partition("?")[0].count("@") != 1):
        raise ReadError(
            f"{variable} does not hold a database's URL. Write one {_EXAMPLE}. In a password, "
            "write @ as %40, / as %2F and ? as %3F."
        )
    if url.get_backend_name() not in ("sqlite", *_SERVERS):
        raise ReadError(
            f"{variable} names a kind of database that Fahsai cannot open read-only. Use SQLite, "
            "PostgreSQL, MySQL or MariaDB, or export the readings to files."
        )
    return url


@contextmanager
def _connected(
    url: sa.URL, variable: str, folder: Path, deadline: Deadline
) -> Iterator[sa.Connection]:
    if url.get_backend_name() == "sqlite":
        path = _sqlite_file(url, variable, folder)
        engine = sa.create_engine(
            "sqlite://", creator=lambda: _open_sqlite(path, deadline), poolclass=sa.NullPool
        )
    else:
        engine = _server_engine(url, variable, deadline.seconds)
    with engine.connect() as connection:  # it never commits
        for statement in _session_settings(connection.dialect, deadline.seconds):
            connection.exec_driver_sql(statement)
        yield connection


def _sqlite_file(url: sa.URL, variable: str, folder: Path) -> Path:
    path = folder / Path((url.database or "").removeprefix("file:")).expanduser()
    if not path.is_file():
        raise ReadError(
            f"{variable} names the SQLite file {path}, which does not exist. A path after "
            "sqlite:/// is relative to the site file; an absolute one begins sqlite:////."
        )
    return path.resolve()


def _open_sqlite(path: Path, deadline: Deadline) -> sqlite3.Connection:
    wait = min(deadline.seconds, _CONNECT_SECONDS)  # for a writer's lock
    connection = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, timeout=wait)
    connection.set_progress_handler(lambda: not deadline.seconds_left, 100_000)
    return connection


def _server_engine(url: sa.URL, variable: str, seconds: float) -> sa.Engine:
    driver, extra = _SERVERS[url.get_backend_name()]
    if "+" not in url.drivername:
        url = url.set(drivername=driver)
    options: dict[str, Any] = {"connect_timeout": _CONNECT_SECONDS}
    if url.drivername.endswith(("+pymysql", "+mysqldb")):
        options["read_timeout"] = int(seconds) + 1
    try:
        return sa.create_engine(url, poolclass=sa.NullPool, connect_args=options)
    except (ImportError, sa.exc.NoSuchModuleError):
        raise ReadError(
            f"The driver for {variable} is not installed. Install Fahsai with its extra, as "
            f"fahsai[{extra}], and begin the URL with {driver.partition('+')[0]}://."
        ) from None


def _session_settings(dialect: sa.Dialect, seconds: float) -> list[str]:
    if dialect.name == "sqlite":
        return ["PRAGMA query_only = ON"]
    if dialect.name == "postgresql":
        # These last for one transaction, so they also suit a pooler such as PgBouncer. The time
        # limit applies to each batch of rows.
        return [
            "SET TRANSACTION READ ONLY",
            f"SET LOCAL statement_timeout = {int(1000 * seconds)}",
            "SET LOCAL TIME ZONE 'UTC'",
        ]
    return ["START TRANSACTION READ ONLY"]
