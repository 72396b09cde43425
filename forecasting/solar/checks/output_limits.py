"""Limits on a plant's output: those in the site file, and those that its readings show.

An export limit and an inverter that clips look alike: readings pile up at one level, and none
lies above it. Sunlight alone does not do that. Around a clear noon, the top 2 % of the range
holds about as many readings as the 6 % below it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows
from ...base.findings import Finding
from ...base.grid import local_midnights, parse_time
from ...data.history import History
from ..physics.limits import FLAG_LOOKBACK, full_scale

_SEARCHED_DAYS = 28
LOOKBACK = pd.Timedelta(days=_SEARCHED_DAYS + 2) + FLAG_LOOKBACK

# Shares of the highest output in the days searched.
_AT_LIMIT, _JUST_BELOW = 0.98, 0.92
_PILE_UP = 2.0  # how many times more rows lie at the limit than just below it
_LEAST_DAYS, _LEAST_ROWS, _LEAST_TIME = 3, 6, pd.Timedelta(hours=5)
_ROWS_AT_NOON = 2  # long intervals on either side of a clear noon are equal without a limit
_LOWEST_LIMIT = 0.1  # of the capacity
_EXCEEDED = 1.02  # output this far above a limit ends it
_SAME_LIMIT = 0.05


@dataclass(frozen=True)
class FoundLimit:
    """A level that the output has reached often, and not passed, since some row."""

    power: float  # in the site's unit
    since: int


def declared_limit(history: History) -> Floats:
    """The site file's `limit` for each row, ahead too; infinite where there is none."""
    site, limit = history.site, np.full(len(history.edges) - 1, np.inf)
    dated = [
        (parse_time(e.start, site.timezone, "limit") if e.start else None, e) for e in site.limit
    ]
    for start, entry in sorted(dated, key=lambda pair: pair[0].value if pair[0] else -np.inf):
        limit[history.row_at(start) if start else 0 :] = entry.value(site.unit)
    return limit


def found_limit(history: History, issues: Rows) -> Floats:
    """For each issue row, the limit that the arrived readings show; infinite without one.

    A limit is looked for at each local midnight, and ends as soon as a reading exceeds it.
    """
    limits = np.full(len(issues), np.inf)
    if history.site.target != "power":
        return limits
    values, arrived = history.values("power"), history.arrived(issues)
    midnights = local_midnights(history.edges[arrived], history.site.timezone)
    stops = np.searchsorted(history.edges.asi8, midnights.asi8)
    for stop in np.unique(stops):
        if found := _limit_before(history, int(stop)):
            own = np.flatnonzero(stops == stop)
            today = np.fmax.accumulate(np.r_[0.0, values[stop : arrived[own].max()]])
            holds = today[arrived[own] - stop] <= _EXCEEDED * found.power
            limits[own[holds]] = found.power
    return limits


def limit_findings(history: History) -> list[Finding]:
    """Report a limit that the site file lacks, and a declared one that the output exceeds."""
    site = history.site
    if site.target != "power" or not len(history):
        return []
    declared, findings = declared_limit(history)[: len(history)], []
    over = np.flatnonzero(history.truth() > (1 + _SAME_LIMIT) * declared)
    if len(over) >= _LEAST_ROWS:
        text = (
            f"Power is above the site file's `limit` in {len(over):,} intervals, last on "
            f"{_day(history, over[-1])}. Forecasts are capped at the limit, so correct its power "
            "or its date."
        )
        findings.append(Finding("warning", "limit_exceeded", text))
    found = _limit_before(history, len(history))
    if found and declared[-1] > (1 + _SAME_LIMIT) * found.power:
        power = f"{float(f'{found.power:.3g}'):g} {site.unit}"
        earlier = history.truth()[: found.since]
        higher = np.flatnonzero(earlier > (1 + _SAME_LIMIT) * found.power)
        if len(higher) >= _LEAST_ROWS:
            since = int(higher[-1]) + 1
            text = (
                f"Since {_day(history, since)}, power has often stayed at {power} and has not gone "
                "higher. This looks like an export limit or a lost inverter. Forecasts are capped "
                "there until the output exceeds it. If the limit is meant to stay, add "
                f"`limit: [{{from: {_day(history, since)}, power: {power}}}]` to the site file."
            )
            findings.append(Finding("warning", "output_limit", text, history.edges[since]))
        else:
            text = (
                f"Power often stays at {power} and does not go higher, as with an inverter that "
                "clips or an export limit. Forecasts are capped there until the output exceeds it."
            )
            findings.append(Finding("info", "output_limit", text))
    return findings


def _day(history: History, row: int) -> str:
    return f"{history.edges[row].tz_convert(history.site.timezone):%Y-%m-%d}"


def _limit_before(history: History, stop: int) -> FoundLimit | None:
    """The limit shown by the longest span of whole days before a row that shows one."""
    grid, values = history.site.grid, history.values("power")
    recent = np.nan_to_num(values[max(stop - _SEARCHED_DAYS * grid.per_day, 0) : stop])[::-1]
    days = np.pad(recent, (0, -len(recent) % grid.per_day)).reshape(-1, grid.per_day)
    highest = np.maximum.accumulate(days.max(axis=1))  # over the last 1, 2, 3, ... days
    least_rows = max(_LEAST_ROWS, grid.count(_LEAST_TIME))
    lowest = _LOWEST_LIMIT * full_scale(history.site, "power")
    for level in np.unique(highest[highest >= lowest])[::-1]:
        span = days[highest <= level]
        at_limit = span >= _AT_LIMIT * level
        just_below = (span >= _JUST_BELOW * level).sum() - at_limit.sum()
        rows = at_limit.sum(axis=1)
        piled_up = rows.sum() >= max(least_rows, _PILE_UP * just_below)
        if piled_up and (rows > 0).sum() >= _LEAST_DAYS and rows.max() > _ROWS_AT_NOON:
            declared = (entry.value(history.site.unit) for entry in history.site.limit)
            if any(abs(power - level) <= _SAME_LIMIT * level for power in declared):
                return None  # the site file knows when this one begins and ends
            return FoundLimit(float(level), max(stop - span.size, 0))
    return None
