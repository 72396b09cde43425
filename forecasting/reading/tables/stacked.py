"""Text in which several tables with different columns stand one below another."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from ...base.errors import ReadError
from ...base.findings import Finding
from ..text.cells import DATE, NUMBER, fold, kind_of
from .delimited import HEAD_BYTES, read_delimited
from .table import Table

_AFTER_BLANK_LINE = re.compile(rb"\n[,;\t ]*\n(?=([^\n]+)\n([^\n]+))")
_MOST_TABLES = 50


def one_of_stacked(name: str, text: bytes, encoding: str, expected: Sequence[str]) -> Table | None:
    """The table that has the `expected` columns, or else the longest; None if there is only one.

    They must begin at the same time. A header that changes as time goes on is another matter.
    """
    if len(text) > HEAD_BYTES:
        return None
    headers = {m.end(): m[1] for m in _AFTER_BLANK_LINE.finditer(text) if _opens_table(m[1], m[2])}
    if not 0 < len(headers) <= _MOST_TABLES:
        return None
    tables = []
    for begin, end in pairwise([0, *headers, len(text)]):
        with suppress(ReadError):
            table = read_delimited(name, text[begin:end], encoding)
            tables.append(replace(table, lines=table.lines + text.count(b"\n", 0, begin)))
    tables = [table for table in tables if len(table) > 2]
    fitting = [t for t in tables if all(t.get(column) is not None for column in expected)]
    if len({tuple(map(fold, t.names)) for t in tables}) < max(len(tables), 2) or not fitting:
        return None
    if len({table.text(0)[0].as_py() for table in tables}) > 1 or (expected and len(fitting) > 1):
        return None
    table = max(fitting, key=lambda table: len(table) - table.columns[0].null_count)
    said = f"{name} has {len(tables)} tables. The one from line {table.lines[0]} on was read."
    return replace(table, findings=(*table.findings, Finding("info", "stacked_tables", said)))


def _opens_table(header: bytes, row: bytes) -> bool:
    names, cells = (
        [kind_of(cell) for cell in re.split("[,;\t]", line.decode()[:500])]
        for line in (header, row)
    )
    return len(names) > 1 and not {DATE, NUMBER} & set(names) and DATE in cells
