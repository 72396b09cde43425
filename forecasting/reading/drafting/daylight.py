"""Where the daylight in a column lies against the sun, which shows its clock and its label."""

import numpy as np
import pandas as pd

from ..tables.numbers import Floats
from ..text.dates import DAY, HOUR, MINUTE
from ..times.clock import first_showing
from ..times.stamps import Times
from .column import Column

_LIT = 0.01  # of the peak. The first and the last light hardly depend on how the panels face.
_MIN_DAYS = 3


def middays(column: Column) -> Times:
    """For each whole day, the middle between its first and last light, on the file's clock [ns].

    Empty unless the column follows the sun for several days, in steps of at most an hour.
    """
    if not column.follows_sun or not 0 < column.step <= HOUR:
        return np.array([], np.int64)
    lit = column.flow.abs()[column.flow.abs() > _LIT * column.peak]
    times, sizes = lit.index.to_numpy(), lit.to_numpy()
    if column.is_counter:  # a rise belongs between two stamps
        times = times - column.step // 2
    centre = np.angle(np.exp(2j * np.pi * (times % DAY) / DAY).sum()) / (2 * np.pi) * DAY
    _, first, count = np.unique(
        (times - int(centre) + DAY // 2) // DAY, return_index=True, return_counts=True
    )
    last = first + count - 1
    length = times[last] - times[first]
    whole = (length >= 4 * HOUR) & (count * column.step >= 0.8 * length)
    first, last = first[whole], last[whole]
    beyond = _steps_to_zero(sizes[last], sizes[last - 1]) - _steps_to_zero(
        sizes[first], sizes[first + 1]
    )
    found = times[first] + (length[whole] + (beyond * column.step).astype(np.int64)) // 2
    return found if len(found) >= _MIN_DAYS else found[:0]


def _steps_to_zero(outer: Floats, inner: Floats) -> Floats:
    """Where a line through a day's two outermost values reaches zero, at most one step away."""
    return outer / np.maximum(inner - outer, outer)


def minutes_after_noon(utc: Times, longitude: float) -> Floats:
    """How long after solar noon each time is [min, -720 to 720], at a longitude [degrees east]."""
    from pvlib.solarposition import equation_of_time_spencer71

    days = pd.DatetimeIndex(utc.view("datetime64[ns]")).day_of_year.to_numpy()
    solar_time = utc % DAY / MINUTE + 4 * longitude + equation_of_time_spencer71(days)
    return solar_time % 1440 - 720


def lateness(wall: Times, zone: str, longitude: float, summer: np.ndarray) -> list[float]:
    """The typical `minutes_after_noon` of middays on a zone's clock, in each season with enough."""
    minutes = minutes_after_noon(first_showing(wall, zone), longitude)
    seasons = [minutes[rows] for rows in (summer, ~summer) if rows.sum() >= _MIN_DAYS]
    return [typical(season) for season in seasons or [minutes]]


def typical(minutes: Floats) -> float:
    """The mean of the middle four fifths, so that a few odd days do not count."""
    cut = len(minutes) // 10
    return float(np.sort(minutes)[cut : len(minutes) - cut].mean())
