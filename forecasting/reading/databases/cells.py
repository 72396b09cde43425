"""A query's rows as Arrow columns of text, numbers or times."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from ...base.deadline import Deadline
from ..text import limits

_ROWS_AT_ONCE = 500  # more would outlive the quick garbage collections, and start slow ones
_NUMBERS = {int, float, Decimal}


def fetch_columns(
    connection: sa.Connection, query: sa.Select[Any], title: str, deadline: Deadline
) -> tuple[list[str], list[pa.ChunkedArray]]:
    """The names and cells of a query's columns. Each batch restarts `deadline`."""
    with connection.execute(query, execution_options={"stream_results": True}) as result:
        names, count = list(result.keys()), 0
        chunks: list[list[pa.Array]] = [[] for _ in names]
        for rows in result.partitions(_ROWS_AT_ONCE):
            deadline.restart()
            limits.refuse_above(count := count + len(rows), limits.MAX_ROWS, title, "rows")
            for column, values in zip(chunks, zip(*rows, strict=True), strict=True):
                column.append(_as_array(values))
    return names, [_joined(column) for column in chunks]


def _as_array(values: Sequence[Any]) -> pa.Array:
    types = set(map(type, values)) - {type(None)}
    if types == {datetime}:
        zoned = next(filter(None, values)).tzinfo is not None
        return pa.array(values, pa.timestamp("us", "UTC" if zoned else None))
    try:
        if types <= {str} or types in ({int}, {float}, {bool}, {date}):
            return pa.array(values)
        if types <= _NUMBERS:
            return pa.array([None if value is None else float(value) for value in values])
    except OverflowError:  # a serial number beyond 64 bits
        pass
    # SQLite lets one column hold numbers and words, such as "unavailable".
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def _joined(chunks: list[pa.Array]) -> pa.ChunkedArray:
    types = {chunk.type for chunk in chunks} - {pa.null()}
    if len(types) == 1:
        common = types.pop()
    else:
        common = pa.float64() if types == {pa.int64(), pa.float64()} else pa.string()
    cast = [chunk if chunk.type == common else chunk.cast(common, safe=False) for chunk in chunks]
    return pa.chunked_array([pa.chunked_array(cast, common).combine_chunks()])
