"""Read each file of a source, or only what is new in it since it was last read."""

import hashlib
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import ReadError
from ..findings import Finding
from . import limits
from .containers import read_file, unpack
from .delimited import HEAD_BYTES, count_lines
from .extract import Extract, extract, used_columns
from .header import NoData
from .source import Source
from .stamps import AmbiguousDates, DateHints, choose_order
from .table import ColumnTypes
from .tables import is_text, tables_in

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
    paths: Mapping[str, Path], source: Source, hints: DateHints, known: Mapping[str, ReadFile]
) -> list[ReadFile]:
    """Read the named files. Where one alone cannot tell day from month, the others do."""
    files: dict[str, ReadFile] = {}
    doubts: dict[str, AmbiguousDates] = {}
    for name, path in paths.items():
        try:
            files[name] = _read(name, path, source, hints, known.get(name))
        except AmbiguousDates as doubt:
            doubts[name] = doubt
    settled = {
        part.order for file in files.values() if not file.borrowed_order for part in file.extracts
    } - {""}
    for name, file in list(files.items()):
        if file.borrowed_order and settled != {file.borrowed_order}:
            try:
                files[name] = _read(name, paths[name], source, hints, None)
            except AmbiguousDates as doubt:
                doubts[name] = doubt
    if doubts:
        order = _common_order(settled, list(doubts.values()), hints)
        for name in doubts:
            file = _read(name, paths[name], source, replace(hints, order=order), None)
            files[name] = replace(file, borrowed_order=order, lines=0)
    return [files[name] for name in paths]


def _common_order(settled: set[str], doubts: list[AmbiguousDates], hints: DateHints) -> str:
    possible = [
        order for order in doubts[0].candidates if all(order in d.candidates for d in doubts)
    ]
    if len(settled) == 1 and settled <= set(possible):
        return settled.pop()
    together = {o: np.sort(np.concatenate([d.candidates[o] for d in doubts])) for o in possible}
    order = choose_order(together, hints.monthly) if together and not settled else None
    if order is None:
        raise doubts[0]
    return order


def _read(
    name: str, path: Path, source: Source, hints: DateHints, known: ReadFile | None
) -> ReadFile:
    content = read_file(path)
    hasher = hashlib.sha256(memoryview(content)[: known.size if known else 0])
    same_start = known is not None and hasher.hexdigest() == known.digest
    if known and same_start and len(content) == known.size:
        return replace(known, content_digest=known.digest)

    with ThreadPoolExecutor(1) as pool:  # hashing runs beside parsing
        pool.submit(hasher.update, memoryview(content)[known.size if known else 0 :])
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


def _extracts(name: str, content: bytes, source: Source, hints: DateHints) -> list[Extract]:
    large = len(content) > _LARGE_BYTES and is_text(content)
    only = _used_columns(name, content, source) if large else None
    try:
        tables = tables_in(name, content, source.sheet, source.encoding, source.value_columns, only)
        return [extract(table, source, hints) for table in tables]
    except NoData as lack:
        return [Extract(name, findings=[Finding("warning", "file_left_out", str(lack))])]
    except ReadError as error:
        # A logger's new file may hold no more than its header and part of a line.
        whole_lines = content[: content.rfind(b"\n") + 1]
        if not large and is_text(content) and 0 < len(whole_lines) < len(content):
            before = (
                []
                if isinstance(error, AmbiguousDates)
                else _extracts(name, whole_lines, source, hints)
            )
            if before and not len(before[0]):
                return before
        raise


def _used_columns(name: str, content: bytes, source: Source) -> ColumnTypes | None:
    try:
        top = content[: HEAD_BYTES // 4]
        return used_columns(
            tables_in(name, top, None, source.encoding, source.value_columns)[0], source
        )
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


def _continue(known: ReadFile, content: bytes, source: Source, hints: DateHints) -> Extract | None:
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
