"""Read each file of a source, or only what is new in it since it was last read."""

import hashlib
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import ReadError
from ...base.findings import Finding
from ...site.source import FileSource
from ..tables.containers import read_file, unpack
from ..tables.delimited import HEAD_BYTES, count_lines
from ..tables.header import NoData
from ..tables.opening import is_text, tables_in
from ..tables.table import ColumnTypes, Table
from ..text import limits
from ..text.dates import DAY
from ..times.numbered import PERIODS_A_DAY, UnclearPeriods
from ..times.stamps import AmbiguousDates, DateHints, choose_order
from .extract import Extract, extract, used_columns

_LARGE_BYTES = 2 * HEAD_BYTES  # from which it pays to spare columns, and to read only new lines
_OVERLAP_BYTES = 2**17  # of known lines, as context for new ones


@dataclass(frozen=True)
class ReadFile:
    """What one file gave, and how to recognise it again."""

    name: str
    digest: str  # of its first `size` bytes, which the extracts cover
    size: int
    extracts: Sequence[Extract]
    lines: int = 0  # line breaks in those bytes, where new lines can be read on their own
    borrowed_order: str = ""  # the order of day and month, where other files had to settle it
    parsed_bytes: int = 0  # in this reading; the rest was known
    content_digest: str = ""  # of the whole file


def read_files(
    paths: Mapping[str, Path], source: FileSource, hints: DateHints, known: Mapping[str, ReadFile]
) -> list[ReadFile]:
    """Read the named files. What one alone cannot tell about its dates, the others do."""
    hints = replace(hints, among_files=len(paths) > 1)
    unclear: dict[str, UnclearPeriods] = {}

    def read(name: str, known: ReadFile | None = None, **known_of_dates: Any) -> ReadFile:
        try:
            return _read(name, paths[name], source, replace(hints, **known_of_dates), known)
        except UnclearPeriods as error:
            if "periods" in known_of_dates:
                raise
            unclear[name] = error  # read for now with any length, to learn its date
            return read(name, **known_of_dates, periods=max(PERIODS_A_DAY))

    files = _in_one_order(list(paths), read, known, hints.monthly)
    for name, periods in _part_days(files, unclear).items():
        order = files[name].borrowed_order
        file = read(name, order=order or hints.order, periods=periods)
        files[name] = replace(file, borrowed_order=order, lines=0)
    return [files[name] for name in paths]


def _in_one_order(
    names: list[str], read: Callable[..., ReadFile], known: Mapping[str, ReadFile], monthly: bool
) -> dict[str, ReadFile]:
    """Files that cannot tell day from month take the order of those that can."""
    files: dict[str, ReadFile] = {}
    ambiguous: dict[str, AmbiguousDates] = {}
    for name in names:
        try:
            files[name] = read(name, known.get(name))
        except AmbiguousDates as error:
            ambiguous[name] = error
    settled = {
        part.order for file in files.values() if not file.borrowed_order for part in file.extracts
    } - {""}
    for name, file in list(files.items()):
        if file.borrowed_order and settled != {file.borrowed_order}:
            try:
                files[name] = read(name)
            except AmbiguousDates as error:
                ambiguous[name] = error
    if ambiguous:
        order = _common_order(settled, list(ambiguous.values()), monthly)
        for name in ambiguous:
            files[name] = replace(read(name, order=order), borrowed_order=order, lines=0)
    return files


def _common_order(settled: set[str], ambiguous: list[AmbiguousDates], monthly: bool) -> str:
    possible = [
        order for order in ambiguous[0].candidates if all(order in d.candidates for d in ambiguous)
    ]
    if len(settled) == 1 and settled <= set(possible):
        return settled.pop()
    together = {o: np.sort(np.concatenate([d.candidates[o] for d in ambiguous])) for o in possible}
    order = (
        choose_order(together, monthly, ambiguous[0].usual) if together and not settled else None
    )
    if order is None:
        raise ambiguous[0]
    return order


def _part_days(
    files: Mapping[str, ReadFile], unclear: Mapping[str, UnclearPeriods]
) -> dict[str, int]:
    """The periods in a day, for files that hold part of one: by noon, 48 look like 24."""
    parts = [(name, p) for name, file in files.items() for p in file.extracts if p.periods and p]
    parts.sort(key=lambda named: named[1].arrays["stamp"].min())
    clear = [n for n, (name, _) in enumerate(parts) if name not in unclear]
    if unclear and not clear:
        raise next(iter(unclear.values()))
    found = {}
    for n, (name, part) in enumerate(parts):
        before, after = clear[: bisect_left(clear, n)][-1:], clear[bisect_right(clear, n) :][:1]
        around = [parts[k][1].periods for k in before + after]
        short = before and min(around) > part.periods and np.ptp(part.arrays["stamp"]) < DAY
        if name in unclear or short:
            found[name] = around[0]
    return found


