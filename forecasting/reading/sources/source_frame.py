"""Turn a DataFrame and a source's keys into sources, and read those."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import ValidationError

from ...base.errors import ReadError, SiteError
from ...base.findings import Finding
from ...base.settings import explain
from ...site.source import EACH_FILE, FrameSource, can_name_variable
from ...site.variables import KNOWN
from ..tables.header import Heading
from ..tables.table import SAMPLE_ROWS, Table
from ..times.stamps import DateHints
from ..times.time_columns import find_time_columns
from .extract import Extract, extract
from .tidy import CURTAILED, KNOWN_AT

_ISSUE_TIME, _FORECAST = "issue_time", "_forecast"


def frame_sources(
    title: str, data: pd.DataFrame, given: Mapping[str, Any]
) -> tuple[list[FrameSource], list[Finding]]:
    """The sources that read a DataFrame, and what was assumed about its columns.

    Args:
        title: What messages call it.
        data: It is not changed.
        given: A source's keys. Without `columns`, the columns have their variables' names.
    """
    rows, keys = _with_index(title, data, {k: v for k, v in given.items() if v is not None})
    if _has_intervals(rows) and "time" not in keys:
        keys.setdefault("label", "start")
    if "label" not in keys:
        raise SiteError(
            f"label: say what the times of {title} mark: the 'start' or the 'end' of an interval, "
            "or an 'instant'. A wrong choice shifts every reading, so there is no default."
        )
    if keys.get("sum_over") == EACH_FILE:
        raise SiteError(f"sum_over: {title} has no files. Name its column of devices.")
    findings: list[Finding] = []
    if "columns" not in keys:
        keys, findings = _with_own_names(title, rows, keys)
    if keys.get("forecasts") and _ISSUE_TIME in rows:
        keys.setdefault("issue_time", _ISSUE_TIME)
    return list(_parts(_checked(keys).holding(title, rows))), findings


def _checked(keys: Mapping[str, Any]) -> FrameSource:
    try:
        return FrameSource.model_validate(dict(keys))
    except ValidationError as error:
        raise SiteError(explain(error)) from None


def _has_intervals(rows: pd.DataFrame) -> bool:
    return "start" in rows and "end" in rows


def _with_index(
    title: str, data: pd.DataFrame, keys: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The rows with their index as columns, and the keys with what an index of times implies."""
    rows, index = data.rename(columns=str), data.index
    if data.empty:
        raise ReadError(f"{title} is empty. Give it rows with times and readings.")
    if data.columns.nlevels > 1 or rows.columns.has_duplicates:
        raise ReadError(f"{title}: each column needs one name of its own. Rename the columns.")
    if isinstance(index, pd.PeriodIndex):
        index, keys = index.start_time.rename(index.name), keys | {"label": "start"}
    if isinstance(index, pd.IntervalIndex):
        return rows.assign(start=index.left, end=index.right).reset_index(drop=True), keys
    for level in map(index.get_level_values, range(index.nlevels)):
        if level.name is None and pd.api.types.is_numeric_dtype(level):  # the rows' numbers
            continue
        name = "index" if level.name is None else str(level.name)
        if name in rows and not rows[name].array.equals(level.array):
            name += " (index)"
        rows[name] = level.array
        timed = isinstance(index, pd.DatetimeIndex) and not _has_intervals(rows)
        if timed and name not in (_ISSUE_TIME, keys.get("issue_time")):
            keys = {"time": name} | keys
    return rows.reset_index(drop=True), keys


def _with_own_names(
    title: str, rows: pd.DataFrame, keys: dict[str, Any]
) -> tuple[dict[str, Any], list[Finding]]:
    """The keys with `columns` and `forecasts`, from the columns that no key names."""
    if CURTAILED in rows:
        keys = {"curtailed": CURTAILED} | keys
    if not isinstance(mapped := keys.get("forecasts", {}), dict):
        raise SiteError("forecasts: give a dict, as in {VARIABLE: YOUR COLUMN}.")
    uses = [keys.get(key) for key in ("time", "issue_time", "where", "sum_over", "curtailed")]
    named = {"start", "end", _ISSUE_TIME, KNOWN_AT}
    for use in (*uses, *mapped.values()):
        named.update(map(str, use if isinstance(use, list | tuple | dict) else [use]))
    if "time" not in keys:  # it may be a column of numbers, such as Unix times
        known = [n for n, name in enumerate(rows) if name.removesuffix(_FORECAST) in KNOWN]
        time = find_time_columns(_table(title, rows.head(SAMPLE_ROWS)), known)
        named.update(rows.columns[[*time.start, *time.end]])
    free = [name for name in rows if name not in named]
    numbers = [n for n in free if n.removesuffix(_FORECAST) in KNOWN or rows[n].dtype.kind in "fiu"]
    read = [name for name in numbers if can_name_variable(name.removesuffix(_FORECAST))]
    columns = {name: name for name in read if not name.endswith(_FORECAST)}
    forecasts = {name.removesuffix(_FORECAST): name for name in read if name not in columns}
    remedy = "To say what a column holds, give columns={VARIABLE: YOUR COLUMN}."
    if not read and not mapped:
        raise SiteError(f"No column of {title} has the name of a variable, such as power. {remedy}")
    findings = []
    if left_out := ", ".join(repr(name) for name in numbers if name not in read):
        text = f"{title}: left out {left_out}, which cannot name a variable. {remedy}"
        findings.append(Finding("warning", "variable_name", text))
    if extra := ", ".join(repr(n) for n in read if n.removesuffix(_FORECAST) not in KNOWN):
        text = f"{title}: read {extra} as extra inputs, without conversion or checks. {remedy}"
        findings.append(Finding("info", "variable_name", text))
    return keys | {"columns": columns, "forecasts": forecasts | mapped}, findings


