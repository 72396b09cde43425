"""The stored answers for one place and weather model.

A live answer cannot be fetched again later, so this is the user's data and not a cache.
"""

import sqlite3
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..base.files import require_format
from .answers import HOUR, Answer

FORMAT_VERSION = 1

_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS answers (
    fetched INTEGER NOT NULL,    -- like all times, in seconds since 1970
    lead_days INTEGER NOT NULL,  -- 0 for a live answer
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    variables TEXT NOT NULL,     -- separated by commas
    hourly BLOB NOT NULL         -- zlib of little-endian float64, one variable after another
);
CREATE INDEX IF NOT EXISTS answers_by_end ON answers (last);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Archive:
    """An SQLite file to which answers are only ever added. Without a path it is in memory."""

    def __init__(self, path: Path | None) -> None:
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
        self._database = sqlite3.connect(path or ":memory:", timeout=10)
        try:
            version = self._database.execute("PRAGMA user_version").fetchone()[0]
            require_format(version, FORMAT_VERSION, f"The weather archive {path}")
            if not version:
                self._database.executescript(_SCHEMA)
        except Exception:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def add(self, answers: Iterable[Answer]) -> None:
        """Store all of the answers, or none."""
        rows = [
            (
                answer.fetched,
                answer.lead_days,
                answer.first,
                answer.first + HOUR * (answer.values.shape[1] - 1),
                ",".join(answer.variables),
                zlib.compress(answer.values.astype("<f8").tobytes()),
            )
            for answer in answers
        ]
        with self._database:
            self._database.executemany("INSERT INTO answers VALUES (?, ?, ?, ?, ?, ?)", rows)

    def between(self, start: int, end: int) -> list[Answer]:
        """The answers that have a stamp in a period, in the order in which they were fetched."""
        rows = self._database.execute(
            "SELECT fetched, lead_days, first, variables, hourly FROM answers "
            "WHERE last >= ? AND first <= ? ORDER BY fetched, rowid",
            (start, end),
        )
        answers = []
        for fetched, lead_days, first, names, hourly in rows:
            variables = tuple(names.split(","))
            try:
                values = np.frombuffer(zlib.decompress(hourly), "<f8").reshape(len(variables), -1)
            except (zlib.error, ValueError) as error:
                raise sqlite3.DatabaseError(f"an answer is damaged: {error}") from None
            answers.append(Answer(fetched, lead_days, first, variables, values))
        return answers
