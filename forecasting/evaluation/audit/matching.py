"""Pair forecasts with what the site measured, and count those that cannot be paired."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...cleaning.resample import COARSE, nanoseconds, resample_measured
from ...errors import ReadError
from ...history import Floats, History
from ...kinds import kind_of
from ...site import Site
from .forecasts import TIMES, Forecasts

# Why a forecast is not scored: its column in counts.csv, and the words for it.
REASONS = {
    "outside_period": "outside the period asked for",
    "empty": "empty",
    "past": "for a time that had begun when they were issued",
    "repeated": "repeated",
    "incomplete": "too few to fill one of the site's intervals",
    "night": "with the sun below 5 degrees",
    "unmeasured": "without a sound measurement",
}
_MAX_CONFLICTING_SHARE = 0.05
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Matched:
    """The scored forecasts of one model."""

    forecasts: Forecasts
    # The forecasts' columns, and `step` (0 where unknown), `minute` and `day` (local, of the
    # start), `observed` and `error` [% of scale].
    pairs: pd.DataFrame
    scale: float  # [the site's unit]
    counts: dict[str, int]  # `read`, which is the sum of the REASONS and `used`
    averaged: bool  # onto the site's grid, since nothing was measured as finely

    @property
    def name(self) -> str:
        return self.forecasts.name

    @property
    def length(self) -> pd.Timedelta:
        return (self.pairs["end"] - self.pairs["start"]).median()


def match(
    forecasts: Forecasts,
    history: History,
    since: pd.Timestamp | None = None,
    until: pd.Timestamp | None = None,
) -> Matched:
    """Pair the forecasts whose targets start from `since` and before `until`."""
    site, table = history.site, forecasts.table
    outside = (table["start"] < (since or pd.NaT)) | (table["start"] >= (until or pd.NaT))
    counts = {"read": len(table), "outside_period": int(outside.sum())}
    table, dropped = usable(table[~outside], forecasts)
    counts |= dropped

    readings = history.readings.measured[site.target]
    too_fine = COARSE * _lengths(table) < _lengths(readings).median()
    whole = averaged_onto(table[too_fine], site)
    counts["incomplete"] = int(too_fine.sum() - whole["parts"].sum())
    table = pd.concat([table[~too_fine].assign(parts=1), whole]).drop_duplicates(TIMES)

    night = ~calendar_at(site, table["start"] + _lengths(table) / 2)["scored"].to_numpy(bool)
    table["observed"] = measure(history, table)
    unmeasured = ~night & table["observed"].isna().to_numpy()
    parts = table.pop("parts").to_numpy()
    counts |= {"night": int(parts[night].sum()), "unmeasured": int(parts[unmeasured].sum())}
    counts["used"] = counts["read"] - sum(counts[reason] for reason in REASONS)

    pairs = located(table[~night & ~unmeasured], site)
    scale = scale_of(site, pairs)
    pairs["error"] = 100 * (pairs["forecast"] - pairs["observed"]) / scale
    return Matched(forecasts, pairs, scale, counts, bool(too_fine.any()))


def scale_of(site: Site, pairs: pd.DataFrame) -> float:
    """What errors are a percentage of: the capacity, or else the mean magnitude measured."""
    return kind_of(site).scale(site) or float(pairs["observed"].abs().mean())


def usable(table: pd.DataFrame, forecasts: Forecasts) -> tuple[pd.DataFrame, dict[str, int]]:
    """The rows that forecast something, each once, and how many went for which reason."""
    empty = ~np.isfinite(table["forecast"])
    past = ~empty & (table["start"] < table["issue_time"])
    table = table[~empty & ~past]
    repeated = table.duplicated(TIMES, keep="last")
    conflicting = repeated.sum() - table.duplicated([*TIMES, "forecast"]).sum()
    if conflicting > max(_MAX_CONFLICTING_SHARE * len(table), 4):
        raise ReadError(
            f"{forecasts.origin.name} gives {conflicting:,} targets a second, different forecast "
            "from the same issue. If a column tells them apart, name it with --column "
            "issue_time=NAME, --column model=NAME or --column site=NAME."
        )
    dropped = {"empty": empty, "past": past, "repeated": repeated}
    return table[~repeated], {reason: int(rows.sum()) for reason, rows in dropped.items()}


def located(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Add `step`, `minute` and `day`. Step 1 is the first target to start at or after the issue."""
    start, issue = (
        table[name].dt.tz_convert(site.timezone).dt.tz_localize(None)
        for name in ("start", "issue_time")
    )
    length = _lengths(table)
    if site.grid.monthly:
        begun = issue > issue.dt.to_period("M").dt.start_time
        ahead = 12 * (start.dt.year - issue.dt.year) + start.dt.month - issue.dt.month - begun
    elif length.median() >= _DAY:  # on the wall clock, where every day is as long as the next
        ahead = (start - issue) // length.median()
    else:
        ahead = (table["start"] - table["issue_time"]) // length
    return table.assign(
        step=(ahead + 1).fillna(0).astype(np.int64),
        minute=(60 * start.dt.hour + start.dt.minute).astype(np.int64),
        day=start.dt.normalize(),
    ).sort_values(["start", "issue_time"], ignore_index=True)


