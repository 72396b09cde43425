"""Find cloudless days by the shape of their profiles, on the finest data there is."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...base.arrays import Floats, Rows
from ...data.gaps import SHORT_GAP
from ...data.history import History
from ...data.resample import nanoseconds
from ..physics.clear_sky import ClearSky
from ..physics.limits import STANDARD_IRRADIANCE, full_scale
from ..physics.sun import HOUR_NS, highest_elevation, noon_and_daylight, solar_day

CLEAR_DISTANCE = 0.006  # the largest cosine distance from a clear day to the reference profile
SEASON_DAYS = 45
_MIN_REFERENCE_DAYS = 6
_MIN_CLEAR_DAYS = 4  # two to fit on and two to rank on
_BRIGHT = 0.8  # of the season's brightest days
_DIM = 0.5  # of Haurwitz's clear sky, or for power of the history's brightest days
_CUTOFF_HOURS = 2.0
_DAYLIGHT_SHARE = 0.9  # the rest is dawn and dusk, when many loggers are off
_SHORTEST_DAY_HOURS = 4.0


@dataclass(frozen=True)
class Days:
    """Daylight profiles, a row per day, stretched so that sunrises and sunsets line up."""

    number: Rows  # solar days since 1970
    zenith: Floats  # [degrees]
    values: Floats  # W/m2; power is scaled so that capacity is 1000

    def __len__(self) -> int:
        return len(self.number)

    def __getitem__(self, which: slice | NDArray[np.bool_] | Rows) -> "Days":
        return Days(self.number[which], self.zenith[which], self.values[which])


@dataclass(frozen=True)
class ClearDays:
    days: Days  # smoothed
    examined: int  # how many days were complete enough to test
    cloudless: bool  # False if too few were clear, and the brightest days are used instead


def find_clear_days(history: History, variable: str) -> ClearDays:
    """Find the clear days, by the method in docs/solar.md.

    Args:
        history: Its unflagged readings are used at their own resolution.
        variable: "irradiance" or "power".

    Returns:
        The smoothed clear days. If fewer than four are clear, the four brightest. Empty if no day
        is complete.
    """
    days = daily_profiles(history, variable)
    if not len(days):
        return ClearDays(days, 0, False)
    # Cosine distance ignores scale, so brightness is needed to reject an overcast day.
    brightness = days.values.sum(axis=1) / ClearSky().irradiance(days.zenith).sum(axis=1)
    floor = _DIM * (1.0 if variable == "irradiance" else np.quantile(brightness, 0.95))
    span = days.number[-1] - days.number[0] + 1
    season = (days.number - days.number[0]) * max(round(span / SEASON_DAYS), 1) // span
    clear = np.zeros(len(days), bool)
    for within in (season == number for number in np.unique(season)):
        bright = within & (brightness > max(_BRIGHT * np.quantile(brightness[within], 0.95), floor))
        if bright.sum() > 1:
            clear[bright] = _distance_to_reference(days.values[bright]) <= CLEAR_DISTANCE
    cloudless = bool(clear.sum() >= _MIN_CLEAR_DAYS)
    chosen = days[clear if cloudless else np.sort(np.argsort(-brightness)[:_MIN_CLEAR_DAYS])]
    smooth = Days(chosen.number, chosen.zenith, _low_pass(chosen.values))
    return ClearDays(smooth, len(days), cloudless)


def daily_profiles(history: History, variable: str) -> Days:
    """The days whose unflagged readings have no long gap in daylight."""
    site, channel = history.site, history.readings.measured[variable]
    channel = channel[channel["flag"].isna()]
    if channel.empty:
        return Days(np.empty(0, np.int64), np.empty((0, 1)), np.empty((0, 1)))
    start, end = nanoseconds(channel["start"]), nanoseconds(channel["end"])
    middle = start + (end - start) // 2
    spacing = max(np.median(end - start), pd.Timedelta(minutes=1).value)
    slots = max(round(12 * HOUR_NS / spacing), 8)

    number = np.unique(solar_day(site, middle))
    noon, hours = noon_and_daylight(site, number)
    stretch = np.linspace(-0.5, 0.5, slots) * _DAYLIGHT_SHARE * HOUR_NS
    times = noon[:, None] + (hours[:, None] * stretch).astype(np.int64)
    following = np.clip(np.searchsorted(middle, times), 1, len(middle) - 1)
    covered = (start[following] - end[following - 1] <= SHORT_GAP.value) & (times >= start[0])
    complete = (covered & (times <= end[-1])).all(axis=1) & (hours >= _SHORTEST_DAY_HOURS)

    times = times[complete]
    values = np.interp(times - middle[0], middle - middle[0], channel["value"].to_numpy())
    values = np.maximum(values, 0) * STANDARD_IRRADIANCE / full_scale(site, variable)
    return Days(number[complete], 90 - highest_elevation(site, times), values)


def _distance_to_reference(profiles: Floats) -> Floats:
    """Cosine distances to a mean profile that is narrowed to its closest quarter, repeatedly."""
    unit = profiles / np.linalg.norm(profiles, axis=1, keepdims=True)
    kept = np.arange(len(profiles))
    while True:
        reference = profiles[kept].mean(axis=0)
        distance = 1 - unit @ reference / np.linalg.norm(reference)
        if len(kept) < _MIN_REFERENCE_DAYS:
            return distance
        # A reference of one day would find that day clear whatever its shape.
        kept = kept[np.argsort(distance[kept])[: max(len(kept) // 4, 3)]]


def _low_pass(profiles: Floats) -> Floats:
    """A forward-backward Butterworth filter, where the data is fine enough to need one."""
    slots = profiles.shape[1]
    cutoff = 2 * (12 / slots) / _CUTOFF_HOURS  # as a share of the Nyquist frequency
    if cutoff >= 0.5:
        return profiles
    from scipy.signal import butter, filtfilt

    return filtfilt(*butter(2, cutoff), profiles, padlen=slots // 2)
