"""What a plant or an irradiance sensor can physically give."""

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...data.history import History
from ...data.splits import usable_days
from ...site import Site
from .sun import HOUR_NS, highest_elevation

LIMIT_SPAN = pd.Timedelta(days=6)  # over which a plant's limit is looked for
# How far back the flags look: that span, and a day for a constant run at each end of it.
FLAG_LOOKBACK = LIMIT_SPAN + pd.Timedelta(days=2)
STANDARD_IRRADIANCE = 1000.0  # [W/m2], at which a plant is rated
_MAX_MEAN_IRRADIANCE = 1500.0  # [W/m2] over a forecast interval, on any plane
_ALL_SEASONS_DAYS = 330


def full_scale(site: Site, variable: str) -> float:
    """The capacity [the site's unit] for power, and 1000 W/m2 for irradiance."""
    return site.rating.value if variable == "power" and site.rating else STANDARD_IRRADIANCE


def reachable_share(elevation: Floats) -> Floats:
    """The highest share of its full output that a surface facing the sun can give.

    Direct irradiance through clean, thin air is about 200 W/m2 at sunrise and 550 W/m2 at 5
    degrees. The formula allows 50 % more, for trackers whose panels are rated above the inverter.

    Args:
        elevation: Of the sun [degrees], of any shape.

    Returns:
        0 with the sun down or for NaN. Otherwise 0.3 + 0.1 * elevation, and at most 1.

    >>> reachable_share(np.array([-1.0, 2.0, 30.0]))
    array([0. , 0.5, 1. ])
    """
    return np.where(elevation > 0, np.minimum(0.3 + 0.1 * elevation, 1.0), 0.0)


def ceiling(site: Site, middles: pd.DatetimeIndex) -> Floats:
    """The upper bound of forecasts of the target.

    An interval of up to an hour counts as night if the sun is down at its midpoint. A longer one
    counts as night unless it has more than half an hour of sun.

    Args:
        site: Gives the place, the capacity and the resolution.
        middles: The midpoints of the intervals, with a zone.

    Returns:
        One bound [the site's unit] for each interval; 0 at night.
    """
    margin_ns = max((site.grid.length.value - HOUR_NS) // 2, 0)
    elevation = highest_elevation(site, middles.as_unit("ns").asi8, margin_ns)
    highest = full_scale(site, "power") if site.target == "power" else _MAX_MEAN_IRRADIANCE
    return highest * reachable_share(elevation)


def highest_output(history: History) -> float | None:
    """A cap on forecasts, a little above the highest power measured.

    Inverters often limit power to far less than the rated capacity.

    Args:
        history: The training data.

    Returns:
        The highest power [the site's unit] plus 2 %, or plus 15 % with under 330 usable days. None
        with under 28 usable days, or if the target is not power.
    """
    days = len(usable_days(history))
    if history.site.target != "power" or days < 28:
        return None
    return float(np.nanmax(history.truth())) * (1.02 if days >= _ALL_SEASONS_DAYS else 1.15)
