"""Read a source that is a table or query in a database."""

import hashlib
from functools import partial
from pathlib import Path

import pandas as pd

from ...base.deadline import Deadline
from ...site.source import DatabaseSource
from ..times.stamps import DateHints
from .extract import Extract, extract, used_columns

URGENT_SECONDS, PATIENT_SECONDS = 30.0, 120.0  # without a new row


def read_database(
    source: DatabaseSource, folder: Path, hints: DateHints, since: pd.Timestamp | None, urgent: bool
) -> tuple[Extract, str]:
    """The rows, and a digest of them. Nothing is cached, so late and corrected rows are seen."""
    from ..databases.connection import with_database  # SQLAlchemy is slow to import
    from ..databases.selection import select_table

    deadline = Deadline(URGENT_SECONDS if urgent else PATIENT_SECONDS)
    table = with_database(
        source.database,
        folder,
        source.title,
        deadline,
        lambda connection: select_table(
            connection, deadline, source, since, partial(used_columns, source=source)
        ),
    )
    rows = extract(table, source, hints)
    hasher = hashlib.sha256(repr(rows.units).encode())
    for array in rows.arrays.values():
        hasher.update(array.tobytes())
    return rows, hasher.hexdigest()
