"""A column of cells as numbers, whichever way they are written."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...base.arrays import Floats
from ...base.errors import ReadError
from ...base.findings import Finding
from ...base.units import convert, find_unit
from ..text.cells import MISSING
from ..text.dates import plain
from .header import NoData
from .table import Table, cast_to_array, distinct

MARKERS = (
    *(-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -6999.0, -7999.0),
    *(-9999.0, -9999.9, -9999.99, -32768.0, -99999.0, -999999.0),
)
_OVERFLOW = 1e30  # loggers write the largest float32 for "no reading"
_JUDGED_ON = 1000  # first cells; later ones cannot change how earlier ones are read

_GROUPED = {
    ".": r"[1-9]\d{0,2}(?:(?:,\d\d)*,\d{3}|(?:[, ']\d{3})+)",
    ",": r"[1-9]\d{0,2}(?:[. ']\d{3})+",
}
# The last alternative is a true number from a workbook.
_VALID = {
    mark: rf"^[-+]?(((\d+|{whole})(\{mark}\d*)?|\{mark}\d+)(e[-+]?\d+)?|\d+\.\d+e-?\d+)$"
    for mark, whole in _GROUPED.items()
}
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


@dataclass(frozen=True)
class Numbers:
    """A column's values, NaN where missing."""

    values: Floats
    decimal: str = ""  # the decimal mark, where the cells prove it
    unit: str = ""  # where the cells carry one
    findings: tuple[Finding, ...] = ()


def read_numbers(table: Table, column: int, decimal: str | None = None, unit: str = "") -> Numbers:
    """Read a column. Its decimal mark comes from its cells, or else from the other columns'.

    Cells that carry a unit of their own are converted to `unit`.
    """
    cells = table.columns[column]
    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
        numbers = Numbers(_floats(cells), "." if table.separator else "")
    else:
        quick = _plain_numbers(table, column, decimal)
        numbers = quick or _written_numbers(table, column, decimal, unit)
    values = numbers.values
    if (
        np.fmax.reduce(values, initial=0) > _OVERFLOW
        or np.fmin.reduce(values, initial=0) < -_OVERFLOW
    ):
        values[np.abs(values) > _OVERFLOW] = np.nan
    return numbers


def without_markers(values: Floats, signed: bool = False) -> Floats:
    """Blank -99, -9999 and their like.

    In a `signed` series, such as net load, one that follows a value of its own size is real.
    """
    suspects = np.flatnonzero(values <= max(MARKERS))
    suspects = suspects[np.isin(values[suspects].round(3), MARKERS)]
    if not len(suspects):
        return values
    blanked = values.copy()
    blanked[suspects] = np.nan
    if signed:
        earlier = np.maximum.accumulate(np.where(np.isnan(blanked), 0, np.arange(len(values))))
        ratio = blanked[earlier[suspects]] / values[suspects]
        real = suspects[(ratio > 0.5) & (ratio < 2)]
        blanked[real] = values[real]
    return blanked


def _floats(cells: pa.ChunkedArray) -> Floats:
    return cast_to_array(cells, pa.float64(), np.float64)


