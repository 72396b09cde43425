"""Where the daylight in a column lies against the sun, which shows its clock and its label."""

import numpy as np
import pandas as pd

from ..tables.numbers import Floats
from ..text.dates import DAY, HOUR, MINUTE
from ..times.clock import first_showing
from ..times.stamps import Times
from .column import Column

_LIT = 0.01  # of the peak. The first and the last light hardly depend on how the panels face.
_FEWEST_DAYS = 3


def middays(column: Column) -> Times:
    """For each whole day, the middle between its first and last light, on the file's clock [ns].

    Empty unless the column follows the sun for several days, in steps of at most an hour.
    """
    if not column.follows_sun or not 0 < column.step <= HOUR:
        return np.array([], np.int64)
    lit = column.flow.index[column.flow.abs() > _LIT * column.peak].to_numpy()
    if column.is_counter:  # a rise belongs between two stamps
        lit = lit - column.step // 2
    centre = np.angle(np.exp(2j * np.pi * (lit % DAY) / DAY).sum()) / (2 * np.pi) * DAY
    days = pd.Series(lit).groupby((lit - int(centre) + DAY // 2) // DAY).agg(["min", "max", "size"])
    length = days["max"] - days["min"]
    days = days[(length >= 4 * HOUR) & (days["size"] * column.step >= 0.8 * length)]
    found = (days["min"] + (days["max"] - days["min"]) // 2).to_numpy()
    return found if len(found) >= _FEWEST_DAYS else found[:0]


def minutes_after_noon(utc: Times, longitude: float) -> Floats:
    """How long after solar noon each time is [min, -720 to 720], at a longitude [degrees east]."""
    from pvlib.solarposition import equation_of_time_spencer71

    days = pd.DatetimeIndex(utc.view("datetime64[ns]")).dayofyear.to_numpy()
    solar_time = utc % DAY / MINUTE + 4 * longitude + equation_of_time_spencer71(days)
    return solar_time % 1440 - 720


def lateness(wall: Times, zone: str, longitude: float, summer: np.ndarray) -> list[float]:
    """The typical `minutes_after_noon` of middays on a zone's clock, in each season with enough."""
    minutes = minutes_after_noon(first_showing(wall, zone), longitude)
    seasons = [minutes[rows] for rows in (summer, ~summer) if rows.sum() >= _FEWEST_DAYS]
    return [typical(season) for season in seasons or [minutes]]


def typical(minutes: Floats) -> float:
    """The mean of the middle four fifths. A median would be a multiple of half the interval."""
    cut = len(minutes) // 10
    return float(np.sort(minutes)[cut : len(minutes) - cut].mean())
