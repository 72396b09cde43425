"""What a plant or an irradiance sensor can physically give."""

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...data.history import History
from ...data.splits import usable_days
from ...site import Site
from .sun import HOUR_NS, highest_elevation

LIMIT_SPAN = pd.Timedelta(days=6)  # over which a plant's limit is looked for
# How far back the flags look: that span, and a day for a level stretch at either end of it.
FLAG_LOOKBACK = LIMIT_SPAN + pd.Timedelta(days=2)
STANDARD_IRRADIANCE = 1000.0  # [W/m2], at which a plant is rated
_BRIGHTEST_MEAN = 1500.0  # [W/m2] over a forecast interval, on any plane
_ALL_SEASONS_DAYS = 330


def full_scale(site: Site, variable: str) -> float:
    """The capacity for power, and 1000 W/m2 for irradiance."""
    return site.rating.value if variable == "power" and site.rating else STANDARD_IRRADIANCE


def reachable_share(elevation: Floats) -> Floats:
    """The share of its most that a surface facing the sun can get, by elevation [degrees].

    The beam through clean, thin air is some 200 W/m2 at sunrise and 550 W/m2 at 5 degrees. The
    line leaves room for half as much again, for trackers with more panels than inverter.
    """
    return np.where(elevation > 0, np.minimum(0.3 + 0.1 * elevation, 1.0), 0.0)


def ceiling(site: Site, middles: pd.DatetimeIndex) -> Floats:
    """The most that a forecast of the target may be, for the intervals around these times.

    An interval of up to an hour is night when its midpoint is. A longer one needs more than half
    an hour of sun.
    """
    reach_ns = max((site.grid.length.value - HOUR_NS) // 2, 0)
    elevation = highest_elevation(site, middles.as_unit("ns").asi8, reach_ns)
    most = full_scale(site, "power") if site.target == "power" else _BRIGHTEST_MEAN
    return most * reachable_share(elevation)


def proven_reach(history: History) -> float | None:
    """A little over the highest power on record, which inverters often hold far below nameplate.

    The margin is wide until every season has been seen, and a few days prove nothing.
    """
    days = len(usable_days(history))
    if history.site.target != "power" or days < 28:
        return None
    return float(np.nanmax(history.truth())) * (1.02 if days >= _ALL_SEASONS_DAYS else 1.15)
