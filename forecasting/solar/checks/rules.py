"""Which readings of a solar site are flagged as bad.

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
# Cold panels and bright cloud edges can give more than the rated value.
_MAX_SHARE = {"power": 1.3, "irradiance": 1.7}
_MIN_FROZEN_SHARE = 0.02  # below this, rounding alone repeats a value
_NO_OUTPUT = {"power": 0.002, "irradiance": 0.01}
_LOWEST_LIMIT = 0.1

_HIGH_SUN = 10.0  # [degrees]; from here on, even a heavy overcast lets measurable light through
_FROZEN_SPAN = pd.Timedelta(minutes=90)
_LEVEL_SPAN = pd.Timedelta(minutes=45)  # with three readings, too long to be chance
_LONGER_THAN_CLIPPING = pd.Timedelta(hours=18)


def solar_rules(site: Site, variable: str, channel: pd.DataFrame) -> dict[str, Rule]:
    """The rules for one variable. docs/solar.md lists their thresholds.

    Args:
        site: Gives the place and the capacity.
        variable: Its name. A variable that Fahsai does not know has no rules.
        channel: Its readings in time order. Apply the rules only to this table.

    Returns:
        Rules by the name of the flag that they set.
    """
    if variable in _MAX_SHARE:
        return _light_rules(site, variable, channel)
    rules = {}
    if variable in _WEATHER_LIMITS:
        rules["out_of_range"] = outside(*_WEATHER_LIMITS[variable])
    if variable in _THERMOMETERS:
        rules["frozen"] = frozen(pd.Timedelta(days=1))
    return rules


def dead_day_findings(history: History) -> list[Finding]:
    """Say how many days the main scores leave out, since a real outage is a large error."""
    site = history.site
    channel = history.readings.measured[site.target]
    starts = channel["start"][channel["flag"] == "dead_day"]
    if starts.empty:
        return []
    days = len(np.unique(solar_day(site, nanoseconds(starts))))
    text = (
        f"{site.target.capitalize()} stayed at zero all day on {days} day{'s' * (days > 1)}, last "
        f"on {starts.iloc[-1].tz_convert(site.timezone):%Y-%m-%d}. Models do not learn from such "
        "days, and the main scores and the prediction intervals leave them out. So those do not "
        "cover whole-day outages or deep snow."
    )
    return [Finding("info", "dead_days", text)]


def _light_rules(site: Site, variable: str, channel: pd.DataFrame) -> dict[str, Rule]:
    scale = full_scale(site, variable)
    share = channel["value"].to_numpy() / scale
    start = nanoseconds(channel["start"])
    half = (nanoseconds(channel["end"]) - start) // 2
    elevation = highest_elevation(site, start + half)
    # One hour of tolerance keeps the readings of a clock that is wrong about daylight saving time.
    reachable = reachable_share(highest_elevation(site, start + half, half + HOUR_NS))
    upper = _DARK_OFFSET + (_MAX_SHARE[variable] - _DARK_OFFSET) * reachable

    lit = share > _MIN_FROZEN_SHARE
    if variable == "power":
        by_day = _frozen_unless_limited(share, elevation)
    else:
        dark = (share <= 0) & (elevation > _HIGH_SUN)
        by_day = frozen(_FROZEN_SPAN, (lit & (elevation > 0)) | dark)
    return {
        "out_of_range": outside(-_DARK_OFFSET * scale, upper * scale),
        "frozen": _earliest(by_day, frozen(_LONGER_THAN_CLIPPING, lit)),
        "dead_day": _dead_days(site, share > _NO_OUTPUT[variable], elevation),
    }


def _frozen_unless_limited(share: Floats, elevation: Floats) -> Rule:
    """Flag constant power, as soon as clipping or an export limit cannot explain it.

    A limit is the highest recent power, or a value that was held before. It explains constant
    power only while the sun is high enough to give that power.
    """

    def rule(channel: pd.DataFrame) -> pd.Series:
        sunny = share < elevation / _HIGH_SUN
        limit = _at_highest(channel, share) | held_before(channel, _LEVEL_SPAN, LIMIT_SPAN, sunny)
        unexplained_at = (
            channel["known"].mask(sunny & limit).groupby(run_starts(share)).transform("min")
        )
        level = frozen(_FROZEN_SPAN, (share > _MIN_FROZEN_SHARE) & (elevation > 0))(channel)
        return level.mask(unexplained_at.isna() | (unexplained_at > level), unexplained_at)

    return rule


def _at_highest(channel: pd.DataFrame, share: Floats) -> NDArray[np.bool_]:
    """Whether power is within 1 % of the highest that three recent readings in a row reached."""
    sustained = pd.Series(np.minimum(share, 1.0), index=channel["end"]).rolling(3).min()
    highest = sustained.rolling(LIMIT_SPAN).max().fillna(0).to_numpy()
    return (share >= _LOWEST_LIMIT) & (share >= 0.99 * highest)


def _earliest(one: Rule, other: Rule) -> Rule:
    def rule(channel: pd.DataFrame) -> pd.Series:
        first, second = one(channel), other(channel)
        return first.mask(first.isna() | (second < first), second)

    return rule


def _dead_days(site: Site, has_output: NDArray[np.bool_], elevation: Floats) -> Rule:
    """Flag the daylight of a day that had no output in three hours or more of high sun.

    That is known only once the day is over, which the first reading of a later day shows.
    """

    def rule(channel: pd.DataFrame) -> pd.Series:
        start, end = nanoseconds(channel["start"]), nanoseconds(channel["end"])
        day = np.unique(solar_day(site, start), return_inverse=True)[1]
        sunny_hours = np.bincount(day, (end - start) / HOUR_NS * (elevation > _HIGH_SUN))
        no_output = (np.bincount(day, has_output & (elevation > 0)) == 0) & (sunny_hours >= 3)
        following = np.cumsum(np.bincount(day))[day]
        flagged_at = channel["known"].array.take(np.minimum(following, len(day) - 1))
        flagged = no_output[day] & (elevation > 0) & (following < len(day))
        return pd.Series(flagged_at, index=channel.index).where(flagged)

    return rule
