"""Pair forecasts with what the site measured, and count those that cannot be paired."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.errors import ReadError
from ..data.history import History, take
from ..data.resample import COARSE, nanoseconds
from ..models.kinds import kind_of
from ..site import Site, make_site
from .forecasts import TIMES, Forecasts

# Why a forecast is not scored: its column in counts.csv, and the words for it.
REASONS = {
    "outside_period": "outside the period asked for",
    "no_time": "without a time that can be read",
    "empty": "empty",
    "past": "for an interval that began before the issue time",
    "repeated": "repeated",
    "incomplete": "too few to fill one of the site's intervals",
    "night": "with the sun below 5 degrees",
    "unmeasured": "without a usable measurement",
}
_MAX_CONFLICTING_SHARE = 0.05
_MINUTE, _DAY = pd.Timedelta(minutes=1), pd.Timedelta(days=1)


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
    """Pair forecasts with the mean measured over each of their intervals.

    Args:
        forecasts: One version of one model.
        history: The site's measurements.
        since: Keep only intervals that start at or after this time [UTC].
        until: Keep only intervals that start before this time [UTC].

    Returns:
        The pairs, which may be none, and how many forecasts were left out for each of `REASONS`.

    Raises:
        ReadError: Over 5 % of the forecasts, and more than four, contradict another.
    """
    site, table = history.site, forecasts.table
    outside = (table["start"] < (since or pd.NaT)) | (table["start"] >= (until or pd.NaT))
    counts = {"read": len(table), "outside_period": int(outside.sum())}
    table, dropped = usable(table[~outside], forecasts)
    counts |= dropped

    too_fine = COARSE * _lengths(table) < _reading_length(history)
    whole = averaged_onto_grid(table[too_fine], site)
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
    # Rounded, so that floating-point noise does not make equal errors differ.
    pairs["error"] = (100 * (pairs["forecast"] - pairs["observed"]) / scale).round(9)
    return Matched(forecasts, pairs, scale, counts, bool(too_fine.any()))


def scale_of(site: Site, pairs: pd.DataFrame) -> float:
    """What errors are a percentage of: the kind's scale, or else the mean absolute measurement."""
    return kind_of(site).scale(site) or float(pairs["observed"].abs().mean())


def usable(table: pd.DataFrame, forecasts: Forecasts) -> tuple[pd.DataFrame, dict[str, int]]:
    """Drop empty, late and repeated forecasts. Gives the rest, and the count for each reason."""
    no_time = table["start"].isna()
    empty = ~no_time & ~np.isfinite(table["forecast"])
    past = ~empty & (table["start"] < table["issue_time"])
    table = table[~no_time & ~empty & ~past]
    repeated = table.duplicated(TIMES, keep="last")
    conflicting = repeated.sum() - table.duplicated([*TIMES, "forecast"]).sum()
    if conflicting > max(_MAX_CONFLICTING_SHARE * len(table), 4):
        raise ReadError(
            f"{forecasts.origin.name} has {conflicting:,} rows with a second, different forecast "
            "for the same interval and issue time. If a column separates them, name it with "
            "--column issue_time=NAME, lead_hours=NAME, days_ahead=NAME, model=NAME or site=NAME."
        )
    dropped = {"no_time": no_time, "empty": empty, "past": past, "repeated": repeated}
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
    elif length.median() >= _DAY:  # in local time, where every day has 24 hours
        ahead = (start - issue) // length.median()
    else:
        ahead = (table["start"] - table["issue_time"]) // length
    return table.assign(
        step=(ahead + 1).fillna(0).astype(np.int64),
        minute=(60 * start.dt.hour + start.dt.minute).astype(np.int64),
        day=start.dt.normalize(),
    ).sort_values(["start", "issue_time"], ignore_index=True)


def averaged_onto_grid(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """`averaged_onto` the site's intervals."""
    if table.empty:
        return table.assign(parts=1)
    return averaged_onto(table, site.grid.edges(table["start"].min(), table["end"].max(), 1))


def averaged_onto(table: pd.DataFrame, edges: pd.DatetimeIndex) -> pd.DataFrame:
    """Each issue's mean over the intervals that it fills, with the number of `parts` in each."""
    table = table.loc[
        (table["start"] >= edges[0]) & (table["end"] <= edges[-1]), [*TIMES, "forecast"]
    ]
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
    """The mean measured over each row's `start` to `end`; NaN if any part is missing or flagged."""
    start, end = nanoseconds(targets["start"]), nanoseconds(targets["end"])
    history = _on_grid_of(history, np.union1d(start, end))
    edges, values = history.edges.asi8[: len(history) + 1], history.truth()
    first, stop = np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, end)
    gaps = np.r_[0, np.cumsum(np.isnan(values))]
    measured = (first >= 0) & (stop < len(edges))
    measured[measured] = gaps[stop[measured]] == gaps[first[measured]]
    energy = np.r_[0, np.nancumsum(values * np.diff(edges))]
    mean = (np.interp(end, edges, energy) - np.interp(start, edges, energy)) / (end - start)
    # A difference of cumulative sums loses precision, so a single row is read directly.
    return np.where(measured, np.where(stop - first == 1, take(values, first), mean), np.nan)


def _on_grid_of(history: History, times: Rows) -> History:
    """The history on the coarsest grid with edges at all the times, or else the finest it can."""
    site = history.site
    offsets = times - history.start.value
    if site.grid.monthly or not (offsets % site.grid.length.value).any():
        return history
    spacing = _reading_length(history) / _MINUTE
    own = site.grid.length // _MINUTE
    possible = [m for m in range(own, 0, -1) if 1440 % m == 0 and COARSE * m >= spacing] or [own]
    fitting = (m for m in possible if own % m == 0 and not (offsets % (m * _MINUTE.value)).any())
    resolution = f"{next(fitting, possible[-1])}min"
    finer = make_site(site.model_dump(exclude_unset=True) | {"resolution": resolution}, site.path)
    return history.memo(
        ("resolution", resolution), lambda: kind_of(site).prepare(finer, history.readings)
    )


def _reading_length(history: History) -> pd.Timedelta:
    return _lengths(history.readings.measured[history.site.target]).median()


def _lengths(table: pd.DataFrame) -> pd.Series:
    return table["end"] - table["start"]
