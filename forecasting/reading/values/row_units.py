"""Units of power or energy that stand in a column of their own, or in a title."""

import re
from collections.abc import Collection
from dataclasses import replace

import pyarrow.compute as pc

from ...base.units import find_unit
from ..tables.table import SAMPLE_ROWS, Table
from ..text.cells import WORDS
from ..text.dates import plain
from ..times.time_columns import column_kind
from .noted_units import UNIT_WORD, noted_power_unit


def _power_unit(text: str) -> str:
    unit = find_unit(text)
    return unit.name if unit and unit.measures("power") else ""


def _units_in(head: Table, column: int) -> set[str]:
    """Empty unless each of a column's cells is blank or such a unit."""
    if column_kind(head, column) != WORDS:
        return set()
    units = set(map(_power_unit, set(head.text(column).to_pylist()) - {""}))
    if units == {"W"} and not re.search(UNIT_WORD, plain(head.names[column])):  # or west
        return set()
    return set() if "" in units else units


def common_unit(head: Table) -> str:
    """The unit that a column repeats for every row, or that a title gives."""
    found = (_units_in(head, n) for n in range(len(head.columns)))
    return next((units.pop() for units in found if len(units) == 1), "") or noted_power_unit(head)


def with_units_in_cells(table: Table, values: Collection[int]) -> Table:
    """Where the unit beside a column of values changes between rows, each value takes its own."""
    head, columns = table.head(SAMPLE_ROWS), list(table.columns)
    for column in values:
        beside = (n for n in (column + 1, column - 1) if 0 <= n < len(columns))
        units = next((table.text(n) for n in beside if _units_in(head, n)), None)
        if units is None:
            continue
        if len(set(map(_power_unit, pc.unique(units).to_pylist())) - {""}) > 1:
            cells = table.text(column)
            joined = pc.binary_join_element_wise(cells, units, " ")
            columns[column] = pc.if_else(pc.match_substring_regex(cells, r"\d"), joined, cells)
    return replace(table, columns=columns)
