"""The series of a site's two charts: its latest forecast, and past forecasts with the outcome."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from pydantic import BaseModel

from ..site import Site
from .cache import Signature, signature
from .state import SiteState

_DAY_SECONDS = 86400
_PAST_DAYS, _PAST_MONTHS = 7, 36
_LEAD_HOURS, _LEAD_MONTHS = (1, 3, 12, 24), (3, 12)
_BANDS = ("forecast", "q05", "q25", "q75", "q95")

_Values = Mapping[int, float | None]  # by the interval's start [s]


class Chart(BaseModel):
    """Series with one value for each interval."""

    times: list[float]  # each interval's middle [s since 1970]
    labels: list[str]  # each interval, in local time
    series: dict[str, list[float | None]]
    issue_time: float | None = None


class Charts(BaseModel):
    timezone: str
    monthly: bool
    unit: str
    forecast: Chart | None
    past: Chart | None
    past_note: str


@dataclass(frozen=True)
class _PastDay:
    """One day's stored forecasts, reduced to the newest that may be shown for each interval."""

    values: dict[str, dict[int, float]]
    replayed: dict[int, bool]


def lead_times(site: Site) -> dict[int, str]:
    """The lead times that past forecasts can be shown at, by their number of whole intervals."""
    if site.grid.monthly:
        leads = {months: f"{months} months" for months in _LEAD_MONTHS}
    else:
        spans = {hours: pd.Timedelta(hours=hours) for hours in _LEAD_HOURS}
        leads = {site.grid.count(span): f"{hours} h" for hours, span in spans.items()}
    reached = {n: f"at least {text} before" for n, text in leads.items() if n < site.horizon}
    return {0: "most recently", **reached}


def site_charts(state: SiteState, lead: int) -> Charts:
    """Both charts. The past one has each interval's newest forecast of at least `lead` before."""
    site, forecast, past, note = state.site, None, None, "No forecast has been issued yet."
    if state.issue_time:
        issue = int(state.issue_time.timestamp())
        forecast = _forecast_chart(state, issue)
        past, note = _past_chart(state, issue, lead)
    return Charts(
        timezone=site.timezone,
        monthly=site.grid.monthly,
        unit=state.unit,
        forecast=forecast,
        past=past,
        past_note=note,
    )


def _forecast_chart(state: SiteState, issue: int) -> Chart:
    rows, measured = state.forecast, _measured(state)
    starts = [int(row.start.timestamp()) for row in rows]
    end = int(rows[-1].end.timestamp())
    first = max(issue - max(_DAY_SECONDS, end - issue), min(measured, default=issue))
    series: dict[str, _Values] = {
        name: {start: getattr(row, name) for start, row in zip(starts, rows, strict=True)}
        for name in _BANDS
    }
    edges = [edge for edge in _edges(state.site, min(first, issue), issue) if edge < issue]
    return _chart(state, [*edges, *starts, end], {"measured": measured, **series}, issue)


def _past_chart(state: SiteState, issue: int, lead: int) -> tuple[Chart | None, str]:
    site = state.site
    length = int(site.grid.length.total_seconds())
    first = issue - (_PAST_MONTHS * length if site.grid.monthly else _PAST_DAYS * _DAY_SECONDS)
    oldest = f"{datetime.fromtimestamp(first - site.horizon * length, UTC):%Y-%m-%d}"
    series: dict[str, dict[int, float]] = {name: {} for name in _BANDS}
    replayed: dict[int, bool] = {}
    notes = []
    for path in sorted(state.folder.forecasts.glob("????-??-??.parquet")):
        if path.stem < oldest:
            continue
        try:
            day = _past_day(path, signature(path), lead, state.unit)
        except Exception:  # whatever the file holds, the other days can be shown
            notes.append(f"{path} cannot be read. Restore it from a backup, or move it away.")
            continue
        replayed |= day.replayed
        for name, values in day.values.items():
            series[name] |= values
    shown = [start for start in replayed if first <= start < issue]
    if not shown:
        return None, " ".join(notes) or "No interval has ended yet that has such a forecast."
    if count := sum(replayed[start] for start in shown):
        notes.append(
            f"{count:,} of these {len(shown):,} forecasts count as replayed: they were made "
            "after their interval had begun. Live scores leave them out."
        )
    edges = _edges(site, min(shown), issue)
    return _chart(state, edges, {"measured": _measured(state), **series}), " ".join(notes)


@lru_cache(maxsize=256)
def _past_day(path: Path, _version: Signature, lead: int, unit: str) -> _PastDay:
    with pq.ParquetFile(path) as file:
        dated = {"made_at"} & set(file.schema_arrow.names)  # older files do not have it
        table = file.read(["start", "step", "unit", *dated, *_BANDS], use_threads=False)
    starts = table["start"].to_numpy().astype("datetime64[s]").astype(np.int64)
    steps = table["step"].to_numpy()
    rows = np.flatnonzero((steps > lead) & (table["unit"].to_numpy() == unit))
    rows = rows[np.argsort(steps[rows], kind="stable")]
    distinct, shortest = np.unique(starts[rows], return_index=True)
    keys, rows = distinct.tolist(), rows[shortest]
    values = {
        name: dict(zip(keys, table[name].to_numpy()[rows].tolist(), strict=True)) for name in _BANDS
    }
    late = np.zeros(len(rows), bool)
    if dated:
        late = (table["made_at"].to_numpy() > table["start"].to_numpy())[rows]
    return _PastDay(values, dict(zip(keys, late.tolist(), strict=True)))


def _measured(state: SiteState) -> _Values:
    note = state.recent
    if not note or (note.unit, note.resolution) != (state.unit, state.site.resolution):
        return {}
    return note.readings()


def _edges(site: Site, first: int, last: int) -> list[int]:
    start, end = (pd.Timestamp(time, unit="s", tz="UTC") for time in (first, last))
    return site.grid.edges(start, end).as_unit("s").asi8.tolist()


def _chart(
    state: SiteState, edges: list[int], series: Mapping[str, _Values], issue: int | None = None
) -> Chart:
    local = pairwise(datetime.fromtimestamp(edge, state.zone) for edge in edges)
    return Chart(
        times=[(start + end) / 2 for start, end in pairwise(edges)],
        labels=[_label(start, end, state.site.grid.monthly) for start, end in local],
        series={name: [values.get(edge) for edge in edges[:-1]] for name, values in series.items()},
        issue_time=issue,
    )


def _label(start: datetime, end: datetime, monthly: bool) -> str:
    if monthly:
        return f"{start:%B %Y}"
    earlier_zone = f" {start:%Z}" if start.utcoffset() != end.utcoffset() else ""
    return f"{start:%a %d %b, %H:%M}{earlier_zone} to {end:%H:%M %Z}"
