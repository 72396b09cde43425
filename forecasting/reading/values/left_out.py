"""Rows that are no readings, and what to say about them."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...base.errors import ReadError
from ...base.findings import Finding
from ..tables.table import Table, cells_with
from ..text.cells import fold, is_comment
from ..text.dates import plain

Mask = NDArray[np.bool_]

_TOTAL = re.compile(r"\b(sub|grand )?(total|sum|summe|gesamt|totaal)\b|รวม(ทั้งหมด|ทั้งสิ้น)?")


def _has_digit(cell: str) -> bool:
    return any(character.isdigit() for character in cell)


def total_rows(table: Table, column: int, of_devices: bool) -> Mask:
    """Rows that a column calls totals. Where many are, they are a series like the others."""
    totals = cells_with(table, column, lambda cell: _TOTAL.fullmatch(plain(cell).rstrip(":")))
    return totals & (not totals.all() if of_devices else 4 * totals.sum() < len(totals))


def refuse_new_header(
    table: Table, time: int, columns: Collection[int], undated: Mask, dated: Mask
) -> None:
    """Exports pasted one below another may differ in the order or the units of their columns."""
    rows, name = table.filter(undated), fold(table.headings[time].written)
    if not len(rows) or not name or not dated.any():
        return
    is_header = cells_with(rows, time, lambda cell: fold(cell) == name)
    rows = rows.filter(is_header & (rows.lines < table.lines[dated].max()))
    for column in columns:
        heading = table.headings[column]
        same = set(map(fold, ("", heading.written, *heading.aliases)))
        for row, cell in enumerate(rows.text(column).to_pylist()):
            if fold(cell) not in same:
                raise ReadError(
                    f"{rows.place(row)}: a new header puts {rows.quote(row, column)} where "
                    f"{heading.name!r} was. Split the file there, and read both with a glob."
                )


def report_bad_ends(
    table: Table, end: tuple[int, ...], columns: Collection[int], bad_end: Mask, dated: Mask
) -> list[Finding]:
    """Rows with a start and a reading, whose end is no time or does not follow the start."""
    rows = table.filter(bad_end)
    valued = np.logical_or.reduce([cells_with(rows, column, _has_digit) for column in columns])
    if not valued.any():
        return []
    first = int(valued.argmax())
    text = (
        f"{rows.place(first)}: {rows.quote(first, *end)} in {table.names[end[-1]]!r} does not give "
        "an end after the row's start."
    )
    if valued.sum() > max(dated.sum() / 4, 3) or not dated.any():
        raise ReadError(f"{text} Name the columns of the start with the source's time key.")
    text = f"{text} Such rows ({valued.sum():,}) were left out; correct their ends."
    return [Finding("warning", "unreadable_times", text)]


def report_undated(
    table: Table, time: tuple[int, ...], columns: Collection[int], undated: Mask, dated: Mask
) -> list[Finding]:
    """Blank rows and remarks go quietly; totals are mentioned; broken stamps are warned of."""
    rows = table.filter(undated)
    if not len(rows):
        return []

    def any_cell(among: Collection[int], test: Callable[[str], Any]) -> Mask:
        return np.logical_or.reduce([cells_with(rows, column, test) for column in among])

    valued = any_cell(columns, _has_digit)
    labels = [0] if pa.types.is_string(rows.columns[0].type) else []
    valued &= ~any_cell(labels, is_comment) if labels else True
    totals = any_cell([*labels, *time], lambda cell: _TOTAL.search(plain(cell)))
    broken = valued & any_cell(time, _has_digit) & ~totals
    if not valued.any():
        return []
    first = int((broken if broken.any() else valued).argmax())
    example = f"{rows.place(first)}: {rows.quote(first, *time)} is not a date and time"
    if not dated.any() or (broken.sum() > 3 and broken.sum() > dated.sum() / 4):
        raise ReadError(
            f"{example}, nor are {valued.sum() - 1:,} other rows. Name the right columns with the "
            "source's time key, set date_order, or export times as 2024-01-31 13:30."
        )
    text = f"{example}. Such rows ({valued.sum():,}) were left out"
    if broken.any() or (valued & ~totals).sum() > max(dated.sum() / 20, 5):
        return [Finding("warning", "unreadable_times", f"{text}; correct any that are readings.")]
    return [Finding("info", "undated_rows", f"{text}, as totals or remarks.")]
