"""Where the sun is.

pvlib's SPA gives the declination and the equation of time once a day. Both change slowly, so
interpolating them stays within 0.01 degrees of SPA, and is fast enough for every raw reading.
"""

from functools import cache

import numpy as np
import pandas as pd
from pvlib import solarposition

from ...base.arrays import Floats, Rows
from ...site import Site

SCORED_ELEVATION = 5.0  # [degrees]
HOUR_NS = 3_600 * 10**9
DAY_NS = 24 * HOUR_NS

_BLOCK_DAYS = 256


@cache
def _almanac(block: int) -> Floats:
    """Declination [radians] and equation of time [hours] at each UTC midnight of some days."""
    days = _BLOCK_DAYS * block + np.arange(_BLOCK_DAYS)
    # Seen from the North Pole, the sun's elevation is its declination.
    pole = solarposition.spa_python(pd.to_datetime(days, unit="D", utc=True), 90.0, 0.0)
    return np.stack([np.radians(pole["elevation"]), pole["equation_of_time"] / 60])


def _declination_and_hour(site: Site, times_ns: Rows) -> tuple[Floats, Floats]:
    """The sun's declination [radians] and the apparent solar time [hours, noon is 12]."""
    if not np.size(times_ns):
        return np.empty(np.shape(times_ns)), np.empty(np.shape(times_ns))
    days = times_ns / DAY_NS
    first, last = int(days.min() // _BLOCK_DAYS), int((days.max() + 1) // _BLOCK_DAYS)
    daily = np.hstack([_almanac(block) for block in range(first, last + 1)])
    midnights = _BLOCK_DAYS * first + np.arange(daily.shape[1])
    declination, correction = (np.interp(days, midnights, values) for values in daily)
    return declination, (24 * days + (site.longitude or 0.0) / 15 + correction) % 24


def _elevation(site: Site, declination: Floats, hour: Floats) -> Floats:
    latitude, angle = np.radians(site.latitude or 0.0), np.radians(15 * (hour - 12))
    with np.errstate(invalid="ignore"):  # with the sun overhead, rounding can take a cosine past 1
        zenith = solarposition.solar_zenith_analytical(latitude, angle, declination)
    return 90 - np.degrees(np.nan_to_num(zenith))


def sun_position(site: Site, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The sun's place as seen from a site, without refraction.

    Args:
        site: Gives the latitude and longitude.
        times: Zone-aware instants, which become the result's index.

    Returns:
        `zenith` [degrees], `azimuth` [degrees clockwise from north], `cos_zenith` (0 at night)
        and `solar_hour` (noon is 12).
    """
    declination, hour = _declination_and_hour(site, times.as_unit("ns").asi8)
    zenith = 90 - _elevation(site, declination, hour)
    latitude, angle = np.radians(site.latitude or 0.0), np.radians(15 * (hour - 12))
    southward = np.cos(angle) * np.sin(latitude) - np.tan(declination) * np.cos(latitude)
    return pd.DataFrame(
        {
            "zenith": zenith,
            "azimuth": 180 + np.degrees(np.arctan2(np.sin(angle), southward)),
            "cos_zenith": np.maximum(np.cos(np.radians(zenith)), 0.0),
            "solar_hour": hour,
        },
        index=times,
    )


def highest_elevation(site: Site, middle_ns: Rows, within_ns: Rows | int = 0) -> Floats:
    """The sun's greatest elevation [degrees] no more than `within_ns` from each time."""
    declination, hour = _declination_and_hour(site, middle_ns)
    from_noon = np.maximum(np.abs(hour - 12) - within_ns / HOUR_NS, 0)
    return _elevation(site, declination, 12 + from_noon)


def solar_day(site: Site, times_ns: Rows) -> Rows:
    """Days since 1970 in mean solar time, so that no day's light is split by midnight."""
    return (times_ns + _ahead_of_utc_ns(site)) // DAY_NS


def noon_and_daylight(site: Site, days: Rows) -> tuple[Rows, Floats]:
    """Each solar day's noon [ns], and the hours from sunrise to sunset (0 to 24)."""
    mean_noon = days * DAY_NS + DAY_NS // 2 - _ahead_of_utc_ns(site)
    declination, hour = _declination_and_hour(site, mean_noon)
    cosine = -np.tan(np.radians(site.latitude or 0.0)) * np.tan(declination)
    noon = mean_noon - ((hour - 12) * HOUR_NS).astype(np.int64)
    return noon, 24 / np.pi * np.arccos(np.clip(cosine, -1, 1))


def _ahead_of_utc_ns(site: Site) -> int:
    return round((site.longitude or 0.0) / 15 * HOUR_NS)
