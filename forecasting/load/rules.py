"""Rules for a meter's faults: false zeros, spikes and frozen values.

Each compares a reading with the meter's own last two weeks, so a zero or a jump that is usual for
a meter stays unflagged. Real demand that went unscored would make every score too good.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from ..data.flags import Rule, frozen, outside
from ..data.resample import nanoseconds
from ..data.runs import held_before, run_starts

RECENT = pd.Timedelta(days=14)
# A meter's first readings have nothing before them, so they are judged after this long.
WARM_UP = pd.Timedelta(hours=20)

_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
_JUMP = 4.0  # times a busy day's largest move; no hour of the PJM zones' real demand gets there
# A meter whose large moves exceed this share of its peak, such as one home, may jump up to
# `_ROUGHEST` times further: a car starting to charge is no fault.
_STEADY, _ROUGHEST = 0.25, 3.0
_EXTREME = 10.0  # times a busy day's peak
_LONGEST_EXTREME = pd.Timedelta(hours=12)  # after that, the meter's unit may have changed
_WARM_UP_SPIKES = 2  # the most that can be found among the first readings
_CLEAR_OF_ZERO = 0.2  # the lowest reading, as a share of the mean
_RARE = 0.05  # of the readings
_FROZEN_SPAN = pd.Timedelta(hours=6)
_ALIKE = 0.25  # how far a weekly load may differ from last week's
_LONGEST_DROPOUT = pd.Timedelta(days=7)  # after that, zero is the meter's new level


def meter_rules(variable: str, channel: pd.DataFrame) -> Mapping[str, Rule]:
    """The rules for one of a load site's variables."""
    if variable == "load":
        return {"false_zero": false_zeros, "spike": spikes, "frozen": _frozen_load}
    if variable == "generation":
        # An inverter at its limit repeats a value for hours, but never through the night.
        return {"spike": spikes, "frozen": frozen(_DAY, channel["value"].to_numpy() > 0)}
    if variable == "temperature":
        return {"out_of_range": outside(-70, 60), "frozen": frozen(_DAY)}
    return {}


def jumps(values: Floats, times: Rows) -> NDArray[np.bool_]:
    """Which values leave the three before them by far more than the meter ever moves.

    Those far above its peaks, as a logger's error code does, stay suspect for half a day.
    """
    level = pd.Series(values).rolling(3, min_periods=1).median().shift().to_numpy()
    move = np.abs(values - level)
    usual, peak = _on_a_busy_day(move, times), _on_a_busy_day(np.abs(values), times)
    roughness = np.clip(usual / (_STEADY * np.where(peak > 0, peak, np.nan)), 1, _ROUGHEST)
    extreme = np.abs(values) > _EXTREME * roughness * peak
    extreme &= times - times[run_starts(extreme)] < _LONGEST_EXTREME.value
    jumping = extreme | ((usual > 0) & (move > _JUMP * roughness * usual))
    for at in np.flatnonzero(jumping):
        jumping[at] = not _weekly(values, times, at)
    return jumping


def _weekly(values: Floats, times: Rows, at: np.intp) -> bool:
    """Whether a value is like that of a week before, give or take a clock change.

    A load on a timer is. It is never equal to the last digit, as an error code would be.
    """
    then = times[at] - 7 * _DAY.value
    first, stop = np.searchsorted(times, [then - _HOUR.value, then + _HOUR.value + 1])
    apart = np.abs(values[first:stop] - values[at])
    return bool(((apart > 0) & (apart < _ALIKE * abs(values[at]))).any())


