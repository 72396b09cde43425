"""Text with separators, as a table."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, chain, filterfalse, islice, pairwise
from statistics import mode

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ...base.errors import ReadError
from ...base.findings import Finding
from ..text import limits
from ..text.cells import CLOCK, DATE, NUMBER, WORDS, is_comment, kind_of
from ..text.wording import counted
from .header import Heading, NoData, find_header
from .last_line import is_visibly_cut, unfinished
from .spaces import spaces_to_tabs
from .table import ColumnTypes, Table, in_threads
from .widths import holds_dated_readings, lacks_name_for_row_numbers, report_uneven_rows

HEAD_BYTES = 2**20
_PIECE_BYTES = 2**23
_SEPARATORS = ("\t", ";", "|", ",")  # a comma also appears inside numbers, so it loses ties
_SEPARATOR_NAMES = {"\t": "tabs or spaces", ";": "semicolons", ",": "commas", "|": "bars"}
_USUAL_BLANKS = ["", "NaN", "NAN", "nan", "NA", "N/A", "n/a", "null", "NULL", "-", "--"]
_ONE_CELL = r'"([^"]|"")*"\n?'
_FEW_ROWS = 50  # enough to find most headers, and quick for thousands of small files


def read_delimited(name: str, text: bytes, encoding: str, only: ColumnTypes | None = None) -> Table:
    """Split UTF-8 text with LF line ends.

    Columns that are not among `only` are left blank. The others have its types if every row
    allows that, and are text otherwise.
    """
    lines = head_lines(text)
    if re.match(r"\s*<[!?a-z]", "".join(lines[:3]), re.IGNORECASE):
        raise ReadError(f"{name} is HTML or XML without a table. Save it as CSV.")
    filled = [line for line in lines[-12:] if line.strip()]
    if filled and all(re.fullmatch(_ONE_CELL, line) for line in filled):
        # Excel opened the file with the wrong separator, and saved each line as one cell.
        text = re.sub(rb'(?m)^"(.*)"$', lambda line: line[1].replace(b'""', b'"'), text)
        lines = head_lines(text)
    separator = _find_separator(lines)
    if separator == " ":
        text, separator = spaces_to_tabs(text, lines), "\t"
        lines = head_lines(text)
    rows, starts = _head_rows(name, lines, separator)
    first, headings = _find_header(name, rows)
    if lacks_name_for_row_numbers(rows, first):
        rows[first - 1].insert(0, "")
        first, headings = _find_header(name, rows)
    width = mode(len(row) for row in rows[first:] if any(row) and not is_comment(row[0]))
    width = max(width, *(n + 1 for n, heading in enumerate(headings) if heading.written), 1)
    headings = headings[:width]
    _refuse_split_numbers(name, rows[first:], headings, separator)

    begin = sum(len(line.encode()) for line in lines[: starts[first]])
    open_cell = _open_cell(text, begin, separator)
    end, findings = len(text), []
    if open_cell is None:
        end, findings = text.rfind(b"\n") + 1, [unfinished(name)]
    body = _Body(name, separator, width, starts[first] + 1)
    columns, numbers = body.split(text, begin, end, only)
    if body.overlong:
        findings.append(body.report_overlong(len(numbers)))
    findings += report_uneven_rows(name, headings, rows[first:], body.short)
    form = f"{encoding} text separated by {_SEPARATOR_NAMES.get(separator, repr(separator))}"
    table = Table(
        name, headings, columns, numbers, separator, encoding, form, tuple(findings), rows[:first]
    )
    return replace(table, open_cell=open_cell) if open_cell else table


def count_lines(text: bytes | memoryview) -> int:
    """The number of line breaks; several times as fast as `bytes.count`."""
    codes = np.frombuffer(text, np.uint8)
    blocks = (codes[begin : begin + 2**18] for begin in range(0, len(codes), 2**18))
    return sum(int(np.count_nonzero(block == 10)) for block in blocks)


def head_lines(text: bytes) -> list[str]:
    """The first whole lines, with their line ends."""
    head = text[:HEAD_BYTES]
    if len(text) > HEAD_BYTES:
        head = head[: head.rfind(b"\n") + 1]
    return [line.decode() for line in islice(io.BytesIO(head), limits.HEAD_ROWS)]


def _find_header(name: str, rows: list[list[str]]) -> tuple[int, list[Heading]]:
    few = rows[:_FEW_ROWS]
    dated = sum(any(kind_of(cell) == DATE for cell in row[:8]) for row in few)
    return find_header(name, few if 2 * dated > len(few) else rows)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _is_prose(line: str) -> bool:
    return len(re.findall(r"[^\W\d]", line[:200])) > 3 * len(re.findall(r"\d", line[:200]))


def _find_separator(lines: list[str]) -> str:
    """The one that cuts the rows into the largest share of dates and numbers."""
    if lines and (declared := re.match(r'"?sep=([\t!#-/:-@^|~])', lines[0], re.IGNORECASE)):
        return declared[1]

    def candidates() -> Iterator[str]:
        return (line for line in lines[:-101:-1] if re.search(r"\d", line) and not is_comment(line))

    # Titles and footnotes are mostly letters.
    data = list(islice(filterfalse(_is_prose, candidates()), 12)) or list(islice(candidates(), 12))

    def score(separator: str) -> float:
        holding = data if separator == " " else [line for line in data if separator in line]
        rows = [row for line in holding if len(row := _cells(line, separator)) > 1]
        if 2 * len(rows) < len(data) or not rows:
            return 0
        # Portals pad cells with a tab, so that a spreadsheet leaves them as text.
        padded = separator == "\t" and any(re.search(r"^[,;]|[,;]$", c) for c in rows[0])
        kinds = [kind_of(cell) for row in rows for cell in row[:40]]
        typed = sum(kind in (NUMBER, DATE, CLOCK) for kind in kinds)
        # Decimal commas cut in two make many numbers, but leave other separators inside cells.
        uncut = separator == "," and any(re.search(r"\S\t\S|\d;[-\d]", c) for c in rows[0])
        return (
            typed / (typed + kinds.count(WORDS)) / (100 if uncut or padded else 1) if typed else 0
        )

    best = max(_SEPARATORS, key=score)
    # Decimal commas between spaces pass for separators, but the header has none.
    header = (
        line for line in lines if re.search(r"[^\W\d]{2}", line) and not re.search(r"\d,\d", line)
    )
    spaced = best == "," and all("," not in line for line in chain([next(header, ",")], header))
    return " " if (spaced or not score(best)) and score(" ") >= max(score(best), 0.01) else best


def _head_rows(name: str, lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the index of the line on which each starts."""
    # A remark may hold a lone quote, which would swallow the lines after it.
    lines = [line.replace('"', "") if is_comment(line) else line for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, starts = [], [0]
    try:
        for row in reader:
            rows.append([] if row and row[0][:4].casefold() == "sep=" else row)
            starts.append(reader.line_num)
    except csv.Error:
        raise _open_quote(name, starts[-1] + 1) from None
    limits.refuse_above(max(map(len, rows), default=0), limits.MAX_COLUMNS, name, "columns")
    if not any(map(any, rows)):
        raise NoData(f"{name} is empty, or has no line breaks. Export it again.")
    return rows, starts


def _open_quote(name: str, line: int) -> ReadError:
    return ReadError(f"{name}, line {line}: a quote opens here and is not closed. Remove it.")


def _refuse_split_numbers(
    name: str, rows: list[list[str]], headings: list[Heading], separator: str
) -> None:
    named = max((n + 1 for n, heading in enumerate(headings) if heading.written), default=0)
    spilled = [row for row in rows if len(row) > named and row[named].strip().isdecimal()]
    if named and separator == "," and len(spilled) > max(len(rows) / 10, 1):
        raise ReadError(
            f"{name} has more cells in its rows than names in its header, as in "
            f"{','.join(spilled[0])[:80]!r}. If commas inside numbers cause that, export it with "
            "semicolons or quotes; otherwise name every column."
        )


def _open_cell(text: bytes, begin: int, separator: str) -> str | None:
    """The cell that may still grow, where no line break follows it; None if its line is cut."""
    if text.endswith(b"\n"):
        return ""
    lines = text[max(begin, len(text) - 2**16) :].decode(errors="replace").split("\n")
    *before, last = [_cells(line, separator) for line in lines[-25:]]
    before = [row for row in before if any(row)]
    if not before or not last or not re.search(r"\d", lines[-1]) or is_comment(lines[-1]):
        return ""
    if lines[-1].count('"') % 2:
        return None
    if lines[-1].endswith('"') and len(last) >= len(before[-1]):
        return ""
    return None if is_visibly_cut(before, last) else last[-1].strip()


def _pieces(text: bytes, begin: int, end: int) -> list[memoryview]:
    """Whole lines, in pieces for threads. With quotes, a line break may be inside a cell."""
    cuts = [begin]
    while 0 < (cut := text.find(b"\n", cuts[-1] + _PIECE_BYTES, end) + 1) < end:
        if text.count(b'"', text.rfind(b"\n", 0, cut - 1), cut) % 2:
            return [memoryview(text)[begin:end]]
        cuts.append(cut)
    return [memoryview(text)[first:last] for first, last in pairwise([*cuts, end])]


class _Body:
    """The rows below the header. Arrow splits the regular ones; Python takes the rest."""

    def __init__(self, name: str, separator: str, width: int, first_line: int) -> None:
        self.name, self.separator, self.width, self.first_line = name, separator, width, first_line
        self.overlong: list[int] = []
        self.short: list[int] = []  # dated rows with some readings, but fewer cells than the rest

    def split(
        self, text: bytes, begin: int, end: int, only: ColumnTypes | None
    ) -> tuple[list[pa.ChunkedArray], np.ndarray]:
        """The columns, and each row's line number."""
        pieces = _pieces(text, begin, end)
        counts = in_threads(count_lines, pieces)
        counts[-1] += end > begin and text[end - 1 : end] != b"\n"
        limits.refuse_above(sum(counts), limits.MAX_ROWS, self.name, "rows")
        wanted = [n for n in range(self.width) if only is None or n in only]
        padded = f'{self.separator} "'.encode() in text[begin : begin + HEAD_BYTES]
        as_text = dict.fromkeys(wanted, pa.string())
        typed = {n: only[n] for n in wanted} if only else as_text
        regular = None if padded else self._with_arrow(pieces, counts, typed)
        if not (padded or regular or typed == as_text):
            regular = self._with_arrow(pieces, counts, as_text)
        table, numbers = regular or self._collect(self._records(text[begin:end]), wanted)
        found = dict(zip(wanted, table.columns, strict=True))
        blank = pa.chunked_array([pa.nulls(len(numbers))])
        return [found.get(n, blank) for n in range(self.width)], numbers

    def _with_arrow(
        self, pieces: list[memoryview], counts: list[int], wanted: ColumnTypes
    ) -> tuple[pa.Table, np.ndarray] | None:
        """None where rows and lines differ, as with a line break or an open quote in a cell."""
        ragged: list[tuple[int, list[str]]] = []

        firsts, count = list(accumulate(counts, initial=self.first_line)), sum(counts)
        try:
            tables = in_threads(
                lambda n: self._piece(pieces[n], firsts[n], wanted, ragged), range(len(pieces))
            )
        except pa.ArrowInvalid:
            return None
        table = pa.concat_tables(tables)
        if len(table) + len(ragged) != count:
            return None
        ragged.sort()
        numbers = np.arange(self.first_line, self.first_line + count, dtype=np.int32)
        if not ragged:
            return table, numbers
        if set(wanted.values()) != {pa.string()}:
            return None
        numbers = np.delete(numbers, [line - self.first_line for line, _ in ragged])
        others, their_numbers = self._collect(iter(ragged), list(wanted))
        if not len(others):
            return table, numbers
        numbers = np.concatenate([numbers, their_numbers])
        order = np.argsort(numbers, kind="stable")
        return pa.concat_tables([table, others]).take(order), numbers[order]

    def _piece(
        self,
        piece: memoryview,
        first: int,
        wanted: ColumnTypes,
        ragged: list[tuple[int, list[str]]],
    ) -> pa.Table:
        """The rows of the right length. The others join `ragged`, with their line numbers."""

        def set_aside(row: pyarrow.csv.InvalidRow) -> str:
            ragged.append((first + row.number - 1, _cells(row.text, self.separator)))
            return "skip"

        names = [str(n) for n in range(self.width)]
        return pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(piece)),
            # Arrow's own threads would not tell the numbers of ragged rows.
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=HEAD_BYTES),
            pyarrow.csv.ParseOptions(
                delimiter=self.separator, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types={names[n]: kind for n, kind in wanted.items()},
                include_columns=[names[n] for n in wanted],
                null_values=_USUAL_BLANKS,
                strings_can_be_null=True,
            ),
            pa.system_memory_pool(),  # which NumPy can reuse once the cells are parsed
        )

    def _records(self, body: bytes) -> Iterator[tuple[int, list[str]]]:
        lines = (line.decode() for line in io.BytesIO(body))
        lines = ("\n" if is_comment(line) else line for line in lines)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        line = self.first_line
        try:
            for row in reader:
                swallowed = (part for cell in row for part in cell.split("\n")[1:])
                if any(
                    kind_of(cell) in (DATE, NUMBER)
                    for part in swallowed
                    if len(cells := part.split(self.separator)) >= self.width
                    for cell in cells
                ):
                    raise _open_quote(self.name, line)
                yield line, row
                line = self.first_line + reader.line_num
        except csv.Error:
            raise _open_quote(self.name, line) from None

    def _collect(
        self, records: Iterator[tuple[int, list[str]]], wanted: list[int]
    ) -> tuple[pa.Table, np.ndarray]:
        """Pad short rows. Set aside those with cells to spare, whose columns may have slipped."""
        numbers: list[int] = []
        cells: list[list[str | None]] = [[] for _ in wanted]
        for line, row in records:
            if not any(row) or is_comment(row[0]):
                continue
            if any(cell.strip() for cell in row[self.width :]):
                self.overlong.append(line)
                continue
            if len(row) < self.width and holds_dated_readings(row):
                self.short.append(line)
            numbers.append(line)
            for column, n in zip(cells, wanted, strict=True):
                column.append(row[n] or None if n < len(row) else None)
        columns = {str(n): pa.array(c, pa.string()) for n, c in zip(wanted, cells, strict=True)}
        return pa.table(columns), np.array(numbers, np.int64)

    def report_overlong(self, kept: int) -> Finding:
        """A warning, or an error where such rows are common."""
        text = (
            f"{self.name} has {counted(len(self.overlong), 'row')} longer than its header, first "
            f"line {self.overlong[0]}. Put quotes around cells that hold the separator, or split "
            "the file where its columns change."
        )
        if len(self.overlong) > max(kept / 10, 3):
            raise ReadError(text)
        return Finding("warning", "unreadable_rows", f"{text} Such rows were left out.")
