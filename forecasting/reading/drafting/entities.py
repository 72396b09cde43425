"""Tables in which the rows of several devices or sensors share their columns."""

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..sources.extract import device_name
from ..tables.table import SAMPLE_ROWS, Table, distinct
from ..text.cells import NUMBER, WORDS
from ..text.dates import NONE
from ..times.stamps import Times
from ..times.time_columns import column_kind
from ..values.noted_units import UNIT_WORD
from .vocabulary import words_of

Rows = NDArray[np.intp]

_MOST_ENTITIES = 500
NAMES_A_SENSOR = re.compile(
    r"entity|sensor|device|series|metric|topic|channel|statistic|\bfield|measurement|variable"
    r"|parameter|object|\bname$"
)
_NUMBERS_A_DEVICE = re.compile(
    r"\b(id|no|nr|sn|ean|nmi|mpan|key)\b|serial|number|^(device|meter|inverter|customer|zone|site"
    r"|plant|station|channel|register|building)$"
)
_DESCRIBES_A_ROW = re.compile(
    rf"stat(us|e)\b|quality|flag|valid|note|comment|mode\b|\b{UNIT_WORD}\b"
)


def entities(table: Table, wall: Times, skip: Collection[int]) -> list[tuple[dict[str, str], Rows]]:
    """Each entity's `where`, and its dated rows. A table of one series has one, with no `where`."""
    dated = np.flatnonzero(wall != NONE)
    rows = pd.DataFrame({"stamp": wall[dated]})
    cells = {}
    for n in _possible_columns(table.head(SAMPLE_ROWS), skip):
        codes, written = distinct(table.text(n))
        if 1 < len(np.unique(codes[dated])) <= _MOST_ENTITIES:
            rows[n], cells[n] = codes[dated], list(map(device_name, written.to_pylist()))
    keys = _separating_repeats(table, rows)
    keys += [n for n in cells if not keys and _takes_turns_with_others(table.names[n], rows, n)][:1]
    if not keys:
        return [({}, dated)]
    return [
        (
            {table.names[n]: cells[n][code] for n, code in zip(keys, codes, strict=True)},
            dated[own.index],
        )
        for codes, own in rows.groupby(keys, sort=False)
    ][:_MOST_ENTITIES]


def _possible_columns(head: Table, skip: Collection[int]) -> Iterator[int]:
    for n, name in enumerate(map(words_of, head.names)):
        kind = column_kind(head, n)
        labels = kind == WORDS or (kind == NUMBER and _NUMBERS_A_DEVICE.search(name))
        if labels and n not in skip and not _DESCRIBES_A_ROW.search(name):
            yield n


def _separating_repeats(table: Table, rows: pd.DataFrame) -> list[int]:
    """The fewest columns that tell apart the rows with one stamp. Names come before numbers."""
    keys: list[int] = []
    repeats = rows.duplicated("stamp").sum()
    while repeats > 0.2 * len(rows) or (keys and repeats > 0.02 * len(rows)):
        left = {n: rows.duplicated(["stamp", *keys, n]).sum() for n in rows.columns[1:]}
        if not left or min(left.values()) > 0.9 * repeats:
            break
        keys.append(
            min(left, key=lambda n: (left[n], column_kind(table, n) != WORDS, rows[n].max()))
        )
        repeats = left[keys[-1]]
    return keys


def _takes_turns_with_others(name: str, rows: pd.DataFrame, column: int) -> bool:
    """Whether entities cover the same period, each with stamps of its own."""
    spans = rows.groupby(column)["stamp"].agg(["min", "max"]).sort_values("min")
    overlap = (spans["min"].to_numpy()[1:] < spans["max"].cummax().to_numpy()[:-1]).any()
    in_blocks = np.count_nonzero(np.diff(rows[column])) == len(spans) - 1
    words = words_of(name)
    return bool(overlap and (in_blocks or NAMES_A_SENSOR.search(words) or words.endswith("id")))
