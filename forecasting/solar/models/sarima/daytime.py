"""From a history's rows to a series with the same number of values in every day."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....base.arrays import Floats, Rows
from ....data.history import History, take
from ...physics.sun import DAY_NS, HOUR_NS, sun_position

# Half-monthly from a solstice, so that the longest day of either hemisphere is among them.
_SAMPLE_DAYS = pd.date_range("2021-06-21", periods=24, freq="365h", tz="UTC").normalize()

# Added to the cosine of the zenith, so that the scaled series stays small at dawn and dusk.
# Stored models hold scaled values, so changing it changes their format.
_SCALE_FLOOR = 0.03


@dataclass(frozen=True)
class Window:
    """The intervals of each day that are modelled.

    It is fixed in UTC, so a clock change does not move it. A value's *position* counts the
    window's intervals since 1970, and is the same wherever a history starts.
    """

    inside: NDArray[np.bool_]  # for each interval of the UTC day

    @classmethod
    def sunlit(cls, history: History) -> Self:
        """Every interval that has the sun up on some day of the year."""
        grid = history.site.grid
        middles = _first_start(history) + (np.arange(grid.per_day) + 0.5) * grid.length
        times = _SAMPLE_DAYS.repeat(grid.per_day) + np.tile(middles, len(_SAMPLE_DAYS))
        up = sun_position(history.site, times)["cos_zenith"].to_numpy() > 0
        return cls(up.reshape(-1, grid.per_day).any(axis=0))

    @classmethod
    def between(cls, history: History, first_hour: float, last_hour: float) -> Self:
        """The intervals that start from one hour up to another, in local standard time."""
        hours = standard_hours(history)
        return cls((first_hour <= hours) & (hours < last_hour))

    @property
    def period(self) -> int:
        return int(self.inside.sum())

    def position(self, edges_ns: Rows | int) -> Rows:
        """For each edge of the grid, the position of the first value that starts there or later."""
        days, slots = np.divmod(edges_ns // (DAY_NS // len(self.inside)), len(self.inside))
        return days * self.period + (np.cumsum(self.inside) - self.inside)[slots]

    def covers(self, history: History) -> NDArray[np.bool_]:
        """Whether each row, ahead too, is inside."""
        return np.diff(self.position(history.edges.asi8)) > 0


def _first_start(history: History) -> pd.Timedelta:
    """How long after midnight UTC the first interval starts; not 0 in a zone such as India's."""
    return pd.Timedelta(history.start.value % history.site.grid.length.value)


def standard_hours(history: History) -> Floats:
    """When each interval of the UTC day starts, in hours of local standard time."""
    grid, local = history.site.grid, history.start.tz_convert(history.site.timezone)
    first = _first_start(history) + local.utcoffset() - (local.dst() or pd.Timedelta(0))
    starts = first.value + np.arange(grid.per_day) * grid.length.value
    return starts / HOUR_NS % 24


@dataclass(frozen=True)
class Daytime:
    """The target inside a window, as the estimator takes it."""

    rows: Rows  # of the history; negative before its start
    values: Floats
    weights: Floats


def sun_scale(history: History, scaled: bool) -> Floats:
    """What each row, ahead too, is divided by: the sun's height, and 0 in the dark."""
    cos_zenith = history.calendar["cos_zenith"].to_numpy()
    if not scaled:
        return np.ones(len(cos_zenith))
    return np.where(cos_zenith > 0, cos_zenith + _SCALE_FLOOR, 0.0)


def daytime_series(
    history: History, target: Floats, window: Window, scaled: bool, first: int | None = None
) -> Daytime:
    """The values from the position `first`, by default the history's own, to its end.

    Weights turn the scaled errors back into the target's unit. Darkness says nothing about the
    sky, so a scaled series is missing there, which deals with short days and polar nights alike.
    """
    scale = sun_scale(history, scaled)[: len(history)]
    # Zeros that are only assumed, at night, would cut an outage into pieces of less than a day.
    read = np.isfinite(history.values(f"{history.site.target}:last"))
    values = target / np.where(read & (scale > 0), scale, np.nan)
    rows = np.flatnonzero(window.covers(history)[: len(history)])
    if first is not None:
        skipped = first - int(window.position(history.start.value))
        rows = np.r_[np.arange(skipped, 0), rows[max(skipped, 0) :]]
    return Daytime(rows, take(values, rows), np.nan_to_num(take(scale**2, rows)))
