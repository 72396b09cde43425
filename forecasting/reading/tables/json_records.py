"""JSON and JSON Lines, as a table with a row for each record of the longest series in them."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from ...base.errors import ReadError
from ..text import limits
from ..text.cells import DATE, fold, kind_of
from .header import Heading, NoData
from .last_line import unfinished
from .table import Table

Record = dict[str, str | None]  # a nested key is written outer.inner

_BETWEEN = r"(?:[\s,]|(?:#|//|```)[^\n]*\n|```)*+"  # values: spaces, commas and lines of comment
_OPENING = re.compile(
    _BETWEEN.encode() + rb'(\[\s*)*(\{\s*("[^"\n]*"\s*:|\})|\[\s*(\]\s*$|\[\s*["\d]))'
)
_SPACE = re.compile(_BETWEEN)
_NUMERIC_TIME = re.compile(r"(19|20)\d\d[01]\d(\d\d){0,4}|1\d{9}(\d{3})*(\.\d+e0)?")
_UNITS = re.compile(r"(?:^|\.)(?:\w+_)?units\.(.+)")  # as in hourly_units.temperature_2m
_NAME_LISTS = ("columns", "fields", "headers", "header", "labels")


@dataclass(frozen=True)
class _Series:
    """Records that one part of a JSON object holds."""

    path: str
    records: list[Record]


def is_json(text: bytes) -> bool:
    """Whether text opens as a JSON object, or a list of objects or of lists."""
    return bool(_OPENING.match(text[: 2**16]))


def read_json(name: str, text: bytes, expected: Sequence[str] = ()) -> Table:
    """The records in UTF-8 JSON. Values around a series are repeated in each of its rows.

    `expected` are column names, which choose among several series.
    """
    try:
        documents, cut = _documents(name, text.decode())
        records = _records(documents, frozenset(map(fold, expected)))
    except RecursionError:
        raise ReadError(f"{name} is nested too deeply. Export a list of records.") from None
    keys = list(dict.fromkeys(key for record in records for key in record))
    if not keys:
        raise NoData(f"{name} has no records. Export it again with dates and readings.")
    limits.refuse_above(len(keys), limits.MAX_COLUMNS, name, "columns")
    limits.refuse_above(len(keys) * len(records), 4 * limits.MAX_SHEET_CELLS, name, "cells")
    noted = {key: match[1] for key in keys if (match := _UNITS.search(key))}
    units = {column: records[0].get(key) for key, column in noted.items()}
    keys = [key for key in keys if key not in noted]
    return Table(
        name,
        [_heading(key, units.get(key)) for key in keys],
        [pa.chunked_array([[record.get(key) for record in records]], pa.string()) for key in keys],
        np.arange(1, len(records) + 1),
        form="JSON Lines" if len(documents) > 1 else "JSON",
        findings=(unfinished(name),) if cut else (),
    )


def _heading(key: str, unit: str | None) -> Heading:
    return Heading(key, key, (key.rpartition(".")[2],), (unit,) if unit else ())


def _documents(name: str, text: str) -> tuple[list[Any], bool]:
    """The values that follow one another, and whether a last line is still being written."""
    # Numbers stay text. An exponent keeps a point from being taken for a thousands mark.
    decoder = json.JSONDecoder(
        parse_float=lambda number: number.lower() if "e" in number.lower() else f"{number}e0",
        parse_int=str,
        parse_constant=lambda _: None,
    )
    documents: list[Any] = []
    position = 0
    while (space := _SPACE.match(text, position)) and space.end() < len(text):
        try:
            document, position = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            if documents and "\n" not in text[space.end() :]:
                return documents, True
            raise ReadError(
                f"{name}, line {error.lineno}, character {error.colno}: this is not valid JSON "
                f"({error.msg}). Correct it, or export the file again."
            ) from None
        documents.append(document)
    return documents, False


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _cell(value: Any) -> str | None:
    if isinstance(value, bool):
        return str(value).lower()
    return value if value is None or value.isascii() else _valid(value)


def _valid(text: str) -> str:
    """JSON can escape half of a character, which UTF-8 cannot hold."""
    return text.encode(errors="replace").decode()


def _is_time(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_NUMERIC_TIME.fullmatch(cell) or kind_of(cell) == DATE)


def _is_keyed_by_time(node: Any) -> bool:
    return isinstance(node, dict) and bool(node) and all(map(_is_time, islice(node, 3)))


def _records(node: Any, expected: frozenset[str], names: Sequence[str] = ()) -> list[Record]:
    """The rows in any JSON value. `names` are for the cells of rows that are lists."""
    if _is_keyed_by_time(node):
        return [
            {"time": _valid(time), **record}
            for time, value in node.items()
            for record in _records(value, expected)
        ]
    if isinstance(node, dict):
        return _records_of_object(node, expected)
    if not isinstance(node, list):
        return [{"value": _cell(node)}]
    if node and not any(map(_is_nested, node)):
        names = names if len(names) == len(node) else [f"column {n + 1}" for n in range(len(node))]
        return [dict(zip(names, map(_cell, node), strict=True))]
    return [
        record for item in node if _is_nested(item) for record in _records(item, expected, names)
    ]


def _leaves(node: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that is no plain object, with its dotted key."""
    for key, value in node.items():
        if isinstance(value, dict) and not _is_keyed_by_time(value):
            yield from _leaves(value, f"{prefix}{_valid(key)}.")
        else:
            yield f"{prefix}{_valid(key)}", value


