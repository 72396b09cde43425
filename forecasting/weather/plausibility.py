"""Remove impossible values from a weather forecast."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats
from ..data.runs import run_starts
from .answers import DAY, HOUR, VARIABLES

# With the sun this high [degrees], even the darkest cloud lets some light through. In a northern
# winter the sun stays lower, so a share of its height at noon is enough, down to a minimum.
_HIGH_SUN, _SHARE_OF_NOON, _LOWEST_SUN = 15.0, 0.75, 4.0
_LONGEST_ZERO_TEMPERATURE = 23  # [hours]


def plausible(
    values: Floats, variables: tuple[str, ...], first: int, latitude: float, longitude: float
) -> Floats:
    """Hourly values shaped (variables, hours) from the stamp `first`, with false ones as NaN.

    A value is false outside its physical range. The service has also sent days of zeros in place
    of missing data: irradiance of 0 under a high sun, or exactly 0 C for a whole day, makes every
    zero of those hours false. Only the irradiance at night is still right.
    """
    lowest, highest = np.array([(VARIABLES[v].lowest, VARIABLES[v].highest) for v in variables]).T
    slack = 0.02 * (highest - lowest)  # the service's interpolation can overshoot a little
    inside = (values >= (lowest - slack)[:, None]) & (values <= (highest + slack)[:, None])
    values = np.where(inside, np.clip(values, lowest[:, None], highest[:, None]), np.nan)

    zero = values == 0
    false = np.zeros_like(zero)
    if "temperature" in variables:
        row = variables.index("temperature")
        run = run_starts(zero[row])
        false |= zero[row] & (np.bincount(run)[run] > _LONGEST_ZERO_TEMPERATURE)
    if "irradiance" in variables:
        row = variables.index("irradiance")
        sun_up, sun_high = _daylight(first, values.shape[1], latitude, longitude)
        run = run_starts(zero[row])
        false |= zero[row] & (np.bincount(run, sun_high)[run] > 0)
        false[row] &= sun_up
    return np.where(false & zero, np.nan, values)


@lru_cache(maxsize=4)  # a day's live answers have the same hours
def _daylight(
    first: int, hours: int, latitude: float, longitude: float
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether the sun is up at some time in the hour before each stamp, and whether it is high."""
    from pvlib import solarposition  # slow to import

    middles = first + HOUR * np.arange(hours) - HOUR // 2
    day_of_year = middles / DAY % 365.2425 + 1
    declination = solarposition.declination_spencer71(day_of_year)
    solar_hour = middles / HOUR + longitude / 15
    solar_hour += solarposition.equation_of_time_spencer71(day_of_year) / 60
    from_noon = np.abs(solar_hour % 24 - 12)

    def elevation(hours_from_noon: Floats | float) -> Floats:
        angle = np.radians(15 * hours_from_noon)
        with np.errstate(invalid="ignore"):
            zenith = solarposition.solar_zenith_analytical(np.radians(latitude), angle, declination)
        return 90 - np.degrees(np.nan_to_num(zenith))

    high = np.clip(_SHARE_OF_NOON * elevation(0.0), _LOWEST_SUN, _HIGH_SUN)
    return elevation(np.maximum(from_noon - 0.5, 0)) > 0, elevation(from_noon) > high
