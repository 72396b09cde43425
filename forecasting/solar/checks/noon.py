"""Check the data's clock against the sun.

Noon is taken as halfway between first and last light, because skylight reaches an array from
sunrise to sunset whichever way it faces. The peak would put an east-facing roof's noon hours early.
"""

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows
from ...base.findings import Finding
from ...data.history import History
from ...data.resample import nanoseconds
from ...site import Site
from ..physics.sun import DAY_NS, noon_and_daylight, solar_day

_MINUTE_NS = 60 * 10**9
_TOLERANCE = 40.0  # [minutes]
_FIRST_LIGHT = 0.01  # of the day's range
_MAX_EDGE_SHARE = 0.2  # of the day's highest; a day that starts or ends brighter is incomplete
_BLOCK_DAYS = 10
_MIN_DAYS = 3
_DAYLIGHT_HOURS = (5.0, 20.0)  # outside these, twilight has no sharp edge


def noon_findings(history: History) -> list[Finding]:
    """A warning for power and for irradiance, if its noon is over 40 minutes from solar noon."""
    findings = []
    for variable in ("power", "irradiance"):
        channel = history.readings.measured.get(variable)
        if channel is None or channel.empty:
            continue
        offsets = noon_offsets(history.site, channel)
        if len(offsets) >= _MIN_DAYS and (text := _explain(history.site, variable, offsets)):
            findings.append(Finding("warning", "noon", text))
    return findings


def noon_offsets(site: Site, channel: pd.DataFrame) -> pd.Series:
    """How far each day's noon in the data is from solar noon.

    Flagged readings are included, because a wrong clock causes daylight readings to be flagged.

    Args:
        site: Gives the place.
        channel: Readings of power or irradiance in time order, with `start`, `end` and `value`.

    Returns:
        Offsets [minutes], positive if the data is late, indexed by solar day since 1970. Incomplete
        days are left out. It is empty if over half of the days are incomplete.
    """
    start, end = nanoseconds(channel["start"]), nanoseconds(channel["end"])
    middle, values = start + (end - start) // 2, channel["value"].to_numpy()
    values = np.clip(values, 0, np.quantile(values, 0.98))
    # Split days at the darkest time in the data, even if that is far from solar midnight.
    from_noon = middle - noon_and_daylight(site, solar_day(site, middle))[0]
    turn = np.angle(np.sum(values * np.exp(2j * np.pi * from_noon / DAY_NS))) / (2 * np.pi)
    days, firsts = np.unique(solar_day(site, middle - int(turn * DAY_NS)), return_index=True)
    noons, hours = noon_and_daylight(site, days)
    offsets = {}
    for day, noon, daylight, rows in zip(
        days, noons, hours, np.split(np.arange(len(values)), firsts[1:]), strict=True
    ):
        if _DAYLIGHT_HOURS[0] <= daylight <= _DAYLIGHT_HOURS[1]:
            first, last = _light_span(middle[rows] - noon, values[rows])
            whole = 0.7 * daylight <= (last - first) / 60 <= daylight + 3
            offsets[day] = (first + last) / 2 if whole else np.nan
    found = pd.Series(offsets, dtype=float)
    # If most days are incomplete, the others probably look complete only because they ended in
    # cloud.
    return found.dropna() if found.count() >= len(found) / 2 else found.iloc[:0]


def _light_span(times_ns: Rows, values: Floats) -> tuple[float, float]:
    """First and last light [minutes], between readings; NaN if the day does not show both."""
    threshold = values.min() + _FIRST_LIGHT * np.ptp(values)
    lit = np.flatnonzero(values > threshold)
    if not len(lit) or max(values[0], values[-1]) > _MAX_EDGE_SHARE * values.max():
        return np.nan, np.nan
    minutes = times_ns / _MINUTE_NS

    def crossing(light: int, dark: int) -> float:
        pair = [dark if 0 <= dark < len(values) else light, light]
        return float(np.interp(threshold, values[pair], minutes[pair]))

    return crossing(lit[0], lit[0] - 1), crossing(lit[-1], lit[-1] + 1)


def _explain(site: Site, variable: str, offsets: pd.Series) -> str | None:
    blocks = np.array_split(offsets.to_numpy(), max(len(offsets) // _BLOCK_DAYS, 1))
    firsts = offsets.index[np.cumsum([0, *map(len, blocks[:-1])])]
    medians = np.array([np.median(block) for block in blocks])
    off = np.abs(medians) > _TOLERANCE
    if off.any() and not off.all() and np.ptp(medians) > 1.25 * _TOLERANCE:
        first = pd.Timestamp(firsts[off][0], unit="D")
        return (
            f"For part of the time, first around {first:%Y-%m-%d}, noon in {variable} comes "
            f"{_minutes(np.median(medians[off]))} solar noon. Either the logger's clock was "
            "changed, or it treats daylight saving time differently from the source's `timezone`. "
            "Set `timezone` to the logger's own zone: a place such as Europe/Berlin if its clock "
            "changes twice a year, or a fixed zone such as Etc/GMT-1 (UTC+1) if not."
        )
    if off.mean() < 1 / 3:
        return None
    return (
        f"Noon in {variable} comes {_minutes(np.median(medians))} solar noon at longitude "
        f"{site.longitude:g}. Check the source's `timezone` (is the file in UTC, or on winter "
        "time all year?) and `label`, and the `longitude`, which is negative west of Greenwich."
    )


def _minutes(offset: float) -> str:
    amount = f"{abs(offset):.0f} minutes" if abs(offset) < 100 else f"{abs(offset) / 60:.1f} hours"
    return f"{amount} {'after' if offset > 0 else 'before'}"