def averaged_onto(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Each issue's mean over the site's intervals that it fills, with the number of `parts`."""
    if table.empty:
        return table.assign(parts=1)
    edges = site.grid.edges(table["start"].min(), table["end"].max(), 1)
    row = edges.searchsorted(table["start"] + _lengths(table) / 2, "right") - 1
    share = _lengths(table) / (edges[row + 1] - edges[row])
    parts = table.assign(start=edges[row], end=edges[row + 1], share=share, parts=1)
    parts["forecast"] *= share
    sums = parts.groupby(TIMES, dropna=False, as_index=False).sum()
    sums["forecast"] /= sums["share"]
    whole = (sums.pop("share") > 0.99) & ~(sums["start"] < sums["issue_time"])
    return sums[whole]


def calendar_at(site: Site, times: pd.Series) -> pd.DataFrame:
    """The kind's calendar for intervals centred on any times, in their order."""
    if times.empty:
        return pd.DataFrame(columns=["scored", "lower", "upper"])
    position, distinct = pd.factorize(times, sort=True)
    starts = distinct - site.grid.length / 2
    edges = starts.append(starts[-1:] + site.grid.length)
    return kind_of(site).calendar(site, edges).iloc[position]


def measure(history: History, targets: pd.DataFrame) -> Floats:
    """The mean measured over each target; NaN unless every part of it has a sound value."""
    start, end = nanoseconds(targets["start"]), nanoseconds(targets["end"])
    edges, values = history.edges.asi8[: len(history) + 1], history.truth()
    inside = (start >= edges[0]) & (end <= edges[-1])
    start, end = start[inside], end[inside]
    needed = np.union1d(start, end)
    if not np.isin(needed, edges).all():
        edges, values = needed, _between(history, needed, pd.Timedelta((end - start).min()))
    first, stop = np.searchsorted(edges, start), np.searchsorted(edges, end)
    energy = np.r_[0, np.nancumsum(values * np.diff(edges))]
    gaps = np.r_[0, np.cumsum(np.isnan(values))]
    # A difference of running sums rounds, and would give spread to errors that have none.
    mean = np.where(
        stop - first == 1, values[first], (energy[stop] - energy[first]) / (end - start)
    )
    observed = np.full(len(targets), np.nan)
    observed[inside] = np.where(gaps[stop] == gaps[first], mean, np.nan)
    return observed


def _between(history: History, edges_ns: np.ndarray, length: pd.Timedelta) -> Floats:
    """The target between edges that are not the site's, from the readings that were not flagged."""
    site, edges = history.site, pd.to_datetime(edges_ns, utc=True)
    resampled = {}
    for variable, channel in history.readings.measured.items():
        sound = channel[channel["flagged_at"].isna()]
        # Scoring has hindsight, so a reading that straddles an edge counts on both sides.
        resampled[variable] = resample_measured(
            sound.assign(known=sound["start"]), edges, length, hold_coarse=False
        )
    calendar = calendar_at(site, pd.Series(edges[:-1] + (edges[1:] - edges[:-1]) / 2))
    return kind_of(site).columns(site, resampled, calendar)[site.target]


def _lengths(table: pd.DataFrame) -> pd.Series:
    return table["end"] - table["start"]
