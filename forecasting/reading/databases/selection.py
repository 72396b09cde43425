"""Select the rows and columns that a source needs. Names are quoted, and values are bound."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from ...base.deadline import Deadline
from ...base.errors import ReadError, did_you_mean
from ...site.source import DatabaseSource
from ..tables.header import Heading, NoData
from ..tables.table import SAMPLE_ROWS, Table
from ..text.cells import fold
from ..times.time_columns import time_columns_of
from .cells import fetch_columns
from .recent import converter_for, cutoff, time_in

Condition = sa.ColumnElement[bool]

_SYSTEMS = {"sqlite": "SQLite", "postgresql": "PostgreSQL"}


def select_table(
    connection: sa.Connection,
    deadline: Deadline,
    source: DatabaseSource,
    since: pd.Timestamp | None,
    used_columns: Callable[[Table], Collection[int] | None],
) -> Table:
    """A source's rows, oldest first: all, or those from a little before `since`.

    Where no row is that recent, it gives the newest few days, which show when the readings ended.
    `used_columns` says from some first rows which columns are needed; None stands for all.
    """
    rows = _Rows(connection, deadline, source)
    sample = rows.fetch(sa.select(sa.text("*")).limit(5 * SAMPLE_ROWS))
    if not len(sample):
        raise NoData(f"{source.title} has no rows. Check the source's table or query.")
    names, time = sample.names, None
    with suppress(ReadError):  # reading all of the rows gives the better message
        time = sample.names[time_columns_of(sample, source).start[0]]
        all_found = all(sample.get(name) is not None for name in source.named_columns)
        used = used_columns(sample) if all_found else None
        names = [name for n, name in enumerate(names) if used is None or n in used]
    as_value = converter_for(sample.columns[sample.names.index(time)]) if time else None
    order = [*([time] if time and as_value else []), *rows.primary_key]
    query = sa.select(*map(_column, dict.fromkeys([*names, *order])))
    wanted = {sample.names[sample.find(name)]: values for name, values in source.where.items()}

    if since is not None and time and as_value:
        recent = _column(time) >= as_value(cutoff(since))
        with suppress(NoData):
            if len(table := rows.fetch(query.where(*rows.conditions(wanted, recent)))):
                return _sorted(table, order)
    conditions = rows.conditions(wanted)
    if since is not None and time and as_value:
        newest = rows.fetch(sa.select(sa.func.max(_column(time))).where(*conditions))
        if (last := time_in(newest.columns[0])) is not None:
            conditions.append(_column(time) >= as_value(cutoff(last)))
    return _sorted(rows.fetch(query.where(*conditions)), order)


class _Rows:
    """A source's table, or its query as a subquery. Only a SELECT can stand there."""

    def __init__(
        self, connection: sa.Connection, deadline: Deadline, source: DatabaseSource
    ) -> None:
        self._connection, self._deadline, self._title = connection, deadline, source.title
        self.primary_key: list[str] = []
        self._from: sa.FromClause
        if source.query:
            # SQLAlchemy takes ":name" for a parameter. The line break ends a last comment.
            text = source.query.rstrip("; \t\r\n").replace(":", r"\:") + "\n"
            self._from = sa.text(text).columns().subquery("source")
        else:
            inspector = sa.inspect(connection)
            schema, name = _find_table(inspector, str(source.table), source.database)
            self._from = sa.table(_quoted(name), schema=schema and _quoted(schema))
            self.primary_key = inspector.get_pk_constraint(name, schema)["constrained_columns"]

    def fetch(self, query: sa.Select[Any]) -> Table:
        query = query.select_from(self._from)
        names, columns = fetch_columns(self._connection, query, self._title, self._deadline)
        headings, lines = [Heading(name, name) for name in names], np.arange(len(columns[0])) + 1
        system = _SYSTEMS.get(self._connection.dialect.name, "MySQL")
        return Table(self._title, headings, columns, lines, form=system)

    def conditions(self, wanted: dict[str, list[str]], *given: Condition) -> list[Condition]:
        """Those given, and the source's `where`. As in files, case and spacing do not count."""
        conditions = list(given)
        for name, values in wanted.items():
            query = sa.select(_column(name)).select_from(self._from).where(*conditions).distinct()
            cells = self._connection.scalars(query).all()
            folded = set(map(fold, values))
            if not (matching := [cell for cell in cells if folded & _spellings(cell)]):
                raise NoData(
                    f"{self._title} has no row whose {name!r} is {' or '.join(map(repr, values))}. "
                    f"{did_you_mean(values[0], map(str, cells[:1000]))}"
                )
            # Without a type, each value is compared as the column's own, such as an enum.
            bound = [sa.bindparam(None, cell, sa.types.NullType()) for cell in matching]
            blank = [_column(name).is_(None)] if None in matching else []
            conditions.append(sa.or_(_column(name).in_(bound), *blank))
        return conditions


def _spellings(cell: Any) -> set[str]:
    """A cell as text. A whole number that is stored with decimals matches without them too."""
    text = "" if cell is None else fold(str(cell))
    return (
        {text} if isinstance(cell, str) or "." not in text else {text, text.rstrip("0").rstrip(".")}
    )


def _quoted(name: str) -> sa.quoted_name:
    return sa.quoted_name(name, quote=True)


def _column(name: str) -> sa.ColumnClause[Any]:
    return sa.column(_quoted(name))


def _find_table(inspector: sa.Inspector, written: str, variable: str) -> tuple[str | None, str]:
    """The schema and the name of a table or view, as the database spells them."""
    prefix, dot, rest = written.partition(".")
    places: list[tuple[str | None, str]] = [(None, written)]
    if dot:
        places += [(s, rest) for s in inspector.get_schema_names() if fold(s) == fold(prefix)]
    for schema, name in places:
        names = [*inspector.get_table_names(schema), *inspector.get_view_names(schema)]
        with suppress(NotImplementedError):
            names += inspector.get_materialized_view_names(schema)
        if found := [n for n in names if n == name] or [n for n in names if fold(n) == fold(name)]:
            return schema, found[0]
    advice = did_you_mean(name, names) if names else "It has none that this user can see."
    raise ReadError(f"The database {variable} has no table {written!r}. {advice}")


def _sorted(table: Table, keys: list[str]) -> Table:
    """Rows with equal keys keep their order: in an hour that the clock repeats, it tells which is
    first. A database's own sort would not keep it."""
    if not keys:
        return table
    by = pa.table({name: table.columns[table.names.index(name)] for name in keys})
    order = pc.sort_indices(by, [(name, "ascending") for name in by.column_names])
    return replace(table, columns=[column.take(order) for column in table.columns])
