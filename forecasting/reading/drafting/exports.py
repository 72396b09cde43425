"""The files given to `fahsai init`, grouped into sources."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from ..tables.opening import ALL_SHEETS, open_tables
from ..tables.table import Table
from ..times.stamps import DateHints
from .survey import Survey, survey


@dataclass(frozen=True)
class Export:
    """Files with the same columns, as one source."""

    path: str
    survey: Survey
    same_period: bool = False  # two of them have the same times, with different readings
    sheets: Sequence[str] = ()  # where several have these columns


def survey_files(
    files: Sequence[Path], folder: Path, sheet: str | None, encoding: str | None, hints: DateHints
) -> list[Export]:
    """Look at files. Those with equal headers share a glob, if one matches them and no others.

    The paths are relative to `folder`, where the site file will be.
    """
    alike: dict[tuple[str, ...], list[Path]] = {}
    looks: dict[tuple[str, ...], Survey] = {}
    same_period: set[tuple[str, ...]] = set()
    largest_first = sorted({f.absolute() for f in files}, key=lambda f: (-f.stat().st_size, f))
    headers, sheets = {}, {}
    for file in largest_first:
        tables = open_tables(file, sheet or ALL_SHEETS, encoding)
        table = max(tables, key=len)
        headers[file] = names = tuple(table.names)
        if not sheet and len(titles := [t.sheet for t in tables if t.names == table.names]) > 1:
            sheets[names] = titles
        if names in looks and _is_another_device(table, looks[names]):
            same_period.add(names)
        # Of daily files, take one whose dates settle the order of day and month.
        if names not in looks or looks[names].date_orders:
            looks[names] = survey(table, hints)
    for file in dict.fromkeys(file.absolute() for file in files):
        alike.setdefault(headers[file], []).append(file)
    return [
        Export(path, looks[names], names in same_period, sheets.get(names, ()))
        for names, group in alike.items()
        for path in _paths(group, folder)
    ]


def _is_another_device(table: Table, look: Survey) -> bool:
    if look.table.added_time is not None:
        return False
    rows = min(len(table), len(look.table), 2000)
    equal = [
        a[:rows].equals(b[:rows]) for a, b in zip(table.columns, look.table.columns, strict=True)
    ]
    return all(equal[n] for n in look.time.start) and not all(equal)


def _paths(files: list[Path], folder: Path) -> list[str]:
    def written(path: Path) -> str:
        try:
            return Path(
                os.path.relpath(path.parent.resolve(), folder.resolve()), path.name
            ).as_posix()
        except ValueError:  # on another drive
            return path.as_posix()

    names = [file.name for file in files]
    head = _shared_start(names).rstrip("0123456789-")
    tail = _shared_start([name[len(head) :][::-1] for name in names])[::-1].lstrip("0123456789-")
    pattern = f"{glob.escape(head)}*{glob.escape(tail)}"
    if len(files) > 1 and set(files[0].parent.glob(pattern)) == set(files):
        return [f"{glob.escape(written(files[0]).removesuffix(names[0]))}{pattern}"]
    return [written(file) for file in files]


def _shared_start(names: list[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in alike)
