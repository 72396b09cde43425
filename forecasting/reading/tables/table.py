"""A file's cells as named columns, not yet interpreted."""

import re
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...base.errors import ReadError, did_you_mean
from ...base.findings import Finding
from ...base.threads import thread_count
from ...base.units import find_unit, unit_in_name
from ..text.cells import fold
from .header import Heading, NoData

ColumnTypes = Mapping[int, pa.DataType]
Item = TypeVar("Item")
Result = TypeVar("Result")

SAMPLE_ROWS = 60  # by which a column is judged
_MOST_THREADS = 4
_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]*[)\]]")


@dataclass(frozen=True)
class Table:
    """Columns of text, or of the types that Arrow gave them. Blank cells may be null."""

    name: str
    headings: Sequence[Heading]
    columns: Sequence[pa.ChunkedArray]
    lines: NDArray[np.integer]  # each row's number in the file, from 1
    separator: str = ""  # empty unless the file is text
    encoding: str = ""  # likewise
    form: str = ""  # how it was read, in words
    findings: tuple[Finding, ...] = ()
    preamble: Sequence[Sequence[str]] = ()  # the rows above the data
    open_cell: str = ""  # the last row's last cell, where no line break shows it to be whole
    sheet: str = ""  # its title, in a workbook
    added_time: int | None = None  # a column made of what the header or the name says of time

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        return [heading.name for heading in self.headings]

    def get(self, name: str) -> int | None:
        """The column with a name, whatever its case, spacing or Unicode form; None if absent."""
        wanted = fold(name)
        for matches in (
            lambda heading: name == heading.name,
            lambda heading: wanted in (fold(heading.name), fold(heading.written)),
            lambda heading: wanted in map(fold, heading.aliases),
            lambda heading: wanted == fold(_BRACKETS.sub("", heading.written)),
        ):
            found = [column for column, heading in enumerate(self.headings) if matches(heading)]
            if len(found) > 1 and len(self):  # a record's type may be named like its value
                found = [n for n in found if not self._repeats_name(n)] or found
            if len(found) > 1:
                choices = ", ".join(repr(self.headings[column].name) for column in found[:12])
                raise ReadError(
                    f"{self.name} has {len(found)} columns that could be {name!r}. Name one of "
                    f"{choices}, or list several to add them up."
                )
            if found:
                return found[0]
        return None

    def _repeats_name(self, column: int) -> bool:
        return self.columns[column][0].as_py() == self.headings[column].written

    def find(self, name: str) -> int:
        """The column with a name, or an error that suggests one."""
        column = self.get(name)
        if column is None:
            raise NoData(self.why_absent(name))
        return column

    def why_absent(self, name: str) -> str:
        """The message for a column that the table lacks."""
        text = f"{self.name} has no column {name!r}. {did_you_mean(name, self.names)}"
        if self.encoding and not self.encoding.startswith("utf"):
            return f"{text} If the names look garbled, set the source's encoding."
        return text

    def text(self, column: int) -> pa.ChunkedArray:
        """A column's cells as strings, with blanks empty."""
        try:
            cells = _as_text(self.columns[column])
        except pa.ArrowException:
            raise ReadError(
                f"{self.name}: the column {self.names[column]!r} holds neither text, numbers nor "
                "times. Name another."
            ) from None
        return pc.fill_null(cells, "") if cells.null_count else cells

    def unit(self, column: int) -> str:
        """The unit that the header gives a column; empty if it gives none that is known."""
        heading = self.headings[column]
        units = (*map(find_unit, heading.below), unit_in_name(heading.written))
        return next((unit.name for unit in units if unit), "")

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.name}, {'line' if self.separator else 'row'} {self.lines[row]}"

    def quote(self, row: int, *columns: int) -> str:
        """Cells of one row, for a message."""
        cells = [self.columns[column].slice(int(row), 1) for column in columns]
        text = " ".join(_as_text(cell)[0].as_py() or "" for cell in cells)
        return repr(text.strip().removesuffix("e0")[:60])

    def rewritten(self, column: int, pattern: str, replacement: str) -> "Table":
        """With a regular expression replaced in one column's cells."""
        columns = list(self.columns)
        columns[column] = pc.replace_substring_regex(self.text(column), pattern, replacement)
        return replace(self, columns=columns)

    def head(self, rows: int) -> "Table":
        """The first rows."""
        columns = [column.slice(0, rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[:rows])

    def filter(self, keep: NDArray[np.bool_]) -> "Table":
        """The rows where `keep` is true."""
        if keep.all():
            return self
        columns = [column.filter(keep) for column in self.columns]
        open_cell = self.open_cell if keep[-1] else ""
        return replace(self, columns=columns, lines=self.lines[keep], open_cell=open_cell)


def _as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if getattr(cells.type, "tz", None) == "UTC":  # Arrow may have no table of zones on Windows
        cells = cells.cast(pa.timestamp(cells.type.unit))
    return cells.cast(pa.string())


def cast_to_array(cells: pa.ChunkedArray, through: pa.DataType, dtype: type) -> NDArray[Any]:
    """Cells converted by Arrow, blanks as NaN or NaT. Chunk by chunk, memory is touched once."""
    array: NDArray[Any] = np.empty(len(cells), dtype)
    begins = np.cumsum([0, *map(len, cells.chunks)])

    def fill(n: int) -> None:
        converted = cells.chunk(n).cast(through, safe=False).to_numpy(zero_copy_only=False)
        array[begins[n] : begins[n + 1]] = converted.view(dtype)

    in_threads(fill, range(cells.num_chunks))
    return array


def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Each item's result. Only work that Arrow or NumPy does gains by it."""
    if len(items) < 4:
        return list(map(work, items))
    with ThreadPoolExecutor(min(thread_count(), _MOST_THREADS)) as pool:
        return list(pool.map(work, items))


def distinct(cells: pa.ChunkedArray) -> tuple[NDArray[np.int32], pa.Array]:
    """Each cell's position among the distinct cells, and those: the way to parse each text once."""
    encoded = pc.dictionary_encode(cells.combine_chunks())
    return encoded.indices.to_numpy(), encoded.dictionary


def cells_with(table: Table, column: int, test: Callable[[str], Any]) -> NDArray[np.bool_]:
    """For each row, whether its cell passes a test."""
    codes, cells = distinct(table.text(column))
    return np.array([bool(test(cell)) for cell in cells.to_pylist()], bool)[codes]