def _parts(whole: FrameSource) -> Iterator[FrameSource]:
    """Split a source whose variables have rows of their own, as in the table of `fahsai read`.

    There each variable has its own intervals, and only forecast runs have an issue time.
    """
    rows, measured, ahead = whole.rows, whole.columns, whole.forecasts
    if absent := [name for name in whole.issue_time or () if name not in rows]:
        raise SiteError(f"issue_time: {whole.title} has no column {absent[0]!r}.")
    if _has_intervals(rows) and not whole.time and set(whole.named_columns) <= set(rows):
        for variable, names in measured.items():
            yield _part(whole, _filled(rows, names), columns={variable: names})
        for variable, names in ahead.items():
            own = _filled(rows, names)
            issued = own[whole.issue_time or []].notna().any(axis=1)
            for is_run, some in own.groupby(issued):
                times = whole.issue_time if is_run else None
                yield _part(whole, some, forecasts={variable: names}, issue_time=times)
    elif measured and whole.issue_time:
        yield _part(whole, rows, columns=measured)
        yield _part(whole, rows, forecasts=ahead, issue_time=whole.issue_time)
    else:
        yield whole


def _filled(rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The rows with a value. Where there is none, all, so that the reader says so."""
    filled = rows.dropna(subset=names, how="all")
    return filled if len(filled) else rows


def _part(whole: FrameSource, rows: pd.DataFrame, **own: Any) -> FrameSource:
    keys = whole.model_dump(exclude={"columns", "forecasts", "issue_time"}) | own
    variables = own.get("columns") or own["forecasts"]
    for key in ("units", "counter", "scale"):
        keys[key] = {name: value for name, value in keys[key].items() if name in variables}
    if not own.get("issue_time"):
        rows = rows.drop(columns=whole.issue_time or [])
        keys["delay"] = whole.delay if "columns" in own else None
    if "columns" not in own:
        keys["curtailed"] = None
    return _checked(keys).holding(whole.title, rows)


def read_frame(source: FrameSource, hints: DateHints) -> Extract:
    """A column `known_at` has the time at which a reading became known, where that is unusual."""
    rows = source.rows.drop(columns=KNOWN_AT, errors="ignore")
    found = extract(_table(source.title, rows), source, hints)
    if "end" not in found.arrays or not source.columns:
        return found
    start, end = found.arrays["stamp"], found.arrays["end"]
    known = start + (end - start) // 2 if source.label == "instant" else end
    if KNOWN_AT in source.rows and len(stated := source.rows.dropna(subset=KNOWN_AT)):
        table = _table(source.title, stated)
        starts, times = (
            extract(table, source.model_copy(update={"time": [name]}), hints).arrays["stamp"]
            for name in ("start", KNOWN_AT)
        )
        if len(starts) != len(times):
            raise ReadError(f"{source.title}: {KNOWN_AT} must hold a time or nothing in each row.")
        latest = pd.Series(times).groupby(starts).max()
        known = np.where(np.isin(start, starts), latest.reindex(start, fill_value=0), known)
    return replace(found, arrays={**found.arrays, "known": known})


def _table(title: str, rows: pd.DataFrame) -> Table:
    headings = [Heading(name, name) for name in rows]
    columns = [_cells(rows[name]) for name in rows]
    return Table(title, headings, columns, rows.index.to_numpy() + 1, form="DataFrame")


def _cells(column: pd.Series) -> pa.ChunkedArray:
    """Numbers and times as they are, and all else as text."""
    if column.dtype.kind not in "fiubM":
        return pa.chunked_array([column.astype("str")]).cast(pa.string())
    return pa.chunked_array([column])
