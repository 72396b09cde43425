"""How much snow lies on the panels, by the weather forecast."""

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows
from ...data.history import History
from .trailing import trailing_max

SNOW_VARIABLES = ("snowfall", "snow_depth")
SNOW_LOOKBACK = pd.Timedelta(days=10)  # snow that fell earlier is left to the readings

_COVERING_CM = 2.0
_MELT_CM_PER_DEGREE_HOUR = 0.15  # above 0 C; panels are warmer than the air, and snow slides off
_SHED_CM_PER_HOUR = 0.02  # by wind and sun, at any temperature
_THAW_CELSIUS = (0.0, 5.0)  # between these, panels clear while snow still lies on the ground


def snow_cover(history: History, issues: Rows, rows: Rows) -> Floats:
    """The covered share of the panels, from 0 to 1, as forecast at each issue row.

    `rows` has one line per issue, within its horizon. The inputs are forecasts of `temperature`
    [C] and of `snowfall` [cm per hour] or `snow_depth` [any unit]. Without snow inputs it is 0.
    """
    cover = np.zeros(rows.shape)
    if "snow_depth" in history.ahead:
        air = np.nan_to_num(history.known_ahead("temperature", issues, rows))
        lying = history.known_ahead("snow_depth", issues, rows) > 0
        cover = lying * np.interp(air, _THAW_CELSIUS, (1, 0))
    if "snowfall" in history.ahead and (history.ahead["snowfall"]["value"] > 0).any():
        distinct, line = np.unique(issues, return_inverse=True)
        steps = history.steps(distinct)[:, : (rows - issues[:, None]).max(initial=0) + 1]
        before = history.memo("snow on panels", lambda: _past_depth(history))[distinct, None]
        total = before + np.cumsum(_gain(history, distinct, steps), axis=1)
        depth = total - np.minimum(np.minimum.accumulate(total, axis=1), 0)
        cover = np.maximum(cover, depth[line[:, None], rows - issues[:, None]] / _COVERING_CM)
    return np.minimum(cover, 1)


def _gain(history: History, issues: Rows, rows: Rows) -> Floats:
    """Snowfall less melt in each row [cm]. A missing temperature counts as 1 C."""
    falling = np.nan_to_num(history.known_ahead("snowfall", issues, rows))
    air = np.nan_to_num(history.known_ahead("temperature", issues, rows), nan=1.0)
    melt = _MELT_CM_PER_DEGREE_HOUR * np.maximum(air, 0) + _SHED_CM_PER_HOUR
    return (falling - melt) * 24 / history.site.grid.per_day


def _past_depth(history: History) -> Floats:
    """Per issue row [cm]: the running total of gains, over its lowest point of the last days."""
    rows = np.arange(len(history))
    total = np.r_[0, np.cumsum(_gain(history, rows + 1, rows[:, None]))]
    return total + trailing_max(-total, history.site.grid.count(SNOW_LOOKBACK))[1:]
