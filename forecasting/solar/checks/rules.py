"""Which readings of a solar site are not to be believed.

No rule looks back further than `FLAG_LOOKBACK`, so a history prepared from a recent window
equals the whole one from that long after its start.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...base.arrays import Floats
from ...base.findings import Finding
from ...data.flags import Rule, frozen, outside
from ...data.history import History
from ...data.resample import nanoseconds
from ...data.runs import held_before, run_starts
from ...site import Site
from ..physics.limits import LIMIT_SPAN, full_scale, reachable_share
from ..physics.sun import HOUR_NS, highest_elevation, solar_day

_WEATHER_LIMITS = {
    "temperature": (-70.0, 60.0),  # [degrees C]
    "module_temperature": (-70.0, 110.0),
    "humidity": (0.0, 105.0),  # [%]; sensors read a little over 100 in fog
    "wind_speed": (0.0, 75.0),  # [m/s]
    "uv_index": (0.0, 25.0),
}
_THERMOMETERS = ("temperature", "module_temperature")

# Shares of full scale.
_DARK_OFFSET = 0.1  # a sensor's offset or a plant's own use, either side of zero
_MOST = {"power": 1.3, "irradiance": 1.7}  # cold panels and cloud edges beat the nameplate
_FAINT = 0.02  # below this, rounding alone repeats a value
_DEAD = {"power": 0.002, "irradiance": 0.01}
_LOWEST_LIMIT = 0.1

_HIGH_SUN = 10.0  # [degrees]; from here on, even a heavy overcast lets measurable light through
_FROZEN_SPAN = pd.Timedelta(minutes=90)
_LEVEL_SPAN = pd.Timedelta(minutes=45)  # with three readings, too long to be chance
_LONGER_THAN_CLIPPING = pd.Timedelta(hours=18)


def solar_rules(site: Site, variable: str, channel: pd.DataFrame) -> dict[str, Rule]:
    """The rules for one variable, by the name of the flag. An extra input has none."""
    if variable in _MOST:
        return _light_rules(site, variable, channel)
    rules = {}
    if variable in _WEATHER_LIMITS:
        rules["out_of_range"] = outside(*_WEATHER_LIMITS[variable])
    if variable in _THERMOMETERS:
        rules["frozen"] = frozen(pd.Timedelta(days=1))
    return rules


def dead_day_findings(history: History) -> list[Finding]:
    """Say how many days the scores leave out, since a real outage would have been a large error."""
    site = history.site
    channel = history.readings.measured[site.target]
    starts = channel["start"][channel["flag"] == "dead_day"]
    if starts.empty:
        return []
    days = len(np.unique(solar_day(site, nanoseconds(starts))))
    text = (
        f"{site.target.capitalize()} stayed at zero all day on {days} day{'s' * (days > 1)}, last "
        f"on {starts.iloc[-1].tz_convert(site.timezone):%Y-%m-%d}. Such days are neither learned "
        "nor scored, so errors and intervals do not cover whole-day outages or deep snow."
    )
    return [Finding("info", "dead_days", text)]


def _light_rules(site: Site, variable: str, channel: pd.DataFrame) -> dict[str, Rule]:
    scale = full_scale(site, variable)
    share = channel["value"].to_numpy() / scale
    start = nanoseconds(channel["start"])
    half = (nanoseconds(channel["end"]) - start) // 2
    elevation = highest_elevation(site, start + half)
    # An hour's slack keeps the data of a clock on the wrong side of daylight saving time.
    reachable = reachable_share(highest_elevation(site, start + half, half + HOUR_NS))
    most = _DARK_OFFSET + (_MOST[variable] - _DARK_OFFSET) * reachable

    lit = share > _FAINT
    if variable == "power":
        by_day = _frozen_unless_limited(share, elevation)
    else:
        dark = (share <= 0) & (elevation > _HIGH_SUN)
        by_day = frozen(_FROZEN_SPAN, (lit & (elevation > 0)) | dark)
    return {
        "out_of_range": outside(-_DARK_OFFSET * scale, most * scale),
        "frozen": _earliest(by_day, frozen(_LONGER_THAN_CLIPPING, lit)),
        "dead_day": _dead_days(site, share > _DEAD[variable], elevation),
    }


def _frozen_unless_limited(share: Floats, elevation: Floats) -> Rule:
    """Flag level power, once an inverter's or the grid's limit can no longer explain it.

    A limit is the highest recent power or a level that was held before, and needs sun to reach.
    """

    def rule(channel: pd.DataFrame) -> pd.Series:
        sunny = share < elevation / _HIGH_SUN
        limit = _at_highest(channel, share) | held_before(channel, _LEVEL_SPAN, LIMIT_SPAN, sunny)
        doubted = channel["known"].mask(sunny & limit).groupby(run_starts(share)).transform("min")
        level = frozen(_FROZEN_SPAN, (share > _FAINT) & (elevation > 0))(channel)
        return level.mask(doubted.isna() | (doubted > level), doubted)

    return rule


def _at_highest(channel: pd.DataFrame, share: Floats) -> NDArray[np.bool_]:
    """Whether power is as high as it has lately been for three readings on end."""
    sustained = pd.Series(np.minimum(share, 1.0), index=channel["end"]).rolling(3).min()
    highest = sustained.rolling(LIMIT_SPAN).max().fillna(0).to_numpy()
    return (share >= _LOWEST_LIMIT) & (share >= 0.99 * highest)


def _earliest(*rules: Rule) -> Rule:
    def rule(channel: pd.DataFrame) -> pd.Series:
        times = rules[0](channel)
        for other in (later(channel) for later in rules[1:]):
            times = times.mask(times.isna() | (other < times), other)
        return times

    return rule


def _dead_days(site: Site, alive: NDArray[np.bool_], elevation: Floats) -> Rule:
    """Flag the daylight of a day that showed no life in three hours or more of high sun.

    That is known only once the day is over, which the first reading of a later day shows.
    """

    def rule(channel: pd.DataFrame) -> pd.Series:
        start, end = nanoseconds(channel["start"]), nanoseconds(channel["end"])
        day = np.unique(solar_day(site, start), return_inverse=True)[1]
        sunny_hours = np.bincount(day, (end - start) / HOUR_NS * (elevation > _HIGH_SUN))
        dead = (np.bincount(day, alive & (elevation > 0)) == 0) & (sunny_hours >= 3)
        following = np.cumsum(np.bincount(day))[day]
        noticed = channel["known"].array.take(np.minimum(following, len(day) - 1))
        flagged = dead[day] & (elevation > 0) & (following < len(day))
        return pd.Series(noticed, index=channel.index).where(flagged)

    return rule
