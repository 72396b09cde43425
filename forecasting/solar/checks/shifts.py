"""Find lasting shifts in a plant's output, such as from a failed inverter or a new array."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...base.findings import Finding
from ...base.grid import local_midnight
from ...data.history import History
from ..physics.clear_sky import ClearSky
from ..physics.limits import STANDARD_IRRADIANCE, full_scale
from ..physics.sun import noon_and_daylight, solar_day

_WINDOW_DAYS = 30  # compared on each side of a shift
_MIN_DAYS_BEFORE = 10
_MIN_RATIO_DAYS, _MIN_PEAK_DAYS = 5, 6
# The lower level is at most this share of the higher. Weather moves peaks more than ratios.
_RATIO_STEP, _PEAK_STEP = 0.75, 0.65
_MIN_IRRADIANCE = 0.1  # daily mean [kW/m2]; below this, a plant's efficiency drops
_LOW_SUN = 15.0  # [degrees]; below this, shading decides the output
_MIN_LEVEL = 1e-3  # replaces zero output, so that levels can be divided
_OUTAGE_FACTOR = 10.0  # a larger shift is a stop or a restart, not a change of level

# Given the daily levels before and after a day, the factor of a lasting fall there, or None.
FallTest = Callable[[Floats, Floats], float | None]


@dataclass(frozen=True)
class Shift:
    since: pd.Timestamp
    factor: float  # the level after, over the level before
    against_irradiance: bool
    in_target: bool  # False if the irradiance sensor seems to have changed instead

    @property
    def confirmation_time(self) -> pd.Timedelta:
        """How long it must last before models use it. Without irradiance, clouds look the same."""
        return pd.Timedelta(days=7 if self.against_irradiance else 21)


def output_shifts(history: History) -> list[Shift]:
    """Shifts in power per irradiance, or in the daily peak where irradiance is missing."""
    return history.memo("output_shifts", lambda: _find(history))


def shift_findings(history: History) -> list[Finding]:
    """One warning per shift."""
    site, findings = history.site, []
    for shift in output_shifts(history):
        what = f"The daily peak of {site.target}"
        causes = "inverters, strings, export limits and sensors, and for snow or weeks of cloud"
        if shift.against_irradiance:
            what = "Power for the same irradiance"
            causes = "inverters, strings and export limits, and for snow"
        if not shift.in_target:
            causes = (
                "the irradiance sensor first, since the daily peaks of power did not change as much"
            )
        change = f"{'fell' if shift.factor < 1 else 'rose'} by {abs(shift.factor - 1):.0%}"
        text = (
            f"{what} {change if shift.factor < _OUTAGE_FACTOR else 'came back'} on "
            f"{shift.since.tz_convert(site.timezone):%Y-%m-%d} and stayed there. Check {causes}. "
            "Models trained before then are biased, but `blend` adapts by itself. For the others, "
            f"train again {shift.confirmation_time.days} days or more after the shift."
        )
        findings.append(Finding("warning", "output_shift", text, shift.since))
    return findings


def at_present_level(history: History) -> History:
    """Scale the target before each shift to the level after it. Use this only for fitting.

    Outages, and shifts of the irradiance sensor, are ignored. The history is returned unchanged
    until the last shift has lasted for its `confirmation_time`.
    """
    shifts = [
        s
        for s in output_shifts(history)
        if s.in_target and 1 / _OUTAGE_FACTOR < s.factor < _OUTAGE_FACTOR
    ]
    if not shifts or history.end - shifts[-1].since < shifts[-1].confirmation_time:
        return history
    values = history.values(history.site.target).copy()
    for shift in shifts:
        values[: history.row_at(shift.since)] *= shift.factor
    return replace(history, measured=history.measured.assign(**{history.site.target: values}))


def _find(history: History) -> list[Shift]:
    ratios, peaks = _daily_levels(history)
    steps = {
        day: Shift(_day_start(history, day), factor, True, _peaks_follow(peaks, day, factor))
        for day, factor in _steps(ratios, _ratio_fall)
    }
    for day, factor in _steps(peaks, _peak_fall):
        before, after = _around(ratios, day)
        enough_ratios = len(before) >= _MIN_DAYS_BEFORE and len(after) >= _MIN_RATIO_DAYS
        if not enough_ratios and all(abs(day - other) > _WINDOW_DAYS for other in steps):
            steps[day] = Shift(_day_start(history, day), factor, False, True)
    return [steps[day] for day in sorted(steps)]


def _day_start(history: History, day: int) -> pd.Timestamp:
    noon = noon_and_daylight(history.site, np.array([day]))[0][0]
    return local_midnight(pd.Timestamp(noon, tz="UTC"), history.site.timezone)


def _daily_levels(history: History) -> tuple[pd.Series, pd.Series]:
    """By solar day: power over irradiance, and the target's peak over the clear sky's."""
    site = history.site
    zenith = history.calendar["zenith"].to_numpy()[: len(history)]
    day = solar_day(site, history.edges.asi8[: len(history)] + site.grid.length.value // 2)
    table = pd.DataFrame(
        {
            "output": history.values(site.target) / full_scale(site, site.target),
            "light": history.truth("irradiance") / STANDARD_IRRADIANCE,
            "clear": ClearSky().irradiance(zenith) / STANDARD_IRRADIANCE,
        },
        index=day,
    )[zenith < 90 - _LOW_SUN]
    if len(day) and history.calendar["solar_hour"].iloc[len(day) - 1] < 15:
        table = table[table.index < day[-1]]  # the last day's peak may be still to come
    days = table.groupby(level=0)
    peaks = (days["output"].max() / days["clear"].max())[days["output"].count() > 0.7 * days.size()]
    both = table.where(table.notna().all(axis=1) & (site.target == "power"), axis=0).groupby(
        level=0
    )
    means = both.mean()
    means = means[
        (both["light"].count() >= 0.5 * both.size()) & (means["light"] >= _MIN_IRRADIANCE)
    ]
    return (means["output"] / means["light"]).clip(lower=_MIN_LEVEL), peaks.clip(lower=_MIN_LEVEL)


def _around(levels: pd.Series, day: int) -> tuple[pd.Series, pd.Series]:
    return levels.loc[day - _WINDOW_DAYS : day - 1], levels.loc[day : day + _WINDOW_DAYS - 1]


def _peaks_follow(peaks: pd.Series, day: int, factor: float) -> bool:
    before, after = (side.quantile(0.8) for side in _around(peaks, day))
    return bool(np.log(after / before) / np.log(factor) > 0.5)


def _ratio_fall(before: Floats, after: Floats) -> float | None:
    """Power over irradiance hardly depends on the weather, so its median is the level."""
    if min(len(before), len(after)) < _MIN_RATIO_DAYS:
        return None
    level, after = np.median(before[-_WINDOW_DAYS:]), after[:_WINDOW_DAYS]
    # Comparing the nearest days too separates a shift from slow seasonal change.
    limit = _RATIO_STEP * min(level, np.median(before[-7:]))
    if after[:_MIN_RATIO_DAYS].max() >= limit or np.quantile(after, 0.8) >= limit:
        return None
    return float(np.median(after) / level)


def _peak_fall(before: Floats, after: Floats) -> float | None:
    """Clouds only lower a peak, so the best days give the level."""
    if len(before) < _MIN_DAYS_BEFORE or len(after) < _MIN_PEAK_DAYS:
        return None
    after = after[:_WINDOW_DAYS]
    level = np.sort(before[-_WINDOW_DAYS:])[-min(len(before), _WINDOW_DAYS) // 5]
    if after.max() >= _PEAK_STEP * level or before[-7:].max() < 0.85 * level:
        return None
    # In a cloudier climate, a low period must last longer before it counts as a shift.
    cloudy_share = np.mean(before[-2 * _WINDOW_DAYS :] < _PEAK_STEP * level)
    if len(after) < min(_MIN_PEAK_DAYS + 60 * (cloudy_share - 0.05), _WINDOW_DAYS):
        return None
    return float(np.quantile(after, 0.8) / level)


def _steps(levels: pd.Series, fall: FallTest) -> list[tuple[int, float]]:
    """The first day of each new level, with its factor. A rise is a fall in reversed time."""
    values, days = levels.to_numpy(), levels.index.to_numpy()
    steps = _falls(values, fall)
    steps += [(len(values) - at, 1 / factor) for at, factor in _falls(values[::-1], fall)]
    return [(int(days[at]), factor) for at, factor in steps if at >= _MIN_DAYS_BEFORE]


def _falls(values: Floats, fall: FallTest) -> list[tuple[int, float]]:
    found: list[tuple[int, float]] = []
    for at in range(len(values)):
        far_from_last = not found or at - found[-1][0] > _WINDOW_DAYS // 2
        if far_from_last and (factor := fall(values[:at], values[at:])) is not None:
            found.append((at, factor))
    return found
