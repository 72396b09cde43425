"""An answer of the service, and when each of its values had been published.

Times in this package are whole seconds since 1970, in UTC.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Rows

HOUR = 3600
DAY = 24 * HOUR

# From a run's start until it can be fetched. Open-Meteo documents 4 to 6 hours for global models.
PUBLICATION_DELAY = 8 * HOUR
MOST_LEAD_DAYS = 7
LIVE = 0  # as a number of lead days: the newest run


@dataclass(frozen=True)
class Variable:
    """A variable as the service gives it."""

    name: str  # the service's
    unit: str
    hour_mean: bool  # whether a value covers the hour before its stamp; otherwise it is an instant
    lowest: float
    highest: float


VARIABLES = {
    "irradiance": Variable("shortwave_radiation", "W/m2", True, 0, 1500),
    "temperature": Variable("temperature_2m", "C", False, -95, 65),
    "humidity": Variable("relative_humidity_2m", "%", False, 0, 100),
    "cloud_cover": Variable("cloud_cover", "%", False, 0, 100),
    "wind_speed": Variable("wind_speed_10m", "m/s", False, 0, 120),
    "snowfall": Variable("snowfall", "cm", True, 0, 100),
}


@dataclass(frozen=True)
class Answer:
    """Hourly values of one age: the newest run, or the runs of `lead_days` before each hour."""

    fetched: int
    lead_days: int
    first: int  # the first stamp; the others follow hour by hour
    variables: tuple[str, ...]
    values: Floats  # (variables, hours); NaN where the service gave none

    @property
    def stamps(self) -> Rows:
        return self.first + HOUR * np.arange(self.values.shape[1])


def published(stamps: Rows, lead_days: int) -> Rows:
    """By when the past runs' values for some stamps had been published.

    The service's `_previous_dayN` value for a time comes from the newest run that started at
    least N days before it. So day 1 serves forecasts up to 16 hours ahead, and day 2 up to 40.

    >>> published(np.array([48 * HOUR]), 1) // HOUR
    array([32])
    """
    return stamps - lead_days * DAY + PUBLICATION_DELAY


def lead_days_for(ahead: int) -> range:
    """The ages of past runs that forecasts need, to look `ahead` seconds past their issue time.

    >>> list(lead_days_for(16 * HOUR)), list(lead_days_for(48 * HOUR))
    ([1], [1, 2, 3])
    """
    return range(1, min(-(-(ahead + PUBLICATION_DELAY) // DAY), MOST_LEAD_DAYS) + 1)
