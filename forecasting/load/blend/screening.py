"""The load without one-off peaks, such as the first night on which a car is charged."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...data.history import History, take
from ...data.runs import run_starts
from ..series import trusted

DAYS = 14
_LEAST_DAYS = 7
# How far a one-off peak exceeds the earlier ones, in mean loads, on a smooth and on a rough meter.
# The margin is wide on a smooth meter, where a rise more often lasts, as at a school's start.
_ROUGHNESS, _MARGIN = (0.15, 0.3), (3.0, 1.0)


def screened(history: History) -> History:
    """A history in which one-off peaks of the target are replaced by the usual value.

    A peak is one-off if it far exceeds that time of day, give or take an hour, on all but one of
    the 14 days before. So it counts as usual on its third day, or after it has lasted 12 hours.
    In its first two hours, only a very high peak is left out.
    """

    def screen() -> History:
        target = history.site.target
        usual = _usual_at_peaks(history)
        values = np.where(np.isnan(usual), history.values(target), usual)
        return replace(history, measured=history.measured.assign(**{target: values}))

    return history.memo("load.blend.screened", screen)


def _usual_at_peaks(history: History) -> Floats:
    load, day = pd.Series(trusted(history)), history.site.grid.per_day
    hour, rows = day // 24, np.arange(len(load))
    earlier = rows[:, None] - day * np.arange(1, DAYS + 1)

    def before_today(values: pd.Series) -> Floats:
        return values.abs().rolling(DAYS * day, min_periods=1).mean().shift(day).to_numpy()

    level = before_today(load)
    roughness = before_today(load.diff(max(hour, 1)).diff(day)) / np.where(level > 0, level, np.inf)
    highest = take(load.rolling(2 * hour + 1, min_periods=1).max().to_numpy(), earlier + hour)
    second_highest = np.sort(np.nan_to_num(highest, nan=-np.inf))[:, -2]
    same_time = pd.DataFrame(take(load.to_numpy(), earlier))
    peak = load.to_numpy() > second_highest + level * np.interp(roughness, _ROUGHNESS, _MARGIN)
    peak &= (same_time.count(axis=1) >= _LEAST_DAYS).to_numpy()
    age = rows - run_starts(peak)
    # An oven or a dryer is ordinary use, and ends sooner than a car's charging.
    peak &= (age >= 2 * hour) | (load.to_numpy() > second_highest + level * _MARGIN[0])
    peak &= age < day // 2
    return np.where(peak, same_time.mean(axis=1), np.nan)
