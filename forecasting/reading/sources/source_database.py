"""Read a source that is a table or query in a database."""

import hashlib
from functools import partial
from pathlib import Path

import pandas as pd

from ...site.source import Source
from ..times.stamps import DateHints
from .extract import Extract, extract, used_columns

URGENT_SECONDS, PATIENT_SECONDS = 60.0, 900.0


def read_database(
    source: Source, folder: Path, hints: DateHints, since: pd.Timestamp | None, urgent: bool
) -> tuple[Extract, str]:
    """The rows, and a digest of them. Nothing is cached, so late and corrected rows are seen."""
    from ..databases.connection import with_database  # SQLAlchemy is slow to import
    from ..databases.selection import select_table

    select = partial(
        select_table, source=source, since=since, used_columns=partial(used_columns, source=source)
    )
    seconds = URGENT_SECONDS if urgent else PATIENT_SECONDS
    table = with_database(str(source.database), folder, source.title, seconds, select)
    rows = extract(table, source, hints)
    hasher = hashlib.sha256(repr(rows.units).encode())
    for array in rows.arrays.values():
        hasher.update(array.tobytes())
    return rows, hasher.hexdigest()
