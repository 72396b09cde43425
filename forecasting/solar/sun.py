"""Where the sun is, by the Astronomical Almanac's approximation (Michalsky, 1988).

It stays within 0.02 degrees of pvlib's SPA, and is fast enough to run on every raw reading of
every live forecast.
"""

import numpy as np
import pandas as pd

from ..history import Floats, Rows
from ..site import Site

SCORED_ELEVATION = 5.0  # [degrees]
HOUR_NS = 3_600 * 10**9
DAY_NS = 24 * HOUR_NS

_J2000_NS = pd.Timestamp("2000-01-01 12:00", tz="UTC").as_unit("ns").value


def _declination_and_hour(site: Site, times_ns: Rows) -> tuple[Floats, Floats]:
    """The sun's declination [radians] and the apparent solar time [hours, noon is 12]."""
    days = (times_ns - _J2000_NS) / DAY_NS
    anomaly = np.radians(357.528 + 0.9856003 * days)
    mean_longitude = 280.460 + 0.9856474 * days
    longitude = np.radians(mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    ascension = np.degrees(np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude)))
    hour = 24 * days + 12 + ((site.longitude or 0.0) + mean_longitude - ascension) / 15
    return np.arcsin(np.sin(obliquity) * np.sin(longitude)), hour % 24


def _elevation(site: Site, declination: Floats, hour: Floats) -> Floats:
    latitude, angle = np.radians(site.latitude or 0.0), np.radians(15 * (hour - 12))
    sine = np.sin(latitude) * np.sin(declination)
    sine += np.cos(latitude) * np.cos(declination) * np.cos(angle)
    return np.degrees(np.arcsin(np.clip(sine, -1, 1)))


def sun_position(site: Site, times: pd.DatetimeIndex) -> pd.DataFrame:
    """`zenith` and `azimuth` [degrees], `cos_zenith` (0 at night) and `solar_hour` (noon is 12)."""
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


def highest_elevation(site: Site, middle_ns: Rows, reach_ns: Rows | int = 0) -> Floats:
    """The sun's greatest elevation [degrees] within `reach_ns` of each time."""
    declination, hour = _declination_and_hour(site, middle_ns)
    from_noon = np.maximum(np.abs(hour - 12) - reach_ns / HOUR_NS, 0)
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