def _matches(cells: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def _plain_numbers(table: Table, column: int, decimal: str | None) -> Numbers | None:
    """The quick way, for cells that a program would write."""
    cells = table.columns[column]
    if decimal == "," or not pa.types.is_string(cells.type):
        return None
    try:
        values = _floats(cells)
    except pa.ArrowInvalid:
        return None
    sample = cells[: _JUDGED_ON : _JUDGED_ON // 20].to_pylist()
    if any(re.search(r"\.\d\d?$", cell or "") for cell in sample):
        return Numbers(values, ".")
    for rows in (2 * _JUDGED_ON, 100 * _JUDGED_ON):
        pointed = cells[:rows].filter(pc.match_substring(cells[:rows], ".")).slice(0, _JUDGED_ON)
        if len(pointed) == _JUDGED_ON or rows >= len(cells):
            break
    if decimal or _proven_mark(pointed.combine_chunks()):
        return Numbers(values, ".")
    return None if len(pointed) else Numbers(values)


def _written_numbers(table: Table, column: int, decimal: str | None, unit: str) -> Numbers:
    codes, written = distinct(table.text(column))
    cells, suffixes = _tidy(written)
    proven = decimal or _proven_mark(cells.slice(0, _JUDGED_ON)) or _proven_mark(cells)
    mark, findings = (proven, []) if proven else _settle_mark(table, column, cells)
    valid = _matches(cells, _VALID[mark])
    digits = pc.if_else(valid, cells, None)
    if mark == ",":
        typed = pc.match_substring_regex(digits, r"\.\d+e")
        digits = pc.if_else(typed, digits, pc.replace_substring(digits, ".", ""))
        digits = pc.replace_substring(digits, ",", ".")
    values = _floats(pa.chunked_array([pc.replace_substring_regex(digits, r"[, ']|^\+", "")]))
    values, unit = _in_one_unit(values, suffixes, unit)

    unreadable = np.isnan(values) & ~pc.is_in(cells, pa.array(MISSING)).to_numpy(False)
    if unreadable.any():
        findings.append(_report_unreadable(table, column, unreadable[codes], values[codes]))
    return Numbers(values[codes], proven, unit, tuple(findings))


def _tidy(cells: pa.Array) -> tuple[pa.Array, list[str]]:
    """Bare numbers with a leading sign, and the unit that followed each."""
    odd = _matches(cells, r"[^\d.,e-]|.-$")
    tidied, suffixes = [], [""] * len(cells)
    for position, cell in zip(np.flatnonzero(odd), cells.filter(odd).to_pylist(), strict=True):
        text = plain(cell).replace("\u2019", "'").lstrip("='").strip('"')
        text = re.sub(r"^\((.*\d)\)$|^(.*\d)-$|^[-\u2013] ?(\d.*)", r"-\1\2\3", text)
        if (parts := re.fullmatch(r"(.*?\d) ?([^\d\s.,'].{0,8})", text)) and find_unit(parts[2]):
            text, suffixes[position] = parts.groups()
        tidied.append({"true": "1", "false": "0"}.get(text, text))
    return pc.replace_with_mask(cells, pa.array(odd), pa.array(tidied, pa.string())), suffixes


def _in_one_unit(values: Floats, suffixes: list[str], stated: str) -> tuple[Floats, str]:
    """Dashboards write 950 W and then 1.2 kW; take the stated unit for all, or else the first."""
    units = {suffix: unit for suffix in dict.fromkeys(suffixes) if (unit := find_unit(suffix))}
    if not units:
        return values, ""
    first, values, written = next(iter(units.values())), values.copy(), np.array(suffixes)
    if (wanted := find_unit(stated)) and wanted.quantity == first.quantity:
        first = wanted
    for suffix, unit in units.items():
        rows = written == suffix
        alike = unit.quantity == first.quantity
        values[rows] = convert(values[rows], unit, first) if alike else np.nan
    return values, first.name


def _proven_mark(cells: pa.Array) -> str:
    """The decimal mark of cells that can be read in only one way; empty if there are none."""
    point, comma = (_matches(cells, _VALID[mark]) for mark in ".,")
    points, commas = (point & ~comma).sum(), (comma & ~point).sum()
    return "." if points > commas else "," if commas else ""


def _settle_mark(table: Table, column: int, cells: pa.Array) -> tuple[str, list[Finding]]:
    """Decide what 1,234 or 1.234 means, where no cell of its column tells."""
    ambiguous = cells.filter(_matches(cells, _EITHER))
    if not len(ambiguous):
        return ".", []
    example = ambiguous[0].as_py()
    seen, other = (",", ".") if "," in example else (".", ",")
    head = table.head(_JUDGED_ON)
    proofs = {
        _proven_mark(pc.utf8_trim_whitespace(head.text(n).combine_chunks()))
        for n, neighbour in enumerate(table.columns)
        if pa.types.is_string(neighbour.type)
    } - {""}
    if len(proofs) == 1:
        return proofs.pop(), []
    # Three fixed decimals would give 987 its own; trimmed ones would not always number three.
    usual_for_thousands = "." if table.separator == ";" else ","
    if (
        len(ambiguous) >= (5 if seen == usual_for_thousands else 50)
        and _matches(cells, r"^-?[1-9]\d\d$").any()
    ):
        return other, []
    if seen == "." and table.separator != ";":
        return ".", []
    question = (
        f"{table.name}: {example!r} in the column {table.names[column]!r} could have a decimal "
        f"mark or a thousands separator."
    )
    if seen == "," and table.separator not in (",", ";"):
        raise ReadError(f'{question} Set decimal: "," or decimal: "." in the source.')
    mark = seen if table.separator == ";" else "."
    text = (
        f'{question} It was read with decimal: "{mark}". Set that in the source to confirm it, '
        f'or decimal: "{"," if mark == "." else "."}".'
    )
    return mark, [Finding("warning", "decimal", text)]


def _report_unreadable(
    table: Table, column: int, unreadable: NDArray[np.bool_], values: Floats
) -> Finding:
    rows = np.flatnonzero(unreadable)
    problem = (
        f"{table.place(rows[0])}: {table.quote(rows[0], column)} in the column "
        f"{table.names[column]!r} is not a number"
    )
    if np.isnan(values).all():
        raise NoData(f"{problem}, nor is any other cell. Name another column, or set decimal.")
    text = f"{problem}. Such cells ({len(rows):,}) count as missing; correct any that are readings."
    return Finding("warning", "unreadable_numbers", text)
