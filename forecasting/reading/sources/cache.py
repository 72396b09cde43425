"""Keep what a source's files gave, so that the next reading parses only what changed.

An entry is one Parquet file per source. It is an optimisation and no stored format: one that is
damaged, unwritable or from other code is ignored, and every file is recognised by its content.
"""

import hashlib
import json
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...base.files import replacing
from ...base.findings import Finding
from ...site.source import Source
from ..times.stamps import DateHints
from .extract import Extract
from .source_files import ReadFile

# Writing an entry costs more than parsing this much again.
_WORTH_BYTES, _WORTH_FILES = 2**20, 20
_FAILURES = (OSError, ValueError, KeyError, TypeError, pa.ArrowException)


def _digest(text: str | bytes) -> str:
    return hashlib.sha256(text.encode() if isinstance(text, str) else text).hexdigest()[:20]


@cache
def _code_digest() -> str:
    reading = Path(__file__).parents[1]
    files = [
        *sorted(reading.rglob("*.py")),
        *sorted((reading.parent / "site").glob("*.py")),
        reading.parent / "base" / "units.py",
    ]
    return _digest(b"".join(file.read_bytes() for file in files if file.is_file()))


def entry_path(folder: Path, site_name: str, source: Source, hints: DateHints) -> Path:
    """Where a source's entry is; any change to the source or to the reader gives a new place."""
    key = _digest(f"{_code_digest()} {source.model_dump_json()} {hints}")
    return folder / f"{_digest(site_name)}-{key}.parquet"


def remove_others(folder: Path, site_name: str, current: Collection[Path]) -> None:
    """Delete a site's entries for sources that it no longer has."""
    with suppress(OSError):
        for path in set(folder.glob(f"{_digest(site_name)}-*.parquet")) - set(current):
            path.unlink(missing_ok=True)


def load(path: Path) -> dict[str, ReadFile]:
    """The files in an entry by name; none if it is absent or damaged."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            table = file.read(use_threads=False)
        about = table.schema.metadata
        if _digest(about[b"files"]).encode() != about[b"digest"]:
            return {}
        arrays = {name: table[name].to_numpy() for name in table.column_names}
        files, row = {}, 0
        for file in json.loads(about[b"files"]):
            extracts = []
            for part in file["extracts"]:
                rows = part.pop("rows")
                part["arrays"] = {name: arrays[name][row : row + rows] for name in part["arrays"]}
                part["findings"] = [Finding(**finding) for finding in part["findings"]]
                extracts.append(Extract(**part))
                row += rows
            files[file["name"]] = ReadFile(**file | {"extracts": extracts})
        return files if row == len(table) else {}
    except _FAILURES:
        return {}


def store(path: Path, files: Sequence[ReadFile], known: Collection[str]) -> None:
    """Write an entry, if enough has changed since the one that held the `known` files."""
    parsed = [file.parsed_bytes for file in files if file.parsed_bytes]
    gone = set(known) - {file.name for file in files}
    text_only = all(part.encoding for file in files if file.parsed_bytes for part in file.extracts)
    if text_only and sum(parsed) < _WORTH_BYTES and len(parsed) + len(gone) < _WORTH_FILES:
        return
    parts = [part for file in files for part in file.extracts if part.arrays]
    kinds = {name: array.dtype for part in parts for name, array in part.arrays.items()}
    columns = {
        name: pa.chunked_array([p.arrays.get(name, np.zeros(len(p), kind)) for p in parts])
        for name, kind in kinds.items()
    }
    described = json.dumps([_describe(file) for file in files])
    table = pa.table(columns, metadata={"files": described, "digest": _digest(described)})
    with suppress(*_FAILURES), replacing(path) as temporary:
        pq.write_table(
            table,
            temporary,
            row_group_size=max(len(table), 1),
            use_dictionary=False,
            write_statistics=False,
            compression="lz4",
            write_page_checksum=True,
        )


def _describe(file: ReadFile) -> dict[str, Any]:
    extracts = [
        asdict(replace(part, arrays={})) | {"arrays": list(part.arrays), "rows": len(part)}
        for part in file.extracts
    ]
    return asdict(replace(file, extracts=(), parsed_bytes=0)) | {"extracts": extracts}