def _read(
    name: str, path: Path, source: FileSource, hints: DateHints, known: ReadFile | None
) -> ReadFile:
    content = read_file(path)
    hasher = hashlib.sha256(memoryview(content)[: known.size if known else 0])
    same_start = known is not None and hasher.hexdigest() == known.digest
    if known and same_start and len(content) == known.size:
        return replace(known, content_digest=known.digest)

    with ThreadPoolExecutor(1) as pool:
        unhashed = memoryview(content)[known.size if known else 0 :]
        if len(unhashed) > _LARGE_BYTES:  # hashing runs beside parsing
            pool.submit(hasher.update, unhashed)
        else:
            hasher.update(unhashed)
        continued = _continue(known, content, source, hints) if known and same_start else None
        if known and continued is not None:
            extracts = [continued]
            parsed = len(content) - known.size
            lines = known.lines + content.count(b"\n", known.size)
        else:
            members = unpack(name, content)
            extracts = [part for member in members for part in _extracts(*member, source, hints)]
            parsed = len(content)
            lines = count_lines(content) if _can_continue(name, content, extracts) else 0
    digest = hasher.hexdigest()
    file = ReadFile(name, digest, len(content), extracts, lines, "", parsed, digest)
    if lines and any(finding.topic == "last_line" for finding in extracts[0].findings):
        size = content.rfind(b"\n") + 1
        return replace(
            file, size=size, digest=hashlib.sha256(memoryview(content)[:size]).hexdigest()
        )
    return file


def _extracts(name: str, content: bytes, source: FileSource, hints: DateHints) -> list[Extract]:
    large = len(content) > _LARGE_BYTES and is_text(content)
    only = _used_columns(name, content, source) if large else None
    try:
        tables = _tables(name, content, source, only)
        return [extract(table, source, hints) for table in tables]
    except NoData as lack:
        return [Extract(name, findings=[Finding("warning", "file_left_out", str(lack))])]
    except ReadError as error:
        # A logger's new file may hold no more than its header and part of a line.
        whole_lines = content[: content.rfind(b"\n") + 1]
        is_cut = not large and is_text(content) and 0 < len(whole_lines) < len(content)
        if is_cut and not isinstance(error, AmbiguousDates | UnclearPeriods):
            with suppress(ReadError):
                if (before := _extracts(name, whole_lines, source, hints)) and not len(before[0]):
                    return before
        raise


def _tables(
    name: str, content: bytes, source: FileSource, only: ColumnTypes | None = None
) -> list[Table]:
    mentioned = [
        *source.named_columns,
        *(cell for cells in source.where.values() for cell in cells),
    ]
    expected = source.value_columns
    return tables_in(name, content, source.sheet, source.encoding, expected, only, mentioned)


def _used_columns(name: str, content: bytes, source: FileSource) -> ColumnTypes | None:
    try:
        top = content[: HEAD_BYTES // 4]
        return used_columns(_tables(name, top, source)[0], source)
    except ReadError:
        return None  # reading the whole file gives the better message


def _can_continue(name: str, content: bytes, extracts: list[Extract]) -> bool:
    """Whether it is a large text file in which a line break is the byte 10."""
    return (
        len(content) > _LARGE_BYTES
        and len(extracts) == 1
        and bool(extracts[0].encoding)
        and not extracts[0].encoding.startswith(("utf-16", "utf-32"))
        and next(unpack(name, content))[1] is content
    )


def _continue(
    known: ReadFile, content: bytes, source: FileSource, hints: DateHints
) -> Extract | None:
    """The known rows and the appended ones; None where only a full reading is safe."""
    at_line_break = content[known.size - 1] == 10 or content[known.size] in b"\r\n"
    if not known.lines or not at_line_break:
        return None
    earlier = known.extracts[0]
    head = content[: content.rfind(b"\n", 0, HEAD_BYTES // 4) + 1]
    resume = content.find(b"\n", known.size - _OVERLAP_BYTES) + 1
    left_out = known.lines - head.count(b"\n") - content.count(b"\n", resume, known.size)
    try:
        encoding = source.encoding or (earlier.encoding if not head.isascii() else None)
        table = tables_in(known.name, head + content[resume:], None, encoding)[0]
        table = replace(table, lines=table.lines + left_out)
        last_known = known.lines + (content[known.size - 1] != 10)
        new = extract(
            table, source, replace(hints, order=hints.order or earlier.order), earlier, last_known
        )
    except ReadError:
        return None
    alike = all(
        list(getattr(new, key)) == list(getattr(earlier, key))
        for key in ("arrays", "units", "decimals", "absent", "order")
    )
    if not alike:
        return None
    limits.refuse_above(len(earlier) + len(new), limits.MAX_ROWS, known.name, "rows")
    findings = [finding for finding in earlier.findings if finding.topic != "last_line"]
    topics = {finding.topic for finding in findings}
    return replace(
        earlier,
        arrays={key: np.concatenate([old, new.arrays[key]]) for key, old in earlier.arrays.items()},
        findings=findings + [finding for finding in new.findings if finding.topic not in topics],
    )
