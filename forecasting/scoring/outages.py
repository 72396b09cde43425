"""Days on which a plant gave nothing. The main scores leave them out; these scores count them."""

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..data.history import History
from ..data.resample import nanoseconds
from ..site.variables import quantity_of
from .metrics import numeric_columns, table_scores
from .significance import day_numbers

_FLAG = "dead_day"
_COUNTED = ("rmse", "nrmse", "coverage_90")
OUTAGE_SCORES = ["outage_days", *(f"{name}_with_outages" for name in _COUNTED)]


def outage_values(history: History) -> Floats:
    """The measured target in each row that only an outage keeps from being scored; else NaN.

    An irradiance sensor that reads zero all day is faulty, so its site has no outages.
    """
    site = history.site
    channel = history.readings.measured[site.target]
    rows = np.searchsorted(history.edges.asi8, nanoseconds(channel["known"])) - 1
    dead = np.isin(np.arange(len(history)), rows[(channel["flag"] == _FLAG).to_numpy()])
    dead &= history.calendar["scored"].to_numpy()[: len(history)] & ~history.scorable()
    return np.where(
        dead & (quantity_of(site.target) == "power"), history.values(site.target), np.nan
    )


def outage_scores(
    table: pd.DataFrame, outages: pd.DataFrame, scale: float | None
) -> dict[str, float]:
    """`OUTAGE_SCORES`: the number of local days with an outage, and scores that count them.

    Args:
        table: Forecast table of the scored rows, with `observed`.
        outages: The same for the rows in outages.
        scale: What `nrmse_with_outages` is a percentage of; None means the mean observed.
    """
    both = pd.concat([numeric_columns(table), numeric_columns(outages)]) if len(outages) else table
    scores = table_scores(both, scale)
    days = len(np.unique(day_numbers(outages["start"]))) if len(outages) else 0
    return dict(zip(OUTAGE_SCORES, [days, *(scores.get(n, np.nan) for n in _COUNTED)], strict=True))


def unscored_days(history: History, start: pd.Timestamp) -> int:
    """How many local days from `start` on have rows to score, but no usable value and no outage."""
    rows = slice(history.row_at(start), len(history))
    days = day_numbers(history.edges[rows].tz_convert(history.site.timezone))
    due = history.calendar["scored"].to_numpy()[rows]
    counted = (history.scorable() | np.isfinite(outage_values(history)))[rows]
    return len(np.setdiff1d(days[due], days[counted]))
