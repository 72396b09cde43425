"""Units that the lines above a table's header give."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest

from ...base.units import Unit, find_unit, unit_in_name
from ..tables.table import Table
from ..text.dates import plain

UNIT_WORD = (
    r"(?:units?(?: of measure(?:ment)?)?|uom|einheit|unit[eéàa]|eenheid|unidad|หน่วย|単位|单位)"
)
_NOTE = re.compile(rf"[#( ]*{UNIT_WORD}\W+(.+)")
_KEY = re.compile(rf"(?:(.+?)[ _])?{UNIT_WORD}")


def noted_unit(table: Table, column: int) -> str:
    """The unit in a note on one column: `# 2. GHI. Irradiation (Wh/m2)`, or under `GHI Units`."""
    if not (name := plain(table.headings[column].written)):
        return ""
    found = [unit for subject, unit in _under_keys(table.preamble) if subject == name]
    opening = re.compile(rf"[#/ ]*(?:\d+[.:)] ?)?{re.escape(name)}(?:[.:=] | [-=:] | (?=.{{20}}))")
    for row in _remarks(table):
        line = plain(" ".join(row))
        if opening.match(line) and (brackets := re.findall(r"[(\[][^()\[\]]*[)\]]", line)):
            found += filter(None, [unit_in_name(" ".join(brackets))])
    return found[0].name if found else ""


def noted_power_unit(table: Table) -> str:
    """The one unit of power or energy that notes or titles give for the whole table."""
    notes = (_NOTE.fullmatch(plain(" ".join(row))) for row in table.preamble)
    noted = [find_unit(note[1]) for note in notes if note]
    noted += [unit for subject, unit in _under_keys(table.preamble) if not subject]
    titles = [cells[0] for row in _remarks(table) if len(cells := list(filter(None, row))) == 1]
    # A title such as "Roof 8 kW" or "Total (kWh): 512" gives a size, not the unit of the rows.
    titled = [unit_in_name(t) for t in titles if not re.search(r"(?i)\d ?[kmg]?w|[:=] *\d", t)]
    for units in (noted, titled):
        if len(names := {unit.name for unit in units if unit and unit.measures("power")}) == 1:
            return names.pop()
    return ""


def _remarks(table: Table) -> list[Sequence[str]]:
    """The rows above the data that do not name several of its columns."""
    names = {heading.written for heading in table.headings} - {""}
    return [row for row in table.preamble if len(names & {c.strip("#/ ") for c in row}) < 2]


def _under_keys(rows: Sequence[Sequence[str]]) -> Iterator[tuple[str, Unit]]:
    """Each unit below a cell such as `Unit` or `GHI Units`, with what that cell says it is of."""
    for row, below in pairwise(rows):
        for key, value in zip_longest(row, below, fillvalue=""):
            if (match := _KEY.fullmatch(plain(key))) and (unit := find_unit(value)):
                yield match[1] or "", unit