def spikes(channel: pd.DataFrame) -> pd.Series:
    """Flag a jump once the meter is back where it was. One that lasts is demand, and is scored."""
    value, times = channel["value"].to_numpy(), nanoseconds(channel["known"])
    judged = _judged_at(times)
    jumping = jumps(value, times) | _odd_in_warm_up(value, times)
    flagged_by = np.full(len(value), -1)
    for first, end in np.flatnonzero(np.diff(jumping, prepend=False, append=False)).reshape(-1, 2):
        before = value[first - 1] if first else np.median(value[: judged[0] + 1])
        after = value[first + 1 : end + 1]
        back = np.flatnonzero(np.abs(after - before) < np.abs(value[first] - before) / 2)
        if len(back):
            stop = first + 1 + back[0]
            flagged_by[first:stop] = max(stop, judged[first])
    return _known_at(channel, flagged_by)


def false_zeros(channel: pd.DataFrame) -> pd.Series:
    """Flag exact zeros from a meter that has lately stayed far above zero."""
    value, times = channel["value"].to_numpy(), nanoseconds(channel["known"])
    zero = value == 0
    if not zero.any():
        return _known_at(channel, np.full(len(value), -1))
    others = _recent(np.where(zero, np.nan, value), times)
    clear = (others.min() > _CLEAR_OF_ZERO * others.mean()).to_numpy()
    rare = _recent(zero.astype(float), times).mean().to_numpy() <= _RARE
    began = run_starts(value)
    judged = _judged_at(times)[began]
    dropout = zero & np.r_[clear & rare, False][judged]
    dropout &= times - times[began] < _LONGEST_DROPOUT.value
    return _known_at(channel, np.where(dropout, np.maximum(judged, np.arange(len(value))), -1))


def _frozen_load(channel: pd.DataFrame) -> pd.Series:
    """A coarse meter on a steady load repeats itself all the time, and is left alone."""
    value, times = channel["value"].to_numpy(), nanoseconds(channel["known"])
    began = run_starts(value)
    # Only a run's first hours count, so that one long freeze does not hide the next.
    early = times - times[began] < _FROZEN_SPAN.value
    repeats = _recent(np.where(early, began < np.arange(len(value)), np.nan), times).mean()
    warmed_up = times - times[0] >= WARM_UP.value
    suspect = (value != 0) & ((repeats.to_numpy() <= _RARE) & warmed_up)[began]
    return frozen(_FROZEN_SPAN, suspect & ~held_before(channel, _FROZEN_SPAN, RECENT))(channel)


def _on_a_busy_day(sizes: Floats, times: Rows) -> Floats:
    """The upper quartile of the daily maxima before each reading. A few spikes cannot raise it."""
    daily = _recent(sizes, times, _DAY).max().to_numpy()
    daily = np.where(times - times[:1] >= WARM_UP.value, daily, np.nan)
    return _recent(daily, times).quantile(0.75).shift().to_numpy()


def _odd_in_warm_up(value: Floats, times: Rows) -> NDArray[np.bool_]:
    """Which of a meter's first readings lie far outside the range of the others."""
    odd = np.zeros(len(value), bool)
    count = _judged_at(times)[0] + 1
    if 2 * _WARM_UP_SPIKES < count <= len(value):
        low, high = np.sort(value[:count])[[_WARM_UP_SPIKES, -1 - _WARM_UP_SPIKES]]
        reach = _JUMP * max(high - low, abs(high) / 4)
        odd[:count] = (reach > 0) & (np.abs(value[:count] - (low + high) / 2) > reach)
    return odd


def _recent(
    values: Floats, times: Rows, span: pd.Timedelta = RECENT
) -> "pd.api.typing.Rolling[pd.Series]":
    return pd.Series(values, index=times.view("datetime64[ns]")).rolling(span)


def _judged_at(times: Rows) -> Rows:
    """For each reading, the reading at which it can be judged; past the last if it cannot yet."""
    return np.maximum(np.arange(len(times)), np.searchsorted(times, times[0] + WARM_UP.value))


def _known_at(channel: pd.DataFrame, positions: Rows) -> pd.Series:
    """When the readings at some positions became known; NaT for -1."""
    return pd.Series(channel["known"].array.take(positions, allow_fill=True), index=channel.index)
