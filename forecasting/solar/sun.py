"""Where the sun is, for each interval of a site."""

import numpy as np
import pandas as pd
from pvlib import solarposition

from ..site import Site

SCORED_ELEVATION = 5.0  # [degrees]


def sun_position(site: Site, times: pd.DatetimeIndex) -> pd.DataFrame:
    """`zenith` and `azimuth` [degrees], `cos_zenith` (0 at night) and `solar_hour` (noon is 12)."""
    position = solarposition.spa_python(times, site.latitude, site.longitude, site.altitude)
    utc_hour = (times.as_unit("ns").asi8 / 3.6e12) % 24
    solar_hour = utc_hour + (site.longitude or 0.0) / 15 + position["equation_of_time"] / 60
    return pd.DataFrame(
        {
            "zenith": position["zenith"],
            "azimuth": position["azimuth"],
            "cos_zenith": np.maximum(np.cos(np.radians(position["zenith"])), 0.0),
            "solar_hour": solar_hour % 24,
        }
    )
