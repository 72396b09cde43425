"""Write files so that a crash or a full disk leaves the old version whole."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .errors import SiteError, StorageError

PARTIAL_SUFFIX = ".partial"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path for a file or a new folder, which takes `path`'s name on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}{PARTIAL_SUFFIX}")
    try:
        yield temporary
        for file in temporary.rglob("*") if temporary.is_dir() else [temporary]:
            if file.is_file():
                with file.open("rb+") as handle:
                    os.fsync(handle.fileno())
        temporary.replace(path)
    finally:
        if temporary.is_dir():
            shutil.rmtree(temporary, ignore_errors=True)
        else:
            temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Replace a file with UTF-8 text."""
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode())


def write_json(path: Path, content: Any) -> None:
    """Replace a file with JSON."""
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    """Read a stored JSON file."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise StorageError(f"Cannot read {path}: {error}. Restore it from a backup.") from None


def require_format(found: Any, known: int, what: str) -> None:
    """Refuse something stored in a newer format than this release knows."""
    if not isinstance(found, int) or found > known:
        raise StorageError(
            f"{what} has format version {found}, and this release of Fahsai reads up to version "
            f"{known}. Upgrade Fahsai."
        )


def require_folder(out: Path | None) -> None:
    """Refuse a place for results that cannot hold any."""
    if out and (file := next(filter(Path.is_file, (out, *out.parents)), None)):
        raise SiteError(f"--out: {file} is a file. Give a folder.")