def _records_of_object(node: Mapping[str, Any], expected: frozenset[str]) -> list[Record]:
    leaves = dict(_leaves(node))
    around = {key: _cell(value) for key, value in leaves.items() if not _is_nested(value)}
    if len(around) == len(leaves):
        return [around]
    lists = {
        key: list(map(_cell, value))
        for key, value in leaves.items()
        if isinstance(value, list) and not any(map(_is_nested, value))
    }
    names = next((v for k, v in lists.items() if k.rpartition(".")[2] in _NAME_LISTS), [])
    others = {k: v for k, v in leaves.items() if k not in around and k not in lists}
    found = [*_parallel_lists(lists), *_nested_series(others, expected, list(map(str, names)))]
    if not (found := [series for series in found if series.records]):
        numbered = {
            f"{k} {n}": cell for k, cells in lists.items() for n, cell in enumerate(cells, 1)
        }
        return [around | numbered]

    def rank(series: _Series) -> tuple[bool, bool, int]:
        first = series.records[0]
        has_expected = bool(expected & set(map(fold, first)))
        return any(map(_is_time, first.values())), has_expected, len(series.records)

    best = max(_alike_together(found), key=rank)
    index = lists.get("index", ())
    if len(index) == len(best.records) and "index" not in best.records[0]:  # pandas' "split"
        best = replace(best, records=[{"index": i} | r for i, r in zip(index, best.records)])  # noqa: B905
    outer = {f"outer.{k}" if k in best.records[0] else k: v for k, v in around.items()}
    return [record | {k: v for k, v in outer.items() if k not in record} for record in best.records]


def _parallel_lists(lists: Mapping[str, list[str | None]]) -> Iterator[_Series]:
    """A list of times with the lists of the same length beside it, or else anywhere."""
    for key, times in lists.items():
        if not times or not _is_time(times[0]):
            continue
        parent = key[: key.rfind(".") + 1]
        alike = {k: cells for k, cells in lists.items() if len(cells) == len(times)}
        beside = {k.removeprefix(parent): v for k, v in alike.items() if k.startswith(parent)}
        if len(columns := beside if len(beside) > 1 else alike) > 1:
            rows = zip(*columns.values(), strict=True)
            yield _Series(parent, [dict(zip(columns, row, strict=True)) for row in rows])


def _nested_series(
    nested: Mapping[str, Any], expected: frozenset[str], names: Sequence[str]
) -> Iterator[_Series]:
    """Each list of records; and objects from time to value, as columns of one series."""
    by_parent: dict[str, dict[str, Record]] = {}
    for key, value in nested.items():
        if isinstance(value, list) or any(map(_is_nested, value.values())):
            yield _Series(key, _records(value, expected, names))
            continue
        parent, _, column = key.rpartition(".")
        rows = by_parent.setdefault(parent, {})
        for time, cell in value.items():
            rows.setdefault(time, {"time": _valid(time)})[column] = _cell(cell)
    yield from (_Series(parent, list(rows.values())) for parent, rows in by_parent.items())


def _alike_together(found: Sequence[_Series]) -> Iterator[_Series]:
    """Series with the same keys become one, in which the column `series` tells them apart."""
    alike: dict[frozenset[str], dict[str, _Series]] = {}
    for series in found:
        alike.setdefault(frozenset(series.records[0]), {})[series.path] = series
    for group in alike.values():
        if len(group) == 1:
            yield from group.values()
        else:
            rows = [{"series": k.rstrip(".")} | r for k, one in group.items() for r in one.records]
            yield _Series("", rows)
