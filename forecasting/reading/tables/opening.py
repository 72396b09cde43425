"""Open any data file as a table."""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ...base.errors import ReadError, did_you_mean
from ..text import limits
from ..text.cells import fold
from ..text.encodings import as_utf8
from .containers import is_workbook, read_file, unpack
from .delimited import read_delimited
from .green_button import is_green_button, read_green_button
from .header import Heading, NoData, find_header
from .json_records import is_json, read_json
from .markup import is_markup, markup_rows
from .nem12 import is_nem12, read_nem12
from .stacked import one_of_stacked
from .table import ColumnTypes, Table

ALL_SHEETS = "*"
_EXCEL_DAY_ONE = (date(1900, 1, 1), datetime(1900, 1, 1))  # what a time cell holds for 24:00


def open_tables(path: Path, sheet: str | None, encoding: str | None) -> list[Table]:
    """The tables in a file, as `tables_in` gives them; of an archive, those of its first file."""
    for name, content in unpack(path.name, read_file(path)):
        return tables_in(name, content, sheet, encoding)
    raise NoData(f"{path.name} holds no data files. Export it again.")


def is_text(content: bytes) -> bool:
    """Whether unpacked content is neither a workbook nor Parquet."""
    return not is_workbook(content) and not content.startswith(b"PAR1")


def tables_in(
    name: str,
    content: bytes,
    sheet: str | None = None,
    encoding: str | None = None,
    expected: Sequence[str] = (),
    only: ColumnTypes | None = None,
    mentioned: Sequence[str] = (),
) -> list[Table]:
    """The tables in unpacked content: one, unless `sheet` asks for all of a workbook's.

    `expected` are column names, which help to choose a sheet, a table or an encoding. Other names
    that are `mentioned` help with the encoding. `only` lists the columns that will be used, so
    that the others need no parsing.
    """
    if is_text(content):
        text, encoding = as_utf8(name, content, encoding, [*expected, *mentioned])
        return [_read_text(name, text, encoding, expected, only)]
    if is_workbook(content):
        return _choose_sheets(name, content, sheet, expected)
    return [_read_parquet(name, content)]


def _read_text(
    name: str, text: bytes, encoding: str, expected: Sequence[str], only: ColumnTypes | None
) -> Table:
    """Each layout is recognised by its content. Delimited text is what remains."""
    if is_json(text):
        return read_json(name, text, expected)
    if is_green_button(text):
        return read_green_button(name, text)
    if is_markup(text):
        return _cell_table(name, "HTML or XML table", markup_rows(name, text))
    if is_nem12(text):
        return read_nem12(name, text)
    stacked = one_of_stacked(name, text, encoding, expected)
    return read_delimited(name, text, encoding, only) if stacked is None else stacked


def _read_parquet(name: str, content: bytes) -> Table:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        limits.refuse_above(about.num_rows, limits.MAX_ROWS, name, "rows")
        limits.refuse_above(about.num_columns, limits.MAX_COLUMNS, name, "columns")
        size = 8 * about.num_rows * about.num_columns
        limits.refuse_above(size, limits.MAX_BYTES, name, "bytes when unpacked")
        table = file.read(use_threads=False)
        table.validate(full=True)
        table.slice(0, 0).to_pandas(ignore_metadata=True)  # refuses an unknown time zone
        headings = [Heading(column, column) for column in table.column_names]
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise ReadError(f"{name} is damaged or incomplete ({error}). Export it again.") from None
    if not len(table):
        raise NoData(f"{name} has no rows of data. Export it again.")
    columns = [_plain_type(column) for column in table.columns]
    return Table(name, headings, columns, np.arange(1, len(table) + 1), form="Parquet")


def _plain_type(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    textual = pa.types.is_large_string(column.type) or pa.types.is_string_view(column.type)
    return column.cast(pa.string()) if textual else column


def _choose_sheets(
    name: str, content: bytes, sheet: str | None, expected: Sequence[str]
) -> list[Table]:
    """The sheet asked for, or else those that have the expected columns."""
    tables = []
    for title, rows in _sheets(name, content, sheet):
        with suppress(NoData):
            tables.append(replace(_cell_table(name, f"sheet {title!r}", rows), sheet=title))
    if not tables:
        raise NoData(f"{name} has no rows of data. Export it again with dates and readings.")
    fitting = [table for table in tables if all(table.get(n) is not None for n in expected)]
    if len(fitting) > 1 and expected and sheet != ALL_SHEETS:
        titles = ", ".join(repr(table.sheet) for table in fitting[:12])
        raise ReadError(
            f"{name} has these columns on several sheets: {titles}. Choose one with the source's "
            f'sheet key, or read them all with sheet: "{ALL_SHEETS}".'
        )
    if fitting and sheet == ALL_SHEETS:
        return fitting
    return [max(fitting or tables, key=len)]


def _sheets(name: str, content: bytes, sheet: str | None) -> Iterator[tuple[str, list[list[Any]]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = workbook.sheet_names
        if sheet not in (None, ALL_SHEETS):
            titles = [_sheet_title(name, titles, str(sheet))]
        for title in titles:
            cells = workbook.get_sheet_by_name(title)
            limits.refuse_above(cells.total_width + 1, limits.MAX_COLUMNS, name, "columns")
            yield title, cells.to_python(skip_empty_area=False)
    except BaseException as error:
        # A Rust panic inside calamine arrives as a BaseException that cannot be imported.
        damaged = isinstance(error, CalamineError | OSError | ValueError | OverflowError)
        if not damaged and type(error).__name__ != "PanicException":
            raise
        raise ReadError(
            f"{name} is damaged, locked with a password or not a workbook ({error}). Save it again."
        ) from None


def _sheet_title(name: str, titles: list[str], sheet: str) -> str:
    for title in titles:
        if fold(title) == fold(sheet):
            return title
    if sheet.isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise ReadError(f"{name} has no sheet {sheet!r}. {did_you_mean(sheet, titles)}")


def _cell_table(name: str, form: str, rows: list[list[Any]]) -> Table:
    if rows and len(rows[0]) == 1:  # a CSV file that Excel opened with the wrong separator
        text = "".join(f"{_cell_text(cell)}\n" for (cell,) in rows)
        return replace(read_delimited(name, text.encode(), ""), form=form)
    head = [[_cell_text(cell) for cell in row] for row in rows[: limits.HEAD_ROWS]]
    first, headings = find_header(name, head)
    columns = [
        pa.chunked_array([pa.array([_cell_text(cell) or None for cell in column], pa.string())])
        for column in zip(*rows[first:], strict=True)
    ]
    lines = np.arange(first + 1, len(rows) + 1)
    return Table(name, headings, columns, lines, form=form, preamble=head[:first])


def _cell_text(cell: Any) -> str:
    """A true number gets an exponent, so that its point is never taken for a thousands mark."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        text = repr(cell)
        return text[:-2] if text.endswith(".0") else text if "e" in text else f"{text}e0"
    if cell in _EXCEL_DAY_ONE:
        return "24:00:00"
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    if getattr(cell, "microsecond", 0):  # Excel keeps times as fractions of a day
        moment = cell if isinstance(cell, datetime) else datetime.combine(datetime.min, cell)
        text = str((moment + timedelta(seconds=0.5)).replace(microsecond=0))
        return text if isinstance(cell, datetime) else text[11:]
    return str(cell)
