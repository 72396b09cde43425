"""Signs that a plant's meter shows something other than what the sun gave."""

import numpy as np
import pandas as pd

from ...base.findings import Finding
from ...data.history import History
from ...data.resample import nanoseconds
from ..physics.limits import full_scale
from ..physics.sun import HOUR_NS, highest_elevation, solar_day

_PLATEAU_SPAN, _PLATEAU_READINGS = pd.Timedelta(hours=2), 3
_PLATEAU_RANGE = 0.01  # of its level
_LOWEST_PLATEAU = 0.05  # of the capacity; below it, rounding alone repeats a value
_HELD_DOWN = 0.85  # of the highest output on the days before, and on the days after
_NEARBY_DAYS = 5
_LEAST_DAYS = 3

_OUTPUT = 0.02  # of the capacity; less may be a meter's offset
_HOURS_AFTER_DARK = 1.5
_BATTERY_DAY_SHARE = 0.1


def plateau_findings(history: History) -> list[Finding]:
    """Point out days on which power stayed level, well below what the plant gave around them."""
    site = history.site
    if site.target != "power":
        return []
    channel = history.readings.measured["power"]
    channel = channel[~channel["flag"].isin(["excluded", "curtailed", "out_of_range"])]
    if channel.empty:
        return []
    share = channel.set_index("end")["value"] / full_scale(site, "power")
    length = (channel["end"] - channel["start"]).median()
    span = max(_PLATEAU_SPAN, _PLATEAU_READINGS * length)
    window = share.rolling(span, min_periods=max(int(0.8 * span / length), _PLATEAU_READINGS))
    low, high = window.min(), window.max()
    level = (high - low <= _PLATEAU_RANGE * high) & (low >= _LOWEST_PLATEAU)

    day = solar_day(site, nanoseconds(channel["start"]))
    top = share.groupby(day).max()
    before, after = (days.rolling(_NEARBY_DAYS, 1).max() for days in (top, top[::-1]))
    usual = np.minimum(before, after.sort_index())[day].to_numpy()
    held = (level & (high < _HELD_DOWN * usual)).to_numpy()
    days = len(np.unique(day[held]))
    if days < _LEAST_DAYS:
        return []
    last = channel["start"][held].iloc[-1].tz_convert(site.timezone)
    text = (
        f"On {days} days, last on {last:%Y-%m-%d}, power stayed on a plateau for two hours or "
        "more, well below the output of the days around. If the plant was curtailed, name the "
        "column that marks this under `curtailed`, or list the periods under `exclude`. Otherwise "
        "the models learn the lower output as weather."
    )
    return [Finding("warning", "plateaus", text)]


def battery_findings(history: History) -> list[Finding]:
    """Warn where output lasts longer than daylight. A wrong clock only shifts the output."""
    site = history.site
    if site.target != "power":
        return []
    channel = history.readings.measured["power"]
    start, end = nanoseconds(channel["start"]), nanoseconds(channel["end"])
    if not len(start):
        return []
    dates, day = np.unique(solar_day(site, start), return_inverse=True)
    hours, half = (end - start) / HOUR_NS, (end - start) // 2
    output = channel["value"].to_numpy() > _OUTPUT * full_scale(site, "power")
    daylight = highest_elevation(site, start + half, half) > 0
    extra = np.bincount(day, hours * output) - np.bincount(day, hours * daylight)
    days = int((extra >= _HOURS_AFTER_DARK).sum())
    if days < max(_LEAST_DAYS, _BATTERY_DAY_SHARE * len(dates)):
        return []
    text = (
        f"Power goes on at night on {days} of {len(dates)} days. A hybrid inverter's AC output "
        "includes what its battery gives, which the weather cannot predict. Under `columns`, use "
        'the panels\' own power instead, often named "PV power", "DC power" or "solar production".'
    )
    return [Finding("warning", "battery", text)]
