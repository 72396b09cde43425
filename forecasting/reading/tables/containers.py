"""Find a source's files, and unpack those that are archives."""

import bz2
import glob
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from ...base.errors import ReadError, did_you_mean
from ..text import limits

_ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)
_NOT_DATA = re.compile(r"^(\.|~\$|readme|licen[cs]e)|\.(pdf|png|jpe?g|md|ya?ml|ini|db)$", re.I)
_MAX_NESTING = 3


def find_files(folder: Path, pattern: str) -> list[Path]:
    """The files that a path, a folder or a glob names, without hidden and lock files."""
    try:
        path = folder / Path(pattern.replace("\\", "/")).expanduser()
        if path.is_file():
            return [path]
        if path.is_dir():
            matches = list(path.iterdir())
        else:
            relative = str(Path(pattern.replace("\\", "/")).expanduser())
            found = glob.glob(relative, root_dir=folder, recursive=True)  # noqa: PTH207
            matches = [folder / name for name in found]
        files = sorted(f for f in matches if not _NOT_DATA.search(f.name) and f.is_file())
        beside = (
            [f.name for f in path.parent.iterdir()] if not files and path.parent.is_dir() else []
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise ReadError(f"Cannot look for {pattern!r}: {error}. Correct the path.") from None
    if not files:
        hint = did_you_mean(path.name, beside)
        raise ReadError(
            f"No file matches {pattern!r} in {folder}. Correct the source's path, which is "
            f"relative to the site file.{f' {hint}' if hint.startswith('Did') else ''}"
        )
    limits.refuse_above(len(files), limits.MAX_FILES, pattern, "files")
    return files


def read_file(path: Path) -> bytes:
    """A file's content, read once so that a logger's next write cannot change it midway."""
    try:
        limits.refuse_above(path.stat().st_size, limits.MAX_BYTES, path.name, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise ReadError(
            f"Cannot open {path}: {error.strerror}. Check the path and who may read it."
        ) from None


def is_workbook(content: bytes) -> bool:
    """Whether unpacked content is a spreadsheet: a zip left whole, or an OLE file."""
    return content.startswith((_ZIP, b"\xd0\xcf\x11\xe0"))


def unpack(name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
    """The name and content of each data file inside; a plain file is its own only member."""
    total = 0
    for count, member in enumerate(_members(name, content, _MAX_NESTING), 1):
        total += len(member[1])
        limits.refuse_above(total, limits.MAX_BYTES, name, "bytes when unpacked")
        limits.refuse_above(count, limits.MAX_FILES, name, "files")
        yield member


def _members(name: str, content: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
    stream = next((kind for magic, kind in _STREAMS.items() if content.startswith(magic)), None)
    if depth < 0:
        raise ReadError(f"{name} is an archive within archives. Unpack it first.")
    try:
        if stream:
            yield from _members(name, _inflate(name, stream, content), depth - 1)
        elif content.startswith(_ZIP):
            yield from _zip_members(name, content, depth)
        else:
            yield name, content
    except (*_DAMAGED, zipfile.BadZipFile) as error:
        raise ReadError(
            f"{name} is damaged, incomplete or locked with a password ({error}). Export it again."
        ) from None


def _inflate(name: str, stream: Any, content: bytes) -> bytes:
    # Deflate rarely packs data a hundredfold; measure such a stream before holding it in memory.
    with stream.open(io.BytesIO(content)) as packed:
        inflated = packed.read(min(100 * len(content), limits.MAX_BYTES))
        size = len(inflated)
        while block := packed.read(2**22):
            size += len(block)
            limits.refuse_above(size, limits.MAX_BYTES, name, "bytes when unpacked")
    return inflated if size == len(inflated) else stream.decompress(content)


def _zip_members(name: str, content: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = archive.infolist()
        size = sum(entry.file_size for entry in entries)
        limits.refuse_above(size, limits.MAX_BYTES, name, "bytes when unpacked")
        if "xl/workbook.xml" in archive.namelist():
            _refuse_oversized_sheets(name, archive)
            yield name, content
            return
        for entry in sorted(entries, key=lambda entry: (entry.date_time, entry.filename)):
            if not entry.is_dir() and not _NOT_DATA.search(PurePosixPath(entry.filename).name):
                with archive.open(entry) as member:
                    inside = member.read(entry.file_size)
                yield from _members(f"{name}/{entry.filename}", inside, depth - 1)


def _refuse_oversized_sheets(name: str, workbook: zipfile.ZipFile) -> None:
    """A sheet is laid out whole, up to its furthest cell, so one distant cell could fill memory."""
    for part in workbook.namelist():
        if part.startswith("xl/worksheets/") and part.endswith(".xml"):
            xml = workbook.read(part)
            last_value = max(xml.rfind(b"v>"), xml.rfind(b"is>"), 0)
            place = re.match(rb' r="[A-Z]*(\d{1,9})', xml[xml.rfind(b' r="', 0, last_value) :][:30])
            rows = int(place[1]) if place else 0
            letters = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml))
            width = max((_column_number(column) for column in letters), default=26)
            limits.refuse_above(rows * width, limits.MAX_SHEET_CELLS, name, "cells in a sheet")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
